//! Classes: lookup, inheritance, modifiers and redeclarations (Modelica 3.6, chapters 4, 5 and 7).
//!
//! A [`Class`] is a definition together with the scope that encloses it. It is *expanded* once, into
//! a table of its own and its inherited [`Member`]s, and all its instances share that. An instance
//! adds only its modifiers. Nothing here evaluates an expression.

mod expansion;
mod modifier;
mod names;
mod redeclaration;
mod restrictions;
mod tables;

pub(crate) use modifier::{Declared, InstanceId, Modifier, Pick, Scope, check_overrides};
pub(crate) use names::Found;
pub(crate) use redeclaration::Merged;
pub(crate) use tables::{Basis, ClassId, Classes, Enumeration, Part};
