//! Event iteration of a small model, with a whole round as one function.
//!
//! [`Iteration::run`] keeps queues of the clauses that are due, so an event costs only what it reaches.
//! With few clauses it is quicker to test a flag for each, in code that knows who reads what. The
//! clauses run in the same order either way, and the queues can take over after any round.

use saltus_core::{Fault, Outcome};
use saltus_ir::{Call, Host};

use super::iteration::{BETWEEN_ROUNDS, Iteration};
use super::plan::{Relation, Work};
use super::round::{MOST_STATES, Round};
use super::state::reach;
use crate::emit::service;

/// After so many rounds the queues take over, since only they look for circles. Any number would do.
const MOST_ROUNDS: usize = 8;

/// What [`service::PERFORM`] gives after a fault.
const STOP: f64 = -1.0;

impl<'a> Iteration<'a> {
    /// Runs rounds until nothing changes, if the model allows. What is still due is left in the queues.
    #[inline]
    pub(crate) fn run_unrolled(&mut self, memory: &mut [f64]) -> Outcome {
        // A round knows of no hysteresis.
        let Some(round) = self.round().filter(|_| self.events.bands.is_empty()) else {
            return Ok(());
        };
        let (plan, mut flags) = (&self.plan.events, std::mem::take(&mut self.events.flags));
        let clauses = plan.numbering.count();
        flags.resize(clauses + plan.guards.count(), 0.0);
        self.run_flagged(round, &mut flags, memory)?;
        for (guard, has_run) in (0..).zip(&mut flags[clauses..]) {
            if std::mem::take(has_run) != 0.0 {
                self.touched.guards.push(guard);
            }
        }
        self.events.flags = flags;
        Ok(())
    }

    #[inline]
    fn round(&self) -> Option<&'a Round> {
        let readers = self.events.readers.as_ref().filter(|_| self.events.are_readers_shared)?;
        let write = || Round::new(&self.blocks.generator, &self.plan.events, readers);
        self.functions.round.get_or_init(write).as_ref()
    }

    #[inline]
    fn run_flagged(&mut self, round: &Round, flags: &mut [f64], memory: &mut [f64]) -> Outcome {
        let (clauses, now) = (self.plan.events.numbering.count(), self.now);
        let (mut states, mut are_states_known) = ([0.0; MOST_STATES], false);
        self.events.running = BETWEEN_ROUNDS;
        for _ in 0..MOST_ROUNDS {
            while let Some(number) = self.events.later.pop() {
                flags[number as usize] = 1.0;
            }
            if !std::mem::replace(&mut are_states_known, true) {
                for (value, &state) in states.iter_mut().zip(&round.states) {
                    *value = self.path.value(state, now);
                }
            }
            self.evaluator.version += 1;
            let mut host = RoundHost { iteration: self, fault: None };
            round
                .routine
                .run(&mut Call::new(now, memory).input(&states).output(flags).host(&mut host));
            host.fault.map_or(Ok(()), Err)?;
            self.check_statements(None, memory)?;
            if self.events.has_round_to_end() {
                are_states_known = self.events.resets.is_empty();
                self.end_round(memory);
            }
            let is_any_flagged = flags[..clauses].iter().fold(0, |any, it| any | it.to_bits()) != 0;
            if !is_any_flagged && self.events.later.is_empty() && self.events.changed.is_empty() {
                return Ok(());
            }
        }
        for (number, is_due) in (0..).zip(&mut flags[..clauses]) {
            if std::mem::take(is_due) != 0.0 {
                self.events.later.push(number);
            }
        }
        Ok(())
    }

    /// Does [`service::PERFORM`].
    #[inline]
    fn perform_for_round(&mut self, number: usize, memory: &mut [f64]) -> Outcome<Option<bool>> {
        let (family, instance) = self.plan.events.numbering.find(number);
        let clause = &self.plan.events.clauses[family];
        match &clause.work {
            Work::Timer(Relation { first, .. }) | Work::Sample(first) => {
                self.timer(clause, first + instance, memory)
            }
            _ => self.perform(clause, instance, memory).map(|()| None),
        }
    }
}

struct RoundHost<'r, 'a> {
    iteration: &'r mut Iteration<'a>,
    fault: Option<Fault>,
}

impl Host for RoundHost<'_, '_> {
    fn call(&mut self, function: u32, index: i64, value: f64, memory: &mut [f64]) -> f64 {
        match function {
            service::PERFORM => match self.iteration.perform_for_round(index as usize, memory) {
                Ok(truth) => truth.map_or(f64::NAN, f64::from),
                Err(fault) => {
                    self.fault = Some(fault);
                    STOP
                }
            },
            service::TOUCH => {
                let Iteration { plan, evaluator, events, touched, .. } = self.iteration;
                if let Some(readers) = &events.readers {
                    let list = index as usize;
                    reach(plan, readers, evaluator, &mut events.reached, list, touched, |_, _| {});
                }
                0.0
            }
            _ => self.iteration.call(function, index, value, memory),
        }
    }
}
