//! From a flat model to sorted blocks.
//!
//! A [`FlatModel`] holds variables, and equations in any order and either way round. [`Dae::new`]
//! decides what is a state, which equation gives which unknown, and in what order. It knows no
//! method of integration and no machine. Its passes, in order:
//!
//! | Module | What it does |
//! |---|---|
//! | `classify` | Lists equations by kind, and gives each relation a discrete variable |
//! | `usage`, `discrete` | Finds what `when`s set, and the equations of discrete variables |
//! | `aliases`, `semi_linear`, `simplify` | Eliminates aliases and constants, and shares sums |
//! | `structure` | Matches equations to unknowns, and says what is at fault if it cannot |
//! | `index` | Differentiates constraints, and chooses states |
//! | `sensitivity` | Adds the variational equations, if they are asked for |
//! | `blocks` | Sorts into block-triangular order, solves what is linear and tears the rest |
//! | `inline` | Puts small definitions in the place of their variables |
//! | `event_order` | Sorts the discrete part |
//! | `initial` | Matches and sorts the equations of the start in the same way |
//!
//! This crate serves the compiler of Saltus, and is outside the stability promise. What
//! `saltus-symbolic` re-exports is within it.

#![warn(missing_debug_implementations)]

mod aliases;
mod blocks;
mod classify;
mod defaults;
mod dependence;
mod discrete;
mod error;
mod event_order;
mod family;
pub mod flat;
pub mod graph;
mod index;
mod initial;
mod inline;
pub mod limits;
mod passes;
mod semi_linear;
mod sensitivity;
mod simplify;
mod structure;
mod switches;
mod usage;
mod warnings;

pub use blocks::{Blocks, Body, Definition, Instance, Linearity, Stage, Step, System};
pub use classify::{Clause, Defined, Label};
pub use dependence::{Degree, Dependence};
pub use error::{Error, Place, Result};
pub use event_order::Ordered;
pub use family::{Family, Pair, check_instances};
pub use flat::FlatModel;
pub use initial::Initial;
pub use passes::Dae;
pub use rustc_hash::{FxHashMap as Map, FxHashSet as Set};
pub use sensitivity::{Direction, event_function};
pub use structure::balance::list;
pub use structure::incidence::Element;
pub use structure::matching::has_perfect_matching;
pub use usage::Status;
