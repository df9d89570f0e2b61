//! Zeno points that the numerical solution passes.
//!
//! An event lands just past the root of its guard. If it turns the solution back, the guard crosses
//! again at once: the event is a *rebound*. Where rebounds accumulate, one is finally too weak to
//! undo the numerical error, and the solution falls through the guard. A model may see that coming
//! and change its mode, so the run fails only if it has not, and the solution is moving away.
//!
//! Each of these questions is put to the vector field, as whether its tangent reaches the other side
//! of the guard. Only the sign of the margin is read, so the guard may move, or be flat, or jump.

use std::mem::take;

use saltus_core::Outcome;
use saltus_numerics::lesser;
use saltus_ode::{Tolerance, persist};
use smallvec::SmallVec;

use super::cycles::Rebound;
use super::history::{FOLLOWED, Histories, History};
use super::tangent::{FieldSample, GuardProbe};
use crate::solution::Solution;

/// What an event iteration has done to the states and to the derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Effect {
    pub(crate) resets: bool,
    pub(crate) touches_some: bool,
    pub(crate) touches_everything: bool,
}

#[derive(Default)]
pub(crate) struct ZenoDetector {
    pub(crate) tolerance: Tolerance,
    /// The guards of the event at hand whose cycles may be accumulating.
    candidates: SmallVec<[u32; FOLLOWED]>,
    /// Some of the other guards that the event has changed.
    touched: SmallVec<[u32; FOLLOWED]>,
    /// Guards that have fired, and the rebounds whose return is awaited.
    awaited: SmallVec<[(u32, Rebound); FOLLOWED]>,
    /// Whether the event at hand has changed the solution in any way, and whether it has changed
    /// the vector field.
    has_changed: bool,
    has_changed_mode: bool,
    /// Until this time, the solution bounces by no more than a few floats.
    at_rounding_until: f64,
    /// Counts the changes of the vector field.
    mode: u64,
    /// Whether the system ever says only that an event may have touched everything. The vector
    /// field is then sampled before the events that matter, and compared.
    is_vague: bool,
    is_sampled: bool,
    sample: FieldSample,
}

persist!(ZenoDetector {
    same: tolerance;
    keep: candidates, touched, awaited, has_changed, has_changed_mode, at_rounding_until, mode,
        is_vague, is_sampled, sample;
});

impl ZenoDetector {
    /// Stops waiting for the guards that have `crossed`.
    #[inline]
    pub(crate) fn note_crossings(&mut self, crossed: &[u32]) {
        if !self.awaited.is_empty() {
            self.awaited.retain(|(_, rebound)| !crossed.contains(&rebound.guard));
        }
    }

    /// Takes note of a change from outside. No rebound is then awaited any more.
    pub(crate) fn note_real_change(&mut self) {
        (self.has_changed, self.has_changed_mode) = (true, true);
    }

    /// Gets ready for the event iteration at `t`.
    #[inline]
    pub(crate) fn before_iteration(
        &mut self,
        histories: &Histories,
        solution: &mut Solution,
        crossed: &[u32],
        t: f64,
    ) {
        let matters = |&guard: &u32| {
            let History { cycles, gap, .. } = histories.of(guard);
            cycles.is_return(t, *gap) || cycles.are_unresolved() || cycles.have_ended_in(self.mode)
        };
        self.is_sampled = self.is_vague
            && (!self.awaited.is_empty()
                || t < self.at_rounding_until
                || crossed.iter().take(FOLLOWED).any(matters));
        if self.is_sampled {
            self.sample.take(solution, t);
        }
    }

    /// Takes note of what the event iteration at `t` has done.
    #[inline]
    pub(crate) fn after_iteration(&mut self, solution: &mut Solution, effect: Effect, t: f64) {
        self.is_vague |= effect.touches_everything;
        self.has_changed_mode |= effect.touches_some
            || effect.touches_everything
                && !(self.is_sampled && self.sample.still_holds(solution, t));
        self.has_changed |= effect.resets || self.has_changed_mode;
    }

