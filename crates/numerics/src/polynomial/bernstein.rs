//! The Bernstein form, whose coefficients enclose a polynomial and count its sign changes.

use super::power_basis::{Coefficients, shift, stretch};
use crate::Interval;

/// A polynomial over an interval, in the Bernstein basis.
#[derive(Clone, Debug)]
pub struct Bernstein(Coefficients);

impl Bernstein {
    /// The form of a polynomial between `low` and `high`.
    pub fn new(coefficients: &[f64], low: f64, high: f64) -> Self {
        let mut form = Coefficients::from_slice(coefficients);
        let b = form.as_mut_slice();
        shift(b, low);
        stretch(b, high - low);
        let degree = b.len().saturating_sub(1);
        let mut inverse_binomial = 1.0;
        for (k, c) in b.iter_mut().enumerate().skip(1) {
            inverse_binomial *= k as f64 / (degree + 1 - k) as f64;
            *c *= inverse_binomial;
        }
        for first in 1..=degree {
            for k in (first..=degree).rev() {
                b[k] += b[k - 1];
            }
        }
        Self(form)
    }

    /// An interval that holds every value.
    pub fn hull(&self) -> Interval {
        let mut hull = Interval::point(self.0.first().copied().unwrap_or(0.0));
        self.0.iter().for_each(|&b| hull.include(b));
        hull
    }

    /// Whether the polynomial is sure to only rise or only fall.
    pub fn is_monotone(&self) -> bool {
        self.0.is_sorted() || self.0.iter().rev().is_sorted()
    }

    /// Whether the polynomial, once it has turned negative, is sure to stay so, and by enough that
    /// rounding at the end cannot hide it.
    ///
    /// The start is taken not to be negative, whatever rounding has made of it.
    pub fn crosses_at_most_once(&self) -> bool {
        let last = self.0.last().copied().unwrap_or(0.0);
        self.0.iter().skip(1).skip_while(|&&b| b >= 0.0).all(|&b| b < 0.0 && last <= 0.5 * b)
    }
}
