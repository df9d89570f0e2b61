//! Gaussian elimination on a large full matrix, a panel at a time (Golub and Van Loan, *Matrix
//! Computations*, section 3.2).
//!
//! Each later column takes all the steps of a panel while it is in the cache, and threads share those
//! columns. Every entry sees the operations of plain elimination in their order, so the bits are the same.

use super::Singular;
use super::elimination::{eliminate, pivot};
use crate::processor::{in_parallel, shares, vectorised};

/// The columns of a panel. So many of a thousand rows take a quarter of an L2 cache of 1 MB.
pub(super) const PANEL: usize = 32;

/// The later columns that take each step in turn, so that none reads what it has only just stored.
const TILE: usize = 4;

/// Factors a matrix that is stored by columns, and writes the swap of each step.
pub(super) fn factor(matrix: &mut [f64], swaps: &mut [usize]) -> Result<(), Singular> {
    let n = swaps.len();
    for (first, swaps) in (0..).step_by(PANEL).zip(swaps.chunks_mut(PANEL)) {
        let (panel, later) = matrix[first * n..].split_at_mut(swaps.len() * n);
        for (done, k) in (first..first + swaps.len()).enumerate() {
            let (before, column) = panel[..(done + 1) * n].split_at_mut(done * n);
            update(before, first, swaps, column, n);
            swaps[done] = pivot(&mut column[k..]).ok_or(Singular { column: k })?;
        }
        let count = later.len() / n;
        let share = count.div_ceil(shares(PANEL * count * (n - first))).max(1);
        in_parallel(later.chunks_mut(share * n), |columns| {
            columns.chunks_mut(TILE * n).for_each(|tile| update(panel, first, swaps, tile, n));
        });
    }
    Ok(())
}

/// Applies the steps of `panel`, which begins at the `first` column, to other `columns` of `n` rows.
fn update(panel: &[f64], first: usize, swaps: &[usize], columns: &mut [f64], n: usize) {
    vectorised(
        #[inline(always)]
        || {
            for (k, (own, &swap)) in (first..).zip(panel.chunks(n).zip(swaps)) {
                for column in columns.chunks_mut(n) {
                    eliminate(&own[k..], swap, &mut column[k..]);
                }
            }
        },
    );
}
