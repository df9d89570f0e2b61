//! The functions that integrators run at every step. All that is particular to a method is done
//! here, on the expression graph.

pub(crate) mod derivatives;
pub(crate) mod expansion;
pub(crate) mod fused;
pub(crate) mod lanes;
pub(crate) mod stage;
pub(crate) mod taylor;
pub(crate) mod update;
