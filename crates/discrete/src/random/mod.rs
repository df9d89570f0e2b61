//! Random numbers that are the same on every machine and in every build.

mod distribution;
mod parse;

pub use distribution::Distribution;
use saltus_core::Context;
use saltus_numerics::random::Uniform;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A sequence of random numbers.
///
/// The default has the seed 0. It is there to fill a field until the model starts.
#[derive(Clone, Debug)]
pub struct Stream(Uniform);

impl Stream {
    /// The stream with this seed.
    pub fn new(seed: u64) -> Self {
        Self(Uniform::new(seed))
    }

    /// A model's own stream. It depends on the run's seed and the model's path alone, so adding a
    /// model changes no other model's numbers.
    pub fn of(cx: &Context<'_>) -> Self {
        Self::new(cx.seed())
    }

    /// A number between 0 and 1, and never either of them.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.open()
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// A whole number from 0 up to but not including `bound`, which should be positive.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.below(bound)
    }

    /// An exponential number with mean 1.
    #[inline]
    pub(crate) fn exponential(&mut self) -> f64 {
        -libm::log(self.uniform())
    }
}

impl Default for Stream {
    fn default() -> Self {
        Self::new(0)
    }
}

/// A stream is saved as its key and its position.
impl Serialize for Stream {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.position().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Stream {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(Uniform::at).map(Self)
    }
}
