//! The ports of a model that has inputs or connected outputs.

mod fit;
mod inlets;
mod outlets;
mod propagation;

use saltus_core::{Context, Fault, FaultKind, Inputs, Outcome, Outputs};
use saltus_numerics::lesser;
use saltus_ode::{HybridSystem, Signal, Tolerance, Touched};
use saltus_tsm::internal::{Arrival, Phase, Reaction};

use crate::engine::Engine;
use inlets::Inlets;
use outlets::{Outlets, Scope};
use propagation::Propagation;

/// After so many corrections at one instant, each further one halves a stepper's step. Models that
/// feed each other then come to agree, however strongly they are coupled.
const PATIENCE: u32 = 4;

/// So many corrections at one instant, and a few more for each output, are taken to be endless.
const ENDLESS: usize = 2000;

/// What the user has said about the ports.
#[derive(Default)]
pub(crate) struct Settings {
    pub(crate) lagging: bool,
    pub(crate) output_period: Option<u64>,
    pub(crate) expect_gradients: bool,
    pub(crate) sampled: Vec<(String, f64)>,
    pub(crate) fixed: Vec<(String, f64)>,
}

pub(crate) struct Link {
    pub(crate) inlets: Inlets,
    outlets: Outlets,
    propagation: Propagation,
    phase: Phase,
    synchronised: bool,
    time_sliced: bool,
    /// Whether the ports and the method are simple enough for routine transitions.
    is_simple: bool,
    /// When the model started.
    born: f64,
    /// The instant of the last correction, and how many it has had.
    corrections: (f64, u32),
}

impl Link {
    /// The ports of a model, unless it has none to serve.
    pub(crate) fn open(
        cx: &Context<'_>,
        system: &dyn HybridSystem,
        settings: &Settings,
        tolerance: Tolerance,
    ) -> Outcome<Option<Box<Self>>> {
        let inlets = Inlets::open(cx, system, settings)?;
        let outlets = Outlets::open(cx, system, settings.output_period.unwrap_or(1), tolerance)?;
        if inlets.is_empty() && outlets.len() == 0 {
            return Ok(None);
        }
        Ok(Some(Box::new(Self {
            inlets,
            outlets,
            propagation: Propagation::new(cx.seed()),
            phase: Phase::InitSend,
            synchronised: !settings.lagging,
            time_sliced: false,
            is_simple: false,
            born: cx.now(),
            corrections: (f64::NAN, 0),
        })))
    }

    /// Gets ready to send the start values of a model that has yet to hear its inputs.
    pub(crate) fn offer_start_values(
        &mut self,
        system: &dyn HybridSystem,
        engine: &Engine,
        t: f64,
    ) {
        self.outlets.offer(system, engine.path(), t);
    }

    /// Whether the handshake may still be going on.
    #[inline]
    pub(crate) fn is_starting(&self, t: f64) -> bool {
        t == self.born || self.inlets.awaits_any()
    }

    /// Fails if the start is over and an input has not been heard.
    pub(crate) fn check_fed(&self, t: f64) -> Outcome {
        if t > self.born { self.inlets.check_heard() } else { Ok(()) }
    }

    /// Suits the ports to an engine that has just been made.
    pub(crate) fn launch(
        &mut self,
        system: &mut dyn HybridSystem,
        engine: &Engine,
        t: f64,
        touched: &mut Touched,
    ) -> Outcome {
        self.time_sliced = engine.is_time_sliced();
        self.inlets.launch(system, t, self.time_sliced, touched)?;
        self.outlets.launch(self.time_sliced);
        self.phase = Phase::InitSend;
        let in_lockstep = self.time_sliced && self.synchronised && engine.is_memoryless();
        self.is_simple = (in_lockstep || engine.integrator().is_some())
            && self.inlets.are_simple()
            && self.outlets.are_simple();
        Ok(())
    }

    #[inline]
    pub(crate) fn send(&self, out: &mut Outputs<'_>) {
        self.outlets.send(self.propagation.news(out.now()), out);
    }

    /// Takes note that the output of a transition at `t` has gone out.
    #[inline]
    pub(crate) fn note_sent(&mut self, t: f64) {
        self.outlets.note_sent(t);
    }

    /// Files the signals among `inputs`. Returns what they bring, and the number of other messages.
    #[inline]
    pub(crate) fn receive(&mut self, inputs: &Inputs<'_>, t: f64) -> Outcome<(Arrival, usize)> {
        let (mut arrival, mut unread) = (Arrival::Nothing, inputs.len());
        for (port, signal) in inputs.all::<Signal>() {
            unread -= 1;
            let Some(jumps) = self.inlets.file(port, signal, t)? else { continue };
            arrival = arrival.max(match signal.discontinuities() {
                Some(news) => self.propagation.hear(news, t),
                None if jumps => self.propagation.hear(&[], t),
                None => Arrival::Update,
            });
        }
        Ok((arrival, unread))
    }

