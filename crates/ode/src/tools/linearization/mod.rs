//! The linear systems of implicit methods: `(shift I - J) x = b`, where `J` is the Jacobian.

mod jacobian;
mod pattern;

use crate::System;
use saltus_archive::persist;
use saltus_core::Outcome;
use saltus_numerics::linear::{Lu, bandwidth, multiply, shifted_inverse};

use jacobian::Jacobian;

/// Up to this many states, the Jacobian is held in full and its structure is not asked for.
const SMALL: usize = 8;

/// The Jacobian `J` of a system and the factors of `shift I - J`, for an implicit method.
///
/// The Jacobian is exact if the system can differentiate itself, and the factors are dense, banded
/// or sparse as its [structure](crate::Structure) allows. Only sparse ones allocate after the start.
#[derive(Debug)]
pub struct Linearization {
    jacobian: Jacobian,
    lu: Lu,
    /// Takes the place of `lu` for 5 to `SMALL` states.
    inverse: Vec<f64>,
}

persist!(Linearization { keep: jacobian, lu, inverse; });

impl Linearization {
    /// Chooses how to factor. `atol` has the absolute tolerance of each state.
    ///
    /// # Errors
    ///
    /// If the factors would take over a GiB.
    pub fn new(system: &mut dyn System, atol: &[f64]) -> Outcome<Self> {
        let n = system.dimension();
        let pattern = match (n > SMALL).then(|| system.structure()).flatten() {
            Some(structure) => pattern::of(&structure)?,
            None => pattern::full(n)?,
        };
        let lu = Lu::new(&pattern);
        pattern::check_size(n, lu.entries())?;
        let inverse = vec![0.0; if n <= SMALL { n * n } else { 0 }];
        Ok(Self { jacobian: Jacobian::new(system, pattern, atol), lu, inverse })
    }

    /// Computes the Jacobian at (`t`, `x`), where the derivatives are `f`, for steps of about `h`.
    #[inline]
    pub fn update(&mut self, system: &mut dyn System, t: f64, x: &[f64], f: &[f64], h: f64) {
        self.jacobian.update(system, t, x, f, h);
    }

    /// Writes the partial derivative of `f` with respect to time, at the same point, to `rate`.
    #[inline]
    pub fn time_derivative(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        f: &[f64],
        h: f64,
        rate: &mut [f64],
    ) {
        self.jacobian.time_derivative(system, t, x, f, h, rate);
    }

    /// Factors `shift I - J`, and says whether it is regular.
    pub fn factor(&mut self, shift: f64) -> bool {
        match self.inverse.len() {
            25 => self.invert::<5>(shift),
            36 => self.invert::<6>(shift),
            49 => self.invert::<7>(shift),
            64 => self.invert::<8>(shift),
            _ => self.lu.factor_shifted(shift, self.jacobian.values()).is_ok(),
        }
    }

    fn invert<const N: usize>(&mut self, shift: f64) -> bool {
        let columns = self.inverse::<N>(shift);
        columns.map(|columns| self.inverse.copy_from_slice(columns.as_flattened())).is_some()
    }

    /// Overwrites `b` with the solution.
    pub fn solve(&mut self, b: &mut [f64]) {
        match self.inverse.len() {
            25 => multiply::<5>(self.inverse.as_chunks().0, b),
            36 => multiply::<6>(self.inverse.as_chunks().0, b),
            49 => multiply::<7>(self.inverse.as_chunks().0, b),
            64 => multiply::<8>(self.inverse.as_chunks().0, b),
            _ => self.lu.solve(b),
        }
    }

    /// The columns of the inverse of `shift I - J`, for a system of exactly `N` states, up to 8.
    /// It may change in any release.
    ///
    /// # Panics
    /// If the system has another number of states.
    #[inline(always)]
    pub fn inverse<const N: usize>(&self, shift: f64) -> Option<[[f64; N]; N]> {
        const { assert!(N <= SMALL) };
        assert_eq!(self.jacobian.values().len(), N * N, "the system has `N` states");
        shifted_inverse(self.jacobian.values(), shift)
    }
}

/// Rough numbers of operations, by which an implicit method is weighed against others.
///
/// This type may change in any release.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct JacobianWork {
    /// Those of an evaluation of the derivatives.
    pub derivatives: f64,
    /// The evaluations in a Jacobian.
    pub colours: f64,
    /// Those of a factorisation.
    pub factor: f64,
    /// Those of solving with the factors.
    pub solve: f64,
}

impl JacobianWork {
    /// The work on a system, unless its matrix is too large. No full matrix is made to find it.
    pub fn of(system: &mut dyn System) -> Option<JacobianWork> {
        let size = system.dimension();
        let n = size as f64;
        let dense = |derivatives| {
            let work =
                JacobianWork { derivatives, colours: n, factor: n * n * n / 3.0, solve: n * n };
            pattern::check_size(size, size.saturating_mul(size)).ok().map(|()| work)
        };
        let Some(structure) = (size > SMALL).then(|| system.structure()).flatten() else {
            return dense(8.0 * n);
        };
        let lists = [&structure.derivatives, &structure.terms];
        let reads: usize =
            lists.iter().flat_map(|list| (0..list.rows()).map(|row| list.row(row).len())).sum();
        let derivatives = 2.0 * (n + reads as f64);
        if pattern::most_entries(&structure) > size * size / 4 {
            return dense(derivatives);
        }
        let pattern = pattern::of(&structure).ok()?;
        // Sparse factors of a mesh are about as much work as a band of the second width.
        let width = (bandwidth(&pattern) as f64).min(12.0 * n.log2());
        let colours = (0..size).map(|row| pattern.row(row).len()).max().unwrap_or(0) as f64;
        Some(JacobianWork {
            derivatives,
            colours,
            factor: n * (50.0 + width * width / 2.0),
            solve: n * (20.0 + 2.0 * width),
        })
    }
}
