//! One interface to both kinds of solver: a [`Stepper`](saltus_ode::Stepper), which moves all states
//! together, and an [`Integrator`], which moves each at its own pace.

mod dense;
mod forms;
mod line;
mod recovery;
mod refinement;
mod steps;

use saltus_core::{Fault, FaultKind, Grid, Outcome};
use saltus_ode::{
    Archive, Integrator, Interval, Plan, Resettable, Solver, System, Touched, Trajectory,
};

pub(crate) use self::line::{Line, Tangent};
use self::steps::StepDriver;
pub(crate) use self::steps::{IDLE, StepOptions};

/// Moves the states, and always has a [`Plan`]: the time of its next step or crossing.
///
/// Its methods are those of an [`Integrator`], with a `limit` that no step of a stepper may pass.
// Boxing the step driver would put one more load in front of every step.
// And a tag of its own is quicker to test than one hidden in a field.
#[allow(clippy::large_enum_variant)]
#[repr(u8)]
pub(crate) enum Driver {
    Stepper(StepDriver),
    Integrator(Box<dyn Integrator>),
    /// The method has not started, and the states stand at their start values.
    Unstarted(Line),
}

impl Driver {
    /// A driver whose states stand at `start`.
    pub(crate) fn new(
        solver: Solver,
        system: &mut dyn System,
        start: Line,
        options: StepOptions,
        stop: f64,
    ) -> Outcome<Self> {
        match solver {
            Solver::Stepper(stepper) => {
                Ok(Self::Stepper(StepDriver::new(stepper, system, start, options, stop)))
            }
            Solver::Integrator(integrator) => Ok(Self::Integrator(integrator)),
            _ => Err(Fault::new(FaultKind::Setup, "the method's kind of solver is unknown")),
        }
    }

    #[inline]
    pub(crate) fn trajectory(&self) -> &dyn Trajectory {
        match self {
            Self::Stepper(driver) => &driver.dense,
            Self::Integrator(integrator) => &**integrator,
            Self::Unstarted(line) => line,
        }
    }

    /// Pauses the trajectory at `t`, where it can be reset.
    #[inline]
    pub(crate) fn pause_at(&mut self, t: f64) {
        match self {
            Self::Stepper(driver) => driver.dense.now = t,
            Self::Integrator(integrator) => integrator.hold(t),
            Self::Unstarted(_) => {}
        }
    }

    /// Gets ready for new inputs at `t`, while the system still has the old ones.
    #[inline]
    pub(crate) fn end_step_at(&mut self, system: &mut dyn System, t: f64) {
        if let Self::Stepper(driver) = self {
            driver.end_step_at(system, t);
        }
    }

    pub(crate) fn resettable(&mut self) -> &mut dyn Resettable {
        match self {
            Self::Stepper(driver) => &mut driver.dense,
            Self::Integrator(integrator) => &mut **integrator,
            Self::Unstarted(line) => line,
        }
    }

    /// Goes on from the planned time `t`, at which nothing has happened. A stepper computes the
    /// step that starts then. An integrator makes the one that is due then, and predicts the next.
    #[inline(always)]
    pub(crate) fn plan_next(
        &mut self,
        system: &mut dyn System,
        t: f64,
        limit: f64,
    ) -> Outcome<Plan> {
        match self {
            Self::Stepper(driver) => driver.plan_next(system, t, limit),
            Self::Integrator(integrator) => integrator.step(system),
            Self::Unstarted(_) => Ok(IDLE),
        }
    }

    /// Goes on from where it is paused. A `restart` marks a discontinuity.
    #[inline]
    pub(crate) fn resume(
        &mut self,
        system: &mut dyn System,
        touched: &Touched,
        restart: bool,
        limit: f64,
    ) -> Outcome<Plan> {
        match self {
            Self::Stepper(driver) => {
                driver.forms.forget(touched);
                Ok(driver.resume(system, touched.has_derivatives(), restart, limit))
            }
            Self::Integrator(integrator) => integrator.resume_within(system, touched, limit),
            Self::Unstarted(_) => Ok(IDLE),
        }
    }

    pub(crate) fn crossed(&self) -> &[u32] {
        match self {
            Self::Stepper(driver) => &driver.crossed,
            Self::Integrator(integrator) => integrator.crossed(),
            Self::Unstarted(_) => &[],
        }
    }

    /// The start and the end of the step that a stepper has planned.
    #[inline]
    pub(crate) fn planned_step(&self) -> Option<Interval> {
        match self {
            Self::Stepper(driver) => Some(Interval::new(driver.dense.start, driver.dense.end)),
            _ => None,
        }
    }

    pub(crate) fn has_started(&self) -> bool {
        !matches!(self, Self::Unstarted(_))
    }

    #[inline]
    pub(crate) fn integrator(&self) -> Option<&dyn Integrator> {
        match self {
            Self::Integrator(integrator) => Some(&**integrator),
            _ => None,
        }
    }

    /// Whether the method has a fixed step.
    pub(crate) fn is_time_sliced(&self) -> bool {
        matches!(self, Self::Stepper(driver) if driver.dense.stepper.fixed_step().is_some())
    }

    /// Whether a stepper may go on from the end of its step although the inputs have changed.
    pub(crate) fn is_memoryless(&self) -> bool {
        matches!(self, Self::Stepper(driver) if driver.dense.stepper.is_memoryless())
    }

    /// The end of a stepper's planned step and the states there, if there is such a step.
    #[inline]
    pub(crate) fn end_state(&self) -> Option<(f64, &[f64])> {
        let Self::Stepper(StepDriver { dense, .. }) = self else { return None };
        dense.has_step.then(|| (dense.end, dense.stepper.end()))
    }

    #[inline]
    pub(crate) fn steps(&self) -> u64 {
        match self {
            Self::Stepper(driver) => driver.steps,
            Self::Integrator(integrator) => integrator.steps(),
            Self::Unstarted(_) => 0,
        }
    }

    pub(crate) fn work(&self) -> Option<f64> {
        match self {
            Self::Stepper(driver) => driver.dense.stepper.work(),
            Self::Integrator(integrator) => integrator.work(),
            Self::Unstarted(_) => None,
        }
    }

    /// The method at work, if it is not simply the one that was asked for.
    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Stepper(driver) => driver.dense.stepper.name(),
            Self::Integrator(integrator) => integrator.name(),
            Self::Unstarted(_) => None,
        }
    }

    /// Hands its state to the archive of a checkpoint.
    pub(crate) fn archive(&mut self, system: &mut dyn System, archive: &mut Archive<'_>) {
        match self {
            Self::Stepper(driver) => {
                archive.keep(driver);
                driver.forms.forget_all();
                driver.dense.stepper.archive(system, archive);
            }
            Self::Integrator(integrator) => integrator.archive(system, archive),
            Self::Unstarted(_) => archive.refuse(),
        }
    }

    /// Puts a fixed-step method that has just been started on the grid of an earlier `step`. A new
    /// one counts from time 0, which gives the very same instants unless an event has moved the grid.
    pub(crate) fn align_with(&mut self, step: [f64; 2]) {
        let Self::Stepper(StepDriver { dense, .. }) = self else { return };
        let Some(grid) = dense.stepper.fixed_step().map(|length| Grid::new(0.0, length)) else {
            return;
        };
        if !step.iter().any(|&t| grid.at(grid.first_after(t).saturating_sub(1)) == t) {
            dense.stepper.restart(step[0]);
        }
    }
}
