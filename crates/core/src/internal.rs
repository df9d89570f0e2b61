//! What the other crates of Saltus need of this one. It is outside the stability promise.

pub use saltus_diagnostics::{advice, hint, nearest};
pub use saltus_numerics::random::mix;
pub use saltus_numerics::{EventQueue as Schedule, greater, lesser};

pub use crate::model::lockstep::{Lockstep, Wire};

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
