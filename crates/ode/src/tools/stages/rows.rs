//! The stages of a system that has no fused step, and their weighted sums.
//!
//! A long sum waits for memory and not for arithmetic. So each takes one pass, sums of the same
//! stages share one, and no row is ever copied.

use std::mem::{swap, take};

use saltus_archive::{Archive, Persist, persist};
use saltus_numerics::processor::{in_parallel, shares, vectorised};
use smallvec::SmallVec;

use crate::{System, Tableau, faults};

/// The numbers in a cache line, and in a page.
const LINE: usize = 8;
const PAGE: usize = 512;

/// The states that are summed at a time: as many as the registers of SSE2 hold.
const TILE: usize = 32;

/// A number for each state, and then zeros up to a whole tile. It begins on a cache line.
#[derive(Debug, Default)]
struct Row {
    numbers: Box<[f64]>,
    first: usize,
    states: usize,
}

/// Where its states begin depends on its address, so only they are kept.
impl Persist for Row {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        archive.keep(&mut self.numbers[self.first..][..self.states]);
    }
}

impl Row {
    /// Long rows begin at different places in their pages, so that they use different sets of the
    /// cache. Any odd multiple of a line would do.
    fn new(states: usize, number: usize) -> Self {
        let stagger = if states > PAGE { 5 * LINE * number % PAGE } else { 0 };
        let numbers: Box<[f64]> = vec![0.0; LINE + stagger + states.next_multiple_of(TILE)].into();
        let first = numbers.as_ptr().align_offset(8 * LINE).min(LINE) + stagger;
        Self { numbers, first, states }
    }

    #[inline]
    fn states(&self) -> &[f64] {
        &self.numbers[self.first..][..self.states]
    }

    #[inline]
    fn states_mut(&mut self) -> &mut [f64] {
        &mut self.numbers[self.first..][..self.states]
    }

    #[inline]
    fn tiles<const T: usize>(&self) -> &[[f64; T]] {
        &self.numbers[self.first..].as_chunks().0[..self.states.div_ceil(T)]
    }

    #[inline]
    fn tiles_mut<const T: usize>(&mut self) -> &mut [[f64; T]] {
        &mut self.numbers[self.first..].as_chunks_mut().0[..self.states.div_ceil(T)]
    }
}

#[derive(Debug)]
pub(super) struct Rows {
    start: Row,
    end: Row,
    error: Row,
    /// Where the stages that serve only the dense output are taken.
    point: Row,
    stages: Vec<Row>,
    /// First same as last: the stage of a step that is the first of the next.
    fsal_stage: Option<usize>,
    /// Whether the first stage's row is that of the start state.
    has_first_stage: bool,
    pub(super) is_end_finite: bool,
}

persist!(Rows {
    keep: start, end, error, point, has_first_stage, is_end_finite;
    each: stages;
    skip: fsal_stage;
});

impl Rows {
    pub(super) fn new(tableau: &Tableau, states: usize) -> Self {
        let (count, fsal_stage) = (tableau.b.len(), tableau.fsal_stage());
        let has_dense_stages = fsal_stage.is_some_and(|stage| stage + 1 < count);
        Self {
            stages: (0..count).map(|stage| Row::new(states, stage)).collect(),
            start: Row::new(states, count),
            end: Row::new(states, count + 1),
            error: Row::new(states, count + 2),
            point: if has_dense_stages { Row::new(states, count + 3) } else { Row::default() },
            fsal_stage,
            has_first_stage: false,
            is_end_finite: true,
        }
    }

    pub(super) fn start_from(&mut self, x: &[f64]) {
        self.start.states_mut().copy_from_slice(x);
        self.has_first_stage = false;
    }

    #[inline(never)]
    pub(super) fn start_from_end(&mut self) {
        swap(&mut self.start, &mut self.end);
        self.has_first_stage = self.fsal_stage.is_some();
        self.stages.swap(0, self.fsal_stage.unwrap_or(0));
    }

    #[inline(never)]
    pub(super) fn attempt(&mut self, tableau: &Tableau, system: &mut dyn System, t: f64, h: f64) {
        if !std::mem::replace(&mut self.has_first_stage, true) {
            system.derivatives(t, self.start.states(), self.stages[0].states_mut());
        }
        let count = tableau.b.len();
        let (mut end, mut error, mut point) =
            (take(&mut self.end), take(&mut self.error), take(&mut self.point));
        let (before_end, later) = (self.fsal_stage.unwrap_or(count), tableau.error.iter());
        let is_error_early = later.skip(before_end).all(|&weight| weight == 0.0);
        for stage in 1..=count {
            let row = if stage <= before_end { &mut end } else { &mut point };
            if stage == before_end {
                let early = (is_error_early && !tableau.error.is_empty()).then_some(&mut error);
                let estimate = early.map(|row| (row, tableau.error));
                self.is_end_finite = self.sum(h, Some((row, tableau.b)), estimate);
            } else if stage < count {
                self.sum(h, Some((row, tableau.a[stage])), None);
            }
            if let Some(derivatives) = self.stages.get_mut(stage) {
                system.derivatives(
                    t + tableau.c[stage] * h,
                    row.states(),
                    derivatives.states_mut(),
                );
            }
        }
        if !is_error_early {
            self.sum(h, None, Some((&mut error, tableau.error)));
        }
        (self.end, self.error, self.point) = (end, error, point);
    }

