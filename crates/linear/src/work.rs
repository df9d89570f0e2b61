//! What the method's parts cost, in instructions. The figures are estimates, guided by profiles.

use saltus_ode::{AffineGuard, System};

use crate::partition::Partition;

/// The most guards whose form is read for an estimate. That tells their mix to about a tenth.
const SAMPLE: usize = 32;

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
pub(crate) fn estimate(partition: &Partition, system: &mut dyn System) -> [f64; 2] {
    let (mut start, mut event) = (0.0, 0.0);
    for (states, guards) in partition.sizes() {
        start += of_start(states, guards)
            + if states > 1 { of_modes(states.pow(3) as f64) } else { 0.0 };
        event += of_start(states, guards) * states as f64 / partition.structure.shapes.len() as f64;
    }
    [start, event + of_mean_search(system)]
}

fn of_mean_search(system: &mut dyn System) -> f64 {
    let (count, mut form, mut searches) = (system.guard_count(), AffineGuard::default(), [0; 2]);
    for guard in (0..count).step_by(count.div_ceil(SAMPLE).max(1)) {
        form.clear();
        searches[usize::from(!system.affine_margin(guard, &mut form))] += 1;
    }
    match searches[0] + searches[1] {
        0 => of_searches([1, 0]),
        sampled => of_searches(searches) / sampled as f64,
    }
}
