//! The contracts between equations and the methods that integrate them.
//!
//! | To | Use |
//! |---|---|
//! | Write a model in Rust | [`Equations`], of which [`Opaque`] makes a system |
//! | Write another kind of system | [`System`], [`Guards`], [`Abilities`] and [`HybridSystem`] |
//! | Write a method | [`Method`], with a [`Stepper`] or an [`Integrator`] |
//! | Change its solver during a run | [`Supervisor`] |
//! | Take its steps | [`Stages`], [`Slices`], [`Linearization`], [`TaylorExpander`], [`Expander`] |
//! | Let it go on from a checkpoint, bit for bit | [`Archive`], [`Persist`], [`persist!`] |
//! | Locate state events | [`Search`], [`polynomial`] |
//! | Couple equation models | [`Signal`], [`Perturbation`] |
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

mod equations;
pub mod lanes;
mod method;
mod search;
mod signal;
mod system;
mod tools;

pub use equations::{Direction, Equations, Event, Layout, Opaque, Threshold};
pub use method::{
    Integrator, Method, Plan, Progress, Solver, Stepper, Supervisor, Tolerance, faults,
};
pub use saltus_archive::{Archive, Persist, persist};
pub use saltus_numerics::{Adjacency, Interval};
pub use search::{Found, Locator, Search};
pub use signal::{Discontinuity, Signal};
pub use system::{
    Abilities, AffineGuard, Cause, Expansion, Guards, HybridSystem, Operation, Perturbation,
    Resettable, Segment, Shape, Structure, System, Tableau, Touched, Trajectory,
};
pub use tools::{
    Directional, Expander, JacobianWork, Linearization, PulseFinder, Slices, Stages, TaylorExpander,
};

/// Polynomials as slices of coefficients, from the constant term up.
pub mod polynomial {
    pub use saltus_numerics::polynomial::{
        bounds, bounds_with_derivatives, evaluate, first_negative, shift, stretch,
    };
}

/// What the crates of Saltus share only with each other.
#[doc(hidden)]
pub mod internal {
    pub use crate::system::stages::FusedStage;
}
