//! The output ports: what each has last sent, and what it sends next.

use std::sync::Arc;

use saltus_core::{Context, Outcome, Output, Outputs, PortKey};
use saltus_numerics::lesser;
use saltus_ode::{Discontinuity, HybridSystem, Integrator, Segment, Signal, Tolerance, persist};

use super::fit::{Curve, Element};
use super::options::refuse;
use crate::driver::Driver;
use crate::solution::Solution;

/// Which outputs are to be sent at once.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Selection {
    /// All, as the first values of a model that has started.
    StartValues,
    All,
    /// Those of which a new plan has made the last message untrue.
    Changed,
    /// Those whose last message was good only until now.
    Expired,
}

struct OutputPort {
    port: Output<Signal>,
    element: Element,
    discrete: bool,
    /// What the readers have, or will have once the queue has gone out.
    segment: Segment,
    /// When that must be looked at again, even if the plan stands.
    expiry: f64,
    /// The value that the readers hold, if they are sent values.
    last_sent: f64,
    /// The value just before the event at hand.
    before_event: f64,
}

persist!(OutputPort {
    same: element;
    keep: segment, expiry, last_sent, before_event;
    skip: port, discrete;
});

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Start values, before the inputs are known.
    Provisional,
    /// Values at the ends of steps.
    Held,
    Polynomial,
}

persist!(
    enum Form {
        Provisional,
        Held,
        Polynomial,
    }
);

pub(crate) struct OutputPorts {
    /// Those that are states come first, in the order of the states.
    outputs: Vec<OutputPort>,
    /// How many are states.
    states: usize,
    /// The ports to send on at the time `due`.
    queue: Vec<u32>,
    due: f64,
    /// When the queue last went out.
    sent_at: f64,
    /// The first expiry of any port.
    expiry: f64,
    form: Form,
    /// The output period, in steps.
    period: u64,
    tolerance: Tolerance,
}

persist!(OutputPorts {
    same: states, form, period, tolerance;
    keep: queue, due, sent_at, expiry;
    each: outputs;
});

