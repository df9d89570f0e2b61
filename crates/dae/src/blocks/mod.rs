//! From matched equations to sorted blocks.

mod print;
pub(crate) mod solve;
pub(crate) mod sort;
mod sorted;
mod tearing;
mod verify;

pub use sorted::{Blocks, Body, Definition, Instance, Linearity, Stage, Step, System};
