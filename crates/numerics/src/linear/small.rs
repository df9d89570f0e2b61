//! Explicit inverses of very small matrices, by Gauss-Jordan elimination with partial pivoting.
//!
//! Multiplying by an inverse has no chain of dependent operations, as solving with factors has.

use std::array::from_fn;

/// Overwrites `b` with its product by the matrix that has these `columns`.
#[inline(always)]
pub fn multiply<const N: usize>(columns: &[[f64; N]], b: &mut [f64]) {
    let (columns, b) = (&columns[..N], &mut b[..N]);
    let product: [f64; N] = from_fn(|i| (0..N).map(|j| columns[j][i] * b[j]).sum());
    b.copy_from_slice(&product);
}

/// The columns of the inverse of `shift I - jacobian`, unless it is singular.
///
/// `jacobian` is given column by column. With `N` known, every loop unrolls and the matrix stays
/// in registers.
#[inline(always)]
pub fn shifted_inverse<const N: usize>(jacobian: &[f64], shift: f64) -> Option<[[f64; N]; N]> {
    let jacobian = &jacobian[..N * N];
    let diagonal = |i: usize, j: usize, value: f64| if i == j { value } else { 0.0 };
    let mut rows: [[[f64; N]; 2]; N] = from_fn(|i| {
        [from_fn(|j| diagonal(i, j, shift) - jacobian[j * N + i]), from_fn(|j| diagonal(i, j, 1.0))]
    });
    let mut is_regular = true;
    for k in 0..N {
        for i in k + 1..N {
            if rows[i][0][k].abs() > rows[k][0][k].abs() {
                rows.swap(i, k);
            }
        }
        let reciprocal = 1.0 / rows[k][0][k];
        is_regular &= reciprocal.is_finite();
        let top: [[f64; N]; 2] = from_fn(|half| from_fn(|j| rows[k][half][j] * reciprocal));
        for (i, row) in rows.iter_mut().enumerate() {
            let multiplier = row[0][k];
            *row = if i == k {
                top
            } else {
                from_fn(|half| from_fn(|j| row[half][j] - multiplier * top[half][j]))
            };
        }
    }
    is_regular.then(|| from_fn(|j| from_fn(|i| rows[i][1][j])))
}

#[test]
fn the_inverse_swaps_rows_and_sees_a_singular_matrix() {
    assert_eq!(shifted_inverse(&[1.0, -4.0, -2.0, 1.0], 1.0), Some([[0.0, 0.5], [0.25, 0.0]]));
    assert_eq!(shifted_inverse::<2>(&[0.0, 1.0, 1.0, 0.0], 1.0), None);
}
