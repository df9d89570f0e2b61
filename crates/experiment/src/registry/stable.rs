//! The step of an explicit method that was given none.

use saltus_auto::spectral_radius;
use saltus_core::Outcome;
use saltus_ode::{Method, Solver, System};

use crate::file::round_step;

/// A model that needs a step shorter by more than this is one for another method.
const MOST_SHORTENING: f64 = 100.0;

/// An explicit method whose step is at most `longest`, and short enough for the fastest mode at the
/// start.
pub(super) struct Stable<M> {
    make: fn(f64) -> M,
    longest: f64,
    named: M,
}

impl<M> Stable<M> {
    pub(super) fn new(make: fn(f64) -> M, longest: f64) -> Self {
        Self { make, longest, named: make(longest) }
    }
}

impl<M: Method> Method for Stable<M> {
    fn name(&self) -> &str {
        self.named.name()
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        let stable = 1.0 / spectral_radius(system, 0.0, x);
        let shortens = (self.longest / MOST_SHORTENING..self.longest).contains(&stable);
        (self.make)(if shortens { round_step(stable, 0) } else { self.longest })
            .start(system, x, stop)
    }
}
