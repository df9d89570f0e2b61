//! What the method's parts cost, in instructions. The figures are estimates, guided by profiles.

use crate::partition::Partition;

/// To start a block of so many states, and to give the guards that read it their times.
#[inline]
pub(crate) fn of_start(states: usize, guards: usize) -> f64 {
    (200 + 100 * states + 25 * states * states + guards * (150 + 80 * states)) as f64
}

/// To search so many stretches of affine guards, and of others.
pub(crate) fn of_searches([affine, others]: [u64; 2]) -> f64 {
    1500.0 * affine as f64 + 30_000.0 * others as f64
}

/// To find the modes of matrices whose sizes have this sum of cubes.
pub(crate) fn of_modes(cubes: f64) -> f64 {
    600.0 * cubes
}

/// The work of the start, and that of an event at a state that is picked at random.
pub(crate) fn estimate(partition: &Partition) -> [f64; 2] {
    let (mut start, mut event) = (0.0, 0.0);
    for (states, guards) in partition.sizes() {
        start += of_start(states, guards)
            + if states > 1 { of_modes(states.pow(3) as f64) } else { 0.0 };
        event += of_start(states, guards) * states as f64 / partition.structure.shapes.len() as f64;
    }
    [start, event + of_searches([1, 0])]
}
