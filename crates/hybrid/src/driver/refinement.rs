//! Defect correction of the dense output of a stiff step, where a guard calls for it.
//!
//! The voltage across a conducting diode is its current times a tiny resistance. That is less than the
//! tolerance, so along the dense output its sign is error. But in a stiff direction the error follows
//! from the defect: with the method's own matrix, it is (σI - J)⁻¹ (f(x) - x'), as in the filtered
//! error estimate of Hairer and Wanner, *Solving Ordinary Differential Equations II*, section IV.8.
//! So the polynomials are corrected at Chebyshev points, and interpolated there to a higher degree.

use std::f64::consts::PI;
use std::iter::zip;

use saltus_ode::{Linearization, System, Trajectory};

use super::dense::DenseOutput;
use super::line::Line;

/// At least twice the degree of any implicit method, which squares the error of interpolation.
const DEGREE: usize = 10;

/// A margin is resolved if its error is at most this part of it. A crossing is then off by as small a
/// part of the step. Where the derivatives are continuous across it, the states are off by the square
/// of that, which is the default relative tolerance.
const RESOLVED: f64 = 1e-3;

/// The first of Newton's iterations is exact for a linear system. The others are for an old Jacobian.
const MOST_ITERATIONS: usize = 4;

/// Room for the work, which is taken at the first step of an implicit method.
#[derive(Default)]
pub(super) struct Refinement {
    /// The values and slopes of the dense output at one time, and a point near it.
    tangent: Vec<[f64; 2]>,
    point: Line,
    /// What must be added to those values, in the stiff directions and in the others.
    stiff: Vec<f64>,
    slow: Vec<f64>,
    margins: Vec<f64>,
    corrections: Vec<[f64; DEGREE + 1]>,
}

impl Refinement {
    /// Corrects the step that `dense` has just been given, if a guard is lost in its error.
    #[inline(never)]
    pub(super) fn refine(&mut self, dense: &mut DenseOutput, system: &mut dyn System) {
        if self.resolves_guards(dense, system) {
            return;
        }
        let (start, length) = (dense.start, dense.end - dense.start);
        self.corrections.clear();
        self.corrections.resize(self.stiff.len(), [0.0; DEGREE + 1]);
        // The start stays as it is, so the solution has no jump.
        let mut nodes = [0.0; DEGREE + 1];
        for k in 1..=DEGREE {
            let t = dense.end - length * (0.5 + 0.5 * (PI * k as f64 / DEGREE as f64).cos());
            nodes[k] = (t - start) / length;
            if nodes[k] <= nodes[k - 1] {
                return;
            }
            self.estimate_error(dense, system, t, MOST_ITERATIONS);
            zip(&mut self.corrections, &self.stiff).for_each(|(values, &error)| values[k] = error);
        }
        let at_end = zip(dense.stepper.end(), &self.stiff).map(|(x, error)| x + error);
        dense.refined_end.extend(at_end);
        self.corrections.iter_mut().for_each(|values| interpolate(&nodes, values));
        dense.add(&self.corrections);
    }

    /// Whether any of some `guards` has crossed by `time`, along the tangent at the start of the step.
    pub(super) fn crosses_on_tangent(
        &mut self,
        dense: &DenseOutput,
        system: &mut dyn System,
        guards: &[u32],
        time: f64,
    ) -> bool {
        let (Self { point, slow: slopes, .. }, start) = (self, dense.start);
        point.x.clear();
        point.x.extend((0..dense.signals()).map(|state| dense.value(state, start)));
        system.derivatives_inside(start, &point.x, slopes);
        zip(&mut point.x, &*slopes).for_each(|(x, slope)| *x += (time - start) * slope);
        guards.iter().any(|&guard| system.margin(guard as usize, time, point) < 0.0)
    }