    /// Follows an edge of the state graph.
    #[inline]
    pub(crate) fn react(&mut self, arrival: Arrival, engine: &Engine, t: f64) -> Reaction {
        // Start values are never held back, and nor is anything by a method with no grid.
        let at_once = self.inlets.sample(t) || !self.time_sliced || t == self.born;
        let synchronised = at_once || self.synchronised;
        let between_steps = at_once
            || engine
                .planned_step()
                .is_some_and(|(start, end)| t == end || t == start && synchronised);
        let at_rest =
            if self.inlets.holds_any_back() { Phase::UpdatePending } else { Phase::Integration };
        let (phase, reaction) = at_rest.after(arrival, between_steps, synchronised);
        if self.phase != Phase::InitSend {
            self.phase = phase;
        }
        reaction
    }

    /// Notes the outputs before an event, to see whether it makes them jump.
    pub(crate) fn before_event(&mut self, system: &dyn HybridSystem, engine: &Engine, t: f64) {
        self.outlets.remember(system, engine.path(), t);
    }

    /// Starts a discontinuity if the models that read this one must restart with it.
    pub(crate) fn after_event(
        &mut self,
        system: &dyn HybridSystem,
        engine: &Engine,
        t: f64,
        changed: bool,
        perturbed: bool,
    ) {
        let grid_moves = changed && self.time_sliced;
        if perturbed || grid_moves || self.outlets.have_jumped(system, engine.path(), t) {
            self.propagation.start(t);
            (self.phase, _) = self.phase.after(Arrival::Perturbation, true, true);
        }
    }

    /// The time that the step from `t` may not pass.
    #[inline]
    pub(crate) fn limit(&self, t: f64, engine: &Engine) -> f64 {
        let sample = self.inlets.next_sample();
        match (self.corrections, engine.planned_step()) {
            ((at, PATIENCE..), Some((_, end))) if at == t && !self.time_sliced && end > t => {
                lesser(sample, (t + 0.5 * (end - t)).max(t.next_up()))
            }
            _ => sample,
        }
    }

    /// Works out what to send, now that the engine has a plan at `t` for the time `planned`.
    /// Returns when the ports next need a transition.
    #[inline]
    pub(crate) fn after_plan(
        &mut self,
        system: &dyn HybridSystem,
        engine: &Engine,
        (t, planned): (f64, f64),
        replanned: bool,
    ) -> Outcome<f64> {
        let deadline = if self.inlets.awaits_any() { self.born.next_up() } else { f64::INFINITY };
        if matches!(engine, Engine::Waiting(_)) {
            self.phase = if self.outlets.due() == t { Phase::InitSend } else { Phase::InitWait };
            return Ok(lesser(self.outlets.due(), deadline));
        }
        let scope = match self.phase {
            Phase::InitSend => Scope::Start,
            phase if phase.sends_at_once() => Scope::All,
            _ if replanned => Scope::Stale,
            _ => Scope::Expired,
        };
        self.outlets.prepare(system, engine, (t, planned), scope);
        self.phase = if self.outlets.due() == t { self.correct(t)? } else { Phase::Integration };
        Ok(lesser(lesser(self.outlets.due(), self.inlets.next_sample()), deadline))
    }

    /// Whether the transitions after `t` may be routine.
    pub(crate) fn allows_routine(&self, t: f64) -> bool {
        self.is_simple && !self.is_starting(t) && !self.inlets.holds_any_back()
    }

    /// Hands the system the `inputs` and returns true, if they are all plain updates that count at
    /// once. Otherwise it may have handed some on, which they would be anyway.
    #[inline(always)]
    pub(crate) fn take_routine(
        &mut self,
        system: &mut dyn HybridSystem,
        engine: &Engine,
        t: f64,
        inputs: &Inputs<'_>,
        touched: &mut Touched,
    ) -> bool {
        if engine.planned_step().is_some_and(|(start, end)| t != end || t == start) {
            return false;
        }
        let mut taken = 0;
        for (port, signal) in inputs.all::<Signal>() {
            if !self.inlets.pass_on(system, port, signal, t, touched) {
                return false;
            }
            taken += 1;
        }
        if !inputs.is_empty() && taken < inputs.len() {
            return false;
        }
        self.outlets.note_sent_states(t);
        true
    }

    /// Queues the states to send after a routine transition, and returns when they are due.
    #[inline(always)]
    pub(crate) fn after_routine(&mut self, engine: &Engine, t: f64) -> f64 {
        match engine.integrator() {
            Some(integrator) => self.outlets.queue_moved(integrator, t),
            None => self.outlets.queue_step_end(engine),
        }
        self.outlets.due()
    }

    fn correct(&mut self, t: f64) -> Outcome<Phase> {
        let count = if self.corrections.0 == t { self.corrections.1 + 1 } else { 1 };
        self.corrections = (t, count);
        if (count as usize) < ENDLESS + 4 * self.outlets.len() {
            return Ok(Phase::Correction);
        }
        let message = format!(
            "the output `{}` never comes to rest at this instant: it depends on itself through \
             other models, with no state in between",
            self.outlets.first_due()
        );
        Err(Fault::new(FaultKind::Illegitimate, message))
    }
}

/// Whether some messages are more than the routine updates of inputs.
pub(crate) fn is_eventful(inputs: &Inputs<'_>) -> bool {
    let updates = inputs.all::<Signal>().filter(|(_, signal)| signal.discontinuities().is_none());
    updates.count() < inputs.len()
}

fn refuse<T>(message: String) -> Outcome<T> {
    Err(Fault::new(FaultKind::Setup, message))
}
