//! What passes between a simulation and the program around it: messages, states and values.

use std::any::{Any, type_name};
use std::sync::mpsc::{Receiver, channel};

use crate::engine::tree::TOP;
use crate::messages::translation;
use crate::model::port::Described;
use crate::{
    Atomic, Error, Fault, FaultKind, Input, ModelId, ModelPort, Output, Probe, Simulation, Variable,
};
use saltus_diagnostics::hint;

/// Where the connections of listeners end. Nothing ever gets there.
const OUTSIDE: Output<Unreachable> = Output::new("outside");

enum Unreachable {}

impl Simulation {
    /// Sends a message at `time`, to an input of the top model (`&PORT`) or of any other
    /// (`id.port(&PORT)`). It joins the first bag at that time that has not yet been run.
    pub fn inject<T: Send + 'static>(
        &mut self,
        time: f64,
        to: impl Into<ModelPort<Input<T>>>,
        message: T,
    ) -> Result<(), Error> {
        let to = to.into();
        self.check_time(time)?;
        self.coordinator.run.tree.resolve(to.model).map_err(|fault| self.refuse(fault))?;
        self.coordinator.injections.add(time, to, message);
        Ok(())
    }

    /// Copies to a channel, with its time, each message that leaves an output of the top model
    /// (`&PORT`) or of any other (`id.port(&PORT)`).
    ///
    /// The port then counts as connected. Read the channel with [`Receiver::try_iter`], or wait for
    /// it on another thread.
    pub fn listen<T: Clone + Send + 'static>(
        &mut self,
        from: impl Into<ModelPort<Output<T>>>,
    ) -> Result<Receiver<(f64, T)>, Error> {
        let from = from.into();
        let node =
            self.coordinator.run.tree.resolve(from.model).map_err(|fault| self.refuse(fault))?;
        let (sender, receiver) = channel();
        let translation = translation(move |now, message: &T| {
            // A listener that has gone away is no concern of the run.
            sender.send((now, message.clone())).ok();
            None::<Unreachable>
        });
        let router = &mut self.coordinator.run.router;
        let from = router.vertex(node, &from.port.describe());
        let to = router.vertex(TOP, &OUTSIDE.describe());
        router.connect(from, to, Some(translation));
        Ok(receiver)
    }

    /// The state of an atomic model, at any depth.
    pub fn model<M: Atomic>(&self, id: ModelId<M>) -> Result<&M, Error> {
        self.downcast(
            self.coordinator.run.tree.resolve(id.model).map_err(|fault| self.refuse(fault))?,
        )
    }

    /// The state of the atomic model with this path. The top model's path is empty.
    pub fn find<M: Atomic>(&self, path: &str) -> Result<&M, Error> {
        let tree = &self.coordinator.run.tree;
        let Some(node) = tree.find(path) else {
            let paths: Vec<_> = tree.subtree(TOP).map(|node| tree.path(node)).collect();
            return Err(self.unknown("model", path, &paths));
        };
        self.downcast(node)
    }

    /// The top model, for a change that leaves the time of its next transition as it is.
    #[doc(hidden)]
    pub fn top_mut<M: Atomic>(&mut self) -> Option<&mut M> {
        let model: &mut dyn Any = &mut *self.coordinator.simulators.get_mut(TOP)?.model;
        model.downcast_mut()
    }

    fn downcast<M: Atomic>(&self, node: u32) -> Result<&M, Error> {
        // A `Box<dyn Atomic>` is not boxed again, so in that case the simulator's box is the model.
        let model = self.coordinator.simulators.get(node).and_then(|simulator| {
            let (inside, boxed): (&dyn Any, &dyn Any) = (&*simulator.model, &simulator.model);
            inside.downcast_ref().or_else(|| boxed.downcast_ref())
        });
        model.ok_or_else(|| {
            let fault =
                Fault::new(FaultKind::Setup, format!("the model is no `{}`", type_name::<M>()));
            *self.coordinator.run.failure(node, fault)
        })
    }

    /// Reads variables as an observer does, once all models have started.
    pub fn probe(&self) -> Option<Probe<'_>> {
        let ready = self.started && !self.coordinator.simulators.start_has_failed;
        ready.then(|| Probe::new(&self.coordinator.run, &self.coordinator.simulators))
    }

    /// The name and the present value of every element of every variable.
    ///
    /// After a run these are its final values, and after a failure those at the time of the failure.
    /// There are none unless all models have started.
    pub fn values(&self) -> Vec<(String, f64)> {
        let Some(probe) = self.probe() else { return Vec::new() };
        let catalog = probe.catalog();
        let mut values = vec![0.0; catalog.len()];
        probe.read(&catalog.select(0..catalog.len()), &mut values);
        catalog.names().zip(values).collect()
    }

    /// One of the [`values`](Self::values), by a name such as `Prey.X` or `u[3]`.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        let probe = self.probe().ok_or_else(|| self.unknown("variable", name, &[]))?;
        let (catalog, mut value) = (probe.catalog(), [0.0]);
        let element = catalog.variables().iter().find_map(|it| {
            let variable = match it.path.as_str() {
                "" => name,
                path => name.strip_prefix(path)?.strip_prefix('.')?,
            };
            let found = Variable::find(std::slice::from_ref(&it.variable), variable)?;
            (found.len() == 1).then_some(it.first + found.start)
        });
        let element = element
            .ok_or_else(|| self.unknown("variable", name, &Vec::from_iter(catalog.names())))?;
        probe.read(&catalog.select([element]), &mut value);
        Ok(value[0])
    }

    fn unknown(&self, what: &str, name: &str, known: &[String]) -> Error {
        let hint = hint(name, known.iter().map(String::as_str));
        self.refuse(Fault::new(FaultKind::Setup, format!("there is no {what} `{name}`{hint}")))
    }
}
