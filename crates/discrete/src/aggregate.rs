//! Piecewise linear aggregates, as Alzbutas and Janilionis specify them in *The simulation of
//! dynamic systems using combined modelling*.

use std::collections::BTreeMap;
use std::fmt::{self, Debug};

use saltus_core::{
    Atomic, Context, Fault, FaultKind, Inputs, Next, Outcome, Output, Outputs, Snapshot, Variable,
};
use saltus_numerics::EventQueue;

use crate::checkpoint::set_timer;
use crate::outbox::Outbox;
use crate::{Distribution, Stream, require};

/// A model with a timer for each of its internal events.
///
/// | In the specification | Here |
/// |---|---|
/// | Input and output signals | ports |
/// | External events e′ | the arrival of a signal |
/// | Internal events e″ | [`Event`](Self::Event) |
/// | Control sequences ξ | [`control_sequences`](Self::control_sequences) |
/// | Discrete state | the fields of your type |
/// | Continuous state w | the timers of [`Step`], and any [`Ramp`](crate::Ramp) among the fields |
/// | Initial state | your constructor, and [`start`](Self::start) |
/// | Operators G(e″) and H(e″) | [`output`](Self::output) and [`internal`](Self::internal) |
/// | Operators H(e′) and G(e′) | [`external`](Self::external), and [`Step::send`] within it |
///
/// Internal events that fall due together happen one to a bag, in the order in which they are
/// listed, so an earlier one can cancel a later one. Signals are taken in the bag in which they
/// come, after that bag's internal event.
///
/// ```
/// use saltus_core::{Outcome, Simulation};
/// use saltus_discrete::{Aggregate, Distribution, Step};
///
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// enum Event { Breaks, Mended }
///
/// struct Machine { repairs: u32 }
///
/// impl Aggregate for Machine {
///     type Event = Event;
///
///     fn control_sequences(&self) -> Vec<(Event, Distribution)> {
///         vec![(Event::Breaks, Distribution::uniform(7.0, 8.0)), (Event::Mended, 2.0.into())]
///     }
///     fn start(&mut self, step: &mut Step<Event>) -> Outcome {
///         step.schedule(Event::Breaks)
///     }
///     fn internal(&mut self, event: Event, step: &mut Step<Event>) -> Outcome {
///         self.repairs += u32::from(event == Event::Mended);
///         step.schedule(if event == Event::Breaks { Event::Mended } else { Event::Breaks })
///     }
/// }
///
/// let mut sim = Simulation::new(Machine { repairs: 0 }.into_model());
/// assert_eq!(sim.run(30.0)?.events, 6);
/// # Ok::<(), saltus_core::Error>(())
/// ```
#[allow(unused_variables)]
pub trait Aggregate: Send + Sized + 'static {
    /// Its internal events.
    type Event: Copy + Debug + PartialEq + Send;

    /// Lists each internal event once, with the durations that [`Step::schedule`] takes for it.
    fn control_sequences(&self) -> Vec<(Self::Event, Distribution)>;

    /// Schedules the first events. Until then none is scheduled.
    fn start(&mut self, step: &mut Step<'_, '_, Self::Event>) -> Outcome {
        Ok(())
    }

    /// Sends the signals of an internal event, from the state before it.
    fn output(&self, event: Self::Event, out: &mut Outputs<'_>) {}

    /// Handles an internal event, whose timer has been cleared.
    fn internal(&mut self, event: Self::Event, step: &mut Step<'_, '_, Self::Event>) -> Outcome {
        Ok(())
    }

    /// Handles the signals that have come.
    fn external(&mut self, signals: &Inputs<'_>, step: &mut Step<'_, '_, Self::Event>) -> Outcome {
        Ok(())
    }

    /// As [`Atomic::variables`].
    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// The value at `now` of an element of its variables.
    fn value(&self, now: f64, element: usize) -> f64 {
        f64::NAN
    }

    /// Stores its own state for a checkpoint. Its timers and its stream are saved for it.
    ///
    /// By default it is a fault that names the type.
    fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Aggregate::save"))
    }

    /// Takes the state that [`save`](Self::save) has stored.
    fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Aggregate::restore"))
    }

    /// Makes it an atomic model.
    fn into_model(self) -> AggregateModel<Self> {
        let sequences = self.control_sequences();
        let (timers, stream, outbox) =
            (EventQueue::new(sequences.len()), Stream::default(), Outbox::default());
        AggregateModel {
            aggregate: self,
            clockwork: Clockwork { sequences, timers, stream, outbox },
        }
    }
}

struct Clockwork<E> {
    sequences: Vec<(E, Distribution)>,
    timers: EventQueue,
    stream: Stream,
    outbox: Outbox,
}

/// What an [`Aggregate`] can do while it handles an event.
///
/// To name an event that has no control sequence is a fault.
pub struct Step<'a, 'run, E> {
    cx: &'a mut Context<'run>,
    clockwork: &'a mut Clockwork<E>,
}

impl<E> Debug for Step<'_, '_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Step").field("now", &self.cx.now()).finish_non_exhaustive()
    }
}

