//! Detects chattering and Zeno points, which both have infinitely many crossings in a finite time
//! (Zhang, Johansson, Lygeros and Sastry, "Zeno hybrid systems", 2001).
//!
//! Neither is told by a count or by a least interval, which would refuse fast switching that makes
//! progress. Both are told by rounding: a guard that crosses again and again with nothing but
//! rounding in between, or a rebound so small that rounding swallows it.

mod chatter;
mod history;
mod zeno;

use saltus_core::Outcome;
use saltus_numerics::lesser;

use self::history::{Crossing, History, REMEMBERED};
use self::zeno::Rebound;
use crate::solution::Solution;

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
    awaited: Vec<Rebound>,
    /// Whether the event at hand has really changed the solution.
    has_changed: bool,
    slopes: Vec<f64>,
}

impl Monitor {
    pub(crate) fn new(guards: usize) -> Self {
        let histories = (0..guards.min(REMEMBERED) as u32).map(History::new).collect();
        let candidates = Vec::with_capacity(guards.min(FOLLOWED));
        let awaited = Vec::with_capacity(guards.min(FOLLOWED));
        Self { counts: vec![0; guards], histories, candidates, awaited, ..Self::default() }
    }

    pub(crate) fn counts(&self) -> &[u32] {
        &self.counts
    }

    /// Takes note of the guards that cross at `t`, before their event is handled.
    #[inline]
    pub(crate) fn before_event(
        &mut self,
        solution: &mut Solution,
        crossed: &[u32],
        t: f64,
    ) -> Outcome {
        self.candidates.clear();
        if !self.awaited.is_empty() {
            self.awaited.retain(|rebound| !crossed.contains(&rebound.guard));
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
            let mut crossing = Crossing { solution, guard: guard as usize, t };
            if let Some(period) = zeno::closing_period(history, t) {
                self.candidates.push(Rebound::new(period, &mut crossing));
            }
            if history.examination.is_some() && chatter::is_endless(history, &mut crossing) {
                return Err(chatter::fault(&self.histories, guard, &*solution.system));
            }
        }
        Ok(())
    }

    /// Takes note that the model has done something, or has had something done to it. No rebound
    /// is then awaited any more, unless it is only another rebound of the same accumulation.
    pub(crate) fn note_change(&mut self) {
        self.has_changed = true;
    }

    /// The derivatives at `t`, if a rebound is awaited. An event that leaves both them and the
    /// states as they are is no change, whatever it says that it has touched.
    #[inline]
    pub(crate) fn derivatives_if_needed(
        &self,
        solution: &mut Solution,
        t: f64,
    ) -> Option<Vec<f64>> {
        let is_needed = !self.awaited.is_empty();
        is_needed.then(|| zeno::derivatives(solution, t, &mut Vec::new()).to_vec())
    }

    /// Takes note of an event at `t`, which may have `changed` a state or a derivative.
    #[inline]
    pub(crate) fn after_event(&mut self, crossed: &[u32], t: f64, changed: bool) {
        if !changed {
            return self.candidates.clear();
        }
        for &guard in crossed.iter().take(FOLLOWED) {
            let history = &mut self.histories[guard as usize % REMEMBERED];
            if history.guard == guard {
                (history.period, history.last_change) = (t - history.last_change, t);
            }
        }
    }

    /// Looks at where the solution heads from `t`, now that there is a new plan.
    #[inline]
    pub(crate) fn after_plan(&mut self, solution: &mut Solution, t: f64) {
        let mut rebound = None;
        if !self.candidates.is_empty() {
            rebound = zeno::first_rebound(&self.candidates, solution, t, &mut self.slopes);
            self.candidates.clear();
        }
        match (rebound, std::mem::take(&mut self.has_changed)) {
            (Some(rebound), _) if self.awaited.len() < FOLLOWED => self.awaited.push(rebound),
            (None, true) => self.awaited.clear(),
            _ => {}
        }
    }

    /// When to call [`check_rebounds`](Self::check_rebounds).
    #[inline]
    pub(crate) fn deadline(&self) -> f64 {
        self.awaited.iter().fold(f64::INFINITY, |first, rebound| lesser(first, rebound.deadline))
    }

    /// Fails if the solution has fallen through a guard whose rebound was due by `t`.
    #[cold]
    pub(crate) fn check_rebounds(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        let mut due = self.awaited.extract_if(.., |rebound| t >= rebound.deadline);
        due.try_for_each(|rebound| rebound.check(solution, t))
    }
}
