//! Where a polynomial first turns negative.

use super::{Bernstein, evaluate, trimmed};
use crate::floats::midway;

/// The first `s` from `low` to `high` at which the polynomial is about to be negative, to rounding.
///
/// That is `low` if it is negative there, and otherwise its first root of odd order. A root that it
/// only touches does not count. `high` may be infinite.
#[inline]
pub fn first_negative(coefficients: &[f64], low: f64, high: f64) -> Option<f64> {
    let coefficients = trimmed(coefficients);
    if evaluate(coefficients, low) < 0.0 {
        return Some(low);
    }
    let root = match *coefficients {
        [] | [_] => None,
        [c0, c1] => (c1 < 0.0).then(|| -c0 / c1),
        [c0, c1, c2] => {
            let [first, second] = quadratic_roots(c0, c1, c2);
            if c2 > 0.0 {
                (first < second && low < 0.5 * first + 0.5 * second).then_some(first)
            } else {
                // Not being negative at `low`, it has roots, unless they were lost to rounding.
                Some(if second.is_nan() { low } else { second })
            }
        }
        _ => by_pieces(coefficients, low, high),
    };
    root.map(|root| root.max(low)).filter(|&root| root <= high && root.is_finite())
}

fn by_pieces(coefficients: &[f64], mut low: f64, high: f64) -> Option<f64> {
    let high = if high.is_finite() { high } else { beyond_roots(coefficients) };
    while low < high {
        let end = piece_end(coefficients, low, high);
        if evaluate(coefficients, end) < 0.0 {
            return Some(root_between(coefficients, low, end));
        }
        low = end;
    }
    None
}

/// The end of a stretch from `low` in which the polynomial stays negative once it has turned so.
/// It lies after `low` and not after `high`. The coefficients must be trimmed.
#[inline]
pub fn piece_end(coefficients: &[f64], low: f64, high: f64) -> f64 {
    if coefficients.len() <= 4 {
        return turning_points(coefficients)
            .into_iter()
            .find(|&s| low < s)
            .map_or(high, |s| s.min(high));
    }
    let mut end = high;
    // More halvings than this would only follow coefficients that are not finite.
    for _ in 0..2100 {
        let middle = 0.5 * low + 0.5 * end;
        if middle <= low || middle >= end {
            break;
        }
        if Bernstein::new(coefficients, low, end).crosses_at_most_once() {
            break;
        }
        end = middle;
    }
    end
}

/// A number above every root, by Fujiwara's bound. The coefficients must be trimmed.
pub fn beyond_roots(coefficients: &[f64]) -> f64 {
    let Some((leading, rest)) = coefficients.split_last() else { return 0.0 };
    let reach = rest.iter().rev().zip(1..).map(|(c, power)| match (c / leading).abs() {
        ratio if power == 1 => ratio,
        ratio if power == 2 => ratio.sqrt(),
        ratio => ratio.powf(1.0 / f64::from(power)),
    });
    (4.0 * reach.fold(0.0, f64::max)).clamp(f64::MIN_POSITIVE, f64::MAX)
}

/// The root between `low` and `high`, where the polynomial is negative, by Newton's method kept
/// inside the bracket.
pub fn root_between(coefficients: &[f64], mut low: f64, mut high: f64) -> f64 {
    let mut s = low;
    let mut last_move = f64::INFINITY;
    loop {
        let (mut value, mut slope, mut size) = (0.0, 0.0, 0.0);
        for &c in coefficients.iter().rev() {
            (value, slope, size) = (value * s + c, slope * s + value, size * s.abs() + c.abs());
        }
        if value < 0.0 {
            high = s;
        } else {
            low = s;
        }
        let step = -value / slope;
        // Once the value is lost in the rounding of its terms and of `s`, steps would only wander.
        let rounding = f64::EPSILON * (size + (slope * s).abs());
        if slope < 0.0 && value.abs() <= rounding && rounding.is_finite() {
            return s;
        }
        let converges = low < s + step && s + step < high && step.abs() < 0.5 * last_move;
        let next = if converges { s + step } else { midway(low, high) };
        if next <= low || next >= high {
            return low;
        }
        last_move = (next - s).abs();
        s = next;
    }
}

/// Where the slope of a trimmed polynomial up to degree 3 is zero, in order. NaN stands for none.
#[inline]
pub(super) fn turning_points(coefficients: &[f64]) -> [f64; 2] {
    match *coefficients {
        [_, c1, c2] => [-0.5 * c1 / c2, f64::NAN],
        [_, c1, c2, c3] => quadratic_roots(c1, 2.0 * c2, 3.0 * c3),
        _ => [f64::NAN; 2],
    }
}

/// The roots in order, or NaN. `c2` is not zero.
#[inline]
fn quadratic_roots(c0: f64, c1: f64, c2: f64) -> [f64; 2] {
    let half = 0.5 * c1;
    let discriminant = half * half - c0 * c2;
    let root =
        if discriminant.is_normal() { discriminant.sqrt() } else { scaled_root(c0, half, c2) };
    // Adding terms of one sign loses no digits, and the product of the roots gives the other root.
    let q = -(half + root.copysign(half));
    if q == 0.0 {
        return [0.0; 2];
    }
    let (a, b) = (q / c2, c0 / q);
    if a < b { [a, b] } else { [b, a] }
}

/// The square root of a discriminant whose terms overflow, underflow or cancel.
#[cold]
fn scaled_root(c0: f64, half: f64, c2: f64) -> f64 {
    let size = half.abs().max(c0.abs().sqrt() * c2.abs().sqrt());
    if size == 0.0 {
        return 0.0;
    }
    // A power of two scales without rounding, so that a double root stays one.
    let scale = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE);
    let product = if c0 == 0.0 { 0.0 } else { (c0 / scale) * (c2 / scale) };
    scale * ((half / scale).powi(2) - product).sqrt()
}
