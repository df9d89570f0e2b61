//! An instance, and the time, the states and the inputs at which it stands.

use std::sync::Arc;

use saltus_core::{Context, Fault, Outcome};
use saltus_ode::{Segment, Trajectory};

use crate::binary::Instance;
use crate::layout::Layout;
use crate::start::{Blueprint, set_inputs};

/// An instant on the run's clock, and the very number by which the FMU knows it.
#[derive(Clone, Copy)]
struct Instant {
    clock: f64,
    time: f64,
}

const NEVER: Instant = Instant { clock: f64::INFINITY, time: f64::INFINITY };

pub(super) struct Evaluator {
    layout: Arc<Layout>,
    instance: Option<Instance>,
    /// The FMU's time when the run's clock is at 0.
    origin: f64,
    /// The FMU's time at its last event, before which it may not be asked.
    earliest: f64,
    scheduled: Instant,
    /// When an event is due for a step or for an input, on the run's clock.
    pub(super) requested: f64,
    /// Whether the FMU wants the run to end. It then stays where it is.
    pub(super) has_stopped: bool,
    /// What each input follows, and the value that the FMU has for it.
    pub(super) segments: Vec<Segment>,
    pub(super) inputs: Vec<f64>,
    /// The inputs that may change between events.
    continuous: Vec<usize>,
    pub(super) x: Vec<f64>,
    /// Why the latest evaluation to fail did so.
    pub(super) failure: Option<Fault>,
}

impl Evaluator {
    pub(super) fn new(layout: &Arc<Layout>, states: usize) -> Self {
        let inputs = &layout.inputs;
        Self {
            layout: Arc::clone(layout),
            instance: None,
            origin: 0.0,
            earliest: 0.0,
            scheduled: NEVER,
            requested: f64::INFINITY,
            has_stopped: false,
            segments: inputs.iter().map(|&(_, start)| Segment::constant(0.0, start)).collect(),
            inputs: vec![0.0; inputs.len()],
            continuous: (0..inputs.len()).filter(|&k| layout.is_continuous(inputs[k].0)).collect(),
            x: vec![0.0; states],
            failure: None,
        }
    }

    pub(super) fn instance(&mut self) -> Outcome<&mut Instance> {
        self.instance.as_mut().ok_or_else(|| Fault::model("the FMU has not been started"))
    }

    /// Starts a new instance, and leaves its first state in `x`.
    pub(super) fn start(&mut self, blueprint: &Blueprint, cx: &Context<'_>) -> Outcome {
        // The old one goes first, for the sake of an FMU that allows only one.
        self.instance = None;
        (self.origin, self.earliest) = (cx.origin(), cx.origin() + cx.now());
        self.has_stopped = false;
        self.read_inputs(cx.now());
        let instance = self.instance.insert(blueprint.instantiate(cx)?);
        // No stop time is promised, since methods look a little beyond the present.
        blueprint.initialise(instance, self.earliest, None, &self.inputs)?;
        let info = instance.iterate_event()?;
        instance.get_states(&mut self.x)?;
        self.leave_event_mode(info.terminates, info.next_event)?;
        self.requested = if self.has_stopped { cx.now() } else { f64::INFINITY };
        Ok(())
    }

    pub(super) fn next_event(&self) -> f64 {
        self.scheduled.clock.min(self.requested)
    }

    /// Handles all that is due at `t`, and leaves the state after it in `x`.
    pub(super) fn handle_event(&mut self, t: f64, path: &dyn Trajectory) -> Outcome {
        self.follow(t, path)?;
        self.requested = f64::INFINITY;
        if self.has_stopped {
            return Ok(());
        }
        self.earliest = self.time(t);
        self.read_inputs(t);
        let Some(instance) = &mut self.instance else { return Ok(()) };
        instance.enter_event_mode()?;
        set_inputs(instance, &self.layout, &self.inputs, |_| true)?;
        let info = instance.iterate_event()?;
        if info.states_changed {
            instance.get_states(&mut self.x)?;
        }
        self.leave_event_mode(info.terminates, info.next_event)
    }

    fn leave_event_mode(&mut self, terminates: bool, next_event: Option<f64>) -> Outcome {
        self.has_stopped = terminates;
        // Some FMUs go on giving the time of the event that they have just had.
        self.scheduled = match next_event.filter(|&time| time > self.earliest && !terminates) {
            Some(time) => Instant { clock: time - self.origin, time },
            None => NEVER,
        };
        if terminates { Ok(()) } else { self.instance()?.enter_continuous_time_mode() }
    }

    fn read_inputs(&mut self, t: f64) {
        for (value, segment) in self.inputs.iter_mut().zip(&self.segments) {
            *value = segment.value(t);
        }
    }

    #[inline]
    fn time(&self, t: f64) -> f64 {
        if t == self.scheduled.clock {
            self.scheduled.time
        } else {
            (self.origin + t).max(self.earliest)
        }
    }

    /// Moves the FMU to the time `t` and the state `x`.
    #[inline]
    pub(super) fn move_to(&mut self, t: f64, x: &[f64]) -> Outcome<&mut Instance> {
        if self.has_stopped {
            return self.instance();
        }
        let time = self.time(t);
        self.instance()?.set_time(time)?;
        // Inputs that have jumped wait for their event.
        if !self.continuous.is_empty() && t < self.requested {
            self.move_inputs(t)?;
        }
        let instance = self.instance()?;
        instance.set_states(x)?;
        Ok(instance)
    }

    fn move_inputs(&mut self, t: f64) -> Outcome {
        let mut has_moved = false;
        for &input in &self.continuous {
            let value = self.segments[input].value(t);
            has_moved |= std::mem::replace(&mut self.inputs[input], value) != value;
        }
        let Some(instance) = self.instance.as_mut().filter(|_| has_moved) else { return Ok(()) };
        // If the FMU declines a value, it must be offered again.
        set_inputs(instance, &self.layout, &self.inputs, |input| input.is_continuous)
            .inspect_err(|_| self.inputs[self.continuous[0]] = f64::NAN)
    }

    /// Moves the FMU to where `path` is at `t`.
    #[inline]
    pub(super) fn follow(&mut self, t: f64, path: &dyn Trajectory) -> Outcome<&mut Instance> {
        let mut x = std::mem::take(&mut self.x);
        for (state, value) in x.iter_mut().enumerate() {
            *value = path.value(state, t);
        }
        let moved = self.move_to(t, &x).map(drop);
        self.x = x;
        moved.and_then(|()| self.instance())
    }

    /// Makes the results of a failed evaluation NaN, from which a method backs off.
    #[inline]
    pub(super) fn or_nan(&mut self, outcome: Outcome, results: &mut [f64]) {
        if let Err(fault) = outcome {
            results.fill(f64::NAN);
            self.failure = Some(fault);
        }
    }
}
