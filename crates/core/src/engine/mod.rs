//! The abstract simulator of Parallel DEVS (Zeigler, Praehofer and Kim, *Theory of Modeling and
//! Simulation*), for a flattened hierarchy: one coordinator, and a simulator for each atomic model.
//!
//! Every model, atomic or coupled, is a *node* of the [`tree`], and the other parts know it by the
//! node's index. Start reading at [`coordinator`].

pub(crate) mod bags;
mod checkpoint;
pub(crate) mod coordinator;
mod couplings;
mod injection;
mod legitimacy;
mod lockstep;
pub(crate) mod router;
mod schedule;
pub(crate) mod simulator;
pub(crate) mod state;
pub(crate) mod structure;
mod transcript;
pub(crate) mod tree;
