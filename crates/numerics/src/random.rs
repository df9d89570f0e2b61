//! Uniform random numbers that are the same on every machine and in every release.
//!
//! The generator is Bernstein's ChaCha with eight rounds.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

/// A generator of uniform random numbers. Each draw uses one word of 64 bits.
///
/// ```
/// use saltus_numerics::random::Uniform;
///
/// let die = 1 + Uniform::new(7).below(6);
/// assert_eq!(f64::from(die as u8), (6.0 * Uniform::new(7).open()).ceil());
/// ```
#[derive(Clone, Debug)]
pub struct Uniform(ChaCha8Rng);

impl Uniform {
    /// The generator with this seed.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A number in the open interval (0, 1), whose logarithm is therefore finite.
    #[inline]
    pub fn open(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    /// A number in the half-open interval [0, 1).
    #[inline]
    pub fn half_open(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 * (0.5 * f64::EPSILON)
    }

    /// A whole number from 0 up to but not including `bound`, which should be positive.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }

    /// The generator's key, and how many words of 32 bits it has given.
    pub fn position(&self) -> ([u8; 32], u64) {
        (self.0.get_seed(), self.0.get_word_pos() as u64)
    }

    /// The generator at a [`position`](Self::position).
    pub fn at((key, words): ([u8; 32], u64)) -> Self {
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_word_pos(words.into());
        Self(generator)
    }
}

/// A bijection in which every bit affects every other, for deriving one seed from another.
///
/// It is the finaliser of SplitMix64, from Steele, Lea and Flood, "Fast splittable pseudorandom
/// number generators".
#[inline]
pub const fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
