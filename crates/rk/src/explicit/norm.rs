//! The maximum norm of a step's errors, each in units of its state's tolerance.

use std::array::from_fn;
use std::ops::Range;

use saltus_numerics::greater;
use saltus_numerics::processor::{in_parallel, shares, vectorised};

/// Below this many states, the choice of vectors costs more than it saves.
const LEAST_WIDE: usize = 16;

/// One over the tolerance of a state. It is NaN if the state is infinite.
#[inline(always)]
pub(super) fn weight(start: f64, end: f64, atol: f64, rtol: f64) -> f64 {
    let size = greater(start.abs(), end.abs());
    1.0 / (atol + rtol * size) + 0.0 * size
}

/// The greatest magnitude of each of the `ratios` that are made of one number from each of `rows`.
/// It is not finite if any is not.
#[inline(always)]
pub(super) fn greatest<const ROWS: usize, const NORMS: usize>(
    rows: [&[f64]; ROWS],
    ratios: impl Fn([f64; ROWS]) -> [f64; NORMS] + Sync,
) -> [f64; NORMS] {
    let states = rows[0].len();
    if states < LEAST_WIDE {
        return greatest_bits(rows, 0..states, &ratios).map(f64::from_bits);
    }
    let within = |range| {
        vectorised(
            #[inline(always)]
            || greatest_bits(rows, range, &ratios),
        )
    };
    // The pieces are those of the sums of stages, the shortest of which has three rows.
    let pieces = shares(3 * states);
    if pieces == 1 {
        return within(0..states).map(f64::from_bits);
    }
    let mut results = vec![[0; NORMS]; pieces];
    in_parallel(results.iter_mut().enumerate(), |(piece, result)| {
        *result = within(states * piece / pieces..states * (piece + 1) / pieces);
    });
    from_fn(|norm| f64::from_bits(results.iter().fold(0, |most, it| most.max(it[norm]))))
}

/// The bits of magnitudes are in the same order as the magnitudes, with NaN on top. Their maximum
/// does not depend on the order in which it is taken, so the loop is vectorised.
#[inline(always)]
fn greatest_bits<const ROWS: usize, const NORMS: usize>(
    mut rows: [&[f64]; ROWS],
    states: Range<usize>,
    ratios: &impl Fn([f64; ROWS]) -> [f64; NORMS],
) -> [u64; NORMS] {
    for row in &mut rows {
        *row = &row[states.start..][..states.len()];
    }
    let mut greatest = [0; NORMS];
    for state in 0..states.len() {
        let mut numbers = [0.0; ROWS];
        for (number, row) in numbers.iter_mut().zip(&rows) {
            *number = row[state];
        }
        for (greatest, ratio) in greatest.iter_mut().zip(ratios(numbers)) {
            *greatest = ratio.abs().to_bits().max(*greatest);
        }
    }
    greatest
}
