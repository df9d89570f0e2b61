//! The fast path for guards whose margin is affine in time and the signals.

use saltus_numerics::{greater, lesser};
use saltus_ode::{AffineGuard, Trajectory};

use crate::exit::fall;
use crate::piece::{Cubic, evaluate};
use crate::signals::Workspace;

/// How far a margin's polynomial may be from the true margin, relative to the size of its terms.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The margin `offset + rate * t + sum of weight * signal`.
#[derive(Clone, Copy)]
pub(crate) struct Affine<'a> {
    pub(crate) offset: f64,
    pub(crate) rate: f64,
    pub(crate) terms: &'a [(u32, f64)],
}

impl<'a> From<&'a AffineGuard> for Affine<'a> {
    fn from(form: &'a AffineGuard) -> Self {
        Self { offset: form.offset, rate: form.rate, terms: &form.terms }
    }
}

impl Affine<'_> {
    /// The crossing of a margin that is within rounding of zero at `near`, and falls cleanly.
    /// Anything less plain is left to the general search.
    ///
    /// The form says where to look, which is cheap, and the true margin has the last word.
    #[inline(always)]
    pub(crate) fn crossing<const N: usize>(
        self,
        work: &mut Workspace<'_, N>,
        guard: usize,
        fires_at_zero: bool,
        near: f64,
    ) -> Option<f64> {
        let MarginSeries { c: [value, slope, ..], size, .. } = MarginSeries::new(work, self, near);
        if slope >= 0.0 || value > 4.0 * ROUNDING * (size - slope * near) {
            return None;
        }
        let path = &*work.trajectory;
        let at = |t: f64| {
            let terms = self.terms.iter().map(|&(s, weight)| weight * path.value(s as usize, t));
            terms.fold(self.constant(t), |sum, term| sum + term)
        };
        let root = near - value / slope;
        let grain = f64::EPSILON * (root - size / slope);
        let (low, high) = (greater(root - grain, work.t), root + grain);
        if !(at(low) > 0.0 && at(high) < 0.0 && low < high) {
            return None;
        }
        let highest = if fires_at_zero { 0.0 } else { 0.0_f64.next_down() };
        let time = first_time(low, high, |t| at(t) <= highest);
        (work.system.margin(guard, time, path) < 0.0).then_some(time)
    }

    #[inline(always)]
    fn constant(self, t: f64) -> f64 {
        if self.rate == 0.0 { self.offset } else { self.offset + self.rate * t }
    }
}

/// The first float after `low` of which something is true, given that it is true of `high`.
#[inline(always)]
fn first_time(low: f64, high: f64, is_true: impl Fn(f64) -> bool) -> f64 {
    // No time is negative, so times are in the order of their bits.
    let (mut low, mut high) = (low.to_bits(), high.to_bits());
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if is_true(f64::from_bits(middle)) { high = middle } else { low = middle }
    }
    f64::from_bits(high)
}

/// Bounds on a signal from the present until it is due.
#[derive(Clone, Copy)]
pub(crate) struct Range {
    value: f64,
    low: f64,
    high: f64,
}

impl Range {
    #[inline(always)]
    pub(crate) fn new<const N: usize>(work: &Workspace<'_, N>, signal: usize) -> Self {
        let x = &work.trajectory.signals[signal].x;
        let c = if x.origin == work.t { x.c } else { x.about(N, work.t) };
        let span = lesser(work.queue.time(signal), f64::MAX) - work.t;
        // Each bound leaves out the terms that push the other way.
        let bound = |keep: fn(f64, f64) -> f64| {
            evaluate(&[c[0], keep(c[1], 0.0), keep(c[2], 0.0), keep(c[3], 0.0)], N, span)
        };
        Self { value: c[0], low: bound(lesser), high: bound(greater) }
    }

    /// Whether the margin `offset + weight * signal` is sure to stay clear of zero.
    #[inline(always)]
    pub(crate) fn is_clear(self, offset: f64, weight: f64) -> bool {
        let least = offset + lesser(weight * self.low, weight * self.high);
        least > ROUNDING * (offset.abs() + (weight * self.value).abs())
    }
}

/// An affine margin as a polynomial about some time.
pub(crate) struct MarginSeries {
    c: Cubic,
    /// The sum of the sizes of its terms.
    size: f64,
    /// How long it is until one of its signals is due.
    until_due: f64,
}

impl MarginSeries {
    #[inline(always)]
    pub(crate) fn new<const N: usize>(work: &Workspace<'_, N>, form: Affine<'_>, t: f64) -> Self {
        // Adding to -0 changes nothing, so the compiler drops the first additions.
        let mut c = [form.constant(t), if form.rate == 0.0 { -0.0 } else { form.rate }, -0.0, -0.0];
        let (mut size, mut due) = (greater(form.offset.abs(), c[0].abs()), f64::MAX);
        for &(signal, weight) in form.terms {
            let x = &work.trajectory.signals[signal as usize].x;
            let x = if x.origin == t { x.c } else { x.about(N, t) };
            c.iter_mut().zip(x).take(N + 1).for_each(|(sum, x)| *sum += weight * x);
            size += (weight * x[0]).abs();
            due = lesser(due, work.queue.time(signal as usize));
        }
        Self { c, size, until_due: due - t }
    }

    /// Whether it is within rounding of zero, and falls clear of it long before `free` has passed.
    #[inline(always)]
    pub(crate) fn falls_at_once(&self, free: f64) -> bool {
        let [value, slope, bend, jerk] = self.c;
        let (rounding, time) = (ROUNDING * self.size, 64.0 * ROUNDING * self.size / -slope);
        let is_straight = 64.0 * time * (bend.abs() + time * jerk.abs()) < -slope;
        value.abs() <= 0.5 * rounding && is_straight && time < free
    }

    /// How long it is sure not to cross, unless its signals change.
    #[inline(always)]
    pub(crate) fn least_time<const N: usize>(mut self) -> f64 {
        // A margin that has just changed sides rises from within rounding of zero, and is left
        // alone. One that is clearly negative has been carried across by a jump.
        if !self.size.is_finite() || self.c[0] < -ROUNDING * self.size {
            return 0.0;
        }
        self.c[0] -= ROUNDING * self.size;
        match fall::<N>(&self.c, self.until_due) * (1.0 - ROUNDING) {
            time if time > self.until_due => f64::INFINITY,
            time => time,
        }
    }
}
