//! Whether a system is one for the quantized methods.
//!
//! They pay only for the states that move and for what an event touches. Every other method pays
//! for the whole system at each step and at each event.

use saltus_ode::{Structure, System, Tolerance};
use saltus_qss::Qss;

use crate::spectrum::Spectrum;

/// From this many states and guards on, restarting all states at each event is the greater cost.
const MANY: usize = 64;

/// The most readers that a change in a state may have on average.
const MOST_READERS: usize = 16;

/// The quantized method that suits the system, if one does.
pub(crate) fn choose(
    system: &mut dyn System,
    x: &[f64],
    stop: f64,
    tolerance: Tolerance,
) -> Option<Qss> {
    let guards = system.guard_count();
    if x.len() < MANY || guards < MANY {
        return None;
    }
    let structure = system.structure().filter(|structure| is_local(structure))?;
    // About as many steps of each state as an explicit method needs in order to stay stable.
    let span = if stop.is_finite() { stop } else { 1.0 };
    let steps = Spectrum::new(system, tolerance).radius(system, 0.0, x) * span;
    let method = if !is_one_way(&structure) {
        // Stiff coupling is beyond LIQSS too, and then it is cheaper to restart an implicit method.
        (steps < 20.0 * guards as f64).then(Qss::qss3)?
    } else if steps * tolerance.relative().sqrt() > 1e3 {
        Qss::liqss2()
    } else {
        Qss::qss3()
    };
    Some(method.tolerance(tolerance))
}

/// Whether a change in one state leaves nearly everything else as it is.
fn is_local(structure: &Structure) -> bool {
    let n = structure.derivatives.rows();
    let terms_of = |sum: usize| {
        structure.sum_ends[sum] - sum.checked_sub(1).map_or(0, |before| structure.sum_ends[before])
    };
    let width =
        |&signal: &u32| (signal as usize).checked_sub(n).map_or(1, |sum| terms_of(sum) as usize);
    let lists = [&structure.derivatives, &structure.guards, &structure.terms];
    let reads: usize = lists
        .iter()
        .flat_map(|list| (0..list.rows()).flat_map(|row| list.row(row)))
        .map(width)
        .sum();
    reads <= MOST_READERS * n
}

/// Whether no state acts on itself by way of others. The Jacobian is then triangular, so that all
/// stiffness is on its diagonal, where LIQSS sees it.
fn is_one_way(structure: &Structure) -> bool {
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
        let first = sum.checked_sub(1).map_or(0, |before| structure.sum_ends[before]);
        (first..structure.sum_ends[sum])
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
