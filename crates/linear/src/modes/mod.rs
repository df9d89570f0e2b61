//! The propagator of x' = A x + b, for one matrix A.
//!
//! From a point x₀ with the derivative f₀, the solution is x₀ + ∫ exp(A s) ds f₀. Here that is a sum
//! over the eigenvalues λ of v (w · f₀) (exp(λ t) − 1)/λ, with the right and left eigenvectors v and
//! w, and a Taylor series for the eigenvalues that have too few eigenvectors. These are methods 18
//! and 1 of Moler and Van Loan, *Nineteen Dubious Ways to Compute the Exponential of a Matrix*, each
//! used where it is not dubious.

mod balance;
mod cluster;
mod diagonal;
mod matrix;
mod schur;

use num_complex::Complex64 as Complex;

use self::balance::{Balanced, balance};
use self::cluster::{Cluster, reach};
use self::diagonal::Diagonalisation;
use self::matrix::Matrix;
use crate::exponential::{ROUNDING, Rate};

/// The most states of a block. Sets of them fit in a word, and their modes take some milliseconds.
pub(crate) const MOST_STATES: usize = 64;

/// An imaginary part below this share of an eigenvalue is rounding: the square root of its unit.
const NEARLY_REAL: f64 = 1.5e-8;

#[derive(Debug)]
pub(crate) struct Propagator {
    pub(crate) size: usize,
    /// A, row by row.
    pub(crate) matrix: Vec<f64>,
    /// The eigenvalues outside of the clusters, the fastest first. One stands for a conjugate pair.
    pub(crate) rates: Vec<Rate>,
    /// For each of those, the largest entry of its right eigenvector, and its left eigenvector.
    pub(crate) sizes: Vec<f64>,
    pub(crate) left: Vec<Complex>,
    /// For each state, its share of each mode.
    pub(crate) right: Vec<Share>,
    pub(crate) clusters: Vec<Cluster>,
    /// How long the errors of its modes allow it to be used from one point.
    pub(crate) horizon: f64,
}

/// An entry of a right eigenvector, doubled if it stands for a pair.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    pub(crate) value: Complex,
    /// The size to which its rounding error is relative.
    pub(crate) size: f64,
}

/// What a run asks of its propagators.
#[derive(Clone, Copy)]
pub(crate) struct Demands {
    pub(crate) rtol: f64,
    /// The length of the run.
    pub(crate) span: f64,
}

impl Propagator {
    pub(crate) fn new(entries: &[f64], demands: Demands) -> Self {
        let original = Matrix { size: entries.len().isqrt(), entries: entries.to_vec() };
        let balanced = balance(&original, demands.span);
        Diagonalisation::new(&balanced, demands.span)
            .and_then(|parts| Self::with_modes(entries, &balanced, parts, demands.rtol))
            .unwrap_or_else(|| Self {
                size: original.size,
                matrix: entries.to_vec(),
                rates: Vec::new(),
                sizes: Vec::new(),
                left: Vec::new(),
                right: Vec::new(),
                horizon: f64::INFINITY,
                clusters: vec![Cluster {
                    projector: Matrix::identity(original.size),
                    members: original.size,
                    matrix: original,
                    decay: 0.0,
                    reach: reach(&balanced.matrix),
                }],
            })
    }

    /// A state's share of each mode.
    #[inline]
    pub(crate) fn shares(&self, row: usize) -> &[Share] {
        &self.right[row * self.rates.len()..][..self.rates.len()]
    }

