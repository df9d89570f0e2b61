//! What is saved of a run, and the file that holds it.

pub(crate) mod contents;
mod file;
pub(crate) mod snapshot;
