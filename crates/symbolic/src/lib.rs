//! Equations as an expression graph.
//!
//! A [`Builder`] takes equations in any order, from Rust operators or from a Modelica reader. The
//! [`Model`] that it builds knows its exact derivatives, who reads what, and its events, and makes
//! a [`SymbolicSystem`] for each run.
//!
//! ```
//! use saltus_symbolic::Builder;
//!
//! let m = Builder::new("ball");
//! let (h, v) = (m.variable("h", 1.0), m.variable("v", 0.0));
//! m.equation(h.der(), v);
//! m.equation(v.der(), -m.parameter("g", 9.81));
//! m.when(h.lt(0.0), || m.reinit(v, -0.8 * v.pre()));
//! let model = m.build()?;
//!
//! assert_eq!(model.states().count(), 2);
//! assert_eq!(model.state_events().collect::<Vec<_>>(), [("h < 0", 1)]);
//! let mut system = model.interpreted();
//! system.set("g", 1.62)?;
//! # Ok::<(), saltus_symbolic::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod accuracy;
mod blocks;
mod builder;
mod cases;
mod code;
mod digest;
mod emit;
mod events;
mod explain;
#[doc(hidden)]
pub mod foreign;
mod kernels;
mod layout;
mod lines;
mod lower;
mod model;
mod numbering;
mod plan;
mod procedures;
mod pulses;
mod reads;
mod remarks;
mod seeds;
mod sliding;
mod start;
mod structure;
mod system;

pub use builder::{Array, Builder, Expr, Operand, Subscripts};
pub use model::Model;
pub use saltus_dae::Error;
pub use saltus_dae::flat::{Declaration, Kind, Role, StateSelect};
pub use system::SymbolicSystem;
#[doc(hidden)]
pub use {
    builder::{Function, Local, Text},
    saltus_dae::graph::{Format, Level, Native},
};
