//! Rules out the affine guards that cannot cross in a step, so that only the others are searched.
//!
//! The forms are kept until an event touches them, and each state is bounded once for all its guards.

use saltus_ode::{AffineGuard, System, Touched};

use super::dense::DenseOutput;

/// With fewer guards, a search of each takes no longer.
const FEWEST_GUARDS: usize = 4;

/// How far a form may be from the true margin, relative to its terms, as in the search itself.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Forms {
    guards: Vec<Form>,
    /// For each state, the step for which its range is known, and that range.
    ranges: Vec<(u64, [f64; 2])>,
}

#[derive(Clone, Default)]
struct Form {
    is_known: bool,
    is_affine: bool,
    margin: AffineGuard,
}

impl Forms {
    /// The forms of a system that says what its events touch.
    pub(super) fn new(system: &dyn System) -> Self {
        match system.guard_count() {
            ..FEWEST_GUARDS => Self::default(),
            guards => Self {
                guards: vec![Form::default(); guards],
                ranges: vec![(0, [0.0; 2]); system.dimension()],
            },
        }
    }

    #[inline]
    pub(super) fn forget(&mut self, touched: &Touched) {
        if touched.everything {
            self.forget_all();
        } else if !self.guards.is_empty() {
            touched.guards.iter().for_each(|&guard| self.guards[guard as usize].is_known = false);
        }
    }

    pub(super) fn forget_all(&mut self) {
        self.guards.iter_mut().for_each(|it| it.is_known = false);
    }

    /// Whether a guard's margin is sure to be positive all along the planned step.
    #[inline]
    pub(super) fn is_clear(
        &mut self,
        system: &mut dyn System,
        guard: usize,
        dense: &DenseOutput,
    ) -> bool {
        let Some(form) = self.guards.get_mut(guard).filter(|_| dense.has_step) else {
            return false;
        };
        if !std::mem::replace(&mut form.is_known, true) {
            form.margin.clear();
            form.is_affine = system.affine_margin(guard, &mut form.margin)
                && form.margin.terms.iter().all(|term| (term.0 as usize) < self.ranges.len());
        }
        if !form.is_affine {
            return false;
        }
        let AffineGuard { offset, rate, ref terms, .. } = form.margin;
        let by_time = rate * if rate < 0.0 { dense.end } else { dense.start };
        let (mut lowest, mut size) = (offset + by_time, offset.abs() + (rate * dense.end).abs());
        for &(state, weight) in terms {
            let (serial, range) = &mut self.ranges[state as usize];
            if *serial != dense.serial {
                (*serial, *range) = (dense.serial, dense.range(state as usize));
            }
            lowest += weight * range[usize::from(weight < 0.0)];
            size += weight.abs() * (range[0].abs() + range[1].abs());
        }
        lowest > ROUNDING * size
    }
}
