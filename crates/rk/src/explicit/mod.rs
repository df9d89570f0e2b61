//! Explicit Runge-Kutta pairs, which choose their own steps.

mod adaptive;
mod control;
mod dop853;
mod dop853_tableau;
mod lanes;
mod norm;
mod rk45;

pub use dop853::Dop853;
pub use rk45::Rk45;
