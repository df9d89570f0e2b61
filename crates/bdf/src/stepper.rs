//! The choice of the step and of the order.

use std::iter::zip;

use saltus_core::Outcome;
use saltus_numerics::clock::{shortest_step, span};
use saltus_ode::{Archive, Linearization, Stepper, System, Tolerance, faults, persist};

use crate::corrector::Corrector;
use crate::formula::Formula;
use crate::history::{HIGHEST_ORDER, History, error_constant};
use crate::weights::Weights;

/// VODE's choices. Steps aim at a sixth of the tolerance, since a failure costs new factors. For
/// the same reason a step is not lengthened by less than half, and it is never more than tenfold.
const BIAS: f64 = 6.0;
const LEAST_GROWTH: f64 = 1.5;
const MOST_GROWTH: f64 = 10.0;

/// After this many failures of one step the history is taken to be void, as it is after a kink.
const MOST_FAILURES: u32 = 3;

pub(crate) struct BdfStepper {
    history: History,
    formula: Formula,
    corrector: Corrector,
    weights: Weights,
    /// The length of the run, for want of a better time scale at the start.
    span: f64,
    longest: f64,
    /// The end of the last step, if the history is that of the solution up to there.
    time: Option<f64>,
    /// The end of the last step that was taken again in order to end there.
    cut: Option<f64>,
    /// The steps since the step or the order last changed.
    equal_steps: usize,
    /// The state at the start of the last step.
    start: Vec<f64>,
    /// The derivatives there, which are known only if the history began with that step.
    slope: Vec<f64>,
    is_first_step: bool,
}

persist!(BdfStepper {
    same: span, longest;
    keep: history, formula, weights, time, cut, equal_steps, start, slope, is_first_step;
    skip: corrector;
});

impl BdfStepper {
    pub(crate) fn new(system: &mut dyn System, tolerance: Tolerance, stop: f64) -> Self {
        let (n, weights) = (system.dimension(), Weights::new(system, tolerance));
        Self {
            history: History::new(n),
            formula: Formula::new(n),
            corrector: Corrector::new(system, &weights.atol),
            weights,
            span: span(stop),
            longest: (0.1 * stop).min(f64::MAX),
            time: None,
            cut: None,
            equal_steps: 0,
            start: vec![0.0; n],
            slope: vec![0.0; n],
            is_first_step: true,
        }
    }

    /// Begins a history at the start state. Returns a first step of at most `longest`, from an
    /// estimate of the second derivative (Hairer, Nørsett and Wanner, section II.4).
    fn begin(&mut self, system: &mut dyn System, t: f64, longest: f64) -> Outcome<f64> {
        system.derivatives(t, &self.start, &mut self.slope);
        if !faults::all_finite(&self.slope) {
            return Err(faults::not_finite(system, t, &self.start));
        }
        self.weights.fit(&self.start, &self.start);
        let to_move = 1.0 / (self.weights.norm(&self.slope) * self.weights.rtol.sqrt());
        let probe = to_move.max(1e-12 * self.span).min(longest).max(shortest_step(t));
        let Formula { x, correction: change, .. } = &mut self.formula;
        for (x, (start, slope)) in zip(&mut *x, zip(&self.start, &self.slope)) {
            *x = start + probe * slope;
        }
        system.derivatives(t + probe, x, change);
        for (change, slope) in zip(&mut *change, &self.slope) {
            *change = probe * (*change - slope);
        }
        let error = error_constant(1) * self.weights.norm(change);
        let h = (probe * factor(error, 1).clamp(1e-3, 100.0)).min(longest).max(shortest_step(t));
        self.history.start(&self.start, &self.slope, h);
        self.corrector.discard_factors();
        (self.equal_steps, self.is_first_step) = (0, true);
        Ok(h)
    }

    /// Moves the end of the history back to (`t`, `x`), if the last step passed through there.
    fn rewind(&mut self, t: f64, x: &[f64]) -> bool {
        let Some(end) = self.time.filter(|&end| t <= end && end - t <= self.history.h) else {
            return false;
        };
        let (s, distance) = ((t - end) / self.history.h, &mut self.formula.correction);
        self.history.values(s, distance);
        for (distance, x) in zip(&mut *distance, x) {
            *distance -= x;
        }
        if self.weights.norm(distance) > 1.0 {
            return false;
        }
        self.history.resample(s, self.history.h);
        self.history.set_state(x);
        true
    }

    /// Chooses the order of the next step, and returns its length.
    fn next_step(&mut self) -> f64 {
        self.is_first_step = false;
        let History { order, h, .. } = self.history;
        // The higher differences mean nothing until the whole history is on one grid.
        if self.equal_steps <= order {
            return h;
        }
        let mut best = (order, 0.0);
        for other in [order, order - 1, order + 1] {
            if (1..=HIGHEST_ORDER).contains(&other) {
                let next = self.weights.norm(self.history.difference(other + 1));
                let factor = factor(error_constant(other) * next, other).min(MOST_GROWTH);
                best = if factor > best.1 { (other, factor) } else { best };
            }
        }
        // An error of half the tolerance is about to fail.
        if (factor(0.5, order)..LEAST_GROWTH).contains(&best.1) {
            if best.0 != order {
                (self.history.order, self.equal_steps) = (best.0, 0);
            }
            return h;
        }
        (self.history.order, self.equal_steps) = (best.0, 0);
        (h * best.1).min(self.longest)
    }

