//! The zero-crossing functions of a system, whose changes of sign are its state events.

use saltus_archive::persist;

use crate::{Interval, Trajectory};

/// The state events of a system, each watched on its own.
///
/// A guard is seen through its *margin*: the distance from the switch, signed so that it is
/// negative exactly when the guard's stored truth value is out of date. The system folds the
/// difference between `<` and `<=` into that sign, so a margin of zero never fires.
pub trait Guards {
    /// The number of guards.
    fn guard_count(&self) -> usize {
        0
    }

    /// The guard as its author wrote it, such as `h < 0`.
    fn guard_name(&self, guard: usize) -> String {
        format!("guard {guard}")
    }

    /// The margin at time `t` on `path`, or NaN outside the guard's domain.
    fn margin(&mut self, _guard: usize, _t: f64, _path: &dyn Trajectory) -> f64 {
        f64::INFINITY
    }

    /// Writes the [`margin`](Self::margin) of every guard to `margins`, with the very same values.
    ///
    /// Override it if guards share work, such as the algebraic variables that they read.
    fn margins(&mut self, t: f64, path: &dyn Trajectory, margins: &mut [f64]) {
        for (guard, margin) in margins.iter_mut().enumerate() {
            *margin = self.margin(guard, t, path);
        }
    }

    /// Adds to `clear`, in order, guards whose margins are sure to hold all `during` a stretch of
    /// `path`, so that they need no search. It is for a system that can tell this of many at once.
    fn rule_out(&mut self, _during: Interval, _path: &dyn Trajectory, _clear: &mut Vec<u32>) {}

    /// Whether the guard only chooses among equations, which then say what happens on either side
    /// of it. The solution cannot fall through such a guard at a Zeno point.
    fn is_two_sided(&self, _guard: usize) -> bool {
        false
    }

    /// Why the latest margin to be NaN was so, if the system can tell.
    fn why_undefined(&self) -> Option<String> {
        None
    }

    /// Writes the margin to `form` and returns true, if it is affine in time and the signals.
    ///
    /// The form holds until the guard is [touched](crate::Touched). It agrees with
    /// [`margin`](Self::margin) only to rounding, and `margin` has the last word.
    fn affine_margin(&mut self, _guard: usize, _form: &mut AffineGuard) -> bool {
        false
    }

    /// Flips a guard that is about to cross and returns true, if its event would do nothing but
    /// let it fire again. That is every other crossing of the condition of a `when`.
    fn rearm(&mut self, _guard: usize) -> bool {
        false
    }

    /// Bounds on the margin and on its first and second derivatives in time, over `during`.
    ///
    /// The bounds tighten as the interval shrinks. Derivatives are unbounded across a kink, and
    /// times outside the guard's domain are left out. A system that cannot bound its guards
    /// returns `None`, and they are sampled instead.
    fn margin_bounds(
        &mut self,
        _guard: usize,
        _during: Interval,
        _path: &dyn Trajectory,
    ) -> Option<[Interval; 3]> {
        None
    }
}

/// The margin `offset + rate * t + sum of weight * signal`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct AffineGuard {
    /// The constant part.
    pub offset: f64,
    /// The weight of time.
    pub rate: f64,
    /// Signals and their weights. A signal may appear twice, and may be a [sum](crate::Structure).
    pub terms: Vec<(u32, f64)>,
    /// Whether the true margin is negative already where this form is zero, as that of `x >= 1` is
    /// while it is false.
    pub fires_at_zero: bool,
}

persist!(AffineGuard { keep: offset, rate, terms, fires_at_zero; });

impl AffineGuard {
    /// Makes the margin zero and keeps the memory.
    pub fn clear(&mut self) {
        (self.offset, self.rate, self.fires_at_zero) = (0.0, 0.0, false);
        self.terms.clear();
    }
}
