//! The machine code of an FMU, behind one safe interface for both versions of the standard.
//!
//! Safe means that it is sound if the FMU keeps to the standard and to its own description. Nothing
//! can protect a process from a library that it has loaded.

mod component;
mod fmi2;
mod fmi3;
mod folder;
mod instance;
mod library;
mod log;
mod printf;
mod versions;

pub(crate) use self::instance::Instance;
pub(crate) use self::library::Package;
pub(crate) use self::versions::{EventInfo, Experiment};
