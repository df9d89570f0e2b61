//! The hook through which a run is watched.

pub(crate) mod observer;
pub(crate) mod observers;
pub(crate) mod probe;
pub(crate) mod trace;
pub(crate) mod transition;