impl OutputPorts {
    pub(super) fn open(
        cx: &Context<'_>,
        system: &dyn HybridSystem,
        period: u64,
        tolerance: Tolerance,
    ) -> Outcome<Self> {
        if period == 0 {
            return refuse("the output period must be at least 1".to_owned());
        }
        let ports = cx.connected_outputs().into_iter().map(Output::<Signal>::new);
        let ports: Vec<_> = ports.filter(|port| cx.is_connected(port)).collect();
        let variables = if ports.is_empty() { Vec::new() } else { system.variables() };
        let mut outputs = Vec::with_capacity(ports.len());
        for port in ports {
            let element = Element::named(system, &variables, port.name())?;
            let segment = Segment::constant(0.0, f64::NAN);
            outputs.push(OutputPort {
                port,
                element,
                discrete: system.is_discrete(element.index),
                segment,
                expiry: f64::INFINITY,
                last_sent: f64::NAN,
                before_event: 0.0,
            });
        }
        outputs.sort_by_key(|output| output.element.state.unwrap_or(usize::MAX));
        Ok(Self {
            states: outputs.partition_point(|output| output.element.state.is_some()),
            queue: Vec::with_capacity(outputs.len()),
            outputs,
            due: f64::INFINITY,
            sent_at: f64::NAN,
            expiry: f64::INFINITY,
            form: Form::Provisional,
            period,
            tolerance,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.outputs.len()
    }

    pub(super) fn adapt_to_method(&mut self, time_sliced: bool) {
        self.form = if time_sliced || self.period > 1 { Form::Held } else { Form::Polynomial };
    }

    /// When the outputs next need a transition, to send or to look again.
    #[inline]
    pub(super) fn due(&self) -> f64 {
        lesser(self.due, self.expiry)
    }

    pub(crate) fn key(&self, index: usize) -> Option<PortKey> {
        self.outputs.get(index).map(|output| output.port.key())
    }

    /// Whether all outputs are to be sent at `t`.
    pub(crate) fn are_all_due_at(&self, t: f64) -> bool {
        self.queue.len() == self.outputs.len() && (self.queue.is_empty() || self.due == t)
    }

    /// Picks the outputs, which are all states, from the state `x`.
    #[inline(always)]
    pub(crate) fn pick(&self, x: &[f64], values: &mut [f64]) {
        for (value, output) in values.iter_mut().zip(&self.outputs) {
            *value = x[output.element.state.unwrap_or_default()];
        }
    }

    /// The name of an output that is about to be sent.
    pub(super) fn first_queued(&self) -> &str {
        self.queue.first().map_or("", |&index| self.outputs[index as usize].port.name())
    }

    #[inline]
    pub(super) fn send(
        &self,
        discontinuities: Option<&Arc<Vec<Discontinuity>>>,
        out: &mut Outputs<'_>,
    ) {
        if self.due > out.now() {
            return;
        }
        if discontinuities.is_some() || self.form == Form::Provisional {
            return self.send_marked(discontinuities, out);
        }
        for &index in &self.queue {
            let OutputPort { port, segment, .. } = &self.outputs[index as usize];
            match self.form {
                Form::Held => out.send_with(port, || Signal::held(segment.coefficients[0])),
                _ => out.send_with(port, || Signal::along(*segment)),
            }
        }
    }

    /// Sends start values, or values that carry discontinuities.
    #[inline(never)]
    fn send_marked(
        &self,
        discontinuities: Option<&Arc<Vec<Discontinuity>>>,
        out: &mut Outputs<'_>,
    ) {
        for &index in &self.queue {
            let OutputPort { port, segment, .. } = &self.outputs[index as usize];
            let signal = match self.form {
                Form::Provisional => Signal::held(segment.coefficients[0]).provisional(),
                Form::Held => Signal::held(segment.coefficients[0]),
                Form::Polynomial => Signal::along(*segment),
            };
            out.send(
                port,
                match discontinuities {
                    Some(discontinuities) => signal.passing_on(Arc::clone(discontinuities)),
                    None => signal,
                },
            );
        }
    }

    #[inline]
    pub(super) fn note_sent(&mut self, t: f64) {
        if self.due <= t {
            (self.sent_at, self.due) = (t, f64::INFINITY);
            while let Some(index) = self.queue.pop() {
                let output = &mut self.outputs[index as usize];
                output.last_sent = output.segment.coefficients[0];
            }
        }
    }

    /// Whether every output is a state that is sent whenever it moves.
    pub(super) fn are_states_at_every_step(&self) -> bool {
        self.states == self.outputs.len() && self.period == 1
    }

    /// [`note_sent`](Self::note_sent) for outputs that are all states, which are never corrected.
    #[inline]
    pub(super) fn note_states_sent(&mut self, t: f64) {
        if self.due <= t {
            self.due = f64::INFINITY;
        }
    }

    /// Queues the states after a step: all at the end of a stepper's, or those that have moved at `t`.
    #[inline]
    pub(super) fn queue_states(&mut self, driver: &Driver, t: f64) {
        if let Some(integrator) = driver.integrator() {
            return self.queue_moved(integrator, t);
        }
        let Some((end, x)) = driver.end_state() else { return };
        for output in &mut self.outputs {
            output.segment.coefficients[0] = x[output.element.state.unwrap_or_default()];
        }
        if self.queue.len() < self.outputs.len() {
            self.queue.clear();
            self.queue.extend(0..self.outputs.len() as u32);
        }
        self.due = end;
    }

    /// Queues, and nothing else, the states that have just moved.
    #[inline]
    fn queue_moved(&mut self, integrator: &dyn Integrator, t: f64) {
        self.queue.clear();
        let states = &mut self.outputs[..self.states];
        for state in integrator.moved().iter().map(|&state| state as usize) {
            if let Ok(index) =
                states.binary_search_by_key(&Some(state), |output| output.element.state)
            {
                states[index].segment = integrator.segment(state);
                self.queue.push(index as u32);
                self.due = t;
            }
        }
    }

    /// Queues the values at `t` that can be worked out before the inputs are known.
    pub(super) fn queue_provisional_values(&mut self, solution: &Solution, t: f64) {
        self.queue_values(solution, t, 0, |_, value| value.is_finite());
    }

    pub(super) fn note_values(&mut self, solution: &Solution, t: f64) {
        for output in &mut self.outputs {
            output.before_event = output.element.value(solution, t);
        }
    }

    /// Whether a value differs from the one that was [noted](Self::note_values).
    pub(super) fn have_jumped(&self, solution: &Solution, t: f64) -> bool {
        self.outputs.iter().any(|output| output.element.value(solution, t) != output.before_event)
    }

    /// Fills the queue, now that there is a plan from `t`.
    #[inline]
    pub(super) fn queue(&mut self, solution: &Solution, t: f64, selection: Selection) {
        if self.form == Form::Held {
            self.queue_held(solution, t, selection);
        } else if selection != Selection::Expired || t >= self.expiry {
            self.queue_polynomials(solution, t, selection);
        }
    }

    /// Queues the values to send at once, or if there are none, those at the end of the step.
    #[inline]
    fn queue_held(&mut self, solution: &Solution, t: f64, selection: Selection) {
        self.queue.clear();
        self.due = f64::INFINITY;
        match selection {
            // Readers that got these very values provisionally have no need of them again.
            Selection::StartValues => {
                self.queue_values(solution, t, 0, |old, new| new.is_finite() && new != old)
            }
            Selection::All => self.queue_values(solution, t, 0, |_, _| true),
            // What was sent at this instant was computed from the inputs of the step before.
            Selection::Changed if self.sent_at == t && self.states < self.outputs.len() => {
                let differs =
                    |old: f64, new: f64| (new - old).abs() > 8.0 * f64::EPSILON * new.abs();
                self.queue_values(solution, t, self.states, differs);
            }
            _ => {}
        }
        let end = solution.step_end();
        let ends_period =
            self.period == 1 || (solution.driver.steps() + 1).is_multiple_of(self.period);
        if self.queue.is_empty() && t < end && end.is_finite() && ends_period {
            self.queue_values(solution, end, 0, |_, _| true);
        }
    }

    /// Queues the value at `t` of each port from the `first` on, if it is `wanted` after the last.
    #[inline]
    fn queue_values(
        &mut self,
        solution: &Solution,
        t: f64,
        first: usize,
        wanted: impl Fn(f64, f64) -> bool,
    ) {
        for (index, output) in self.outputs.iter_mut().enumerate().skip(first) {
            let value = output.element.value(solution, t);
            if wanted(output.last_sent, value) {
                output.segment.coefficients[0] = value;
                self.queue.push(index as u32);
                self.due = t;
            }
        }
    }

    fn queue_polynomials(&mut self, solution: &Solution, t: f64, selection: Selection) {
        self.queue.clear();
        let mut first = 0;
        if let Some(integrator) = solution.driver.integrator() {
            if matches!(selection, Selection::StartValues | Selection::All) {
                for (output, index) in self.outputs[..self.states].iter_mut().zip(0..) {
                    output.segment = integrator.segment(output.element.state.unwrap_or_default());
                    self.queue.push(index);
                }
            } else if selection == Selection::Changed {
                self.queue_moved(integrator, t);
            }
            first = self.states;
        }
        self.expiry = f64::INFINITY;
        for (index, output) in self.outputs.iter_mut().enumerate().skip(first) {
            if output.refit(solution, self.tolerance, t, selection) {
                self.queue.push(index as u32);
            }
            self.expiry = lesser(self.expiry, output.expiry);
        }
        self.due = if self.queue.is_empty() { f64::INFINITY } else { t };
    }
}

impl OutputPort {
    /// Fits a new segment if the last one does not follow the plan from `t` on, and returns whether
    /// it is to be sent.
    fn refit(
        &mut self,
        solution: &Solution,
        tolerance: Tolerance,
        t: f64,
        selection: Selection,
    ) -> bool {
        let curve = Curve { solution, element: self.element, tolerance };
        let (end, stop) = (solution.step_end(), solution.stop);
        let last = if stop.is_finite() { stop } else { t + t.max(1.0) };
        let horizon = if self.discrete { t } else { lesser(end, last).max(t) };
        let until = if self.expiry > t { lesser(self.expiry, horizon) } else { horizon };
        let keeps = matches!(selection, Selection::Changed | Selection::Expired)
            && curve.follows(&self.segment, t, until);
        let (segment, valid_until) =
            if keeps { (self.segment, until) } else { curve.fit(t, horizon) };
        self.segment = segment;
        self.expiry =
            if t < valid_until && valid_until < end { valid_until } else { f64::INFINITY };
        // A start value that is not finite may yet be corrected by the inputs.
        !keeps && (selection != Selection::StartValues || segment.coefficients[0].is_finite())
    }
}