    /// Whether no margin halfway through the step turns on the error in the stiff directions.
    fn resolves_guards(&mut self, dense: &mut DenseOutput, system: &mut dyn System) -> bool {
        let (t, guards) = (dense.start.midpoint(dense.end), system.guard_count());
        self.estimate_error(dense, system, t, 1);
        if zip(&self.stiff, &self.slow).all(|(stiff, slow)| stiff.abs() <= slow.abs()) {
            return true;
        }
        self.margins.resize(2 * guards, 0.0);
        let Self { tangent, point, stiff, slow, margins, .. } = self;
        let (plain, corrected) = margins.split_at_mut(guards);
        system.margins(t, dense, plain);
        displace(point, tangent, stiff);
        system.margins(t, point, corrected);
        displace(point, tangent, slow);
        !zip(plain, corrected).enumerate().any(|(guard, (&mut plain, &mut corrected))| {
            let error = (corrected - plain).abs();
            error > RESOLVED * plain.abs()
                && error > RESOLVED * system.margin(guard, dense.end, dense).abs()
                && error > (system.margin(guard, t, point) - plain).abs()
        })
    }

    /// Solves σ e = f(x + e) - x' for the error e at `t`, and splits that into `stiff` and `slow`.
    fn estimate_error(
        &mut self,
        dense: &mut DenseOutput,
        system: &mut dyn System,
        t: f64,
        iterations: usize,
    ) {
        let n = dense.signals();
        self.tangent.clear();
        self.tangent.extend((0..n).map(|state| dense.tangent(state, t)));
        self.stiff.clear();
        self.stiff.resize(n, 0.0);
        self.slow.resize(n, 0.0);
        let Some((shift, factors)) = dense.stepper.factors() else { return };
        if !self.iterate(system, t, shift, factors, iterations) {
            self.stiff.fill(0.0);
        }
        // σ (σI - J)⁻¹ keeps a direction that is slow beside the step, and damps a stiff one.
        zip(&mut self.slow, &self.stiff).for_each(|(slow, error)| *slow = shift * error);
        factors.solve(&mut self.slow);
        zip(&mut self.stiff, &self.slow).for_each(|(error, slow)| *error -= slow);
    }

    /// The simplified Newton iteration, which stops at rounding. It has failed if it never contracted.
    fn iterate(
        &mut self,
        system: &mut dyn System,
        t: f64,
        shift: f64,
        factors: &mut Linearization,
        iterations: usize,
    ) -> bool {
        let Self { tangent, point, stiff: errors, slow: step, .. } = self;
        let mut last = f64::INFINITY;
        for iteration in 0..iterations {
            displace(point, tangent, errors);
            system.derivatives_inside(t, &point.x, step);
            for (step, ([_, slope], error)) in zip(&mut *step, zip(&*tangent, &*errors)) {
                *step -= slope + shift * error;
            }
            factors.solve(step);
            if iterations == 1 {
                errors.copy_from_slice(step);
                break;
            }
            let relative =
                |state: usize| step[state].abs() / (system.nominal(state) + point.x[state].abs());
            let size = (0..step.len()).map(relative).sum::<f64>() / step.len() as f64;
            if size.is_nan() || size >= last {
                return iteration > 1;
            }
            zip(&mut *errors, &*step).for_each(|(error, step)| *error += step);
            if size <= f64::EPSILON {
                break;
            }
            last = size;
        }
        true
    }
}

/// Puts `point` at the values of a `tangent`, moved `by` so much.
fn displace(point: &mut Line, tangent: &[[f64; 2]], by: &[f64]) {
    point.x.clear();
    point.x.extend(zip(tangent, by).map(|([value, _], by)| value + by));
}

/// Turns `values` at `nodes` into the coefficients of the polynomial through them (Björck and Pereyra,
/// *Solution of Vandermonde Systems of Equations*, 1970).
fn interpolate(nodes: &[f64; DEGREE + 1], values: &mut [f64; DEGREE + 1]) {
    for order in 1..=DEGREE {
        for k in (order..=DEGREE).rev() {
            values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for order in (0..DEGREE).rev() {
        for k in order..DEGREE {
            values[k] -= nodes[order] * values[k + 1];
        }
    }
}
