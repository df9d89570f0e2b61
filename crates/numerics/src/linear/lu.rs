//! The choice of storage, and the scaling of rows.

use saltus_archive::{Archive, Persist, persist};

use super::banded::Banded;
use super::dense::Dense;
use super::sparse::Sparse;
use super::{Band, Pattern, Singular};

/// Up to this width a band is faster than sparse factors of a mesh: it takes more operations, but
/// they are on consecutive numbers.
const WIDEST_BAND: usize = 48;

/// The LU factors of matrices that have one [`Pattern`], with row pivoting.
///
/// Clones share the analysis of the pattern. The factors depend on the latest values alone, and
/// only sparse ones allocate after [`new`](Self::new), when they are larger than ever before.
#[derive(Clone, Debug)]
pub struct Lu {
    pattern: Pattern,
    factors: Factors,
    /// The power of two by which each row was multiplied. Empty if none was.
    row_scales: Vec<f64>,
}

persist!(Lu { keep: factors, row_scales; skip: pattern; });

#[derive(Clone, Debug)]
enum Factors {
    Dense(Dense),
    Banded(Banded),
    Sparse(Box<Sparse>),
}

impl Persist for Factors {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        match self {
            Self::Dense(dense) => archive.keep(dense),
            Self::Banded(banded) => archive.keep(banded),
            Self::Sparse(sparse) => archive.keep(sparse),
        }
    }
}

impl Lu {
    /// Orders the rows and columns, and chooses the storage.
    pub fn new(pattern: &Pattern) -> Self {
        let n = pattern.size();
        let band = (pattern.entries() <= n * n / 4).then(|| Band::narrowest(pattern));
        let factors = match band {
            Some(band) if band.width() > WIDEST_BAND => {
                Factors::Sparse(Box::new(Sparse::new(pattern)))
            }
            Some(band) if band.lower + band.width() < n => Factors::Banded(Banded::new(band)),
            _ => Factors::Dense(Dense::new(n)),
        };
        Self { pattern: pattern.clone(), factors, row_scales: vec![1.0; n] }
    }

    /// `"dense"`, `"banded"` or `"sparse"`.
    pub fn storage(&self) -> &'static str {
        match self.factors {
            Factors::Dense(_) => "dense",
            Factors::Banded(_) => "banded",
            Factors::Sparse(_) => "sparse",
        }
    }

    /// How many numbers the factors hold. For sparse ones it is an estimate.
    pub fn entries(&self) -> usize {
        match &self.factors {
            Factors::Dense(dense) => dense.entries(),
            Factors::Banded(banded) => banded.entries(),
            Factors::Sparse(sparse) => sparse.entries(),
        }
    }

    /// Factors the matrix whose entries have these values, in the order of the pattern.
    ///
    /// Rows are first brought to one size, so the units of an equation do not choose the pivots.
    ///
    /// # Errors
    ///
    /// If a pivot is zero or a value is not finite. A matrix that only rounding keeps from being
    /// singular is not noticed.
    pub fn factor(&mut self, values: &[f64]) -> Result<(), Singular> {
        self.factor_weighted(values, |_| 1.0)
    }

    /// The same, where the size of a row is that of its terms for unknowns of these `sizes`.
    pub(crate) fn factor_weighted(
        &mut self,
        values: &[f64],
        sizes: impl Fn(usize) -> f64,
    ) -> Result<(), Singular> {
        assert_eq!(values.len(), self.pattern.entries(), "there must be a value for each entry");
        let scales = &mut self.row_scales;
        scales.clear();
        scales.resize(self.pattern.size(), 0.0);
        for column in 0..scales.len() {
            for (entry, row) in self.pattern.column_entries(column) {
                if !values[entry].is_finite() {
                    return Err(Singular { column });
                }
                scales[row] = scales[row].max(values[entry].abs() * sizes(column));
            }
        }
        for scale in scales.iter_mut() {
            // A row that has underflowed has lost its digits, and counts as zero.
            let power_of_two = f64::from_bits(scale.min(f64::MAX).to_bits() & EXPONENT);
            *scale = if power_of_two == 0.0 { 0.0 } else { 1.0 / power_of_two };
        }
        self.factors.factor(&self.pattern, |entry, row, _| values[entry] * scales[row])
    }

    /// Factors `shift I - A`, where `A` has these values. The pattern must hold the diagonal.
    ///
    /// This is the matrix of an implicit method. Its rows are not scaled.
    ///
    /// # Errors
    ///
    /// If a pivot is zero or not a number.
    pub fn factor_shifted(&mut self, shift: f64, values: &[f64]) -> Result<(), Singular> {
        debug_assert!(self.pattern.has_diagonal());
        self.row_scales.clear();
        self.factors.factor(&self.pattern, |entry, row, column| {
            if row == column { shift - values[entry] } else { -values[entry] }
        })
    }

    /// Overwrites `rhs` with the solution. The latest factorisation must have succeeded.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        for (value, scale) in rhs.iter_mut().zip(&self.row_scales) {
            *value *= scale;
        }
        match &mut self.factors {
            Factors::Dense(dense) => dense.solve(rhs),
            Factors::Banded(banded) => banded.solve(rhs),
            Factors::Sparse(sparse) => sparse.solve(rhs),
        }
    }
}

/// The bits of a float that hold its exponent.
const EXPONENT: u64 = f64::INFINITY.to_bits();

impl Factors {
    /// `value` takes the position, row and column of an entry.
    fn factor(
        &mut self,
        pattern: &Pattern,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<(), Singular> {
        match self {
            Self::Dense(dense) => dense.factor(pattern, value),
            Self::Banded(banded) => banded.factor(pattern, value),
            Self::Sparse(sparse) => sparse.factor(pattern, value),
        }
    }
}
