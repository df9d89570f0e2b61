//! Drives a run that saves checkpoints.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use saltus_core::{Control, Error, Fault, FaultKind, Simulation, Snapshot, Status};

pub(crate) struct Saver {
    pub(crate) file: PathBuf,
    /// The time on the run's clock that is to be saved, until it has been.
    pub(crate) at: Option<f64>,
    pub(crate) every: Option<Duration>,
    /// The time of the checkpoint that the file holds.
    pub(crate) saved: Option<f64>,
}

impl Saver {
    /// Runs to `stop` and finishes. Each checkpoint gets what the `study` adds.
    pub(crate) fn run(
        &mut self,
        simulation: &mut Simulation,
        stop: f64,
        study: &Snapshot,
    ) -> Result<(), Error> {
        let control = simulation.control();
        thread::scope(|scope| {
            let (resumed, resumptions) = channel();
            if let Some(every) = self.every {
                let control = &control;
                scope.spawn(move || ask_for_pauses(control, every, &resumptions));
            }
            let mut saved_at = simulation.now();
            loop {
                let goal = self.at.map_or(stop, |at| at.max(simulation.now()).min(stop));
                let status = simulation.run_until(goal)?;
                let (now, is_paused) = (simulation.now(), control.end_pause());
                let is_due = self.at.take_if(|&mut at| at <= now && now == goal).is_some();
                if is_due || is_paused && now > saved_at || status == Status::Interrupted {
                    self.save(simulation, study)?;
                    saved_at = now;
                }
                if is_paused {
                    resumed.send(()).ok();
                } else if goal == stop && self.at.is_none() && simulation.status() == status {
                    break;
                }
                if status != Status::Running {
                    break;
                }
            }
            simulation.finish().map(drop)
        })
    }

    /// A checkpoint that cannot be saved fails the run, as a result that cannot be written does.
    fn save(&mut self, simulation: &mut Simulation, study: &Snapshot) -> Result<(), Error> {
        let checkpoint = match simulation.save() {
            Ok(checkpoint) => checkpoint.with_study(study.clone()),
            Err(_) if simulation.status() == Status::Terminated => return Ok(()),
            Err(error) if error.kind == FaultKind::Output => {
                return simulation.fail_with(Fault::new(error.kind, error.message));
            }
            Err(error) => return simulation.fail_with(Fault::new(error.kind, error.to_string())),
        };
        if let Err(error) = checkpoint.write(&self.file) {
            return simulation.fail_with(Fault::new(FaultKind::Output, error.to_string()));
        }
        self.saved = Some(checkpoint.time());
        Ok(())
    }
}

/// Asks for a pause each time that the run has gone on for so long, until it is over.
fn ask_for_pauses(control: &Control, every: Duration, resumptions: &Receiver<()>) {
    while resumptions.recv_timeout(every) == Err(RecvTimeoutError::Timeout) {
        control.request_pause();
        if resumptions.recv().is_err() {
            return;
        }
    }
}
