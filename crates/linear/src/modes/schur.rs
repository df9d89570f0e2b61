//! The complex Schur form A = Q T Q*, by the shifted QR algorithm with Givens rotations (Golub and
//! Van Loan, *Matrix Computations*, sections 7.4 and 7.5).

use num_complex::Complex64 as Complex;

use super::matrix::Matrix;

/// The sweeps that an eigenvalue may take, and how often a shift is exceptional, as in EISPACK.
const MOST_SWEEPS: u32 = 30;
const EXCEPTIONAL_PERIOD: u32 = 10;

pub(super) struct Schur {
    pub(super) triangular: Matrix<Complex>,
    pub(super) unitary: Matrix<Complex>,
}

impl Schur {
    /// None if the iteration does not converge.
    pub(super) fn new(matrix: &Matrix<f64>) -> Option<Self> {
        let size = matrix.size;
        let mut schur =
            Self { triangular: matrix.map(Complex::from), unitary: Matrix::identity(size) };
        // To Hessenberg form.
        for column in 0..size {
            for row in (column + 2..size).rev() {
                schur.annihilate(row, column);
            }
        }
        for last in (1..size).rev() {
            for sweep in 1.. {
                let first = (1..=last).rev().find(|&row| schur.deflate(row)).unwrap_or(0);
                if first == last {
                    break;
                } else if sweep > MOST_SWEEPS {
                    return None;
                }
                schur.sweep(first, last, sweep % EXCEPTIONAL_PERIOD == 0);
            }
        }
        Some(schur)
    }

    /// Drops the entry to the left of a row's diagonal, if it is negligible.
    fn deflate(&mut self, row: usize) -> bool {
        let t = &mut self.triangular;
        let diagonal = t[(row, row)].l1_norm() + t[(row - 1, row - 1)].l1_norm();
        let is_negligible = t[(row, row - 1)].l1_norm() <= f64::EPSILON * diagonal;
        if is_negligible {
            t[(row, row - 1)] = Complex::ZERO;
        }
        is_negligible
    }

    /// One implicit QR step on the rows from `first` to `last`.
    fn sweep(&mut self, first: usize, last: usize, is_exceptional: bool) {
        let t = &self.triangular;
        let shift = if is_exceptional {
            t[(last, last)] + t[(last, last - 1)].l1_norm()
        } else {
            self.wilkinson_shift(last)
        };
        self.rotate(first + 1, t[(first, first)] - shift, t[(first + 1, first)]);
        for row in first + 2..=last {
            self.annihilate(row, row - 2);
        }
    }

    /// The eigenvalue of the last two rows that is nearer to the last entry.
    fn wilkinson_shift(&self, last: usize) -> Complex {
        let t = &self.triangular;
        let half = 0.5 * (t[(last - 1, last - 1)] - t[(last, last)]);
        let product = t[(last - 1, last)] * t[(last, last - 1)];
        let root = (half * half + product).sqrt();
        let divisor = if (half * root.conj()).re < 0.0 { half - root } else { half + root };
        t[(last, last)] - if divisor == Complex::ZERO { divisor } else { product / divisor }
    }

    fn annihilate(&mut self, row: usize, column: usize) {
        self.rotate(row, self.triangular[(row - 1, column)], self.triangular[(row, column)]);
        self.triangular[(row, column)] = Complex::ZERO;
    }

    /// Applies to a row and the one above it the similarity that takes (`upper`, `lower`) to (r, 0).
    fn rotate(&mut self, row: usize, upper: Complex, lower: Complex) {
        if lower == Complex::ZERO {
            return;
        }
        let length = upper.norm().hypot(lower.norm());
        let (c, s, size) = (upper / length, lower / length, self.unitary.size);
        let (above, below) = self.triangular.entries[(row - 1) * size..].split_at_mut(size);
        for (a, b) in above.iter_mut().zip(below) {
            (*a, *b) = (c.conj() * *a + s.conj() * *b, c * *b - s * *a);
        }
        for matrix in [&mut self.triangular, &mut self.unitary] {
            for entries in matrix.entries.chunks_exact_mut(size) {
                let (a, b) = (entries[row - 1], entries[row]);
                (entries[row - 1], entries[row]) = (a * c + b * s, b * c.conj() - a * s.conj());
            }
        }
    }
}
