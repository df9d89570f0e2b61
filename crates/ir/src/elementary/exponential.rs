//! The exponential, the logarithm, and the functions that are made of them.
//!
//! The exponential is 2^k exp(r) with |r| ≤ ln(2)/2. The logarithm is k ln 2 + ln m with m from
//! 1/√2 to √2, and ln m = 2 artanh((m - 1)/(m + 1)).

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, LOG10_E, SQRT_2};

use super::double_double::DoubleDouble;
use super::formula::{Approximation, ROUNDER, Real, SIGN};
use super::polynomial::{factorial, series};

/// What ln 2 and 1/ln 10 exceed their nearest Reals by.
const LN_2_LOW: f64 = 2.3190468138462996e-17;
const LOG10_E_LOW: f64 = 1.098319650216765e-17;

/// The bias of a Real's exponent, and the bits below that exponent.
const BIAS: f64 = 1023.0;
const FRACTION_BITS: i8 = 52;

/// Within ±1022 ln 2 the exponential is a normal number, and below -1075 ln 2 it rounds to zero.
const NORMAL: f64 = 708.0;
const VANISHING: f64 = -746.0;

/// From 27.5 ln 2 on, the hyperbolic tangent rounds to 1.
const SATURATED: f64 = 20.0;

/// The logarithm's series is rounded by 2^-59 or so, which the exponent of a power multiplies. Up
/// to this one, that adds half an ulp.
const LARGEST_EXPONENT: f64 = 24.0;

/// An argument of the exponential as k ln 2 + r.
struct Reduced<'f> {
    /// 2^k.
    scale: Real<'f>,
    rest: DoubleDouble<'f>,
}

impl<'f> Reduced<'f> {
    fn new(x: Real<'f>) -> Self {
        let rounded = x.mul_add(LOG2_E, ROUNDER + BIAS);
        let k = rounded - (ROUNDER + BIAS);
        let rest = DoubleDouble { high: k.mul_add(-LN_2, x), low: k * -LN_2_LOW };
        Self { scale: rounded.shift(FRACTION_BITS), rest }
    }

    fn exp(&self) -> Real<'f> {
        let r = self.rest.rounded();
        (r * r).mul_add(tail(r), r).mul_add(self.scale, self.scale)
    }

    /// exp(x) - 1, for an x that is not negative.
    fn exp_minus_one(&self) -> DoubleDouble<'f> {
        let r = self.rest.rounded();
        let small = (r * r).mul_add(tail(r), self.rest.low);
        let whole = DoubleDouble::ordered_sum(self.scale, r.constant(-1.0));
        let sum = DoubleDouble::ordered_sum(whole.high, self.rest.high * self.scale);
        sum.plus_small(small.mul_add(self.scale, whole.low)).normalised()
    }
}

/// (exp r - 1 - r)/r^2.
fn tail(r: Real<'_>) -> Real<'_> {
    series(r, |n| 1.0 / factorial(n + 2), [-0.5 * LN_2, 0.5 * LN_2], 11)
}

/// The tails of a bell curve vanish in many lanes at once, so the formula covers them.
pub(super) fn exp(x: Real<'_>) -> Approximation<'_> {
    let vanishes = x.at_most(VANISHING);
    let value = vanishes.select(0.0, Reduced::new(x).exp());
    Approximation { value, holds: x.abs().at_most(NORMAL) | vanishes }
}

/// (m + m/(m + 1))/2, where m = exp|x| - 1.
pub(super) fn sinh(x: Real<'_>) -> Approximation<'_> {
    let size = x.abs();
    let m = Reduced::new(size).exp_minus_one();
    let quotient = m.over(DoubleDouble::sum(m.high, x.constant(1.0)).plus_small(m.low));
    let twice = DoubleDouble::ordered_sum(m.high, quotient.high).plus_small(m.low + quotient.low);
    Approximation { value: (twice.rounded() * 0.5) ^ (x & SIGN), holds: size.at_most(NORMAL) }
}

pub(super) fn cosh(x: Real<'_>) -> Approximation<'_> {
    let size = x.abs();
    let exp = Reduced::new(size).exp();
    Approximation { value: (exp + exp.reciprocal()) * 0.5, holds: size.at_most(NORMAL) }
}

/// m/(m + 2), where m = exp|2x| - 1.
pub(super) fn tanh(x: Real<'_>) -> Approximation<'_> {
    let size = x.abs();
    let limited = size.at_most(SATURATED).select(size, SATURATED);
    let m = Reduced::new(limited + limited).exp_minus_one();
    let quotient = m.over(DoubleDouble::sum(m.high, x.constant(2.0)).plus_small(m.low));
    Approximation { value: quotient.rounded() ^ (x & SIGN), holds: size.at_most(f64::INFINITY) }
}

/// The logarithm of a positive normal number.
fn logarithm(x: Real<'_>) -> DoubleDouble<'_> {
    // With this offset, the exponent goes up at √2 and not at 2.
    let least = FRAC_1_SQRT_2.to_bits();
    let moved = x.add_bits(1.0_f64.to_bits() - least);
    let k = (moved.shift(-FRACTION_BITS) | ROUNDER) - (ROUNDER + BIAS);
    let m = (moved & f64::from_bits((1 << FRACTION_BITS) - 1)).add_bits(least);

    // Twice the argument of the artanh, whose series is then s + s^3/12 + s^5/80 + ...
    let excess = m - 1.0;
    let s =
        DoubleDouble::exact(excess).over(DoubleDouble::ordered_sum(x.constant(1.0), excess * 0.5));
    let (square, largest) = (s.high * s.high, 2.0 * (SQRT_2 - 1.0) / (SQRT_2 + 1.0));
    let coefficient = |n: usize| 1.0 / ((2 * n + 3) << (2 * n + 2)) as f64;
    let tail = series(square, coefficient, [0.0, largest * largest], 8);
    let small = (s.high * square).mul_add(tail, (square * 0.25).mul_add(s.low, s.low));

    let whole = DoubleDouble::product(k, LN_2);
    DoubleDouble::ordered_sum(whole.high, s.high).plus_small(small + k.mul_add(LN_2_LOW, whole.low))
}

pub(super) fn ln(x: Real<'_>) -> Approximation<'_> {
    Approximation { value: logarithm(x).rounded(), holds: x.within(f64::MIN_POSITIVE, f64::MAX) }
}

pub(super) fn log10(x: Real<'_>) -> Approximation<'_> {
    let ln = logarithm(x);
    let value = ln.high.mul_add(LOG10_E, ln.low.mul_add(LOG10_E, ln.high * LOG10_E_LOW));
    Approximation { value, holds: x.within(f64::MIN_POSITIVE, f64::MAX) }
}

/// exp(y ln x), for a positive x.
pub(super) fn pow<'f>(x: Real<'f>, y: Real<'f>) -> Approximation<'f> {
    let ln = logarithm(x).normalised();
    let product = DoubleDouble::product(ln.high, y);
    let Reduced { scale, rest } = Reduced::new(product.high);
    let rest = rest.plus_small(ln.low.mul_add(y, product.low));
    let holds = x.within(f64::MIN_POSITIVE, f64::MAX)
        & y.abs().at_most(LARGEST_EXPONENT)
        & product.high.abs().at_most(NORMAL);
    Approximation { value: Reduced { scale, rest }.exp(), holds }
}
