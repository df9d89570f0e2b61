//! The one thing in which the methods differ: how a state is quantized.

mod implicit;
mod levels;
mod rule;

pub(crate) use implicit::{Coupled, Implicit, START};
pub(crate) use levels::{LevelQuantizer, LevelSet, Levels};
pub(crate) use rule::{Explicit, Rule};
