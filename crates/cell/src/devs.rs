//! Cell-DEVS, after Wainer and Giambiasi.

use std::collections::VecDeque;
use std::fmt;

use saltus_core::{
    Atomic, Context, Fault, FaultKind, Grid, Input, Inputs, Next, Outcome, Output, Outputs,
    Variable,
};
use saltus_numerics::EventQueue;
use saltus_ode::Adjacency;

use crate::cell::Outside;
use crate::{Cell, Place, Space};

/// A cell's new state, as it is sent to a [`CellDevs`] or by one.
#[derive(Clone, Debug, PartialEq)]
pub struct Change<S> {
    /// Which cell.
    pub place: Place,
    /// What it becomes.
    pub state: S,
}

/// A grid of cells that follow a rule, as one atomic model.
///
/// A cell applies the rule at the start, and whenever it or a neighbour has changed. If the rule
/// gives a new state, the cell takes it after a delay. Cells that are due together change together,
/// and quiet cells cost nothing.
pub struct CellDevs<S> {
    space: Space,
    start: Box<dyn FnMut(Place) -> S + Send>,
    rule: Box<Rule<S>>,
    outside: Outside<S>,
    delay: Delay<S>,
    inertial: bool,
    views: Vec<(String, Box<View<S>>)>,

    states: Vec<S>,
    /// For each cell, the states that it is yet to take, and when.
    pending: Vec<VecDeque<(f64, S)>>,
    /// For each cell, those that have it in their neighbourhood.
    dependants: Adjacency,
    schedule: EventQueue,
    /// The cells that change next, which are out of the schedule, and when they do.
    due: Vec<u32>,
    next: f64,
    /// The cells that must apply the rule, with repeats.
    active: Vec<u32>,
    is_connected: bool,
}

impl<S> fmt::Debug for CellDevs<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellDevs")
            .field("space", &self.space)
            .field("inertial", &self.inertial)
            .finish_non_exhaustive()
    }
}

