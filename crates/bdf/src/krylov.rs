//! Newton's method with no matrix, after Brown and Hindmarsh, *Matrix-Free Methods for Stiff Systems
//! of ODE's*: the Jacobian's product with a vector is a difference of the derivatives.
//!
//! The linear solver is van der Vorst's Bi-CGSTAB. It works on the system `(I - J / shift) d = r`,
//! with each state in units of its tolerance. Where the modes decay, the error is then no larger
//! than the residual.

use std::iter::zip;

use saltus_ode::{System, persist};

use crate::formula::{CONVERGED, Formula, MOST_ITERATIONS};
use crate::vectors::{add_multiple, dot, greatest};
use crate::weights::Weights;

/// Half of the iteration's error is left to the linear solver, and half to the curvature.
const SOLVED: f64 = 0.5 * CONVERGED;

pub(crate) struct Krylov {
    operator: Operator,
    /// The solution, the residual and the first residual.
    d: Vec<f64>,
    r: Vec<f64>,
    shadow: Vec<f64>,
    /// The search direction, its product, and the product of the residual.
    p: Vec<f64>,
    v: Vec<f64>,
    t: Vec<f64>,
}

persist!(Krylov { keep: operator, d, r, shadow, p, v, t; });

struct Operator {
    tolerances: Vec<f64>,
    perturbed: Vec<f64>,
    products: u32,
}

persist!(Operator { keep: tolerances, perturbed, products; });

impl Operator {
    /// Writes the product with `v`, whose greatest entry is `size`. That is moved by a tolerance.
    #[inline(always)]
    fn apply(
        &mut self,
        system: &mut dyn System,
        formula: &Formula,
        weights: &Weights,
        v: &[f64],
        size: f64,
        out: &mut [f64],
    ) {
        self.products += 1;
        let (increment, factor) = (1.0 / size, size / formula.shift);
        for ((perturbed, x), (v, tolerance)) in
            zip(zip(&mut self.perturbed, &formula.x), zip(v, &self.tolerances))
        {
            *perturbed = x + increment * v * tolerance;
        }
        system.derivatives(formula.t, &self.perturbed, out);
        for ((out, f), (v, weight)) in zip(zip(out, &formula.f), zip(v, weights.all())) {
            *out = v - factor * weight * (*out - f);
        }
    }
}

impl Krylov {
    pub(crate) fn new(n: usize) -> Self {
        let [tolerances, perturbed, d, r, shadow, p, v, t] = std::array::from_fn(|_| vec![0.0; n]);
        Self { operator: Operator { tolerances, perturbed, products: 0 }, d, r, shadow, p, v, t }
    }

    /// The products that the last call of [`solve`](Self::solve) took.
    pub(crate) fn products(&self) -> u32 {
        self.operator.products
    }

    /// Solves a formula from its prediction with about `most` products, and says whether it could.
    #[inline(always)]
    pub(crate) fn solve(
        &mut self,
        system: &mut dyn System,
        formula: &mut Formula,
        weights: &Weights,
        most: u32,
    ) -> bool {
        self.operator.products = 0;
        for (tolerance, weight) in zip(&mut self.operator.tolerances, weights.all()) {
            *tolerance = 1.0 / weight;
        }
        for iteration in 0..=MOST_ITERATIONS {
            formula.residual(1.0 / formula.shift, &mut self.r);
            multiply(&mut self.r, weights.all());
            // The correction is the estimate of the error, so it is computed however small it is.
            let residual = greatest(&self.r);
            if residual == 0.0 || iteration > 0 && residual <= CONVERGED {
                return true;
            }
            if iteration == MOST_ITERATIONS || !self.bicgstab(system, formula, weights, most) {
                break;
            }
            multiply(&mut self.d, &self.operator.tolerances);
            formula.move_by(&self.d);
            formula.evaluate(system);
        }
        false
    }

    /// Finds `d` for the right-hand side in `r`. A breakdown shows as numbers that are not finite.
    #[inline(always)]
    fn bicgstab(
        &mut self,
        system: &mut dyn System,
        formula: &Formula,
        weights: &Weights,
        most: u32,
    ) -> bool {
        let Self { operator, d, r, shadow, p, v, t } = self;
        d.fill(0.0);
        shadow.copy_from_slice(r);
        p.copy_from_slice(r);
        let mut rho = dot(shadow, r);
        while operator.products < most {
            operator.apply(system, formula, weights, p, greatest(p), v);
            let alpha = rho / dot(shadow, v);
            add_multiple(d, alpha, p);
            add_multiple(r, -alpha, v);
            let size = greatest(r);
            if size <= SOLVED || size.is_infinite() {
                return size <= SOLVED;
            }
            operator.apply(system, formula, weights, r, size, t);
            let omega = dot(t, r) / dot(t, t);
            add_multiple(d, omega, r);
            add_multiple(r, -omega, t);
            let previous = std::mem::replace(&mut rho, dot(shadow, r));
            if greatest(r) <= SOLVED {
                return true;
            }
            let beta = (rho / previous) * (alpha / omega);
            for (p, (r, v)) in zip(&mut *p, zip(&*r, &*v)) {
                *p = r + beta * (*p - omega * v);
            }
        }
        false
    }
}

#[inline(always)]
fn multiply(values: &mut [f64], factors: &[f64]) {
    for (value, factor) in zip(values, factors) {
        *value *= factor;
    }
}
