//! The transition functions of a co-simulation.

use std::fmt;

use saltus_core::{
    Atomic, Context, Fault, FaultKind, Inputs, Next, Outcome, Outputs, Snapshot, Variable, Work,
};

use super::ports::Ports;
use super::stepper::{Stepper, rounding};
use crate::limits;
use crate::start::{Configuration, TERMINATED};

/// With no other word on the step, a run has as many as its table has rows by default.
const DEFAULT_STEPS: f64 = 500.0;

/// An FMU with a solver of its own, as an atomic model.
///
/// It has the [ports of an equation model](saltus_ode::Signal), but for perturbations. Inputs are
/// read at each communication point and held over the step. Outputs and observers have the values of
/// the last point. [`Fmu::co_simulation`](crate::Fmu::co_simulation) makes it.
pub struct CoSimulation {
    configuration: Configuration,
    step: Option<f64>,
    ports: Ports,
    /// A failure of the start stands only once no input can put it right any more.
    stepper: Outcome<Stepper>,
    /// The inputs, and all elements, at the last communication point that the clock has reached.
    held: Vec<f64>,
    values: Vec<f64>,
    /// Whether the FMU has taken a step whose end the clock has yet to reach.
    is_ahead: bool,
    /// Whether an input has jumped since the inputs were last held.
    has_jumped: bool,
    /// Whether those that are held have jumped, and the FMU has not had an event since.
    holds_jump: bool,
    start_time: f64,
    restarts: u32,
    due: f64,
    work: Work,
}

impl CoSimulation {
    pub(crate) fn new(configuration: Configuration) -> Self {
        let step = configuration.layout.description.experiment.step;
        Self {
            step: step.or(configuration.capabilities.internal_step),
            ports: Ports::default(),
            stepper: Err(Fault::model("the FMU has not been started")),
            held: Vec::new(),
            values: vec![f64::NAN; configuration.layout.len()],
            is_ahead: false,
            has_jumped: false,
            holds_jump: false,
            start_time: 0.0,
            restarts: 0,
            due: f64::INFINITY,
            work: Work::default(),
            configuration,
        }
    }

    /// Sets the time between communication points. The default is the step that the FMU suggests,
    /// or else its fixed internal step, or else a 500th of the run.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Suggests a relative tolerance to the FMU's solver.
    #[must_use]
    pub fn tolerance(mut self, rtol: f64) -> Self {
        self.configuration.tolerance = Some(rtol);
        self
    }

    /// The time between communication points in a run that lasts `duration`.
    #[doc(hidden)]
    pub fn step_for(&self, duration: f64) -> f64 {
        self.step.unwrap_or(if duration > 0.0 { duration / DEFAULT_STEPS } else { 1.0 })
    }

    /// The elements of its [variables](Atomic::variables) that are inputs, in order.
    #[doc(hidden)]
    pub fn inputs(&self) -> Vec<usize> {
        self.configuration.layout.inputs.iter().map(|&(element, _)| element).collect()
    }

    /// Starts a new instance, with the inputs as they are known.
    fn initialise(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.restarts += 1;
        if self.restarts > limits::ITERATIONS {
            let message = "the start values never come to rest: they depend on themselves through other models";
            return Err(Fault::new(FaultKind::Illegitimate, message));
        }
        self.hold_inputs(cx.now());
        // The old one goes first, for the sake of an FMU that allows only one.
        self.stepper = Err(Fault::model("the FMU has not been started"));
        let step = self.step_for(cx.stop() - self.start_time);
        self.stepper = Stepper::start(&mut self.configuration, cx, step, &self.held);
        match &self.stepper {
            Err(fault) if self.ports.has_inputs() && fault.kind() != FaultKind::Setup => Ok(()),
            _ => self.publish(false),
        }
    }

    fn hold_inputs(&mut self, t: f64) {
        self.holds_jump |= std::mem::take(&mut self.has_jumped);
        self.held.clear();
        self.held.extend(self.ports.inputs(t));
        for (&(element, _), &value) in self.configuration.layout.inputs.iter().zip(&self.held) {
            self.values[element] = value;
        }
    }

    /// Reads the FMU, and shows its values to observers and to other models.
    fn publish(&mut self, is_jump: bool) -> Outcome {
        started(&mut self.stepper)?.read(&mut self.values)?;
        self.ports.queue(&self.values, is_jump);
        Ok(())
    }

    /// Whether an event is to be handled at the communication point, which the clock has reached.
    fn has_event(&self) -> bool {
        self.stepper.as_ref().is_ok_and(|stepper| {
            let is_wanted = stepper.needs_event
                || self.holds_jump && self.configuration.capabilities.event_mode;
            is_wanted && !self.is_ahead && !stepper.terminates
        })
    }

