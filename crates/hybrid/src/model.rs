//! The atomic model of any system under any method.

use std::any::Any;
use std::fmt;

use saltus_core::internal::{Lockstep, Stretch};
use saltus_core::{
    Atomic, Context, Inputs, Next, Outcome, Output, Outputs, Snapshot, Variable, Work,
};
use saltus_ode::{Equations, HybridSystem, Locator, Method, Opaque};

use crate::coupling::OnChange;
use crate::hybrid_dess::HybridDess;
use crate::solution::Solution;
use crate::{Dess, DessModel, Upcoming, checkpoint, coupling};

/// Equations and a method, as an atomic model.
///
/// Each step of the method is one transition. It is planned ahead, with the guards searched along
/// it, and is dropped from wherever an event or a message falls. Observers read the planned
/// polynomials, so observing changes no result.
///
/// The model has the port [`PERTURB`](crate::PERTURB), an [input port](saltus_ode::Signal::input)
/// for each input, and an [output port](saltus_ode::Signal::output) for each variable or element.
/// Those that are connected when it starts are served. Settings that make no sense are refused then.
#[must_use]
pub struct Hybrid(DessModel<HybridDess>);

impl fmt::Debug for Hybrid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hybrid")
            .field("method", &self.method())
            .field("states", &self.0.inner.solution.system.dimension())
            .finish_non_exhaustive()
    }
}

impl Hybrid {
    /// The model of equations written in Rust.
    pub fn new(equations: impl Equations, method: impl Method) -> Self {
        Self::from_system(Opaque::new(equations), method)
    }

    /// The model of any system, such as one read from text.
    pub fn from_system(system: impl HybridSystem, method: impl Method) -> Self {
        Self::from_boxed(Box::new(system), method)
    }

    /// The same as [`from_system`](Self::from_system), for a system whose type is not known.
    #[doc(hidden)]
    pub fn from_boxed(system: Box<dyn HybridSystem>, method: impl Method) -> Self {
        Self(HybridDess::new(system, Box::new(method)).into_model())
    }

    /// Chooses how the crossings in a stepper's steps are located.
    pub fn locator(mut self, locator: Locator) -> Self {
        self.0.inner.solution.options.locator = locator;
        self
    }

    /// Lets no step be longer than this, under any method, so that none passes over a feature of
    /// the equations that lasts longer. A fixed step is divided into equal parts, and a quantized
    /// method evaluates all derivatives this often.
    pub fn max_step(mut self, max_step: f64) -> Self {
        self.0.inner.solution.options.max_step = max_step;
        self
    }

    /// Says whether the solution may slide along a relation that each side drives it back across, which
    /// is the default. If not, or if the equations are Rust functions, that is a
    /// [`Chattering`](saltus_core::FaultKind::Chattering) error.
    pub fn sliding(mut self, is_allowed: bool) -> Self {
        self.0.inner.solution.system.allow_sliding(is_allowed);
        self
    }

    /// Says whether a fixed step takes in the updates that come just as it starts, which is the
    /// default. If not, its inputs lag by a step.
    pub fn synchronisation(mut self, synchronised: bool) -> Self {
        self.0.inner.port_options.lagging = !synchronised;
        self
    }

    /// Sends the outputs only after every `steps`th step, as values to be held. Start values and
    /// discontinuities are always sent. The default is 1.
    pub fn output_period(mut self, steps: u64) -> Self {
        self.0.inner.port_options.output_period = Some(steps);
        self
    }

    /// Makes an update with no gradient an error. A fixed-step method, which has no use for
    /// gradients, ignores this.
    pub fn expect_gradients(mut self, expected: bool) -> Self {
        self.0.inner.port_options.expect_gradients = expected;
        self
    }

    /// Reads the input `name` once in each `period` and holds it in between, however often it is
    /// sent, as in Barros's Heterogeneous Flow System Specification.
    pub fn sample_input(mut self, name: impl Into<String>, period: f64) -> Self {
        self.0.inner.port_options.sampled.push((name.into(), period));
        self
    }

    /// Gives an input, or a whole array of them, a value until a message brings another. It then
    /// needs no connection, and the model does not wait for it at the start.
    pub fn fix_input(mut self, name: impl Into<String>, value: f64) -> Self {
        self.0.inner.port_options.fixed.push((name.into(), value));
        self
    }

    /// Sends the new value of a discrete variable each time that it changes, and at no other time.
    /// Its start value is no change.
    pub fn send_changes(self, name: &str, port: &Output<f64>) -> Self {
        self.send_when(name, name, port)
    }

    /// Sends the value of the variable `payload` each time that the discrete variable `trigger`
    /// changes. If that counts the firings of a `when`, each sends a message.
    ///
    /// The message leaves in the bag after the event, with the value that the event has settled on.
    pub fn send_when(mut self, trigger: &str, payload: &str, port: &Output<f64>) -> Self {
        let wanted = OnChange { trigger: trigger.into(), payload: payload.into(), port: *port };
        self.0.inner.port_options.on_change.push(wanted);
        self
    }

