//! Balancing: a permutation to block-triangular form and a scaling, neither of which rounds (Parlett
//! and Reinsch, *Balancing a Matrix for Calculation of Eigenvalues and Eigenvectors*).
//!
//! Nothing later mixes two diagonal blocks, so a state picks up no rounding from one that it does
//! not depend on.
//!
//! A weak coupling must not be evened out against a strong one, which would then be lost in rounding
//! with it. So the norms take in the diagonal (James, Langou and Lowery, *On Matrix Balancing and
//! Eigenvector Computation*), and the slowest rate that shows in the run.

use std::cmp::Reverse;

use super::matrix::Matrix;

/// A scaling must cut a row's and a column's norms to this part, as in Parlett and Reinsch.
const WORTHWHILE: f64 = 0.95;

pub(super) struct Balanced {
    pub(super) matrix: Matrix<f64>,
    /// For each of its rows, the original one, that state's unit, and its diagonal block.
    pub(super) order: Vec<usize>,
    pub(super) scales: Vec<f64>,
    pub(super) components: Vec<u64>,
}

/// Balances a matrix of at most 64 rows, for a run of length `span`.
pub(super) fn balance(original: &Matrix<f64>, span: f64) -> Balanced {
    let (size, reach) = (original.size, reach(original));
    let mut order: Vec<_> = (0..size).collect();
    // Two states reach the same set exactly if they are strongly connected.
    order.sort_by_key(|&state| (Reverse(reach[state].count_ones()), reach[state]));
    let mut balanced = Balanced {
        matrix: Matrix::from_fn(size, |row, column| original[(order[row], order[column])]),
        scales: vec![1.0; size],
        components: order.iter().map(|&state| reach[state]).collect(),
        order,
    };
    while (0..size).filter(|&state| balanced.rescale(state, span)).count() > 0 {}
    balanced
}

/// For each state, the set of those that it depends on, by Warshall's algorithm.
fn reach(matrix: &Matrix<f64>) -> Vec<u64> {
    let reads = |(state, row): (usize, &[f64])| {
        (0..row.len()).filter(|&it| row[it] != 0.0).fold(1 << state, |set, it| set | 1 << it)
    };
    let mut reach: Vec<u64> = matrix.rows().enumerate().map(reads).collect();
    for by in 0..reach.len() {
        let further = reach[by];
        reach.iter_mut().filter(|set| **set >> by & 1 == 1).for_each(|set| *set |= further);
    }
    reach
}

impl Balanced {
    /// Evens out a state's row and column within its diagonal block, if that is worthwhile.
    fn rescale(&mut self, state: usize, span: f64) -> bool {
        let Self { matrix, components, scales, .. } = self;
        let others =
            (0..matrix.size).filter(|&it| it != state && components[it] == components[state]);
        let row: f64 = others.clone().map(|it| matrix[(state, it)].abs()).sum();
        let column: f64 = others.map(|it| matrix[(it, state)].abs()).sum();
        let own = matrix[(state, state)].abs() + 1.0 / span;
        let factor = (0.5 * ((row + own) / (column + own)).log2()).round().exp2();
        let is_worthwhile =
            column * factor + row / factor + own < WORTHWHILE * (column + row + own);
        if is_worthwhile {
            scales[state] *= factor;
            for other in (0..matrix.size).filter(|&it| it != state) {
                matrix[(state, other)] /= factor;
                matrix[(other, state)] *= factor;
            }
        }
        is_worthwhile
    }
}
