//! The root coordinator, which runs the cycle of Parallel DEVS.
//!
//! One cycle takes the outputs of the imminent models, routes them, and makes the
//! transitions of the imminent models and of the receivers. The public API calls a cycle a bag, after
//! the messages that it delivers.

use saltus_numerics::lesser;

use super::bags::{Bag, Bags};
use super::injection::Injections;
use super::legitimacy::Legitimacy;
use super::lockstep::Group;
use super::schedule::Schedule;
use super::simulator::{Simulator, Simulators};
use super::state::Failure;
use crate::model::atomic::{RunState, SoleImminent};
use crate::observe::observers::{Moment, Observers};
use crate::slab::NONE;
use crate::{Inputs, Probe, Transition, Watch};

/// Up to so many models, those that are imminent together share one update of the event queue.
const FEW_MODELS: usize = 8;

pub(crate) struct Coordinator {
    pub(crate) run: RunState,
    pub(crate) simulators: Simulators,
    pub(crate) observers: Observers,
    pub(crate) injections: Injections,
    pub(crate) legitimacy: Legitimacy,
    bags: Bags,
    pub(super) schedule: Schedule,
    /// The models that are imminent in the present cycle, in order, unless there is only one.
    imminent: Vec<u32>,
    group: Group,
}

impl Coordinator {
    pub(crate) fn new(mut run: RunState) -> Self {
        let mut simulators = Simulators::default();
        simulators.add(&mut run);
        Self {
            run,
            simulators,
            observers: Observers::new(),
            injections: Injections::new(),
            legitimacy: Legitimacy::default(),
            bags: Bags::default(),
            schedule: Schedule::new(),
            imminent: Vec::new(),
            group: Group::default(),
        }
    }

    /// The time of the next cycle, or infinity.
    #[inline]
    pub(crate) fn next_time(&self) -> f64 {
        if self.schedule.immediate.is_empty() { self.next_queued() } else { self.run.now }
    }

    #[inline]
    fn next_queued(&self) -> f64 {
        lesser(self.schedule.queue.first().1, self.injections.next)
    }

    /// Runs cycles and takes samples up to `until` inclusive, or only up to the first cycle.
    pub(crate) fn advance(&mut self, until: f64, one_cycle: bool) -> Result<(), Failure> {
        let last = lesser(until, f64::MAX);
        while !self.run.must_return() {
            let (time, sample) = (self.next_time(), self.observers.next_sample);
            if time <= lesser(sample, last) {
                self.run_cycle(time, if one_cycle { time } else { lesser(sample, last) })?;
                if one_cycle {
                    break;
                }
            } else if sample <= last && (lesser(time, until).is_finite() || sample <= self.run.now)
            {
                self.sample()?;
            } else {
                self.run.set_now(if until.is_finite() { until } else { self.run.now });
                break;
            }
        }
        Ok(())
    }

    /// Moves the clock to the next sample, and takes it.
    pub(crate) fn sample(&mut self) -> Result<(), Failure> {
        self.run.set_now(self.run.now.max(self.observers.next_sample));
        self.observers.sample(&Probe::new(&self.run, &self.simulators))
    }

    /// Runs the next cycle. A sole imminent model, or a group in lockstep, also runs its further
    /// cycles before `until`.
    #[inline(always)]
    fn run_cycle(&mut self, time: f64, until: f64) -> Result<(), Failure> {
        self.run.set_now(time);
        if self.injections.next <= time {
            let delivered = self.injections.deliver(&mut self.run, &mut self.bags);
            delivered.map_err(|fault| self.run.failure(NONE, fault))?;
        }
        if let Some(node) = self.schedule.sole_imminent(time) {
            self.simulators[node].model.kernel_output(&mut self.run, &mut self.bags, node);
            if !(self.bags.store.is_empty() && self.run_while_sole_imminent(node, until)?) {
                self.transitions(Some(node))?;
            }
        } else {
            self.schedule.list_imminent(time, &mut self.imminent);
            if self.enter_lockstep() {
                let until = lesser(until, self.injections.next);
                self.group.run(&mut self.simulators, &mut self.run, &mut self.schedule, until)?;
            } else {
                for &node in &self.imminent {
                    self.simulators[node].model.kernel_output(&mut self.run, &mut self.bags, node);
                }
                self.transitions(None)?;
            }
        }
        let messages = self.bags.end_cycle();
        if self.run.has_requests.get() {
            self.change_structure()?;
        }
        match &self.schedule.immediate[..] {
            [] => Ok(()),
            immediate => self.legitimacy.count_cycle(&self.run, immediate, messages),
        }
    }

