//! The range of a polynomial over an interval.

use super::power_basis::Coefficients;
use super::{Bernstein, evaluate, roots, trimmed};
use crate::Interval;

/// The least and greatest values over a finite interval.
///
/// They are exact to rounding up to degree 3. Above, they are the hull of the Bernstein
/// coefficients, whose excess falls with the square of the interval's width.
pub fn bounds(coefficients: &[f64], over: Interval) -> Interval {
    let coefficients = trimmed(coefficients);
    if coefficients.len() > 4 {
        return Bernstein::new(coefficients, over.low, over.high).hull();
    }
    let mut range = Interval::point(evaluate(coefficients, over.low));
    range.include(evaluate(coefficients, over.high));
    for s in roots::turning_points(coefficients) {
        if over.low < s && s < over.high {
            range.include(evaluate(coefficients, s));
        }
    }
    range
}

/// The [`bounds`] of the polynomial and of its first and second derivatives.
pub fn bounds_with_derivatives(coefficients: &[f64], over: Interval) -> [Interval; 3] {
    let mut derivative = Coefficients::from_slice(coefficients);
    [(); 3].map(|()| {
        let range = bounds(&derivative, over);
        for k in 1..derivative.len() {
            derivative[k - 1] = k as f64 * derivative[k];
        }
        derivative.pop();
        range
    })
}
