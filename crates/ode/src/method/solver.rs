//! A method at work on a system is a [`Solver`], which is either a [`Stepper`] or an [`Integrator`].

use std::fmt;

use saltus_archive::{Archive, persist};
use saltus_core::Outcome;
use saltus_core::internal::Stretch;

use crate::lanes::Lane;
use crate::{Linearization, Resettable, Segment, System, Touched, faults};

/// A method at work on one system.
#[non_exhaustive]
pub enum Solver {
    /// Moves all states together, and leaves the search for events to its caller.
    Stepper(Box<dyn Stepper>),
    /// Moves each state at its own pace, and watches the guards itself.
    Integrator(Box<dyn Integrator>),
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Stepper(_) => "Stepper",
            Self::Integrator(_) => "Integrator",
        };
        f.debug_tuple(name).finish_non_exhaustive()
    }
}

/// Takes steps that move all states together.
pub trait Stepper: Send {
    /// Tries a step from (`t`, `x`) that ends no later than `limit`, and returns its end.
    ///
    /// The step is tentative. The caller may use all of it, only its beginning or none of it, and
    /// the system's inputs may have changed since the last, so no derivative carries over. A
    /// history may, if (`t`, `x`) lies on the last step and there has been no
    /// [restart](Self::restart).
    /// `limit` lies after `t` and may be infinite. A fault ends the run once it has come to `t`.
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64>;

    /// Tries a step from the very end of the last one, at `t`, with nothing changed in between.
    ///
    /// Override it to reuse what the last step has computed. `spare` has room for a state, and
    /// must hold the state at `t` after a fault.
    fn advance(
        &mut self,
        system: &mut dyn System,
        t: f64,
        spare: &mut [f64],
        limit: f64,
    ) -> Outcome<f64> {
        spare.copy_from_slice(self.end());
        let end = self.step(system, t, spare, limit)?;
        if faults::all_finite(self.end()) {
            Ok(end)
        } else {
            Err(faults::failed_step(system, t, spare, self.end()))
        }
    }

    /// The state at the end of the last step.
    fn end(&self) -> &[f64];

    /// The state at the start of the last step, if it is at hand. Samples on the grid of a
    /// fixed-step method then need no polynomial.
    fn start_state(&self) -> Option<&[f64]> {
        None
    }

    /// The degree of the dense output.
    fn degree(&self) -> usize;

    /// Writes the `degree + 1` coefficients of a state's polynomial, in the fraction of the step.
    /// The first is the state at the step's start, exactly.
    fn polynomial(&self, state: usize, coefficients: &mut [f64]);

    /// Writes the same for all states, one after the other, if it has a far quicker way than to take
    /// them singly. It says whether it has.
    fn polynomials(&self, _coefficients: &mut [f64]) -> bool {
        false
    }

    /// A shift σ of about the inverse of the last step, and the factors of σI - J, if it has them. The
    /// caller then corrects the dense output wherever a guard is smaller than its error.
    fn factors(&mut self) -> Option<(f64, &mut Linearization)> {
        None
    }

    /// Forgets what it knew of the solution, which has a discontinuity at `t`.
    fn restart(&mut self, _t: f64) {}

    /// The length of a step, if the method slices time on a grid. Coupled to other models, such a
    /// method holds its inputs over each step.
    fn fixed_step(&self) -> Option<f64> {
        None
    }

    /// Whether [`advance`](Self::advance) reuses nothing but the state, so that it may also be
    /// called after the inputs have changed.
    fn is_memoryless(&self) -> bool {
        false
    }

    /// Its way to go on from the end of its last step [beside other runs](crate::lanes), if it has
    /// one. The next call is then of [`step`](Self::step), from where the lane has come to.
    ///
    /// Like all of that module, it may change in any release.
    fn lane(&mut self) -> Option<Lane<'_>> {
        None
    }

    /// The name of the method at work, if its [`Method`](crate::Method) chooses among several.
    fn name(&self) -> Option<&str> {
        None
    }

    /// Roughly how many instructions it has taken so far, by its own counts. A [`Supervisor`](crate::Supervisor) weighs
    /// solvers by it.
    fn work(&self) -> Option<f64> {
        None
    }

    /// Hands its state to the archive of a checkpoint, which writes it or reads it back. In the
    /// second case the stepper has been started on the same `system`.
    ///
    /// By default it refuses, and a restored run starts the method anew.
    fn archive(&mut self, _system: &mut dyn System, archive: &mut Archive<'_>) {
        archive.refuse();
    }
}

/// An asynchronous solver, which moves each state at its own pace.
///
/// As a [`Trajectory`](crate::Trajectory) it is valid from its last change to the time of its
/// [`Plan`].
pub trait Integrator: Resettable + Send {
    /// Takes the step that was planned, which was no crossing, and plans the next.
    fn step(&mut self, system: &mut dyn System) -> Outcome<Plan>;

    /// Does [`step`](Self::step), and takes up to `most` further steps that lie within `stretch`. Being
    /// here, the loop is compiled with each integrator's own code.
    #[doc(hidden)]
    fn step_within(
        &mut self,
        system: &mut dyn System,
        stretch: &mut Stretch,
        most: u64,
    ) -> Outcome<Plan> {
        loop {
            let plan = self.step(system)?;
            let is_within = stretch.now < plan.time && plan.time < stretch.limit;
            if plan.crossing || !is_within || stretch.further == most {
                return Ok(plan);
            }
            (stretch.now, stretch.further) = (plan.time, stretch.further + 1);
        }
    }

    /// The guards whose margin is negative at the planned time, if a crossing is planned.
    fn crossed(&self) -> &[u32];

    /// Holds the trajectory at `t`, no later than the planned time, so that it can be reset.
    fn hold(&mut self, t: f64);

    /// Goes on from where it is held, after any resets and what is `touched`, and plans anew.
    /// The first plan is made by a call with nothing touched.
    fn resume(&mut self, system: &mut dyn System, touched: &Touched) -> Outcome<Plan>;

    /// The same, where a time event is known to come at `limit`. What lies beyond need not be searched.
    fn resume_within(
        &mut self,
        system: &mut dyn System,
        touched: &Touched,
        _limit: f64,
    ) -> Outcome<Plan> {
        self.resume(system, touched)
    }

    /// The states whose [`segment`](Self::segment) the last `step` or `resume` changed.
    fn moved(&self) -> &[u32];

    /// What other models are told of a state.
    fn segment(&self, state: usize) -> Segment;

    /// Hears, before its first plan, that no other model reads its segments.
    fn forgo_segments(&mut self) {}

    /// As [`Stepper::work`].
    fn work(&self) -> Option<f64> {
        None
    }

    /// The number of steps so far.
    fn steps(&self) -> u64;

    /// The number of steps so far of one state.
    fn steps_of(&self, state: usize) -> u64;

    /// The name of the method at work, if its [`Method`](crate::Method) chooses among several.
    fn name(&self) -> Option<&str> {
        None
    }

    /// As [`Stepper::archive`].
    fn archive(&mut self, _system: &mut dyn System, archive: &mut Archive<'_>) {
        archive.refuse();
    }
}

/// What a solver will do next, unless it is interrupted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    /// When, or infinity.
    pub time: f64,
    /// Whether guards cross then. Their margins have been checked to be negative.
    pub crossing: bool,
}

persist!(Plan { keep: time, crossing; });
