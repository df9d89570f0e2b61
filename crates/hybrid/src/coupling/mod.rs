//! The coupling of an equation model to others, after "vle.extension.differential-equation".
//!
//! This module interprets the state graph of [`Phase`]. It says which [`Trigger`] has occurred,
//! carries out the [`Reaction`], and sends what the phase calls for.

mod changes;
mod discontinuities;
mod fit;
mod inputs;
mod options;
mod outputs;

use saltus_core::{Context, Fault, FaultKind, Inputs, Outcome, Outputs, Snapshot};
use saltus_numerics::lesser;
use saltus_ode::{HybridSystem, Signal, Tolerance, persist};
use saltus_tsm::{Phase, Reaction, Trigger};

use self::changes::ChangePorts;
use self::discontinuities::{Arrival, Discontinuities};
use self::inputs::InputPorts;
pub(crate) use self::options::{OnChange, PortOptions};
use self::outputs::{OutputPorts, Selection};
use crate::solution::{Continuation, Solution};

/// Adaptive models that feed each other correct their outputs until they agree, which is waveform
/// relaxation. It contracts on a window that is short enough, so after this many corrections at
/// one instant each further one halves the step.
const CORRECTIONS_BEFORE_HALVING: u32 = 4;

/// So many corrections at one instant, and a few more for each output, are taken to be endless. An
/// algebraic loop with a gain of 0.98 converges to rounding in fewer.
const MOST_CORRECTIONS: usize = 2000;

pub(crate) struct Coupling {
    phase: Phase,
    pub(crate) inputs: InputPorts,
    pub(crate) outputs: OutputPorts,
    changes: ChangePorts,
    discontinuities: Discontinuities,
    synchronised: bool,
    /// Whether the method has a fixed step.
    time_sliced: bool,
    /// Whether the ports and the method allow [plain exchanges](Self::can_exchange), and whether the
    /// next transition may be one.
    allows_exchange: bool,
    expects_exchange: bool,
    start_time: f64,
    /// The instant of the last correction, and how many it has had.
    corrected_at: f64,
    corrections: u32,
}

persist!(Coupling {
    same: synchronised, time_sliced;
    keep: phase, inputs, outputs, changes, discontinuities, allows_exchange, expects_exchange,
        start_time, corrected_at, corrections;
});

/// What a bag has brought.
pub(crate) struct Received {
    /// It has been carried out, unless it is [`Reaction::Initialise`].
    pub(crate) reaction: Reaction,
    pub(crate) is_discontinuous: bool,
    pub(crate) non_signal_messages: usize,
}

impl Coupling {
    /// The ports of a model, unless it has none to serve.
    pub(crate) fn open(
        cx: &Context<'_>,
        system: &dyn HybridSystem,
        options: &PortOptions,
        tolerance: Tolerance,
    ) -> Outcome<Option<Box<Self>>> {
        let inputs = InputPorts::open(cx, system, options)?;
        let outputs = OutputPorts::open(cx, system, options.output_period.unwrap_or(1), tolerance)?;
        let changes = ChangePorts::open(system, &options.on_change)?;
        if inputs.is_empty() && outputs.len() == 0 && changes.is_empty() {
            return Ok(None);
        }
        Ok(Some(Box::new(Self {
            phase: Phase::InitSend,
            inputs,
            outputs,
            changes,
            discontinuities: Discontinuities::new(cx.seed()),
            synchronised: !options.lagging,
            time_sliced: false,
            allows_exchange: false,
            expects_exchange: false,
            start_time: cx.now(),
            corrected_at: f64::NAN,
            corrections: 0,
        })))
    }

    #[inline]
    fn follow(&mut self, trigger: Trigger) -> Reaction {
        let (phase, reaction) = self.phase.next(trigger);
        self.phase = phase;
        reaction
    }

