//! The discrete part of a model: relations, time events and `when`s.

mod batches;
mod checkpoint;
mod cycles;
mod delays;
mod due;
pub(crate) mod functions;
mod history;
pub(crate) mod hysteresis;
pub(crate) mod iteration;
mod mixed;
pub(crate) mod plan;
pub(crate) mod readers;
mod round;
pub(crate) mod state;
pub(crate) mod statements;
mod time_events;
mod timers;
mod unrolled;
