//! Interval arithmetic, by which a guard is proved not to cross within a span of time.
//!
//! Rounding is to nearest and not outward: a dip no deeper than rounding is no crossing.
//! The part of an argument that is outside a function's domain is left out.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use saltus_archive::{Archive, Persist};

use crate::Interval;
use crate::operators::{Binary, Unary};

/// The least and the greatest value of something. Both are NaN if it has no value.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Bounds(pub f64, pub f64);

impl Persist for Bounds {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        (self.0, self.1) = archive.kept((self.0, self.1));
    }
}

impl From<Interval> for Bounds {
    fn from(interval: Interval) -> Self {
        Self(interval.low, interval.high)
    }
}

impl From<Bounds> for Interval {
    fn from(Bounds(low, high): Bounds) -> Self {
        if low <= high { Self { low, high } } else { Bounds::EVERYTHING.into() }
    }
}

impl Bounds {
    /// The bounds that say nothing.
    pub const EVERYTHING: Self = Self(f64::NEG_INFINITY, f64::INFINITY);
    const NONE: Self = Self(f64::NAN, f64::NAN);

    /// The bounds on `values`, NaN apart.
    fn around<const K: usize>(values: [f64; K]) -> Self {
        values.into_iter().fold(Self::NONE, |Self(low, high), x| Self(low.min(x), high.max(x)))
    }

    /// Whether it has no value.
    pub fn is_empty(self) -> bool {
        self.0.is_nan() && self.1.is_nan()
    }

    fn holds_zero(self) -> bool {
        self.0 <= 0.0 && 0.0 <= self.1
    }

    fn clipped(self, low: f64, high: f64) -> Self {
        if self.1 >= low && self.0 <= high {
            Self(self.0.max(low), self.1.min(high))
        } else {
            Self::NONE
        }
    }

    fn monotone(self, op: Unary) -> Self {
        Self::around([op.apply(self.0), op.apply(self.1)])
    }

    fn magnitude(self) -> Self {
        let Self(low, high) = self.monotone(Unary::Abs);
        Self(if self.holds_zero() { 0.0 } else { low }, high)
    }

