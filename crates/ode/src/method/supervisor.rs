//! Handing a run from one solver to another, which may be of the other kind.

use std::fmt;

use saltus_archive::Archive;
use saltus_core::Outcome;

use crate::{Solver, System, Trajectory};

/// Chooses the solver of one run, and reviews that choice as the run goes on.
pub trait Supervisor: Send {
    /// Starts the solver of its present choice, on a system whose state is `x`.
    fn solver(&mut self, system: &mut dyn System, x: &[f64]) -> Outcome<Solver>;

    /// Looks at the run, between two steps or after an event, and says whether its choice has
    /// changed. If so, the run goes on with a new [`solver`](Self::solver).
    fn review(&mut self, system: &mut dyn System, progress: &Progress<'_>) -> bool;

    /// The number of steps and events until its next review.
    fn period(&self) -> u32;

    /// The names of the methods that have done the work, if the present solver's is not all.
    fn name(&self) -> Option<&str> {
        None
    }

    /// As [`Stepper::archive`](crate::Stepper::archive). A solver is started after it has been read.
    fn archive(&mut self, _system: &mut dyn System, archive: &mut Archive<'_>) {
        archive.refuse();
    }
}

/// How far a run has come.
#[non_exhaustive]
pub struct Progress<'a> {
    /// The present.
    pub time: f64,
    /// The solution around the present.
    pub path: &'a dyn Trajectory,
    /// The events of the whole run.
    pub events: u64,
    /// The derivatives and guards that events and inputs have [touched](crate::Touched) in all.
    pub touches: u64,
    /// The steps of the present solver.
    pub steps: u64,
    /// What the present solver says of its [work](crate::Stepper::work).
    pub work: Option<f64>,
    /// What it says of its [name](crate::Stepper::name).
    pub name: Option<&'a str>,
}

impl<'a> Progress<'a> {
    /// That of a run with no steps and no events.
    pub fn new(time: f64, path: &'a dyn Trajectory) -> Self {
        Self { time, path, events: 0, touches: 0, steps: 0, work: None, name: None }
    }
}

impl fmt::Debug for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").field("time", &self.time).finish_non_exhaustive()
    }
}
