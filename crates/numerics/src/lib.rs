//! Polynomials, roots, intervals, series, linear solvers and Newton's method.
//!
//! This crate serves the methods of Saltus, and is outside the stability promise, so a crate that
//! uses it should require its exact version. What `saltus` re-exports is within the promise.

mod adjacency;
#[doc(hidden)]
pub mod bounds;
pub mod clock;
mod disjoint_sets;
pub mod floats;
mod interval;
pub mod linear;
mod minmax;
pub mod newton;
#[doc(hidden)]
pub mod operators;
pub mod polynomial;
pub mod processor;
mod queue;
pub mod random;
pub mod series;
mod stencils;

pub use adjacency::Adjacency;
pub use disjoint_sets::DisjointSets;
pub use interval::Interval;
pub use minmax::{greater, lesser};
pub use queue::EventQueue;
pub use stencils::Stencils;
