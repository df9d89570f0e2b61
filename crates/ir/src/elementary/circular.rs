//! The circular functions and their inverses.
//!
//! An angle is reduced by the nearest multiple of π/2, which is subtracted in three parts (Cody and
//! Waite, *Software Manual for the Elementary Functions*).

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, SQRT_2};

use saltus_numerics::operators::Binary;

use super::double_double::DoubleDouble;
use super::formula::{Approximation, Boolean, ROUNDER, Real, SIGN};
use super::polynomial::{alternating, factorial, series};

/// π/2, as the sum of the nearest Real, of that nearest the rest, and so on.
const RIGHT_ANGLE: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];

/// Up to here, the rounding of 2/π takes a reduced angle less than 1e-7 past π/4.
const LARGEST_ANGLE: f64 = (1 << 30) as f64;

/// The range of the square of a reduced angle.
const SQUARES: [f64; 2] = [0.0, FRAC_PI_4 * FRAC_PI_4];

/// The tangent of π/8.
const TAN_EIGHTH: f64 = SQRT_2 - 1.0;

/// Within these, no sum, reciprocal or quotient of two sides overflows or underflows.
const SIDES: [f64; 2] = [1e-140, 1e140];

/// An angle as a number of right angles, and the rest.
struct Reduced<'f> {
    /// The number is in its lowest bits.
    rounded: Real<'f>,
    multiple: Real<'f>,
    /// The rest after the first part of π/2. It is exact: a multiple of 2^-53 below 1.
    coarse: Real<'f>,
}

impl<'f> Reduced<'f> {
    /// The number in `rounded` is counted from `first`.
    fn new(angle: Real<'f>, first: f64) -> Self {
        let rounded = angle.mul_add(FRAC_2_PI, ROUNDER + first);
        let multiple = rounded - (ROUNDER + first);
        Self { rounded, multiple, coarse: multiple.mul_add(-RIGHT_ANGLE[0], angle) }
    }

    fn is_even(&self) -> Boolean<'f> {
        (self.rounded & f64::from_bits(!1)).compare(Binary::Equal, self.rounded)
    }

    fn sine(&self) -> Real<'f> {
        let finer = self.multiple.mul_add(-RIGHT_ANGLE[1], self.coarse);
        let rest = self.multiple.mul_add(-RIGHT_ANGLE[2], finer);
        let square = rest * rest;
        let sine = (rest * square).mul_add(sine_tail(square), rest);
        let cosine = square.mul_add(cosine_tail(square).mul_add(square, -0.5), 1.0);
        self.is_even().select(sine, cosine) ^ (self.rounded.shift(62) & SIGN)
    }
}

