//! A number as the sum of two Reals, for the steps that would otherwise lose its last bits
//! (Dekker, *A Floating-Point Technique for Extending the Available Precision*, 1971).

use super::formula::{Boolean, Operand, Real};

/// `high + low`, where `low` is small beside `high`.
#[derive(Clone, Copy)]
pub(super) struct DoubleDouble<'f> {
    pub(super) high: Real<'f>,
    pub(super) low: Real<'f>,
}

impl<'f> DoubleDouble<'f> {
    pub(super) fn exact(high: Real<'f>) -> Self {
        Self { high, low: high.constant(0.0) }
    }

    /// The exact sum, if `large` is zero or has no lower exponent than `small`: Fast2Sum.
    pub(super) fn ordered_sum(large: Real<'f>, small: Real<'f>) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    /// The exact sum of any two: Knuth's 2Sum.
    pub(super) fn sum(a: Real<'f>, b: Real<'f>) -> Self {
        let high = a + b;
        let of_b = high - a;
        Self { high, low: (a - (high - of_b)) + (b - of_b) }
    }

    /// The exact product.
    pub(super) fn product(a: Real<'f>, b: impl Operand) -> Self {
        let high = a * b;
        Self { high, low: a.mul_add(b, -high) }
    }

    pub(super) fn select(test: Boolean<'f>, a: Self, b: Self) -> Self {
        Self { high: test.select(a.high, b.high), low: test.select(a.low, b.low) }
    }

    /// The sum with a number that is small beside `high`.
    pub(super) fn plus_small(self, small: impl Operand) -> Self {
        Self { low: self.low + small, ..self }
    }

    /// The same number, with `high` as near to it as can be.
    pub(super) fn normalised(self) -> Self {
        Self::ordered_sum(self.high, self.low)
    }

    /// The quotient by a normalised pair. The remainder of a first one corrects it.
    pub(super) fn over(self, divisor: Self) -> Self {
        let reciprocal = divisor.high.reciprocal();
        let high = self.high * reciprocal;
        let opposite = -high;
        let remainder = opposite.mul_add(divisor.high, self.high) + self.low;
        Self { high, low: opposite.mul_add(divisor.low, remainder) * reciprocal }
    }

    pub(super) fn rounded(self) -> Real<'f> {
        self.high + self.low
    }
}
