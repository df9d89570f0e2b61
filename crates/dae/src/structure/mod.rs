//! Structural analysis: which equation holds which unknown, and the graph algorithms on that.
//!
//! A *row* is one instance of an equation, and a *column* one element of a variable.

pub(crate) mod balance;
pub(crate) mod components;
pub(crate) mod floating;
pub(crate) mod incidence;
pub(crate) mod matching;
pub(crate) mod vanishing;
