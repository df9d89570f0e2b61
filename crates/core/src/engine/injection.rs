//! Messages from outside that wait for their time.

use std::collections::BTreeMap;

use ordered_float::OrderedFloat;

use super::bags::Bags;
use crate::model::atomic::RunState;
use crate::model::port::Described;
use crate::{Input, ModelPort, Outcome};

type Injection = Box<dyn FnOnce(&mut RunState, &mut Bags) -> Outcome + Send>;

pub(crate) struct Injections {
    /// By time, and then in the order of injection.
    waiting: BTreeMap<(OrderedFloat<f64>, u64), Injection>,
    count: u64,
    /// The time of the first, or infinity.
    pub(super) next: f64,
}

impl Injections {
    pub(super) fn new() -> Self {
        Self { waiting: BTreeMap::new(), count: 0, next: f64::INFINITY }
    }

    pub(crate) fn add<T: Send + 'static>(
        &mut self,
        time: f64,
        to: ModelPort<Input<T>>,
        message: T,
    ) {
        let injection: Injection = Box::new(move |run, bags| {
            let vertex = run.router.vertex(run.tree.resolve(to.model)?, &to.port.describe());
            bags.send_from(&mut run.router, vertex, message, run.now);
            Ok(())
        });
        self.count += 1;
        self.waiting.insert((OrderedFloat(time), self.count), injection);
        self.next = self.next.min(time);
    }

    /// Delivers those that are due.
    #[cold]
    pub(super) fn deliver(&mut self, run: &mut RunState, bags: &mut Bags) -> Outcome {
        while let Some(first) = self.waiting.first_entry() {
            self.next = *first.key().0;
            if self.next > run.now {
                return Ok(());
            }
            first.remove()(run, bags)?;
        }
        self.next = f64::INFINITY;
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.waiting.len()
    }

    /// Drops those that a run has had by `time`.
    pub(super) fn drop_until(&mut self, time: f64) {
        self.waiting.retain(|key, _| *key.0 > time);
        self.next = self.waiting.keys().next().map_or(f64::INFINITY, |key| *key.0);
    }
}
