//! Gaussian elimination with partial pivoting, on a full matrix.

use saltus_archive::persist;

use super::elimination::{eliminate, pivot, substitute};
use super::panels::{self, PANEL};
use super::{Pattern, Singular};

#[derive(Clone, Debug)]
pub(super) struct Dense {
    /// L and U column by column, with the reciprocals of the pivots on the diagonal.
    factors: Vec<f64>,
    /// How far below each row is the one that it was swapped with.
    swaps: Vec<usize>,
}

persist!(Dense { keep: factors, swaps; });

impl Dense {
    pub(super) fn new(n: usize) -> Self {
        Self { factors: vec![0.0; n * n], swaps: vec![0; n] }
    }

    pub(super) fn entries(&self) -> usize {
        self.factors.len()
    }

    pub(super) fn factor(
        &mut self,
        pattern: &Pattern,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<(), Singular> {
        let n = self.swaps.len();
        if pattern.entries() < n * n {
            self.factors.fill(0.0);
        }
        for j in 0..n {
            for (entry, i) in pattern.column_entries(j) {
                self.factors[j * n + i] = value(entry, i, j);
            }
        }
        if n > PANEL {
            return panels::factor(&mut self.factors, &mut self.swaps);
        }
        for k in 0..n {
            let (column, later) = self.factors[k * n..].split_at_mut(n);
            let swap = pivot(&mut column[k..]).ok_or(Singular { column: k })?;
            self.swaps[k] = swap;
            for other in later.chunks_exact_mut(n) {
                eliminate(&column[k..], swap, &mut other[k..]);
            }
        }
        Ok(())
    }

    pub(super) fn solve(&self, b: &mut [f64]) {
        // Most algebraic loops are this small, and to set up a loop would take longer than its sums.
        match self.swaps.len() {
            1 => self.solve_sized(1, b),
            2 => self.solve_sized(2, b),
            3 => self.solve_sized(3, b),
            4 => self.solve_sized(4, b),
            5 => self.solve_sized(5, b),
            6 => self.solve_sized(6, b),
            n => self.solve_sized(n, b),
        }
    }

    #[inline(always)]
    fn solve_sized(&self, n: usize, b: &mut [f64]) {
        let (factors, swaps, b) = (&self.factors[..n * n], &self.swaps[..n], &mut b[..n]);
        for k in 0..n {
            eliminate(&factors[k * n..][k..n], swaps[k], &mut b[k..]);
        }
        for k in (0..n).rev() {
            substitute(&factors[k * n..][..k + 1], &mut b[..k + 1]);
        }
    }
}
