//! The solution, as an integrator shows it to a system.

use saltus_numerics::Interval;

/// The polynomial that each signal follows around the present.
///
/// The signals are the states and then, if the integrator tracks them, the system's
/// [sums](crate::Structure). They are not the messages of the type [`Signal`](crate::Signal).
/// Only those that are asked for are computed.
pub trait Trajectory {
    /// The number of signals.
    fn signals(&self) -> usize;

    /// The value of a signal at time `t`.
    fn value(&self, signal: usize, t: f64) -> f64;

    /// Writes the signal's first Taylor coefficients about `t`, padded with zeros.
    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]);

    /// The same as [`series`](Self::series), for time measured in units of `scale`.
    fn scaled_series(&self, signal: usize, t: f64, scale: f64, coefficients: &mut [f64]) {
        self.series(signal, t, coefficients);
        crate::polynomial::stretch(coefficients, scale);
    }

    /// A degree that no signal's polynomial exceeds.
    fn degree(&self) -> usize {
        4
    }

    /// Bounds on the signal and on its first and second derivatives, over `during`.
    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3];
}

/// A trajectory held at an instant, whose states an event may move.
pub trait Resettable: Trajectory {
    /// Makes `value` the value of `state` at this instant.
    fn reset(&mut self, state: usize, value: f64);
}
