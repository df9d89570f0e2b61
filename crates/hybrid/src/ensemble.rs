//! Running several simulations of one model together, in [lanes](saltus_ode::lanes).
//!
//! Up to its next event, a model with no port and no observer can step ahead of its clock, since
//! nothing else looks at the steps between. The kernel's next transition then finds a planned step that
//! lies further on, and schedules its end or its crossing.

use saltus_core::{Simulation, Status};
use saltus_ode::Plan;
use saltus_ode::lanes::{LANES, Member};

use crate::model::Hybrid;
use crate::solution::Solution;

/// A run that took no step in its lane takes some alone: one, and twice as many after each turn that
/// did not pay. Past this many it is left to the kernel. `auto` changes its method after 128 steps at most.
const MOST_ALONE: u32 = 256;

/// A turn in a lane pays if it has this many steps. To enter and leave costs a run as much as those.
const FEWEST_IN_LANE: u32 = 4;

/// A simulation, and how it has fared.
struct Entry<'a> {
    number: usize,
    simulation: &'a mut Simulation,
    alone: u32,
    progress: (f64, u32),
}

/// Whether a simulation that has started is one that [`step_together`] can advance.
pub fn can_step_together(simulation: &mut Simulation) -> bool {
    solution_ahead(simulation).is_some_and(|(solution, _)| solution.has_guards_for_lanes())
}

/// The solution, if it may go ahead of the clock, and the time of its next timed action.
fn solution_ahead(simulation: &mut Simulation) -> Option<(&mut Solution, f64)> {
    let is_running = simulation.status() == Status::Running;
    let dess = simulation.top_mut::<Hybrid>()?.dess();
    let horizon = dess.horizon().filter(|_| is_running)?;
    Some((&mut dess.solution, horizon))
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
    let mut keep = |entries: &mut Vec<Entry<'a>>, act: fn(&mut Entry<'a>) -> Option<bool>| {
        entries.retain_mut(|entry| {
            act(entry).unwrap_or_else(|| {
                failed.push(entry.number);
                false
            })
        });
    };
    keep(&mut entries, Entry::begin);
    while entries.len() > 1 && !is_stopped() {
        let mut members = Vec::with_capacity(entries.len());
        for Entry { simulation, progress, .. } in &mut entries {
            let ahead = solution_ahead(simulation);
            members
                .extend(ahead.and_then(|(solution, horizon)| solution.member(horizon, progress)));
        }
        Member::advance_all(&mut members);
        keep(&mut entries, Entry::go_on);
    }
    failed
}

/// Each of these says whether the lanes are to be tried, unless the run has failed.
impl Entry<'_> {
    fn begin(&mut self) -> Option<bool> {
        let Some((solution, _)) = solution_ahead(self.simulation) else { return Some(false) };
        let plan = solution.plan;
        self.take_events(plan)
    }

    /// Takes what steps and events the lanes could not.
    fn go_on(&mut self) -> Option<bool> {
        let (solution, horizon) = solution_ahead(self.simulation)?;
        let plan = solution.step_ahead(horizon, self.progress, self.alone)?;
        self.alone = if self.progress.1 >= FEWEST_IN_LANE { 1 } else { 2 * self.alone };
        if solution.is_mere_step(plan, horizon) {
            return Some(self.alone <= MOST_ALONE);
        }
        self.take_events(plan)
    }

    /// Has the kernel run it from the latest `plan` on, until that is a mere step.
    fn take_events(&mut self, mut plan: Plan) -> Option<bool> {
        while self.alone <= MOST_ALONE
            && let Some((solution, horizon)) = solution_ahead(self.simulation)
            && plan.time < solution.stop
        {
            if solution.is_mere_step(plan, horizon) {
                return Some(true);
            }
            self.simulation.run_until(plan.time).ok()?;
            plan = self.simulation.top_mut::<Hybrid>()?.dess().solution.plan;
            self.alone += 1;
        }
        Some(false)
    }
}
