//! What the other crates of Saltus need of this one. It is outside the stability promise.

pub use crate::hash::mix;
pub use crate::schedule::Schedule;
pub use crate::spelling::{advice, hint, nearest};

/// Between the names of elements, such as `u[2,3]`, and their numbers.
pub mod names {
    use crate::Variable;

    /// The same as [`Variable::find`].
    pub fn find(variables: &[Variable], name: &str) -> Option<std::ops::Range<usize>> {
        Variable::find(variables, name)
    }

    /// The same as [`Variable::name_of`].
    pub fn of(variables: &[Variable], element: usize) -> String {
        Variable::name_of(variables, element)
    }
}

/// The lesser of two numbers, or `b` if either is NaN: one instruction, where `f64::min` is five.
#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The greater of two numbers, or `b` if either is NaN.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