    /// When the next step is to be taken, or its results shown.
    fn next_step(&self, stepper: &Stepper) -> f64 {
        if self.is_ahead {
            return stepper.point;
        }
        let end = stepper.next_point();
        if self.configuration.capabilities.early_return && end.is_finite() {
            stepper.point.next_up()
        } else {
            end
        }
    }

    fn step_to(&mut self, end: f64) -> Outcome {
        started(&mut self.stepper)?.step(end, &self.held)?;
        self.work.steps += 1;
        self.is_ahead = true;
        Ok(())
    }

    /// Shows the results of a step, if the clock has reached its end.
    fn arrive(&mut self, t: f64) -> Outcome {
        if self.is_ahead && started(&mut self.stepper)?.point <= t {
            self.is_ahead = false;
            self.publish(false)?;
            self.hold_inputs(t);
        }
        Ok(())
    }

    /// Does what is due at `t`: an event, or else a step.
    fn advance(&mut self, t: f64) -> Outcome {
        if self.has_event() {
            started(&mut self.stepper)?.handle_event(&self.held)?;
            self.work.events += 1;
            self.holds_jump = false;
            return self.publish(true);
        }
        let stepper = self.stepper.as_ref().map_err(Fault::clone)?;
        if !self.is_ahead && self.next_step(stepper) <= t {
            self.step_to(stepper.next_point())?;
        }
        self.arrive(t)
    }

    fn receive(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        let t = cx.now();
        let jumps = self.ports.receive(&self.configuration.layout, t, inputs, &self.held)?;
        if t == self.start_time {
            let is_new = !self.ports.inputs(t).eq(self.held.iter().copied());
            return if is_new { self.initialise(cx) } else { Ok(()) };
        }
        self.has_jumped |= jumps;
        let stepper = started(&mut self.stepper)?;
        if self.is_ahead || stepper.terminates {
            return Ok(());
        }
        if stepper.is_at(t) {
            self.hold_inputs(t);
        } else if jumps && self.configuration.capabilities.variable_step {
            self.step_to(t)?;
            self.arrive(t)?;
        }
        Ok(())
    }

    /// Ends a transition.
    fn plan(&mut self, cx: &mut Context<'_>) {
        let t = cx.now();
        self.due = match &self.stepper {
            _ if self.ports.has_queued() || self.has_event() => t,
            // The start's failure is reported as soon as time has moved.
            Err(_) => t.next_up(),
            Ok(stepper) if stepper.terminates && !self.is_ahead => {
                cx.terminate(TERMINATED);
                f64::INFINITY
            }
            Ok(stepper) => self.next_step(stepper).max(t),
        };
    }
}

fn started(stepper: &mut Outcome<Stepper>) -> Outcome<&mut Stepper> {
    stepper.as_mut().map_err(|fault| fault.clone())
}

impl Atomic for CoSimulation {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.start_time = cx.now();
        let step = self.step_for(cx.stop() - cx.now());
        let latest = if cx.stop().is_finite() { cx.origin().abs() + cx.stop() } else { 0.0 };
        if !(step.is_finite() && step > rounding(latest)) {
            let message = format!(
                "the communication step is {step:?}, but must be finite, and long enough to move the clock"
            );
            return Err(Fault::new(FaultKind::Setup, message));
        }
        self.ports = Ports::open(cx, &self.configuration.layout)?;
        self.initialise(cx)?;
        self.plan(cx);
        Ok(())
    }

    fn next(&self) -> Next {
        Next::At(self.due)
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.ports.send(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.confluent(cx, &Inputs::default())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.receive(cx, inputs)?;
        self.plan(cx);
        Ok(())
    }

    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.ports.note_sent();
        self.advance(cx.now())?;
        self.external(cx, inputs)
    }

    fn finish(&mut self, _cx: &mut Context<'_>) -> Outcome {
        started(&mut self.stepper)?.terminate()
    }

    fn variables(&self) -> Vec<Variable> {
        self.configuration.layout.variables.clone()
    }

    fn observe(&self, _now: f64, elements: &[usize], values: &mut [f64]) {
        for (value, &element) in values.iter_mut().zip(elements) {
            *value = self.values[element];
        }
    }

    fn is_event(&self, due: bool, _inputs: &Inputs<'_>) -> bool {
        due && self.has_event()
    }

    fn event_causes(&self) -> Vec<String> {
        vec!["event of the FMU".to_owned()]
    }

    fn work(&self) -> Option<Work> {
        Some(self.work)
    }

    fn save(&mut self, _: f64, _: &mut Snapshot) -> Outcome {
        Err(Fault::new(FaultKind::Checkpoint, "an FMU cannot be saved in a checkpoint"))
    }
}

impl fmt::Debug for CoSimulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CoSimulation")
            .field("name", &self.configuration.name())
            .finish_non_exhaustive()
    }
}
