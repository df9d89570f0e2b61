//! Rebounds that rounding swallows.
//!
//! An event lands just past its root. If it turns the solution back, the guard crosses again at
//! once. At the end of an accumulation the rebound is too weak even for that, and the solution
//! falls through the guard. A model may see this coming and settle itself, so the run fails only
//! once the solution has fallen, with nothing done about it.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::Guards;

use super::history::{Crossing, History};
use crate::driver::Tangent;
use crate::solution::Solution;

/// A margin has really moved once it has moved by so many resolutions.
const RESOLUTIONS: f64 = 8.0;

/// A guard that has just crossed, sooner than before.
#[derive(Clone, Copy)]
pub(super) struct Rebound {
    pub(super) guard: u32,
    /// By then it has crossed back, or it never will.
    pub(super) deadline: f64,
    period: f64,
    resolution: f64,
}

/// The time since the guard last changed the solution, if its events are drawing closer.
#[inline]
pub(super) fn closing_period(history: &History, t: f64) -> Option<f64> {
    let period = t - history.last_change;
    // A flip back follows its event with next to no gap, and changes nothing. But when the
    // events are this close, so may the landing after a bounce that barely left the guard.
    let closing = period < 0.9 * history.period && history.gap >= 0.25 * period;
    (closing || period < 1e-6 * t).then_some(period)
}

impl Rebound {
    /// The rebound that may follow `crossing`.
    #[cold]
    pub(super) fn new(period: f64, crossing: &mut Crossing<'_>) -> Self {
        let (t, guard) = (crossing.t, crossing.guard as u32);
        let period = period.max(16.0 * (t.next_up() - t));
        Self { guard, deadline: t + 4.0 * period, period, resolution: crossing.resolution() }
    }

    /// Whether the margin is still within rounding of zero, and heads back across it.
    fn heads_back(&self, guards: &mut dyn Guards, tangent: &Tangent<'_>) -> bool {
        let t = tangent.origin;
        let mut ahead = 0.0;
        while ahead <= 8192.0 * self.period {
            let margin = guards.margin(self.guard as usize, t + ahead, tangent);
            if margin.is_nan() || margin.abs() > RESOLUTIONS * self.resolution {
                return ahead > 0.0 && margin < 0.0;
            }
            ahead = (8.0 * ahead).max(16.0 * (t.next_up() - t));
        }
        false
    }

    /// Fails if the solution has gone on through the guard.
    pub(super) fn check(&self, solution: &mut Solution, t: f64) -> Outcome {
        if solution.margin(self.guard as usize, t) <= 2.0 * self.resolution {
            return Ok(());
        }
        let message = format!(
            "the crossings of `{}` accumulate at this time (a Zeno point), and the solution then \
             falls through; the model needs a mode for what comes after them, such as lying still",
            solution.system.guard_name(self.guard as usize)
        );
        Err(Fault::new(FaultKind::Zeno, message))
    }
}

/// The first of the `candidates` that the event at `t` has turned back.
pub(super) fn first_rebound(
    candidates: &[Rebound],
    solution: &mut Solution,
    t: f64,
    room: &mut Vec<f64>,
) -> Option<Rebound> {
    // Neither an implicit method's dense output nor a quantized line need start with the true slope.
    let is_rough = solution.driver.is_time_sliced() || solution.driver.trajectory().degree() == 1;
    let slopes = if is_rough { derivatives(solution, t, room) } else { &[] };
    let tangent = Tangent { trajectory: solution.driver.trajectory(), origin: t, slopes };
    candidates
        .iter()
        .copied()
        .find(|candidate| candidate.heads_back(&mut *solution.system, &tangent))
}

pub(super) fn derivatives<'a>(
    solution: &mut Solution,
    t: f64,
    room: &'a mut Vec<f64>,
) -> &'a [f64] {
    let (n, trajectory) = (solution.system.dimension(), solution.driver.trajectory());
    room.clear();
    room.extend((0..n).map(|state| trajectory.value(state, t)));
    room.resize(2 * n, 0.0);
    let (x, dx) = room.split_at_mut(n);
    solution.system.derivatives(t, x, dx);
    dx
}
