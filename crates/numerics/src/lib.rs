//! Polynomials, roots, intervals, series, linear solvers and Newton's method.

mod minmax;
mod queue;
pub mod random;

pub use minmax::{greater, lesser};
pub use queue::EventQueue;
