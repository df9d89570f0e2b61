//! The simulator of an atomic model: it calls the model's functions, and keeps the time of its
//! last transition.

use std::mem::{replace, take};
use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use super::bags::{Bag, Bags};
use super::schedule::Schedule;
use super::state::Failure;
use crate::model::atomic::{History, RunState, Simulate, SoleImminent};
use crate::model::stretch::Stretch;
use crate::{Atomic, Context, Fault, FaultKind, Inputs, Next, Outcome, Outputs, Work};

pub(crate) struct Simulator {
    pub(crate) model: Box<dyn Atomic>,
    pub(crate) history: History,
}

/// Stands for a coupled or a removed model, so that every node has a simulator.
struct Passive;

impl Atomic for Passive {
    fn next(&self) -> Next {
        Next::Never
    }
}

impl Simulator {
    fn passive() -> Self {
        Self { model: Box::new(Passive), history: History::default() }
    }

    fn work(&self) -> Work {
        self.model.work().unwrap_or(Work::new(0, self.history.transitions))
    }
}

/// The simulator of each node.
#[derive(Default)]
pub(crate) struct Simulators {
    by_node: Vec<Simulator>,
    unstarted: SmallVec<[u32; 4]>,
    /// Set if a model failed to start, so that not all can be asked for their variables.
    pub(crate) start_has_failed: bool,
    work_of_removed: Work,
}

impl Simulators {
    pub(crate) fn get(&self, node: u32) -> Option<&Simulator> {
        self.by_node.get(node as usize)
    }

    pub(crate) fn get_mut(&mut self, node: u32) -> Option<&mut Simulator> {
        self.by_node.get_mut(node as usize)
    }

    /// Gives a simulator to each model that has been added.
    pub(crate) fn add(&mut self, run: &mut RunState) {
        self.by_node.resize_with(run.tree.len(), Simulator::passive);
        for (node, model) in take(&mut run.added) {
            self[node] = Simulator { model, history: History { last: run.now, transitions: 0 } };
            self.unstarted.push(node);
        }
    }

    /// Starts the models that have been added, and those that they add in turn.
    pub(super) fn start_added(
        &mut self,
        run: &mut RunState,
        schedule: &mut Schedule,
    ) -> Result<(), Failure> {
        loop {
            self.add(run);
            schedule.queue.grow(run.tree.len());
            if self.unstarted.is_empty() {
                return Ok(());
            }
            for node in take(&mut self.unstarted) {
                let (model, now) = (&mut self[node].model, run.now);
                let started = model.start(&mut Context { run, node, now, elapsed: 0.0 });
                let (next, outcome) = next_time(started, &**model, run);
                self.start_has_failed = outcome.is_err();
                outcome.map_err(|fault| run.failure(node, fault))?;
                schedule.set(node, next, now);
            }
        }
    }

    /// Finishes and drops the models that have been removed, with all that is inside them.
    pub(super) fn finish_removed(
        &mut self,
        run: &mut RunState,
        schedule: &mut Schedule,
    ) -> Result<(), Failure> {
        if run.removed.is_empty() {
            return Ok(());
        }
        let roots = take(&mut run.removed).into_iter();
        let mut nodes: Vec<u32> = roots.flat_map(|root| run.tree.subtree(root)).collect();
        self.finish(run, &nodes)?;
        for &node in &nodes {
            let simulator = replace(&mut self[node], Simulator::passive());
            self.work_of_removed = self.work_of_removed + simulator.work();
            schedule.cancel(node);
            run.router.remove_node(node);
            run.tree.release(node);
        }
        nodes.sort_unstable();
        schedule.immediate.retain(|node| nodes.binary_search(node).is_err());
        Ok(())
    }

    pub(crate) fn finish(&mut self, run: &mut RunState, nodes: &[u32]) -> Result<(), Failure> {
        run.is_finishing = true;
        for &node in nodes {
            let Simulator { model, history } = &mut self[node];
            let (now, elapsed) = (run.now, run.now - history.last);
            let finished = model.finish(&mut Context { run, node, now, elapsed });
            finished.map_err(|fault| run.failure(node, fault))?;
        }
        run.is_finishing = false;
        Ok(())
    }

