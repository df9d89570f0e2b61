//! Polynomials as slices of coefficients, from the constant term up.
//!
//! Nothing here has an absolute tolerance, so the scale of the argument and of the values is free.
//!
//! ```
//! use saltus_numerics::polynomial::first_negative;
//!
//! // (s - 1)(s - 3) is negative between its roots.
//! assert_eq!(first_negative(&[3.0, -4.0, 1.0], 0.0, f64::INFINITY), Some(1.0));
//! assert_eq!(first_negative(&[3.0, -4.0, 1.0], 3.5, f64::INFINITY), None);
//! ```

mod bernstein;
mod bounds;
mod power_basis;
mod roots;

pub use bernstein::Bernstein;
pub use bounds::{bounds, bounds_with_derivatives};
pub use power_basis::{evaluate, shift, stretch, trimmed};
pub use roots::{beyond_roots, first_negative, piece_end, root_between};
