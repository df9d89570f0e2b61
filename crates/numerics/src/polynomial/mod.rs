//! Polynomials as slices of coefficients, from the constant term up.
//!
//! Nothing here has an absolute tolerance, so the scale of the argument and of the values is free.
//!
//! ```
//! use saltus_numerics::polynomial::first_negative;
//!
//! // (s - 1)(s - 3) is negative between its roots.
//! assert_eq!(first_negative(&[3.0, -4.0, 1.0], 0.0, f64::INFINITY), Some(1.0));
//! assert_eq!(first_negative(&[3.0, -4.0, 1.0], 3.5, f64::INFINITY), None);
//! ```

mod bernstein;
mod roots;

pub use bernstein::Bernstein;
pub use roots::{beyond_roots, first_negative, piece_end, root_between};

use crate::Interval;

/// Room for coefficients, on the stack for every degree that a method is likely to have.
type Coefficients = smallvec::SmallVec<[f64; 32]>;

/// The value at `s`.
#[inline]
pub fn evaluate(coefficients: &[f64], s: f64) -> f64 {
    let Some((&leading, rest)) = coefficients.split_last() else { return 0.0 };
    rest.iter().rev().fold(leading, |sum, &c| sum * s + c)
}

/// Turns p(s) into p(`by` + s), which gives the Taylor coefficients about `by`.
#[inline]
pub fn shift(coefficients: &mut [f64], by: f64) {
    if by == 0.0 {
        return;
    }
    for done in 1..coefficients.len() {
        for k in (done..coefficients.len()).rev() {
            coefficients[k - 1] += by * coefficients[k];
        }
    }
}

/// Turns p(s) into p(`scale` s).
#[inline]
pub fn stretch(coefficients: &mut [f64], scale: f64) {
    let mut power = 1.0;
    for c in coefficients.iter_mut().skip(1) {
        power *= scale;
        // A power may overflow where the coefficient is zero.
        if *c != 0.0 {
            *c *= power;
        }
    }
}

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

/// The coefficients up to the last that is not zero.
#[inline]
pub fn trimmed(mut coefficients: &[f64]) -> &[f64] {
    while let [rest @ .., 0.0] = coefficients {
        coefficients = rest;
    }
    coefficients
}
