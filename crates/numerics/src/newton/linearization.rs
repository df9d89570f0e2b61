//! The linear model of the equations at an iterate, and the norm of its corrections.

use std::iter::zip;

use saltus_archive::persist;

use super::Equations;
use crate::linear::{Lu, Pattern};

/// Values of the unknowns, with the residuals there and the correction that they call for.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub(super) x: Vec<f64>,
    pub(super) residuals: Vec<f64>,
    /// To be subtracted from `x`.
    pub(super) correction: Vec<f64>,
}

persist!(Point { keep: x, residuals, correction; });

impl Point {
    pub(super) fn new(n: usize) -> Self {
        Self { x: vec![0.0; n], residuals: vec![0.0; n], correction: vec![0.0; n] }
    }

    /// Computes the residuals, and says whether the point is in the domain.
    pub(super) fn evaluate(&mut self, equations: &mut impl Equations) -> bool {
        equations.residuals(&self.x, &mut self.residuals);
        zip(&self.x, &self.residuals).all(|(x, residual)| x.is_finite() && residual.is_finite())
    }

    /// Goes to `damping` times the Newton step from `from`, and evaluates there.
    pub(super) fn step(
        &mut self,
        equations: &mut impl Equations,
        from: &Self,
        damping: f64,
    ) -> bool {
        for (x, (start, correction)) in zip(&mut self.x, zip(&from.x, &from.correction)) {
            *x = start - damping * correction;
        }
        self.evaluate(equations)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Linearization {
    pub(super) pattern: Pattern,
    jacobian: Vec<f64>,
    lu: Lu,
    /// For each unknown, the larger of its size and its scale. Corrections are measured by it.
    weights: Vec<f64>,
    /// For each unknown, the size to which the tolerance applies.
    sizes: Vec<f64>,
    pub(super) tolerance: f64,
}

persist!(Linearization { keep: jacobian, lu, weights, sizes, tolerance; skip: pattern; });

impl Linearization {
    pub(super) fn new(pattern: &Pattern) -> Self {
        Self {
            pattern: pattern.clone(),
            jacobian: vec![0.0; pattern.entries()],
            lu: Lu::new(pattern),
            weights: vec![0.0; pattern.size()],
            sizes: vec![0.0; pattern.size()],
            tolerance: 0.0,
        }
    }

    /// Linearises at a point that was just evaluated, and gives it its Newton correction.
    /// Returns the norm of that, unless the Jacobian is singular.
    pub(super) fn update(
        &mut self,
        equations: &mut impl Equations,
        point: &mut Point,
        scales: &[f64],
    ) -> Option<f64> {
        for (k, (x, scale)) in zip(&point.x, scales).enumerate() {
            self.weights[k] = x.abs().max(*scale);
            self.sizes[k] = x.abs().max(f64::EPSILON * scale);
        }
        equations.jacobian(&point.x, &mut self.jacobian);
        self.lu.factor_weighted(&self.jacobian, |k| self.weights[k]).ok()?;
        Some(self.correct(point)).filter(|norm| norm.is_finite())
    }

    /// Gives a point its correction by this Jacobian, and returns the norm of that.
    ///
    /// The norm leaves out what is within the tolerance, so that the rounding errors of a large
    /// unknown do not hide the progress of a small one. It is zero when all have converged.
    pub(super) fn correct(&mut self, point: &mut Point) -> f64 {
        point.correction.copy_from_slice(&point.residuals);
        self.lu.solve(&mut point.correction);
        let mut norm = 0.0;
        for (k, &correction) in point.correction.iter().enumerate() {
            if correction.is_nan() {
                return f64::INFINITY;
            }
            norm = self.excess(k, correction).max(norm);
        }
        norm
    }

    pub(super) fn excess(&self, unknown: usize, correction: f64) -> f64 {
        (correction.abs() - self.tolerance * self.sizes[unknown]) / self.weights[unknown]
    }

    /// Whether the corrections of two points make an acute angle.
    pub(super) fn are_aligned(&self, a: &Point, b: &Point) -> bool {
        let terms = zip(zip(&a.correction, &b.correction), &self.weights);
        terms.map(|((a, b), weight)| (a / weight) * (b / weight)).sum::<f64>() > 0.0
    }

    /// The weighted distance between the correction of `a` and `factor` times that of `b`.
    pub(super) fn distance(&self, a: &Point, factor: f64, b: &Point) -> f64 {
        let terms = zip(zip(&a.correction, &b.correction), &self.weights);
        terms.map(|((a, b), weight)| (a - factor * b).abs() / weight).fold(0.0, f64::max)
    }

    /// Writes `|J| |x|`, which estimates the size of each equation's terms.
    pub(super) fn term_sizes(&self, out: &mut [f64]) {
        out.fill(0.0);
        for (column, size) in self.sizes.iter().enumerate() {
            for (entry, row) in self.pattern.column_entries(column) {
                let term = self.jacobian[entry].abs() * size;
                out[row] += if term.is_finite() { term } else { 0.0 };
            }
        }
    }
}