impl<'run, E: Copy + Debug + PartialEq> Step<'_, 'run, E> {
    /// The time on the run's clock.
    pub fn now(&self) -> f64 {
        self.cx.now()
    }

    /// Sets an event's timer to the next duration of its control sequence, even if it is running.
    pub fn schedule(&mut self, event: E) -> Outcome {
        let timer = self.timer(event)?;
        let Clockwork { sequences, stream, .. } = self.clockwork;
        let delay = sequences[timer].1.duration(stream, || format!("the delay of `{event:?}`"))?;
        self.schedule_after(event, delay)
    }

    /// Sets an event's timer to a duration that depends on the state.
    pub fn schedule_after(&mut self, event: E, delay: f64) -> Outcome {
        if delay.is_nan() || delay < 0.0 {
            let message = format!("the delay of `{event:?}` is {delay}, but must be 0 or more");
            return Err(Fault::new(FaultKind::InvalidTime, message));
        }
        let (timer, time) = (self.timer(event)?, self.now() + delay);
        self.clockwork.timers.set(timer, time);
        Ok(())
    }

    /// Stops an event's timer, and returns what was left of it, with which it can be resumed.
    pub fn cancel(&mut self, event: E) -> Outcome<f64> {
        let remaining = self.remaining(event)?;
        self.schedule_after(event, f64::INFINITY).map(|()| remaining)
    }

    /// The time until an event, which is infinite if it is not scheduled.
    pub fn remaining(&self, event: E) -> Outcome<f64> {
        Ok(self.clockwork.timers.time(self.timer(event)?) - self.now())
    }

    /// Sends a signal in the next bag of this instant.
    pub fn send<T: Send + 'static>(&mut self, port: &Output<T>, signal: T) {
        self.clockwork.outbox.put(*port, signal);
    }

    /// The aggregate's own random stream, from which its control sequences draw too.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.clockwork.stream
    }

    /// The kernel's context, to terminate the run or to change its structure.
    pub fn context(&mut self) -> &mut Context<'run> {
        self.cx
    }

    fn timer(&self, event: E) -> Outcome<usize> {
        let timer = self.clockwork.sequences.iter().position(|it| it.0 == event);
        timer.ok_or_else(|| {
            Fault::new(FaultKind::Model, format!("`{event:?}` has no control sequence"))
        })
    }
}

/// An [`Aggregate`] as an atomic model. [`Aggregate::into_model`] makes it.
pub struct AggregateModel<A: Aggregate> {
    aggregate: A,
    clockwork: Clockwork<A::Event>,
}

impl<A: Aggregate + Debug> Debug for AggregateModel<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AggregateModel").field("aggregate", &self.aggregate).finish_non_exhaustive()
    }
}

impl<A: Aggregate> AggregateModel<A> {
    /// The aggregate, with its discrete state.
    pub fn inner(&self) -> &A {
        &self.aggregate
    }

    /// The timer and the event that are due, unless the model is due only to send.
    fn due(&self, now: f64) -> Option<(usize, A::Event)> {
        let (timer, time) = self.clockwork.timers.first();
        (time <= now).then(|| (timer, self.clockwork.sequences[timer].0))
    }
}

impl<A: Aggregate> Atomic for AggregateModel<A> {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        let sequences = &self.clockwork.sequences;
        for (index, (event, sequence)) in sequences.iter().enumerate() {
            let is_new = sequences[..index].iter().all(|it| it.0 != *event);
            require(is_new, || format!("`{event:?}` has two control sequences"))?;
            sequence
                .validate()
                .map_err(|it| Fault::new(it.kind(), format!("for `{event:?}`, {it}")))?;
        }
        self.clockwork.stream = Stream::of(cx);
        self.aggregate.start(&mut Step { cx, clockwork: &mut self.clockwork })
    }

    fn next(&self) -> Next {
        self.clockwork.outbox.next(self.clockwork.timers.first().1)
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.clockwork.outbox.send(out);
        if let Some((_, event)) = self.due(out.now()) {
            self.aggregate.output(event, out);
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        let Some((timer, event)) = self.due(cx.now()) else { return Ok(()) };
        self.clockwork.timers.set(timer, f64::INFINITY);
        self.aggregate.internal(event, &mut Step { cx, clockwork: &mut self.clockwork })
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.aggregate.external(inputs, &mut Step { cx, clockwork: &mut self.clockwork })
    }

    fn variables(&self) -> Vec<Variable> {
        self.aggregate.variables()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        for (value, &element) in values.iter_mut().zip(elements) {
            *value = self.aggregate.value(now, element);
        }
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        let (Clockwork { sequences, timers, stream, .. }, mut own) =
            (&self.clockwork, Snapshot::default());
        self.aggregate.save(&mut own)?;
        let events = sequences.iter().enumerate().map(|(timer, (event, sequence))| {
            (format!("{event:?}"), (timers.time(timer), sequence.position()))
        });
        snapshot.put("events", &BTreeMap::from_iter(events))?;
        snapshot.put("stream", stream)?;
        snapshot.put("aggregate", &own)
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        let Clockwork { sequences, timers, stream, outbox } = &mut self.clockwork;
        let events: BTreeMap<String, (f64, usize)> = snapshot.get("events")?;
        for (timer, (event, sequence)) in sequences.iter_mut().enumerate() {
            let missing = || Fault::other_model(format_args!("it has no event `{event:?}`"));
            let &(time, position) = events.get(&format!("{event:?}")).ok_or_else(missing)?;
            set_timer(timers, timer, time, cx.now());
            sequence.seek(position);
        }
        (*stream, *outbox) = (snapshot.get("stream")?, Outbox::default());
        self.aggregate.restore(&snapshot.get("aggregate")?)
    }
}
