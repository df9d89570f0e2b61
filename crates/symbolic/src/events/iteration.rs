//! Event iteration (Modelica specification, section 8.6 and appendix B).
//!
//! In each round the clauses that are due run in data-flow order, and a value that changes makes its
//! readers due. Then states are reset and `pre` values catch up, which may start another round.
//! Nothing is visited that the event does not reach.

use std::ops::Range;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_dae::flat::INITIAL;
use saltus_ir::{Call, Host};
use saltus_ode::{Resettable, Touched};

use super::functions::EventFunctions;
use super::plan::{Clause, Relation, Work};
use super::state::{Events, reach};
use crate::blocks::demand::{Evaluator, Query, SharedBlocks, Want};
use crate::blocks::enclosure::ROUNDING;
use crate::blocks::positions::Visited;
use crate::emit::service;
use crate::explain::{Explainer, changing};
use crate::plan::Plan;

/// The number of a clause that is later than all others.
pub(super) const BETWEEN_ROUNDS: u32 = u32::MAX;

/// What the [mixed system](super::mixed) that is being iterated has done in this round.
#[derive(Default)]
pub(super) struct Mixed {
    pub(super) system: Option<u32>,
    pub(super) visited: Visited,
    /// The clauses of its relations that have run.
    pub(super) relations: Vec<u32>,
    pub(super) is_searched: bool,
}

/// A system held at one time, while its discrete values and states change.
pub(crate) struct Iteration<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) blocks: &'a SharedBlocks,
    pub(crate) functions: &'a EventFunctions,
    pub(crate) evaluator: &'a mut Evaluator,
    pub(crate) events: &'a mut Events,
    pub(crate) path: &'a mut dyn Resettable,
    pub(crate) touched: &'a mut Touched,
    pub(crate) now: f64,
    pub(crate) stop: f64,
    /// Whether initialisation has yet to be left.
    pub(crate) is_starting: bool,
}

impl Host for Iteration<'_> {
    fn call(&mut self, function: u32, index: i64, value: f64, memory: &mut [f64]) -> f64 {
        match function {
            service::CHANGE => self.change(index as usize, value, memory),
            service::REINIT => self.events.resets.push((index as usize, value)),
            service::PENDING => return self.events.pending_reset(index as usize).unwrap_or(value),
            service::PREVIOUS => return self.previous(index, memory),
            ..=service::STATE => return self.query().call(function, index, value, memory),
            _ => return self.events.services.call(function, index, value),
        }
        0.0
    }
}