    /// The time to which the restart after the event iteration at `t` is put off, if it is.
    ///
    /// A restart rounds the states, and that can give a bounce of a few floats all the energy that
    /// it loses. So it waits out such bounces if the event has changed nothing that shows.
    pub(crate) fn restart_put_off_until(&self, t: f64) -> Option<f64> {
        (!self.has_changed && t < self.at_rounding_until).then_some(self.at_rounding_until)
    }

    /// Takes note of an event at `t` that has changed a state or a derivative.
    #[inline]
    pub(crate) fn after_discontinuity(
        &mut self,
        histories: &mut Histories,
        solution: &Solution,
        crossed: &[u32],
        t: f64,
    ) {
        self.touched.clear();
        let others =
            solution.touched.guards.iter().take(FOLLOWED).filter(|guard| !crossed.contains(guard));
        others.for_each(|&guard| self.touched.push(guard));
        for &guard in crossed.iter().take(FOLLOWED) {
            let history = histories.of_mut(guard);
            if history.guard != guard || !self.has_changed {
                continue;
            }
            if history.cycles.end_at(t, history.gap)
                && !solution.system.is_two_sided(guard as usize)
            {
                self.candidates.push(guard);
            }
        }
    }

    /// Looks at where the solution heads from `t`, now that there is a new plan. A change that is no
    /// rebound ends the accumulations at hand.
    #[inline]
    pub(crate) fn after_plan(
        &mut self,
        histories: &mut Histories,
        solution: &mut Solution,
        t: f64,
    ) {
        let (has_changed, changes_mode) =
            (take(&mut self.has_changed), take(&mut self.has_changed_mode));
        self.mode += u64::from(changes_mode);
        if self.await_rebounds(histories, solution, t, changes_mode) {
            // A change of mode that makes one guard rebound is part of the cycle, for all of them.
            self.await_rebounds(histories, solution, t, false);
        } else if has_changed {
            let awaited = self.awaited.drain(..).map(|(guard, _)| guard);
            for guard in awaited.chain(self.candidates.iter().copied()).filter(|_| changes_mode) {
                histories.of_mut(guard).cycles.end_in(self.mode);
            }
        }
        self.candidates.clear();
    }

    /// Moves the candidates that rebound to those that are awaited, and says whether there are any.
    fn await_rebounds(
        &mut self,
        histories: &mut Histories,
        solution: &mut Solution,
        t: f64,
        changes_mode: bool,
    ) -> bool {
        let before = self.candidates.len();
        self.candidates.retain(|&mut guard| {
            let cycles = &mut histories.of_mut(guard).cycles;
            if cycles.have_ended_in(self.mode) {
                return true;
            }
            let probe = &mut GuardProbe::new(solution, t, &mut self.sample);
            let others = self.touched.iter().copied();
            let rebound = cycles.rebound(probe, [guard].into_iter().chain(others), changes_mode);
            if let Some(Rebound { is_prompt: false, deadline, .. }) = rebound {
                self.at_rounding_until = deadline;
            }
            let has_room = self.awaited.len() < FOLLOWED;
            self.awaited.extend(rebound.filter(|_| has_room).map(|rebound| (guard, rebound)));
            rebound.is_none() && !cycles.has_returned(probe)
        });
        self.candidates.len() < before
    }

    /// When to call [`check_rebounds`](Self::check_rebounds).
    #[inline]
    pub(crate) fn deadline(&self) -> f64 {
        self.awaited
            .iter()
            .fold(f64::INFINITY, |first, (_, rebound)| lesser(first, rebound.deadline))
    }

    /// Fails if the solution has fallen through a guard whose return was due by `t`.
    #[cold]
    pub(crate) fn check_rebounds(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        for (_, rebound) in self.awaited.iter_mut().filter(|(_, rebound)| t >= rebound.deadline) {
            rebound.check(&mut GuardProbe::new(solution, t, &mut self.sample), self.tolerance)?;
        }
        self.awaited.retain(|(_, rebound)| t < rebound.deadline);
        Ok(())
    }
}
