//! Statistics by count.

use serde::{Deserialize, Serialize};

use super::student::student_t;

/// The count, mean, spread and range of some numbers. What there are too few numbers for is NaN.
///
/// Collect one result from each of several runs with different seeds, and
/// [`half_width`](Self::half_width) gives a confidence interval:
///
/// ```
/// let results: saltus_discrete::Tally = [9.0, 10.0, 11.0].into_iter().collect();
/// assert_eq!(results.mean(), 10.0);
/// assert!((results.half_width(0.95) - 2.484).abs() < 1e-3);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    count: u64,
    mean: f64,
    /// The sum of squared distances from the mean, kept as Welford does so that nothing cancels.
    squares: f64,
    min: f64,
    max: f64,
}

impl Tally {
    /// A tally of no numbers.
    ///
    /// ```
    /// let mut waits = saltus_discrete::Tally::new();
    /// waits.add(3.0);
    /// assert_eq!((waits.count(), waits.mean()), (1, 3.0));
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts a number.
    #[inline]
    pub fn add(&mut self, value: f64) {
        if self.count == 0 || value < self.min {
            self.min = value;
        }
        if self.count == 0 || value > self.max {
            self.max = value;
        }
        self.count += 1;
        let distance = value - self.mean;
        self.mean += distance / self.count as i64 as f64;
        self.squares += distance * (value - self.mean);
    }

    /// How many numbers there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.given(1, self.mean)
    }

    /// Their sample variance, which divides by one less than the count.
    pub fn variance(&self) -> f64 {
        self.given(2, self.squares / (self.count as f64 - 1.0))
    }

    /// Their sample standard deviation.
    pub fn deviation(&self) -> f64 {
        self.variance().sqrt()
    }

    /// The least of them.
    pub fn min(&self) -> f64 {
        self.given(1, self.min)
    }

    /// The greatest of them.
    pub fn max(&self) -> f64 {
        self.given(1, self.max)
    }

    /// Half the width of Student's confidence interval for the mean, at a `level` such as 0.95.
    ///
    /// The numbers must be independent. Those of separate runs are; successive waits in one are not.
    pub fn half_width(&self, level: f64) -> f64 {
        let t = student_t(0.5 + level / 2.0, self.count.saturating_sub(1));
        t * (self.variance() / self.count as f64).sqrt()
    }

    fn given(&self, count: u64, value: f64) -> f64 {
        if self.count >= count { value } else { f64::NAN }
    }
}

impl Extend<f64> for Tally {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.add(value));
    }
}

impl FromIterator<f64> for Tally {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut tally = Self::default();
        tally.extend(values);
        tally
    }
}
