//! From a study and its settings to a model that the kernel can run.
//!
//! An [`Assembly`] holds the atomic models of one run, with their values, methods and wires.
//! [`simulation`] joins those that can be joined, and couples them all.

mod assembly;
mod differentiated;
mod fmus;
mod frame;
mod joined;
mod joining;
mod lints;
mod members;
mod methods;
mod scalars;
mod shown;
mod simulation;
mod unused;
mod usage;
mod wires;

pub(crate) use self::assembly::Assembly;
pub(crate) use self::members::Member;
pub(crate) use self::simulation::{Built, simulation};
