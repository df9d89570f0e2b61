//! Linear equations that a position of their switches leaves with many solutions.
//!
//! Two brakes that hold one shaft both say that it does not turn, and nothing says how they share the
//! load. The matrix is then structurally singular, for lack of entries that another position has. Some
//! of those are put back, as few as will do. If the equations have solutions, the unknowns in those
//! columns then come out as 0: they are *pinned*, which gives a basic solution. If not, there is none.

use saltus_dae::has_perfect_matching;
use saltus_numerics::linear::Pattern;
use saltus_ode::persist;

/// An entry of a matrix that is 0, and is taken for 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pin {
    entry: usize,
    pub(super) row: usize,
    pub(super) column: usize,
}

persist!(Pin { keep: entry, row, column; });

/// The pins of the latest matrix. They depend only on which of its entries are 0.
#[derive(Default)]
pub(super) struct Pinning {
    is_zero: Vec<bool>,
    pub(super) pins: Vec<Pin>,
}

persist!(Pinning { keep: is_zero, pins; });

impl Pinning {
    fn update(&mut self, pattern: &Pattern, values: &[f64]) {
        let zeros = values.iter().map(|&value| value == 0.0);
        if zeros.clone().eq(self.is_zero.iter().copied()) {
            return;
        }
        self.is_zero = zeros.collect();
        self.pins.clear();
        let is_regular = |is_absent: &[bool]| {
            let present = |column| {
                pattern.column_entries(column).filter(|it| !is_absent[it.0]).map(|it| it.1 as u32)
            };
            has_perfect_matching((0..pattern.size()).map(present))
        };
        if is_regular(&self.is_zero) {
            return;
        }
        let mut is_absent = vec![false; values.len()];
        for column in 0..pattern.size() {
            for (entry, row) in pattern.column_entries(column).filter(|it| self.is_zero[it.0]) {
                is_absent[entry] = true;
                is_absent[entry] = is_regular(&is_absent);
                self.pins.extend((!is_absent[entry]).then_some(Pin { entry, row, column }));
            }
        }
    }

    /// Puts into a matrix the pins that it needs.
    pub(super) fn apply(&mut self, pattern: &Pattern, values: &mut [f64]) {
        self.update(pattern, values);
        for pin in &self.pins {
            values[pin.entry] = 1.0;
        }
    }

    /// Whether a solution of the pinned equations solves the actual ones, to half the digits.
    pub(super) fn admits(&self, solution: &[f64]) -> bool {
        let size = || solution.iter().fold(0.0, |size, it| it.abs().max(size));
        self.pins.iter().all(|pin| solution[pin.column].abs() <= f64::EPSILON.sqrt() * size())
    }
}
