//! The steps of an embedded pair (Hairer, Nørsett and Wanner, *Solving Ordinary
//! Differential Equations I*, section II.4).

use std::marker::PhantomData;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::clock::span;
use saltus_numerics::{greater, lesser};
use saltus_ode::lanes::Lane;
use saltus_ode::{Archive, Solver, Stages, Stepper, System, Tableau, Tolerance, faults, persist};

use super::control::{
    GROWTH_AFTER_REJECTION, Gains, TARGET, growth, is_clipped, shortest_step, shrinkage,
};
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

    /// As [`Stepper::lane`].
    fn lane(_stepper: &mut Adaptive<Self>) -> Option<Lane<'_>> {
        None
    }
}

pub(super) struct Adaptive<P> {
    pair: PhantomData<P>,
    pub(super) stages: Stages,
    pub(super) rtol: f64,
    pub(super) atol: Vec<f64>,
    /// The length of the run, for want of a better time scale at the start.
    span: f64,
    pub(super) longest: f64,
    /// The length to try next, or 0 before the first step, and the one that was last chosen.
    pub(super) next_h: f64,
    pub(super) last_h: f64,
    /// The logarithm of the last accepted error.
    pub(super) last_log2_error: f64,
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
            span: span(stop),
            longest: max_step.unwrap_or(0.1 * stop).min(f64::MAX),
            next_h: 0.0,
            last_h: 0.0,
            last_log2_error: TARGET,
        })))
    }

    #[inline(always)]
    fn step_until_accepted(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Outcome<f64> {
        let shortest = shortest_step(t);
        let mut was_rejected = false;
        loop {
            let h = greater(lesser(self.next_h, self.longest), shortest);
            let clipped = is_clipped(t, h, limit);
            let end = if clipped { lesser(limit, f64::MAX) } else { t + h };
            self.stages.attempt(system, t, end - t);
            let error = P::error(self, end - t);
            if error <= 1.0 {
                self.last_h = h;
                if !clipped {
                    let factor;
                    (factor, self.last_log2_error) = growth(&P::GAINS, error, self.last_log2_error);
                    let next = h * factor;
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
            self.next_h = (end - t) * shrinkage(P::TABLEAU.order, error);
            was_rejected = true;
        }
    }

    /// The greatest error of any state, in units of its tolerance. It is not finite if the step is
    /// not.
    #[inline(always)]
    fn error(&self) -> f64 {
        f64::from_bits(match self.atol.len() {
            // A loop's set-up would cost a small system more than its errors.
            2 => self.bits_of(0).max(self.bits_of(1)),
            3 => self.bits_of(0).max(self.bits_of(1)).max(self.bits_of(2)),
            _ => return self.error_of_many(),
        })
    }

    /// The bits of magnitudes are in the same order as the magnitudes, with NaN on top.
    #[inline(always)]
    fn bits_of(&self, state: usize) -> u64 {
        self.error_of(state).abs().to_bits()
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

    fn polynomials(&self, coefficients: &mut [f64]) -> bool {
        self.stages.polynomials(coefficients)
    }

    fn lane(&mut self) -> Option<Lane<'_>> {
        P::lane(self)
    }

    fn restart(&mut self, _t: f64) {
        // An event has cut the last step short, so there is no call for a longer one.
        self.next_h = self.next_h.min(self.last_h);
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
    }
}
