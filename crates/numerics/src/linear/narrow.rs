//! Bands with a few diagonals on each side, as far as their elimination needs no swap.
//!
//! Each row waits for the one before it, so the time is that of the chain of operations between two.
//! The rows that a column updates stay in registers, and the chain is one product and one difference.
//! The columns are those of [`Banded`](super::banded::Banded), of the `HEIGHT` 3 `W` + 1.

use std::array::from_fn;
use std::iter::zip;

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

/// Solves with factors that have no swap. `rows` and `columns` have the index in `b` of each place in
/// the band, and `between` has room for a vector, which is longer than `W`.
#[inline(always)]
pub(super) fn solve<const W: usize, const HEIGHT: usize>(
    factors: &[f64],
    [rows, columns]: [impl DoubleEndedIterator<Item = usize> + ExactSizeIterator; 2],
    b: &mut [f64],
    between: &mut [f64],
) {
    let factors = factors.as_chunks::<HEIGHT>().0;
    let shifted =
        |next: [f64; W], i: usize, entering: f64| next.get(i + 1).copied().unwrap_or(entering);
    let mut given = rows.map(|row| b[row]);
    let mut next: [f64; W] = from_fn(|_| given.next().unwrap_or(0.0));
    let mut forward = |entries: &[f64; HEIGHT], value: &mut f64, entering: f64| {
        let top = flushed(next[0]);
        *value = next[0];
        next = from_fn(|i| shifted(next, i, entering) - entries[2 * W + 1 + i] * top);
    };
    let last = factors.len() - W;
    for ((entries, value), entering) in zip(zip(factors, &mut *between), given) {
        forward(entries, value, entering);
    }
    zip(&factors[last..], &mut between[last..])
        .for_each(|(entries, value)| forward(entries, value, 0.0));

    next = from_fn(|i| between[between.len() - 1 - i]);
    let mut backward = |entries: &[f64; HEIGHT], column: usize, entering: f64| {
        let (rest, reciprocal) = (flushed(next[0]), entries[2 * W]);
        b[column] = next[0] * reciprocal;
        next = from_fn(|i| shifted(next, i, entering) - entries[2 * W - 1 - i] * reciprocal * rest);
    };
    let mut columns = columns.rev();
    for (entries, &entering) in zip(&factors[W..], &between[..last]).rev() {
        backward(entries, columns.next().unwrap_or(0), entering);
    }
    zip(factors[..W].iter().rev(), columns)
        .for_each(|(entries, column)| backward(entries, column, 0.0));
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
