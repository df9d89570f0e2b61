//! What the other crates of Saltus need of this one. It is outside the stability promise.

pub use saltus_diagnostics::{hint, nearest};
pub use saltus_numerics::EventQueue as Schedule;

pub use crate::model::lockstep::{Lockstep, Wire};
pub use crate::model::stretch::Stretch;
