//! What a modeller writes with: atomic and coupled models, and their ports.

pub(crate) mod atomic;
pub(crate) mod bag;
mod context;
pub(crate) mod coupled;
mod dot;
pub(crate) mod id;
pub(crate) mod lockstep;
pub(crate) mod name;
pub(crate) mod port;
pub(crate) mod stretch;
