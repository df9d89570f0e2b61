//! The atomic model of Parallel DEVS (Chow and Zeigler, 1994).
//!
//! A model is called with a [`Context`], through which it can add other models. So the two are
//! declared together.

use std::any::Any;

use super::lockstep::Lockstep;
use super::stretch::Stretch;
use crate::engine::bags::{Bag, Bags};
use crate::engine::state::State;
use crate::{Fault, Inputs, Outcome, Outputs, Snapshot, Variable, Work};

/// When a model's next internal transition is due, if no message comes first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Next {
    /// This long after the model's last transition: the time advance of DEVS.
    After(f64),
    /// When the clock shows this. Unlike a sum of delays, it does not drift.
    At(f64),
    /// Not until a message comes.
    Never,
}

impl Next {
    #[inline]
    pub(crate) fn is_valid(self, now: f64) -> bool {
        match self {
            Self::After(delay) => delay >= 0.0,
            Self::At(time) => time >= now,
            Self::Never => true,
        }
    }

    #[inline]
    pub(crate) fn time(self, now: f64) -> f64 {
        match self {
            Self::After(delay) => now + delay,
            Self::At(time) => time,
            Self::Never => f64::INFINITY,
        }
    }
}

/// A model with a state of its own, which changes when it falls due or when messages come.
///
/// Only [`next`](Self::next) is required. The [crate's front page](crate) has an example and gives
/// the order in which the methods are called.
#[allow(unused_variables)]
pub trait Atomic: Any + Send + Simulate {
    /// When the model next falls due. It is asked after the start and after every transition.
    fn next(&self) -> Next;

    /// Sends the messages of a model that has fallen due, just before its transition.
    fn output(&self, out: &mut Outputs<'_>) {}

    /// The transition of a model that has fallen due and has no messages.
    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    /// The transition of a model that has messages and is not due.
    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        Ok(())
    }

    /// The transition of a model that is due and has messages.
    ///
    /// By default it is the internal transition, and then the external one with no time elapsed.
    #[inline]
    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.internal(cx)?;
        cx.elapsed = 0.0;
        self.external(cx, inputs)
    }

    /// Called once before all else, when the wiring and the seed are known.
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    /// Called once when the run finishes or is terminated, or when the model is removed.
    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    /// What observers can read of the model. It is asked after the start.
    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// Writes the values of some [elements](Variable) to `values`, one for each.
    ///
    /// `now` may be any time from the model's last transition to its next.
    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        values.fill(f64::NAN);
    }

    /// Whether the coming transition is an event, and not a mere step of an integrator.
    ///
    /// It is asked only for observers that [watch events](crate::Watch::Events).
    fn is_event(&self, due: bool, inputs: &Inputs<'_>) -> bool {
        true
    }

    /// What caused the event that the model has just made, in words such as `h < 0`.
    ///
    /// It is asked only by an observer, through [`Probe::event_causes`](crate::Probe::event_causes).
    fn event_causes(&self) -> Vec<String> {
        Vec::new()
    }

    /// The model's share of the run's summary. By default each transition counts as an event.
    fn work(&self) -> Option<Work> {
        None
    }

    /// Stores the model's state for a [checkpoint](crate::Simulation::save), and changes no result.
    ///
    /// It is called once all bags at `now` have run, and also after the start, to see that it works.
    /// By default it is a fault that names the type. [`Snapshot`] has an example.
    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Atomic::save"))
    }

    /// Takes the state that [`save`](Self::save) has stored. The model has been started, and the
    /// clock shows the time of the checkpoint.
    ///
    /// Parameters that it leaves as they are may differ from those of the run that was saved.
    /// [`Next::After`] still counts from the last transition of that run.
    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Atomic::restore"))
    }

    /// Does [`internal`](Self::internal), and may go on through `stretch`. It keeps that up to date,
    /// even if a transition fails.
    #[doc(hidden)]
    #[inline(always)]
    fn internal_within(&mut self, cx: &mut Context<'_>, _stretch: &mut Stretch) -> Outcome {
        self.internal(cx)
    }

    /// The model, if it can run in lockstep with others.
    #[doc(hidden)]
    fn lockstep(&mut self) -> Option<&mut dyn Lockstep> {
        None
    }
}

