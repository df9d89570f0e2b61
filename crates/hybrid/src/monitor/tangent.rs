//! Questions to the vector field at one instant.

use saltus_ode::persist;

use crate::driver::Tangent;
use crate::solution::Solution;

/// A time is negligible beside another that is this many times as long. Call it S.
///
/// Let the first flight of an accumulation have the height and the duration 1, and let each event
/// overshoot by δ. A flight of duration T has the height T², and the return before it takes δ/T. A
/// rebound is known by a return within T/S until T is 1/S, and from then on is taken for granted. The
/// first needs S³ ≤ 1/δ, and the second a height 1/S² that is numerical error. Both hold with equality
/// at the default tolerances, 1e-9 and 1e-6, and no verdict is to change with the tolerance.
pub(super) const SEPARATION: f64 = 1e3;

/// The least span of time that the clock gives to a digit at `t`: sixteen floats.
pub(super) fn rounding(t: f64) -> f64 {
    16.0 * (t.next_up() - t)
}

/// The guards, as they are seen along the tangent of the solution at `t`.
pub(super) struct GuardProbe<'a> {
    pub(super) solution: &'a mut Solution,
    pub(super) t: f64,
    slopes: &'a [f64],
}

impl<'a> GuardProbe<'a> {
    pub(super) fn new(solution: &'a mut Solution, t: f64, room: &'a mut FieldSample) -> Self {
        // Neither a fixed step nor a quantized line need start with the true slope.
        let driver = &solution.driver;
        let is_needed = driver.is_time_sliced() || driver.trajectory().degree() == 1;
        let slopes = if is_needed { room.take(solution, t) } else { &[] };
        Self { solution, t, slopes }
    }

    /// A span of time, which may be negative, made long enough to move the clock by several floats.
    pub(super) fn at_least_rounding(&self, span: f64) -> f64 {
        span.abs().max(rounding(self.t)).copysign(span)
    }

    /// Whether an integrator has flipped the guard ahead of a return that it is sure of.
    pub(super) fn has_crossed(&mut self, guard: u32) -> bool {
        self.solution.margin(guard as usize, self.t) < 0.0
    }

    /// Whether the tangent is across the guard after `span`. If it is as far back in time too, that
    /// is the curvature of the guard, and says nothing of where the solution heads.
    pub(super) fn crosses_within(&mut self, guard: u32, span: f64) -> bool {
        let (span, trajectory) = (self.at_least_rounding(span), self.solution.driver.trajectory());
        let tangent = Tangent { trajectory, origin: self.t, slopes: self.slopes };
        let mut is_across = |t| self.solution.system.margin(guard as usize, t, &tangent) < 0.0;
        is_across(self.t + span) && !is_across(self.t - span)
    }

    /// Whether the tangent crosses within a time beside which `span` is not negligible. It may
    /// leave a curved guard again, so shorter times are tried too.
    pub(super) fn crosses_near(&mut self, guard: u32, span: f64) -> bool {
        let factors = [1.0, SEPARATION.sqrt(), SEPARATION];
        factors.iter().any(|factor| self.crosses_within(guard, factor * span))
    }
}

/// The vector field at one point.
#[derive(Default)]
pub(super) struct FieldSample {
    x: Vec<f64>,
    dx: Vec<f64>,
}

persist!(FieldSample { keep: x, dx; });

impl FieldSample {
    /// Evaluates the derivatives where the solution is at `t`.
    pub(super) fn take(&mut self, solution: &mut Solution, t: f64) -> &[f64] {
        let (n, trajectory) = (solution.system.dimension(), solution.driver.trajectory());
        self.x.clear();
        self.x.extend((0..n).map(|state| trajectory.value(state, t)));
        self.dx.resize(n, 0.0);
        solution.system.derivatives(t, &self.x, &mut self.dx);
        &self.dx
    }

    /// Whether the derivatives at that point are still the same.
    pub(super) fn still_holds(&self, solution: &mut Solution, t: f64) -> bool {
        let mut dx = vec![0.0; self.x.len()];
        solution.system.derivatives(t, &self.x, &mut dx);
        dx == self.dx
    }
}
