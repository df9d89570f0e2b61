//! Gaussian elimination on a sparse Jacobian whose entries are not yet known.
//!
//! They are taken at a generic point, where the rank is that which the matrix has almost
//! everywhere. Each also says whether it can change during a run, and so become zero.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use crate::Map;

/// A difference this much smaller than its terms is rounding. Generic values that do not cancel
/// come as close with a chance of one in a billion.
const CANCELLED: f64 = 1e-9;

/// Stands for an entry that is 0 only for the parameters' own values.
pub(super) const VANISHED: f64 = 1e-60;

/// An entry this much smaller than the largest of its row may be the rounding of a 0, as `cos(pi/2)`
/// is. It is no pivot while there is another.
const NEGLIGIBLE: f64 = 64.0 * f64::EPSILON;

/// A number from 0.25 to 0.75 that depends only on `key`.
pub(super) fn generic_number(key: impl std::hash::Hash) -> f64 {
    let hash = saltus_numerics::random::mix(rustc_hash::FxBuildHasher.hash_one(key));
    0.25 + 0.5 * (hash >> 11) as f64 / (1_u64 << 53) as f64
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) value: f64,
    pub(super) varies: bool,
}

#[derive(Default)]
pub(super) struct Elimination {
    pub(super) rows: Vec<BTreeMap<u32, Entry>>,
    /// The column in which each row has its pivot.
    pub(super) pivots: Vec<Option<u32>>,
    /// The rows that have, or have had, an entry in each column.
    holders: Map<u32, Vec<usize>>,
}

impl Elimination {
    pub(super) fn push(&mut self, row: BTreeMap<u32, Entry>) {
        for &column in row.keys() {
            self.holders.entry(column).or_default().push(self.rows.len());
        }
        self.rows.push(row);
        self.pivots.push(None);
    }

    /// The rows with no pivot yet that have an entry in `column`.
    pub(super) fn open_rows(&self, column: u32) -> impl Iterator<Item = usize> {
        let holders = self.holders.get(&column).into_iter().flatten().copied();
        holders
            .filter(move |&row| self.pivots[row].is_none() && self.rows[row].contains_key(&column))
    }

    /// The best pivot in a column, and whether it varies.
    pub(super) fn candidate(&self, column: u32) -> Option<(usize, bool)> {
        let counts = |&row: &usize| {
            let (row, size) = (&self.rows[row], self.rows[row][&column].value.abs());
            size > VANISHED && row.values().all(|it| size > NEGLIGIBLE * it.value.abs())
        };
        let with_flag =
            self.open_rows(column).filter(counts).map(|row| (row, self.rows[row][&column].varies));
        with_flag.min_by_key(|&(row, varies)| (varies, self.rows[row].len()))
    }

    pub(super) fn pivot(&mut self, row: usize, column: u32) {
        self.pivots[row] = Some(column);
        let mut pivot_row = std::mem::take(&mut self.rows[row]);
        let Some(pivot) = pivot_row.remove(&column) else { return };
        for other in self.open_rows(column).collect::<Vec<_>>() {
            let Some(leading) = self.rows[other].remove(&column) else { continue };
            for (&at, entry) in &pivot_row {
                let change = leading.value / pivot.value * entry.value;
                let updated = self.rows[other].entry(at).or_insert_with(|| {
                    self.holders.entry(at).or_default().push(other);
                    Entry { value: 0.0, varies: false }
                });
                updated.value -= change;
                updated.varies |= leading.varies || pivot.varies || entry.varies;
                if updated.value.abs() <= CANCELLED * change.abs() {
                    self.rows[other].remove(&at);
                }
            }
        }
    }
}
