//! The outputs: what the readers have been told of each, and what they are told next.

use std::sync::Arc;

use saltus_core::{Context, Outcome, Output, Outputs, Variable};
use saltus_diagnostics::hint;
use saltus_numerics::lesser;
use saltus_ode::internal::Discontinuity;
use saltus_ode::{HybridSystem, Integrator, Segment, Signal, Tolerance, Trajectory};

use super::fit::Curve;
use super::refuse;
use crate::engine::Engine;

/// Which outputs are to be sent at once.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// All, as the first values of a model that has started.
    Start,
    All,
    /// Those of which a new plan has made the last message untrue.
    Stale,
    /// Those whose last message was good only until now.
    Expired,
}

struct Outlet {
    port: Output<Signal>,
    element: usize,
    state: Option<usize>,
    discrete: bool,
    /// What the readers have, or will have once the queue has gone out.
    segment: Segment,
    /// When that must be looked at again, even if the plan stands.
    expiry: f64,
    /// The value that the readers hold, if they are sent values.
    told: f64,
    /// The value just before the event at hand.
    before: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Provisional,
    /// Values at the ends of steps.
    Held,
    Polynomial,
}

pub(super) struct Outlets {
    /// Those that are states come first, in the order of the states.
    outlets: Vec<Outlet>,
    states: usize,
    /// The outlets to send at the time `due`.
    queue: Vec<u32>,
    due: f64,
    /// When the queue last went out.
    sent: f64,
    expiry: f64,
    style: Style,
    period: u64,
    tolerance: Tolerance,
    stop: f64,
}

