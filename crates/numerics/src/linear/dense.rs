//! Gaussian elimination with partial pivoting, on a full matrix.

use saltus_archive::persist;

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
        let n = self.swaps.len();
        for (k, &swap) in self.swaps.iter().enumerate() {
            eliminate(&self.factors[k * n..][k..n], swap, &mut b[k..]);
        }
        for k in (0..n).rev() {
            substitute(&self.factors[k * n..][..=k], &mut b[..=k]);
        }
    }
}

/// Turns a column, from its diagonal down, into the pivot's reciprocal and the multipliers.
/// Returns how far down the pivot was, unless there is none.
#[inline]
pub(super) fn pivot(column: &mut [f64]) -> Option<usize> {
    let larger =
        |best: usize, i: usize| if column[i].abs() > column[best].abs() { i } else { best };
    let swap = (1..column.len()).fold(0, larger);
    column.swap(0, swap);
    let reciprocal = 1.0 / column[0];
    column[0] = reciprocal;
    column[1..].iter_mut().for_each(|entry| *entry *= reciprocal);
    reciprocal.is_finite().then_some(swap)
}

/// Does to `other` the swap and the elimination that [`pivot`] found for `column`.
#[inline]
pub(super) fn eliminate(column: &[f64], swap: usize, other: &mut [f64]) {
    if swap != 0 {
        other.swap(0, swap);
    }
    let top = other[0];
    // Besides work, this spares the slow subnormal numbers in which a far field would die away.
    if top.abs() < f64::MIN_POSITIVE {
        return;
    }
    other[1..]
        .iter_mut()
        .zip(&column[1..])
        .for_each(|(entry, multiplier)| *entry -= multiplier * top);
}

/// Solves for the last of `b` with a column of U down to its diagonal, and takes it out of the rest.
#[inline]
pub(super) fn substitute(column: &[f64], b: &mut [f64]) {
    let (Some((reciprocal, column)), Some((last, rest))) =
        (column.split_last(), b.split_last_mut())
    else {
        return;
    };
    *last *= reciprocal;
    let solved = *last;
    if solved.abs() < f64::MIN_POSITIVE {
        return;
    }
    rest.iter_mut().zip(column).for_each(|(entry, above)| *entry -= above * solved);
}
