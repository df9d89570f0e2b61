//! What a model may ask of the kernel during a transition.

use std::fmt;
use std::mem::take;

use saltus_numerics::random::mix;

use super::name::Name;
use super::port::Side;
use crate::engine::structure::Editor;
use crate::hash::digest;
use crate::messages::translation;
use crate::{Context, Model, ModelId, Outcome, Port, Source, Target};

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("path", &self.path())
            .field("now", &self.now)
            .field("elapsed", &self.elapsed)
            .finish_non_exhaustive()
    }
}

impl Context<'_> {
    /// The time on the run's clock, which starts at 0.
    #[inline]
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The time since the model's last transition, or since its start.
    #[inline]
    pub fn elapsed(&self) -> f64 {
        self.elapsed
    }

    /// The calendar time at which the clock shows 0.
    #[inline]
    pub fn origin(&self) -> f64 {
        self.run.origin
    }

    /// What the clock will show when the run ends, or infinity if that is not known.
    #[inline]
    pub fn stop(&self) -> f64 {
        self.run.stop
    }

    /// The names that lead from the top model to this one, joined by dots, without the top's own.
    pub fn path(&self) -> String {
        self.run.tree.path(self.node)
    }

    /// A seed that depends on the run's seed and the model's path, and on nothing else.
    pub fn seed(&self) -> u64 {
        mix(mix(self.run.seed) ^ digest(self.path().as_bytes()))
    }

    /// Ends the run, as a success, once the transitions of this bag are done.
    pub fn terminate(&mut self, reason: impl Into<String>) {
        self.run.terminate(reason.into());
    }

    /// Tells the user of something that is amiss, and lets the run go on. The time is added.
    pub fn warn(&mut self, message: impl fmt::Display) {
        let warning = format!("at t = {}, {message}", self.run.origin + self.now);
        self.run.warnings.push(warning);
    }

    /// Tells the user of something that is no fault, but bears on how the results are to be read.
    pub fn note(&mut self, note: impl Into<String>) {
        self.run.notes.push(note.into());
    }

    /// Adds a line to what the run's models have printed.
    pub fn print(&mut self, line: impl Into<String>) {
        self.run.printed.push(line.into());
    }

    /// Lets a model that is being restored go through its start again, at time 0. What it says or
    /// asks for meanwhile is dropped, since the run has heard it before.
    #[doc(hidden)]
    pub fn replay_start<T>(&mut self, start: impl FnOnce(&mut Context<'_>) -> T) -> T {
        let run = &mut *self.run;
        let said = (take(&mut run.warnings), take(&mut run.notes), take(&mut run.printed));
        let termination = take(&mut run.termination);
        let outcome = start(&mut Context { run, node: self.node, now: 0.0, elapsed: 0.0 });
        ((run.warnings, run.notes, run.printed), run.termination) = (said, termination);
        outcome
    }

    /// Whether the run has been interrupted. A long loop inside a transition should then return.
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.run.control.is_interrupted()
    }

    /// Whether connections lead from this port of the model to an atomic model or to the outside.
    pub fn is_connected(&self, port: &impl Port) -> bool {
        let (port, graph) = (port.describe(), &self.run.router.couplings);
        graph.find(self.node, port.side, port.key).is_some_and(|it| graph.is_connected(it))
    }

    /// The names of the model's connected inputs, in alphabetical order.
    pub fn connected_inputs(&self) -> Vec<&'static str> {
        self.run.router.couplings.connected_names(self.node, Side::In)
    }

    /// The names of the model's connected outputs, in alphabetical order.
    pub fn connected_outputs(&self) -> Vec<&'static str> {
        self.run.router.couplings.connected_names(self.node, Side::Out)
    }
}

/// # Dynamic structure
///
/// A model may change the coupled model that holds it, with the same words that built it. The
/// messages of the present bag have been delivered already, so changes bear on the next bag.
/// An id of a model that has been removed, or that sits in another coupled model, is a fault of
/// the kind [`StaleId`](crate::FaultKind::StaleId).
impl Context<'_> {
    /// The model's own id, with which it can connect or remove itself.
    pub fn id(&self) -> ModelId {
        ModelId::new(self.run.tree.key(self.node))
    }

    /// Adds an atomic or a coupled model beside this one. It starts when the bag ends.
    pub fn add<M: Model>(&mut self, name: impl AsRef<str>, model: M) -> Outcome<ModelId<M>> {
        self.editor()?.add(Name::new(name.as_ref()), model.into_any()).map(ModelId::new)
    }

    /// Removes a model and its connections. It still makes its transition in this bag, if it has
    /// one, and is then finished.
    pub fn remove<M>(&mut self, model: ModelId<M>) -> Outcome {
        self.editor()?.remove(model.model)
    }

    /// Adds a connection, as [`Coupled::connect`](crate::Coupled::connect) does.
    pub fn connect<T>(&mut self, from: impl Source<T>, to: impl Target<T>) -> Outcome {
        self.editor()?.connect(&from.into_endpoint(), &to.into_endpoint(), None)
    }

    /// Adds a connection, as [`Coupled::connect_map`](crate::Coupled::connect_map) does.
    pub fn connect_map<A: Send + 'static, B: Send + 'static>(
        &mut self,
        from: impl Source<A>,
        to: impl Target<B>,
        map: impl Fn(&A) -> Option<B> + Send + 'static,
    ) -> Outcome {
        self.connect_map_timed(from, to, move |_, message| map(message))
    }

    /// Adds a connection, as [`Coupled::connect_map_timed`](crate::Coupled::connect_map_timed) does.
    pub fn connect_map_timed<A: Send + 'static, B: Send + 'static>(
        &mut self,
        from: impl Source<A>,
        to: impl Target<B>,
        map: impl Fn(f64, &A) -> Option<B> + Send + 'static,
    ) -> Outcome {
        self.editor()?.connect(&from.into_endpoint(), &to.into_endpoint(), Some(translation(map)))
    }

    /// Removes the latest connection between two ports. It is a fault if there is none.
    pub fn disconnect<A, B>(&mut self, from: impl Source<A>, to: impl Target<B>) -> Outcome {
        self.editor()?.disconnect(&from.into_endpoint(), &to.into_endpoint())
    }

    fn editor(&mut self) -> Outcome<Editor<'_>> {
        Editor::around(self.run, self.node)
    }
}
