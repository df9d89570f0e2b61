//! What a system of equations owes to the method and to the atomic model that run it.

mod abilities;
mod continuous;
mod guards;
mod hybrid;
pub(crate) mod lanes;
mod operation;
mod perturbation;
mod segment;
pub(crate) mod stages;
mod structure;
mod tableau;
mod trajectory;

pub use abilities::{Abilities, Expansion};
pub use continuous::System;
pub use guards::{AffineGuard, Guards};
pub use hybrid::{Cause, HybridSystem, Touched};
pub use operation::Operation;
pub use perturbation::Perturbation;
pub use segment::Segment;
pub use structure::{Shape, Structure};
pub use tableau::Tableau;
pub use trajectory::{Resettable, Trajectory};
