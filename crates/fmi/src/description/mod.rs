//! The model description, in one form for both versions of the standard.

mod element;
mod model;
mod read;
mod variables;

pub(crate) use self::model::{Capabilities, Description, Dimension, Type, Unknown, Version};
pub use self::model::{Causality, Declaration, DefaultExperiment, Interface};
pub(crate) use self::read::read;
