//! Statistics weighted by time.

use serde::{Deserialize, Serialize};

/// The average over time of a quantity that changes in jumps, such as the length of a queue.
///
/// The quantity is 0 until it is first set.
///
/// ```
/// let mut length = saltus_discrete::TimeAverage::new();
/// length.set(1.0, 4.0);
/// assert_eq!(length.mean(2.0), 2.0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimeAverage {
    start: f64,
    /// The time up to which the integrals have been taken.
    counted: f64,
    value: f64,
    integral: f64,
    integral_of_square: f64,
}

impl TimeAverage {
    /// An average from time 0 on.
    pub fn new() -> Self {
        Self::default()
    }

    /// An average from `start` on. Whatever happens earlier, in a warm-up period, is left out.
    pub fn since(start: f64) -> Self {
        Self { start, counted: start, ..Self::default() }
    }

    /// Notes that the quantity has `value` from `now` on.
    #[inline]
    pub fn set(&mut self, now: f64, value: f64) {
        if now > self.counted {
            let area = self.value * (now - std::mem::replace(&mut self.counted, now));
            self.integral += area;
            self.integral_of_square += self.value * area;
        }
        self.value = value;
    }

    /// The present value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The average from the start to `now`. It is NaN until the start has passed.
    pub fn mean(&self, now: f64) -> f64 {
        self.average(now, self.integral, self.value)
    }

    /// The variance over the same time.
    pub fn variance(&self, now: f64) -> f64 {
        let square = self.average(now, self.integral_of_square, self.value * self.value);
        (square - self.mean(now) * self.mean(now)).clamp(0.0, f64::INFINITY)
    }

    fn average(&self, now: f64, integral: f64, value: f64) -> f64 {
        if now > self.start {
            (integral + value * (now - self.counted)) / (now - self.start)
        } else {
            f64::NAN
        }
    }
}
