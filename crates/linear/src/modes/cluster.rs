//! Eigenvalues that cannot be told apart, whose part of the solution is a Taylor series.

use super::matrix::Matrix;
use crate::exponential::DEGREE;

#[derive(Debug)]
pub(crate) struct Cluster {
    pub(super) projector: Matrix<f64>,
    /// A, times the projector.
    pub(super) matrix: Matrix<f64>,
    /// The number of its eigenvalues, and the rate at which the most lasting of them decays.
    pub(super) members: usize,
    pub(super) decay: f64,
    /// The time over which its series is exact to rounding.
    pub(crate) reach: f64,
}

impl Cluster {
    /// Writes, row by row, the coefficients of t, t² and so on for a start with these derivatives.
    pub(crate) fn expand(&self, derivatives: &[f64], rows: &mut Vec<f64>) {
        let dot = |row: &[f64], x: &[f64]| row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
        let size = derivatives.len();
        rows.clear();
        rows.extend(self.projector.rows().map(|row| dot(row, derivatives)));
        for power in 2..=DEGREE {
            let last = rows.len() - size;
            for row in self.matrix.rows() {
                rows.push(dot(row, &rows[last..][..size]) / power as f64);
            }
            if rows[last + size..].iter().all(|&it| it == 0.0) {
                return rows.truncate(last + size);
            }
        }
    }

    /// Whether the series with these `rows` decays, and will move no state by more than is
    /// `negligible` for it. A stiff cluster then sets no horizon.
    pub(crate) fn has_faded(&self, rows: &[f64], negligible: impl Fn(usize) -> f64) -> bool {
        // The move to come is a sum of the first derivatives over powers of the rate. Doubling the
        // time for each covers the binomial coefficients.
        let mut factor = 1.0;
        let mut derivatives = rows.chunks_exact(self.matrix.size).take(self.members).zip(1_u8..);
        self.decay > 0.0
            && derivatives.all(|(coefficients, power)| {
                factor *= f64::from(power) * 2.0 / self.decay;
                coefficients.iter().enumerate().all(|(row, c)| factor * c.abs() <= negligible(row))
            })
    }
}

/// The time over which the Taylor series of a balanced matrix is exact to rounding. The norm of a high
/// power is a far better guide than that of the matrix (Al-Mohy and Higham, *A New Scaling and
/// Squaring Algorithm for the Matrix Exponential*), and is zero if the series ends.
pub(super) fn reach(matrix: &Matrix<f64>) -> f64 {
    let norm = matrix.norm().max(f64::MIN_POSITIVE);
    let power =
        (0..DEGREE.ilog2()).fold(matrix.map(|it| it / norm), |power, _| power.times(&power));
    1.0 / (norm * power.norm().powf(1.0 / DEGREE as f64))
}
