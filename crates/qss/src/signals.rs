//! The polynomial x and the quantized polynomial q of every *signal*: a state or a long sum.
//!
//! They are the signals of a [`Trajectory`], and have nothing to do with the message `Signal`.

use saltus_numerics::EventQueue;
use saltus_numerics::greater;
use saltus_ode::polynomial::bounds_with_derivatives;
use saltus_ode::{Interval, System, Trajectory, persist};

use crate::piece::{Cubic, Piece, Quantized, quantized_about};

/// A state or a sum. It fills one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct SignalState {
    pub(crate) x: Piece,
    /// How far `x` may stray from its quantized polynomial.
    pub(crate) quantum: f64,
    /// The least quantum.
    pub(crate) absolute: f64,
    pub(crate) steps: u32,
    /// Whether the quantum stays at `absolute`, whatever the size of `x`.
    pub(crate) fixed: bool,
    pub(crate) remainder: Remainder,
    pub(crate) action: Action,
    /// How many times in a row it has come due with next to no time gone by.
    pub(crate) stalls: u8,
}

persist!(SignalState {
    same: absolute, fixed;
    keep: x, quantum, steps, action, stalls;
    skip: remainder;
});

/// What is known of the terms that the truncated series of a derivative drops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Remainder {
    /// It drops none, and does not read the state itself, whose steps so leave it as it is.
    ExactWithoutFeedback,
    /// All that it drops are known.
    Polynomial,
    /// The first of them are known.
    Smooth,
    /// It may kink or jump without warning.
    Kinked,
}

/// What happens to a signal at its time in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// It is quantized anew.
    Step,
    /// Its polynomial is too old to be trusted, and is computed again.
    Refresh,
    /// Its derivative has no value along q, which may have strayed where x does not go.
    Undefined,
    /// It is stiff, and takes a step to its slow solution before a guard that reads it crosses.
    Relax,
}

persist!(
    enum Action {
        Step,
        Refresh,
        Undefined,
        Relax,
    }
);

/// No quantum is so small that rounding alone would cause a step.
pub(crate) const FINEST: f64 = 4.0 * f64::EPSILON;

impl SignalState {
    pub(crate) fn new(value: f64, absolute: f64, fixed: bool, remainder: Remainder) -> Self {
        let x = Piece { origin: 0.0, c: [value, 0.0, 0.0, 0.0] };
        Self {
            x,
            quantum: absolute,
            absolute,
            steps: 0,
            fixed,
            remainder,
            action: Action::Refresh,
            stalls: 0,
        }
    }

    /// Fits the quantum to the size of `x` at its origin.
    #[inline(always)]
    pub(crate) fn fit_quantum(&mut self, relative: f64) {
        self.quantum = self.quantum_at(self.x.c[0], relative);
    }

    /// The quantum of a step that begins at `value`.
    #[inline(always)]
    pub(crate) fn quantum_at(&self, value: f64, relative: f64) -> f64 {
        let relative = if self.fixed { FINEST } else { relative };
        greater(relative * value.abs(), self.absolute)
    }

    /// Moves to `t` for a step, with a new quantum.
    #[inline(always)]
    pub(crate) fn begin_step<const N: usize>(&mut self, t: f64, relative: f64) {
        self.x.move_to(N, t);
        self.fit_quantum(relative);
        self.steps = self.steps.saturating_add(1);
    }

    /// The polynomial x - q, about the origin of `x`.
    #[inline(always)]
    pub(crate) fn gap<const N: usize>(&self, q: &Quantized) -> Cubic {
        let q = quantized_about(q, N - 1, self.x.origin);
        let mut gap = self.x.c;
        for k in 0..N {
            gap[k] -= q[k];
        }
        gap
    }
}

/// The states and then the sums, as polynomials of degree `N`.
pub(crate) struct Signals<const N: usize> {
    pub(crate) signals: Vec<SignalState>,
    /// Apart from the signals, because systems read it.
    pub(crate) quantized: Vec<Quantized>,
    /// The number of signals that have a value yet.
    pub(crate) known: usize,
}

persist!(impl[const N: usize] Signals<N> { keep: quantized, known; each: signals; });

/// What sums and guards need of the engine, at the present time `t`.
pub(crate) struct Workspace<'a, const N: usize> {
    pub(crate) system: &'a mut dyn System,
    pub(crate) trajectory: &'a mut Signals<N>,
    pub(crate) queue: &'a mut EventQueue,
    pub(crate) t: f64,
}

impl<const N: usize> Trajectory for Signals<N> {
    fn signals(&self) -> usize {
        self.known
    }

    fn degree(&self) -> usize {
        N
    }

    #[inline]
    fn value(&self, signal: usize, t: f64) -> f64 {
        self.signals[signal].x.value(N, t)
    }

    #[inline]
    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        write_padded(&self.signals[signal].x.about(N, t), coefficients);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        let Piece { origin, c } = &self.signals[signal].x;
        bounds_with_derivatives(&c[..=N], Interval::new(during.low - origin, during.high - origin))
    }
}

#[inline]
pub(crate) fn write_padded(c: &Cubic, coefficients: &mut [f64]) {
    if let Ok(all) = <&mut Cubic>::try_from(&mut *coefficients) {
        *all = *c;
        return;
    }
    for (k, coefficient) in coefficients.iter_mut().enumerate() {
        *coefficient = c.get(k).copied().unwrap_or(0.0);
    }
}
