//! Stepping several runs of one model at once, each in a lane of the processor's vectors.
//!
//! Each run keeps its own time and its own step. It takes in its lane only the steps in which nothing
//! special happens, and takes them as it would alone, to the bit. Whatever else comes up, the run
//! drops out before that step, and its [`Stepper`](crate::Stepper) takes it in the usual way.
//!
//! A system opts in by [`Abilities::prepare_lanes`](crate::Abilities::prepare_lanes), and a stepper
//! by [`Stepper::lane`](crate::Stepper::lane).
//!
//! All this follows the processors of the day, and is outside the stability promise.

mod ensemble;
mod guards;

pub use crate::system::lanes::{Code, LANES, Row, Work};
pub use ensemble::{Ensemble, Kernel, Lane, Member};
pub use guards::{Excursion, has_only_affine_guards};