type Rule<S> = dyn FnMut(&Cell<'_, S>) -> S + Send;
type View<S> = dyn Fn(&S) -> f64 + Send;
type DelayRule<S> = dyn FnMut(&Cell<'_, S>, &S) -> f64 + Send;

enum Delay<S> {
    Fixed(f64),
    Computed(Box<DelayRule<S>>),
}

impl<S: Clone + PartialEq + Send + 'static> CellDevs<S> {
    /// Sets a cell's state at once, and cancels the changes that it had pending.
    pub const SET: Input<Change<S>> = Input::new("set");
    /// Tells of each change that the rule makes, when it takes effect.
    pub const CHANGED: Output<Change<S>> = Output::new("changed");

    /// Cells that are in their `start` states, and follow `rule` with a delay of 1.
    pub fn new(
        space: Space,
        start: impl FnMut(Place) -> S + Send + 'static,
        rule: impl FnMut(&Cell<'_, S>) -> S + Send + 'static,
    ) -> Self {
        Self {
            space,
            start: Box::new(start),
            rule: Box::new(rule),
            outside: None,
            delay: Delay::Fixed(1.0),
            inertial: false,
            views: Vec::new(),
            states: Vec::new(),
            pending: Vec::new(),
            dependants: Adjacency::default(),
            schedule: EventQueue::new(0),
            due: Vec::new(),
            next: f64::INFINITY,
            active: Vec::new(),
            is_connected: false,
        }
    }

    /// Sets the time from when the rule gives a new state to when the cell takes it.
    pub fn delay(self, delay: f64) -> Self {
        Self { delay: Delay::Fixed(delay), ..self }
    }

    /// Makes the delay depend on the cell and on its new state. A change that overtakes earlier
    /// ones cancels them.
    pub fn delay_with(self, delay: impl FnMut(&Cell<'_, S>, &S) -> f64 + Send + 'static) -> Self {
        Self { delay: Delay::Computed(Box::new(delay)), ..self }
    }

    /// Makes the delay inertial: a change is cancelled unless the rule gives the same state until
    /// it takes effect. By default it is a transport delay, which lets every change through.
    pub fn inertial(self) -> Self {
        Self { inertial: true, ..self }
    }

    /// Gives the states of the cells beyond an [open](crate::Border::Open) border.
    pub fn outside(self, state: impl Fn(Place) -> S + Send + 'static) -> Self {
        Self { outside: Some(Box::new(state)), ..self }
    }

    /// Shows observers an array called `name`, with the `value` of each cell's state.
    pub fn variable(
        mut self,
        name: impl Into<String>,
        value: impl Fn(&S) -> f64 + Send + 'static,
    ) -> Self {
        self.views.push((name.into(), Box::new(value)));
        self
    }

    /// The state of a cell, once the run has started.
    pub fn state(&self, place: Place) -> Option<&S> {
        self.states.get(self.space.cell(place)?)
    }

    /// The states of all the cells, row by row, once the run has started.
    pub fn states(&self) -> &[S] {
        &self.states
    }

    fn change_due(&mut self) {
        for cell in self.due.drain(..).map(|cell| cell as usize) {
            if let Some((_, state)) = self.pending[cell].pop_front() {
                self.states[cell] = state;
            }
            self.schedule.set(cell, first_time(&self.pending[cell]));
            self.active.extend(self.dependants.row(cell));
        }
    }

    fn receive(&mut self, inputs: &Inputs<'_>) -> Outcome {
        for cell in self.due.drain(..) {
            self.schedule.set(cell as usize, self.next);
        }
        for Change { place, state } in inputs.get(&Self::SET) {
            let Some(cell) = self.space.cell(*place) else {
                let message = format!("there is no cell at {place} to set");
                return Err(Fault::model(message));
            };
            self.states[cell] = state.clone();
            self.pending[cell].clear();
            self.schedule.set(cell, f64::INFINITY);
            self.active.extend(self.dependants.row(cell));
        }
        Ok(())
    }

    /// Applies the rule to the cells that are active, and finds those that change next.
    fn plan(&mut self, cx: &Context<'_>) -> Outcome {
        let now = cx.now();
        let fixed = if let Delay::Fixed(delay) = self.delay { tick(now, delay) } else { now };
        self.active.sort_unstable();
        self.active.dedup();
        for index in self.active.drain(..).map(|cell| cell as usize) {
            let (states, pending) = (&self.states, &mut self.pending[index]);
            let cell = Cell {
                space: &self.space,
                place: self.space.place(index),
                time: cx.origin() + now,
                state: states[index].clone(),
                shown: &|other| states[other].clone(),
                outside: &self.outside,
            };
            let state = (self.rule)(&cell);
            if will_end_in(&state, pending, &cell.state) {
                continue;
            }
            let time = match &mut self.delay {
                Delay::Fixed(_) => fixed,
                Delay::Computed(delay) => now + checked(delay(&cell, &state), cell.place)?,
            };
            pending.retain(|&(earlier, _)| earlier < time && !self.inertial);
            if !will_end_in(&state, pending, &cell.state) {
                pending.push_back((time, state));
            }
            self.schedule.set(index, first_time(pending));
        }
        self.next = self.schedule.first().1;
        while let (cell, time) = self.schedule.first()
            && time == self.next
            && time < f64::INFINITY
        {
            self.due.push(cell as u32);
            self.schedule.set(cell, f64::INFINITY);
        }
        Ok(())
    }
}

/// Whether a cell will end up in `state` as things stand.
fn will_end_in<S: PartialEq>(state: &S, pending: &VecDeque<(f64, S)>, present: &S) -> bool {
    state == pending.back().map_or(present, |(_, last)| last)
}

fn first_time<S>(pending: &VecDeque<(f64, S)>) -> f64 {
    pending.front().map_or(f64::INFINITY, |&(time, _)| time)
}

/// The time one `delay` after `now`. From a multiple of the delay it is the next multiple, so that
/// the generations of an automaton do not drift.
fn tick(now: f64, delay: f64) -> f64 {
    if delay > 0.0 && delay.is_finite() {
        let grid = Grid::new(0.0, delay);
        let next = grid.first_after(now).max(1);
        if grid.at(next - 1) == now {
            return grid.at(next);
        }
    }
    now + delay
}

fn checked(delay: f64, place: Place) -> Outcome<f64> {
    if delay >= 0.0 {
        return Ok(delay);
    }
    let message = format!("the delay of the cell at {place} must be at least 0, not {delay:?}");
    Err(Fault::new(FaultKind::InvalidTime, message))
}

impl<S: Clone + PartialEq + Send + 'static> Atomic for CellDevs<S> {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.space.validate(1)?;
        if let Delay::Fixed(delay) = self.delay
            && !(0.0..).contains(&delay)
        {
            let message = format!("the delay must be at least 0, not {delay:?}");
            return Err(Fault::new(FaultKind::Setup, message));
        }
        let cells = self.space.cells();
        self.states = (0..cells).map(|cell| (self.start)(self.space.place(cell))).collect();
        self.pending = vec![VecDeque::new(); cells];
        self.dependants = self.space.dependants();
        self.schedule = EventQueue::new(cells);
        self.active.extend(0..cells as u32);
        self.is_connected = cx.is_connected(&Self::CHANGED);
        self.plan(cx)
    }

    fn next(&self) -> Next {
        if self.due.is_empty() { Next::Never } else { Next::At(self.next) }
    }

    fn output(&self, out: &mut Outputs<'_>) {
        for &cell in if self.is_connected { &self.due[..] } else { &[] } {
            if let Some((_, state)) = self.pending[cell as usize].front() {
                let place = self.space.place(cell as usize);
                out.send(&Self::CHANGED, Change { place, state: state.clone() });
            }
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.change_due();
        self.plan(cx)
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.receive(inputs)?;
        self.plan(cx)
    }

    /// The rule sees the changes that are due and those from outside together.
    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.change_due();
        self.external(cx, inputs)
    }

    fn variables(&self) -> Vec<Variable> {
        self.views.iter().map(|(name, _)| self.space.variable(name)).collect()
    }

    fn observe(&self, _now: f64, elements: &[usize], values: &mut [f64]) {
        let cells = self.space.cells();
        for (&element, value) in elements.iter().zip(values) {
            *value =
                self.states.get(element % cells).map_or(f64::NAN, &self.views[element / cells].1);
        }
    }
}
