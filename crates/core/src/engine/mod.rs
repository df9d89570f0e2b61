//! The simulator: a flattened hierarchy, run one bag at a time.

mod agenda;
pub(crate) mod driven;
mod injection;
mod legitimacy;
pub(crate) mod mail;
pub(crate) mod pool;
pub(crate) mod population;
mod slab;
mod tree;
pub(crate) mod wiring;
pub(crate) mod world;

use self::agenda::Agenda;
use self::driven::{Solo, Turn};
use self::injection::Injections;
use self::legitimacy::Cascade;
use self::mail::Mail;
use self::population::Slot;
use self::world::World;
use crate::observe::audience::{Audience, Moment};
use crate::{Error, Probe, Transition, Watch, Work};
use saltus_numerics::lesser;

/// The index that points nowhere. It is past the end of every vector, so `get` tests for it.
pub(crate) const NONE: u32 = u32::MAX;

/// The node of the top model.
pub(crate) const TOP: u32 = 0;

/// An error in one word, so that success is cheap to return.
pub(crate) type Failure = Box<Error>;

pub(crate) struct Engine {
    pub(crate) world: World,
    pub(crate) slots: Vec<Slot>,
    pub(crate) audience: Audience,
    pub(crate) injections: Injections,
    pub(crate) cascade: Cascade,
    /// Set if a model failed to start, so that not all can be asked for their variables.
    pub(crate) half_started: bool,
    mail: Mail,
    agenda: Agenda,
    /// The models that are due in the present bag, in order, unless there is only one.
    due: Vec<u32>,
    newcomers: Vec<u32>,
    work_of_removed: Work,
}

impl Engine {
    pub(crate) fn new(world: World) -> Self {
        Self {
            world,
            slots: Vec::new(),
            audience: Audience::new(),
            injections: Injections::new(),
            cascade: Cascade::default(),
            half_started: false,
            mail: Mail::default(),
            agenda: Agenda::new(),
            due: Vec::new(),
            newcomers: Vec::new(),
            work_of_removed: Work::default(),
        }
    }

    /// The time of the next bag, or infinity.
    #[inline]
    pub(crate) fn next_time(&self) -> f64 {
        if self.agenda.ready.is_empty() { self.next_planned() } else { self.world.now }
    }

    #[inline]
    fn next_planned(&self) -> f64 {
        lesser(self.agenda.schedule.first().1, self.injections.next)
    }

    #[inline]
    pub(crate) fn is_halted(&self) -> bool {
        self.world.termination.get().is_some() || self.world.control.is_interrupted()
    }

    /// Runs bags and takes samples up to `until` inclusive, or only up to the first bag.
    pub(crate) fn advance(&mut self, until: f64, one_bag: bool) -> Result<(), Failure> {
        let last = lesser(until, f64::MAX);
        while !self.is_halted() {
            let (time, sample) = (self.next_time(), self.audience.next_sample);
            if time <= lesser(sample, last) {
                self.bag(time, if one_bag { time } else { lesser(sample, last) })?;
                if one_bag {
                    break;
                }
            } else if sample <= last
                && (lesser(time, until).is_finite() || sample <= self.world.now)
            {
                self.sample()?;
            } else {
                self.world.set_now(if until.is_finite() { until } else { self.world.now });
                break;
            }
        }
        Ok(())
    }

    /// Moves the clock to the next sample, and takes it.
    pub(crate) fn sample(&mut self) -> Result<(), Failure> {
        self.world.set_now(self.world.now.max(self.audience.next_sample));
        self.audience.sample(&Probe::new(&self.world, &self.slots))
    }

    /// Runs the next bag, and if it concerns one model alone, its further bags before `horizon`.
    #[inline(always)]
    fn bag(&mut self, time: f64, horizon: f64) -> Result<(), Failure> {
        self.world.set_now(time);
        if self.injections.next <= time {
            let posted = self.injections.post(&mut self.world, &mut self.mail);
            posted.map_err(|fault| self.world.blame(NONE, fault))?;
        }
        match self.agenda.take_sole(time) {
            Some(node) => {
                self.slots[node as usize].model.kernel_output(
                    &mut self.world,
                    &mut self.mail,
                    node,
                );
                if !(self.mail.store.is_empty() && self.solo(node, horizon)?) {
                    self.transitions(Some(node))?;
                }
            }
            None => {
                self.agenda.take_all(time, &mut self.due);
                for &node in &self.due {
                    self.slots[node as usize].model.kernel_output(
                        &mut self.world,
                        &mut self.mail,
                        node,
                    );
                }
                self.transitions(None)?;
            }
        }
        let messages = self.mail.deliveries.len();
        self.mail.clear();
        if self.world.unsettled.get() {
            self.settle()?;
        }
        match &self.agenda.ready[..] {
            [] => Ok(()),
            ready => self.cascade.count(&self.world, ready, messages),
        }
    }

