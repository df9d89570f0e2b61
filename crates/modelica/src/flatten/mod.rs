//! From classes to a flat model (Modelica 3.6, section 5.6).
//!
//! | Step | Modules |
//! |---|---|
//! | Make the instance tree, evaluating the parameters that decide it | `instances`, `outers`, `variables`, `parameters` |
//! | Find the connections, and from them what expandable connectors hold | `connections`, `expandable`, `sets` |
//! | Declare the variables, with their start values and bindings | `declarations` |
//! | Write the sections of each instance, and the equations of the connection sets | `equations`, `algorithms`, `scripts`, `sets` |
//!
//! All of them evaluate expressions (`expressions`, `references`, `calls`) to [`value::Value`]s, whose
//! elements are expressions of the flat model. Parameters stay symbolic, loops stay loops and
//! functions are inlined wherever they can. Each is tried in that form first. An attempt that needs a
//! number fails, what it wrote is dropped, and the parameter is folded or the loop unrolled.

mod algorithms;
mod array_functions;
mod arrays;
mod builtins;
mod callees;
mod calls;
mod connections;
mod context;
mod declarations;
mod effects;
mod elements;
mod equations;
mod events;
mod execution;
mod expandable;
mod expressions;
mod externals;
mod inlining;
mod instances;
mod loops;
mod model;
mod operators;
mod order;
mod ordered_whens;
mod outers;
mod overloading;
mod parameters;
mod places;
mod print;
mod procedures;
mod records;
mod references;
mod scripts;
mod selections;
mod sets;
mod settings;
mod state;
mod strings;
mod subscripts;
mod text;
mod tree;
mod typing;
mod value;
mod variables;
mod vectorization;

pub(crate) use model::{Flat, flatten, instances, ports};
pub use places::Places;
pub(crate) use places::report;
