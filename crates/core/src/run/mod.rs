//! Running a model, and driving it from outside.

mod checkpoint;
pub(crate) mod control;
mod outside;
mod pacing;
pub(crate) mod simulation;
pub(crate) mod summary;
