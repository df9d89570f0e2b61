//! What each input of some equations follows.

use saltus_archive::persist;

use crate::Segment;

pub(super) struct InputSegments {
    segments: Vec<Segment>,
    /// The inputs at the time last asked for.
    values: Vec<f64>,
    /// How many segments are not constant.
    varying: usize,
    /// The inputs at each stage of a step.
    table: Vec<f64>,
}

persist!(InputSegments { keep: segments, values, varying, table; });

/// The inputs at each stage of a step.
#[derive(Clone, Copy)]
pub(super) struct Staged<'a> {
    values: &'a [f64],
    count: usize,
    stride: usize,
}

impl<'a> Staged<'a> {
    #[inline]
    pub(super) fn at(self, stage: usize) -> &'a [f64] {
        // With no way to panic, this vanishes from equations that have no inputs.
        self.values
            .get(stage * self.stride..)
            .and_then(|rest| rest.get(..self.count))
            .unwrap_or(&[])
    }
}

impl InputSegments {
    pub(super) fn new(count: usize) -> Self {
        let segments = vec![Segment::default(); count];
        Self { segments, values: vec![0.0; count], varying: 0, table: Vec::new() }
    }

    #[inline]
    pub(super) fn set(&mut self, input: usize, segment: &Segment) {
        let (old, constant) = (&mut self.segments[input], segment.is_constant());
        if self.varying > 0 || !constant {
            self.varying = self.varying + usize::from(!constant) - usize::from(!old.is_constant());
        }
        *old = *segment;
        self.values[input] = segment.coefficients[0];
    }

    pub(super) fn value(&self, input: usize, t: f64) -> f64 {
        self.segments[input].value(t)
    }

    #[inline]
    pub(super) fn at(&mut self, t: f64) -> &[f64] {
        if self.varying > 0 {
            self.values.iter_mut().zip(&self.segments).for_each(|(value, s)| *value = s.value(t));
        }
        &self.values
    }

    #[inline]
    pub(super) fn vary(&self) -> bool {
        self.varying > 0
    }

    /// Works out the inputs at these `fractions` of the step of length `h` from `t`.
    pub(super) fn tabulate(&mut self, t: f64, h: f64, fractions: &[f64]) {
        self.table.clear();
        for fraction in fractions {
            self.table.extend(self.segments.iter().map(|segment| segment.value(t + fraction * h)));
        }
    }

    /// The inputs at each stage. If they [vary](Self::vary), they must have been tabulated.
    #[inline]
    pub(super) fn staged(&self) -> Staged<'_> {
        let count = self.values.len();
        let (values, stride) = if self.vary() { (&self.table, count) } else { (&self.values, 0) };
        Staged { values, count, stride }
    }
}
