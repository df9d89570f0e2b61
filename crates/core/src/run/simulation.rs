//! A run from its start to its end.

use std::fmt;

use smallvec::SmallVec;

use crate::engine::coordinator::Coordinator;
use crate::engine::state::Failure;
use crate::engine::structure;
use crate::engine::tree::TOP;
use crate::model::atomic::RunState;
use crate::model::name::Name;
use crate::slab::NONE;
use crate::{
    Control, Error, Fault, FaultKind, Model, Observer, ObserverId, Probe, Status, Summary,
};

/// A model, its observers and a clock.
///
/// [`run`](Self::run) does everything. To drive a model from outside, call
/// [`step`](Self::step), [`run_until`](Self::run_until) and [`inject`](Self::inject) as you like,
/// and then [`finish`](Self::finish). A simulation can be moved to another thread at any point.
///
/// All times that are passed in or out are on the run's clock, which starts at 0, except those in a
/// [`Summary`] or an [`Error`], which include the [origin](Self::origin).
pub struct Simulation {
    pub(crate) coordinator: Coordinator,
    pub(crate) started: bool,
    /// The first mistake in the model as it was built, and the node that has it.
    mistake: Option<(u32, Fault)>,
    pub(super) ending: Option<Result<Status, Error>>,
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("now", &self.now())
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}

impl Simulation {
    /// Prepares to run an atomic or a coupled model.
    pub fn new(model: impl Model) -> Self {
        let mut run = RunState::new();
        let (_, mistake) = structure::insert(&mut run, None, Name::new(""), model.into_any());
        Self { coordinator: Coordinator::new(run), started: false, mistake, ending: None }
    }

    /// Sets the calendar time at which the clock shows 0. The default is 0.
    pub fn origin(mut self, origin: f64) -> Self {
        self.coordinator.run.origin = origin;
        self
    }

