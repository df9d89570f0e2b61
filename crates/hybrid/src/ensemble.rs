//! Running several simulations of one model together, in [lanes](saltus_ode::lanes).
//!
//! Up to its next time event, a model with no guard, no port and no observer can step ahead of its
//! clock, since nothing looks at the steps between. The kernel's next transition then finds a planned
//! step that lies further on, and schedules its end.

use saltus_core::{Simulation, Status};
use saltus_ode::lanes::{LANES, Member};

use crate::model::Hybrid;

/// A run that took no step in its lane takes some alone: one, and twice as many each time. Past this
/// many it is left to the kernel. `auto` changes its method after 128 steps at most.
const MOST_ALONE: u32 = 256;

/// A simulation, and how it has fared.
struct Entry<'a> {
    number: usize,
    simulation: &'a mut Simulation,
    alone: u32,
    progress: (f64, u32),
}

/// Whether a simulation that has started is one that [`step_together`] can advance.
pub fn can_step_together(simulation: &mut Simulation) -> bool {
    simulation.status() == Status::Running
        && simulation.top_mut::<Hybrid>().is_some_and(|model| model.dess().can_step_ahead())
}

/// Advances at most [`LANES`] simulations that have no observers, with no effect on their results.
/// They must then be run to their end as usual.
///
/// Returns the positions of those that have failed. They may have done so ahead of their clocks, and
/// so must be run anew for the time and the state of the failure.
pub fn step_together<'a>(
    simulations: impl Iterator<Item = &'a mut Simulation>,
    is_stopped: impl Fn() -> bool,
) -> Vec<usize> {
    let entry = |(number, simulation)| Entry { number, simulation, alone: 1, progress: (0.0, 0) };
    let mut entries: Vec<_> = simulations.take(LANES).enumerate().map(entry).collect();
    let mut failed = Vec::new();
    entries.retain_mut(|entry| can_step_together(entry.simulation));
    while entries.len() > 1 && !is_stopped() {
        let mut members = Vec::with_capacity(entries.len());
        for Entry { simulation, progress, .. } in &mut entries {
            let model = simulation.top_mut::<Hybrid>();
            members.extend(model.and_then(|model| model.dess().solution.member(progress)));
        }
        Member::advance_all(&mut members);
        entries.retain_mut(|entry| {
            entry.go_on().unwrap_or_else(|| {
                failed.push(entry.number);
                false
            })
        });
    }
    failed
}

impl Entry<'_> {
    /// Takes what steps and events the lanes could not. Says whether to try them again, unless the run
    /// has failed.
    fn go_on(&mut self) -> Option<bool> {
        let solution = &mut self.simulation.top_mut::<Hybrid>()?.dess().solution;
        let has_advanced = self.progress.1 > 0;
        let limit = solution.step_ahead(self.progress, self.alone)?;
        self.alone = if has_advanced { 1 } else { 2 * self.alone };
        match limit {
            _ if self.alone > MOST_ALONE => Some(false),
            None => Some(true),
            Some(limit) if limit >= solution.stop => Some(false),
            Some(event) => {
                self.simulation.run_until(event).ok()?;
                Some(can_step_together(self.simulation))
            }
        }
    }
}