impl Outlets {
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
        let mut outlets = Vec::with_capacity(ports.len());
        for port in ports {
            let name = port.name();
            let element = match Variable::find(&variables, name) {
                Some(elements) if elements.len() == 1 => elements.start,
                Some(_) => {
                    return refuse(format!(
                        "`{name}` is an array: connect its elements, such as `{name}[1]`"
                    ));
                }
                None => {
                    let hint = hint(name, variables.iter().map(|v| v.name.as_str()));
                    return refuse(format!("there is no variable `{name}` to send{hint}"));
                }
            };
            let (state, discrete) = (system.state_of(element), system.is_discrete(element));
            let segment = Segment::constant(0.0, f64::NAN);
            outlets.push(Outlet {
                port,
                element,
                state,
                discrete,
                segment,
                expiry: f64::INFINITY,
                told: f64::NAN,
                before: 0.0,
            });
        }
        outlets.sort_by_key(|outlet| outlet.state.unwrap_or(usize::MAX));
        Ok(Self {
            states: outlets.partition_point(|outlet| outlet.state.is_some()),
            queue: Vec::with_capacity(outlets.len()),
            outlets,
            due: f64::INFINITY,
            sent: f64::NAN,
            expiry: f64::INFINITY,
            style: Style::Provisional,
            period,
            tolerance,
            stop: cx.stop(),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.outlets.len()
    }

    pub(super) fn launch(&mut self, time_sliced: bool) {
        self.style = if time_sliced || self.period > 1 { Style::Held } else { Style::Polynomial };
    }

    /// When the outputs next need a transition, to send or to look again.
    #[inline]
    pub(super) fn due(&self) -> f64 {
        lesser(self.due, self.expiry)
    }

    /// The name of an output that is about to be sent.
    pub(super) fn first_due(&self) -> &str {
        self.queue.first().map_or("", |&index| self.outlets[index as usize].port.name())
    }

    #[inline]
    pub(super) fn send(&self, news: Option<&Arc<Vec<Discontinuity>>>, out: &mut Outputs<'_>) {
        if self.due > out.now() {
            return;
        }
        if news.is_some() || self.style == Style::Provisional {
            return self.send_marked(news, out);
        }
        for &index in &self.queue {
            let Outlet { port, segment, .. } = &self.outlets[index as usize];
            match self.style {
                Style::Held => out.send_with(port, || Signal::held(segment.coefficients[0])),
                _ => out.send_with(port, || Signal::along(*segment)),
            }
        }
    }

    /// Sends start values, or values that carry `news`.
    #[inline(never)]
    fn send_marked(&self, news: Option<&Arc<Vec<Discontinuity>>>, out: &mut Outputs<'_>) {
        for &index in &self.queue {
            let Outlet { port, segment, .. } = &self.outlets[index as usize];
            let signal = match self.style {
                Style::Provisional => Signal::held(segment.coefficients[0]).provisional(),
                Style::Held => Signal::held(segment.coefficients[0]),
                Style::Polynomial => Signal::along(*segment),
            };
            out.send(
                port,
                match news {
                    Some(news) => signal.passing_on(Arc::clone(news)),
                    None => signal,
                },
            );
        }
    }

    #[inline]
    pub(super) fn note_sent(&mut self, t: f64) {
        if self.due <= t {
            (self.sent, self.due) = (t, f64::INFINITY);
            while let Some(index) = self.queue.pop() {
                let outlet = &mut self.outlets[index as usize];
                outlet.told = outlet.segment.coefficients[0];
            }
        }
    }

    /// Whether every output is a state that is sent whenever it moves.
    pub(super) fn are_simple(&self) -> bool {
        self.states == self.outlets.len() && self.period == 1
    }

    /// [`note_sent`](Self::note_sent) for outputs that are all states, which are never corrected.
    #[inline]
    pub(super) fn note_sent_states(&mut self, t: f64) {
        if self.due <= t {
            self.due = f64::INFINITY;
        }
    }

    /// Queues every state's value at the end of the planned step.
    #[inline]
    pub(super) fn queue_step_end(&mut self, engine: &Engine) {
        let Some((end, x)) = engine.step_end() else { return };
        for outlet in &mut self.outlets {
            outlet.segment.coefficients[0] = x[outlet.state.unwrap_or_default()];
        }
        if self.queue.len() < self.outlets.len() {
            self.queue.clear();
            self.queue.extend(0..self.outlets.len() as u32);
        }
        self.due = end;
    }

    /// Queues, and nothing else, the states that have just moved.
    #[inline]
    pub(super) fn queue_moved(&mut self, integrator: &dyn Integrator, t: f64) {
        self.queue.clear();
        let states = &mut self.outlets[..self.states];
        for state in integrator.moved().iter().map(|&state| state as usize) {
            if let Ok(index) = states.binary_search_by_key(&Some(state), |outlet| outlet.state) {
                states[index].segment = integrator.segment(state);
                self.queue.push(index as u32);
                self.due = t;
            }
        }
    }

    /// Queues the values at `t` that can be worked out before the inputs are known.
    pub(super) fn offer(&mut self, system: &dyn HybridSystem, path: &dyn Trajectory, t: f64) {
        self.queue_values(system, path, t, 0, |_, value| value.is_finite());
    }

    pub(super) fn remember(&mut self, system: &dyn HybridSystem, path: &dyn Trajectory, t: f64) {
        self.outlets.iter_mut().for_each(|outlet| outlet.before = outlet.value(system, path, t));
    }

    pub(super) fn have_jumped(
        &self,
        system: &dyn HybridSystem,
        path: &dyn Trajectory,
        t: f64,
    ) -> bool {
        self.outlets.iter().any(|outlet| outlet.value(system, path, t) != outlet.before)
    }

    /// Fills the queue, now that the engine has a plan at `t` for the time `planned`.
    #[inline]
    pub(super) fn prepare(
        &mut self,
        system: &dyn HybridSystem,
        engine: &Engine,
        times: (f64, f64),
        scope: Scope,
    ) {
        if self.style == Style::Held {
            self.prepare_values(system, engine, times, scope);
        } else if scope != Scope::Expired || times.0 >= self.expiry {
            self.prepare_polynomials(system, engine, times, scope);
        }
    }

    #[inline]
    fn prepare_values(
        &mut self,
        system: &dyn HybridSystem,
        engine: &Engine,
        (t, planned): (f64, f64),
        scope: Scope,
    ) {
        let path = engine.path();
        self.queue.clear();
        self.due = f64::INFINITY;
        match scope {
            // Readers that got these very values provisionally have no need of them again.
            Scope::Start => {
                self.queue_values(system, path, t, 0, |old, new| new.is_finite() && new != old)
            }
            Scope::All => self.queue_values(system, path, t, 0, |_, _| true),
            // What was sent at this instant was computed from the inputs of the step before.
            Scope::Stale if self.sent == t && self.states < self.outlets.len() => {
                let differs =
                    |old: f64, new: f64| (new - old).abs() > 8.0 * f64::EPSILON * new.abs();
                self.queue_values(system, path, t, self.states, differs);
            }
            _ => {}
        }
        let end = engine.planned_step().map_or(planned, |(_, end)| end);
        let is_turn = self.period == 1 || (engine.steps() + 1).is_multiple_of(self.period);
        if self.queue.is_empty() && t < end && end.is_finite() && is_turn {
            self.queue_values(system, path, end, 0, |_, _| true);
        }
    }

    /// Queues the value at `t` of each outlet from the `first` on, if it is `wanted` after the last.
    #[inline]
    fn queue_values(
        &mut self,
        system: &dyn HybridSystem,
        path: &dyn Trajectory,
        t: f64,
        first: usize,
        wanted: impl Fn(f64, f64) -> bool,
    ) {
        for (index, outlet) in self.outlets.iter_mut().enumerate().skip(first) {
            let value = outlet.value(system, path, t);
            if wanted(outlet.told, value) {
                outlet.segment.coefficients[0] = value;
                self.queue.push(index as u32);
                self.due = t;
            }
        }
    }

    fn prepare_polynomials(
        &mut self,
        system: &dyn HybridSystem,
        engine: &Engine,
        (t, planned): (f64, f64),
        scope: Scope,
    ) {
        let all = matches!(scope, Scope::Start | Scope::All);
        self.queue.clear();
        let mut first = 0;
        if let Some(integrator) = engine.integrator() {
            if all {
                for (outlet, index) in self.outlets[..self.states].iter_mut().zip(0..) {
                    outlet.segment = integrator.segment(outlet.state.unwrap_or_default());
                    self.queue.push(index);
                }
            } else if scope == Scope::Stale {
                self.queue_moved(integrator, t);
            }
            first = self.states;
        }
        self.expiry = f64::INFINITY;
        let end = engine.planned_step().map_or(planned, |(_, end)| end);
        for (index, outlet) in self.outlets.iter_mut().enumerate().skip(first) {
            if outlet.review(system, engine.path(), self.tolerance, [t, end, self.stop], scope) {
                self.queue.push(index as u32);
            }
            self.expiry = lesser(self.expiry, outlet.expiry);
        }
        self.due = if self.queue.is_empty() { f64::INFINITY } else { t };
    }
}

impl Outlet {
    #[inline]
    fn value(&self, system: &dyn HybridSystem, path: &dyn Trajectory, t: f64) -> f64 {
        super::fit::value(system, path, (self.element, self.state), t)
    }

    /// Fits a new segment if the last one does not follow the plan from `t` to `end`, and returns
    /// whether it is to be sent.
    fn review(
        &mut self,
        system: &dyn HybridSystem,
        path: &dyn Trajectory,
        tolerance: Tolerance,
        [t, end, stop]: [f64; 3],
        scope: Scope,
    ) -> bool {
        let curve = Curve { system, path, variable: (self.element, self.state), tolerance };
        let horizon = if stop.is_finite() { stop } else { t + t.max(1.0) };
        let reach = if self.discrete { t } else { lesser(end, horizon).max(t) };
        let until = if self.expiry > t { lesser(self.expiry, reach) } else { reach };
        let keeps = matches!(scope, Scope::Stale | Scope::Expired)
            && curve.follows(&self.segment, t, until);
        let (segment, good_until) = if keeps { (self.segment, until) } else { curve.fit(t, reach) };
        self.segment = segment;
        self.expiry = if t < good_until && good_until < end { good_until } else { f64::INFINITY };
        // A start value that is not finite may yet be put right by the inputs.
        !keeps && (scope != Scope::Start || segment.coefficients[0].is_finite())
    }
}
