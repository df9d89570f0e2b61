//! Block diagonalisation A = V D W with a bound on its condition (Bavely and Stewart, *An Algorithm
//! for Computing Reducing Subspaces by Block Diagonalization*).
//!
//! Each eigenvalue that can be told from the others gets a block of its own. Those that cannot share
//! one, a *cluster*: the two of a falling body, or of a critically damped spring.

use num_complex::Complex64 as Complex;

use super::balance::Balanced;
use super::matrix::Matrix;
use super::schur::Schur;

/// The most that two modes may cancel each other. Rounding splits a double eigenvalue into two that
/// cancel by the square root of the rounding unit, and this is halfway there in digits.
const MOST_CANCELLATION: f64 = 8192.0;

pub(super) struct Diagonalisation {
    pub(super) right: Matrix<Complex>,
    /// It is diagonal outside of the clusters.
    pub(super) diagonal: Matrix<Complex>,
    pub(super) left: Matrix<Complex>,
    /// For each eigenvalue, the number of its block.
    pub(super) blocks: Vec<usize>,
}

impl Diagonalisation {
    /// The one for a run of length `span`, or none if all eigenvalues are in one cluster.
    pub(super) fn new(Balanced { matrix, scales, .. }: &Balanced, span: f64) -> Option<Self> {
        let (size, Schur { triangular, unitary }) = (matrix.size, Schur::new(matrix)?);
        let (rate, mut blocks) = (|k: usize| triangular[(k, k)], (0..size).collect::<Vec<_>>());
        // Modes that hardly change in the whole run look alike, whatever their eigenvectors.
        let slow: Vec<_> = (0..size).filter(|&k| rate(k).norm() * span < 1.0).collect();
        if slow.iter().any(|&k| rate(k) != Complex::ZERO) {
            join(&mut blocks, &slow);
        }
        let conjugate = |k: usize| {
            let distance = |other: &usize| (rate(*other) - rate(k).conj()).norm();
            (0..size)
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .filter(|it| distance(it) < distance(&k))
        };
        let rounding = size as f64 * f64::EPSILON * matrix.norm();
        let adjoint = Matrix::from_fn(size, |row, column| unitary[(column, row)].conj());
        while blocks.iter().any(|&it| it != blocks[0]) {
            let [i, j] = match decouple(&triangular, &blocks, rounding) {
                Ok((similarity, diagonal)) => {
                    let (right, left) = (
                        unitary.times(&similarity),
                        solve_unit_triangular(&similarity, adjoint.clone()),
                    );
                    let found = Self { right, diagonal, left, blocks: blocks.clone() };
                    let Some(pair) = found.cancelling_pair(scales) else { return Some(found) };
                    pair
                }
                Err(pair) => pair,
            };
            join(&mut blocks, &[i, j, conjugate(i).unwrap_or(i), conjugate(j).unwrap_or(j)]);
        }
        None
    }

    /// Two modes that cancel in the states' own units, which the `scales` of balancing can hide. Those
    /// whose eigenvalues differ by half cannot cancel, so their size is due to the units alone.
    fn cancelling_pair(&self, scales: &[f64]) -> Option<[usize; 2]> {
        let (all, rate) = (0..scales.len(), |k: usize| self.diagonal[(k, k)]);
        let largest = |entry: &dyn Fn(usize) -> Complex| {
            all.clone().map(|it| entry(it).l1_norm()).fold(0.0, f64::max)
        };
        let size = |k| {
            largest(&|i| self.right[(i, k)] * scales[i])
                * largest(&|i| self.left[(k, i)] / scales[i])
        };
        let large: Vec<_> = all.clone().filter(|&k| size(k) > MOST_CANCELLATION).collect();
        let pairs = large.iter().flat_map(|&i| large.iter().map(move |&j| [i, j]));
        let gap = |&[i, j]: &[usize; 2]| (rate(i) - rate(j)).norm() / rate(i).norm();
        pairs
            .filter(|it| self.blocks[it[0]] != self.blocks[it[1]] && gap(it) < 0.5)
            .min_by(|a, b| gap(a).total_cmp(&gap(b)))
    }

    /// The eigenvalues of the block with this number.
    pub(super) fn members(&self, block: usize) -> impl Iterator<Item = usize> {
        (0..self.blocks.len()).filter(move |&k| self.blocks[k] == block)
    }

    pub(super) fn is_alone(&self, eigenvalue: usize) -> bool {
        self.members(self.blocks[eigenvalue]).count() == 1
    }
}

/// Makes one block of those of some eigenvalues.
fn join(blocks: &mut [usize], eigenvalues: &[usize]) {
    let joined: Vec<_> = eigenvalues.iter().map(|&k| blocks[k]).collect();
    blocks.iter_mut().filter(|it| joined.contains(it)).for_each(|it| *it = joined[0]);
}

/// Solves T Y = Y D for a unit triangular Y, or names two eigenvalues that must be clustered.
fn decouple(
    t: &Matrix<Complex>,
    blocks: &[usize],
    rounding: f64,
) -> Result<(Matrix<Complex>, Matrix<Complex>), [usize; 2]> {
    let (mut y, mut d) = (Matrix::<Complex>::identity(t.size), Matrix::<Complex>::identity(t.size));
    for j in 0..t.size {
        d[(j, j)] = t[(j, j)];
        for i in (0..j).rev() {
            let between = (i + 1..j).map(|k| t[(i, k)] * y[(k, j)] - y[(i, k)] * d[(k, j)]);
            let (coupling, gap) = (t[(i, j)] + between.sum::<Complex>(), t[(j, j)] - t[(i, i)]);
            if blocks[i] == blocks[j] {
                d[(i, j)] = coupling;
            } else if coupling.l1_norm() <= rounding && gap.l1_norm() <= rounding {
                // A repeated eigenvalue with eigenvectors enough, as identical units have.
            } else if coupling.l1_norm() < MOST_CANCELLATION * gap.l1_norm() {
                y[(i, j)] = coupling / gap;
            } else {
                return Err([i, j]);
            }
        }
    }
    Ok((y, d))
}

fn solve_unit_triangular(y: &Matrix<Complex>, mut sides: Matrix<Complex>) -> Matrix<Complex> {
    for row in (0..y.size).rev() {
        for known in row + 1..y.size {
            for column in 0..y.size {
                let term = y[(row, known)] * sides[(known, column)];
                sides[(row, column)] -= term;
            }
        }
    }
    sides
}
