//! The token game: what fires at one instant, and in what order.
//!
//! Priorities and weights of immediate transitions are those of generalized stochastic Petri nets
//! (Ajmone Marsan, Conte and Balbo, 1984).

pub(super) mod checkpoint;

use std::collections::VecDeque;

use saltus_core::{Fault, FaultKind, Next, Outcome};
use saltus_numerics::EventQueue;

use super::fluid::FluidPlace;
use super::transition::{Take, Timing, Transition};
use crate::outbox::Outbox;
use crate::{Stream, TimeAverage};

/// The memory that the tokens of one place may take.
const MOST_BYTES: usize = 1 << 30;

/// The transitions that fire in this many last firings of an endless burst are named.
const TRACED: u64 = 1000;

/// A level that changes sides this often with no firing between is chattering.
const MOST_SIDE_CHANGES: u32 = 100;

/// Whether one place may hold so many tokens.
pub(super) fn fits<T>(tokens: usize) -> bool {
    tokens <= MOST_BYTES / size_of::<T>().max(1)
}

pub(super) struct DiscretePlace<T> {
    pub(super) name: String,
    /// Oldest first. When tokens carry nothing, this is no more than a count.
    pub(super) tokens: VecDeque<T>,
    pub(super) average: TimeAverage,
    /// The transitions that it can enable or disable.
    pub(super) readers: Vec<usize>,
}

/// The places and transitions of a net, with its marking and its timers.
pub(super) struct TokenGame<T> {
    pub(super) places: Vec<DiscretePlace<T>>,
    pub(super) fluids: Vec<FluidPlace>,
    pub(super) transitions: Vec<Transition<T>>,
    pub(super) warm_up: f64,
    pub(super) most_firings: Option<u64>,
    pub(super) outbox: Outbox,
    stream: Stream,
    /// When each fluid reaches its next mark, and then when each transition fires.
    timers: EventQueue,
    /// The immediate transitions that are enabled.
    immediate: Vec<usize>,
    /// The transitions whose enabling, and the fluids whose rate, may have changed.
    stale_transitions: Vec<usize>,
    stale_fluids: Vec<usize>,
    /// The tokens that the transition now firing has taken.
    taken: Vec<T>,
    /// The last instant at which something fired, and how often.
    burst: (f64, u64),
}

impl<T> TokenGame<T> {
    pub(super) fn new() -> Self {
        Self {
            places: Vec::new(),
            fluids: Vec::new(),
            transitions: Vec::new(),
            warm_up: 0.0,
            most_firings: None,
            outbox: Outbox::default(),
            stream: Stream::default(),
            timers: EventQueue::new(0),
            immediate: Vec::new(),
            stale_transitions: Vec::new(),
            stale_fluids: Vec::new(),
            taken: Vec::new(),
            burst: (0.0, 0),
        }
    }
}

impl<T: Clone> TokenGame<T> {
    pub(super) fn start(&mut self, now: f64, warm_up: f64, stream: Stream) {
        (self.warm_up, self.stream) = (warm_up, stream);
        for place in &mut self.places {
            place.average = TimeAverage::since(warm_up);
            place.average.set(now, place.tokens.len() as f64);
        }
        let tokens: u64 = self.places.iter().map(|it| it.tokens.len() as u64).sum();
        self.most_firings.get_or_insert((1_000_000 + 10 * tokens).min(100_000_000));
        self.timers = EventQueue::new(self.fluids.len() + self.transitions.len());
        self.stale_transitions.extend((0..self.transitions.len()).rev());
    }

    pub(super) fn next(&self) -> Next {
        // The first firings are a transition, so that observers can see the initial marking.
        if self.stale_transitions.is_empty() {
            self.outbox.next(self.timers.first().1)
        } else {
            Next::After(0.0)
        }
    }

    /// Does all that is due now, one thing at a time, until nothing is.
    pub(super) fn fire_all(&mut self, now: f64) -> Outcome {
        loop {
            let (timer, time) = self.timers.first();
            if time <= now && timer < self.fluids.len() {
                self.fluids[timer].arrive(now);
                self.level_changed(timer);
            } else if let Some(transition) = self.stale_transitions.pop() {
                self.update_enabling(transition, now)?;
            } else if let Some(transition) = self.choose_immediate() {
                self.fire(transition, now)?;
            } else if time <= now {
                self.fire(timer - self.fluids.len(), now)?;
            } else if let Some(fluid) = self.stale_fluids.pop() {
                self.update_rate(fluid, now)?;
            } else {
                return Ok(());
            }
        }
    }

    pub(super) fn tokens_changed(&mut self, place: usize, now: f64) {
        let place = &mut self.places[place];
        place.average.set(now, place.tokens.len() as f64);
        self.stale_transitions.extend(&place.readers);
    }

    fn level_changed(&mut self, fluid: usize) {
        self.timers.set(fluid, f64::INFINITY);
        self.stale_transitions.extend(&self.fluids[fluid].readers);
        self.stale_fluids.push(fluid);
    }

    /// The enabling degree: how many of a transition's servers could work on the present marking.
    fn degree(&self, transition: usize) -> usize {
        let it = &self.transitions[transition];
        let tokens = |place: usize| &self.places[place].tokens;
        if it.tests.iter().any(|test| (tokens(test.place).len() >= test.weight) != test.wanted)
            || it.conditions.iter().any(|it| !(it.holds)(self.fluids[it.fluid].compare(it.mark)))
        {
            return 0;
        }
        let rounds = it.takes.iter().map(|Take { place, weight, filter }| match filter {
            None => tokens(*place).len() / weight,
            Some(passes) => {
                let enough = weight.saturating_mul(it.servers);
                tokens(*place).iter().filter(|token| passes(token)).take(enough).count() / weight
            }
        });
        rounds.min().unwrap_or(1).min(it.servers)
    }