    /// The fast path of a model that is the only imminent one and sends nothing, as an integrator
    /// mostly is. Returns false if it stopped after an output, with the transitions still to make.
    #[inline(never)]
    fn run_while_sole_imminent(&mut self, node: u32, until: f64) -> Result<bool, Failure> {
        if self.observers.watch == Watch::Transitions {
            return Ok(false);
        }
        self.schedule.cancel(node);
        let limit = lesser(until, self.next_queued());
        let stops_at_events = self.observers.watch == Watch::Events;
        let Simulator { model, history } = &mut self.simulators[node];
        let (run, bags) = (&mut self.run, &mut self.bags);
        let next = model.kernel_while_sole_imminent(SoleImminent {
            run,
            bags,
            history,
            node,
            limit,
            stops_at_events,
        });
        let Some(next) = next.map_err(|fault| self.run.failure(node, fault))? else {
            return Ok(false);
        };
        self.schedule.set(node, next, self.run.now);
        Ok(true)
    }

    /// Whether the imminent models take the fast path of a [`Group`].
    #[inline(always)]
    fn enter_lockstep(&mut self) -> bool {
        let Self { run, simulators, observers, bags, imminent, group, .. } = self;
        imminent.first().is_some_and(|&first| simulators[first].model.lockstep().is_some())
            && observers.watch != Watch::Transitions
            && bags.store.is_empty()
            && group.enter(imminent, simulators, run, &mut bags.store)
    }

    #[inline(always)]
    fn transitions(&mut self, sole: Option<u32>) -> Result<(), Failure> {
        match self.observers.watch {
            Watch::Nothing => self.all_transitions::<false>(sole),
            _ => self.observed_transitions(sole),
        }
    }

    #[inline(never)]
    fn observed_transitions(&mut self, sole: Option<u32>) -> Result<(), Failure> {
        self.all_transitions::<true>(sole)
    }

    /// Makes the transitions of the imminent models, and then those of the other receivers.
    #[inline(always)]
    fn all_transitions<const OBSERVED: bool>(&mut self, sole: Option<u32>) -> Result<(), Failure> {
        let Self { run, simulators, observers, bags, schedule, imminent, .. } = self;
        let batched = sole.is_none() && schedule.queue.len() <= FEW_MODELS;
        let mut maker =
            TransitionMaker::<OBSERVED> { run, simulators, observers, bags, schedule, batched };
        for &node in sole.as_ref().map_or(&imminent[..], std::slice::from_ref) {
            maker.make(bags.take(node), true)?;
        }
        for &node in &bags.receivers {
            let bag = bags.take(node);
            if bag.first != NONE {
                maker.make(bag, false)?;
            }
        }
        if batched {
            schedule.queue.commit();
        }
        Ok(())
    }

    /// Starts the models that have been added, and finishes those that have been removed.
    #[cold]
    pub(crate) fn change_structure(&mut self) -> Result<(), Failure> {
        self.simulators.start_added(&mut self.run, &mut self.schedule)?;
        self.bags.grow(self.run.tree.len());
        self.simulators.finish_removed(&mut self.run, &mut self.schedule)?;
        self.run.has_requests.set(false);
        Ok(())
    }
}

/// The parts of the coordinator that a transition needs.
struct TransitionMaker<'a, const OBSERVED: bool> {
    run: &'a mut RunState,
    simulators: &'a mut Simulators,
    observers: &'a mut Observers,
    bags: &'a Bags,
    schedule: &'a mut Schedule,
    /// Whether the event queue is updated once, after all transitions.
    batched: bool,
}

impl<const OBSERVED: bool> TransitionMaker<'_, OBSERVED> {
    /// Makes a model's transition, and schedules its next.
    #[inline(always)]
    fn make(&mut self, bag: Bag, due: bool) -> Result<(), Failure> {
        let node = bag.node;
        let observed = OBSERVED.then(|| {
            let inputs = Inputs::new(self.bags, bag);
            let event = self.simulators[node].model.is_event(due, &inputs);
            Transition { model: self.run.tree.key(node), node, due, event, inputs }
        });
        self.notify(Moment::Before, observed.as_ref())?;
        let Simulator { model, history } = &mut self.simulators[node];
        let elapsed = history.note_transition(self.run.now);
        let (next, outcome) = if due {
            model.kernel_imminent(self.run, self.bags, bag, elapsed)
        } else {
            model.kernel_external(self.run, self.bags, bag, elapsed)
        };
        outcome.map_err(|fault| self.run.failure(node, fault))?;
        if self.batched {
            self.schedule.stage(node, next, self.run.now);
        } else {
            self.schedule.set(node, next, self.run.now);
        }
        self.notify(Moment::After, observed.as_ref())
    }

    #[inline(always)]
    fn notify(&mut self, moment: Moment, observed: Option<&Transition<'_>>) -> Result<(), Failure> {
        let Some(transition) = observed else { return Ok(()) };
        self.observers.notify(moment, transition, &Probe::new(self.run, self.simulators))
    }
}
