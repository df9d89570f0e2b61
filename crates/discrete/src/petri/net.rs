//! A net as it is built, and as an atomic model.

use std::collections::{HashSet, VecDeque};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use saltus_core::{
    Atomic, Context, Fault, Input, Inputs, Next, Outcome, Outputs, Snapshot, Variable,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::firing::checkpoint::TokenCodec;
use super::firing::{DiscretePlace, TokenGame, fits};
use super::fluid::FluidPlace;
use super::transition::Timing;
use crate::stock::{check_ports, counting_from};
use crate::{Stream, TimeAverage, require, require_size};

/// A place of a [`Net`], which holds tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(pub(super) PlaceId);

/// A fluid place of a [`Net`], which holds a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fluid(pub(super) PlaceId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PlaceId {
    net: u64,
    index: usize,
}

/// Appends the tokens that a bag's messages on one port become.
type TokenMaker<T> = Box<dyn Fn(&Inputs<'_>, &mut VecDeque<T>) + Send>;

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
    pub(super) game: TokenGame<T>,
    inputs: Vec<(usize, TokenMaker<T>)>,
    input_names: Vec<&'static str>,
    pub(super) output_names: Vec<&'static str>,
    /// The first mistake in building it.
    fault: Option<Fault>,
    /// It is there once the user has asked for tokens to be saved by serde.
    codec: Option<TokenCodec<T>>,
}

impl<T> fmt::Debug for Net<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Net")
            .field("places", &self.game.places.len())
            .field("fluids", &self.game.fluids.len())
            .field("transitions", &self.game.transitions.len())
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
            game: TokenGame::new(),
            inputs: Vec::new(),
            input_names: Vec::new(),
            output_names: Vec::new(),
            fault: None,
            codec: None,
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
        self.game.places.push(DiscretePlace {
            name,
            tokens,
            average: TimeAverage::default(),
            readers: Vec::new(),
        });
        Place(PlaceId { net: self.serial, index: self.game.places.len() - 1 })
    }

    /// Adds a fluid place. Its level stays between 0 and `capacity`, which may be infinite: what
    /// would take it further is lost.
    pub fn fluid(&mut self, name: impl Into<String>, level: f64, capacity: f64) -> Fluid {
        let name = name.into();
        self.check(require_size(&format!("the level of `{name}`"), level));
        self.check(require(level <= capacity, || {
            format!("`{name}` holds {level}, but its capacity is {capacity}")
        }));
        self.game.fluids.push(FluidPlace::new(name, level, capacity));
        Fluid(PlaceId { net: self.serial, index: self.game.fluids.len() - 1 })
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
            let input: TokenMaker<T> =
                Box::new(move |inputs, tokens| tokens.extend(inputs.get(&port).map(&token)));
            self.inputs.push((place, input));
            self.input_names.push(port.name());
        }
    }

    /// Leaves what happens before this time out of the averages and the counts of firings.
    pub fn warm_up(&mut self, until: f64) {
        self.game.warm_up = until;
    }

    /// Sets how many firings at one instant are taken to go on for ever. The default is a million,
    /// and ten more for each token that the net starts with, up to a hundred million.
    pub fn max_firings_per_instant(&mut self, firings: u64) {
        self.game.most_firings = Some(firings);
    }

    /// Lets checkpoints hold the tokens. A net whose tokens hold nothing needs no such call.
    pub fn save_tokens(&mut self)
    where
        T: Serialize + DeserializeOwned,
    {
        self.codec = Some(TokenCodec::by_serde());
    }

    /// The tokens in a place, oldest first. There are none if it is a place of another net.
    pub fn tokens(&self, place: Place) -> impl Iterator<Item = &T> {
        self.game
            .places
            .get(place.0.index)
            .filter(|_| place.0.net == self.serial)
            .into_iter()
            .flat_map(|it| &it.tokens)
    }

    /// Keeps the first mistake for the start of the run, and says whether all is well.
    pub(super) fn check(&mut self, outcome: Outcome) -> bool {
        outcome.map_err(|fault| self.fault.get_or_insert(fault)).is_ok()
    }

    pub(super) fn own(&mut self, id: PlaceId) -> Option<usize> {
        self.check(require(id.net == self.serial, || "a place of another net is used".into()))
            .then_some(id.index)
    }

    fn validate(&mut self) -> Outcome {
        self.fault.take().map_or(Ok(()), Err)?;
        let mut names = HashSet::new();
        for Variable { name, .. } in self.variables() {
            require(!name.is_empty(), || "a place or a transition has no name".into())?;
            require(names.insert(name.clone()), || format!("the name `{name}` is used twice"))?;
        }
        for it in self.game.transitions.iter().filter(|it| matches!(it.timing, Timing::Continuous))
        {
            let idle = it.takes.len() + it.gives.len() + it.senders.len() + it.impulses.len() == 0;
            require(idle, || {
                format!("`{}` never fires, so it cannot take, give, send or add", it.name)
            })?;
        }
        Ok(())
    }

    fn value(&self, now: f64, element: usize) -> f64 {
        let (places, fluids) = (self.game.places.len(), self.game.fluids.len());
        if let Some(place) = self.game.places.get(element) {
            place.tokens.len() as f64
        } else if let Some(fluid) = self.game.fluids.get(element - places) {
            fluid.level(now)
        } else if let Some(transition) = self.game.transitions.get(element - places - fluids) {
            transition.firings as f64
        } else {
            self.game.places[element - places - fluids - self.game.transitions.len()]
                .average
                .mean(now)
        }
    }
}

impl<T: Clone + Default + Send + 'static> Atomic for Net<T> {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.validate().and(check_ports(cx, &self.input_names, &self.output_names))?;
        self.game.start(cx.now(), counting_from(self.game.warm_up, cx)?, Stream::of(cx));
        Ok(())
    }

    fn next(&self) -> Next {
        self.game.next()
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.game.outbox.send(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.game.fire_all(cx.now())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        for input in 0..self.inputs.len() {
            let (place, ref make_tokens) = self.inputs[input];
            let tokens = &mut self.game.places[place].tokens;
            let before = tokens.len();
            make_tokens(inputs, tokens);
            if tokens.len() > before {
                self.game.tokens_changed(place, cx.now());
            }
        }
        self.game.fire_all(cx.now())
    }

    fn variables(&self) -> Vec<Variable> {
        let places = self
            .game
            .places
            .iter()
            .map(|it| Variable::new(&it.name).whole(true).description("tokens"));
        let fluids = self.game.fluids.iter().map(|it| Variable::new(&it.name).description("level"));
        let firings = self
            .game
            .transitions
            .iter()
            .map(|it| Variable::new(&it.name).whole(true).description("firings"));
        let means = self.game.places.iter().map(|it| {
            Variable::new(format!("mean_{}", it.name)).description("tokens, averaged over time")
        });
        places.chain(fluids).chain(firings).chain(means).collect()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(elements)
            .for_each(|(value, &element)| *value = self.value(now, element));
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        self.game.save(self.codec.as_ref().unwrap_or(&TokenCodec::by_count()), snapshot)
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        self.game.restore(
            self.codec.as_ref().unwrap_or(&TokenCodec::by_count()),
            snapshot,
            cx.now(),
        )
    }
}