/// (sin r - r)/r^3, of r^2.
fn sine_tail(square: Real<'_>) -> Real<'_> {
    series(square, |n| -alternating(n) / factorial(2 * n + 3), SQUARES, 6)
}

/// (cos r - 1 + r^2/2)/r^4, of r^2.
fn cosine_tail(square: Real<'_>) -> Real<'_> {
    series(square, |n| alternating(n) / factorial(2 * n + 4), SQUARES, 6)
}

pub(super) fn sin(x: Real<'_>) -> Approximation<'_> {
    let angle = x.abs();
    let value = Reduced::new(angle, 0.0).sine() ^ (x & SIGN);
    Approximation { value, holds: angle.at_most(LARGEST_ANGLE) }
}

pub(super) fn cos(x: Real<'_>) -> Approximation<'_> {
    let angle = x.abs();
    Approximation { value: Reduced::new(angle, 1.0).sine(), holds: angle.at_most(LARGEST_ANGLE) }
}

/// The quotient of the sine and the cosine, which are double-doubles so that their errors do not add up.
pub(super) fn tan(x: Real<'_>) -> Approximation<'_> {
    let angle = x.abs();
    let reduced = Reduced::new(angle, 0.0);
    let second = DoubleDouble::product(reduced.multiple, -RIGHT_ANGLE[1]);
    let third = reduced.multiple.mul_add(-RIGHT_ANGLE[2], second.low);
    let rest = DoubleDouble::sum(reduced.coarse, second.high).plus_small(third);
    let square = DoubleDouble::product(rest.high, rest.high);
    let half = square.high * -0.5;

    let sine_low = (rest.high * square.high).mul_add(sine_tail(square.high), rest.low);
    let sine = DoubleDouble::ordered_sum(rest.high, half.mul_add(rest.low, sine_low));
    let of_lows = (-rest.high).mul_add(rest.low, square.low * -0.5);
    let cosine_low = (square.high * square.high).mul_add(cosine_tail(square.high), of_lows);
    let cosine =
        DoubleDouble::ordered_sum(x.constant(1.0), half).plus_small(cosine_low).normalised();

    let is_even = reduced.is_even();
    let quotient = DoubleDouble::select(is_even, sine, cosine)
        .over(DoubleDouble::select(is_even, cosine, sine));
    let value = quotient.rounded() ^ reduced.rounded.shift(63) ^ (x & SIGN);
    Approximation { value, holds: angle.at_most(LARGEST_ANGLE) }
}

/// The angle of the point (`x`, `y`) in the first quadrant.
///
/// The point is turned back by the nearest multiple of π/4, which leaves a slope within tan(π/8).
fn angle<'f>(y: DoubleDouble<'f>, x: DoubleDouble<'f>) -> DoubleDouble<'f> {
    let is_flat = y.high.at_most(x.high * TAN_EIGHTH);
    let is_steep = x.high.at_most(y.high * TAN_EIGHTH);
    let choose = |flat, between, steep| {
        DoubleDouble::select(is_flat, flat, DoubleDouble::select(is_steep, steep, between))
    };
    let opposite = DoubleDouble { high: -x.high, low: -x.low };
    let rise =
        choose(y, DoubleDouble::sum(y.high, opposite.high).plus_small(y.low - x.low), opposite);
    let run = choose(x, DoubleDouble::sum(y.high, x.high).plus_small(y.low + x.low), y);
    let slope = rise.over(run);

    let square = slope.high * slope.high;
    let squares = [0.0, TAN_EIGHTH * TAN_EIGHTH];
    let tail = series(square, |n| -alternating(n) / (2 * n + 3) as f64, squares, 11);
    let low = (slope.high * square).mul_add(tail, (-square).mul_add(slope.low, slope.low));
    let turns = is_flat.select(0.0, is_steep.select(1.0, 0.5));
    DoubleDouble::ordered_sum(turns * RIGHT_ANGLE[0], slope.high)
        .plus_small(turns.mul_add(RIGHT_ANGLE[1], low))
}

/// An angle of the first quadrant, mirrored into the second if `x` is negative.
fn mirrored<'f>(angle: DoubleDouble<'f>, x: Real<'f>) -> Real<'f> {
    let supplement = DoubleDouble::ordered_sum(x.constant(2.0 * RIGHT_ANGLE[0]), -angle.high)
        .plus_small(-angle.low + 2.0 * RIGHT_ANGLE[1]);
    x.compare(Binary::Less, 0.0).select(supplement.rounded(), angle.rounded())
}

/// The square root of 1 - x^2, for |x| < 1.
fn other_side(x: Real<'_>) -> DoubleDouble<'_> {
    let square = DoubleDouble::product(x, x);
    let rest = DoubleDouble::ordered_sum(x.constant(1.0), -square.high).plus_small(-square.low);
    let high = rest.rounded().sqrt();
    DoubleDouble { high, low: ((-high).mul_add(high, rest.high) + rest.low) / (high + high) }
}

pub(super) fn atan(x: Real<'_>) -> Approximation<'_> {
    let slope = x.abs();
    let value = angle(DoubleDouble::exact(slope), DoubleDouble::exact(x.constant(1.0))).rounded()
        ^ (x & SIGN);
    Approximation { value, holds: slope.at_most(SIDES[1]) }
}

pub(super) fn atan2<'f>(y: Real<'f>, x: Real<'f>) -> Approximation<'f> {
    let (rise, run) = (y.abs(), x.abs());
    let value =
        mirrored(angle(DoubleDouble::exact(rise), DoubleDouble::exact(run)), x) ^ (y & SIGN);
    Approximation { value, holds: (rise + run).within(SIDES[0], SIDES[1]) }
}

pub(super) fn asin(x: Real<'_>) -> Approximation<'_> {
    let size = x.abs();
    let value = angle(DoubleDouble::exact(size), other_side(size)).rounded() ^ (x & SIGN);
    Approximation { value, holds: size.compare(Binary::Less, 1.0) }
}

pub(super) fn acos(x: Real<'_>) -> Approximation<'_> {
    let size = x.abs();
    let value = mirrored(angle(other_side(size), DoubleDouble::exact(size)), x);
    Approximation { value, holds: size.compare(Binary::Less, 1.0) }
}
