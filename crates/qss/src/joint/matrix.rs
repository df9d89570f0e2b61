//! The Jacobian `A` of a group of states, and products by `M = shift (shift I - A)^-1`.

use saltus_numerics::linear::{Lu, Pattern, multiply, shifted_inverse};
use saltus_ode::Adjacency;

use super::jacobian::Jacobian;
use crate::record::Record;

/// Nothing in it outlives a step but the analysis of the latest pattern.
#[derive(Default)]
pub(super) struct Matrix {
    /// `A`, column by column.
    values: Vec<f64>,
    shift: f64,
    /// The inverse, if the group is a pair. Pairs are too many and too small for factors to pay.
    inverse: Option<[[f64; 2]; 2]>,
    factors: Option<Factors>,
}

/// What is known of the latest group that was no pair.
struct Factors {
    members: Vec<u32>,
    lu: Lu,
    /// Where the whole Jacobian has each entry, and where the group's has each diagonal one.
    entries: Vec<u32>,
    diagonals: Vec<u32>,
}

impl Factors {
    fn new(jacobian: &Jacobian, members: &[u32]) -> Self {
        let (mut columns, mut entries, mut diagonals) = (Adjacency::default(), vec![], vec![]);
        let mut rows = Vec::new();
        for (column, &member) in members.iter().enumerate() {
            for (entry, reader) in jacobian.pattern.column_entries(member as usize) {
                let Ok(row) = members.binary_search(&(reader as u32)) else { continue };
                if row == column {
                    diagonals.push(entries.len() as u32);
                }
                entries.push(entry as u32);
                rows.push(row as u32);
            }
            columns.push(rows.drain(..));
        }
        let lu = Lu::new(&Pattern::from_rows(columns.transposed(members.len())));
        Self { members: members.to_vec(), lu, entries, diagonals }
    }
}

impl Matrix {
    /// Takes the rows and columns of `members`, which are in increasing order.
    pub(super) fn select(&mut self, jacobian: &Jacobian, signals: &[Record], members: &[u32]) {
        self.values.clear();
        if let &[first, second] = members {
            let [there, back] = [(second, first), (first, second)].map(|(row, column)| {
                let mut entries = jacobian.pattern.column_entries(column as usize);
                entries.find(|entry| entry.1 == row as usize).map_or(0.0, |e| jacobian.values[e.0])
            });
            self.values.extend([
                signals[first as usize].diagonal,
                there,
                back,
                signals[second as usize].diagonal,
            ]);
            self.inverse = Some(Default::default());
            return;
        }
        self.inverse = None;
        self.factors.take_if(|factors| factors.members != members);
        let factors = self.factors.get_or_insert_with(|| Factors::new(jacobian, members));
        self.values.extend(factors.entries.iter().map(|&entry| jacobian.values[entry as usize]));
        for (&entry, &member) in factors.diagonals.iter().zip(members) {
            self.values[entry as usize] = signals[member as usize].diagonal;
        }
    }

    /// Sets the shift, and says whether `M` exists for it.
    pub(super) fn factor(&mut self, shift: f64) -> bool {
        self.shift = shift;
        match (&mut self.inverse, &mut self.factors) {
            (Some(inverse), _) => {
                shifted_inverse(&self.values, shift).map(|found| *inverse = found).is_some()
            }
            (None, Some(factors)) => factors.lu.factor_shifted(shift, &self.values).is_ok(),
            (None, None) => false,
        }
    }

    /// Replaces `v` with `M v`.
    pub(super) fn apply(&mut self, v: &mut [f64]) {
        v.iter_mut().for_each(|v| *v *= self.shift);
        match (&self.inverse, &mut self.factors) {
            (Some(inverse), _) => multiply(inverse, v),
            (None, Some(factors)) => factors.lu.solve(v),
            (None, None) => {}
        }
    }
}
