//! The cycles of one guard, and whether the event that ends one is a [rebound](super::zeno).

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::{Tolerance, persist};

use super::significance::is_beyond_error;
use super::tangent::{GuardProbe, SEPARATION, rounding};

/// The cycles of a guard: the times between those of its crossings that change the solution.
#[derive(Clone, Default)]
pub(super) struct Cycles {
    /// When the last one ended, its length and that of the one before, and whether it is the shortest
    /// of three. A guard that acts on both sides has a long cycle and a short one in turn.
    end: f64,
    last: f64,
    before_last: f64,
    is_shrinking: bool,
    /// The first of the present accumulation, and the latest that rounding has not cut short.
    longest: f64,
    scale: f64,
    /// The guard by which its rebounds have crossed back. That is the same one, except where an
    /// event moves the guards: `floor(x)` is left by one of its two bounds, and entered by the other.
    returns_by: Option<u32>,
    /// The mode in which the model has ended the accumulation. In it the solution may rest on the
    /// guard, and cross it on numerical error alone.
    ended_in: Option<u64>,
    /// Whether a return has changed the solution too. The model then says what happens on either
    /// side of the guard, and the solution may chatter on it but cannot fall through.
    is_two_sided: bool,
}

persist!(Cycles {
    keep: end, last, before_last, is_shrinking, longest, scale, returns_by, ended_in, is_two_sided;
});

impl Cycles {
    /// Whether a crossing at `t`, which comes a `gap` after the last, is a return straight after the
    /// end of a cycle.
    pub(super) fn is_return(&self, t: f64, gap: f64) -> bool {
        gap == t - self.end && SEPARATION * gap < self.last
    }

    /// Ends a cycle with a crossing at `t`, and says whether it may belong to an accumulation.
    pub(super) fn end_at(&mut self, t: f64, gap: f64) -> bool {
        self.is_two_sided |= self.is_return(t, gap) && !self.has_rebounded();
        let length = t - std::mem::replace(&mut self.end, t);
        let is_second = self.before_last == 0.0;
        self.is_shrinking =
            length < self.last && (is_second || length + rounding(t) < self.before_last);
        (self.before_last, self.last) = (self.last, length);
        if length > self.longest {
            (self.longest, self.returns_by) = (length, None);
        }
        (self.is_shrinking || self.has_rebounded()) && !self.is_two_sided
    }

    /// Takes note that the model has answered the rebounds, if there were any, with a new `mode`.
    pub(super) fn end_in(&mut self, mode: u64) {
        self.ended_in = self.has_rebounded().then_some(mode);
    }

    pub(super) fn have_ended_in(&self, mode: u64) -> bool {
        self.ended_in == Some(mode)
    }

    fn has_rebounded(&self) -> bool {
        self.returns_by.is_some()
    }

    /// Whether the cycles have shrunk so far that numerical error may decide an event.
    pub(super) fn are_unresolved(&self) -> bool {
        self.has_rebounded() && SEPARATION * self.last < self.longest
    }

    /// Whether an integrator has made the return of a rebound ahead of its time.
    pub(super) fn has_returned(&self, probe: &mut GuardProbe<'_>) -> bool {
        self.returns_by.is_some_and(|guard| probe.has_crossed(guard))
    }

    /// The rebound, if the event that has just ended a cycle is one. It may have changed the `guards`
    /// and the model's mode.
    pub(super) fn rebound(
        &mut self,
        probe: &mut GuardProbe<'_>,
        mut guards: impl Iterator<Item = u32>,
        changes_mode: bool,
    ) -> Option<Rebound> {
        let at_once = self.last / SEPARATION;
        let prompt = guards.find(|&it| probe.has_crossed(it) || probe.crosses_within(it, at_once));
        if prompt.is_some() || SEPARATION * self.last > self.scale {
            self.scale = self.last;
        }
        self.returns_by = prompt.or(self.returns_by);
        let guard = self.returns_by.filter(|&guard| !probe.has_crossed(guard))?;
        // A bounce that is this much shorter than the first has a negligible height.
        let is_weak = SEPARATION.sqrt() * self.last < self.longest;
        let is_rebound = (self.is_shrinking || is_weak) && prompt.is_some()
            || is_weak && probe.crosses_near(guard, self.scale)
            // A guard that flickers on rounding can fire on the way out, and send the solution in.
            || self.are_unresolved() && !changes_mode;
        // The next flight is shorter than the last, so it has turned by then if it ever does.
        let deadline = self.end + probe.at_least_rounding(self.scale);
        is_rebound.then_some(Rebound {
            guard,
            time: self.end,
            deadline,
            until: self.end + self.longest,
            is_prompt: prompt.is_some(),
        })
    }
}

/// A guard that has yet to cross back after a rebound.
#[derive(Clone, Copy, Default)]
pub(super) struct Rebound {
    pub(super) guard: u32,
    pub(super) time: f64,
    /// When it is next checked, and until when a solution that is not moving away is watched.
    pub(super) deadline: f64,
    until: f64,
    /// Whether its return should take a negligible part of the cycle.
    pub(super) is_prompt: bool,
}

persist!(Rebound { keep: guard, time, deadline, until, is_prompt; });

impl Rebound {
    /// Fails if the solution is moving away from the guard, which then lies on its tangent behind it.
    /// While it has not gone farther than its error, or may yet turn, it is given as long again.
    pub(super) fn check(&mut self, probe: &mut GuardProbe<'_>, tolerance: Tolerance) -> Outcome {
        let elapsed = probe.t - self.time;
        // A parabola is behind its tangent for half of the time, so twice the time has room to spare.
        let is_leaving = probe.crosses_near(self.guard, -2.0 * elapsed);
        if !is_leaving && probe.t >= self.until {
            return Ok(());
        }
        let when = (probe.t, elapsed);
        if !(is_leaving && is_beyond_error(probe.solution, self.guard as usize, when, tolerance)) {
            self.deadline = probe.t + elapsed;
            return Ok(());
        }
        let message = format!(
            "the crossings of `{}` accumulate at this time (a Zeno point), and the solution then \
             falls through; the model needs a mode for what comes after them, such as lying still",
            probe.solution.system.guard_name(self.guard as usize)
        );
        Err(Fault::new(FaultKind::Zeno, message))
    }
}