    /// Sets the seed from which [each model's](crate::Context::seed) is derived. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.coordinator.run.seed = seed;
        self
    }

    /// Tells models when a run that is driven from outside will end. [`run`](Self::run) does so itself.
    pub fn stop(mut self, stop: f64) -> Self {
        self.coordinator.run.stop = stop;
        self
    }

    /// Sets how many bags at one instant make the model illegitimate, in place of the
    /// [default limits](crate#errors).
    pub fn max_bags_per_instant(mut self, bags: u64) -> Self {
        self.coordinator.legitimacy.limit = Some(bags);
        self
    }

    /// A handle with which another thread can follow and interrupt the run.
    pub fn control(&self) -> Control {
        self.coordinator.run.control.clone()
    }

    /// Adds an observer. It starts when the simulation is next driven.
    pub fn observe<O: Observer>(&mut self, observer: O) -> ObserverId<O> {
        self.coordinator.observers.add(observer)
    }

    /// An observer, with what it has gathered.
    ///
    /// # Panics
    /// If the id comes from another simulation.
    pub fn observer<O: Observer>(&self, id: ObserverId<O>) -> &O {
        self.coordinator.observers.get(id)
    }

    /// An observer, from which its results can be taken.
    ///
    /// # Panics
    /// If the id comes from another simulation.
    pub fn observer_mut<O: Observer>(&mut self, id: ObserverId<O>) -> &mut O {
        self.coordinator.observers.get_mut(id)
    }

    /// Runs to `stop`, events at that time included, and finishes.
    ///
    /// If `stop` is infinite, the run ends with its last event. After a failure the observers have
    /// been finished all the same, and [`values`](Self::values) and [`summary`](Self::summary)
    /// tell how far the run came.
    pub fn run(&mut self, stop: f64) -> Result<Summary, Error> {
        self.check_time(stop)?;
        self.coordinator.run.stop = stop;
        self.run_until(stop)?;
        self.finish()
    }

    /// Runs to `time`, events and samples at that time included, and leaves the run open.
    pub fn run_until(&mut self, time: f64) -> Result<Status, Error> {
        self.check_time(time)?;
        self.drive(|coordinator| coordinator.advance(time, false))?;
        Ok(self.status())
    }

    /// Runs bag by bag for as long as `condition` holds before each, but not beyond `until`.
    pub fn run_while(
        &mut self,
        until: f64,
        mut condition: impl FnMut(&Self) -> bool,
    ) -> Result<Status, Error> {
        self.check_time(until)?;
        self.start()?;
        while self.status() == Status::Running && condition(self) {
            if self.next_time()? > until.min(f64::MAX) {
                return self.run_until(until);
            }
            self.step()?;
        }
        Ok(self.status())
    }

    /// Runs one bag and returns its time, or nothing if there is none or the run has been halted.
    pub fn step(&mut self) -> Result<Option<f64>, Error> {
        let time = self.next_time()?;
        if time == f64::INFINITY {
            return Ok(None);
        }
        self.drive(|coordinator| coordinator.advance(time, true))?;
        // An observer may have ended the run at a sample before the bag.
        Ok((self.now() == time).then_some(time))
    }

    /// The time of the next bag, or infinity if there will be none.
    pub fn next_time(&mut self) -> Result<f64, Error> {
        self.start()?;
        Ok(if self.coordinator.run.is_halted() {
            f64::INFINITY
        } else {
            self.coordinator.next_time()
        })
    }

    /// Starts the models and then the observers. Whatever drives the run does this if need be.
    pub fn start(&mut self) -> Result<(), Error> {
        self.drive(|_| Ok(()))
    }

    /// Ends the run at the present time: finishes the models, unless the run was interrupted, and
    /// then the observers.
    pub fn finish(&mut self) -> Result<Summary, Error> {
        if !matches!(self.ending, Some(Ok(_))) {
            self.start()?;
            let status = match self.status() {
                Status::Running => Status::Finished,
                halted => halted,
            };
            self.drive(|coordinator| {
                while coordinator.observers.next_sample <= coordinator.run.now {
                    coordinator.sample()?;
                }
                if status != Status::Interrupted {
                    let all: SmallVec<[u32; 8]> = coordinator.run.tree.subtree(TOP).collect();
                    coordinator.simulators.finish(&mut coordinator.run, &all)?;
                }
                coordinator.observers.finish(&Probe::new(&coordinator.run, &coordinator.simulators))
            })?;
            self.ending = Some(Ok(status));
        }
        Ok(self.summary())
    }

    /// The time on the run's clock.
    pub fn now(&self) -> f64 {
        self.coordinator.run.now
    }

    /// Whether the run can go on, and if not, why.
    pub fn status(&self) -> Status {
        match &self.ending {
            Some(Ok(status)) => *status,
            Some(Err(_)) => Status::Failed,
            None if self.coordinator.run.termination.get().is_some() => Status::Terminated,
            None if self.coordinator.run.is_halted() => Status::Interrupted,
            None => Status::Running,
        }
    }

    /// The state of the run and its work so far.
    pub fn summary(&self) -> Summary {
        let (run, work) = (&self.coordinator.run, self.coordinator.simulators.work());
        let (time, reason) = (run.origin + run.now, run.termination.get().cloned());
        Summary { status: self.status(), time, steps: work.steps, events: work.events, reason }
    }

    /// What its models have [warned](crate::Context::warn) of so far.
    pub fn warnings(&self) -> &[String] {
        &self.coordinator.run.warnings.0
    }

    /// What its models have [noted](crate::Context::note) so far, such as where they have slid.
    pub fn notes(&self) -> &[String] {
        &self.coordinator.run.notes.0
    }

    /// The lines that its models have [printed](crate::Context::print) so far.
    pub fn printed(&self) -> &[String] {
        &self.coordinator.run.printed.0
    }

    /// Starts what has not started, does something, and ends the run if any of that fails.
    pub(super) fn drive(
        &mut self,
        action: impl FnOnce(&mut Coordinator) -> Result<(), Failure>,
    ) -> Result<(), Error> {
        self.check_open()?;
        let Err(error) = self.start_all().and_then(|()| action(&mut self.coordinator)) else {
            return Ok(());
        };
        let Coordinator { observers, run, simulators, .. } = &mut self.coordinator;
        // The first failure is the cause, and the one to report.
        observers.finish(&Probe::new(run, simulators)).ok();
        self.ending = Some(Err((*error).clone()));
        Err(*error)
    }

    fn start_all(&mut self) -> Result<(), Failure> {
        let coordinator = &mut self.coordinator;
        if !self.started {
            if let Some((node, fault)) = self.mistake.take() {
                return Err(coordinator.run.failure(node, fault));
            }
            if !coordinator.run.origin.is_finite() {
                let message =
                    format!("the start time is {}, but must be finite", coordinator.run.origin);
                return Err(coordinator.run.failure(NONE, Fault::new(FaultKind::Setup, message)));
            }
            coordinator.change_structure()?;
            coordinator.run.first_editor = None;
            self.started = true;
        }
        coordinator.observers.start(&Probe::new(&coordinator.run, &coordinator.simulators))
    }

    fn check_open(&self) -> Result<(), Error> {
        match &self.ending {
            None => Ok(()),
            Some(Err(error)) => Err(error.clone()),
            Some(Ok(_)) => Err(self.refuse(Fault::new(FaultKind::Setup, "the run has ended"))),
        }
    }

    /// Refuses a time that the run cannot reach. That leaves the run as it was.
    pub(crate) fn check_time(&self, time: f64) -> Result<(), Error> {
        self.check_open()?;
        let RunState { now, origin, .. } = self.coordinator.run;
        if time >= now {
            return Ok(());
        }
        let kind = if self.started { FaultKind::InvalidTime } else { FaultKind::Setup };
        let message = format!("cannot go from time {:?} to time {:?}", origin + now, origin + time);
        Err(self.refuse(Fault::new(kind, message)))
    }

    pub(crate) fn refuse(&self, fault: Fault) -> Error {
        *self.coordinator.run.failure(NONE, fault)
    }
}
