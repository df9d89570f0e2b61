//! An instance, and the time, the states and the inputs at which it stands.

use std::sync::Arc;

use saltus_core::{Context, Fault, Outcome};
use saltus_ode::{Segment, Trajectory};

use crate::binary::{EventInfo, Instance};
use crate::layout::Layout;
use crate::start::{Configuration, set_inputs};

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
    /// The last two steps that it has completed since, on the run's clock. It may not be asked before
    /// the older one either.
    completed: [f64; 2],
    scheduled: Instant,
    /// When an event is due for a step or for an input, on the run's clock.
    pub(super) requested: f64,
    /// Whether the FMU wants the run to end. It then stays where it is.
    pub(super) has_stopped: bool,
    /// What each input follows, and the value that the FMU has for it.
    pub(super) segments: Vec<Segment>,
    pub(super) inputs: Vec<f64>,
    /// The values with which the inputs have arrived at the latest final time.
    arrived: Vec<f64>,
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
            completed: [f64::NEG_INFINITY; 2],
            scheduled: NEVER,
            requested: f64::INFINITY,
            has_stopped: false,
            segments: inputs.iter().map(|&(_, start)| Segment::constant(0.0, start)).collect(),
            inputs: vec![0.0; inputs.len()],
            arrived: vec![0.0; inputs.len()],
            continuous: (0..inputs.len()).filter(|&k| layout.is_continuous(inputs[k].0)).collect(),
            x: vec![0.0; states],
            failure: None,
        }
    }

    pub(super) fn instance(&mut self) -> Outcome<&mut Instance> {
        self.instance.as_mut().ok_or_else(|| Fault::model("the FMU has not been started"))
    }

    /// Starts a new instance, and leaves its first state in `x`.
    pub(super) fn start(&mut self, configuration: &Configuration, cx: &Context<'_>) -> Outcome {
        // The old one goes first, for the sake of an FMU that allows only one.
        self.instance = None;
        (self.origin, self.earliest) = (cx.origin(), cx.origin() + cx.now());
        self.has_stopped = false;
        self.read_inputs(cx.now());
        let instance = self.instance.insert(configuration.instantiate(cx)?);
        // No stop time is promised, since methods look a little beyond the present.
        configuration.initialise(instance, self.earliest, None, &self.inputs)?;
        self.finish_event()?;
        self.requested = if self.has_stopped { cx.now() } else { f64::INFINITY };
        Ok(())
    }

    pub(super) fn next_event(&self) -> f64 {
        self.scheduled.clock.min(self.requested)
    }

    /// Notes that the solution is final up to a new time `t`, before any input has jumped there.
    pub(super) fn arrive(&mut self, t: f64) {
        for &input in &self.continuous {
            self.arrived[input] = self.segments[input].value(t);
        }
    }

    /// Tells the FMU that a step has ended at `t`.
    pub(super) fn complete_step(&mut self, t: f64, path: &dyn Trajectory) -> Outcome {
        let end = self.follow(t, path)?.completed_integrator_step()?;
        self.completed = [self.completed[1], t];
        self.has_stopped = end.terminates;
        if end.needs_event || end.terminates {
            self.requested = t;
        }
        Ok(())
    }

    /// Handles all that is due at `t`, and leaves the state after it in `x`.
    pub(super) fn handle_event(&mut self, t: f64, path: &dyn Trajectory) -> Outcome<EventInfo> {
        self.follow(t, path)?;
        self.requested = f64::INFINITY;
        if self.has_stopped {
            return Ok(EventInfo::default());
        }
        self.earliest = self.time(t);
        self.read_inputs(t);
        let Some(instance) = &mut self.instance else { return Ok(EventInfo::default()) };
        instance.enter_event_mode(self.earliest)?;
        set_inputs(instance, &self.layout, &self.inputs, |_| true)?;
        self.finish_event()
    }

    fn finish_event(&mut self) -> Outcome<EventInfo> {
        let Some(instance) = &mut self.instance else { return Ok(EventInfo::default()) };
        let info = instance.finish_event(self.earliest)?;
        // An FMU may select other states as it leaves Event Mode, when it can no longer say so.
        instance.get_states(&mut self.x)?;
        (self.has_stopped, self.completed) = (info.terminates, [f64::NEG_INFINITY; 2]);
        self.scheduled =
            info.next_event.map_or(NEVER, |time| Instant { clock: time - self.origin, time });
        Ok(info)
    }

    fn read_inputs(&mut self, t: f64) {
        for (value, segment) in self.inputs.iter_mut().zip(&self.segments) {
            *value = segment.value(t);
        }
        self.arrived.copy_from_slice(&self.inputs);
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
        // A step that messages have completed in parts cannot be taken again, and stands as it is.
        if t < self.completed[0] {
            return Err(Fault::model("the FMU cannot go back over two completed steps"));
        }
        let time = self.time(t);
        self.instance()?.set_time(time)?;
        if !self.continuous.is_empty() {
            self.move_inputs(t)?;
        }
        let instance = self.instance()?;
        instance.set_states(x)?;
        Ok(instance)
    }

    fn move_inputs(&mut self, t: f64) -> Outcome {
        let mut has_moved = false;
        for &input in &self.continuous {
            // Inputs that have jumped wait for their event.
            let value = if t < self.requested {
                self.segments[input].value(t)
            } else {
                self.arrived[input]
            };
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
