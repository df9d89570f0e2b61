//! Gaussian elimination with partial pivoting, on a band about the diagonal.

use std::array::from_fn;
use std::sync::Arc;

use saltus_archive::persist;

use super::elimination::{eliminate, pivot, substitute};
use super::{Band, Pattern, Singular};

#[derive(Clone, Debug)]
pub(super) struct Banded {
    band: Arc<Band>,
    /// For each column, the rows from `lower + upper` above the diagonal to `lower` below it.
    /// Swapping rows widens U by `lower`.
    factors: Vec<f64>,
    /// How far below each row is the one that it was swapped with.
    swaps: Vec<u32>,
    /// How far above the diagonal U has come to reach.
    reach: usize,
    /// The right-hand side in the order of the band.
    ordered: Vec<f64>,
}

persist!(Banded { keep: factors, swaps, reach, ordered; skip: band; });

impl Banded {
    pub(super) fn new(band: Band) -> Self {
        let (n, height) = (band.size, 2 * band.lower + band.upper + 1);
        Self {
            factors: vec![0.0; n * height],
            swaps: vec![0; n],
            reach: 0,
            ordered: vec![0.0; if band.places.is_some() { n } else { 0 }],
            band: Arc::new(band),
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.factors.len()
    }

    pub(super) fn factor(
        &mut self,
        pattern: &Pattern,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<(), Singular> {
        let band = &*self.band;
        let Band { size: n, lower, upper, .. } = *band;
        let (diagonal, height) = (lower + upper, 2 * lower + upper + 1);
        self.factors.fill(0.0);
        for j in 0..n {
            let place = band.column_place(j);
            let column = &mut self.factors[place * height..][..height];
            for (entry, i) in pattern.column_entries(j) {
                column[diagonal + band.row_place(i) - place] = value(entry, i, j);
            }
        }
        self.reach = upper;
        let is_tridiagonal = (lower, upper) == (1, 1);
        let done =
            if is_tridiagonal { factor_tridiagonal(self.factors.as_chunks_mut().0) } else { 0 };
        self.swaps[..done].fill(0);
        for k in done..n {
            let (column, later) = self.factors[k * height..].split_at_mut(height);
            let column = &mut column[diagonal..];
            let Some(swap) = pivot(column) else {
                let column = (0..n).find(|&j| band.column_place(j) == k).unwrap_or(k);
                return Err(Singular { column });
            };
            self.swaps[k] = swap as u32;
            self.reach = self.reach.max(upper + swap);
            for right in 1..=self.reach.min(n - 1 - k) {
                eliminate(
                    column,
                    swap,
                    &mut later[(right - 1) * height + diagonal - right..][..=lower],
                );
            }
        }
        Ok(())
    }

    pub(super) fn solve(&mut self, b: &mut [f64]) {
        let mut ordered = std::mem::take(&mut self.ordered);
        if let Some(places) = &self.band.places {
            for (&place, value) in places.rows.iter().zip(&*b) {
                ordered[place as usize] = *value;
            }
            self.solve_in_order(&mut ordered);
            for (&place, value) in places.columns.iter().zip(b) {
                *value = ordered[place as usize];
            }
        } else {
            self.solve_in_order(b);
        }
        self.ordered = ordered;
    }

    fn solve_in_order(&self, b: &mut [f64]) {
        let Band { lower, upper, .. } = *self.band;
        // With no swaps, U reaches no further than the matrix does.
        match (lower, upper, self.reach) {
            (1, 1, 1) => return solve_tridiagonal(self.factors.as_chunks().0, b),
            (2, 2, 2) => return solve_narrow::<2, 7>(self.factors.as_chunks().0, b),
            (3, 3, 3) => return solve_narrow::<3, 10>(self.factors.as_chunks().0, b),
            (4, 4, 4) => return solve_narrow::<4, 13>(self.factors.as_chunks().0, b),
            _ => {}
        }
        let diagonal = lower + upper;
        let columns = self.factors.chunks_exact(diagonal + lower + 1).enumerate();
        for ((k, column), &swap) in columns.clone().zip(&self.swaps) {
            eliminate(&column[diagonal..], swap as usize, &mut b[k..]);
        }
        for (k, column) in columns.rev() {
            let above = self.reach.min(k);
            substitute(&column[diagonal - above..=diagonal], &mut b[k - above..=k]);
        }
    }
}

/// The same elimination for the commonest band, as far as it needs no swap. Returns how far that is.
fn factor_tridiagonal(columns: &mut [[f64; 4]]) -> usize {
    let mut multiplier = 0.0;
    for (k, [_, above, diagonal, below]) in columns.iter_mut().enumerate() {
        *diagonal -= multiplier * *above;
        if !(diagonal.is_normal() && diagonal.abs() >= below.abs()) {
            return k;
        }
        *diagonal = 1.0 / *diagonal;
        *below *= *diagonal;
        multiplier = *below;
    }
    columns.len()
}

/// The same solution for `W` diagonals on each side and no swaps. The rows that a column updates
/// stay in registers.
fn solve_narrow<const W: usize, const HEIGHT: usize>(columns: &[[f64; HEIGHT]], b: &mut [f64]) {
    let flushed = |value: f64| if value.abs() < f64::MIN_POSITIVE { 0.0 } else { value };
    let at = |b: &[f64], row: usize| b.get(row).copied().unwrap_or(0.0);
    let next =
        |rows: [f64; W], i: usize, entering: f64| rows.get(i + 1).copied().unwrap_or(entering);
    let mut rows: [f64; W] = from_fn(|i| at(b, i));
    for (k, column) in columns.iter().enumerate() {
        let (top, entering) = (flushed(rows[0]), at(b, k + W));
        b[k] = rows[0];
        rows = from_fn(|i| next(rows, i, entering) - column[2 * W + 1 + i] * top);
    }
    rows = from_fn(|i| at(b, b.len().wrapping_sub(1 + i)));
    for (k, column) in columns.iter().enumerate().rev() {
        b[k] = rows[0] * column[2 * W];
        let (solved, entering) = (flushed(b[k]), at(b, k.wrapping_sub(W)));
        rows = from_fn(|i| next(rows, i, entering) - column[2 * W - 1 - i] * solved);
    }
}

/// The same solution for the commonest band with no swaps, each row handed to the next in a register.
fn solve_tridiagonal(columns: &[[f64; 4]], b: &mut [f64]) {
    let mut carried = 0.0;
    for ([_, _, _, multiplier], b) in columns.iter().zip(&mut *b) {
        *b -= carried;
        carried = carry(*multiplier, *b);
    }
    carried = 0.0;
    for ([_, above, reciprocal, _], b) in columns.iter().zip(b).rev() {
        let rest = *b - carried;
        *b = rest * reciprocal;
        carried = carry(above * reciprocal, rest);
    }
}

/// `factor * value`, or 0 where it would start a run of slow subnormal numbers.
#[inline]
fn carry(factor: f64, value: f64) -> f64 {
    if value.abs() < 1e-290 {
        // Keeps this a branch. A selection would lengthen the chain that every row waits on.
        std::hint::cold_path();
        return 0.0;
    }
    factor * value
}