    pub(crate) fn work(&self) -> Work {
        self.by_node.iter().fold(self.work_of_removed, |sum, simulator| sum + simulator.work())
    }
}

impl Index<u32> for Simulators {
    type Output = Simulator;

    #[inline]
    fn index(&self, node: u32) -> &Simulator {
        &self.by_node[node as usize]
    }
}

impl IndexMut<u32> for Simulators {
    #[inline]
    fn index_mut(&mut self, node: u32) -> &mut Simulator {
        &mut self.by_node[node as usize]
    }
}

impl<M: Atomic> Simulate for M {
    fn kernel_output(&self, run: &mut RunState, bags: &mut Bags, node: u32) {
        self.output(&mut Outputs { bags, router: &mut run.router, node, now: run.now });
    }

    fn kernel_imminent(
        &mut self,
        run: &mut RunState,
        bags: &Bags,
        bag: Bag,
        elapsed: f64,
    ) -> (f64, Outcome) {
        let inputs = &Inputs::new(bags, bag);
        let cx = &mut Context { now: run.now, run, node: bag.node, elapsed };
        let made = if inputs.is_empty() { self.internal(cx) } else { self.confluent(cx, inputs) };
        next_time(made, self, run)
    }

    fn kernel_external(
        &mut self,
        run: &mut RunState,
        bags: &Bags,
        bag: Bag,
        elapsed: f64,
    ) -> (f64, Outcome) {
        let cx = &mut Context { now: run.now, run, node: bag.node, elapsed };
        let made = self.external(cx, &Inputs::new(bags, bag));
        next_time(made, self, run)
    }

    fn kernel_while_sole_imminent(&mut self, sole: SoleImminent<'_>) -> Outcome<Option<f64>> {
        let SoleImminent { run, bags, history, node, limit, stops_at_events } = sole;
        let mut now = run.now;
        loop {
            if stops_at_events && self.is_event(true, &Inputs::default()) {
                return Ok(None);
            }
            let elapsed = history.note_transition(now);
            let mut stretch = Stretch { now, limit, further: 0 };
            let made = self.internal_within(&mut Context { run, node, now, elapsed }, &mut stretch);
            if stretch.further > 0 {
                now = stretch.now;
                (history.last, history.transitions) = (now, history.transitions + stretch.further);
                run.set_now(now);
            }
            made?;
            let next = self.next();
            let time = next.time(now);
            // Cycles at one instant are left to the coordinator, which checks their legitimacy.
            let goes_on = now < time && time < limit;
            if !goes_on || run.has_requests.get() || run.control.has_request() {
                return if next.is_valid(now) { Ok(Some(time)) } else { Err(invalid(next, run)) };
            }
            now = time;
            run.set_now(now);
            self.output(&mut Outputs { bags, router: &mut run.router, node, now });
            if !bags.store.is_empty() {
                return Ok(None);
            }
        }
    }
}

/// The time of a model's next internal transition, after one that it has `made`, or its fault.
///
/// A pair is returned in registers, and an `Outcome<f64>` through memory.
#[inline(always)]
fn next_time(made: Outcome, model: &(impl Atomic + ?Sized), run: &RunState) -> (f64, Outcome) {
    if made.is_err() {
        return (0.0, made);
    }
    match model.next() {
        next if next.is_valid(run.now) => (next.time(run.now), Ok(())),
        next => (0.0, Err(invalid(next, run))),
    }
}

#[cold]
pub(super) fn invalid(next: Next, run: &RunState) -> Fault {
    let time = run.origin + next.time(0.0);
    let message = match next {
        Next::After(delay) => format!("the time advance is {delay:?}, but must be 0 or more"),
        _ if time.is_nan() => "the time of the next transition is NaN".into(),
        _ => format!("the next transition is set for {time:?}, which is past"),
    };
    Fault::new(FaultKind::InvalidTime, message)
}
