//! The observers of one run.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use slotmap::{DefaultKey, Key, SlotMap};

use crate::engine::state::Failure;
use crate::slab::NONE;
use crate::{Fault, FaultKind, Observer, Outcome, Probe, Snapshot, Transition, Watch};

/// Names an observer of type `O` in the simulation that it was given to.
pub struct ObserverId<O> {
    key: DefaultKey,
    /// Unique in the process, so that another simulation knows the id for a stranger.
    serial: u64,
    observer: PhantomData<fn() -> O>,
}

impl<O> Clone for ObserverId<O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for ObserverId<O> {}

impl<O> fmt::Debug for ObserverId<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ObserverId({}.{:?})", self.serial, self.key.data())
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Moment {
    Before,
    After,
}

struct Entry {
    observer: Box<dyn Observer>,
    serial: u64,
    watch: Watch,
    next_sample: f64,
}

impl Entry {
    fn ask_next_sample(&mut self) -> Outcome {
        self.next_sample = self.observer.next_sample().unwrap_or(f64::INFINITY);
        if self.next_sample.is_nan() {
            return Err(Fault::new(FaultKind::InvalidTime, "an observer asks for a sample at NaN"));
        }
        Ok(())
    }
}

pub(crate) struct Observers {
    entries: SlotMap<DefaultKey, Entry>,
    started: usize,
    /// The most that any observer watches, and the first sample that any wants.
    pub(crate) watch: Watch,
    pub(crate) next_sample: f64,
}

impl Observers {
    pub(crate) fn new() -> Self {
        Self {
            entries: SlotMap::new(),
            started: 0,
            watch: Watch::Nothing,
            next_sample: f64::INFINITY,
        }
    }

    pub(crate) fn add<O: Observer>(&mut self, observer: O) -> ObserverId<O> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let (serial, observer) = (SERIAL.fetch_add(1, Ordering::Relaxed), Box::new(observer));
        let key = self.entries.insert(Entry {
            observer,
            serial,
            watch: Watch::Nothing,
            next_sample: f64::INFINITY,
        });
        ObserverId { key, serial, observer: PhantomData }
    }

    fn key<O>(&self, id: ObserverId<O>) -> DefaultKey {
        let is_ours = self.entries.get(id.key).is_some_and(|entry| entry.serial == id.serial);
        assert!(is_ours, "the observer was given to another simulation");
        id.key
    }

    pub(crate) fn get<O: Observer>(&self, id: ObserverId<O>) -> &O {
        let observer: &dyn Any = &*self.entries[self.key(id)].observer;
        observer.downcast_ref().expect("an id has the type of its observer")
    }

    pub(crate) fn get_mut<O: Observer>(&mut self, id: ObserverId<O>) -> &mut O {
        let key = self.key(id);
        let observer: &mut dyn Any = &mut *self.entries[key].observer;
        observer.downcast_mut().expect("an id has the type of its observer")
    }

    /// Starts those that have not started. They count as started only if all succeed.
    pub(crate) fn start(&mut self, probe: &Probe<'_>) -> Result<(), Failure> {
        for entry in self.entries.values_mut().skip(self.started) {
            let started = entry.observer.start(probe).and_then(|()| entry.ask_next_sample());
            started.map_err(|fault| probe.run.failure(NONE, fault))?;
            entry.watch = entry.observer.watch();
            self.watch = self.watch.max(entry.watch);
            self.next_sample = self.next_sample.min(entry.next_sample);
        }
        self.started = self.entries.len();
        Ok(())
    }

    pub(crate) fn sample(&mut self, probe: &Probe<'_>) -> Result<(), Failure> {
        self.visit(probe, |entry| {
            let wanted = entry.next_sample;
            if wanted > probe.now() {
                return Ok(());
            }
            entry.observer.sample(probe.now(), probe)?;
            entry.ask_next_sample()?;
            if entry.next_sample <= wanted {
                let message = "an observer's next sample is no later than its last";
                return Err(Fault::new(FaultKind::InvalidTime, message));
            }
            Ok(())
        })
    }

    pub(crate) fn notify(
        &mut self,
        moment: Moment,
        transition: &Transition<'_>,
        probe: &Probe<'_>,
    ) -> Result<(), Failure> {
        let needed = if transition.event { Watch::Events } else { Watch::Transitions };
        self.visit(probe, |entry| {
            match moment {
                _ if entry.watch < needed => return Ok(()),
                Moment::Before => entry.observer.before(probe.now(), transition, probe)?,
                Moment::After => entry.observer.after(probe.now(), transition, probe)?,
            }
            entry.ask_next_sample()
        })
    }

    fn visit(
        &mut self,
        probe: &Probe<'_>,
        visit: impl Fn(&mut Entry) -> Outcome,
    ) -> Result<(), Failure> {
        self.next_sample = f64::INFINITY;
        for entry in self.entries.values_mut() {
            visit(entry).map_err(|fault| probe.run.failure(NONE, fault))?;
            self.next_sample = self.next_sample.min(entry.next_sample);
        }
        Ok(())
    }

    /// Finishes all that have started, even if one fails, and returns the first failure.
    pub(crate) fn finish(&mut self, probe: &Probe<'_>) -> Result<(), Failure> {
        let mut outcome = Ok(());
        for entry in self.entries.values_mut().take(std::mem::take(&mut self.started)) {
            outcome = outcome.and(entry.observer.finish(probe.now(), probe));
        }
        outcome.map_err(|fault| probe.run.failure(NONE, fault))
    }

    pub(crate) fn save(&mut self) -> Outcome<Vec<Snapshot>> {
        let save = |entry: &mut Entry| {
            let mut snapshot = Snapshot::default();
            entry.observer.save(&mut snapshot).map(|()| snapshot)
        };
        self.entries.values_mut().map(save).collect()
    }

    pub(crate) fn restore(&mut self, saved: &[Snapshot], probe: &Probe<'_>) -> Outcome {
        let empty = Snapshot::default();
        self.next_sample = f64::INFINITY;
        for (index, entry) in self.entries.values_mut().enumerate() {
            entry.observer.restore(saved.get(index).unwrap_or(&empty), probe)?;
            entry.ask_next_sample()?;
            if entry.next_sample < probe.now() {
                let message = "an observer asks for a sample before the checkpoint: \
                    implement `Observer::restore`, or add it after the run has been restored";
                return Err(Fault::new(FaultKind::Checkpoint, message));
            }
            self.next_sample = self.next_sample.min(entry.next_sample);
        }
        Ok(())
    }
}