    /// Steps from the end of the history, at `t`, first trying the length `wanted`.
    fn take(
        &mut self,
        system: &mut dyn System,
        t: f64,
        mut wanted: f64,
        limit: f64,
    ) -> Outcome<f64> {
        let (shortest, mut failures) = (shortest_step(t), 0);
        self.time = None;
        loop {
            // A sliver before the limit would leave a history that takes many steps to grow again.
            let end = match wanted.max(shortest) {
                h if t + 1.01 * h >= limit => limit.min(f64::MAX),
                h if t + 2.0 * h > limit => (t + 0.5 * (limit - t)).max(t.next_up()),
                h => t + h,
            };
            let (h, order) = (end - t, self.history.order);
            if h != self.history.h {
                let is_rounding = (h - self.history.h).abs() <= f64::EPSILON * end;
                self.equal_steps = if is_rounding { self.equal_steps } else { 0 };
                self.history.resample(0.0, h);
            }
            let has_converged = self.corrector.solve(
                system,
                &mut self.formula,
                end,
                &self.history,
                &mut self.weights,
            );
            let error = error_constant(order) * self.weights.norm(&self.formula.correction);
            let is_shortest = wanted.min(h) <= shortest;
            if has_converged && (error <= 1.0 || is_shortest && self.is_harmless(system)) {
                if self.is_first_step {
                    self.history.push_first(&self.formula.correction);
                } else {
                    self.history.push(&self.formula.correction);
                }
                self.equal_steps += 1;
                self.time = Some(end);
                return Ok(end);
            }
            if is_shortest && self.is_first_step {
                return Err(if faults::all_finite(&self.formula.x) {
                    faults::vanishing_step(system, self.weights.worst(&self.formula.correction), h)
                } else {
                    faults::not_finite(system, t, &self.start)
                });
            }
            failures += 1;
            wanted = h * if has_converged { factor(error, order).max(0.1) } else { 0.25 };
            if (failures >= MOST_FAILURES || is_shortest) && !self.is_first_step {
                wanted = self.begin(system, t, wanted)?;
            }
        }
    }

    /// Whether only a tiny absolute tolerance stands in the way of the last attempt: a state that
    /// starts from zero has no relative error to speak of.
    fn is_harmless(&self, system: &dyn System) -> bool {
        let mut errors = self.formula.correction.iter().enumerate();
        errors.all(|(state, error)| {
            let size = system.nominal(state).max(self.start[state].abs());
            error.abs() <= self.weights.atol[state] + self.weights.rtol * size
        })
    }
}

/// The factor on a step of this order that would bring its error to the target.
fn factor(error: f64, order: usize) -> f64 {
    (BIAS * error).powf(-1.0 / (order + 1) as f64)
}

impl Stepper for BdfStepper {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        self.start.copy_from_slice(x);
        // New inputs that are no discontinuity keep the history. The error test sees their effect.
        let is_retaken = self.time.is_some_and(|end| t < limit && limit < end);
        let wanted = if self.rewind(t, x) {
            self.next_step()
        } else {
            self.begin(system, t, 1e-3 * self.span)?
        };
        // The formula reads the derivatives only at the end of a step. One from a kink to the next
        // would see nothing of the pulse between them.
        let is_between_kinks = is_retaken && self.cut == Some(t);
        let wanted = if is_between_kinks { wanted.min(0.5 * (limit - t)) } else { wanted };
        let end = self.take(system, t, wanted, limit)?;
        self.cut = if is_retaken && end == limit { Some(end) } else { self.cut };
        Ok(end)
    }

    fn advance(
        &mut self,
        system: &mut dyn System,
        t: f64,
        spare: &mut [f64],
        limit: f64,
    ) -> Outcome<f64> {
        self.start.copy_from_slice(self.history.difference(0));
        let wanted = self.next_step();
        self.take(system, t, wanted, limit).inspect_err(|_| spare.copy_from_slice(&self.start))
    }

    fn end(&self) -> &[f64] {
        self.history.difference(0)
    }

    fn degree(&self) -> usize {
        self.history.order
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        self.history.polynomial(state, coefficients);
        coefficients[0] = self.start[state];
        if self.is_first_step {
            // Which way a state leaves a guard must follow from its derivative, not from rounding.
            coefficients[1] = self.history.h * self.slope[state];
        }
    }

    fn factors(&mut self) -> Option<(f64, &mut Linearization)> {
        let Corrector::Direct(direct) = &mut self.corrector else { return None };
        direct.factors()
    }

    fn restart(&mut self, _t: f64) {
        self.time = None;
    }

    fn archive(&mut self, system: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
        self.corrector.archive(system, &self.weights.atol, archive);
    }
}
