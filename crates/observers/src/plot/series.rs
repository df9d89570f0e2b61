//! Thinning that the eye cannot see.
//!
//! A line through the first, least, greatest and last point of each pixel column covers the same
//! pixels as the line through all points (Jugel and others, "M4: A Visualization-Oriented Time
//! Series Data Aggregation"). The run's length is unknown, so the columns double in width as it
//! goes: each is then the union of two earlier ones, and thinning again loses nothing more.

use saltus_archive::persist;

use super::figure::Point;

/// Equal stretches of time.
#[derive(Clone, Copy, Default)]
pub(super) struct Bins {
    start: f64,
    per_time: f64,
}

persist!(Bins { keep: start, per_time; });

impl Bins {
    /// Between `count / 2` and `count` bins from `start` to `end`, as wide as a power of two.
    pub(super) fn covering(start: f64, end: f64, count: usize) -> Self {
        let per_time = (count as f64 / (end - start)).log2().floor().min(1000.0).exp2();
        Self { start, per_time }
    }

    #[inline]
    pub(super) fn of(self, time: f64) -> u64 {
        ((time - self.start) * self.per_time) as u64
    }
}

/// A curve against time that never holds more than a fixed number of points.
pub(super) struct Series {
    pub(super) points: Vec<Point>,
    capacity: usize,
    /// Whether a value holds until the next sample, so that the line is a staircase.
    stairs: bool,
}

persist!(Series { same: capacity, stairs; keep: points; });

impl Series {
    pub(super) fn new(capacity: usize, stairs: bool) -> Self {
        Self { points: Vec::new(), capacity, stairs }
    }

    #[inline]
    pub(super) fn push(&mut self, time: f64, value: f64) {
        if self.stairs
            && let Some(&[before, held]) = self.points.last()
            && held != value
            && before < time
        {
            self.points.push([time, held]);
        }
        self.points.push([time, value]);
        if self.points.len() >= self.capacity {
            // A bin keeps up to five points, so this frees half of the room.
            self.points = thinned(&self.points, self.capacity / 10);
        }
    }
}

/// Keeps, in each of at most `count` bins, the ends, the extremes and the first gap.
pub(super) fn thinned(points: &[Point], count: usize) -> Vec<Point> {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return Vec::new() };
    let bins = Bins::covering(first[0], last[0], count);
    let mut kept = Vec::with_capacity(points.len());
    for bin in points.chunk_by(|a, b| bins.of(a[0]) == bins.of(b[0])) {
        let (mut least, mut greatest, mut gap) = ((0, f64::INFINITY), (0, f64::NEG_INFINITY), None);
        for (index, &[_, value]) in bin.iter().enumerate() {
            if !value.is_finite() {
                gap = gap.or(Some(index));
                continue;
            }
            if value < least.1 {
                least = (index, value);
            }
            if value > greatest.1 {
                greatest = (index, value);
            }
        }
        let mut chosen = [0, least.0, greatest.0, gap.unwrap_or(0), bin.len() - 1];
        chosen.sort_unstable();
        kept.extend(chosen.chunk_by(usize::eq).map(|same| bin[same[0]]));
    }
    kept
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: proptest::test_runner::RngSeed::Fixed(9),
            ..ProptestConfig::default()
        })]

        #[test]
        fn thinning_as_the_run_goes_equals_thinning_at_its_end(
            samples in prop::collection::vec((0.0..1.0, -1.0..1.0), 1..5000),
        ) {
            let (mut series, mut all, mut time) = (Series::new(200, false), Vec::new(), 3.0);
            for (step, value) in samples {
                time += step;
                series.push(time, value);
                all.push([time, value]);
                prop_assert!(series.points.len() < 200);
            }
            prop_assert_eq!(thinned(&series.points, 20), thinned(&all, 20));
        }
    }
}
