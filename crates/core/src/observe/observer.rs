//! What an observer is, and what it is told.

use std::any::Any;

use crate::{Outcome, Probe, Snapshot, Transition};

/// Which transitions an observer is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Watch {
    /// None. This costs nothing between samples.
    Nothing,
    /// Those that their model [calls events](crate::Atomic::is_event).
    Events,
    /// All, and so every step of an integrator.
    Transitions,
}

/// Something that reads a run and cannot change its results.
///
/// Every `now` is a time on the run's clock.
#[allow(unused_variables)]
pub trait Observer: Any + Send {
    /// Called once, after all models have started and before any observer is shown anything.
    fn start(&mut self, probe: &Probe<'_>) -> Outcome {
        Ok(())
    }

    /// When the observer wants its next sample. It is asked again after every other call.
    ///
    /// To see an instant once it has settled, answer with the `now` of one of its transitions.
    fn next_sample(&self) -> Option<f64> {
        None
    }

    /// Takes a sample, after the last bag of its instant. The next one must be later.
    fn sample(&mut self, now: f64, probe: &Probe<'_>) -> Outcome {
        Ok(())
    }

    /// Which transitions it wants to be shown. It is asked once, after the start.
    fn watch(&self) -> Watch {
        Watch::Nothing
    }

    /// Shows a transition that is about to be made.
    fn before(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        Ok(())
    }

    /// Shows a transition that has just been made.
    fn after(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        Ok(())
    }

    /// Called once when the run ends in any way, provided that all observers had started.
    fn finish(&mut self, now: f64, probe: &Probe<'_>) -> Outcome {
        Ok(())
    }

    /// Stores what it needs in order to go on from a [checkpoint](crate::Simulation::save).
    fn save(&mut self, snapshot: &mut Snapshot) -> Outcome {
        Ok(())
    }

    /// Goes on from a checkpoint, once it has started and the models have been restored. Its next
    /// sample must then not lie in the past.
    ///
    /// It gets the snapshot of the observer that was added in the same place, or an empty one.
    fn restore(&mut self, snapshot: &Snapshot, probe: &Probe<'_>) -> Outcome {
        Ok(())
    }
}

impl<O: Observer + ?Sized> Observer for Box<O> {
    fn start(&mut self, probe: &Probe<'_>) -> Outcome {
        (**self).start(probe)
    }

    fn next_sample(&self) -> Option<f64> {
        (**self).next_sample()
    }

    fn sample(&mut self, now: f64, probe: &Probe<'_>) -> Outcome {
        (**self).sample(now, probe)
    }

    fn watch(&self) -> Watch {
        (**self).watch()
    }

    fn before(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        (**self).before(now, transition, probe)
    }

    fn after(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        (**self).after(now, transition, probe)
    }

    fn finish(&mut self, now: f64, probe: &Probe<'_>) -> Outcome {
        (**self).finish(now, probe)
    }
    fn save(&mut self, snapshot: &mut Snapshot) -> Outcome {
        (**self).save(snapshot)
    }
    fn restore(&mut self, snapshot: &Snapshot, probe: &Probe<'_>) -> Outcome {
        (**self).restore(snapshot, probe)
    }
}
