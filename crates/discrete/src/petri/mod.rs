//! Petri nets wrapped as atomic models, after Quesnel, Duboz, Versmisse and Ramat, with the fluid
//! places of fluid stochastic Petri nets.

mod builder;
mod firing;
mod fluid;
mod model;
mod transition;

use std::collections::VecDeque;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

pub use builder::TransitionBuilder;
use saltus_core::{Fault, Input, Inputs, Outcome};
use saltus_numerics::EventQueue;

use self::fluid::Tank;
use self::transition::{Timing, Transition};
use crate::outbox::Outbox;
use crate::{Distribution, Stream, TimeAverage, require, require_size};

/// The memory that the tokens of one place may take.
const MOST_BYTES: usize = 1 << 30;

/// A place of a [`Net`], which holds tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(Part);

/// A fluid place of a [`Net`], which holds a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fluid(Part);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Part {
    net: u64,
    index: usize,
}

struct Holder<T> {
    name: String,
    /// Oldest first. When tokens carry nothing, this is no more than a count.
    tokens: VecDeque<T>,
    average: TimeAverage,
    /// The transitions that it can enable or disable.
    readers: Vec<usize>,
}

/// Appends the tokens that a bag's messages on one port become.
type Intake<T> = Box<dyn Fn(&Inputs<'_>, &mut VecDeque<T>) + Send>;

/// A Petri net whose tokens carry a `T`. It is an atomic model.
///
/// At each instant, immediate transitions fire until none is enabled: those of the highest
/// priority, chosen at random by weight. Then one timed or stochastic transition fires if its time
/// has come, the first declared first, and so on until nothing can fire. Tokens from ports arrive
/// after that. A transition's timer starts when it is enabled and is dropped when it is disabled,
/// and tokens stay in their places while it runs.
///
/// The net's variables are each place's count, each fluid's level and each transition's number of
/// firings, under their names, and each place's average over time as `mean_` and its name.
///
/// ```
/// use saltus_core::Simulation;
/// use saltus_discrete::Net;
///
/// let mut net = Net::new();
/// let (up, down) = (net.place("up", 1), net.place("down", 0));
/// net.stochastic("fails", 0.1).takes(up, 1).gives(down, 1);
/// net.timed("is_mended", 2.5).takes(down, 1).gives(up, 1);
///
/// let mut sim = Simulation::new(net);
/// sim.run(100_000.0)?;
/// assert!((sim.value("mean_up")? - 0.8).abs() < 0.01);
/// # Ok::<(), saltus_core::Error>(())
/// ```
pub struct Net<T = ()> {
    serial: u64,
    places: Vec<Holder<T>>,
    tanks: Vec<Tank>,
    transitions: Vec<Transition<T>>,
    intakes: Vec<(usize, Intake<T>)>,
    /// The names of its inputs and of its outputs.
    ports: [Vec<&'static str>; 2],
    warm_up: f64,
    most_firings: Option<u64>,
    /// The first mistake in building it.
    fault: Option<Fault>,

    stream: Stream,
    outbox: Outbox,
    /// When each tank reaches its next mark, and then when each transition fires.
    timers: EventQueue,
    /// The immediate transitions that are enabled.
    urgent: Vec<usize>,
    /// The transitions whose enabling, and the tanks whose rate, may have changed.
    stale_transitions: Vec<usize>,
    stale_tanks: Vec<usize>,
    /// The tokens that the transition now firing has taken.
    taken: Vec<T>,
    /// The last instant at which something fired, and how often.
    burst: (f64, u64),
}

impl<T> fmt::Debug for Net<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Net")
            .field("places", &self.places.len())
            .field("fluids", &self.tanks.len())
            .field("transitions", &self.transitions.len())
            .finish_non_exhaustive()
    }
}

impl Net {
    /// An empty net whose tokens carry nothing.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T> Default for Net<T> {
    /// An empty net whose tokens carry a `T`.
    fn default() -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Self {
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            places: Vec::new(),
            tanks: Vec::new(),
            transitions: Vec::new(),
            intakes: Vec::new(),
            ports: Default::default(),
            warm_up: 0.0,
            most_firings: None,
            fault: None,
            stream: Stream::default(),
            outbox: Outbox::default(),
            timers: EventQueue::new(0),
            urgent: Vec::new(),
            stale_transitions: Vec::new(),
            stale_tanks: Vec::new(),
            taken: Vec::new(),
            burst: (0.0, 0),
        }
    }
}

