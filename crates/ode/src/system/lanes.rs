//! What a system can compute for several runs at once.

use super::tableau::Tableau;

/// The runs that go side by side. They fill two vectors of AVX-512, and so hide each other's latency.
/// The number may change in any release.
pub const LANES: usize = 16;

/// A number for each lane.
pub type Row = [f64; LANES];

/// What a [`Code`] computes. Each stands for the function of a system with that name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Work {
    /// The derivatives.
    Derivatives,
    /// A fused step of this tableau.
    FusedStep(&'static Tableau),
    /// The Taylor coefficients up to this order, of a system without switches.
    Taylor(usize),
}

/// A function of a system, with a run in each lane. All runs of a model share one.
pub trait Code: Send + Sync {
    /// The input is the time, the step, the states, and then the constants of the runs. Each lane of
    /// the output gets the bits that the system's own function would write.
    fn run(&self, input: &[Row], output: &mut [Row]);
}
