//! Watching the crossings themselves, for chattering and for Zeno points.
//!
//! Neither is told by a count or by a least interval, which would refuse fast switching that makes
//! progress. Both are told by rounding: a guard that flips again and again with nothing but
//! rounding between its flips, or a rebound so small that rounding swallows it.

mod chatter;
mod zeno;

use saltus_core::Outcome;
use saltus_numerics::lesser;
use saltus_ode::{Guards, System, Trajectory};

use crate::engine::Engine;
use chatter::Examination;
use zeno::Rebound;

/// The most guards whose recent past is kept. Trouble comes in bursts, so few are needed.
const REMEMBERED: usize = 256;

/// Of many guards that cross together, so many are followed.
const FOLLOWED: usize = 4;

/// A guard is examined for chattering once in so many crossings.
const EXAMINED: u32 = 128;

#[derive(Default)]
pub(crate) struct Monitor {
    /// How often each guard has crossed.
    counts: Vec<u32>,
    histories: Vec<History>,
    /// Guards of the event at hand that may be about to lose a rebound.
    candidates: Vec<Rebound>,
    /// Guards that have rebounded, and should cross back at once.
    probations: Vec<Rebound>,
    /// Whether the event at hand has really changed the solution.
    has_acted: bool,
    slopes: Vec<f64>,
}

/// The recent past of a guard.
#[derive(Clone, Default)]
struct History {
    guard: u32,
    /// When it last crossed, and the time before that since the crossing before.
    last: f64,
    gap: f64,
    /// The shortest time yet for a flip and a flip back, and how often it has been beaten.
    shortest_cycle: f64,
    records: u32,
    /// When it last changed the derivatives, and the time before that since the change before.
    last_change: f64,
    period: f64,
    examination: Option<Examination>,
}

impl Monitor {
    pub(crate) fn new(guards: usize) -> Self {
        let histories = (0..guards.min(REMEMBERED) as u32).map(History::new).collect();
        let candidates = Vec::with_capacity(guards.min(FOLLOWED));
        let probations = Vec::with_capacity(guards.min(FOLLOWED));
        Self { counts: vec![0; guards], histories, candidates, probations, ..Self::default() }
    }

    pub(crate) fn counts(&self) -> &[u32] {
        &self.counts
    }

    /// Takes note of the guards that cross at `t`, before their event is settled.
    #[inline]
    pub(crate) fn before_event(
        &mut self,
        guards: &mut dyn Guards,
        path: &dyn Trajectory,
        crossed: &[u32],
        (t, stop): (f64, f64),
    ) -> Outcome {
        self.candidates.clear();
        if !self.probations.is_empty() {
            self.probations.retain(|rebound| !crossed.contains(&rebound.guard));
        }
        for &guard in crossed {
            let count = &mut self.counts[guard as usize];
            // Wrapping past the top, and not to zero, keeps the examinations coming.
            *count = count.checked_add(1).unwrap_or(u32::MAX - EXAMINED + 1);
        }
        for &guard in crossed.iter().take(FOLLOWED) {
            let history = &mut self.histories[guard as usize % REMEMBERED];
            if !history.make_room_for(guard, t) {
                continue;
            }
            history.record(t);
            if self.counts[guard as usize].is_multiple_of(EXAMINED) {
                history.examination.get_or_insert_default();
            }
            let mut crossing = Crossing { guards, guard: guard as usize, path, t };
            if let Some(period) = history.closing_period(t) {
                self.candidates.push(Rebound::new(period, &mut crossing));
            }
            if history.examination.is_some() && history.is_endless(&mut crossing, stop) {
                return Err(chatter::fault(&self.histories, guard, guards));
            }
        }
        Ok(())
    }

    /// Takes note that the model has done something, or has had something done to it. That ends
    /// any probation, unless it is only another rebound of the same accumulation.
    pub(crate) fn pardon(&mut self) {
        self.has_acted = true;
    }

