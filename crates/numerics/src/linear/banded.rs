//! Gaussian elimination with partial pivoting, on a band about the diagonal.

use std::sync::Arc;

use saltus_archive::persist;

use super::elimination::{eliminate, pivot, substitute};
use super::{Band, Pattern, Singular, narrow};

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
            ordered: vec![0.0; n],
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
        if let Some(places) = &band.places {
            for (j, &place) in places.columns.iter().enumerate() {
                let column = &mut self.factors[place as usize * height..][..height];
                for (entry, i) in pattern.column_entries(j) {
                    column[diagonal + places.rows[i] as usize - place as usize] =
                        value(entry, i, j);
                }
            }
        } else {
            for (j, column) in self.factors.chunks_exact_mut(height).enumerate() {
                for (entry, i) in pattern.column_entries(j) {
                    column[diagonal + i - j] = value(entry, i, j);
                }
            }
        }
        self.reach = upper;
        let done = match (lower, upper) {
            (1, 1) => narrow::factor::<1, 4>(&mut self.factors),
            (2, 2) => narrow::factor::<2, 7>(&mut self.factors),
            (3, 3) => narrow::factor::<3, 10>(&mut self.factors),
            (4, 4) => narrow::factor::<4, 13>(&mut self.factors),
            _ => 0,
        };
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
        // With no swaps, U reaches no further than the matrix does.
        match (self.band.lower, self.band.upper, self.reach) {
            (1, 1, 1) => return self.solve_narrow::<1, 4>(b),
            (2, 2, 2) => return self.solve_narrow::<2, 7>(b),
            (3, 3, 3) => return self.solve_narrow::<3, 10>(b),
            (4, 4, 4) => return self.solve_narrow::<4, 13>(b),
            _ => {}
        }
        let mut ordered = std::mem::take(&mut self.ordered);
        if let Some(places) = &self.band.places {
            for (value, &row) in ordered.iter_mut().zip(&places.rows_in_order) {
                *value = b[row as usize];
            }
            self.solve_in_order(&mut ordered);
            for (value, &column) in ordered.iter().zip(&places.columns_in_order) {
                b[column as usize] = *value;
            }
        } else {
            self.solve_in_order(b);
        }
        self.ordered = ordered;
    }

    fn solve_narrow<const W: usize, const HEIGHT: usize>(&mut self, b: &mut [f64]) {
        let Self { band, factors, ordered, .. } = self;
        match &band.places {
            Some(places) => {
                let orders = [&places.rows_in_order, &places.columns_in_order];
                narrow::solve::<W, HEIGHT>(
                    factors,
                    orders.map(|it| it.iter().map(|&k| k as usize)),
                    b,
                    ordered,
                );
            }
            None => narrow::solve::<W, HEIGHT>(factors, [0..b.len(), 0..b.len()], b, ordered),
        }
    }

    fn solve_in_order(&self, b: &mut [f64]) {
        let Band { lower, upper, .. } = *self.band;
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
