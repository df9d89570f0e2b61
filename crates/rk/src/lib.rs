//! Adaptive and implicit Runge-Kutta methods.
//!
//! ```
//! use saltus_ode::{Equations, Layout, Method, Opaque, Solver, Tolerance};
//! use saltus_rk::Rk45;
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
//! let (mut system, method) = (Opaque::new(Growth), Rk45::new(Tolerance::new(1e-9, 1e-12)));
//! let Solver::Stepper(mut rk45) = method.start(&mut system, &[1.0], 1.0)? else { panic!() };
//! let end = rk45.step(&mut system, 0.0, &[1.0], 1.0)?;
//! assert!((rk45.end()[0] - end.exp()).abs() < 1e-9);
//! # Ok::<(), saltus_core::Fault>(())
//! ```

#![warn(missing_debug_implementations)]

mod explicit;
mod implicit_euler;
mod rosenbrock;

pub use explicit::{Dop853, Rk45};
pub use implicit_euler::ImplicitEuler;
pub use rosenbrock::Rosenbrock;
