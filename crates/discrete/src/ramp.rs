//! A quantity that changes at a constant rate between events.

use serde::{Deserialize, Serialize};

/// A piecewise linear coordinate: the continuous state of an aggregate, or the level of a fluid.
///
/// ```
/// let mut work = saltus_discrete::Ramp::new(0.0, 10.0, -2.0);
/// work.set_rate(1.0, -4.0);
/// assert_eq!(work.reaches(0.0), 3.0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ramp {
    since: f64,
    value: f64,
    rate: f64,
}

impl Ramp {
    /// A ramp that has `value` at `now` and gains `rate` per unit of time.
    pub fn new(now: f64, value: f64, rate: f64) -> Self {
        Self { since: now, value, rate }
    }

    /// Its value at a time.
    pub fn value(&self, now: f64) -> f64 {
        self.value + self.rate * (now - self.since)
    }

    /// Its present rate.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Changes the rate from `now` on.
    pub fn set_rate(&mut self, now: f64, rate: f64) {
        *self = Self::new(now, self.value(now), rate);
    }

    /// The time at which it reaches `level`, or infinity if it is not heading there.
    pub fn reaches(&self, level: f64) -> f64 {
        let delay = if level == self.value { 0.0 } else { (level - self.value) / self.rate };
        if delay >= 0.0 { self.since + delay } else { f64::INFINITY }
    }
}
