//! Square linear systems, by LU factors in dense, banded or sparse storage.
//!
//! ```
//! use saltus_numerics::linear::{Lu, Pattern};
//!
//! // 2 y = 6 and x + y = 4.
//! let mut lu = Lu::new(&Pattern::new(2, &[(0, 1), (1, 0), (1, 1)]));
//! lu.factor(&[2.0, 1.0, 1.0])?;
//! let mut b = [6.0, 4.0];
//! lu.solve(&mut b);
//! assert_eq!(b, [1.0, 3.0]);
//! # Ok::<(), saltus_numerics::linear::Singular>(())
//! ```

mod band;
mod banded;
mod dense;
mod elimination;
mod lu;
mod minimum_degree;
mod narrow;
mod panels;
mod pattern;
mod small;
mod sparse;

use band::Band;
pub use band::bandwidth;
pub use lu::Lu;
pub use pattern::Pattern;
pub use small::{multiply, shifted_inverse};

/// Elimination found no pivot: the matrix is singular, or has an entry that is not finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the matrix has no pivot in column {column}")]
#[non_exhaustive]
pub struct Singular {
    /// An unknown that the equations do not determine.
    pub column: usize,
}
