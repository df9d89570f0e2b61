//! The simplified Newton iteration that solves a step's formula, with factors kept from earlier steps.

use std::iter::zip;

use saltus_core::Outcome;
use saltus_ode::{Linearization, System, faults};

use crate::history::History;
use crate::weights::Weights;

const MOST_ITERATIONS: u32 = 4;

/// The iteration ends when its own error is this part of the tolerance. The error test sees a sixth
/// to a third of the correction, so that adds a few hundredths to it.
const CONVERGED: f64 = 0.1;

/// VODE's limits on old factors: the change in the leading coefficient, and the Jacobian's age.
const MOST_CHANGE: f64 = 0.3;
const OLDEST: u32 = 50;

/// An iteration whose corrections or residuals shrink by less than this is not converging.
const SLOWEST_RATE: f64 = 0.9;

pub(crate) struct Corrector {
    linear: Linearization,
    /// The shift for which the matrix is factored, and the steps since.
    factored: Option<(f64, u32)>,
    /// The iterate, and how far it is from the prediction.
    pub(crate) x: Vec<f64>,
    pub(crate) correction: Vec<f64>,
    predicted_slope: Vec<f64>,
    work: Vec<f64>,
}

impl Corrector {
    pub(crate) fn new(system: &mut dyn System, atol: &[f64]) -> Outcome<Self> {
        let [x, correction, predicted_slope, work] = std::array::from_fn(|_| vec![0.0; atol.len()]);
        let linear = Linearization::new(system, atol)?;
        Ok(Self { linear, factored: None, x, correction, predicted_slope, work })
    }

    pub(crate) fn discard_factors(&mut self) {
        self.factored = None;
    }

    /// Solves for the state at `t`, one step after the history, and fits the weights to that step.
    /// Says whether it has converged, if need be with a new Jacobian.
    pub(crate) fn solve(
        &mut self,
        system: &mut dyn System,
        t: f64,
        history: &History,
        weights: &mut Weights,
    ) -> bool {
        loop {
            let shift = history.predict(&mut self.x, &mut self.predicted_slope);
            weights.fit(history.difference(0), &self.x);
            self.correction.fill(0.0);
            system.derivatives(t, &self.x, &mut self.work);
            if !faults::all_finite(&self.work) {
                self.x.fill(f64::NAN);
                return false;
            }
            let is_usable =
                |&(old, age): &(f64, u32)| (old / shift - 1.0).abs() <= MOST_CHANGE && age < OLDEST;
            let (old, age) = self.factored.take().filter(is_usable).unwrap_or((shift, 0));
            if age == 0 {
                self.linear.update(system, t, &self.x, &self.work, history.h);
                if !self.linear.factor(shift) {
                    return false;
                }
            }
            if self.iterate(system, t, shift, old, age == 0, weights) {
                self.factored = Some((old, age + 1));
                return true;
            } else if age == 0 {
                return false;
            }
        }
    }

    /// `work` holds the derivatives at the prediction, and the factors are those for `old_shift`.
    fn iterate(
        &mut self,
        system: &mut dyn System,
        t: f64,
        shift: f64,
        old_shift: f64,
        is_new: bool,
        weights: &Weights,
    ) -> bool {
        // For a stiff mode the old factors are right, and for any other they are off by the ratio
        // of the shifts. This is the harmonic mean of the two.
        let relaxation = 2.0 * old_shift / (old_shift + shift);
        let (mut last_step, mut last_residual) = (0.0, 0.0);
        for iteration in 0..MOST_ITERATIONS {
            if iteration > 0 {
                system.derivatives(t, &self.x, &mut self.work);
            }
            for (f, (slope, correction)) in
                zip(&mut self.work, zip(&self.predicted_slope, &self.correction))
            {
                *f = relaxation * (*f - slope - shift * correction);
            }
            let residual = weights.norm(&self.work) / shift;
            self.linear.solve(&mut self.work);
            let step = weights.norm(&self.work);
            for ((x, correction), step) in zip(zip(&mut self.x, &mut self.correction), &self.work) {
                *x += step;
                *correction += step;
            }
            // An old Jacobian that is far too stiff makes every step small. So a small step counts
            // only with a new Jacobian, or if the residual is small too or has shrunk.
            let is_negligible = step <= CONVERGED * CONVERGED;
            if is_negligible && (is_new || residual <= CONVERGED * CONVERGED) {
                return true;
            }
            if iteration > 0 {
                let rate = step / last_step;
                let has_shrunk =
                    is_new || residual <= (SLOWEST_RATE * last_residual).max(CONVERGED);
                if !(rate < SLOWEST_RATE && has_shrunk) {
                    return false;
                } else if step * rate / (1.0 - rate) <= CONVERGED {
                    return true;
                }
            }
            (last_step, last_residual) = (step, residual);
        }
        false
    }
}
