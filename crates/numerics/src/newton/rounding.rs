//! Telling residuals that are rounding errors from those of equations that have no root.
//!
//! A residual is never judged by its own size, but by that of its equation's terms.

use std::iter::zip;

use saltus_archive::persist;

use super::Equations;
use super::linearization::{Linearization, Point};

/// The rounding error of a short sum, as a part of the size of its terms.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The square root of the precision. A smooth equation's Newton step of this relative length is
/// exact to rounding, so if it fails, rounding may be the cause.
pub(super) const SHORT_STEP: f64 = 1.0 / (1 << 26) as f64;

/// The fourth root of the precision, at which a second difference is most accurate.
const CURVATURE_STEP: f64 = 1.0 / (1 << 13) as f64;

/// For each equation, the size of residual that rounding can explain.
#[derive(Clone, Debug)]
pub(super) struct Rounding {
    bounds: Vec<f64>,
    second_differences: Vec<f64>,
}

persist!(Rounding { keep: bounds, second_differences; });

impl Rounding {
    pub(super) fn new(n: usize) -> Self {
        Self { bounds: vec![0.0; n], second_differences: vec![0.0; n] }
    }

    /// Whether the componentwise backward error of Oettli and Prager is at most `limit`.
    pub(super) fn has_backward_error(
        &mut self,
        linear: &Linearization,
        at: &Point,
        limit: f64,
    ) -> bool {
        linear.term_sizes(&mut self.bounds);
        for bound in &mut self.bounds {
            *bound *= limit;
        }
        self.explains(at)
    }

    /// Whether a point from which Newton's method makes no progress is a root. `norm` is that of
    /// its correction, if it has one.
    ///
    /// The Jacobian does not show constant terms that cancel, nor any term at a double root, so the
    /// equations are also probed around the point.
    pub(super) fn is_root(
        &mut self,
        equations: &mut impl Equations,
        linear: &Linearization,
        at: &Point,
        norm: Option<f64>,
        probe: &mut Point,
    ) -> bool {
        if self.has_backward_error(linear, at, linear.tolerance) {
            return true;
        }
        let mut length = 1.0;
        while norm.is_some_and(|norm| length * norm <= SHORT_STEP) && length.is_finite() {
            if probe.step(equations, at, length) {
                self.allow_sign_changes(at, probe);
            }
            if self.explains(at) {
                return true;
            }
            length *= 2.0;
        }
        self.allow_quadratic_terms(equations, at, probe);
        self.explains(at)
    }

    /// The equation whose residual is furthest above its bound.
    pub(super) fn worst(&self, at: &Point) -> usize {
        let ratio = |&k: &usize| (at.residuals[k] / self.bounds[k].max(f64::MIN_POSITIVE)).abs();
        (0..self.bounds.len()).max_by(|a, b| ratio(a).total_cmp(&ratio(b))).unwrap_or(0)
    }

    fn explains(&self, at: &Point) -> bool {
        zip(&at.residuals, &self.bounds).all(|(residual, bound)| residual.abs() <= *bound)
    }

    /// A residual that changes sign between two points has a root between them.
    fn allow_sign_changes(&mut self, at: &Point, probe: &Point) {
        for (bound, (here, there)) in zip(&mut self.bounds, zip(&at.residuals, &probe.residuals)) {
            if here.signum() * there <= 0.0 {
                *bound = f64::INFINITY;
            }
        }
    }

    /// Adds the rounding of terms of the size of `F''(x, x)`.
    fn allow_quadratic_terms(
        &mut self,
        equations: &mut impl Equations,
        at: &Point,
        probe: &mut Point,
    ) {
        self.second_differences.fill(0.0);
        for side in [-CURVATURE_STEP, CURVATURE_STEP] {
            for (moved, x) in zip(&mut probe.x, &at.x) {
                *moved = x + side * x;
            }
            if !probe.evaluate(equations) {
                return;
            }
            for (k, difference) in self.second_differences.iter_mut().enumerate() {
                *difference += probe.residuals[k] - at.residuals[k];
            }
        }
        for (k, difference) in self.second_differences.iter().enumerate() {
            let term = difference.abs() / (CURVATURE_STEP * CURVATURE_STEP);
            self.bounds[k] += ROUNDING * term;
        }
    }
}
