//! Saving a simulation, and going on from where one was saved.

use crate::engine::coordinator::Coordinator;
use crate::slab::NONE;
use crate::{Checkpoint, Error, Fault, FaultKind, Simulation};

impl Simulation {
    /// Saves the models and the observers. The run goes on with the same results.
    ///
    /// It first runs the bags that are left of the present instant, even if the run has been
    /// interrupted. If a model does not [support](crate::Atomic::save) checkpoints, the error names
    /// it, and the run stays open. [`Snapshot`](crate::Snapshot) has an example.
    pub fn save(&mut self) -> Result<Checkpoint, Error> {
        self.drive(Coordinator::complete_instant)?;
        if self.coordinator.run.termination.get().is_some() {
            let message = "a run that has been terminated cannot be saved";
            return Err(self.refuse(Fault::new(FaultKind::Checkpoint, message)));
        }
        self.coordinator.save().map(Checkpoint::new).map_err(|error| *error)
    }

    /// Moves the run to a checkpoint, forwards or back. It must have been built as the one that was
    /// saved, with the same origin and seed, and must not have ended.
    ///
    /// With the same parameters, methods and [stop time](Self::stop), it then goes on bit for bit.
    /// Otherwise integrators start anew, and say so in the [notes](Self::notes).
    ///
    /// If a model or an observer refuses its part, the run has failed, and no file is touched.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        self.start()?;
        let nodes = self.coordinator.match_models(&checkpoint.contents).map_err(|error| *error)?;
        self.coordinator.restore(&checkpoint.contents, &nodes).map_err(|error| {
            self.ending = Some(Err((*error).clone()));
            *error
        })
    }

    /// Starts the run, and makes sure that its models can be saved. No file is touched.
    #[doc(hidden)]
    pub fn check_saving(&mut self) -> Result<(), Error> {
        self.start()?;
        self.coordinator.save_models().map(drop).map_err(|error| *error)
    }

    /// Ends the run as a failure, unless it has ended already.
    #[doc(hidden)]
    pub fn fail_with(&mut self, fault: Fault) -> Result<(), Error> {
        self.drive(|coordinator| Err(coordinator.run.failure(NONE, fault)))
    }
}
