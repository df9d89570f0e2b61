//! What the integrator notes of a block, beside its motion.

use saltus_ode::persist;

#[derive(Clone, Copy, Default)]
pub(crate) struct Block {
    pub(crate) steps: u32,
    pub(crate) is_stale: bool,
    /// Whether its matrix may have changed.
    pub(crate) is_touched: bool,
    pub(crate) has_horizon: bool,
}

persist!(Block { keep: steps, is_stale, is_touched, has_horizon; });
