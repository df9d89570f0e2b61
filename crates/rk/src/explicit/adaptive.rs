//! Step size control for an embedded pair (Hairer, Nørsett and Wanner, *Solving Ordinary
//! Differential Equations I*, section II.4).

use std::marker::PhantomData;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::{greater, lesser};
use saltus_ode::{Archive, Solver, Stages, Stepper, System, Tableau, Tolerance, faults, persist};

use super::norm::{greatest, weight};

/// A tableau with an estimate of its error, and the controller that suits it.
pub(super) trait Pair: Sized + Send + 'static {
    const TABLEAU: &Tableau;
    const GAINS: Gains;

    /// The error of the last attempt, of length `h`, in units of the tolerance.
    #[inline(always)]
    fn error(stepper: &Adaptive<Self>, _h: f64) -> f64 {
        stepper.error()
    }
}

/// The gains of a proportional-integral controller.
pub(super) struct Gains {
    pub(super) integral: f64,
    pub(super) proportional: f64,
    /// The sum of the two.
    pub(super) total: f64,
}

// Errors are in units of the tolerance, and the controller works on their binary logarithms.

/// The error that steps aim for. 2^-1.2 is about where DOPRI5's safety factor of 0.9 settles.
const TARGET: f64 = -1.2;

/// Hairer's `facmin`, as a logarithm of the error: a rejection shrinks a step of order 5 by at most
/// 7.
const MOST_EXCESS: f64 = 11.0;

/// Hairer's `facmax`, likewise: an error counts as no less, so a step grows by about 4 at most.
const LEAST_ERROR: f64 = -16.0;

/// The least error that is remembered for the next step, as DOPRI5's `facold` is.
const LEAST_REMEMBERED: f64 = -8.0;

/// The growth just after a rejection. Hairer allows none; the value is chosen, not derived.
const GROWTH_AFTER_REJECTION: f64 = 1.5;

pub(super) struct Adaptive<P> {
    pair: PhantomData<P>,
    pub(super) stages: Stages,
    pub(super) rtol: f64,
    pub(super) atol: Vec<f64>,
    /// The length of the run, for want of a better time scale at the start.
    span: f64,
    longest: f64,
    /// The length to try next, or 0 before the first step, and the one that was last chosen.
    next_h: f64,
    last_h: f64,
    /// The logarithm of the last accepted error.
    last_log2_error: f64,
}

persist!(impl[P] Adaptive<P> {
    same: rtol, atol, span, longest;
    keep: stages, next_h, last_h, last_log2_error;
    skip: pair;
});

impl<P: Pair> Adaptive<P> {
    pub(super) fn solver(
        system: &mut dyn System,
        tolerance: Tolerance,
        max_step: Option<f64>,
        stop: f64,
    ) -> Outcome<Solver> {
        tolerance.validate()?;
        if let Some(step) = max_step.filter(|step| step.is_nan() || *step <= 0.0) {
            let message = format!("the longest step must be positive, not {step:?}");
            return Err(Fault::new(FaultKind::Setup, message));
        }
        Ok(Solver::Stepper(Box::new(Self {
            pair: PhantomData,
            stages: Stages::new(P::TABLEAU, system),
            rtol: tolerance.relative(),
            atol: tolerance.absolute(system),
            span: if stop.is_normal() { stop } else { 1.0 },
            longest: max_step.unwrap_or(0.1 * stop).min(f64::MAX),
            next_h: 0.0,
            last_h: 0.0,
            last_log2_error: TARGET,
        })))
    }

