//! Closed intervals of real numbers.

/// The real numbers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

impl Interval {
    /// The numbers from `low` to `high`.
    #[inline]
    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// The one number `value`.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// Widens the interval to hold `value`.
    #[inline]
    pub fn include(&mut self, value: f64) {
        *self = Self { low: self.low.min(value), high: self.high.max(value) };
    }

    /// Whether both ends are finite.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }
}
