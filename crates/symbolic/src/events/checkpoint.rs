//! What any release can restore of the events, and the iteration that takes them up again.

use std::collections::BTreeMap;

use saltus_core::{Fault, Grid, Outcome, Snapshot};

use super::history::History;
use super::iteration::{BETWEEN_ROUNDS, Iteration};
use super::plan::Work;
use super::state::Events;
use super::timers::Mark;
use crate::layout::Layout;

/// Clauses are in data-flow order, so only those of a mixed system take more than one quiet pass.
const MOST_QUIET_PASSES: usize = 100;

impl Events {
    pub(crate) fn save(&self, layout: &Layout, snapshot: &mut Snapshot) -> Outcome {
        let mut delays = BTreeMap::<_, Vec<_>>::new();
        for (name, history) in delay_names(layout).zip(&self.histories) {
            delays.entry(name).or_default().push(history);
        }
        let ticks = self.timers.marks.iter().filter_map(|mark| match *mark {
            Mark::Ticks(grid, next) => Some((grid.start(), grid.interval(), next)),
            Mark::Changes(..) => None,
        });
        snapshot.put("delays", &delays)?;
        snapshot.put("samples", &Vec::from_iter(ticks))?;
        snapshot.put("random_words", &self.services.position())
    }
}

impl Iteration<'_> {
    /// Takes the delays, the samples and the random stream from a checkpoint.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        let mut delays: BTreeMap<String, Vec<History>> = snapshot.get("delays")?;
        let names: Vec<_> = delay_names(&self.plan.layout).collect();
        for (name, history) in names.into_iter().zip(&mut self.events.histories).rev() {
            let saved = delays.get_mut(name).and_then(Vec::pop);
            let saved = saved.filter(|it| it.next <= it.pieces.len());
            *history =
                saved.ok_or_else(|| Fault::other_model(format_args!("it has no `{name}`")))?;
        }
        self.events.services.seek(snapshot.get("random_words")?);
        self.events.arrivals.clear();
        self.events.arrival_time = None;

        let key = |start: f64, interval: f64| (start.to_bits(), interval.to_bits());
        let saved = snapshot.get::<Vec<(f64, f64, u64)>>("samples")?.into_iter();
        let ticks: BTreeMap<_, _> =
            saved.map(|(start, interval, next)| (key(start, interval), next)).collect();
        let next_tick = |grid: Grid| {
            let saved = ticks.get(&key(grid.start(), grid.interval())).copied();
            saved.unwrap_or_else(|| grid.first_after(self.now))
        };
        for timer in 0..self.events.timers.marks.len() {
            let (time, mark) = match self.events.timers.marks[timer] {
                Mark::Ticks(grid, _) => {
                    (self.near_stop(grid.at(next_tick(grid))), Mark::Ticks(grid, next_tick(grid)))
                }
                // The instant is over, so a relation that changes at it has done so.
                Mark::Changes(..) => (f64::INFINITY, Mark::Changes(self.now, false)),
            };
            self.events.timers.set(timer, time, mark);
        }
        self.events.timers.commit();
        Ok(())
    }

    /// Brings relations and discrete equations up to date with no `when` firing, as at the start.
    pub(crate) fn update_quietly(&mut self, memory: &mut [f64]) -> Outcome {
        let (plan, discretes) = (self.plan, self.plan.layout.discretes);
        for _ in 0..MOST_QUIET_PASSES {
            self.events.running = BETWEEN_ROUNDS;
            for clause in plan.events.clauses.iter().filter(|it| holds_always(&it.work)) {
                (0..clause.domain.size())
                    .try_for_each(|instance| self.perform(clause, instance, memory))?;
            }
            memory.copy_within(..discretes, discretes);
            self.evaluator.version += 1;
            self.evaluator.begin_epoch();
            self.events.due.clear();
            self.events.later.clear();
            if self.events.changed.drain(..).count() == 0 {
                break;
            }
        }
        self.events.timers.commit();
        Ok(())
    }

    /// Evaluates all relations and discrete equations, as an event that new parameters may cause.
    pub(crate) fn update(&mut self, memory: &mut [f64]) -> Outcome {
        for clause in self.plan.events.clauses.iter().filter(|it| holds_always(&it.work)) {
            let first = clause.first as u32;
            self.events.later.extend(first..first + clause.domain.size() as u32);
        }
        self.run(memory)?;
        self.follow_delays(memory)
    }
}

/// Whether a clause holds at all times, so that to run it once more does nothing.
fn holds_always(work: &Work) -> bool {
    !matches!(work, Work::When(_) | Work::Sample(_))
}

fn delay_names(layout: &Layout) -> impl Iterator<Item = &str> {
    layout.delays.iter().map(|it| &layout.variables[it.signal as usize].declaration.name[..])
}
