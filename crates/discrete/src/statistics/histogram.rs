//! How numbers are spread.

use saltus_core::Outcome;
use serde::{Deserialize, Serialize};

use crate::require;

const MOST_BINS: usize = 1_000_000;

/// Weights gathered in bins of equal width. A bin holds its lower edge and not its upper.
///
/// ```
/// let mut histogram = saltus_discrete::Histogram::new(0.0, 10.0, 2);
/// [1.0, 5.0, 7.0, 10.0].into_iter().for_each(|value| histogram.add(value));
/// assert_eq!((histogram.bins(), histogram.above()), (&[1.0, 2.0][..], 1.0));
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    low: f64,
    high: f64,
    wanted: usize,
    bins: Vec<f64>,
    below: f64,
    above: f64,
}

impl Histogram {
    /// A histogram with up to a million bins between `low` and `high`.
    pub fn new(low: f64, high: f64, bins: usize) -> Self {
        let empty = vec![0.0; if bins <= MOST_BINS { bins } else { 0 }];
        Self { low, high, wanted: bins, bins: empty, below: 0.0, above: 0.0 }
    }

    /// Checks that the range and the number of bins make sense.
    pub fn validate(&self) -> Outcome {
        let Self { low, high, wanted, .. } = self;
        require(low < high && (high - low).is_finite(), || {
            format!("a histogram cannot go from {low} to {high}")
        })?;
        require(!self.bins.is_empty(), || {
            format!("a histogram has {wanted} bins, but must have 1 to {MOST_BINS}")
        })
    }

    /// Counts a number once.
    pub fn add(&mut self, value: f64) {
        self.add_weighted(value, 1.0);
    }

    /// Counts a number with a weight, such as the time for which it held.
    pub fn add_weighted(&mut self, value: f64, weight: f64) {
        let count = self.bins.len();
        let place = ((value - self.low) * count as f64 / (self.high - self.low)) as usize;
        match self.bins.get_mut(place.min(count.saturating_sub(1))) {
            _ if value < self.low => self.below += weight,
            Some(bin) if value < self.high => *bin += weight,
            _ => self.above += weight,
        }
    }

    /// The weight in each bin.
    pub fn bins(&self) -> &[f64] {
        &self.bins
    }

    /// The lower edge of a bin, which is the upper edge of the one before.
    pub fn edge(&self, bin: usize) -> f64 {
        self.low + (self.high - self.low) * bin as f64 / self.bins.len() as f64
    }

    /// The weight below the first bin.
    pub fn below(&self) -> f64 {
        self.below
    }

    /// The weight above the last bin, and that of NaNs.
    pub fn above(&self) -> f64 {
        self.above
    }

    /// The value below which this share of the weight lies, taking each bin to be evenly filled.
    /// It is NaN if that value lies outside the bins.
    pub fn quantile(&self, share: f64) -> f64 {
        let total = self.below + self.bins.iter().sum::<f64>() + self.above;
        let mut rest = share * total - self.below;
        for (bin, &weight) in self.bins.iter().enumerate() {
            if weight > 0.0 && (0.0..=weight).contains(&rest) {
                return self.edge(bin) + (self.edge(bin + 1) - self.edge(bin)) * rest / weight;
            }
            rest -= weight;
        }
        f64::NAN
    }

    pub(crate) fn shape(&self) -> (f64, f64, usize) {
        (self.low, self.high, self.bins.len())
    }
}
