//! The Taylor series of derivatives along the quantized states, exact or by finite differences.

use std::sync::Arc;

use saltus_ode::{Archive, Expander, Persist, Structure, System, persist};

use crate::piece::{evaluate, quantized_about};
use crate::record::Record;
use crate::signals::Signals;

/// The error in a derivative, times the time, in quanta. An error that grows with the square of the
/// time adds up to a third of that, which is one quantum.
const ALLOWED_DRIFT: f64 = 3.0;

pub(crate) enum Expansions {
    Exact {
        expander: Expander,
        /// The number of Taylor coefficients that it gives.
        terms: usize,
        /// Whether the system may have code for whole [updates](crate::update).
        generates: bool,
    },
    /// For a system that only evaluates its derivatives.
    Numerical(Differences),
}

impl Persist for Expansions {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        if let Self::Numerical(differences) = self {
            archive.keep(differences);
        }
    }
}

impl Expansions {
    /// The derivative of a state along the quantized states at time `t`.
    pub(crate) fn derivative<const N: usize>(
        &mut self,
        system: &mut dyn System,
        trajectory: &Signals<N>,
        state: u32,
        t: f64,
    ) -> f64 {
        let mut series = [[0.0; 5]];
        self.values(system, trajectory, &[state], t, &mut series);
        series[0][0]
    }

    /// Makes the same for each of `states` the first entry of its `series`.
    pub(crate) fn values<const N: usize>(
        &mut self,
        system: &mut dyn System,
        trajectory: &Signals<N>,
        states: &[u32],
        t: f64,
        series: &mut [[f64; 5]],
    ) {
        match self {
            Self::Exact { expander, .. } => expander.derivatives(
                system,
                t,
                states,
                bytemuck::cast_slice(&trajectory.signals),
                series,
            ),
            Self::Numerical(differences) => {
                let dx = differences.evaluate::<N>(system, t, states, &trajectory.signals);
                states.iter().zip(series).for_each(|(&state, f)| f[0] = dx[state as usize]);
            }
        }
    }

    /// Whether the derivatives of `states` still agree with their polynomials, so long `after` `t`.
    pub(crate) fn agree<const N: usize>(
        &mut self,
        system: &mut dyn System,
        trajectory: &Signals<N>,
        states: &[u32],
        t: f64,
        after: f64,
    ) -> bool {
        let agrees = |state: u32, f: f64| {
            let Record { x, quantum, .. } = &trajectory.signals[state as usize];
            let slope = evaluate(&[x.c[1], 2.0 * x.c[2], 3.0 * x.c[3], 0.0], N - 1, after);
            (f - slope).abs() * after <= ALLOWED_DRIFT * quantum
        };
        match self {
            Self::Exact { .. } => states
                .iter()
                .all(|&state| agrees(state, self.derivative(system, trajectory, state, t + after))),
            Self::Numerical(differences) => {
                let dx = differences.evaluate::<N>(system, t + after, states, &trajectory.signals);
                states.iter().all(|&state| agrees(state, dx[state as usize]))
            }
        }
    }
}

/// Room to evaluate some derivatives along the quantized states.
pub(crate) struct Differences {
    structure: Option<Arc<Structure>>,
    x: Vec<f64>,
    dx: Vec<f64>,
}

persist!(Differences { keep: x, dx; skip: structure; });

impl Differences {
    pub(crate) fn new(structure: Option<Arc<Structure>>, x: &[f64]) -> Self {
        Self { structure, x: x.to_vec(), dx: vec![0.0; x.len()] }
    }

    /// The derivatives at time `t`, of which only those of `states` are current.
    fn evaluate<const N: usize>(
        &mut self,
        system: &mut dyn System,
        t: f64,
        states: &[u32],
        signals: &[Record],
    ) -> &[f64] {
        let value = |signal: &Record| quantized_about(&signal.q, N - 1, t)[0];
        if let Some(structure) = &self.structure {
            for &state in states {
                for &read in structure.derivatives.row(state as usize) {
                    self.x[read as usize] = value(&signals[read as usize]);
                }
            }
        } else {
            self.x.iter_mut().zip(signals).for_each(|(x, signal)| *x = value(signal));
        }
        system.some_derivatives(t, &self.x, states, &mut self.dx);
        &self.dx
    }

    /// Writes `N` coefficients for each of `states`, from values at `t` and `spacing` apart after
    /// it. Time moves with the states, and no value is taken from before an event at `t`.
    pub(crate) fn expand<const N: usize>(
        &mut self,
        system: &mut dyn System,
        t: f64,
        spacing: f64,
        states: &[u32],
        signals: &[Record],
        series: &mut [[f64; 5]],
    ) {
        let times = [t, t + spacing, t + 2.0 * spacing];
        for (k, &time) in times.iter().enumerate().take(N) {
            let dx = self.evaluate::<N>(system, time, states, signals);
            states.iter().zip(&mut *series).for_each(|(&state, f)| f[k] = dx[state as usize]);
        }
        // Newton's divided differences, over the times as the clock has rounded them.
        let (near, far) = (times[1] - t, times[2] - t);
        for f in &mut series[..states.len()] {
            if N > 1 {
                f[1] = (f[1] - f[0]) / near;
            }
            if N > 2 {
                f[2] = ((f[2] - f[0]) / far - f[1]) / (far - near);
                f[1] -= f[2] * near;
            }
        }
    }

    /// The derivative of `state`, differentiated by the state, from a secant over its quantum.
    pub(crate) fn diagonal<const N: usize>(
        &mut self,
        system: &mut dyn System,
        t: f64,
        state: usize,
        signals: &[Record],
    ) -> f64 {
        let states = [state as u32];
        let before = self.evaluate::<N>(system, t, &states, signals)[state];
        let value = self.x[state];
        self.x[state] += signals[state].quantum.max(1e-8 * value.abs());
        system.some_derivatives(t, &self.x, &states, &mut self.dx);
        let slope = (self.dx[state] - before) / (self.x[state] - value);
        if slope.is_finite() { slope } else { 0.0 }
    }
}
