//! The equation that a step solves: `f(t, x) = predicted slope + shift (x - prediction)`.

use std::iter::zip;

use saltus_numerics::processor::vectorised;
use saltus_ode::{System, persist};

use crate::history::History;
use crate::vectors::greatest;
use crate::weights::Weights;

/// An iteration ends when its own error is this part of the tolerance. The error test sees a sixth
/// to a third of the correction, so that adds a few hundredths to it.
pub(crate) const CONVERGED: f64 = 0.1;

pub(crate) const MOST_ITERATIONS: u32 = 4;

pub(crate) struct Formula {
    pub(crate) t: f64,
    pub(crate) shift: f64,
    /// The iterate, how far it is from the prediction, and the derivatives there.
    pub(crate) x: Vec<f64>,
    pub(crate) correction: Vec<f64>,
    pub(crate) f: Vec<f64>,
    predicted_slope: Vec<f64>,
}

persist!(Formula { keep: t, shift, x, correction, f, predicted_slope; });

impl Formula {
    pub(crate) fn new(n: usize) -> Self {
        let [x, correction, f, predicted_slope] = std::array::from_fn(|_| vec![0.0; n]);
        Self { t: 0.0, shift: 0.0, x, correction, f, predicted_slope }
    }

    /// Starts from the prediction for `t`, one step after the history, and fits the weights to that
    /// step. Says whether the prediction is in the domain of the equations.
    pub(crate) fn predict(
        &mut self,
        system: &mut dyn System,
        t: f64,
        history: &History,
        weights: &mut Weights,
    ) -> bool {
        vectorised(
            #[inline(always)]
            || {
                (self.t, self.shift) = (t, history.predict(&mut self.x, &mut self.predicted_slope));
                weights.fit(history.difference(0), &self.x);
            },
        );
        self.correction.fill(0.0);
        self.evaluate(system);
        let is_inside = vectorised(
            #[inline(always)]
            || greatest(&self.f),
        ) < f64::INFINITY;
        if !is_inside {
            self.x.fill(f64::NAN);
        }
        is_inside
    }

    pub(crate) fn evaluate(&mut self, system: &mut dyn System) {
        system.derivatives(self.t, &self.x, &mut self.f);
    }

    /// Writes `factor` times the residual at the iterate, which has been evaluated.
    #[inline(always)]
    pub(crate) fn residual(&self, factor: f64, out: &mut [f64]) {
        let terms = zip(&self.f, zip(&self.predicted_slope, &self.correction));
        for (out, (f, (slope, correction))) in zip(out, terms) {
            *out = factor * (f - slope - self.shift * correction);
        }
    }

    #[inline(always)]
    pub(crate) fn move_by(&mut self, step: &[f64]) {
        for ((x, correction), step) in zip(zip(&mut self.x, &mut self.correction), step) {
            *x += step;
            *correction += step;
        }
    }
}