    #[inline(always)]
    fn step_until_accepted(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Outcome<f64> {
        let shortest = greater(16.0 * f64::EPSILON * t, f64::MIN_POSITIVE);
        let mut was_rejected = false;
        loop {
            let h = greater(lesser(self.next_h, self.longest), shortest);
            // Stretching a step a little saves a sliver before the limit.
            let clipped = t + 1.01 * h >= limit;
            let end = if clipped { lesser(limit, f64::MAX) } else { t + h };
            self.stages.attempt(system, t, end - t);
            let error = P::error(self, end - t);
            if error <= 1.0 {
                self.last_h = h;
                if !clipped {
                    let next = h * self.growth(error);
                    self.next_h =
                        if was_rejected { lesser(next, GROWTH_AFTER_REJECTION * h) } else { next };
                }
                return Ok(end);
            }
            if h.min(end - t) <= shortest {
                return self.accept_shortest(system, t, end);
            }
            if !error.is_finite() {
                self.check_domain(system, t)?;
            }
            let per_order = 1.0 / P::TABLEAU.order as f64;
            self.next_h =
                (end - t) * rough_exp2(per_order * (TARGET - rough_log2(error)).max(-MOST_EXCESS));
            was_rejected = true;
        }
    }

    /// The greatest error of any state, in units of its tolerance. It is not finite if the step is
    /// not.
    #[inline(always)]
    fn error(&self) -> f64 {
        // The bits of magnitudes are in the same order as the magnitudes, with NaN on top.
        let bits = |state: usize| self.error_of(state).abs().to_bits();
        f64::from_bits(match self.atol.len() {
            // A loop's set-up would cost a small system more than its errors.
            2 => bits(0).max(bits(1)),
            3 => bits(0).max(bits(1)).max(bits(2)),
            _ => return self.error_of_many(),
        })
    }

    #[inline]
    fn error_of_many(&self) -> f64 {
        let (stages, rtol) = (&self.stages, self.rtol);
        let [error] = greatest(
            [stages.error(), stages.start(), stages.end(), &self.atol],
            #[inline(always)]
            move |[error, start, end, atol]| [error * weight(start, end, atol, rtol)],
        );
        error
    }

    #[inline(always)]
    fn error_of(&self, state: usize) -> f64 {
        let (stages, atol) = (&self.stages, self.atol[state]);
        // The weight is ready before the error is.
        stages.error()[state] * weight(stages.start()[state], stages.end()[state], atol, self.rtol)
    }

    /// The factor on the step, from a proportional-integral controller.
    #[inline]
    fn growth(&mut self, error: f64) -> f64 {
        let error = greater(rough_log2(error), LEAST_ERROR);
        let Gains { integral, proportional, total } = P::GAINS;
        let exponent = (integral * TARGET + proportional * self.last_log2_error) - total * error;
        self.last_log2_error = greater(error, LEAST_REMEMBERED);
        rough_exp2(exponent)
    }

    /// Takes a step that cannot be shorter, if only a tiny absolute tolerance stands in its way:
    /// a state that starts from zero has no relative error to speak of.
    #[cold]
    fn accept_shortest(&mut self, system: &mut dyn System, t: f64, end: f64) -> Outcome<f64> {
        let stages = &self.stages;
        if !faults::all_finite(stages.end()) || !faults::all_finite(stages.error()) {
            return Err(faults::failed_step(system, t, stages.start(), stages.end()));
        }
        let offenders = || {
            (0..self.atol.len())
                .map(|state| (state, self.error_of(state)))
                .filter(|(_, error)| error.abs() > 1.0)
        };
        let harmless =
            |state: usize| stages.error()[state].abs() <= self.rtol * system.nominal(state);
        if offenders().all(|(state, _)| harmless(state)) {
            self.next_h = 2.0 * (end - t);
            return Ok(end);
        }
        let worst = offenders().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        Err(faults::vanishing_step(system, worst.map_or(0, |(state, _)| state), end - t))
    }

    /// Fails if the state cannot move by even one float without leaving the equations' domain.
    /// Steps too short to move it would be accepted for ever.
    #[cold]
    fn check_domain(&mut self, system: &mut dyn System, t: f64) -> Outcome {
        let moves = self.stages.start().iter().zip(self.stages.stage(0));
        let moved = moves.map(|(&x, &dx)| match dx {
            _ if dx > 0.0 => x.next_up(),
            _ if dx < 0.0 => x.next_down(),
            _ => x,
        });
        faults::diagnose(system, t, &moved.collect::<Vec<_>>()).map_or(Ok(()), Err)
    }

    /// A first step in which no state changes by more than a hundredth of its size.
    #[cold]
    fn first_step(&self, system: &mut dyn System, t: f64, x: &[f64]) -> f64 {
        let mut dx = vec![0.0; x.len()];
        system.derivatives(t, x, &mut dx);
        let time = |state: usize| (x[state].abs() + self.atol[state] / self.rtol) / dx[state].abs();
        0.01 * (0..x.len()).map(time).fold(0.1 * self.span, f64::min).max(1e-7 * self.span)
    }
}

impl<P: Pair> Stepper for Adaptive<P> {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        self.next_h = if self.next_h == 0.0 { self.first_step(system, t, x) } else { self.next_h };
        self.stages.start_from(x);
        self.step_until_accepted(system, t, limit)
    }

    fn advance(
        &mut self,
        system: &mut dyn System,
        t: f64,
        spare: &mut [f64],
        limit: f64,
    ) -> Outcome<f64> {
        self.stages.start_from_end();
        self.step_until_accepted(system, t, limit)
            .inspect_err(|_| spare.copy_from_slice(self.stages.start()))
    }

    fn end(&self) -> &[f64] {
        self.stages.end()
    }

    fn degree(&self) -> usize {
        self.stages.degree()
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        self.stages.polynomial(state, coefficients);
    }

    fn restart(&mut self, _t: f64) {
        // An event has cut the last step short, so there is no call for a longer one.
        self.next_h = self.next_h.min(self.last_h);
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
    }
}

/// The binary logarithm to within 0.09, read off the bits.
///
/// The next step waits for the controller, and `powf` would take as long as half the stages of a
/// small system. The controller only needs the right trend.
#[inline]
fn rough_log2(x: f64) -> f64 {
    (x.to_bits() as i64 - 1f64.to_bits() as i64) as f64 / (1u64 << 52) as f64
}

/// Roughly two to the power `exponent`: exact at 0, and within 40 % from -2.3 to 2.3.
#[inline]
fn rough_exp2(exponent: f64) -> f64 {
    (1.0 + 0.25 * std::f64::consts::LN_2 * exponent).powi(4)
}
