//! Weighted sums of rows. A long one waits for memory and not for arithmetic, so it takes one pass.

use std::sync::atomic::{AtomicBool, Ordering};

use saltus_numerics::processor::{in_parallel, shares, vectorised};
use smallvec::SmallVec;

use crate::faults;

/// The numbers in a cache line.
pub(super) const LINE: usize = 8;

/// The states that are summed at a time: as many as the registers of SSE2 hold.
const TILE: usize = 32;

/// The length of the rows of so many states: whole tiles, unless they are too few for a vector.
#[inline]
pub(super) fn width(states: usize) -> usize {
    if states < LINE { states } else { states.next_multiple_of(TILE) }
}

/// A pass is shared out if the shortest sum is, so that each thread keeps its part of all rows.
fn piece_length(states: usize) -> usize {
    states.div_ceil(shares(3 * states)).next_multiple_of(TILE)
}

/// Writes the sum of the rows of `terms`, each times its weight, and then adds `start`.
#[inline]
pub(super) fn write<'a>(
    target: &mut [f64],
    start: Option<&[f64]>,
    terms: impl Iterator<Item = (f64, &'a [f64])>,
) {
    let mut list = SmallVec::<[_; 16]>::new();
    terms.for_each(|term| list.push(term));
    write_list(target, start, &list);
}

fn write_list(target: &mut [f64], start: Option<&[f64]>, terms: &[(f64, &[f64])]) {
    if target.len() < LINE {
        return write_tiles::<1>(0, target, start, terms);
    }
    let write = |first, piece: &mut [f64]| {
        vectorised(
            #[inline(always)]
            || write_tiles::<TILE>(first, piece, start, terms),
        );
    };
    let length = piece_length(target.len());
    if length == target.len() {
        return write(0, target);
    }
    in_parallel(target.chunks_mut(length).enumerate(), |(number, piece)| {
        write(number * length / TILE, piece);
    });
}

/// Writes the tiles from `first` on. It goes backwards, since the derivatives are computed forwards,
/// and so each pass begins with what the last has left in the cache.
#[inline(always)]
fn write_tiles<const T: usize>(
    first: usize,
    target: &mut [f64],
    start: Option<&[f64]>,
    terms: &[(f64, &[f64])],
) {
    for (tile, target) in target.as_chunks_mut::<T>().0.iter_mut().enumerate().rev() {
        let mut sum = [-0.0; T];
        for (weight, row) in terms {
            let row = &row.as_chunks::<T>().0[first + tile];
            for lane in 0..T {
                sum[lane] += weight * row[lane];
            }
        }
        if let Some(start) = start {
            let start = &start.as_chunks::<T>().0[first + tile];
            for lane in 0..T {
                sum[lane] += start[lane];
            }
        }
        *target = sum;
    }
}

pub(super) fn all_finite(row: &[f64]) -> bool {
    if row.len() < LINE {
        return faults::all_finite(row);
    }
    let is_finite = AtomicBool::new(true);
    in_parallel(row.chunks(piece_length(row.len())), |piece| {
        let overflows = vectorised(
            #[inline(always)]
            || {
                let mut bits = 0;
                for &value in piece {
                    bits |= faults::overflow(value);
                }
                bits
            },
        );
        if overflows >> 63 != 0 {
            is_finite.store(false, Ordering::Relaxed);
        }
    });
    is_finite.into_inner()
}
