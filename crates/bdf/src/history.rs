//! The past of the solution, as backward differences on an even grid.
//!
//! They are the coefficients of the polynomial through the last points, in Newton's backward basis
//! `s (s + 1) ... (s + j - 1) / j!`, where `s` counts steps from the latest point.

use std::array::from_fn;
use std::iter::zip;

use saltus_numerics::polynomial::{evaluate, shift};
use saltus_numerics::processor::vectorised;
use saltus_ode::persist;

use crate::vectors::add_multiple;

pub(crate) const HIGHEST_ORDER: usize = 5;

/// Shampine and Reichelt's κ for each order. It trades a little stability for longer steps.
const KAPPA: [f64; HIGHEST_ORDER + 1] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];

/// The harmonic numbers.
const GAMMA: [f64; HIGHEST_ORDER + 1] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];

/// The basis polynomials, in powers of `s`.
const BASIS: [[f64; HIGHEST_ORDER + 1]; HIGHEST_ORDER + 1] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, 0.5, 0.5, 0.0, 0.0, 0.0],
    [0.0, 2.0 / 6.0, 0.5, 1.0 / 6.0, 0.0, 0.0],
    [0.0, 0.25, 11.0 / 24.0, 0.25, 1.0 / 24.0, 0.0],
    [0.0, 0.2, 50.0 / 120.0, 35.0 / 120.0, 10.0 / 120.0, 1.0 / 120.0],
];

/// The local error of the formula of an order, over the next backward difference.
pub(crate) fn error_constant(order: usize) -> f64 {
    KAPPA[order] * GAMMA[order] + 1.0 / (order + 1) as f64
}

pub(crate) struct History {
    /// The latest state and its differences. Two more than the order are kept, for its choice.
    rows: [Vec<f64>; HIGHEST_ORDER + 3],
    pub(crate) order: usize,
    /// The spacing of the grid.
    pub(crate) h: f64,
}

persist!(History { keep: rows, order, h; });

impl History {
    pub(crate) fn new(n: usize) -> Self {
        Self { rows: from_fn(|_| vec![0.0; n]), order: 1, h: 0.0 }
    }

    pub(crate) fn difference(&self, order: usize) -> &[f64] {
        &self.rows[order]
    }

    /// Makes the past a line through `x` with this slope.
    pub(crate) fn start(&mut self, x: &[f64], slope: &[f64], h: f64) {
        self.set_state(x);
        for (difference, slope) in zip(&mut self.rows[1], slope) {
            *difference = h * slope;
        }
        (self.order, self.h) = (1, h);
    }

    pub(crate) fn set_state(&mut self, x: &[f64]) {
        self.rows[0].copy_from_slice(x);
    }

    /// Moves the grid along the same polynomial, so that it ends at `s` and has the spacing `h`.
    pub(crate) fn resample(&mut self, s: f64, h: f64) {
        let ratio = h / std::mem::replace(&mut self.h, h);
        // `weights[m][j]` is the jth difference of the mth basis polynomial, on the new grid. Taking
        // those of each power in whole steps loses no digits, however short the new step is.
        let weights = BASIS.map(|mut basis| {
            shift(&mut basis, s);
            let power = |p: usize, j: usize| ratio.powi(p as i32) * difference_of_power(p, j);
            from_fn::<f64, { HIGHEST_ORDER + 1 }, _>(|j| {
                (j..=HIGHEST_ORDER).map(|p| basis[p] * power(p, j)).sum()
            })
        });
        for j in 0..=self.order {
            let (row, higher) = self.rows[j..=self.order].split_first_mut().expect("j is in range");
            for value in row.iter_mut() {
                *value *= weights[j][j];
            }
            for (other, weights) in zip(higher, &weights[j + 1..]) {
                add_multiple(row, weights[j], other);
            }
        }
    }

