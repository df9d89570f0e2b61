//! Maximum matching of rows and columns, by depth-first search for augmenting paths with a look
//! ahead. Searches share their marks within a phase, as in Pothen and Fan, *Computing the Block
//! Triangular Form of a Sparse Matrix* (1990).

use std::ops::Range;

/// No row, or no column.
pub(crate) const NONE: u32 = u32::MAX;

/// The columns of each row, the most wanted first. They are numbered through as *entries*.
#[derive(Debug)]
pub(crate) struct Bipartite {
    starts: Vec<u32>,
    pub(crate) columns: Vec<u32>,
}

impl Default for Bipartite {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new() }
    }
}

impl Bipartite {
    /// Makes a row of the columns that have been pushed since the last.
    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.columns.len() as u32);
    }

    pub(crate) fn rows(&self) -> Range<u32> {
        0..self.starts.len() as u32 - 1
    }

    pub(crate) fn entries(&self, row: u32) -> Range<usize> {
        self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize
    }

    pub(crate) fn row(&self, row: u32) -> &[u32] {
        &self.columns[self.entries(row)]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Matching {
    pub(crate) column_of: Vec<u32>,
    pub(crate) row_of: Vec<u32>,
    /// The phase in which each column was last passed through.
    marks: Vec<u32>,
    phase: u32,
    /// The columns that the latest search passed through.
    pub(crate) visited: Vec<u32>,
    /// The rows of the path that is being tried, each with its next entry.
    path: Vec<(u32, usize)>,
    /// The entries that have been looked at, which measures the work.
    pub(crate) work: usize,
}

impl Matching {
    pub(crate) fn new(graph: &Bipartite, columns: usize) -> Self {
        Self {
            column_of: vec![NONE; graph.rows().len()],
            row_of: vec![NONE; columns],
            marks: vec![0; columns],
            phase: 0,
            visited: Vec::new(),
            path: Vec::new(),
            work: 0,
        }
    }

    /// Matches a row and a column. The row that had the column is left with none.
    pub(crate) fn assign(&mut self, row: u32, column: u32) {
        let former = std::mem::replace(&mut self.row_of[column as usize], row);
        if former != NONE {
            self.column_of[former as usize] = NONE;
        }
        self.column_of[row as usize] = column;
    }

    pub(crate) fn is_matched(&self, row: u32) -> bool {
        self.column_of[row as usize] != NONE
    }

    pub(crate) fn is_free(&self, column: u32) -> bool {
        self.row_of[column as usize] == NONE
    }

    /// Matches as many more of `rows` as can be, by the entries that are `allowed` for each row.
    /// What is matched stays so, though perhaps to another.
    pub(crate) fn maximise(
        &mut self,
        graph: &Bipartite,
        rows: impl Iterator<Item = u32>,
        allowed: impl Fn(u32, usize) -> bool,
    ) {
        self.phase += 1;
        let mut open: Vec<_> = rows
            .filter(|&row| !self.is_matched(row) && !self.search(graph, row, &allowed, &|_| true))
            .collect();
        loop {
            let before = open.len();
            self.phase += 1;
            open.retain(|&row| !self.search(graph, row, &allowed, &|_| true));
            if open.len() == before {
                return;
            }
        }
    }

    /// Matches one more row if it can, by a path that ends at a free column that is `wanted`.
    /// If it cannot, [`visited`](Self::visited) lists all the columns that it competes for.
    pub(crate) fn augment(
        &mut self,
        graph: &Bipartite,
        row: u32,
        allowed: impl Fn(u32, usize) -> bool,
        wanted: impl Fn(u32) -> bool,
    ) -> bool {
        self.phase += 1;
        self.search(graph, row, &allowed, &wanted)
    }

    fn search(
        &mut self,
        graph: &Bipartite,
        first: u32,
        allowed: &impl Fn(u32, usize) -> bool,
        wanted: &impl Fn(u32) -> bool,
    ) -> bool {
        self.visited.clear();
        self.path.clear();
        let mut row = first;
        loop {
            self.work += graph.entries(row).len();
            self.path.push((row, graph.entries(row).start));
            let ends = |&entry: &usize| {
                let column = graph.columns[entry];
                self.is_free(column) && allowed(row, entry) && wanted(column)
            };
            if let Some(entry) = graph.entries(row).find(ends) {
                let mut column = graph.columns[entry];
                while let Some((row, _)) = self.path.pop() {
                    self.row_of[column as usize] = row;
                    column = std::mem::replace(&mut self.column_of[row as usize], column);
                }
                return true;
            }
            let Some(next) = self.descend(graph, allowed) else { return false };
            row = next;
        }
    }

    /// The next row to put on the path, after going back as far as is needed.
    fn descend(&mut self, graph: &Bipartite, allowed: &impl Fn(u32, usize) -> bool) -> Option<u32> {
        while let Some((row, next)) = self.path.pop() {
            for entry in next..graph.entries(row).end {
                let column = graph.columns[entry];
                if !self.is_free(column)
                    && self.marks[column as usize] != self.phase
                    && allowed(row, entry)
                {
                    self.marks[column as usize] = self.phase;
                    self.visited.push(column);
                    self.path.push((row, entry + 1));
                    return Some(self.row_of[column as usize]);
                }
            }
        }
        None
    }
}

/// Whether each of the rows of a square matrix can have one of its columns to itself.
pub fn has_perfect_matching(rows: impl Iterator<Item = impl Iterator<Item = u32>>) -> bool {
    let mut graph = Bipartite::default();
    for row in rows {
        graph.columns.extend(row);
        graph.end_row();
    }
    let mut matching = Matching::new(&graph, graph.rows().len());
    matching.maximise(&graph, graph.rows(), |_, _| true);
    !matching.column_of.contains(&NONE)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn matched(rows: &[Vec<u32>], columns: usize) -> Matching {
        let mut graph = Bipartite::default();
        for row in rows {
            graph.columns.extend(row);
            graph.end_row();
        }
        let mut matching = Matching::new(&graph, columns);
        matching.maximise(&graph, graph.rows(), |_, _| true);
        matching
    }

    /// The size of the largest matching, by trying all.
    fn largest(rows: &[Vec<u32>], taken: u32) -> usize {
        let Some((row, rest)) = rows.split_first() else { return 0 };
        let free = row.iter().filter(|&column| taken >> column & 1 == 0);
        free.map(|column| 1 + largest(rest, taken | 1 << column))
            .fold(largest(rest, taken), usize::max)
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn no_matching_is_larger(rows in prop::collection::vec(prop::collection::vec(0..7u32, 0..4), 0..8)) {
            let matching = matched(&rows, 7);
            let pairs: Vec<_> = (0..).zip(&matching.column_of).filter(|pair| *pair.1 != NONE).collect();
            prop_assert_eq!(pairs.len(), largest(&rows, 0));
            for (row, &column) in pairs {
                prop_assert!(rows[row as usize].contains(&column) && matching.row_of[column as usize] == row);
            }
        }
    }

    #[test]
    fn a_scrambled_band_takes_work_in_proportion_to_its_length() {
        for n in [1_000, 100_000] {
            let row = |k: u64| (k * 7919 % n) as u32;
            let band = |i: u32| (i.saturating_sub(1)..(i + 2).min(n as u32)).collect();
            let rows: Vec<Vec<u32>> = (0..n).map(row).map(band).collect();
            let matching = matched(&rows, n as usize);
            assert!(!matching.column_of.contains(&NONE));
            assert!(matching.work < 30 * n as usize, "{}", matching.work);
        }
    }
}
