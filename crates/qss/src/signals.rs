//! The polynomial x and the quantized polynomial q of every *signal*: a state or a long sum.
//!
//! They are the signals of a [`Trajectory`], and have nothing to do with the message `Signal`.

use saltus_numerics::EventQueue;
use saltus_ode::polynomial::bounds_with_derivatives;
use saltus_ode::{Interval, System, Trajectory, persist};

use crate::piece::{Cubic, Piece};
use crate::record::Record;

/// The states and then the sums, as polynomials of degree `N`.
pub(crate) struct Signals<const N: usize> {
    pub(crate) signals: Vec<Record>,
    /// The number of signals that have a value yet.
    pub(crate) known: usize,
}

persist!(impl[const N: usize] Signals<N> { keep: known; each: signals; });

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
