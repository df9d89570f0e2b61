//! Time-slicing methods: [`Euler`] and [`Rk4`], which take steps of one length.
//!
//! Steps end on a grid that does not drift. An event between two of its points is located on the
//! step's dense output, and if it changes the derivatives, the grid starts anew from there.
//!
//! ```
//! use saltus_ode::{Equations, Layout, Method, Opaque, Solver};
//! use saltus_tsm::Rk4;
//!
//! struct Growth;
//!
//! impl Equations for Growth {
//!     fn layout(&self) -> Layout {
//!         Layout::new().state("x", 1.0)
//!     }
//!     fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
//!         dx[0] = x[0];
//!     }
//! }
//!
//! // A simulation does this through `saltus_hybrid::Hybrid`.
//! let mut system = Opaque::new(Growth);
//! let Solver::Stepper(mut rk4) = Rk4::new(0.1).start(&mut system, &[1.0], 1.0)? else { panic!() };
//! assert_eq!(rk4.step(&mut system, 0.0, &[1.0], 1.0)?, 0.1);
//! assert!((rk4.end()[0] - 0.1f64.exp()).abs() < 1e-7);
//! # Ok::<(), saltus_core::Fault>(())
//! ```

#![warn(missing_debug_implementations)]

mod methods;
mod phase;
mod stepper;

pub use methods::{Euler, Rk4};
#[doc(hidden)]
pub use phase::{Phase, Reaction, Trigger};
