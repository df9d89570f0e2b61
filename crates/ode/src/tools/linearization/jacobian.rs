//! The Jacobian, exact if the system can differentiate itself and by differences otherwise.
//!
//! Columns of one [colour](Pattern::colours) take one evaluation together.

use crate::faults::all_finite;
use crate::{Adjacency, Directional, System};
use saltus_archive::persist;
use saltus_numerics::linear::Pattern;

/// The square root of the precision, at which a difference loses as much to rounding as to
/// curvature.
const INCREMENT: f64 = 1.0 / (1 << 26) as f64;

#[derive(Debug)]
pub(super) struct Jacobian {
    pattern: Pattern,
    /// For each colour, its columns.
    colours: Adjacency,
    values: Vec<f64>,
    exact: Option<Directional>,
    atol: Vec<f64>,
    /// All zeros between calls.
    direction: Vec<f64>,
    perturbed: Vec<f64>,
    response: Vec<f64>,
}

persist!(Jacobian {
    keep: values;
    skip: pattern, colours, exact, atol, direction, perturbed, response;
});

impl Jacobian {
    pub(super) fn new(system: &mut dyn System, pattern: Pattern, atol: &[f64]) -> Self {
        let zeros = vec![0.0; pattern.size()];
        Self {
            colours: pattern.colours(),
            values: vec![0.0; pattern.entries()],
            pattern,
            exact: Directional::new(system),
            atol: atol.to_vec(),
            direction: zeros.clone(),
            perturbed: zeros.clone(),
            response: zeros,
        }
    }

    #[inline]
    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub(super) fn update(&mut self, system: &mut dyn System, t: f64, x: &[f64], f: &[f64], h: f64) {
        if let Some(exact) = self.exact {
            self.differentiate(exact, system, t, x);
        }
        // An infinite slope, as of a square root at 0, is better served by that of a secant.
        if self.exact.is_none() || !all_finite(&self.values) {
            self.difference(system, t, x, f, h);
        }
    }

    #[inline]
    fn differentiate(&mut self, exact: Directional, system: &mut dyn System, t: f64, x: &[f64]) {
        let n = x.len();
        if self.values.len() == n * n {
            for column in 0..n {
                self.direction[column] = 1.0;
                exact.apply(
                    system,
                    t,
                    x,
                    0.0,
                    &self.direction,
                    &mut self.values[column * n..][..n],
                );
                self.direction[column] = 0.0;
            }
            return;
        }
        for colour in 0..self.colours.rows() {
            let columns = self.colours.row(colour).iter().map(|&column| column as usize);
            columns.clone().for_each(|column| self.direction[column] = 1.0);
            exact.apply(system, t, x, 0.0, &self.direction, &mut self.response);
            for column in columns {
                self.direction[column] = 0.0;
                for (entry, row) in self.pattern.column_entries(column) {
                    self.values[entry] = self.response[row];
                }
            }
        }
    }

    fn difference(&mut self, system: &mut dyn System, t: f64, x: &[f64], f: &[f64], h: f64) {
        self.perturbed.copy_from_slice(x);
        for colour in 0..self.colours.rows() {
            let columns = self.colours.row(colour).iter().map(|&column| column as usize);
            // The second side is for a state on the edge of its domain.
            for side in [1.0, -1.0] {
                for j in columns.clone() {
                    let size = x[j].abs().max((h * f[j]).abs());
                    self.perturbed[j] =
                        x[j] + side * (INCREMENT * size).max(1e-3 * self.atol[j]).max(1e-150);
                }
                system.derivatives(t, &self.perturbed, &mut self.response);
                if all_finite(&self.response) {
                    break;
                }
            }
            for column in columns {
                let increment =
                    std::mem::replace(&mut self.perturbed[column], x[column]) - x[column];
                for (entry, row) in self.pattern.column_entries(column) {
                    self.values[entry] = finite_or_zero((self.response[row] - f[row]) / increment);
                }
            }
        }
    }

    #[inline]
    pub(super) fn time_derivative(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        f: &[f64],
        h: f64,
        rate: &mut [f64],
    ) {
        if let Some(exact) = self.exact {
            exact.apply(system, t, x, 1.0, &self.direction, rate);
            if all_finite(rate) {
                return;
            }
        }
        // The system may add a large origin to the time, which would swallow an increment as small
        // as those of the states. A difference of the second order can afford a larger one.
        let increment = (t + h / 1024.0).max(t.next_up()) - t;
        system.derivatives(t + increment, x, rate);
        if rate == f {
            rate.fill(0.0);
            return;
        }
        system.derivatives(t + 2.0 * increment, x, &mut self.response);
        for ((near, far), now) in rate.iter_mut().zip(&self.response).zip(f) {
            *near = finite_or_zero((2.0 * (*near - now) - 0.5 * (far - now)) / increment);
        }
    }
}

/// A slope that cannot be found is left out, and the error control makes up for it.
fn finite_or_zero(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}