    /// Starts or drops a transition's timer, if its enabling has changed.
    fn update_enabling(&mut self, transition: usize, now: f64) -> Outcome {
        let degree = self.degree(transition);
        self.set_degree(transition, degree, now)
    }

    fn set_degree(&mut self, transition: usize, degree: usize, now: f64) -> Outcome {
        let it = &mut self.transitions[transition];
        if std::mem::replace(&mut it.degree, degree) == degree {
            return Ok(());
        }
        self.stale_fluids.extend(&it.flows);
        let delay = match &mut it.timing {
            Timing::Immediate => {
                // The list is kept in order, so that a choice depends on the marking alone.
                match self.immediate.binary_search(&transition) {
                    Ok(place) => _ = self.immediate.remove(place),
                    Err(place) => self.immediate.insert(place, transition),
                }
                return Ok(());
            }
            Timing::Timed(delay) if degree > 0 => {
                delay.duration(&mut self.stream, || format!("the delay of `{}`", it.name))?
            }
            // An exponential delay has no memory, so it can be drawn afresh at the new rate.
            Timing::Stochastic(rate) if degree > 0 => {
                self.stream.exponential() / (rate.abs() * degree as f64)
            }
            _ => f64::INFINITY,
        };
        self.timers.set(self.fluids.len() + transition, now + delay);
        Ok(())
    }

    fn choose_immediate(&mut self) -> Option<usize> {
        let immediate = self.immediate.iter().map(|&index| (index, &self.transitions[index]));
        let highest = immediate.clone().map(|it| it.1.priority).max()?;
        let conflict = immediate.filter(|it| it.1.priority == highest);
        let mut chosen = None;
        let mut mark = match conflict.clone().nth(1) {
            Some(_) => self.stream.uniform() * conflict.clone().map(|it| it.1.weight).sum::<f64>(),
            None => 0.0,
        };
        for (index, candidate) in conflict {
            if mark >= 0.0 {
                (chosen, mark) = (Some(index), mark - candidate.weight);
            }
        }
        chosen
    }

    fn fire(&mut self, transition: usize, now: f64) -> Outcome {
        self.count_firing(transition, now)?;
        self.move_tokens(transition)?;
        // If it is still enabled, that is a new enabling with a new delay.
        self.set_degree(transition, 0, now)?;
        self.stale_transitions.push(transition);
        for arc in 0..self.transitions[transition].takes.len() {
            self.tokens_changed(self.transitions[transition].takes[arc].place, now);
        }
        for arc in 0..self.transitions[transition].gives.len() {
            self.tokens_changed(self.transitions[transition].gives[arc].place, now);
        }
        for arc in 0..self.transitions[transition].impulses.len() {
            let (index, amount) = self.transitions[transition].impulses[arc];
            let fluid = &mut self.fluids[index];
            fluid.set(now, fluid.level(now) + amount);
            self.level_changed(index);
        }
        Ok(())
    }

    fn move_tokens(&mut self, transition: usize) -> Outcome {
        let it = &self.transitions[transition];
        self.taken.clear();
        for Take { place, weight, filter } in &it.takes {
            let tokens = &mut self.places[*place].tokens;
            let Some(passes) = filter else {
                self.taken.extend(tokens.drain(..*weight));
                continue;
            };
            for _ in 0..*weight {
                self.taken
                    .extend(tokens.iter().position(passes).and_then(|found| tokens.remove(found)));
            }
        }
        for give in &it.gives {
            let place = &mut self.places[give.place];
            if !fits::<T>(place.tokens.len() + give.weight) {
                let message =
                    format!("`{}` overflows at {} tokens", place.name, place.tokens.len());
                return Err(Fault::new(FaultKind::Model, message));
            }
            place.tokens.extend(std::iter::repeat_n((give.value)(&self.taken), give.weight));
        }
        it.senders.iter().for_each(|send| send(&self.taken, &mut self.outbox));
        Ok(())
    }

    fn count_firing(&mut self, transition: usize, now: f64) -> Outcome {
        self.burst = (now, if self.burst.0 == now { self.burst.1 + 1 } else { 1 });
        let (limit, it) =
            (self.most_firings.unwrap_or(u64::MAX), &mut self.transitions[transition]);
        it.firings += u64::from(now >= self.warm_up);
        if self.burst.1 + TRACED > limit {
            it.traced_at = now;
        }
        if self.burst.1 <= limit {
            return Ok(());
        }
        let looping = self.transitions.iter().filter(|it| it.traced_at == now).take(8);
        let names = looping.map(|it| format!("`{}`", it.name)).collect::<Vec<_>>().join(", ");
        let message = format!(
            "the net fires for ever at one instant: after {limit} firings it still fires {names}"
        );
        Err(Fault::new(FaultKind::Illegitimate, message))
    }

    fn update_rate(&mut self, index: usize, now: f64) -> Outcome {
        let fluid = &mut self.fluids[index];
        let flow = fluid.net_flow(|transition| self.transitions[transition].degree > 0);
        if fluid.update_rate(now, flow) {
            let stamp = (now, self.burst.1);
            fluid.side_changes =
                (stamp, if fluid.side_changes.0 == stamp { fluid.side_changes.1 + 1 } else { 1 });
            if fluid.side_changes.1 > MOST_SIDE_CHANGES {
                let (name, level) = (&fluid.name, fluid.level(now));
                let message = format!(
                    "`{name}` chatters at the level {level}; turn its flow on and off at two marks"
                );
                return Err(Fault::new(FaultKind::Chattering, message));
            }
            self.stale_transitions.extend(&fluid.readers);
            self.stale_fluids.push(index);
        }
        self.timers.set(index, fluid.arrival().max(now));
        Ok(())
    }
}
