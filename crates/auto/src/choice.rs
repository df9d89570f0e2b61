//! The methods among which a run may switch.

use saltus_bdf::Bdf;
use saltus_core::Outcome;
use saltus_ode::{Method, Solver, Stepper, System, Tolerance, persist};
use saltus_rk::{Dop853, Rk45, Rosenbrock};
use saltus_taylor::Taylor;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    Rk45,
    Taylor,
    Dop853,
    Rosenbrock,
    Bdf,
}

persist!(
    enum Choice {
        Rk45,
        Taylor,
        Dop853,
        Rosenbrock,
        Bdf,
    }
);

impl Choice {
    pub(crate) const ALL: [Self; 5] =
        [Self::Rk45, Self::Taylor, Self::Dop853, Self::Rosenbrock, Self::Bdf];
    /// The names, in the order of the variants.
    pub(crate) const NAMES: [&str; 5] = ["rk45", "taylor", "dop853", "rosenbrock", "bdf"];

    pub(crate) fn is_implicit(self) -> bool {
        matches!(self, Self::Rosenbrock | Self::Bdf)
    }

    pub(crate) fn start(
        self,
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
        tolerance: Tolerance,
    ) -> Outcome<Box<dyn Stepper>> {
        let solver = match self {
            Self::Rk45 => Rk45::new(tolerance).start(system, x, stop),
            Self::Taylor => Taylor::new(tolerance).start(system, x, stop),
            Self::Dop853 => Dop853::new(tolerance).start(system, x, stop),
            // At one tolerance, its error is several times that of the others.
            Self::Bdf => Bdf::new(Tolerance::new(0.5 * tolerance.rtol, 0.5 * tolerance.atol))
                .start(system, x, stop),
            Self::Rosenbrock => Rosenbrock::new(tolerance).start(system, x, stop),
        };
        match solver? {
            Solver::Stepper(stepper) => Ok(stepper),
            _ => unreachable!("these methods move all states together"),
        }
    }
}
