//! Polynomials that are nearly the best of their degree, from Taylor series by Chebyshev
//! economisation (Lanczos, *Applied Analysis*, chapter VII).

use super::formula::Real;

/// The terms of a series that are economised. The slowest, that of the arc tangent, gains 2.5 bits
/// with each, so it has 60 by then.
const SERIES_TERMS: usize = 24;

pub(super) fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

/// 1 for an even number, and -1 for an odd one.
pub(super) fn alternating(n: usize) -> f64 {
    if n.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The value at `x` of a polynomial with so many `terms` that is close to a power series within
/// `interval`, by Horner's rule.
pub(super) fn series<'f>(
    x: Real<'f>,
    coefficient: impl Fn(usize) -> f64,
    interval: [f64; 2],
    terms: usize,
) -> Real<'f> {
    let coefficients = economised(std::array::from_fn(coefficient), interval, terms);
    let highest = x.constant(coefficients[terms - 1]);
    coefficients[..terms - 1].iter().rev().fold(highest, |sum, &next| sum.mul_add(x, next))
}

/// Takes away the multiple of a Chebyshev polynomial that cancels the highest term, until only
/// `terms` are left.
fn economised(
    mut series: [f64; SERIES_TERMS],
    [low, high]: [f64; 2],
    terms: usize,
) -> [f64; SERIES_TERMS] {
    // The monic ones of the interval: T(n + 1) = (x - middle) T(n) - (radius/2)^2 T(n - 1), where
    // the last term counts twice for n = 1.
    let (middle, quarter) = (0.5 * (low + high), 0.25 * (high - low));
    let mut chebyshev = [[0.0; SERIES_TERMS]; SERIES_TERMS];
    chebyshev[0][0] = 1.0;
    chebyshev[1][..2].copy_from_slice(&[-middle, 1.0]);
    for n in 1..SERIES_TERMS - 1 {
        let weight = quarter * quarter * if n == 1 { 2.0 } else { 1.0 };
        chebyshev[n + 1] = std::array::from_fn(|k| {
            let raised = if k > 0 { chebyshev[n][k - 1] } else { 0.0 };
            raised - middle * chebyshev[n][k] - weight * chebyshev[n - 1][k]
        });
    }
    // The changes are summed apart, so that each coefficient is rounded once.
    let mut changes = [0.0; SERIES_TERMS];
    for n in (terms..SERIES_TERMS).rev() {
        let highest = series[n] + changes[n];
        changes.iter_mut().zip(chebyshev[n]).for_each(|(change, it)| *change -= highest * it);
    }
    series.iter_mut().zip(changes).for_each(|(coefficient, change)| *coefficient += change);
    series
}
