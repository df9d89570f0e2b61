//! A weighted sum of states from some time on: exponentials and a polynomial.

use num_complex::Complex64 as Complex;
use saltus_ode::{Interval, polynomial};

use crate::exponential::{DEGREE, Rate};

/// The real part of `slope` (exp(λ s) − 1)/λ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub(crate) rate: Rate,
    pub(crate) slope: Complex,
}

impl Term {
    /// |`slope`|, by the quick formula unless the square leaves the range of floats.
    #[inline]
    pub(crate) fn size(self) -> f64 {
        let square = self.slope.norm_sqr();
        if square.is_normal() { square.sqrt() } else { self.slope.re.hypot(self.slope.im) }
    }

    /// Bounds on it and on its first two derivatives, for s from 0 to `width`.
    fn bounds(self, width: f64) -> [Interval; 3] {
        let (Self { rate, slope }, [moved, later]) = (self, self.rate.follow(self.slope, width));
        let ends =
            [[Complex::ZERO, moved], [slope, later], [rate.value * slope, rate.value * later]];
        let (mut size, mut centre) =
            (self.size().max(later.norm()) / rate.speed, -(slope / rate.value).re);
        ends.map(|[first, last]| {
            let mut range = Interval::new(first.re.min(last.re), first.re.max(last.re));
            if !rate.is_real() {
                // An oscillation stays near its chord, and within its envelope.
                let sag = 0.125 * size * (rate.speed * width).powi(2);
                range = Interval::new(
                    (range.low - sag).max(centre - size).min(range.low),
                    (range.high + sag).min(centre + size).max(range.high),
                );
            }
            (size, centre) = (size * rate.speed, 0.0);
            range
        })
    }
}

/// `value`, plus the terms and the polynomial in the time s since.
#[derive(Clone, Debug, Default)]
pub(crate) struct ExponentialSum {
    pub(crate) value: f64,
    /// Those that have not died out, the fastest first.
    pub(crate) terms: Vec<Term>,
    /// It has no constant term, or is empty.
    pub(crate) polynomial: Vec<f64>,
    /// Bounds on the rounding errors of the value and of the first derivative.
    pub(crate) rounding: f64,
    pub(crate) slope_rounding: f64,
}

impl ExponentialSum {
    #[inline]
    pub(crate) fn clear(&mut self) {
        (self.value, self.rounding, self.slope_rounding) = (0.0, 0.0, 0.0);
        self.terms.clear();
        self.polynomial.clear();
    }

    /// Adds a term, to one of the same rate if there is one: those of identical units may cancel.
    #[inline]
    pub(crate) fn add(&mut self, term: Term) {
        if term.slope == Complex::ZERO {
            return;
        }
        if self.terms.last().is_none_or(|last| last.rate.speed > term.rate.speed) {
            return self.terms.push(term);
        }
        self.merge(term);
    }

    #[inline(never)]
    fn merge(&mut self, term: Term) {
        let mut at = self.terms.len();
        while at > 0 && self.terms[at - 1].rate.speed <= term.rate.speed {
            at -= 1;
            if self.terms[at].rate == term.rate {
                return self.terms[at].slope += term.slope;
            }
        }
        self.terms.insert(at, term);
    }

    #[inline]
    pub(crate) fn negate(&mut self) {
        self.value = -self.value;
        self.terms.iter_mut().for_each(|it| it.slope = -it.slope);
        self.polynomial.iter_mut().for_each(|it| *it = -*it);
    }

    /// The first derivative.
    #[inline]
    pub(crate) fn slope(&self) -> f64 {
        self.terms
            .iter()
            .fold(self.polynomial.get(1).copied().unwrap_or(0.0), |sum, it| sum + it.slope.re)
    }

    /// The time over which the [`series`](Self::series) of [`DEGREE`] is exact to rounding.
    #[inline]
    pub(crate) fn time_scale(&self) -> f64 {
        self.terms.first().map_or(f64::INFINITY, |it| 1.0 / it.rate.speed)
    }

    /// Writes the first Taylor coefficients, for s in units of `scale`.
    pub(crate) fn series(&self, scale: f64, coefficients: &mut [f64]) {
        let padded = self.polynomial.iter().copied().chain(std::iter::repeat(0.0));
        coefficients.iter_mut().zip(padded).for_each(|(to, from)| *to = from);
        polynomial::stretch(coefficients, scale);
        let Some((first, rest)) = coefficients.split_first_mut() else { return };
        *first = self.value;
        for term in &self.terms {
            let mut next = term.slope * scale;
            for (coefficient, power) in rest.iter_mut().take(DEGREE).zip(2_u8..) {
                *coefficient += next.re;
                next *= term.rate.value * (scale / f64::from(power));
            }
        }
    }

    /// Bounds on it and on its first two derivatives, for s from 0 to `width`.
    pub(crate) fn bounds(&self, width: f64) -> [Interval; 3] {
        let mut sums = [self.value, 0.0, 0.0].map(Interval::point);
        let polynomial = (!self.polynomial.is_empty()).then(|| {
            polynomial::bounds_with_derivatives(&self.polynomial, Interval::new(0.0, width))
        });
        for ranges in self.terms.iter().map(|it| it.bounds(width)).chain(polynomial) {
            for (sum, range) in sums.iter_mut().zip(ranges) {
                *sum = Interval::new(sum.low + range.low, sum.high + range.high);
            }
        }
        sums.map(|it| {
            if it.low <= it.high { it } else { Interval::new(f64::NEG_INFINITY, f64::INFINITY) }
        })
    }
}
