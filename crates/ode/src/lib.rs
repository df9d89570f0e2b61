//! What the integrators of Saltus share.
//!
//! A [`System`] is a set of equations and a [`Method`] is a way to integrate any of them. Modellers
//! write [`Equations`], of which [`Opaque`] makes a system. Authors of methods write a [`Stepper`]
//! or an [`Integrator`], with the help of [`Stages`], [`Slices`], [`Search`] and [`polynomial`].
//!
//! Times are on the run's clock, which starts at 0.
//!
//! ```
//! use saltus_ode::{Equations, Layout, Opaque, Stages, Tableau};
//!
//! struct Decay;
//!
//! impl Equations for Decay {
//!     fn layout(&self) -> Layout {
//!         Layout::new().state("x", 1.0)
//!     }
//!     fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
//!         dx[0] = -x[0];
//!     }
//! }
//!
//! static MIDPOINT: Tableau = Tableau {
//!     order: 2,
//!     c: &[0.0, 0.5],
//!     a: &[&[], &[0.5]],
//!     b: &[0.0, 1.0],
//!     error: &[],
//!     dense: &[&[1.0, 0.0], &[-1.0, 1.0]],
//! };
//!
//! let mut system = Opaque::new(Decay);
//! let mut stages = Stages::new(&MIDPOINT, &mut system);
//! stages.start_from(&[1.0]);
//! stages.attempt(&mut system, 0.0, 0.5);
//! assert_eq!(stages.end(), [1.0 - 0.5 + 0.125]);
//! ```

#![warn(missing_debug_implementations)]

mod abilities;
mod equations;
pub mod faults;
mod guards;
mod hybrid_system;
mod method;
mod perturbation;
mod search;
mod segment;
mod signal;
mod slices;
mod stages;
mod structure;
mod system;
mod tableau;
mod tolerance;
mod trajectory;

pub use abilities::{Abilities, Expansion};
pub use equations::{Direction, Equations, Event, Layout, Opaque, Threshold};
pub use guards::{AffineGuard, Guards};
pub use hybrid_system::{Cause, HybridSystem, Touched};
pub use method::{Integrator, Method, Plan, Solver, Stepper};
pub use perturbation::Perturbation;
pub use saltus_numerics::{Adjacency, Interval, polynomial};
pub use search::{Found, Locator, Search};
pub use segment::Segment;
pub use signal::Signal;
pub use slices::Slices;
pub use stages::Stages;
pub use structure::{Shape, Structure};
pub use system::System;
pub use tableau::Tableau;
pub use tolerance::Tolerance;
pub use trajectory::{Resettable, Trajectory};

/// What the other crates of Saltus need of this one. It is outside the stability promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::signal::Discontinuity;
}
