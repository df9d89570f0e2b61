//! Horner's rule, and changes of the argument.

/// Room for coefficients, on the stack for every degree that a method is likely to have.
pub(super) type Coefficients = smallvec::SmallVec<[f64; 32]>;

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

/// The coefficients up to the last that is not zero.
#[inline]
pub fn trimmed(mut coefficients: &[f64]) -> &[f64] {
    while let [rest @ .., 0.0] = coefficients {
        coefficients = rest;
    }
    coefficients
}
