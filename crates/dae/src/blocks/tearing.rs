//! Tearing: choosing a few unknowns of a nonlinear loop, from which the others follow by assignment.
//! The heuristic is that of Cellier and Kofman, *Continuous System Simulation*, section 7.4.
//!
//! An unknown that has a start value is always among the few, since that value picks the root. No
//! assignment divides by what may be zero. A linear loop is not torn: elimination with pivoting does
//! the same work, and is stable.

use std::cmp::Reverse;
use std::collections::VecDeque;

use saltus_numerics::Adjacency;

/// The longest chain of assignments. Each may multiply an error, so a long chain fails as single
/// shooting does, and is cut into pieces as in multiple shooting. With eight, a growth of ten at
/// each link leaves half the digits.
const LONGEST_CHAIN: u32 = 8;

/// The outcome, in the numbers that rows and unknowns have within the loop.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Torn {
    pub(super) unknowns: Vec<u32>,
    /// Rows, and the unknowns that they give, in order.
    pub(super) assignments: Vec<(u32, u32)>,
    pub(super) residuals: Vec<u32>,
}

/// Tears a loop in which row `k` holds the unknowns `rows.row(k)`.
pub(super) fn tear(
    rows: &Adjacency,
    has_start: impl Fn(u32) -> bool,
    mut can_assign: impl FnMut(u32, u32) -> bool,
) -> Torn {
    let size = rows.rows();
    let (holders, mut torn) = (rows.transposed(size), Torn::default());
    let mut candidates: Vec<_> = (0..size as u32).collect();
    candidates.sort_by_key(|&it| (!has_start(it), Reverse(holders.row(it as usize).len())));
    let mut candidates = candidates.into_iter().peekable();
    // For each unknown that has a value, the length of the chain that gives it.
    let mut depths: Vec<Option<u32>> = vec![None; size];
    let mut left: Vec<_> = (0..size).map(|row| rows.row(row).len()).collect();
    let mut ready: VecDeque<_> = (0..size as u32).filter(|&row| left[row as usize] == 1).collect();
    let mut is_assignment = vec![false; size];
    loop {
        let must_tear = candidates.peek().is_some_and(|&it| has_start(it));
        let (unknown, depth) = if let Some(row) = ready.pop_front_if(|_| !must_tear) {
            let held = rows.row(row as usize).iter().copied();
            let depth = 1 + held.clone().filter_map(|it| depths[it as usize]).max().unwrap_or(0);
            let mut open = held.filter(|&it| depths[it as usize].is_none());
            let Some(unknown) = open.find(|&it| depth <= LONGEST_CHAIN && can_assign(row, it))
            else {
                continue;
            };
            torn.assignments.push((row, unknown));
            is_assignment[row as usize] = true;
            (unknown, depth)
        } else if let Some(unknown) = candidates.find(|&it| depths[it as usize].is_none()) {
            torn.unknowns.push(unknown);
            (unknown, 0)
        } else {
            break;
        };
        depths[unknown as usize] = Some(depth);
        for &row in holders.row(unknown as usize) {
            left[row as usize] -= 1;
            ready.extend((left[row as usize] == 1).then_some(row));
        }
    }
    torn.unknowns.sort_unstable();
    torn.residuals = (0..size as u32).filter(|&row| !is_assignment[row as usize]).collect();
    torn
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::structure::components::graph_of;

    fn ring(size: u32) -> Adjacency {
        graph_of(&(0..size).map(|k| vec![k, (k + 1) % size]).collect::<Vec<_>>())
    }

    #[test]
    fn a_ring_is_torn_at_its_start_value() {
        let torn = tear(&ring(4), |unknown| unknown == 2, |row, unknown| row == unknown);
        let assignments = vec![(1, 1), (0, 0), (3, 3)];
        assert_eq!(torn, Torn { unknowns: vec![2], assignments, residuals: vec![2] });
    }

    #[test]
    fn what_cannot_be_assigned_stays_an_unknown() {
        assert_eq!(tear(&ring(3), |_| false, |_, _| false).unknowns, [0, 1, 2]);
    }

    #[test]
    fn a_long_chain_is_cut() {
        let torn = tear(&ring(90), |_| false, |row, unknown| row != unknown);
        assert_eq!((torn.unknowns.len(), torn.residuals.len()), (10, 10));
    }
}
