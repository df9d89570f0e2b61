//! A piece of a signal.

use saltus_archive::persist;

use crate::polynomial::{evaluate, shift};

/// A polynomial in the time since `origin`: what one equation model tells another of a variable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Segment {
    /// The time at which the polynomial's argument is zero.
    pub origin: f64,
    /// The value, the gradient and the higher Taylor coefficients.
    pub coefficients: [f64; 5],
}

persist!(Segment { keep: origin, coefficients; });

impl Segment {
    /// The polynomial with these coefficients about `origin`. Those past the fifth are dropped.
    #[inline]
    pub fn new(origin: f64, coefficients: &[f64]) -> Self {
        let padded = std::array::from_fn(|k| coefficients.get(k).copied().unwrap_or(0.0));
        Self { origin, coefficients: padded }
    }

    /// A value that holds from `origin` on.
    #[inline]
    pub fn constant(origin: f64, value: f64) -> Self {
        Self::new(origin, &[value])
    }

    /// Whether the value never changes.
    #[inline]
    pub fn is_constant(&self) -> bool {
        self.coefficients[1..].iter().fold(0, |bits, c| bits | c.to_bits()) << 1 == 0
    }

    /// The value at time `t`.
    #[inline]
    pub fn value(&self, t: f64) -> f64 {
        evaluate(&self.coefficients, t - self.origin)
    }

    /// The same polynomial, with `t` as its origin.
    #[inline]
    pub fn about(mut self, t: f64) -> Self {
        shift(&mut self.coefficients, t - self.origin);
        Self { origin: t, ..self }
    }
}
