//! The dense output of a step, as weighted sums of its stages.
//!
//! Each row of weights but the first sums to zero. Weighing differences from the first stage makes that
//! exact, so that a state with a constant derivative follows a straight line.

use std::array::from_fn;

use saltus_numerics::processor::vectorised;
use smallvec::SmallVec;

use super::sums::LINE;
use super::{POWERS, Stages};
use crate::Tableau;

impl Stages {
    /// Writes the dense output of a state, as [`Stepper::polynomial`](crate::Stepper::polynomial).
    pub fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        coefficients[0] = self.start()[state];
        match self.unfused() {
            Some(rows) => self.weigh(|stage| [rows.stage(stage)[state]], coefficients),
            None => {
                let stages = &self.buffers[usize::from(self.flipped)][2 * self.dimension + state..];
                self.weigh(|stage| [stages[stage * self.dimension]], coefficients);
            }
        }
    }

    /// Writes that of all states, as [`Stepper::polynomials`](crate::Stepper::polynomials).
    pub fn polynomials(&self, coefficients: &mut [f64]) -> bool {
        let (count, terms) = (self.dimension, self.degree() + 1);
        if count < LINE {
            return false;
        }
        let stages: SmallVec<[_; 16]> =
            (0..self.tableau.b.len()).map(|stage| self.stage(stage)).collect();
        let stages = &stages[..];
        vectorised(
            #[inline(always)]
            || {
                // The last few states overlap with those before them.
                for first in (0..count).step_by(LINE).map(|first| first.min(count - LINE)) {
                    self.weigh::<LINE>(
                        #[inline(always)]
                        |stage| *stages[stage][first..].first_chunk().expect("they are in range"),
                        &mut coefficients[first * terms..][..LINE * terms],
                    );
                }
            },
        );
        coefficients.iter_mut().step_by(terms).zip(self.start()).for_each(|(c, &x)| *c = x);
        true
    }

    /// Writes the polynomials of `N` states from the first power on, given their derivatives at each
    /// stage.
    #[inline(always)]
    fn weigh<const N: usize>(&self, derivatives: impl Fn(usize) -> [f64; N], all: &mut [f64]) {
        let (first, later, terms) = (derivatives(0), self.tableau.b.len() - 1, all.len() / N);
        let mut columns = &self.columns.get_or_init(|| columns(self.tableau))[..];
        let mut lowest = 1;
        while lowest < terms {
            let mut sums = [[0.0; N]; POWERS];
            for (weights, stage) in columns.split_off(..later).unwrap_or(&[]).iter().zip(1..) {
                let own = derivatives(stage);
                for power in 0..POWERS {
                    for state in 0..N {
                        sums[power][state] += weights[power] * (own[state] - first[state]);
                    }
                }
            }
            sums.as_flattened_mut().iter_mut().for_each(|sum| *sum *= self.length);
            if lowest == 1 {
                (0..N).for_each(|state| sums[0][state] += self.length * first[state]);
            }
            for state in 0..N {
                let (own, powers) = (&mut all[state * terms..][lowest..terms], 0..POWERS);
                match own.first_chunk_mut::<POWERS>() {
                    Some(own) => *own = from_fn(|power| sums[power][state]),
                    None => own.iter_mut().zip(powers).for_each(|(c, k)| *c = sums[k][state]),
                }
            }
            lowest += POWERS;
        }
    }
}

fn columns(tableau: &Tableau) -> Vec<[f64; POWERS]> {
    let of_powers = |rows: &'static [&[f64]]| {
        (1..tableau.b.len()).map(move |stage| {
            from_fn(|power| *rows.get(power).and_then(|it| it.get(stage)).unwrap_or(&0.0))
        })
    };
    tableau.dense.chunks(POWERS).flat_map(of_powers).collect()
}