impl<'a> Iteration<'a> {
    #[inline]
    pub(super) fn query(&mut self) -> Query<'_> {
        Query {
            shared: self.blocks,
            evaluator: self.evaluator,
            path: self.path,
            time: self.now,
            want: Want::Values,
            is_unbounded: false,
        }
    }

    pub(crate) fn explainer<'e>(&'e mut self, memory: &'e mut [f64]) -> Explainer<'e> {
        Explainer::of_run(self.query(), memory)
    }

    /// The value of an algebraic variable with the discrete values as they were before this round.
    #[cold]
    fn previous(&mut self, address: i64, memory: &mut [f64]) -> f64 {
        let present: Vec<_> =
            self.events.changed.iter().map(|&it| (it as usize, memory[it as usize])).collect();
        let forget = |evaluator: &mut Evaluator| {
            evaluator.version += 1;
            evaluator.begin_epoch();
        };
        for &(at, _) in &present {
            memory[at] = memory[self.plan.layout.discretes + at];
        }
        forget(self.evaluator);
        let value = self.query().call(0, address, 0.0, memory);
        for (at, value) in present {
            memory[at] = value;
        }
        forget(self.evaluator);
        value
    }

    /// Schedules the time events and checks the assertions. Then it makes the start values the `pre`
    /// values, so that what is true at the start does not fire, and lets `initial()` fall.
    pub(crate) fn leave_start(&mut self, memory: &mut [f64]) -> Outcome {
        let (clauses, discretes) = (&self.plan.events.clauses, self.plan.layout.discretes);
        self.events.running = BETWEEN_ROUNDS;
        for clause in
            clauses.iter().filter(|it| !matches!(it.work, Work::Equation(_) | Work::When(_)))
        {
            (0..clause.domain.size())
                .try_for_each(|instance| self.perform(clause, instance, memory))?;
        }
        self.events.assertions.reverse();
        self.check_assertions(memory)?;
        self.is_starting = false;
        self.events.changed.clear();
        self.events.changed.extend(
            (0..discretes).filter(|&at| memory[at] != memory[discretes + at]).map(|at| at as u32),
        );
        self.end_round(memory);
        self.set_flag(INITIAL, false, memory);
        self.run(memory)
    }

    /// Makes due the guards that have crossed, the timers that have run out and what reads new inputs.
    /// It gives the places of the latter among the clauses that are due.
    #[inline]
    pub(crate) fn gather(&mut self, crossed: &[u32], memory: &mut [f64]) -> Range<usize> {
        let plan = &self.plan.events;
        let clause =
            |(family, instance): (usize, usize)| (plan.clauses[family].first + instance) as u32;
        for &guard in crossed {
            self.events.later.push(clause(plan.guards.find(guard as usize)));
        }
        if self.events.arrival_time.take().is_some() {
            self.events.running = BETWEEN_ROUNDS;
            for arrival in 0..self.events.arrivals.len() {
                let (address, value) = self.events.arrivals[arrival];
                self.change(address, value, memory);
            }
            self.events.arrivals.clear();
        }
        let (blur, Events { timers, later, .. }) = (self.blur(), &mut *self.events);
        let by_inputs = crossed.len()..later.len();
        timers.run_out((self.now, blur), later, |timer| clause(plan.timers.find(timer)));
        by_inputs
    }

    /// Gives some states new values, and follows that through.
    pub(crate) fn reset(&mut self, states: Vec<(usize, f64)>, memory: &mut [f64]) -> Outcome {
        self.events.resets = states;
        self.end_round(memory);
        self.run(memory)
    }

    /// Sets `initial()` or `terminal()`.
    pub(crate) fn set_flag(&mut self, variable: u32, value: bool, memory: &mut [f64]) {
        self.set(self.plan.layout.variables[variable as usize].first, value, memory);
    }

    /// Stores a truth value before the first round.
    pub(crate) fn set(&mut self, address: usize, value: bool, memory: &mut [f64]) {
        self.events.running = BETWEEN_ROUNDS;
        self.change(address, value.into(), memory);
    }

    /// Runs rounds until nothing changes.
    pub(crate) fn run(&mut self, memory: &mut [f64]) -> Outcome {
        let plan = &self.plan.events;
        // A loop that ends may count for a while. One that does not soon spends this.
        let mut runs_left = 1_000_000 + plan.longest_cascade();
        while !(self.events.later.is_empty()
            && self.events.changed.is_empty()
            && self.events.due.is_empty())
        {
            self.events.due.append(&mut self.events.later);
            let mut mixed: Option<Mixed> = None;
            while let Some(number) = self.events.due.pop() {
                runs_left = runs_left.checked_sub(1).ok_or_else(|| self.endless())?;
                let (family, instance) = plan.numbering.find(number as usize);
                self.events.running = number;
                let clause = &plan.clauses[family];
                if clause.mixed.is_some() {
                    self.perform_mixed(number, mixed.get_or_insert_default(), memory)?;
                } else if self.events.due.has_below(clause.end()) && self.can_batch(clause) {
                    self.perform_batch(clause, instance, memory)?;
                } else {
                    self.perform(clause, instance, memory)?;
                }
            }
            self.end_round(memory);
        }
        self.events.timers.commit();
        self.check_assertions(memory)
    }

    #[inline]
    fn check_assertions(&mut self, memory: &mut [f64]) -> Outcome {
        while let Some(action) = self.events.assertions.pop() {
            self.act(action as usize, None, memory)?;
        }
        Ok(())
    }

    pub(super) fn end_round(&mut self, memory: &mut [f64]) {
        let layout = &self.plan.layout;
        self.events.running = BETWEEN_ROUNDS;
        for reset in 0..self.events.resets.len() {
            let (state, value) = self.events.resets[reset];
            self.path.reset(state, value);
            if self.plan.events.reads_blocks {
                self.evaluator.invalidate(state);
            }
            self.notify(layout.states.start + state);
        }
        self.events.resets.clear();
        self.events.pending.0 = 0;
        self.events.pending.1.clear();
        self.events.changed_before.clear();
        std::mem::swap(&mut self.events.changed, &mut self.events.changed_before);
        for change in 0..self.events.changed_before.len() {
            let address = self.events.changed_before[change] as usize;
            if memory[layout.discretes + address] != memory[address] {
                memory[layout.discretes + address] = memory[address];
                self.evaluator.version += 1;
                self.notify(layout.discretes + address);
            }
        }
        while let Some(tick) = self.events.ticks.pop() {
            self.change(tick, 0.0, memory);
        }
    }

    /// Stores a discrete value.
    #[inline]
    pub(super) fn change(&mut self, address: usize, value: f64, memory: &mut [f64]) {
        if memory[address] != value {
            memory[address] = value;
            self.evaluator.version += 1;
            self.events.changed.push(address as u32);
            self.notify(address);
            if let Some(readers) = self.events.readers.as_ref().filter(|_| value != 0.0) {
                self.notify(readers.rising(address));
            }
        }
    }

    #[inline(always)]
    fn notify(&mut self, list: usize) {
        if let Some(readers) = &self.events.readers
            && readers.is_read(list)
        {
            self.wake(list);
        }
    }

    #[inline(never)]
    fn wake(&mut self, list: usize) {
        let (plan, Events { readers, due, later, running, reached, .. }) =
            (self.plan, &mut *self.events);
        let Some(readers) = readers else { return };
        reach(plan, readers, self.evaluator, reached, list, self.touched, |number, _| {
            let repeats = || {
                *running != BETWEEN_ROUNDS
                    && plan.events.clauses[plan.events.numbering.find(number as usize).0].repeats
            };
            if number > *running || repeats() {
                due.push(number);
            } else {
                later.push(number);
            }
        });
    }

    #[inline]
    pub(super) fn perform(
        &mut self,
        clause: &Clause,
        instance: usize,
        memory: &mut [f64],
    ) -> Outcome {
        match &clause.work {
            Work::Guard(relation) if relation.is_exit => {
                self.touched.guards.push(relation.first as u32)
            }
            Work::Guard(relation) => {
                let (guard, mut results) = (relation.first + instance, [0.0; 3]);
                let (functions, now) = (self.functions, self.now);
                functions.differences.run(
                    &mut Call::new(now, memory)
                        .cases(&[guard as u32])
                        .output(&mut results)
                        .host(self),
                );
                self.follow_guard(clause, relation, instance, results, memory)?;
            }
            Work::Timer(Relation { first, .. }) | Work::Sample(first) => {
                if let Some(truth) = self.timer(clause, first + instance, memory)? {
                    let target = self.plan.events.timer_targets[first + instance];
                    self.change(target as usize, truth.into(), memory);
                }
            }
            Work::Equation(first) => self.act(first + instance, Some(clause), memory)?,
            Work::When(first) => self.act(first + instance, None, memory)?,
            Work::Assert(first) => self.events.assertions.push((first + instance) as u32),
        }
        Ok(())
    }

    /// Gives a guard the truth value that its `results` call for.
    #[inline(always)]
    pub(super) fn follow_guard(
        &mut self,
        clause: &Clause,
        relation: &Relation,
        instance: usize,
        results: [f64; 3],
        memory: &mut [f64],
    ) -> Outcome {
        let guard = relation.first + instance;
        if !self.is_starting {
            self.touched.guards.push(guard as u32);
        }
        if results[0].is_nan() {
            return self.undefined(clause, relation, instance, memory);
        }
        let truth = relation.holds(results[0]);
        let would_change = truth != (results[1] != 0.0);
        if (self.events.bands.is_empty()
            || self.overcomes_band(guard, results[0], would_change, memory))
            && !(would_change && self.events.cycles.is_closed_by(guard, results[0]))
        {
            self.change(self.plan.events.truths[guard] as usize, truth.into(), memory);
        }
        Ok(())
    }

    /// Whether a guard that `would_change` may do so, for all its [hysteresis](super::hysteresis).
    #[inline(never)]
    fn overcomes_band(
        &mut self,
        guard: usize,
        difference: f64,
        would_change: bool,
        memory: &mut [f64],
    ) -> bool {
        let reads_blocks =
            || self.plan.events.guards_on_blocks.binary_search(&(guard as u32)).is_ok();
        if !(self.plan.has_guards_on_loops() && reads_blocks()) {
            let changes = would_change && !self.events.bands[guard].holds(self.now, difference);
            if changes {
                self.events.bands[guard].close();
            }
            return changes;
        }
        let has_changed = self.events.bands[guard].has_changed_at(self.now);
        if !(has_changed || would_change) {
            // A search by its form may never have evaluated it, and seen that it has left its band.
            self.events.bands[guard].margin(self.now, difference.abs());
        }
        let changes = !self.is_held(guard, difference, memory) && would_change;
        if changes && !has_changed {
            self.open_band(guard, difference, memory);
        }
        changes
    }

    /// Whether a `difference` is within a guard's hysteresis, in the present position of the switches.
    pub(super) fn is_held(&mut self, guard: usize, difference: f64, memory: &mut [f64]) -> bool {
        let Some(band) = self.events.bands.get(guard) else { return false };
        // Other switches may have moved since it changed, and its rounding with them.
        if band.has_changed_at(self.now) {
            self.open_band(guard, difference, memory);
        }
        self.events.bands[guard].holds(self.now, difference)
    }

    /// The bounds are on the true difference. In a badly scaled loop, the computed one may lie outside.
    fn open_band(&mut self, guard: usize, difference: f64, memory: &mut [f64]) {
        let (functions, now, mut bounds) = (self.functions, self.now, [0.0; 8]);
        memory[self.plan.layout.end_of_interval()] =
            now + ROUNDING * (now + self.events.origin.abs());
        self.evaluator.begin_epoch();
        let mut query = Query { want: Want::Rounding, ..self.query() };
        functions.bounds.run(
            &mut Call::new(now, memory).cases(&[guard as u32]).output(&mut bounds).host(&mut query),
        );
        self.evaluator.begin_epoch();
        self.events.bands[guard].open(now, bounds[1].max(difference) - bounds[0].min(difference));
    }

    /// Runs an action. The code of an `equation` may be shared with others, and not know its place.
    #[inline]
    fn act(&mut self, action: usize, equation: Option<&Clause>, memory: &mut [f64]) -> Outcome {
        let (functions, now) = (self.functions, self.now);
        functions.actions.run(&mut Call::new(now, memory).cases(&[action as u32]).host(self));
        self.check_statements(equation, memory)
    }

    /// Reports a statement that has failed.
    #[inline]
    pub(super) fn check_statements(
        &mut self,
        equation: Option<&Clause>,
        memory: &mut [f64],
    ) -> Outcome {
        let Some(failure) = self.events.services.failure.take() else { return Ok(()) };
        let (kind, message) = self.explainer(memory).failure(failure, equation.map(|it| &it.place));
        Err(self.fault(kind, message))
    }

    pub(super) fn fault(&self, kind: FaultKind, message: String) -> Fault {
        Fault::new(
            if self.is_starting && kind != FaultKind::Assertion { FaultKind::Setup } else { kind },
            message,
        )
    }

    #[cold]
    pub(super) fn undefined(
        &mut self,
        clause: &Clause,
        relation: &Relation,
        instance: usize,
        memory: &mut [f64],
    ) -> Outcome {
        if relation.label.is_conditional {
            return Ok(());
        }
        let message = self.explainer(memory).undefined(clause, relation, instance);
        Err(self.fault(FaultKind::NotANumber, message))
    }

    #[cold]
    fn endless(&self) -> Fault {
        let mut addresses = [&self.events.changed[..], &self.events.changed_before].concat();
        addresses.sort_unstable();
        addresses.dedup();
        let stored =
            addresses.iter().take(1000).filter_map(|&at| self.plan.layout.stored_at(at as usize));
        let message = format!(
            "the events of this instant never settle: they keep changing {}",
            changing(stored)
        );
        Fault::new(FaultKind::Illegitimate, message)
    }
}