    /// Says whether the model can be initialised at once. If not, it offers the start values that it
    /// can work out alone, for in a cycle each model waits for the others.
    pub(crate) fn start(&mut self, solution: &mut Solution, cx: &mut Context<'_>) -> Reaction {
        self.inputs.adopt_start_values(solution, cx.now());
        if !self.inputs.awaits_any() {
            return self.follow(Trigger::InputsKnown);
        }
        solution.initialise_provisionally(cx);
        self.outputs.queue_provisional_values(solution, cx.now());
        Reaction::Keep
    }

    /// Suits the ports to a method that has just been started.
    pub(crate) fn adapt_to_method(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        self.adapt_to_driver(solution);
        self.outputs.adapt_to_method(self.time_sliced);
        self.changes.start(solution, t);
        self.inputs.adapt_to_method(solution, t, self.time_sliced)
    }

    /// Suits the ports to a solver that has taken over from another of the same method.
    pub(crate) fn adapt_to_driver(&mut self, solution: &Solution) {
        let driver = &solution.driver;
        self.time_sliced = driver.is_time_sliced();
        let in_lockstep = self.time_sliced && self.synchronised && driver.is_memoryless();
        self.allows_exchange = (in_lockstep || driver.integrator().is_some())
            && !solution.system.watches_steps()
            && self.inputs.are_continuous()
            && self.outputs.are_states_at_every_step();
    }

    /// Suits the ports to a method that has been started anew at a checkpoint, which has these `values`.
    /// They then send all outputs, as they do at the start.
    pub(crate) fn resume(
        &mut self,
        solution: &mut Solution,
        t: f64,
        snapshot: &Snapshot,
        values: &[f64],
    ) -> Outcome {
        self.phase = Phase::Start;

        self.adapt_to_method(solution, t)?;
        self.changes.restore(values);
        self.inputs.resume(solution, t, snapshot)
    }

    #[inline]
    pub(crate) fn send(&self, out: &mut Outputs<'_>) {
        self.outputs.send(self.discontinuities.at(out.now()), out);
        self.changes.send(out);
    }

    /// Whether a transition at `t` with no event is a *plain exchange*, if its bag is plain too.
    ///
    /// Models on one grid exchange their states at the end of each step. Quantized models send the
    /// states that have moved, and take in those of others. Either is a round from
    /// [`Phase::Integration`] back to it, with nothing pending, and needs no look at the graph.
    #[inline(always)]
    pub(crate) fn can_exchange(&self, solution: &Solution, t: f64) -> bool {
        self.expects_exchange
            && solution.driver.planned_step().is_none_or(|step| t == step.high && t != step.low)
    }

    /// Makes a plain exchange, and returns the time of the next transition. If the bag is not plain
    /// it may have handed on some updates, which they would be anyway.
    #[inline(always)]
    pub(crate) fn exchange(
        &mut self,
        solution: &mut Solution,
        t: f64,
        inputs: &Inputs<'_>,
    ) -> Outcome<Option<f64>> {
        if !self.inputs.adopt_plain_updates(solution, t, inputs) {
            return Ok(None);
        }
        if !(self.time_sliced || inputs.is_empty()) {
            solution.follow_inputs(t)?;
        } else if solution.plan.time <= t {
            solution.plan_next(t)?;
        } else {
            self.outputs.note_states_sent(t);
            return Ok(Some(solution.plan.time));
        }
        Ok(Some(self.end_exchange(solution, t)))
    }

    /// Queues the states after the step of an exchange, and returns the time of the next transition.
    #[inline(always)]
    pub(crate) fn end_exchange(&mut self, solution: &mut Solution, t: f64) -> f64 {
        solution.touched.clear();
        self.outputs.note_states_sent(t);
        self.outputs.queue_states(&solution.driver, t);
        lesser(self.outputs.due(), solution.plan.time)
    }

