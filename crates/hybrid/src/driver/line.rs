//! Trajectories that are straight lines.

use saltus_ode::polynomial::bounds_with_derivatives;
use saltus_ode::{Interval, Resettable, Trajectory, persist};

/// States that stand still or, if they have slopes, move in a straight line from `origin`.
#[derive(Default)]
pub(crate) struct Line {
    pub(crate) origin: f64,
    pub(crate) x: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
}

persist!(Line { keep: origin, x, slopes; });

/// The tangent of a trajectory at `origin`.
pub(crate) struct Tangent<'a> {
    pub(crate) trajectory: &'a dyn Trajectory,
    pub(crate) origin: f64,
    /// Slopes that are truer than the trajectory's own, if there are any.
    pub(crate) slopes: &'a [f64],
}

impl Line {
    pub(crate) fn zero(origin: f64, states: usize) -> Self {
        Self { origin, x: vec![0.0; states], slopes: Vec::new() }
    }

    fn signal(&self, state: usize) -> [f64; 2] {
        [self.x[state], self.slopes.get(state).copied().unwrap_or(0.0)]
    }
}

impl Tangent<'_> {
    fn signal(&self, signal: usize) -> [f64; 2] {
        let mut line = [0.0; 2];
        self.trajectory.series(signal, self.origin, &mut line);
        [line[0], self.slopes.get(signal).copied().unwrap_or(line[1])]
    }
}

macro_rules! straight {
    () => {
        fn value(&self, signal: usize, t: f64) -> f64 {
            let [value, slope] = self.signal(signal);
            value + slope * (t - self.origin)
        }

        fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
            let line = [self.value(signal, t), self.signal(signal)[1]];
            coefficients.fill(0.0);
            coefficients.iter_mut().zip(line).for_each(|(coefficient, c)| *coefficient = c);
        }

        fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
            let since = Interval::new(during.low - self.origin, during.high - self.origin);
            bounds_with_derivatives(&self.signal(signal), since)
        }
    };
}

impl Trajectory for Line {
    fn signals(&self) -> usize {
        self.x.len()
    }

    straight!();
}

impl Trajectory for Tangent<'_> {
    fn signals(&self) -> usize {
        self.trajectory.signals()
    }

    straight!();
}

impl Resettable for Line {
    fn reset(&mut self, state: usize, value: f64) {
        self.x[state] = value;
    }
}
