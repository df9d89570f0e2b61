//! Running the functions that a model calls: those with loops or recursion, and native ones.
//!
//! A function is linked, with all that it calls, into a [`Program`] for a small register machine.
//! That one machine runs on numbers, on intervals and on Taylor series. Derivatives need nothing
//! more, since the graph makes each a function of its own. A call that fails gives NaN, as `sqrt(-1)`
//! does, so a solver may try again elsewhere. If the run then fails, the call is made once more to
//! learn why.

mod arithmetic;
mod link;
mod machine;
mod outputs;
mod program;

pub(crate) use self::link::link;
pub(crate) use self::outputs::{Bound, Output};
pub(crate) use self::program::Program;
