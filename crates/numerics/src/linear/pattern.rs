//! Which entries of a square matrix can be other than zero.

use std::sync::Arc;

use crate::Adjacency;

/// The entries of a square matrix, and the order in which their values are given.
///
/// Clones share their storage.
#[derive(Clone, Debug)]
pub struct Pattern(Arc<Entries>);

#[derive(Debug)]
struct Entries {
    /// For each row, its columns.
    rows: Adjacency,
    /// For each column, its rows.
    columns: Adjacency,
    /// For each entry of `columns`, where its value is given.
    positions: Vec<u32>,
}

impl Pattern {
    /// A matrix of `n` rows with these `(row, column)` entries, whose values come in this order.
    ///
    /// # Panics
    ///
    /// If an entry lies outside the matrix or is given twice.
    pub fn new(n: usize, entries: &[(usize, usize)]) -> Self {
        let is_inside = |&(row, column): &(usize, usize)| row < n && column < n;
        assert!(entries.iter().all(is_inside), "an entry lies outside the {n} by {n} matrix");
        let mut positions = Vec::from_iter(0..entries.len() as u32);
        positions.sort_unstable_by_key(|&k| (entries[k as usize].1, entries[k as usize].0));
        let mut sorted = positions.iter().map(|&k| entries[k as usize]).peekable();
        let mut columns = Adjacency::default();
        for column in 0..n {
            let in_column = std::iter::from_fn(|| sorted.next_if(|entry| entry.1 == column));
            columns.push(in_column.map(|entry| entry.0 as u32));
        }
        assert_eq!(columns.entries(), entries.len(), "an entry of the matrix is given twice");
        Self(Arc::new(Entries { rows: columns.transposed(n), columns, positions }))
    }

    /// A matrix with these columns in each row. Its values come column by column, from the top.
    pub fn from_rows(rows: Adjacency) -> Self {
        let columns = rows.transposed(rows.rows());
        let positions = (0..columns.entries() as u32).collect();
        Self(Arc::new(Entries { rows, columns, positions }))
    }

    /// The number of rows, and of columns.
    #[inline]
    pub fn size(&self) -> usize {
        self.0.rows.rows()
    }

    /// The number of entries.
    #[inline]
    pub fn entries(&self) -> usize {
        self.0.positions.len()
    }

    /// The columns of a row, in increasing order.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        self.0.rows.row(row)
    }

    /// The rows of a column, in increasing order.
    #[inline]
    pub fn column(&self, column: usize) -> &[u32] {
        self.0.columns.row(column)
    }

    /// For each entry of a column, the position of its value and its row.
    #[inline]
    pub fn column_entries(&self, column: usize) -> impl Iterator<Item = (usize, usize)> {
        let positions = self.0.positions[self.0.columns.span(column)].iter();
        positions.zip(self.column(column)).map(|(&entry, &row)| (entry as usize, row as usize))
    }

    pub(super) fn has_diagonal(&self) -> bool {
        (0..self.size()).all(|i| self.row(i).binary_search(&(i as u32)).is_ok())
    }

    /// Groups of columns that share no row, so that one evaluation gives them all (Curtis, Powell
    /// and Reid, *On the Estimation of Sparse Jacobian Matrices*).
    pub fn colours(&self) -> Adjacency {
        let n = self.size();
        let mut colours = Adjacency::default();
        // A row takes as many colours as it has entries, so near a full one there is little to gain.
        if (0..n).any(|row| 2 * self.row(row).len() > n) {
            (0..n as u32).for_each(|column| colours.push([column]));
            return colours;
        }
        // For each colour, the last column that it was found to clash with.
        let mut clashes = Vec::new();
        for column in 0..n as u32 {
            for &row in self.column(column as usize) {
                for &earlier in self.row(row as usize).iter().take_while(|&&other| other < column) {
                    clashes[colours.row(earlier as usize)[0] as usize] = column;
                }
            }
            let colour = clashes.iter().position(|&clash| clash != column).unwrap_or_else(|| {
                clashes.push(column);
                clashes.len() - 1
            });
            colours.push([colour as u32]);
        }
        colours.transposed(clashes.len())
    }
}