    /// Lets a model run on by itself. Returns whether its last bag is complete.
    #[inline(never)]
    fn solo(&mut self, node: u32, horizon: f64) -> Result<bool, Failure> {
        if self.audience.watch == Watch::Transitions {
            return Ok(false);
        }
        self.agenda.cancel(node);
        let limit = lesser(horizon, self.next_planned());
        let events_are_watched = self.audience.watch == Watch::Events;
        let Slot { model, history } = &mut self.slots[node as usize];
        let (world, mail) = (&mut self.world, &mut self.mail);
        let next =
            model.kernel_solo(Solo { world, mail, history, node, limit, events_are_watched });
        let next = next.map_err(|fault| self.world.blame(node, fault))?;
        Ok(next.map(|next| self.agenda.plan(node, next, self.world.now)).is_some())
    }

    #[inline(always)]
    fn transitions(&mut self, sole: Option<u32>) -> Result<(), Failure> {
        match self.audience.watch {
            Watch::Nothing => self.round::<false>(sole),
            _ => self.watched_round(sole),
        }
    }

    #[inline(never)]
    fn watched_round(&mut self, sole: Option<u32>) -> Result<(), Failure> {
        self.round::<true>(sole)
    }

    /// Makes the transitions of the models that are due, and then those of the other receivers.
    #[inline(always)]
    fn round<const WATCHED: bool>(&mut self, sole: Option<u32>) -> Result<(), Failure> {
        let Self { world, slots, audience, mail, agenda, due, .. } = self;
        let together = sole.is_none() && agenda.schedule.len() <= 8;
        let mut round = Round::<WATCHED> { world, slots, audience, mail, agenda, together };
        for &node in sole.as_ref().map_or(&due[..], std::slice::from_ref) {
            round.transit(Turn { node, first: mail.take(node) }, true)?;
        }
        for &node in &mail.receivers {
            let first = mail.take(node);
            if first != NONE {
                round.transit(Turn { node, first }, false)?;
            }
        }
        if together {
            agenda.schedule.commit();
        }
        Ok(())
    }
}

/// The parts of the engine that a transition needs.
struct Round<'a, const WATCHED: bool> {
    world: &'a mut World,
    slots: &'a mut [Slot],
    audience: &'a mut Audience,
    mail: &'a Mail,
    agenda: &'a mut Agenda,
    /// Whether a few models step together, and share one update of the schedule.
    together: bool,
}

impl<const WATCHED: bool> Round<'_, WATCHED> {
    #[inline(always)]
    fn transit(&mut self, turn: Turn, due: bool) -> Result<(), Failure> {
        let (node, mail) = (turn.node, self.mail);
        let shown = WATCHED.then(|| {
            let inputs = mail.inputs(turn.first);
            let event = self.slots[node as usize].model.is_event(due, &inputs);
            Transition { model: self.world.tree.seat(node), node, due, event, inputs }
        });
        self.show(Moment::Before, shown.as_ref())?;
        let Slot { model, history } = &mut self.slots[node as usize];
        let elapsed = history.advance(self.world.now);
        let (next, made) = match due {
            true => model.kernel_due(self.world, mail, turn, elapsed),
            false => model.kernel_external(self.world, mail, turn, elapsed),
        };
        made.map_err(|fault| self.world.blame(node, fault))?;
        match self.together {
            true => self.agenda.stage(node, next, self.world.now),
            false => self.agenda.plan(node, next, self.world.now),
        }
        self.show(Moment::After, shown.as_ref())
    }

    #[inline(always)]
    fn show(&mut self, moment: Moment, shown: Option<&Transition<'_>>) -> Result<(), Failure> {
        shown.map_or(Ok(()), |it| {
            self.audience.show(moment, it, &Probe::new(self.world, self.slots))
        })
    }
}
