//! From text to a syntax tree, for the whole grammar of Modelica 3.6.

mod code;
mod name;
mod tree;

pub(crate) use code::*;
pub(crate) use name::Name;
pub(crate) use tree::*;
