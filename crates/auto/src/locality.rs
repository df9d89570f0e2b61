//! How far a change in one state reaches.

use std::ops::Range;

use saltus_ode::Structure;

/// The number of derivatives, guards and terms that read a state, on average.
pub(crate) fn mean_readers(structure: &Structure) -> f64 {
    let n = structure.derivatives.rows();
    let width = |&signal: &u32| {
        (signal as usize).checked_sub(n).map_or(1, |sum| terms_of(structure, sum).len())
    };
    let lists = [&structure.derivatives, &structure.guards, &structure.terms];
    let reads: usize = lists
        .iter()
        .flat_map(|list| (0..list.rows()).flat_map(|row| list.row(row)))
        .map(width)
        .sum();
    reads as f64 / n as f64
}

/// Whether no state acts on itself by way of others. The Jacobian is then triangular, so that all
/// stiffness is on its diagonal, where LIQSS sees it.
pub(crate) fn is_one_way(structure: &Structure) -> bool {
    let n = structure.derivatives.rows();
    let reads = |signal: usize| -> Vec<u32> {
        let Some(sum) = signal.checked_sub(n) else {
            return structure
                .derivatives
                .row(signal)
                .iter()
                .copied()
                .filter(|&read| read as usize != signal)
                .collect();
        };
        terms_of(structure, sum)
            .flat_map(|term| structure.terms.row(term as usize))
            .copied()
            .collect()
    };
    // Kahn's topological sort removes every signal but those on a loop or ahead of one.
    let mut readers = vec![0_u32; n + structure.sum_ends.len()];
    for read in (0..readers.len()).flat_map(reads) {
        readers[read as usize] += 1;
    }
    let mut unread: Vec<_> = (0..readers.len()).filter(|&signal| readers[signal] == 0).collect();
    while let Some(signal) = unread.pop() {
        for read in reads(signal) {
            readers[read as usize] -= 1;
            unread.extend((readers[read as usize] == 0).then_some(read as usize));
        }
    }
    readers.iter().all(|&count| count == 0)
}

fn terms_of(structure: &Structure, sum: usize) -> Range<u32> {
    sum.checked_sub(1).map_or(0, |before| structure.sum_ends[before])..structure.sum_ends[sum]
}