impl<M: Atomic + ?Sized> Atomic for Box<M> {
    fn next(&self) -> Next {
        (**self).next()
    }

    fn output(&self, out: &mut Outputs<'_>) {
        (**self).output(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        (**self).internal(cx)
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        (**self).external(cx, inputs)
    }

    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        (**self).confluent(cx, inputs)
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        (**self).start(cx)
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        (**self).finish(cx)
    }

    fn variables(&self) -> Vec<Variable> {
        (**self).variables()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        (**self).observe(now, elements, values);
    }

    fn is_event(&self, due: bool, inputs: &Inputs<'_>) -> bool {
        (**self).is_event(due, inputs)
    }

    fn event_causes(&self) -> Vec<String> {
        (**self).event_causes()
    }

    fn work(&self) -> Option<Work> {
        (**self).work()
    }
    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        (**self).save(now, snapshot)
    }
    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        (**self).restore(cx, snapshot)
    }

    fn internal_within(&mut self, cx: &mut Context<'_>, stretch: &mut Stretch) -> Outcome {
        (**self).internal_within(cx, stretch)
    }

    fn lockstep(&mut self) -> Option<&mut dyn Lockstep> {
        (**self).lockstep()
    }
}

/// A model's view of the run: the time, its own place, and the coupled model around it.
pub struct Context<'a> {
    pub(crate) run: &'a mut RunState,
    pub(crate) node: u32,
    pub(crate) now: f64,
    pub(crate) elapsed: f64,
}

pub(crate) type RunState = State<Box<dyn Atomic>>;

/// The simulator's calls to a model. Every atomic model has them, compiled for its own type so that
/// its functions are inlined, and no user can name them.
#[doc(hidden)]
pub trait Simulate {
    fn kernel_output(&self, run: &mut RunState, bags: &mut Bags, node: u32);

    /// Makes the internal or the confluent transition, and returns the time of the next.
    fn kernel_imminent(
        &mut self,
        run: &mut RunState,
        bags: &Bags,
        bag: Bag,
        elapsed: f64,
    ) -> (f64, Outcome);

    /// Makes the external transition, and returns the time of the next internal one.
    fn kernel_external(
        &mut self,
        run: &mut RunState,
        bags: &Bags,
        bag: Bag,
        elapsed: f64,
    ) -> (f64, Outcome);

    /// Makes the internal transition, and then runs cycles for as long as they concern no one else.
    ///
    /// Returns the time of the model's next transition; or nothing if the model has made the output
    /// of a cycle that does concern others, and the transitions are still to be made.
    fn kernel_while_sole_imminent(&mut self, sole: SoleImminent<'_>) -> Outcome<Option<f64>>;
}

/// A model that is the only imminent one, and has sent nothing.
#[allow(missing_debug_implementations, reason = "no user can name it")]
pub struct SoleImminent<'a> {
    pub(crate) run: &'a mut RunState,
    pub(crate) bags: &'a mut Bags,
    pub(crate) history: &'a mut History,
    pub(crate) node: u32,
    /// The first time at which anything else may happen.
    pub(crate) limit: f64,
    /// Whether an observer is to be told of the model's events.
    pub(crate) stops_at_events: bool,
}

/// The time of a model's last transition, and how many it has made.
#[derive(Default)]
pub(crate) struct History {
    pub(crate) last: f64,
    pub(crate) transitions: u64,
}

impl History {
    /// Notes a transition, and returns the elapsed time.
    #[inline]
    pub(crate) fn note_transition(&mut self, now: f64) -> f64 {
        self.transitions += 1;
        now - std::mem::replace(&mut self.last, now)
    }
}
