//! The parts of which methods are made.

mod handles;
mod linearization;
mod slices;
mod stages;

pub use handles::{Directional, Expander, PulseFinder, TaylorExpander};
pub use linearization::{JacobianWork, Linearization};
pub use slices::Slices;
pub use stages::Stages;
