//! Ruling out a crossing during the steps of the lanes.
//!
//! A step is taken in a lane only if bounds on its states keep every margin positive. The run then
//! finds no crossing on its own either.

use saltus_numerics::{greater, lesser};

use crate::system::lanes::{LANES, Row};
use crate::{AffineGuard, System, Tableau};

/// How far a bound must be from zero, relative to its terms: twice what the search for a crossing
/// allows for rounding, so that the rounding of the bound itself does not matter.
const ROUNDING: f64 = 128.0 * f64::EPSILON;

/// How far a state may go below its start during a step, which is not positive, and how far above.
#[derive(Clone, Copy, Debug, Default)]
pub struct Excursion([Row; 2]);

impl Excursion {
    /// Takes in a coefficient after the first, of a polynomial in the fraction of the step.
    #[inline(always)]
    pub fn add(&mut self, coefficient: &Row) {
        let [below, above] = &mut self.0;
        for lane in 0..LANES {
            below[lane] += lesser(0.0, coefficient[lane]);
            above[lane] += greater(0.0, coefficient[lane]);
        }
    }

    /// That of the dense output of a step of length `h`, given the state's derivative at each `stage`.
    #[inline(always)]
    pub(super) fn of_stages<'a>(
        tableau: &Tableau,
        h: &Row,
        stage: impl Fn(usize) -> &'a Row,
    ) -> Self {
        let (mut excursion, first) = (Self::default(), stage(0));
        for (power, weights) in tableau.dense.iter().enumerate() {
            // As in `Stages`, differences from the first stage are weighed.
            let mut sum = if power == 0 { *first } else { [0.0; LANES] };
            for (number, &weight) in weights.iter().enumerate().skip(1) {
                let own = stage(number);
                for lane in 0..LANES {
                    sum[lane] += weight * (own[lane] - first[lane]);
                }
            }
            for lane in 0..LANES {
                sum[lane] *= h[lane];
            }
            excursion.add(&sum);
        }
        excursion
    }
}

/// The affine margins of the runs.
#[derive(Default)]
pub(super) struct Margins(Vec<Margin>);

#[derive(Default)]
struct Margin {
    offset: Row,
    rate: Row,
    /// Each state that any run's margin reads, and its weights.
    terms: Vec<(usize, Row)>,
}

/// Writes a guard's margin to `form`, and says whether it is affine in time and the states.
fn is_affine(system: &mut dyn System, guard: usize, form: &mut AffineGuard) -> bool {
    form.clear();
    system.affine_margin(guard, form)
        && form.terms.iter().all(|term| (term.0 as usize) < system.dimension())
}

/// Whether lanes can rule out the crossings of all the guards of a system.
#[doc(hidden)]
pub fn has_only_affine_guards(system: &mut dyn System) -> bool {
    let mut form = AffineGuard::default();
    (0..system.guard_count()).all(|guard| is_affine(system, guard, &mut form))
}

impl Margins {
    /// Takes in those of the run in a `lane`, and says whether all are affine. `form` is room.
    pub(super) fn read(
        &mut self,
        lane: usize,
        system: &mut dyn System,
        form: &mut AffineGuard,
    ) -> bool {
        let guards = system.guard_count();
        // A guard that a run does not have is always clear.
        let clear = || Margin { offset: [1.0; LANES], ..Margin::default() };
        self.0.resize_with(guards.max(self.0.len()), clear);
        for (guard, margin) in self.0[..guards].iter_mut().enumerate() {
            if !is_affine(system, guard, form) {
                return false;
            }
            (margin.offset[lane], margin.rate[lane]) = (form.offset, form.rate);
            for &(state, weight) in &form.terms {
                let (state, terms) = (state as usize, &mut margin.terms);
                // A state that comes twice has two terms, each of which rounds.
                let free = terms.iter().position(|it| it.0 == state && it.1[lane] == 0.0);
                let position = free.unwrap_or_else(|| {
                    terms.push((state, [0.0; LANES]));
                    terms.len() - 1
                });
                terms[position].1[lane] = weight;
            }
        }
        true
    }

    /// Whether all margins of each run are sure to be positive during a step from the states `x`.
    #[inline(always)]
    pub(super) fn are_clear(
        &self,
        [start, end]: [&Row; 2],
        x: &[Row],
        excursion: impl Fn(usize) -> Excursion,
    ) -> [bool; LANES] {
        let mut are_clear = [true; LANES];
        for Margin { offset, rate, terms } in &self.0 {
            let [mut lowest, mut size] = [[0.0; LANES]; 2];
            for lane in 0..LANES {
                let by_time = [rate[lane] * start[lane], rate[lane] * end[lane]];
                lowest[lane] = offset[lane] + lesser(by_time[0], by_time[1]);
                size[lane] = offset[lane].abs() + by_time[1].abs();
            }
            for (state, weight) in terms {
                let (x, Excursion([below, above])) = (&x[*state], excursion(*state));
                for lane in 0..LANES {
                    let worst = if weight[lane] < 0.0 { above[lane] } else { below[lane] };
                    lowest[lane] += weight[lane] * (x[lane] + worst);
                    size[lane] += weight[lane].abs() * (x[lane].abs() + above[lane] - below[lane]);
                }
            }
            for lane in 0..LANES {
                are_clear[lane] &= lowest[lane] > ROUNDING * size[lane];
            }
        }
        are_clear
    }
}