    /// Writes the polynomial's value and the formula's derivative one step ahead. A correction `d`
    /// of that value adds `shift d` to that derivative, and `shift` is returned.
    #[inline(always)]
    pub(crate) fn predict(&self, x: &mut [f64], slope: &mut [f64]) -> f64 {
        let (highest, weight) = (&self.rows[self.order], GAMMA[self.order] / self.h);
        for ((x, slope), &difference) in zip(zip(&mut *x, &mut *slope), highest) {
            (*x, *slope) = (difference, weight * difference);
        }
        for j in (1..self.order).rev() {
            let weight = GAMMA[j] / self.h;
            for ((x, slope), difference) in zip(zip(&mut *x, &mut *slope), &self.rows[j]) {
                *x += difference;
                *slope += weight * difference;
            }
        }
        add_multiple(x, 1.0, &self.rows[0]);
        (1.0 - KAPPA[self.order]) * GAMMA[self.order] / self.h
    }

    /// Takes in the step that follows [`start`](Self::start), and makes the past a parabola.
    ///
    /// The formula of order 1 bends the solution too much, by a known factor. What is taken off is
    /// the estimated error, which is within the tolerance even in a stiff state.
    pub(crate) fn push_first(&mut self, correction: &[f64]) {
        let [x, first, second, ..] = &mut self.rows;
        for (i, correction) in correction.iter().enumerate() {
            second[i] = (1.0 - KAPPA[1]) * correction;
            first[i] += 0.5 * second[i];
            x[i] += first[i];
        }
        self.order = 2;
    }

    /// Takes in a later step that has ended this far from the prediction.
    pub(crate) fn push(&mut self, correction: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                let [.., next, beyond] = &mut self.rows[..self.order + 3] else { return };
                for ((next, beyond), &correction) in zip(zip(next, beyond), correction) {
                    (*next, *beyond) = (correction, correction - *next);
                }
                for j in (0..=self.order).rev() {
                    let (lower, higher) = self.rows.split_at_mut(j + 1);
                    add_multiple(&mut lower[j], 1.0, &higher[0]);
                }
            },
        );
    }

    /// Writes a state's polynomial in the fraction of the last step.
    pub(crate) fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        for (p, coefficient) in coefficients.iter_mut().enumerate() {
            *coefficient = (p..=self.order).map(|j| BASIS[j][p] * self.rows[j][state]).sum();
        }
        shift(coefficients, -1.0);
    }

    /// Writes the states at `s`.
    pub(crate) fn values(&self, s: f64, x: &mut [f64]) {
        x.fill(0.0);
        for j in (0..=self.order).rev() {
            add_multiple(x, evaluate(&BASIS[j], s), &self.rows[j]);
        }
    }
}

/// The `j`th backward difference of `s^p` at 0, in steps of 1.
fn difference_of_power(p: usize, j: usize) -> f64 {
    const TABLE: [[f64; HIGHEST_ORDER + 1]; HIGHEST_ORDER + 1] = [
        [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, -1.0, 2.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, -6.0, 6.0, 0.0, 0.0],
        [0.0, -1.0, 14.0, -36.0, 24.0, 0.0],
        [0.0, 1.0, -30.0, 150.0, -240.0, 120.0],
    ];
    TABLE[p][j]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quintic_is_predicted_resampled_and_interpolated_exactly() {
        let p = |t: f64| evaluate(&[1.0, -2.0, 3.0, 0.5, -1.0, 0.25], t);
        let mut history = History { order: 5, h: 0.5, ..History::new(1) };
        let (mut x, mut slope) = ([0.0], [0.0]);
        for k in -5..=0 {
            history.predict(&mut x, &mut slope);
            history.push(&[p(0.5 * f64::from(k)) - x[0]]);
        }
        history.resample(-0.4, 1.2);
        history.predict(&mut x, &mut slope);
        assert!(
            (x[0] - p(1.0)).abs() < 1e-10 && (slope[0] - 2.75).abs() < 1e-10,
            "{x:?} {slope:?}"
        );
        let mut dense = [0.0; 6];
        history.polynomial(0, &mut dense);
        assert!((evaluate(&dense, 0.25) - p(-1.1)).abs() < 1e-10);
    }
}
