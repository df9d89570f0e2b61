//! Petri nets wrapped as atomic models, after Quesnel, Duboz, Versmisse and Ramat, with the fluid
//! places of fluid stochastic Petri nets.

mod builder;
mod firing;
mod fluid;
mod net;
mod transition;

pub use builder::TransitionBuilder;
pub use net::{Fluid, Net, Place};
