//! Rows with a number for each state, in one allocation.

use std::ops::Range;

use saltus_archive::{Archive, Persist};

use super::sums::{LINE, width};

/// The numbers in a page.
const PAGE: usize = 512;

/// A row is *padded* with zeros on both sides to the width that sums need, and then begins on a cache
/// line unless it is shorter than one.
#[derive(Debug)]
pub(super) struct Block {
    numbers: Box<[f64]>,
    first: usize,
    stride: usize,
    width: usize,
    /// Where a padded row has its states.
    states: Range<usize>,
}

/// Where its rows begin depends on its address, so only they are kept.
impl Persist for Block {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        archive.keep(self.all_mut());
    }
}

impl Block {
    /// Rows in which the state that is `aligned` begins a cache line.
    pub(super) fn new(rows: usize, states: usize, aligned: usize) -> Self {
        let before = if states < LINE { 0 } else { aligned.next_multiple_of(LINE) - aligned };
        Self::padded_to(rows, before..before + states)
    }

    /// Another with rows like these.
    pub(super) fn like(&self, rows: usize) -> Self {
        Self::padded_to(rows, self.states.clone())
    }

    /// Long rows begin at different places in their pages, so that they use different sets of the
    /// cache. Any odd multiple of a line would do.
    fn padded_to(rows: usize, states: Range<usize>) -> Self {
        let width = width(states.end);
        let stride = if width > PAGE { width.next_multiple_of(PAGE) + 9 * LINE } else { width };
        let numbers: Box<[f64]> = vec![0.0; LINE + rows * stride].into();
        let first = numbers.as_ptr().align_offset(8 * LINE).min(LINE);
        Self { numbers, first, stride, width, states }
    }

    /// Where a padded row has its states.
    #[inline]
    pub(super) fn states(&self) -> Range<usize> {
        self.states.clone()
    }

    pub(super) fn all_mut(&mut self) -> &mut [f64] {
        let length = self.numbers.len() - LINE;
        &mut self.numbers[self.first..][..length]
    }

    /// Where the states of a row begin among [all](Self::all_mut) the numbers.
    #[inline]
    pub(super) fn place(&self, row: usize) -> usize {
        row * self.stride + self.states.start
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.numbers[self.first + row * self.stride..][self.states()]
    }

    #[inline]
    pub(super) fn padded(&self, row: usize) -> &[f64] {
        &self.numbers[self.first + row * self.stride..][..self.width]
    }

    /// One padded row to write, and the way to any other.
    #[inline]
    pub(super) fn split<'a>(
        &'a mut self,
        row: usize,
    ) -> (&'a mut [f64], impl Fn(usize) -> &'a [f64]) {
        let (stride, width) = (self.stride, self.width);
        let (before, rest) = self.all_mut().split_at_mut(row * stride);
        let (own, after) = rest.split_at_mut(stride);
        let (before, after) = (&*before, &*after);
        let other = move |other: usize| match other.checked_sub(row + 1) {
            Some(later) => &after[later * stride..][..width],
            None => &before[other * stride..][..width],
        };
        (&mut own[..width], other)
    }
}