    /// Stores the signals among `inputs`, and follows the edges of the state graph that they and
    /// the time `t` trigger. The model has had so many `events`.
    #[inline]
    pub(crate) fn receive(
        &mut self,
        solution: &mut Solution,
        t: f64,
        inputs: &Inputs<'_>,
        events: u64,
    ) -> Outcome<Received> {
        self.outputs.note_sent(t);
        self.follow(Trigger::Sent);
        if self.inputs.has_pending() {
            self.follow(Trigger::UpdateInStep);
        }
        let (mut arrival, mut non_signal_messages) = (Arrival::Nothing, inputs.len());
        for (port, signal) in inputs.all::<Signal>() {
            non_signal_messages -= 1;
            let Some(jumps) = self.inputs.store(port, signal, t)? else { continue };
            arrival = arrival.max(match signal.discontinuities() {
                Some(carried) => self.discontinuities.receive(carried, t),
                None if jumps => self.discontinuities.receive(&[], t),
                None => Arrival::Update,
            });
        }
        let trigger =
            if self.is_starting(t) && self.inputs_are_known(t, non_signal_messages, events)? {
                Some(Trigger::InputsKnown)
            } else {
                self.trigger_of(arrival, solution, t)
            };
        let reaction = trigger.map_or(Reaction::Keep, |trigger| self.follow(trigger));
        match reaction {
            Reaction::Keep => {}
            Reaction::Initialise => self.inputs.adopt_start_values(solution, t),
            _ => self.adopt_inputs(solution, t, reaction, arrival > Arrival::Update),
        }
        Ok(Received { reaction, is_discontinuous: arrival > Arrival::Update, non_signal_messages })
    }

    /// Whether start values may still come.
    #[inline]
    fn is_starting(&self, t: f64) -> bool {
        t == self.start_time || self.inputs.awaits_any()
    }

    /// Whether the model is to be initialised now. Messages that are not signals cannot wait
    /// for missing inputs.
    #[cold]
    fn inputs_are_known(&self, t: f64, non_signal_messages: usize, events: u64) -> Outcome<bool> {
        if t > self.start_time {
            self.inputs.check_received()?;
        }
        Ok(match self.phase {
            Phase::InitWait => non_signal_messages > 0 || !self.inputs.awaits_any(),
            _ => events == 0 && self.inputs.start_values_have_changed(t),
        })
    }

    /// Classes a bag by its weightiest signal, and by where in the planned step it has come.
    #[inline]
    fn trigger_of(&mut self, arrival: Arrival, solution: &Solution, t: f64) -> Option<Trigger> {
        let has_sampled = self.inputs.sample(t);
        // Only the updates of a fixed step wait, and of those neither start values nor samples.
        let at_once =
            !self.time_sliced || t == self.start_time || has_sampled || self.inputs.has_kink_at(t);
        let step = solution.driver.planned_step();
        let at_end = step.is_some_and(|step| t == step.high);
        let at_start = step.is_some_and(|step| t == step.low);
        let is_between_steps = at_once || self.synchronised && (at_end || at_start);
        match arrival {
            Arrival::NewDiscontinuity => Some(Trigger::NewDiscontinuity),
            Arrival::KnownDiscontinuity => Some(Trigger::KnownDiscontinuity),
            Arrival::Update if is_between_steps => Some(Trigger::UpdateBetweenSteps),
            Arrival::Update if at_end => Some(Trigger::LaggingUpdate),
            Arrival::Update => Some(Trigger::UpdateInStep),
            Arrival::Nothing if has_sampled => Some(Trigger::UpdateBetweenSteps),
            Arrival::Nothing => (is_between_steps || at_end).then_some(Trigger::StepEnd),
        }
    }

    /// Cuts the planned step at `t`, and hands the system its pending inputs.
    fn adopt_inputs(&mut self, solution: &mut Solution, t: f64, reaction: Reaction, jumps: bool) {
        // A crossing was found on the step as it stands, and must stay on its far side.
        if !solution.crosses_at(t) {
            solution.driver.end_step_at(&mut *solution.system, t);
        }
        self.inputs.adopt(solution, t, reaction == Reaction::AdoptEarlier);
        if jumps {
            solution.system.note_discontinuity(t);
        }
        solution.pause_at(t);
        solution.next_time_event = solution.system.next_time_event();
        if reaction == Reaction::Restart {
            solution.continuation = Continuation::Restart;
        }
    }

