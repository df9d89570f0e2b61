//! Co-Simulation: an FMU as an atomic model.
//!
//! A step cannot be taken back, so the question is when to take it.
//!
//! - Most FMUs step *late*, when the clock has reached the step's end. An input that jumps before
//!   then simply ends the step there.
//! - One that may return early steps *ahead*, as soon as the instant of its communication point is
//!   over. The model so knows the time of the FMU's event before the clock gets there, and keeps the
//!   step's results until then.
//!
//! Either way all the messages of an instant count for the step that starts there, and outputs are
//! read only after a step or an event, as the standard demands.

mod model;
mod ports;
mod stepper;

pub use self::model::CoSimulation;
