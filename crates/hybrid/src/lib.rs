//! Equations, a method and an event locator as one atomic model.
//!
//! [`Hybrid`] runs any system under any method. It finds the crossings of the system's guards,
//! couples it to other models, and ends the run with a typed error when the model chatters, comes
//! to a Zeno point or produces a NaN. It is built on [`Dess`], which embeds continuous motion in
//! DEVS.
//!
//! ```
//! use saltus_core::{Outcome, Simulation};
//! use saltus_hybrid::Hybrid;
//! use saltus_ode::{Direction, Equations, Event, Layout};
//! use saltus_rk::Rk45;
//!
//! struct Ball;
//!
//! impl Equations for Ball {
//!     fn layout(&self) -> Layout {
//!         Layout::new().state("h", 5.0).state("v", 0.0).guard("h < 0", Direction::Falling)
//!     }
//!     fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
//!         dx.copy_from_slice(&[x[1], -10.0]);
//!     }
//!     fn guard(&self, _guard: usize, _t: f64, x: &[f64], _inputs: &[f64]) -> f64 {
//!         x[0]
//!     }
//!     fn action(&mut self, event: &mut Event<'_>) -> Outcome {
//!         event.x[1] *= -0.6;
//!         Ok(())
//!     }
//! }
//!
//! // The bounces accumulate at t = 4, and the model does not say what comes after them.
//! let error = Simulation::new(Hybrid::new(Ball, Rk45::default())).run(5.0).unwrap_err();
//! assert!((error.time - 4.0).abs() < 1e-9);
//! assert!(error.message.contains("`h < 0`"));
//! ```

#![warn(missing_debug_implementations)]

mod checkpoint;
pub mod conformance;
mod coupling;
mod dess;
mod driver;
#[doc(hidden)]
pub mod ensemble;
mod events;
mod hybrid_dess;
mod lockstep;
mod model;
mod monitor;
mod progress;
mod solution;
mod supervision;

pub use dess::{Dess, DessModel, Upcoming};
pub use events::PERTURB;
pub use model::Hybrid;
