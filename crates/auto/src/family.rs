//! The families of methods between which a run may move.

use saltus_core::Outcome;
use saltus_linear::Linear;
use saltus_ode::{Method, Solver, System, Tolerance, persist};
use saltus_qss::Qss;

use crate::locality::is_one_way;
use crate::switching::Switching;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    /// The methods that move all states together, among which [`Switching`] chooses.
    Steppers,
    Linear,
    /// The linearly implicit quantized methods.
    Implicit,
    Qss3,
}

persist!(
    enum Family {
        Steppers,
        Linear,
        Implicit,
        Qss3,
    }
);

impl Family {
    pub(crate) const ALL: [Self; 4] = [Self::Steppers, Self::Linear, Self::Implicit, Self::Qss3];

    pub(crate) fn start(
        self,
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
        tolerance: Tolerance,
    ) -> Outcome<Solver> {
        match self {
            Self::Steppers => {
                Ok(Solver::Stepper(Box::new(Switching::new(system, x, stop, tolerance)?)))
            }
            Self::Linear => Linear::new(tolerance).start(system, x, stop),
            Self::Implicit => {
                let is_triangular = system.structure().is_some_and(|it| is_one_way(&it));
                let method = if is_triangular { Qss::liqss2() } else { Qss::mixed_mode() };
                method.tolerance(tolerance).start(system, x, stop)
            }
            Self::Qss3 => Qss::qss3().tolerance(tolerance).start(system, x, stop),
        }
    }
}
