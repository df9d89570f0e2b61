//! Rules out the affine guards that cannot cross in a step, so that only the others are searched.
//!
//! The forms are kept until an event touches them, and each state is bounded once for all its guards.

use saltus_numerics::lesser;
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

    /// Lists the `count` guards, but for those whose margin is sure to be positive all along the planned
    /// step.
    #[inline]
    pub(super) fn list_doubtful(
        &mut self,
        system: &mut dyn System,
        count: usize,
        dense: &DenseOutput,
        doubtful: &mut Vec<u32>,
    ) {
        if self.guards.is_empty() || !dense.has_step {
            doubtful.extend(0..count as u32);
        } else {
            self.test_each(system, dense, doubtful);
        }
    }

    #[inline(never)]
    fn test_each(&mut self, system: &mut dyn System, dense: &DenseOutput, doubtful: &mut Vec<u32>) {
        let (ranges, during, serial) =
            (&mut self.ranges[..], [dense.start, dense.end], dense.serial);
        for (guard, form) in self.guards.iter_mut().enumerate() {
            if !form.is_known {
                form.read(system, guard, ranges.len());
            }
            let range = |state: usize| {
                let known = &mut ranges[state];
                if known.0 != serial {
                    *known = (serial, dense.range(state));
                }
                known.1
            };
            if !(form.is_affine && is_positive(&form.margin, during, range)) {
                doubtful.push(guard as u32);
            }
        }
    }
}

impl Form {
    #[inline(never)]
    fn read(&mut self, system: &mut dyn System, guard: usize, states: usize) {
        self.margin.clear();
        self.is_known = true;
        self.is_affine = system.affine_margin(guard, &mut self.margin)
            && self.margin.terms.iter().all(|term| (term.0 as usize) < states);
    }
}

/// Whether a margin is sure to be positive during a time in which each state stays within its `range`.
#[inline(always)]
fn is_positive(
    margin: &AffineGuard,
    [start, end]: [f64; 2],
    mut range: impl FnMut(usize) -> [f64; 2],
) -> bool {
    let AffineGuard { offset, rate, ref terms, .. } = *margin;
    let (mut lowest, mut size) = (offset, offset.abs());
    if rate != 0.0 {
        lowest += rate * if rate < 0.0 { end } else { start };
        size += (rate * end).abs();
    }
    for &(state, weight) in terms {
        let [low, high] = range(state as usize).map(|it| weight * it);
        lowest += lesser(low, high);
        size += low.abs() + high.abs();
    }
    lowest > ROUNDING * size
}
