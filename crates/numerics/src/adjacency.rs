//! Lists of indices in compressed sparse row form.

use std::ops::Range;

/// A list of indices for each of many rows, stored back to back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adjacency {
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl Default for Adjacency {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }
}

impl Adjacency {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The entries of a row, in increasing order and without repeats.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.entries[self.span(row)]
    }

    /// The positions of a row's entries, when those of all rows are counted in order.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The number of entries in all rows.
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// Adds a row. Its entries may come in any order, and repeats are dropped.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = u32>) {
        let start = self.entries.len();
        self.entries.extend(row);
        if self.entries[start..].is_sorted_by(|a, b| a < b) {
            return self.starts.push(self.entries.len() as u32);
        }
        self.entries[start..].sort_unstable();
        let mut end = start;
        for next in start..self.entries.len() {
            if end == start || self.entries[end - 1] != self.entries[next] {
                self.entries[end] = self.entries[next];
                end += 1;
            }
        }
        self.entries.truncate(end);
        self.starts.push(end as u32);
    }

    /// For each of `columns` indices, the rows that hold it.
    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 1];
        for &column in &self.entries {
            starts[column as usize] += 1;
        }
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }
        // Each column is filled from its end, which leaves `starts` pointing at its start.
        let mut entries = vec![0; self.entries.len()];
        for row in (0..self.rows()).rev() {
            for &column in self.row(row) {
                starts[column as usize] -= 1;
                entries[starts[column as usize] as usize] = row as u32;
            }
        }
        Self { starts, entries }
    }
}
