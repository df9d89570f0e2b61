//! Which entries of a Jacobian can be other than zero.

use std::ops::Range;

use crate::{Adjacency, Structure};
use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::linear::Pattern;

/// The most numbers that a Jacobian or its factors may hold, which is 1 GiB of them.
const MOST_ENTRIES: usize = 1 << 27;

/// The pattern of a Jacobian about which nothing is known.
pub(super) fn full(n: usize) -> Outcome<Pattern> {
    check_size(n, n.saturating_mul(n))?;
    let mut rows = Adjacency::default();
    for _ in 0..n {
        rows.push(0..n as u32);
    }
    Ok(Pattern::from_rows(rows))
}

/// A bound on the entries of the pattern [`of`] a structure, found without making it.
pub(super) fn most_entries(structure: &Structure) -> usize {
    let n = structure.derivatives.rows();
    let width = |signals: &[u32], sums: &[usize]| {
        let states = |&signal: &u32| (signal as usize).checked_sub(n).map_or(1, |sum| sums[sum]);
        signals.iter().map(states).sum::<usize>().min(n)
    };
    let mut sums = Vec::new();
    for terms in terms_of_sums(structure) {
        sums.push(terms.map(|term| width(structure.terms.row(term), &sums)).sum::<usize>().min(n));
    }
    (0..n).map(|row| 1 + width(structure.derivatives.row(row), &sums)).sum()
}

/// The pattern with its diagonal. A derivative that reads a sum reads the states of all its terms.
pub(super) fn of(structure: &Structure) -> Outcome<Pattern> {
    let n = structure.derivatives.rows();
    check_size(n, most_entries(structure))?;
    let (mut sums, mut states) = (Adjacency::default(), Vec::new());
    for terms in terms_of_sums(structure) {
        for term in terms {
            add_states(&mut states, structure.terms.row(term), n, &sums);
        }
        sums.push(states.drain(..));
    }
    let mut rows = Adjacency::default();
    for row in 0..n {
        add_states(&mut states, structure.derivatives.row(row), n, &sums);
        rows.push(states.drain(..).chain([row as u32]));
    }
    Ok(Pattern::from_rows(rows))
}

fn terms_of_sums(structure: &Structure) -> impl Iterator<Item = Range<usize>> {
    structure
        .sum_ends
        .iter()
        .scan(0, |start, &end| Some(std::mem::replace(start, end as usize)..end as usize))
}

/// Adds the states that are among `signals`, or in a sum that is.
fn add_states(states: &mut Vec<u32>, signals: &[u32], n: usize, sums: &Adjacency) {
    for &signal in signals {
        match (signal as usize).checked_sub(n) {
            Some(sum) => states.extend(sums.row(sum)),
            None => states.push(signal),
        }
    }
    // Terms that each read the same long sum would otherwise pile up copies of it.
    if states.len() > 4 * n {
        states.sort_unstable();
        states.dedup();
    }
}

/// Refuses a matrix of `n` rows that would hold too many numbers.
pub(super) fn check_size(n: usize, entries: usize) -> Outcome {
    if entries <= MOST_ENTRIES {
        return Ok(());
    }
    let message = format!(
        "an implicit method would need a matrix of {entries} numbers for these {n} states, and \
         the limit is {MOST_ENTRIES}: use an explicit method, or make each derivative read fewer states"
    );
    Err(Fault::new(FaultKind::Setup, message))
}

#[test]
fn a_matrix_past_the_limit_is_refused() {
    assert!(full(100_000).is_err());
}