    /// None if rounding has left an eigenvalue without its conjugate, or has swamped a response.
    fn with_modes(
        entries: &[f64],
        balanced: &Balanced,
        mut parts: Diagonalisation,
        rtol: f64,
    ) -> Option<Self> {
        let Balanced { matrix, order, scales, components } = balanced;
        let size = matrix.size;
        (!swamps_a_response(balanced, &parts, rtol)).then_some(())?;
        let horizon = refine(matrix, &mut parts, rtol);
        let Diagonalisation { right, diagonal, left, blocks } = &parts;
        let modes = (0..size).filter(|&k| parts.is_alone(k));
        let side = |k: usize| diagonal[(k, k)].im.partial_cmp(&0.0).map_or(0, |it| it as i32);
        (modes.clone().map(side).sum::<i32>() == 0).then_some(())?;
        let mut modes: Vec<_> = modes.filter(|&k| side(k) >= 0).collect();
        modes.sort_by(|&j, &k| diagonal[(k, k)].norm().total_cmp(&diagonal[(j, j)].norm()));

        let mut rows = vec![0; size];
        order.iter().enumerate().for_each(|(row, &state)| rows[state] = row);
        let share = |row: usize, k: usize| {
            let mixed = (0..size).filter(|&it| components[it] == components[row]);
            let (scale, largest) = (
                scales[row] * f64::from(1 + side(k)),
                mixed.map(|it| right[(it, k)].l1_norm()).fold(0.0, f64::max),
            );
            Share { value: scale * right[(row, k)], size: scale * largest }
        };
        let unbalanced = |matrix: &Matrix<f64>| {
            Matrix::from_fn(size, |i, j| {
                scales[rows[i]] * matrix[(rows[i], rows[j])] / scales[rows[j]]
            })
        };
        let cluster = |block: usize| {
            let kept = Matrix::from_fn(size, |i, k| right[(i, k)] * f64::from(blocks[k] == block));
            let (projector, matrix) =
                (kept.times(left), kept.times(diagonal).times(left).map(|z| z.re));
            let (real, imaginary) = (projector.map(|z| z.re), projector.map(|z| z.im));
            (imaginary.norm() <= NEARLY_REAL * real.norm()).then(|| Cluster {
                projector: unbalanced(&real),
                matrix: unbalanced(&matrix),
                members: parts.members(block).count(),
                decay: parts
                    .members(block)
                    .map(|k| -diagonal[(k, k)].re)
                    .fold(f64::INFINITY, f64::min),
                reach: reach(&matrix),
            })
        };
        let shared = (0..size).filter(|&block| parts.members(block).count() > 1);
        Some(Self {
            size,
            matrix: entries.to_vec(),
            rates: modes.iter().map(|&k| Rate::new(diagonal[(k, k)])).collect(),
            left: modes
                .iter()
                .flat_map(|&k| rows.iter().map(move |&it| left[(k, it)] / scales[it]))
                .collect(),
            right: rows
                .iter()
                .flat_map(|&row| modes.iter().map(move |&k| (row, k)))
                .map(|(row, k)| share(row, k))
                .collect(),
            sizes: modes
                .iter()
                .map(|&k| (0..size).map(|row| share(row, k).size).fold(0.0, f64::max))
                .collect(),
            clusters: shared.map(cluster).collect::<Option<_>>()?,
            horizon,
        })
    }
}

/// Whether the rounding of the modes, once their balancing is undone, is more than `rtol` of how one state
/// responds to another, and of 1. Half of the digits are always enough.
fn swamps_a_response(balanced: &Balanced, parts: &Diagonalisation, rtol: f64) -> bool {
    let Balanced { scales, components, .. } = balanced;
    let (right, left) = (parts.right.map(|z| z.l1_norm()), parts.left.map(|z| z.l1_norm()));
    let all = 0..scales.len();
    let largest = Matrix::from_fn(scales.len(), |row, k| {
        let mixed = all.clone().filter(|&it| components[it] == components[row]);
        mixed.map(|it| right[(it, k)]).fold(0.0, f64::max)
    });
    let (responses, errors) = (right.times(&left), largest.times(&left));
    let allowed = rtol.max(f64::EPSILON.sqrt()) / ROUNDING;
    all.clone()
        .flat_map(|i| all.clone().map(move |j| (i, j)))
        .any(|(i, j)| errors[(i, j)] > allowed * responses[(i, j)].max(scales[j] / scales[i]))
}

/// Replaces an eigenvalue by its Rayleigh quotient where that is better, as it is beside far larger ones.
/// Returns the time in which what is left of W A V − D moves the modes by `rtol`.
fn refine(matrix: &Matrix<f64>, parts: &mut Diagonalisation, rtol: f64) -> f64 {
    let is_alone: Vec<_> = (0..matrix.size).map(|k| parts.is_alone(k)).collect();
    let Diagonalisation { right, diagonal, left, .. } = parts;
    let image = left.times(&matrix.map(Complex::from).times(right));
    let sizes = left.map(|z| z.norm()).times(&matrix.map(f64::abs).times(&right.map(|z| z.norm())));
    let mut horizon = f64::INFINITY;
    for j in 0..matrix.size {
        if is_alone[j] {
            let is_better = (image[(j, j)] - diagonal[(j, j)]).norm() > ROUNDING * sizes[(j, j)];
            let rate = if is_better { image[(j, j)] } else { diagonal[(j, j)] };
            diagonal[(j, j)] =
                if rate.im.abs() <= NEARLY_REAL * rate.re.abs() { rate.re.into() } else { rate };
        }
        let error = |k| (image[(j, k)] - diagonal[(j, k)]).norm() + f64::EPSILON * sizes[(j, k)];
        let drift = (0..matrix.size).map(error).fold(0.0, f64::max);
        // A mode that decays forgets its error.
        if drift > rtol * -diagonal[(j, j)].re {
            horizon = horizon.min(rtol / drift);
        }
    }
    horizon
}
