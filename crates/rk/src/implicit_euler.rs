//! The backward Euler method.
//!
//! Its Newton iteration is the simplified one of stiff solvers, which keeps a Jacobian and its
//! factors from step to step. So it is not the damped method of `saltus_numerics::newton`, which
//! keeps nothing.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::{
    Archive, Linearization, Method, Slices, Solver, Stepper, System, Tolerance, faults, persist,
};

const MOST_ITERATIONS: usize = 50;

/// Newton's method ends with a correction this small, relative to the state.
const CONVERGED: f64 = 1e-11;

/// It also ends when corrections below this size stop shrinking, which is due to rounding.
const STALLED: f64 = 1e-7;

/// The Jacobian is kept for as long as each correction is at most this part of the last.
const QUICK: f64 = 0.05;

/// A state counts as at least this part of its nominal size.
const LEAST_SIZE: f64 = 1e-6;

/// The implicit Euler method, of order 1, with steps of one length. Its name is `implicit-euler`.
///
/// It is stable at any step on a decaying system, however stiff. Each step is solved by Newton's
/// method, and is halved if that does not converge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImplicitEuler {
    step: f64,
}

impl ImplicitEuler {
    /// The method with steps of this length.
    pub fn new(step: f64) -> Self {
        Self { step }
    }
}

impl Method for ImplicitEuler {
    fn name(&self) -> &str {
        "implicit-euler"
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        let slices = Slices::new(self.step, stop)?;
        let atol = Tolerance::default().absolute(system);
        let least = Tolerance::new(0.0, LEAST_SIZE).absolute(system);
        Ok(Solver::Stepper(Box::new(BackwardEuler {
            slices,
            linear: Linearization::new(system, &atol)?,
            factored_for: None,
            least,
            start: x.to_vec(),
            end: x.to_vec(),
            f: x.to_vec(),
            correction: x.to_vec(),
        })))
    }
}

struct BackwardEuler {
    slices: Slices,
    linear: Linearization,
    /// The step for which the matrix is factored.
    factored_for: Option<f64>,
    least: Vec<f64>,
    start: Vec<f64>,
    end: Vec<f64>,
    f: Vec<f64>,
    correction: Vec<f64>,
}

persist!(BackwardEuler {
    keep: slices, linear, factored_for, start, end, f, correction;
    skip: least;
});

impl BackwardEuler {
    /// Solves `end = start + h f(t, end)`. The error is the state that would not converge.
    fn solve(&mut self, system: &mut dyn System, t: f64, h: f64) -> Result<(), usize> {
        let (mut last, mut worst) = (f64::INFINITY, 0);
        // Steps on a grid differ by rounding, which is no reason to factor again.
        let mut stale = self.factored_for.is_none_or(|old| (old - h).abs() > 1e-3 * h);
        for _ in 0..MOST_ITERATIONS {
            system.derivatives(t, &self.end, &mut self.f);
            if let Some(state) = self.f.iter().position(|f| !f.is_finite()) {
                return Err(state);
            }
            if stale {
                self.linear.update(system, t, &self.end, &self.f, h);
                self.factored_for = self.linear.factor(1.0 / h).then_some(h);
                self.factored_for.ok_or(worst)?;
            }
            let size;
            (worst, size) = self.correct(h);
            if size <= CONVERGED || stale && size <= STALLED && size >= 0.5 * last {
                return Ok(());
            }
            if !stale && size > QUICK * last {
                // An old Jacobian may have thrown the state towards another solution.
                self.end.iter_mut().zip(&self.correction).for_each(|(x, step)| *x -= step);
                stale = true;
            } else {
                (stale, last) = (size > QUICK * last, size);
            }
        }
        Err(worst)
    }

    /// Takes one step of Newton's method. Returns the state corrected most, and by what part.
    fn correct(&mut self, h: f64) -> (usize, f64) {
        for (state, correction) in self.correction.iter_mut().enumerate() {
            *correction = self.f[state] - (self.end[state] - self.start[state]) / h;
        }
        self.linear.solve(&mut self.correction);
        let mut worst = (0, 0.0);
        for (state, correction) in self.correction.iter().enumerate() {
            self.end[state] += correction;
            let size = self.start[state].abs().max(self.end[state].abs()) + self.least[state];
            let part = if correction.is_finite() { correction.abs() / size } else { f64::INFINITY };
            if part > worst.1 {
                worst = (state, part);
            }
        }
        worst
    }
}

impl Stepper for BackwardEuler {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        let end = self.slices.end(t, limit)?;
        self.start.copy_from_slice(x);
        self.end.copy_from_slice(x);
        // Nothing moves in a step too short to have a reciprocal.
        if !(end - t).is_normal() {
            return Ok(end);
        }
        let Err(state) = self.solve(system, end, end - t) else { return Ok(end) };
        self.factored_for = None;
        Err(faults::diagnose(system, t, x).unwrap_or_else(|| {
            let name = system.state_name(state);
            let message = format!(
                "Newton's method finds no next value of `{name}`, even for a much shorter step: \
                 it blows up or its derivative is singular here"
            );
            Fault::new(FaultKind::VanishingStep, message)
        }))
    }

    fn end(&self) -> &[f64] {
        &self.end
    }

    fn degree(&self) -> usize {
        1
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        coefficients.copy_from_slice(&[self.start[state], self.end[state] - self.start[state]]);
    }

    fn restart(&mut self, t: f64) {
        self.slices.restart(t);
        self.factored_for = None;
    }

    fn fixed_step(&self) -> Option<f64> {
        Some(self.slices.step())
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
    }
}
