//! Evenly spaced instants that do not drift.

use saltus_archive::persist;
use serde::{Deserialize, Serialize};

/// Whole numbers below this are exact in an `f64`.
const EXACT: f64 = (1u64 << 53) as f64;

/// The instants `start + k × interval`, each computed afresh and never as a running sum.
///
/// When both numbers are short decimals, an instant is the `f64` nearest to its decimal value. So
/// grids meet wherever they do on paper:
///
/// ```
/// use saltus_core::Grid;
///
/// assert_eq!(Grid::new(0.0, 0.1).at(3), 0.3);
/// assert_eq!(Grid::new(0.0, 0.07).at(3), Grid::new(0.0, 0.21).at(1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// The start and the interval, both multiplied by `scale`.
    start: f64,
    interval: f64,
    /// The power of ten that makes both whole, or 1.
    scale: f64,
}

persist!(Grid { keep: start, interval, scale; });

impl Grid {
    /// The grid that begins at `start`. The interval should be positive.
    pub fn new(start: f64, interval: f64) -> Self {
        let mut scale = 1.0;
        // 10^22 is the last power of ten that an `f64` holds exactly.
        for _ in 0..=22 {
            let whole = |x: f64| {
                let scaled = (x * scale).round();
                (scaled.abs() < 1e14 && scaled / scale == x).then_some(scaled)
            };
            if let (Some(start), Some(interval)) = (whole(start), whole(interval)) {
                return Self { start, interval, scale };
            }
            scale *= 10.0;
        }
        Self { start, interval, scale: 1.0 }
    }

    /// The `k`th instant. The start is the 0th.
    #[inline]
    pub fn at(&self, k: u64) -> f64 {
        // A signed conversion is one instruction, and no run has 2^63 ticks.
        (self.start + k as i64 as f64 * self.interval) / self.scale
    }

    /// The first instant.
    pub fn start(&self) -> f64 {
        self.start / self.scale
    }

    /// The distance between instants.
    pub fn interval(&self) -> f64 {
        self.interval / self.scale
    }

    /// The least `k` whose instant is later than `time`.
    pub fn first_after(&self, time: f64) -> u64 {
        let guess = ((time - self.start()) / self.interval()).clamp(0.0, EXACT) as u64;
        // Rounding can make many instants equal, so search and do not step.
        let (mut low, mut high) = (guess.saturating_sub(1), guess + 2);
        if self.at(low) > time {
            low = 0;
        }
        if self.at(high) <= time {
            high = i64::MAX as u64;
        }
        while low < high {
            let middle = low + (high - low) / 2;
            if self.at(middle) > time { high = middle } else { low = middle + 1 }
        }
        low
    }
}
