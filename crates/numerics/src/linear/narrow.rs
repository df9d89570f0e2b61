//! Bands with a few diagonals on each side, as far as their elimination needs no swap.
//!
//! Each row waits for the one before it, so the time is that of the chain of operations between two.
//! The rows that a column updates stay in registers, and the chain is one product and one difference.
//! The columns are those of [`Banded`](super::banded::Banded), of the `HEIGHT` 3 `W` + 1.

use std::array::from_fn;

/// Eliminates columns until one needs a swap, and returns how many it has.
pub(super) fn factor<const W: usize, const HEIGHT: usize>(factors: &mut [f64]) -> usize {
    let columns = factors.as_chunks_mut::<HEIGHT>().0;
    for k in 0..columns.len() {
        let (column, later) = columns[k..].split_first_mut().expect("k is in range");
        let (pivot, below): (_, [f64; W]) = (column[2 * W], from_fn(|i| column[2 * W + 1 + i]));
        if !(pivot.is_normal() && below.iter().all(|it| it.abs() <= pivot.abs())) {
            return k;
        }
        column[2 * W] = 1.0 / pivot;
        let multipliers = below.map(|it| it * column[2 * W]);
        column[2 * W + 1..].copy_from_slice(&multipliers);
        for right in 0..W {
            let Some(other) = later.get_mut(right) else { break };
            let top = flushed(other[2 * W - 1 - right]);
            for i in 0..W {
                other[2 * W - right + i] -= multipliers[i] * top;
            }
        }
    }
    columns.len()
}

/// Solves with factors that have no swap. `row` and `column` give the index in `b` of each place in
/// the band, and `between` has room for a vector.
#[inline(always)]
pub(super) fn solve<const W: usize, const HEIGHT: usize>(
    factors: &[f64],
    (row, column): (impl Fn(usize) -> usize, impl Fn(usize) -> usize),
    b: &mut [f64],
    between: &mut [f64],
) {
    let columns = factors.as_chunks::<HEIGHT>().0;
    let (size, between) = (columns.len(), &mut between[..columns.len()]);
    let next =
        |rows: [f64; W], i: usize, entering: f64| rows.get(i + 1).copied().unwrap_or(entering);
    let given = |k: usize| if k < size { b[row(k)] } else { 0.0 };
    let mut rows: [f64; W] = from_fn(given);
    for (k, (entries, value)) in columns.iter().zip(&mut *between).enumerate() {
        let (top, entering) = (flushed(rows[0]), given(k + W));
        *value = rows[0];
        rows = from_fn(|i| next(rows, i, entering) - entries[2 * W + 1 + i] * top);
    }
    let reduced = |k: usize| between.get(k).copied().unwrap_or(0.0);
    rows = from_fn(|i| reduced(size.wrapping_sub(1 + i)));
    for (k, entries) in columns.iter().enumerate().rev() {
        let (rest, entering, reciprocal) =
            (flushed(rows[0]), reduced(k.wrapping_sub(W)), entries[2 * W]);
        b[column(k)] = rows[0] * reciprocal;
        rows = from_fn(|i| next(rows, i, entering) - entries[2 * W - 1 - i] * reciprocal * rest);
    }
}

/// `value`, or 0 where it would start a run of slow subnormal numbers.
#[inline(always)]
fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-290 {
        // Keeps this a branch. A selection would lengthen the chain.
        std::hint::cold_path();
        return 0.0;
    }
    value
}
