//! The norm in which errors and corrections are measured.

use std::iter::zip;

use saltus_numerics::greater;
use saltus_numerics::processor::vectorised;
use saltus_ode::{System, Tolerance, persist};

use crate::vectors::greatest_weighted;

/// The order at which nearly all steps are taken when the tolerance is tight.
const USUAL_ORDER: f64 = 5.0;

/// One over the tolerance of each state.
pub(crate) struct Weights {
    pub(crate) rtol: f64,
    pub(crate) atol: Vec<f64>,
    weights: Vec<f64>,
}

persist!(Weights { same: rtol, atol; keep: weights; });

impl Weights {
    /// The errors of steps of order k add up to the tolerance to the power k/(k + 1). So below the
    /// default tolerance, that of a step is tightened to keep the total in proportion.
    pub(crate) fn new(system: &dyn System, tolerance: Tolerance) -> Self {
        let asked = if tolerance.rtol > 0.0 { tolerance.rtol } else { tolerance.atol };
        let factor = (asked / Tolerance::default().rtol).powf(1.0 / USUAL_ORDER).clamp(0.01, 1.0);
        let tightened = Tolerance::new(factor * tolerance.rtol, factor * tolerance.atol);
        // The sixth difference magnifies rounding errors by up to 2^6.
        let rtol = tightened.rtol.max(64.0 * f64::EPSILON);
        Self { rtol, atol: tightened.absolute(system), weights: vec![0.0; system.dimension()] }
    }

    /// Fits the weights to a step between two states.
    #[inline(always)]
    pub(crate) fn fit(&mut self, start: &[f64], end: &[f64]) {
        for ((weight, atol), (start, end)) in
            zip(zip(&mut self.weights, &self.atol), zip(start, end))
        {
            *weight = 1.0 / (atol + self.rtol * greater(start.abs(), end.abs()));
        }
    }

    /// The greatest weighted entry, or infinity if one is not finite. A mean would let a front in a
    /// large system hide among the states that rest.
    pub(crate) fn norm(&self, values: &[f64]) -> f64 {
        vectorised(
            #[inline(always)]
            || greatest_weighted(values, &self.weights),
        )
    }

    pub(crate) fn all(&self) -> &[f64] {
        &self.weights
    }

    /// The state whose weighted entry is the greatest.
    pub(crate) fn worst(&self, values: &[f64]) -> usize {
        let size = |&state: &usize| (values[state] * self.weights[state]).abs();
        (0..values.len()).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
    }
}
