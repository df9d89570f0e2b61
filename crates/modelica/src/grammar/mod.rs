//! From text to a syntax tree, for the whole grammar of Modelica 3.6.

mod annotations;
mod classes;
mod clauses;
mod code;
mod components;
pub(crate) mod dialect;
mod expressions;
mod lexer;
mod name;
mod parser;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use classes::parse;
pub(crate) use code::*;
pub(crate) use name::Name;
pub(crate) use tree::*;
