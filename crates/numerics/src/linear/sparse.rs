//! Sparse LU factors, a column at a time.
//!
//! The method is that of Gilbert and Peierls, *Sparse Partial Pivoting in Time Proportional to
//! Arithmetic Operations*: each column of the factors solves a triangular system with those before
//! it, and a depth-first search finds which of them take part. The search is shortened by the
//! symmetric pruning of Eisenstat and Liu.

use std::ops::Range;
use std::sync::Arc;

use saltus_archive::persist;

use super::minimum_degree::Ordering;
use super::{Pattern, Singular};

/// A pivot may be this part of the largest in its column, if that keeps the factors sparse. It is
/// the value that Duff, Erisman and Reid advise in *Direct Methods for Sparse Matrices*.
const PIVOT_THRESHOLD: f64 = 0.1;

/// The step of a row that has not been a pivot yet.
const UNUSED: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(super) struct Sparse {
    ordering: Arc<Ordering>,
    /// L and U without their diagonals. Rows keep the numbers that they have in the matrix.
    lower: Columns,
    upper: Columns,
    /// For each step, the row of its pivot and the pivot's reciprocal.
    pivots: Vec<(u32, f64)>,
    /// For each row, the step at which it was the pivot.
    steps: Vec<u32>,
    search: Search,
    /// The column in progress, in full. All zeros between calls.
    work: Vec<f64>,
}

persist!(Sparse { keep: lower, upper, pivots, steps, search, work; skip: ordering; });

