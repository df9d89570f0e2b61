//! What a method owes to the atomic model that runs it.

mod contract;
pub mod faults;
mod solver;
mod supervisor;
mod tolerance;

pub use contract::Method;
pub use solver::{Integrator, Plan, Solver, Stepper};
pub use supervisor::{Progress, Supervisor};
pub use tolerance::Tolerance;
