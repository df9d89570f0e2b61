//! The length of a Newton step, by the natural monotonicity test.
//!
//! The *simplified correction* at a trial point is that of the Jacobian at the step's start. The
//! *contraction* is its norm over that of the Newton correction.

use super::Equations;
use super::linearization::{Linearization, Point};

/// The contraction at a root of multiplicity m is (1 - 1/m)^m, from 1/4 for a double root to 1/e on
/// an exponential. A little under the least of these, a longer step is worth trying.
const SLOW: f64 = 0.2;

/// Each multiple of the step takes a factor e off an exponential, and none exceeds e^710.
const LONGEST: f64 = 1024.0;

/// After the full step has failed, no unknown moves by more than this many times its weight.
const TRUSTED: f64 = 10.0;

/// A Newton step from a point whose correction has the norm `norm`.
pub(super) struct Step<'a, E> {
    pub(super) equations: &'a mut E,
    pub(super) linear: &'a mut Linearization,
    pub(super) from: &'a Point,
    pub(super) norm: f64,
    pub(super) trial: &'a mut Point,
}

impl<E: Equations> Step<'_, E> {
    /// Moves the trial point, and returns its contraction, which is infinite outside the domain.
    pub(super) fn attempt(&mut self, damping: f64) -> f64 {
        if !self.trial.step(self.equations, self.from, damping) {
            return f64::INFINITY;
        }
        self.linear.correct(self.trial) / self.norm
    }

    /// From a full step that had this contraction, leaves the trial point at the next iterate, or
    /// returns false if no step makes progress. A step that changes nothing is taken if
    /// `crosses_plateaus`, since the residuals may be too large to show what it gains.
    pub(super) fn finish(&mut self, mut contraction: f64, crosses_plateaus: bool) -> bool {
        let mut damping = 1.0;
        loop {
            if contraction == 1.0 && self.linear.are_aligned(self.trial, self.from) {
                return crosses_plateaus && self.trial.x != self.from.x;
            }
            if contraction <= 1.0 - 0.25 * damping {
                if damping == 1.0 && contraction >= SLOW {
                    self.lengthen(contraction);
                }
                return true;
            }
            damping = self.reduced(damping, contraction).min(TRUSTED / self.norm);
            if !damping.is_normal() {
                return false;
            }
            contraction = self.attempt(damping);
        }
    }

    /// Deuflhard's correction strategy. Its quadratic model is far too cautious on an exponential,
    /// so the factor is kept within the usual bounds of a backtracking search.
    fn reduced(&self, damping: f64, contraction: f64) -> f64 {
        if contraction.is_infinite() {
            // A half would land a square root on the very edge of its domain, where it has no slope.
            return damping / 3.0;
        }
        let deviation = self.linear.distance(self.trial, 1.0 - damping, self.from);
        damping * (0.5 * damping * self.norm / deviation).clamp(0.1, 0.5)
    }

    /// Doubles the step for as long as the correction shrinks and points ahead.
    fn lengthen(&mut self, mut best: f64) {
        if !self.linear.are_aligned(self.trial, self.from) {
            return;
        }
        let mut length = 1.0;
        while length < LONGEST {
            let contraction = self.attempt(2.0 * length);
            // Twice the step lands on a double root. Further on, a zero may be an underflow.
            if length == 1.0 && contraction == 0.0 {
                return;
            }
            if contraction > best || !self.linear.are_aligned(self.trial, self.from) {
                self.attempt(length);
                break;
            }
            (length, best) = (2.0 * length, contraction);
        }
        if length > 1.0 {
            // The unknowns that needed only the full step have overshot. This brings them back.
            for (x, correction) in self.trial.x.iter_mut().zip(&self.trial.correction) {
                *x -= correction;
            }
            if !self.trial.evaluate(self.equations) {
                self.attempt(length);
            }
        }
    }
}