impl Sparse {
    pub(super) fn new(pattern: &Pattern) -> Self {
        let n = pattern.size();
        Self {
            ordering: Arc::new(Ordering::new(pattern)),
            lower: Columns::default(),
            upper: Columns::default(),
            pivots: Vec::new(),
            steps: vec![UNUSED; n],
            search: Search { seen_at: vec![UNUSED; n], ..Search::default() },
            work: vec![0.0; n],
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.ordering.entries
    }

    pub(super) fn factor(
        &mut self,
        pattern: &Pattern,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<(), Singular> {
        self.lower.clear();
        self.upper.clear();
        self.pivots.clear();
        self.steps.fill(UNUSED);
        self.search.clear();
        for step in 0..pattern.size() {
            let column = self.ordering.columns[step] as usize;
            for (entry, row) in pattern.column_entries(column) {
                self.work[row] = value(entry, row, column);
            }
            self.search.run(pattern.column(column), &self.lower, &self.steps);
            self.eliminate();
            let Some(pivot) = self.choose_pivot(pattern, column) else {
                self.work.fill(0.0);
                return Err(Singular { column });
            };
            self.store_multipliers(pivot);
            self.search.prune(pivot, &mut self.lower, &self.steps);
        }
        Ok(())
    }

    /// Applies the earlier columns of L to the column in progress, which gives a column of U.
    fn eliminate(&mut self) {
        for &row in self.search.used.iter().rev() {
            let value = std::mem::take(&mut self.work[row as usize]);
            self.upper.push(row, value);
            self.lower.subtract(self.steps[row as usize] as usize, value, &mut self.work);
        }
        self.upper.end_column();
    }

    /// Of the rows that are large enough, the diagonal one, or else the shortest.
    fn choose_pivot(&self, pattern: &Pattern, column: usize) -> Option<u32> {
        let size = |row: u32| self.work[row as usize].abs();
        let rows = self.search.unused.iter().copied();
        let largest = rows.clone().map(size).max_by(f64::total_cmp).filter(|x| x.is_normal())?;
        let is_large = |&row: &u32| size(row) >= PIVOT_THRESHOLD * largest;
        if self.ordering.is_symmetric && is_large(&(column as u32)) {
            return Some(column as u32);
        }
        let length = |row: u32| pattern.row(row as usize).len();
        let is_better =
            |&a: &u32, &b: &u32| length(a).cmp(&length(b)).then(size(b).total_cmp(&size(a)));
        rows.filter(is_large).min_by(is_better)
    }

    fn store_multipliers(&mut self, pivot: u32) {
        let reciprocal = 1.0 / std::mem::take(&mut self.work[pivot as usize]);
        self.steps[pivot as usize] = self.pivots.len() as u32;
        self.pivots.push((pivot, reciprocal));
        for &row in self.search.unused.iter().filter(|&&row| row != pivot) {
            self.lower.push(row, std::mem::take(&mut self.work[row as usize]) * reciprocal);
        }
        self.lower.end_column();
    }

    pub(super) fn solve(&mut self, b: &mut [f64]) {
        self.work.copy_from_slice(b);
        for (step, &(row, _)) in self.pivots.iter().enumerate() {
            self.lower.subtract(step, self.work[row as usize], &mut self.work);
        }
        for (step, &(row, reciprocal)) in self.pivots.iter().enumerate().rev() {
            let solved = std::mem::take(&mut self.work[row as usize]) * reciprocal;
            b[self.ordering.columns[step] as usize] = solved;
            self.upper.subtract(step, solved, &mut self.work);
        }
    }
}

/// A matrix in compressed columns.
#[derive(Clone, Debug, Default)]
struct Columns {
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

persist!(Columns { keep: starts, rows, values; });

impl Columns {
    fn clear(&mut self) {
        self.starts.clear();
        self.rows.clear();
        self.values.clear();
        self.starts.push(0);
    }

    #[inline]
    fn push(&mut self, row: u32, value: f64) {
        self.rows.push(row);
        self.values.push(value);
    }

    fn end_column(&mut self) {
        self.starts.push(self.rows.len());
    }

    #[inline]
    fn span(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// Takes a multiple of a column from `full`, unless the factor has underflowed.
    #[inline]
    fn subtract(&self, column: usize, factor: f64, full: &mut [f64]) {
        if factor.abs() < f64::MIN_POSITIVE {
            return;
        }
        let span = self.span(column);
        for (&row, value) in self.rows[span.clone()].iter().zip(&self.values[span]) {
            full[row as usize] -= value * factor;
        }
    }
}

/// The search for the rows in which a column of the factors has entries.
#[derive(Clone, Debug, Default)]
struct Search {
    /// The rows found that have been pivots. Each comes after those that it updates.
    used: Vec<u32>,
    /// The other rows found.
    unused: Vec<u32>,
    /// For each row, the last step that found it.
    seen_at: Vec<u32>,
    /// For each column of L, the entries that the search must follow, if they are not all.
    pruned: Vec<Option<Range<usize>>>,
    /// The rows on the path, each with its entries that are yet to be followed.
    stack: Vec<(u32, Range<usize>)>,
}

persist!(Search { keep: used, unused, seen_at, pruned, stack; });

impl Search {
    fn clear(&mut self) {
        self.seen_at.fill(UNUSED);
        self.pruned.clear();
    }

    fn run(&mut self, rows: &[u32], lower: &Columns, steps: &[u32]) {
        self.used.clear();
        self.unused.clear();
        for &row in rows {
            self.visit(row, lower, steps);
            while let Some((row, entries)) = self.stack.last_mut() {
                if let Some(entry) = entries.next() {
                    self.visit(lower.rows[entry], lower, steps);
                } else {
                    self.used.push(*row);
                    self.stack.pop();
                }
            }
        }
        self.pruned.push(None);
    }

    #[inline]
    fn visit(&mut self, row: u32, lower: &Columns, steps: &[u32]) {
        let now = self.pruned.len() as u32;
        if std::mem::replace(&mut self.seen_at[row as usize], now) == now {
            return;
        }
        match steps[row as usize] {
            UNUSED => self.unused.push(row),
            step => {
                let entries = self.pruned[step as usize].clone();
                self.stack.push((row, entries.unwrap_or_else(|| lower.span(step as usize))));
            }
        }
    }

    /// A column that updated the latest and holds its pivot has passed its unused rows on to it,
    /// so later searches find them by way of the pivot.
    fn prune(&mut self, pivot: u32, lower: &mut Columns, steps: &[u32]) {
        for &row in &self.used {
            let step = steps[row as usize] as usize;
            let span = lower.span(step);
            if self.pruned[step].is_some() || !lower.rows[span.clone()].contains(&pivot) {
                continue;
            }
            let mut end = span.start;
            for entry in span.clone() {
                if steps[lower.rows[entry] as usize] != UNUSED {
                    lower.rows.swap(end, entry);
                    lower.values.swap(end, entry);
                    end += 1;
                }
            }
            self.pruned[step] = Some(span.start..end);
        }
    }
}
