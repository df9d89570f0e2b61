//! Truncated Taylor series, and the integration method that is made of them.
//!
//! Write a function with ordinary operators on [`Series`], and [`derivatives`] gives its
//! derivatives of any order at a point, exact to rounding. Write differential equations in the same
//! way, and [`solution`] gives the Taylor coefficients of their solution.
//!
//! ```
//! use saltus_taylor::{derivatives, solution};
//!
//! // The kth derivative of x exp(x) at 0 is k.
//! let d = derivatives(|x| x * x.exp(), 0.0, 30);
//! assert!((d[30] - 30.0).abs() < 1e-12);
//!
//! // y'' = -y from y = 0 and y' = 1 is the sine.
//! let [y, _] = solution(|_t, [y, v]| [v, -y], 0.0, [0.0, 1.0], 3);
//! assert_eq!(y, [0.0, 1.0, 0.0, -1.0 / 6.0]);
//! ```
//!
//! [`Taylor`] integrates with such series. It is the fastest method for smooth systems at tight
//! tolerances, and needs a symbolic system.

#![warn(missing_debug_implementations)]

mod series;
mod stepper;

#[doc(hidden)]
pub use saltus_numerics::series as tape;
pub use series::{Series, coefficients, derivatives, solution};
pub use stepper::Taylor;