impl<T: Clone + Default + Send + 'static> Net<T> {
    /// Adds a place with so many tokens, each with the default value.
    pub fn place(&mut self, name: impl Into<String>, tokens: usize) -> Place {
        let name = name.into();
        let fits = self
            .check(require(fits::<T>(tokens), || format!("`{name}` cannot hold {tokens} tokens")));
        self.place_with(name, std::iter::repeat_n(T::default(), if fits { tokens } else { 0 }))
    }

    /// Adds a place with these tokens.
    pub fn place_with(
        &mut self,
        name: impl Into<String>,
        tokens: impl IntoIterator<Item = T>,
    ) -> Place {
        let (name, tokens) = (name.into(), tokens.into_iter().collect());
        self.places.push(Holder {
            name,
            tokens,
            average: TimeAverage::default(),
            readers: Vec::new(),
        });
        Place(Part { net: self.serial, index: self.places.len() - 1 })
    }

    /// Adds a fluid place. Its level stays between 0 and `capacity`, which may be infinite: what
    /// would take it further is lost.
    pub fn fluid(&mut self, name: impl Into<String>, level: f64, capacity: f64) -> Fluid {
        let name = name.into();
        self.check(require_size(&format!("the level of `{name}`"), level));
        self.check(require(level <= capacity, || {
            format!("`{name}` holds {level}, but its capacity is {capacity}")
        }));
        self.tanks.push(Tank::new(name, level, capacity));
        Fluid(Part { net: self.serial, index: self.tanks.len() - 1 })
    }

    /// Puts each message that comes on a port in a place.
    pub fn input(&mut self, port: &Input<T>, place: Place) {
        self.input_with(port, place, T::clone);
    }

    /// Makes a token of each message that comes on a port, and puts it in a place.
    pub fn input_with<M: Send + 'static>(
        &mut self,
        port: &Input<M>,
        place: Place,
        token: impl Fn(&M) -> T + Send + 'static,
    ) {
        if let Some(place) = self.own(place.0) {
            let port = *port;
            let intake: Intake<T> =
                Box::new(move |inputs, tokens| tokens.extend(inputs.get(&port).map(&token)));
            self.intakes.push((place, intake));
            self.ports[0].push(port.name());
        }
    }

    /// Adds a transition that fires as soon as it is enabled.
    pub fn immediate(&mut self, name: impl Into<String>) -> TransitionBuilder<'_, T> {
        self.transition(name.into(), Timing::Immediate)
    }

    /// Adds a transition that fires when it has been enabled for a sample of `delay`.
    pub fn timed(
        &mut self,
        name: impl Into<String>,
        delay: impl Into<Distribution>,
    ) -> TransitionBuilder<'_, T> {
        let delay = delay.into();
        let valid = delay.validate();
        self.transition(name.into(), Timing::Timed(delay)).checked(valid)
    }

    /// Adds a transition that fires at this rate while it is enabled, after exponential delays.
    pub fn stochastic(&mut self, name: impl Into<String>, rate: f64) -> TransitionBuilder<'_, T> {
        self.transition(name.into(), Timing::Stochastic(rate))
            .checked(require_size("the rate", rate))
    }

    /// Adds a transition that never fires, and only fills and drains fluids while it is enabled.
    pub fn continuous(&mut self, name: impl Into<String>) -> TransitionBuilder<'_, T> {
        self.transition(name.into(), Timing::Continuous)
    }

    /// Leaves what happens before this time out of the averages and the counts of firings.
    pub fn warm_up(&mut self, until: f64) {
        self.warm_up = until;
    }

    /// Sets how many firings at one instant are taken to go on for ever. The default is a million,
    /// and ten more for each token that the net starts with, up to a hundred million.
    pub fn max_firings_per_instant(&mut self, firings: u64) {
        self.most_firings = Some(firings);
    }

    /// The tokens in a place, oldest first. There are none if it is a place of another net.
    pub fn tokens(&self, place: Place) -> impl Iterator<Item = &T> {
        self.places
            .get(place.0.index)
            .filter(|_| place.0.net == self.serial)
            .into_iter()
            .flat_map(|it| &it.tokens)
    }

    fn transition(&mut self, name: String, timing: Timing) -> TransitionBuilder<'_, T> {
        self.transitions.push(Transition::new(name, timing));
        TransitionBuilder { index: self.transitions.len() - 1, net: self }
    }

    /// Keeps the first mistake for the start of the run, and says whether all is well.
    fn check(&mut self, outcome: Outcome) -> bool {
        outcome.map_err(|fault| self.fault.get_or_insert(fault)).is_ok()
    }

    fn own(&mut self, part: Part) -> Option<usize> {
        self.check(require(part.net == self.serial, || "a place of another net is used".into()))
            .then_some(part.index)
    }
}

/// Whether one place may hold so many tokens.
fn fits<T>(tokens: usize) -> bool {
    tokens <= MOST_BYTES / size_of::<T>().max(1)
}
