//! The simplified Newton iteration, with factors that are kept from earlier steps.

use saltus_core::Outcome;
use saltus_numerics::processor::vectorised;
use saltus_ode::{Linearization, System, persist};

use crate::formula::{CONVERGED, Formula, MOST_ITERATIONS};
use crate::weights::Weights;

/// VODE's limits on old factors: the change in the leading coefficient, and the Jacobian's age.
const MOST_CHANGE: f64 = 0.3;
const OLDEST: u32 = 50;

/// An iteration whose corrections or residuals shrink by less than this is not converging.
const SLOWEST_RATE: f64 = 0.9;

pub(crate) struct Direct {
    linear: Linearization,
    /// The shift for which the matrix is factored, and the steps since.
    factored: Option<(f64, u32)>,
    step: Vec<f64>,
}

persist!(Direct { keep: linear, factored, step; });

impl Direct {
    pub(crate) fn new(system: &mut dyn System, atol: &[f64]) -> Outcome<Self> {
        let linear = Linearization::new(system, atol)?;
        Ok(Self { linear, factored: None, step: vec![0.0; atol.len()] })
    }

    pub(crate) fn factors(&mut self) -> Option<(f64, &mut Linearization)> {
        Some((self.factored?.0, &mut self.linear))
    }

    pub(crate) fn discard_factors(&mut self) {
        self.factored = None;
    }

    /// Solves a formula from its prediction, for a step of length `h`. After a failure the factors
    /// are discarded, and the error says whether they were new.
    pub(crate) fn solve(
        &mut self,
        system: &mut dyn System,
        formula: &mut Formula,
        h: f64,
        weights: &Weights,
    ) -> Result<(), Factors> {
        let shift = formula.shift;
        let is_usable =
            |&(old, age): &(f64, u32)| (old / shift - 1.0).abs() <= MOST_CHANGE && age < OLDEST;
        let (old_shift, age) = self.factored.take().filter(is_usable).unwrap_or((shift, 0));
        let factors = if age == 0 { Factors::New } else { Factors::Old };
        if factors == Factors::New {
            self.linear.update(system, formula.t, &formula.x, &formula.f, h);
            if !self.linear.factor(shift) {
                return Err(factors);
            }
        }
        let is_new = factors == Factors::New;
        if !vectorised(
            #[inline(always)]
            || self.iterate(system, formula, old_shift, is_new, weights),
        ) {
            return Err(factors);
        }
        self.factored = Some((old_shift, age + 1));
        Ok(())
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        system: &mut dyn System,
        formula: &mut Formula,
        old_shift: f64,
        is_new: bool,
        weights: &Weights,
    ) -> bool {
        // For a stiff mode the old factors are right, and for any other they are off by the ratio
        // of the shifts. This is the harmonic mean of the two.
        let relaxation = 2.0 * old_shift / (old_shift + formula.shift);
        let (mut last_step, mut last_residual) = (0.0, 0.0);
        for iteration in 0..MOST_ITERATIONS {
            if iteration > 0 {
                formula.evaluate(system);
            }
            formula.residual(relaxation, &mut self.step);
            let residual = weights.norm(&self.step) / formula.shift;
            self.linear.solve(&mut self.step);
            let step = weights.norm(&self.step);
            formula.move_by(&self.step);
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

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Factors {
    New,
    Old,
}