    /// Notes the outputs before an event, to see whether it makes them jump.
    pub(crate) fn before_event(&mut self, solution: &Solution, t: f64) {
        self.outputs.note_values(solution, t);
    }

    /// Starts a discontinuity if the models that read this one must restart with it. The event may
    /// have `changed` a state or a derivative.
    pub(crate) fn after_event(
        &mut self,
        solution: &mut Solution,
        t: f64,
        changed: bool,
        perturbed: bool,
    ) {
        if changed {
            // The step is cut anyway, so no update has to wait.
            self.inputs.adopt(solution, t, false);
        }
        let grid_moves = changed && self.time_sliced;
        if perturbed || grid_moves || self.outputs.have_jumped(solution, t) {
            self.discontinuities.start(t);
            // Event handling has asked for the restart, if the solution itself has jumped.
            self.follow(Trigger::Perturbation);
        }
    }

    /// The time that the step from `t` may not pass.
    #[inline]
    pub(crate) fn step_limit(&self, solution: &Solution, t: f64) -> f64 {
        let sample = self.inputs.next_sample();
        let halves = self.corrected_at == t && self.corrections >= CORRECTIONS_BEFORE_HALVING;
        match solution.driver.planned_step() {
            Some(step) if halves && !self.time_sliced && step.high > t => {
                lesser(sample, (t + 0.5 * (step.high - t)).max(t.next_up()))
            }
            _ => sample,
        }
    }

    /// Queues what the phase calls for, now that there is a plan from `t`, which `is_new` or not.
    /// Returns when the ports next need a transition.
    #[inline]
    pub(crate) fn after_plan(&mut self, solution: &Solution, t: f64, is_new: bool) -> Outcome<f64> {
        // An input that is silent at the start is reported as soon as time has moved.
        let silence =
            if self.inputs.awaits_any() { self.start_time.next_up() } else { f64::INFINITY };
        let selection = match self.phase {
            Phase::InitSend | Phase::InitWait => return Ok(lesser(self.outputs.due(), silence)),
            Phase::Start => Selection::StartValues,
            Phase::Perturbation | Phase::NewDiscontinuity => Selection::All,
            _ if is_new => Selection::Changed,
            _ => Selection::Expired,
        };
        self.outputs.queue(solution, t, selection);
        if self.outputs.due() == t {
            self.follow(Trigger::OutputChanged);
            self.count_correction(t)?;
        } else {
            self.follow(Trigger::Sent);
        }
        if self.changes.queue(solution, t) {
            self.expects_exchange = false;
            return Ok(t);
        }
        self.expects_exchange = self.allows_exchange
            && solution.fault.is_none()
            && !(self.is_starting(t) || self.inputs.has_pending());
        Ok(lesser(lesser(self.outputs.due(), self.inputs.next_sample()), silence))
    }

    fn count_correction(&mut self, t: f64) -> Outcome {
        self.corrections = if self.corrected_at == t { self.corrections + 1 } else { 1 };
        self.corrected_at = t;
        if (self.corrections as usize) < MOST_CORRECTIONS + 4 * self.outputs.len() {
            return Ok(());
        }
        let message = format!(
            "the output `{}` never comes to rest at this instant: it depends on itself through \
             other models, with no state in between",
            self.outputs.first_queued()
        );
        Err(Fault::new(FaultKind::Illegitimate, message))
    }
}

/// Whether a bag holds more than updates with no discontinuity.
pub(crate) fn is_event(inputs: &Inputs<'_>) -> bool {
    let updates = inputs.all::<Signal>().filter(|(_, signal)| !signal.is_discontinuous());
    updates.count() < inputs.len()
}
