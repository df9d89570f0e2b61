//! Event indicators as guards. An event is a change between the domains z > 0 and z ≤ 0.

use saltus_core::Outcome;
use saltus_ode::{Found, Guards, Interval, Search, Trajectory};

use super::evaluator::Evaluator;

/// The search for a crossing samples a step at nine points, and a few times as many if it is rough.
const MOST_SAMPLES: usize = 45;

pub(super) struct Indicators {
    pub(super) names: Vec<String>,
    /// The domain that each was in after the last event.
    is_positive: Vec<bool>,
    /// The times of the samples that are kept, and a row of margins for each.
    times: Vec<f64>,
    rows: Vec<f64>,
    latest: Vec<f64>,
}

impl Indicators {
    pub(super) fn new(names: Vec<String>) -> Self {
        let (is_positive, latest) = (vec![false; names.len()], vec![0.0; names.len()]);
        Self { names, is_positive, times: Vec::new(), rows: Vec::new(), latest }
    }

    /// Notes the domains in which the FMU is now, just after an event.
    pub(super) fn take_sides(&mut self, evaluator: &mut Evaluator) -> Outcome {
        evaluator.instance()?.get_indicators(&mut self.latest)?;
        for (is_positive, &z) in self.is_positive.iter_mut().zip(&self.latest) {
            *is_positive = z > 0.0;
        }
        Ok(())
    }

    /// All margins at `t`. Each is negative if its indicator has left its domain.
    pub(super) fn margins(
        &mut self,
        evaluator: &mut Evaluator,
        t: f64,
        path: &dyn Trajectory,
    ) -> &[f64] {
        if evaluator.has_stopped {
            self.latest.fill(f64::INFINITY);
            return &self.latest;
        }
        let outcome =
            evaluator.follow(t, path).and_then(|fmu| fmu.get_indicators(&mut self.latest));
        evaluator.or_nan(outcome, &mut self.latest);
        for (z, &is_positive) in self.latest.iter_mut().zip(&self.is_positive) {
            if !is_positive {
                *z = -*z;
            } else if *z == 0.0 {
                *z = -f64::MIN_POSITIVE;
            }
        }
        &self.latest
    }

    /// Adds to `clear` the guards that do not cross `during` a stretch of `path`.
    ///
    /// Each is searched on its own, but mostly at the same times. One evaluation gives them all.
    pub(super) fn rule_out(
        &mut self,
        evaluator: &mut Evaluator,
        during: Interval,
        path: &dyn Trajectory,
        clear: &mut Vec<u32>,
    ) {
        self.times.clear();
        self.rows.clear();
        let count = self.names.len();
        let (mut search, mut samples) =
            (Search::default(), Samples { indicators: self, evaluator });
        for guard in 0..count {
            if search.first(&mut samples, guard, path, during.low, during.high) == Found::Clear {
                clear.push(guard as u32);
            }
        }
    }
}

/// The guards along one path, with a memory of the first times at which they are asked for.
struct Samples<'a> {
    indicators: &'a mut Indicators,
    evaluator: &'a mut Evaluator,
}

impl Guards for Samples<'_> {
    fn margin(&mut self, guard: usize, t: f64, path: &dyn Trajectory) -> f64 {
        let indicators = &mut *self.indicators;
        if let Some(row) = indicators.times.iter().position(|&time| time == t) {
            return indicators.rows[row * indicators.names.len() + guard];
        }
        let margin = indicators.margins(self.evaluator, t, path)[guard];
        if indicators.times.len() < MOST_SAMPLES {
            indicators.times.push(t);
            indicators.rows.extend(&indicators.latest);
        }
        margin
    }
}
