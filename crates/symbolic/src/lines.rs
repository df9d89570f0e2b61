//! Trajectories that are straight lines.

use saltus_ode::{Interval, Trajectory, polynomial};

/// Signals whose values and slopes at `origin` are given by `line`.
pub(crate) struct Lines<F> {
    pub(crate) origin: f64,
    pub(crate) signals: usize,
    pub(crate) line: F,
}

impl<F: Fn(usize) -> [f64; 2]> Trajectory for Lines<F> {
    fn signals(&self) -> usize {
        self.signals
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        let [value, slope] = (self.line)(signal);
        value + slope * (t - self.origin)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        let [value, slope] = (self.line)(signal);
        coefficients.fill(0.0);
        for (to, from) in coefficients.iter_mut().zip([value + slope * (t - self.origin), slope]) {
            *to = from;
        }
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        let since = Interval::new(during.low - self.origin, during.high - self.origin);
        polynomial::bounds_with_derivatives(&(self.line)(signal), since)
    }
}
