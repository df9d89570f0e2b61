//! Event location: the search for a guard's first crossing along a trajectory.
//!
//! A margin is bracketed by `affine` if it is a polynomial, and otherwise by `subdivision`, which
//! tests each piece by `bounds` or by `samples`. The `locator` then narrows the bracket.

mod affine;
mod bounds;
mod locator;
mod margin;
mod samples;
mod subdivision;

pub use locator::Locator;
pub use margin::Found;

use crate::{AffineGuard, Guards, Trajectory};
use margin::Margin;
use saltus_archive::persist;

/// Finds the first time at which a guard's margin is negative. Every method uses it,
/// though a quantized one first tries closed forms on an affine margin.
///
/// It goes by what the system can tell of the guard.
///
/// - An [affine](Guards::affine_margin) margin is a polynomial along the trajectory, and all its
///   sign changes are found.
/// - A margin with [bounds](Guards::margin_bounds) is subdivided until each piece is proved free of
///   crossings or to hold just one. Where the bounds prove nothing at any width, as for a margin
///   that rests on zero, it is sampled.
/// - Any other margin is sampled at Chebyshev points, in pieces short enough for the samples to
///   resolve it. A dip that leaves no trace in any sample is missed; it is then shorter than a
///   fifth of the window.
#[derive(Clone, Debug, Default)]
pub struct Search {
    locator: Locator,
    form: AffineGuard,
    scratch: Vec<f64>,
}

persist!(Search { same: locator; skip: form, scratch; });

impl Search {
    /// A search that narrows its brackets with `locator`.
    pub fn new(locator: Locator) -> Self {
        Self { locator, ..Self::default() }
    }

    /// Searches along `path` from `start` to `end`, both included. `end` may be infinite.
    pub fn first(
        &mut self,
        guards: &mut dyn Guards,
        guard: usize,
        path: &dyn Trajectory,
        start: f64,
        end: f64,
    ) -> Found {
        self.form.clear();
        let is_affine = guards.affine_margin(guard, &mut self.form)
            && self.form.terms.iter().all(|term| (term.0 as usize) < path.signals());
        let margin = &mut Margin { guards, guard, path, locator: self.locator };
        if is_affine {
            affine::search(margin, &self.form, &mut self.scratch, start, end)
        } else {
            subdivision::search(margin, start, end)
        }
    }
}
