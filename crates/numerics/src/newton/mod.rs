//! Square nonlinear systems, by a damped Newton method.
//!
//! The damping is the error-oriented one of Deuflhard, *Newton Methods for Nonlinear Problems*,
//! section 3.3 (NLEQ-ERR). A step is judged by the natural monotonicity test, which compares Newton
//! corrections and not residuals, so the units of the equations do not matter. Unlike NLEQ-ERR, it
//! always tries the full step first, and it lengthens a step that falls short.
//!
//! ```
//! use saltus_numerics::linear::Pattern;
//! use saltus_numerics::newton::{Equations, Newton};
//!
//! struct RootOfTwo;
//!
//! impl Equations for RootOfTwo {
//!     fn residuals(&mut self, x: &[f64], out: &mut [f64]) {
//!         out[0] = x[0] * x[0] - 2.0;
//!     }
//!     fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
//!         values[0] = 2.0 * x[0];
//!     }
//! }
//!
//! let mut x = [0.0];
//! Newton::new(&Pattern::new(1, &[(0, 0)])).solve(&mut RootOfTwo, &mut x, &[1.0], 1e-12)?;
//! assert!((x[0] - 2_f64.sqrt()).abs() < 1e-11);
//! # Ok::<(), saltus_numerics::newton::NoRoot>(())
//! ```

mod damping;
mod iteration;
mod linearization;
mod rounding;

pub use iteration::Newton;

/// As many equations as unknowns.
pub trait Equations {
    /// Writes the residuals at `x`. One that is not finite says that `x` is outside the domain.
    fn residuals(&mut self, x: &[f64], out: &mut [f64]);

    /// Writes the entries of the Jacobian, in the order of the pattern. `x` is always that of the
    /// latest call of [`residuals`](Self::residuals).
    fn jacobian(&mut self, x: &[f64], values: &mut [f64]);
}

/// Newton's method found no root from the guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("Newton's method finds no value of unknown {unknown} that satisfies equation {equation}")]
#[non_exhaustive]
pub struct NoRoot {
    /// The equation that was furthest from holding, for the size of its terms.
    pub equation: usize,
    /// An unknown that the equation reads: the one that was furthest from converging.
    pub unknown: usize,
}