    /// The derivatives at `t`, if a guard is on probation. An event that leaves both them and the
    /// states as they are earns no pardon, whatever it says that it has touched.
    #[inline]
    pub(crate) fn evidence(
        &self,
        system: &mut dyn System,
        path: &dyn Trajectory,
        t: f64,
    ) -> Option<Vec<f64>> {
        let on_probation = !self.probations.is_empty();
        on_probation.then(|| zeno::derivatives(system, path, t, &mut Vec::new()).to_vec())
    }

    /// Takes note that an event at `t`, with these guards, has changed a state or a derivative.
    #[inline]
    pub(crate) fn after_change(&mut self, crossed: &[u32], t: f64) {
        for &guard in crossed.iter().take(FOLLOWED) {
            let history = &mut self.histories[guard as usize % REMEMBERED];
            if history.guard == guard {
                (history.period, history.last_change) = (t - history.last_change, t);
            }
        }
    }

    /// Takes note that an event has left the solution as it was.
    pub(crate) fn after_no_change(&mut self) {
        self.candidates.clear();
    }

    /// Looks at where the solution heads from `t`, now that the engine has planned.
    #[inline]
    pub(crate) fn after_plan(&mut self, system: &mut dyn System, engine: &Engine, t: f64) {
        let mut rebound = None;
        if !self.candidates.is_empty() {
            rebound = zeno::first_rebound(&self.candidates, system, engine, t, &mut self.slopes);
            self.candidates.clear();
        }
        match (rebound, std::mem::take(&mut self.has_acted)) {
            (Some(rebound), _) if self.probations.len() < FOLLOWED => self.probations.push(rebound),
            (None, true) => self.probations.clear(),
            _ => {}
        }
    }

    /// When to call [`check`](Self::check).
    #[inline]
    pub(crate) fn deadline(&self) -> f64 {
        self.probations.iter().fold(f64::INFINITY, |first, rebound| lesser(first, rebound.deadline))
    }

    /// Fails if a guard on probation has been fallen through by time `t`.
    #[cold]
    pub(crate) fn check(
        &mut self,
        guards: &mut dyn Guards,
        path: &dyn Trajectory,
        t: f64,
    ) -> Outcome {
        let mut due = self.probations.extract_if(.., |rebound| t >= rebound.deadline);
        due.try_for_each(|rebound| rebound.judge(guards, path, t))
    }
}

impl History {
    fn new(guard: u32) -> Self {
        Self { guard, shortest_cycle: f64::INFINITY, ..Self::default() }
    }

    /// Makes this the history of `guard`, unless it is needed for another. In a burst of many
    /// guards the lowest keeps its place, so that at least one is followed throughout.
    fn make_room_for(&mut self, guard: u32, t: f64) -> bool {
        if self.guard < guard && t - self.last <= 1e-6 * t && self.last > 0.0 {
            return false;
        }
        if self.guard != guard {
            *self = Self::new(guard);
        }
        true
    }

    fn record(&mut self, t: f64) {
        let gap = t - self.last;
        let cycle = gap + self.gap;
        (self.last, self.gap) = (t, gap);
        if cycle < self.shortest_cycle {
            (self.shortest_cycle, self.records) = (cycle, self.records + 1);
            // Crossings that still draw closer may yet come to an end by themselves.
            self.examination.iter_mut().for_each(Examination::start_again);
        } else if cycle > 1e6 * self.shortest_cycle {
            (self.shortest_cycle, self.records) = (cycle, 0);
        }
    }
}

/// A guard at the first time at which its margin is negative.
struct Crossing<'a> {
    guards: &'a mut dyn Guards,
    guard: usize,
    path: &'a dyn Trajectory,
    t: f64,
}

impl Crossing<'_> {
    fn margin(&mut self, t: f64) -> f64 {
        self.guards.margin(self.guard, t, self.path)
    }

    /// The least amount by which the margin can change here: what one float of time makes of it.
    fn grain(&mut self) -> f64 {
        (self.margin(self.t.next_down()) - self.margin(self.t)).abs()
    }
}