    /// Whether it holds `phase + k * period` for some whole k.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.0 - phase) / period).ceil() <= ((self.1 - phase) / period).floor()
    }

    /// A sine or cosine whose peak is at `peak`.
    fn wave(self, op: Unary, peak: f64) -> Self {
        let Self(low, high) = self.monotone(op);
        Self(
            if self.meets(peak + PI, TAU) { -1.0 } else { low },
            if self.meets(peak, TAU) { 1.0 } else { high },
        )
    }

    /// A function that is monotone in each argument.
    fn corners(f: impl Fn(f64, f64) -> f64, x: Self, y: Self) -> Self {
        Self::around([f(x.0, y.0), f(x.0, y.1), f(x.1, y.0), f(x.1, y.1)])
    }

    /// Bounds on a product.
    pub fn times(self, other: Self) -> Self {
        // An infinite bound stands for a large number, whose product with zero is zero.
        Self::corners(|x, y| if x == 0.0 || y == 0.0 { 0.0 } else { x * y }, self, other)
    }

    fn reciprocal(self) -> Self {
        match (self.0 < 0.0, self.1 > 0.0) {
            (true, true) => Self::EVERYTHING,
            (false, _) => Self(1.0 / self.1, 1.0 / self.0.abs()),
            (true, false) => Self(-1.0 / self.1.abs(), 1.0 / self.0),
        }
    }

    fn power(self, exponent: Self) -> Self {
        let n = exponent.known();
        if n.fract() != 0.0 {
            return Self::corners(f64::powf, self.clipped(0.0, f64::INFINITY), exponent);
        }
        let base = if n % 2.0 == 0.0 { self.magnitude() } else { self };
        let power = Self::corners(f64::powf, base, exponent.magnitude());
        if n < 0.0 { power.reciprocal() } else { power }
    }

    /// The one number `value`.
    pub fn exactly(value: f64) -> Self {
        Self(value, value)
    }

    /// Bounds on a function of `x`.
    pub fn unary(op: Unary, x: Self) -> Self {
        match op {
            Unary::Abs => x.magnitude(),
            Unary::Cosh | Unary::Not => x.magnitude().monotone(op),
            Unary::Sqrt | Unary::Ln | Unary::Log10 => x.clipped(0.0, f64::INFINITY).monotone(op),
            Unary::Asin | Unary::Acos => x.clipped(-1.0, 1.0).monotone(op),
            Unary::Sin => x.wave(op, FRAC_PI_2),
            Unary::Cos => x.wave(op, 0.0),
            Unary::Tan if x.meets(FRAC_PI_2, PI) => Self::EVERYTHING,
            Unary::Tan | Unary::Neg | Unary::Floor | Unary::Exp => x.monotone(op),
            Unary::Atan | Unary::Sinh | Unary::Tanh => x.monotone(op),
        }
    }

    /// Bounds on a function of `x` and `y`.
    pub fn binary(op: Binary, x: Self, y: Self) -> Self {
        if !x.known().is_nan() && !y.known().is_nan() || x.is_empty() || y.is_empty() {
            return Self::exactly(op.apply(x.0, y.0));
        }
        let corners = || Self::corners(|x, y| op.apply(x, y), x, y);
        match op {
            Binary::Mul => x.times(y),
            Binary::Div => x.times(y.reciprocal()),
            Binary::Pow => x.power(y),
            Binary::Atan2 if x.holds_zero() && y.0 <= 0.0 => Self(-PI, PI),
            Binary::Equal => Self(0.0, f64::from(x.0 <= y.1 && y.0 <= x.1)),
            Binary::Undershoots => {
                Self(f64::from(-y.0 <= x.0 && x.1 <= 0.0), f64::from(-y.1 <= x.1 && x.0 <= 0.0))
            }
            Binary::Subscript | Binary::Remainder => x,
            Binary::Add | Binary::Sub | Binary::Atan2 | Binary::Min | Binary::Max => corners(),
            Binary::And | Binary::Or | Binary::Less | Binary::AtMost => corners(),
        }
    }

    /// Bounds on a square, which are tighter than those on a product.
    pub fn square(x: Self) -> Self {
        let Self(low, high) = x.magnitude();
        Self(low * low, high * high)
    }

    /// Bounds on `a` where `condition` is true, and on `b` where it is not.
    pub fn select(condition: Self, a: Self, b: Self) -> Self {
        match condition.known() {
            0.0 => b,
            truth if truth.is_nan() => Self::around([a.0, a.1, b.0, b.1]),
            _ => a,
        }
    }

    /// The value, or NaN if there may be several.
    pub fn known(self) -> f64 {
        if self.0 == self.1 { self.0 } else { f64::NAN }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    /// An interval, often with a whole end or no width, and a point in it.
    fn sample() -> impl Strategy<Value = (Bounds, f64)> {
        let end = || prop_oneof![-7.0..7.0, (-3..4).prop_map(f64::from)];
        (end(), end(), 0.0..1.0, 0..4u8).prop_map(|(a, b, at, kind): (f64, f64, f64, u8)| {
            let bounds = Bounds::around([a, if kind == 0 { a } else { b }]);
            (bounds, bounds.0 + at * (bounds.1 - bounds.0))
        })
    }

    fn holds(bounds: Bounds, value: f64) -> bool {
        let slack = 1e-12 * value.abs();
        !value.is_finite() || bounds.0 <= value + slack && value - slack <= bounds.1
    }

    proptest! {
        #![proptest_config(Config { cases: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn bounds_hold_every_value(
            unary in {
                use Unary::*;
                select(vec![Neg, Abs, Floor, Sqrt, Exp, Ln, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh])
            },
            binary in {
                use Binary::*;
                select(vec![Add, Sub, Mul, Div, Pow, Atan2, Min, Max, Less, AtMost, Equal])
            },
            (xs, x) in sample(),
            (ys, y) in sample(),
        ) {
            prop_assert!(holds(Bounds::unary(unary, xs), unary.apply(x)));
            prop_assert!(holds(Bounds::binary(binary, xs, ys), binary.apply(x, y)));
            prop_assert!(holds(Bounds::square(xs), x * x));
        }
    }
}
