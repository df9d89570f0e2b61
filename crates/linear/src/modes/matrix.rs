//! Small square matrices, real or complex.

use std::ops::{Add, Index, IndexMut, Mul};

/// A square matrix, stored row by row and indexed by (row, column).
#[derive(Clone, Debug)]
pub(super) struct Matrix<T> {
    pub(super) size: usize,
    pub(super) entries: Vec<T>,
}

impl<T: Copy + From<f64> + Add<Output = T> + Mul<Output = T>> Matrix<T> {
    pub(super) fn from_fn(size: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        Self { size, entries: (0..size * size).map(|at| entry(at / size, at % size)).collect() }
    }

    pub(super) fn identity(size: usize) -> Self {
        Self::from_fn(size, |row, column| f64::from(row == column).into())
    }

    pub(super) fn map<U>(&self, function: impl Fn(T) -> U) -> Matrix<U> {
        Matrix { size: self.size, entries: self.entries.iter().map(|&it| function(it)).collect() }
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut product = Self::from_fn(self.size, |_, _| 0.0.into());
        for (sums, factors) in product.entries.chunks_exact_mut(self.size).zip(self.rows()) {
            for (&factor, row) in factors.iter().zip(other.rows()) {
                sums.iter_mut().zip(row).for_each(|(sum, &entry)| *sum = *sum + factor * entry);
            }
        }
        product
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[T]> {
        self.entries.chunks_exact(self.size)
    }
}

impl Matrix<f64> {
    /// The greatest sum of the sizes in a row.
    pub(super) fn norm(&self) -> f64 {
        self.rows().map(|row| row.iter().map(|it| it.abs()).sum()).fold(0.0, f64::max)
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.entries[row * self.size + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.entries[row * self.size + column]
    }
}