    #[inline]
    pub(super) fn start(&self) -> &[f64] {
        self.start.states()
    }

    #[inline]
    pub(super) fn end(&self) -> &[f64] {
        self.end.states()
    }

    #[inline]
    pub(super) fn error(&self) -> &[f64] {
        self.error.states()
    }

    #[inline]
    pub(super) fn stage(&self, stage: usize) -> &[f64] {
        self.stages[stage].states()
    }

    /// Writes `h` times a weighted sum of the stages to each row, and adds the start to that of the
    /// `point`. Says whether the point is finite.
    fn sum(&self, h: f64, point: Option<Sum<'_>>, estimate: Option<Sum<'_>>) -> bool {
        if self.start.states < LINE {
            let (terms, point, estimate) = self.terms::<1>(h, point, estimate);
            return terms.write(0, point, estimate);
        }
        let (terms, point, estimate) = self.terms::<TILE>(h, point, estimate);
        let write = |first, point: &mut _, estimate: &mut _| {
            vectorised(
                #[inline(always)]
                || terms.write(first, point, estimate),
            )
        };
        // A pass is shared out if the shortest is, so that each thread keeps its part of all rows.
        let (tiles, pieces) = (terms.start.len(), shares(3 * self.start.states));
        if pieces == 1 {
            return write(0, point, estimate);
        }
        let length = tiles.div_ceil(pieces);
        let (mut points, mut estimates) = (point.chunks_mut(length), estimate.chunks_mut(length));
        let mut are_finite = vec![true; tiles.div_ceil(length)];
        let pieces = are_finite.iter_mut().enumerate().map(|(number, is_finite)| {
            let rows = [points.next(), estimates.next()].map(Option::unwrap_or_default);
            (number * length, rows, is_finite)
        });
        in_parallel(pieces, |(first, [point, estimate], is_finite)| {
            *is_finite = write(first, point, estimate);
        });
        !are_finite.contains(&false)
    }

    /// The terms of two sums, and their tiles. One that is not asked for has none.
    #[inline(always)]
    fn terms<'a, const T: usize>(
        &'a self,
        h: f64,
        point: Option<Sum<'a>>,
        estimate: Option<Sum<'a>>,
    ) -> (Terms<'a, T>, &'a mut [[f64; T]], &'a mut [[f64; T]]) {
        let mut terms = Terms { start: self.start.tiles(), list: SmallVec::new(), of_point: 0 };
        let add = |list: &mut SmallVec<_>, sum: Option<Sum<'a>>| {
            let Some((row, weights)) = sum else { return Default::default() };
            for (&weight, stage) in weights.iter().zip(&self.stages).filter(|it| *it.0 != 0.0) {
                list.push((h * weight, stage.tiles()));
            }
            row.tiles_mut()
        };
        let point = add(&mut terms.list, point);
        terms.of_point = terms.list.len();
        let estimate = add(&mut terms.list, estimate);
        (terms, point, estimate)
    }
}

/// A row to write, and the weights of the stages in it.
type Sum<'a> = (&'a mut Row, &'a [f64]);

/// A weight, and the tiles of its stage.
type Term<'a, const T: usize> = (f64, &'a [[f64; T]]);

struct Terms<'a, const T: usize> {
    start: &'a [[f64; T]],
    /// Those of the point, and then those of the estimate.
    list: SmallVec<[Term<'a, T>; 16]>,
    of_point: usize,
}

impl<const T: usize> Terms<'_, T> {
    /// Writes the tiles from `first` on. It goes backwards, since the derivatives are computed
    /// forwards, and so each pass begins with what the last has left in the cache.
    #[inline(always)]
    fn write(&self, first: usize, point: &mut [[f64; T]], estimate: &mut [[f64; T]]) -> bool {
        let (of_point, of_estimate) = self.list.split_at(self.of_point);
        let mut overflows = [0; T];
        for tile in (0..point.len().max(estimate.len())).rev() {
            if let Some(point) = point.get_mut(tile) {
                let (start, sum) = (&self.start[first + tile], weighted(of_point, first + tile));
                let mut values = [0.0; T];
                for lane in 0..T {
                    values[lane] = start[lane] + sum[lane];
                    overflows[lane] |= faults::overflow(values[lane]);
                }
                *point = values;
            }
            if let Some(estimate) = estimate.get_mut(tile) {
                *estimate = weighted(of_estimate, first + tile);
            }
        }
        overflows.iter().fold(0, |all, bits| all | bits) >> 63 == 0
    }
}

#[inline(always)]
fn weighted<const T: usize>(terms: &[Term<'_, T>], tile: usize) -> [f64; T] {
    let mut sum = [-0.0; T];
    for (weight, stage) in terms {
        let stage = &stage[tile];
        for lane in 0..T {
            sum[lane] += weight * stage[lane];
        }
    }
    sum
}
