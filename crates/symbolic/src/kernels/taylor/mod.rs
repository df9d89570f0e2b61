//! The Taylor coefficients of the solution.
//!
//! The recurrences are those of `saltus_numerics::series`. Written out to order p they take about p^2
//! operations for each product, so only a small system becomes a kernel, which runs in registers.
//! A larger one keeps its loops and runs the recurrences as they are, on several instances at a
//! time, with nothing to compile but a kernel for its constants.

mod groups;
mod loops;
mod trace;
mod unrolled;

pub(crate) use loops::{Families, Loops};
pub(crate) use unrolled::coefficients;