    /// The name of the method at work, which for a method that chooses is the one chosen.
    pub fn method(&self) -> &str {
        let HybridDess { solution, method, .. } = &self.0.inner;
        let of_all = solution.supervision.supervisor.as_ref().and_then(|it| it.name());
        of_all.or(solution.driver.name()).unwrap_or(method.name())
    }

    /// The system, if it is an `S`.
    pub fn system<S: HybridSystem>(&self) -> Option<&S> {
        (&*self.0.inner.solution.system as &dyn Any).downcast_ref()
    }

    /// The equations, with their discrete variables as they are now, if they are an `E`.
    pub fn equations<E: Equations>(&self) -> Option<&E> {
        self.system().map(Opaque::equations)
    }

    /// Up to `most` guards that have crossed, with how often, the busiest first.
    pub fn busiest_guards(&self, most: usize) -> Vec<(String, u64)> {
        let HybridDess { solution, events, .. } = &self.0.inner;
        let counts = events.histories.counts.iter().map(|&count| u64::from(count));
        busiest(counts, most, |guard| solution.system.guard_name(guard))
    }

    /// Up to `most` states with their numbers of steps, the busiest first. There are none under a
    /// method that moves all states together.
    pub fn busiest_states(&self, most: usize) -> Vec<(String, u64)> {
        let Solution { system, driver, .. } = &self.0.inner.solution;
        let Some(integrator) = driver.integrator() else { return Vec::new() };
        let counts = (0..system.dimension()).map(|state| integrator.steps_of(state));
        busiest(counts, most, |state| system.state_name(state))
    }

    /// Tries the fast path of a coupled model, and says whether that has made the transition.
    #[inline(never)]
    fn exchange(&mut self, t: f64, inputs: &Inputs<'_>) -> Outcome<bool> {
        let Some(next) = self.0.inner.exchange(t, inputs)? else { return Ok(false) };
        self.0.upcoming = Upcoming::Event(next);
        Ok(true)
    }

    pub(crate) fn dess(&mut self) -> &mut HybridDess {
        &mut self.0.inner
    }
}

fn busiest(
    counts: impl Iterator<Item = u64>,
    most: usize,
    name: impl Fn(usize) -> String,
) -> Vec<(String, u64)> {
    let mut best: Vec<(usize, u64)> = Vec::new();
    for (index, count) in counts.enumerate().filter(|&(_, count)| count > 0) {
        let rank = best.partition_point(|&(_, other)| other >= count);
        if rank < most {
            best.insert(rank, (index, count));
            best.truncate(most);
        }
    }
    best.into_iter().map(|(index, count)| (name(index), count)).collect()
}

impl Atomic for Hybrid {
    #[inline]
    fn next(&self) -> Next {
        self.0.next()
    }

    #[inline]
    fn output(&self, out: &mut Outputs<'_>) {
        self.0.output(out);
    }

    #[inline(always)]
    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        if self.0.has_action() && self.exchange(cx.now(), &Inputs::default())? {
            return Ok(());
        }
        self.0.internal(cx)
    }

    #[inline(always)]
    fn internal_within(&mut self, cx: &mut Context<'_>, stretch: &mut Stretch) -> Outcome {
        if !self.0.has_action()
            && let Some(upcoming) = self.0.inner.step_within(stretch)
        {
            self.0.upcoming = upcoming?;
            return Ok(());
        }
        self.internal(cx)
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        if self.exchange(cx.now(), inputs)? { Ok(()) } else { self.0.external(cx, inputs) }
    }

    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        if self.exchange(cx.now(), inputs)? { Ok(()) } else { self.0.confluent(cx, inputs) }
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.0.start(cx)
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.0.finish(cx)
    }

    fn variables(&self) -> Vec<Variable> {
        self.0.variables()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        self.0.observe(now, elements, values);
    }

    fn is_event(&self, due: bool, inputs: &Inputs<'_>) -> bool {
        due && self.0.inner.solution.has_event_at(self.0.upcoming.time())
            || coupling::is_event(inputs)
    }

    fn event_causes(&self) -> Vec<String> {
        let causes = self.0.inner.events.causes(&self.0.inner.solution);
        // The one event that the system does not handle itself.
        if causes.is_empty() { vec!["jump of an input".to_owned()] } else { causes }
    }

    fn work(&self) -> Option<Work> {
        Some(Work::new(self.0.inner.solution.steps(), self.0.inner.events.count))
    }

    #[inline]
    fn lockstep(&mut self) -> Option<&mut dyn Lockstep> {
        Some(&mut self.0)
    }

    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        checkpoint::save(&mut self.0, now, snapshot)
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        checkpoint::restore(&mut self.0, cx, snapshot)
    }
}
