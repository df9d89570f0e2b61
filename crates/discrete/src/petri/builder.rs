//! Adds transitions to a net, and arcs to a transition.

use std::cmp::Ordering;
use std::fmt;

use saltus_core::{Fault, Outcome, Output};

use super::firing::fits;
use super::transition::{Condition, Filter, Give, Take, Test, Timing, Transition};
use crate::{Distribution, Fluid, Net, Place, require, require_size};

/// Adds arcs to a transition of a [`Net`]. Mistakes are reported when the run starts.
///
/// Functions on arcs are given the tokens that the firing takes: arc by arc in the order in which
/// the arcs were drawn, and from each place the oldest first.
pub struct TransitionBuilder<'a, T> {
    net: &'a mut Net<T>,
    index: usize,
}

impl<T> fmt::Debug for TransitionBuilder<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TransitionBuilder").field("index", &self.index).finish_non_exhaustive()
    }
}

/// # Transitions
impl<T: Clone + Default + Send + 'static> Net<T> {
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

    fn transition(&mut self, name: String, timing: Timing) -> TransitionBuilder<'_, T> {
        self.game.transitions.push(Transition::new(name, timing));
        TransitionBuilder { index: self.game.transitions.len() - 1, net: self }
    }
}

/// # Tokens
impl<T: Clone + Default + Send + 'static> TransitionBuilder<'_, T> {
    /// It needs so many tokens in a place, and takes them.
    pub fn takes(self, place: Place, weight: usize) -> Self {
        self.take(place, weight, None)
    }

    /// It needs so many tokens whose value passes a test, and takes them.
    pub fn takes_if(
        self,
        place: Place,
        weight: usize,
        test: impl Fn(&T) -> bool + Send + 'static,
    ) -> Self {
        self.take(place, weight, Some(Box::new(test)))
    }

    /// It needs so many tokens in a place, and leaves them there.
    pub fn reads(self, place: Place, weight: usize) -> Self {
        self.test(place, weight, true)
    }

    /// It is disabled while a place has so many tokens or more.
    pub fn inhibited_by(self, place: Place, weight: usize) -> Self {
        self.test(place, weight, false)
    }

    /// It puts so many tokens in a place: copies of the first that it took, or else default ones.
    pub fn gives(self, place: Place, weight: usize) -> Self {
        self.gives_with(place, weight, first)
    }

    /// It puts so many tokens in a place, with a value that it computes.
    pub fn gives_with(
        mut self,
        place: Place,
        weight: usize,
        value: impl Fn(&[T]) -> T + Send + 'static,
    ) -> Self {
        if let Some(place) = self.arc(place, weight) {
            self.it().gives.push(Give { place, weight, value: Box::new(value) });
        }
        self
    }

    /// It sends a copy of the first token that it took, or else a default one.
    pub fn sends(self, port: &Output<T>) -> Self {
        self.sends_with(port, first)
    }

    /// It sends a message that it computes.
    pub fn sends_with<M: Send + 'static>(
        mut self,
        port: &Output<M>,
        message: impl Fn(&[T]) -> M + Send + 'static,
    ) -> Self {
        let port = *port;
        self.net.output_names.push(port.name());
        self.it().senders.push(Box::new(move |taken, outbox| outbox.put(port, message(taken))));
        self
    }
}

/// # Conflicts and rates
impl<T: Clone + Default + Send + 'static> TransitionBuilder<'_, T> {
    /// Sets the priority of an immediate transition. The highest goes first, and the default is 0.
    pub fn priority(mut self, priority: i32) -> Self {
        self.it().priority = priority;
        self.only_if(
            |it| matches!(it, Timing::Immediate),
            "only an immediate transition has a priority",
        )
    }

    /// Sets the odds of an immediate transition against others of its priority. The default is 1.
    pub fn weight(mut self, weight: f64) -> Self {
        self.it().weight = weight;
        let valid = weight > 0.0 && weight.is_finite();
        self.checked(require(valid, || {
            format!("the weight is {weight}, but must be finite and positive")
        }))
        .only_if(|it| matches!(it, Timing::Immediate), "only an immediate transition has a weight")
    }

    /// Multiplies the rate of a stochastic transition by the number of times that it could fire at
    /// once, up to `servers`. The default is 1.
    pub fn servers(mut self, servers: usize) -> Self {
        self.it().servers = servers;
        self.checked(require(servers > 0, || "there must be at least one server".into())).only_if(
            |it| matches!(it, Timing::Stochastic(_)),
            "only a stochastic transition has servers",
        )
    }
}

/// # Fluids
///
/// The instant at which a level reaches a mark is computed, not searched for. A transition that
/// turns its own condition on and off at one mark makes the net chatter, which is an error.
impl<T: Clone + Default + Send + 'static> TransitionBuilder<'_, T> {
    /// It raises a level at this rate while it is enabled.
    pub fn fills(self, fluid: Fluid, rate: f64) -> Self {
        self.flow(fluid, rate, 1.0)
    }

    /// It lowers a level at this rate while it is enabled.
    pub fn drains(self, fluid: Fluid, rate: f64) -> Self {
        self.flow(fluid, rate, -1.0)
    }

    /// It adds this amount to a level when it fires. The amount may be negative.
    pub fn adds(mut self, fluid: Fluid, amount: f64) -> Self {
        if let Some(fluid) = self.net.own(fluid.0) {
            self.it().impulses.push((fluid, amount));
        }
        self.checked(require(amount.is_finite(), || format!("the amount added is {amount}")))
    }

    /// It needs a level to be at `mark` or above.
    pub fn at_least(self, fluid: Fluid, mark: f64) -> Self {
        self.condition(fluid, mark, Ordering::is_ge)
    }

    /// It needs a level to be at `mark` or below.
    pub fn at_most(self, fluid: Fluid, mark: f64) -> Self {
        self.condition(fluid, mark, Ordering::is_le)
    }

    /// It needs a level to be above `mark`.
    pub fn above(self, fluid: Fluid, mark: f64) -> Self {
        self.condition(fluid, mark, Ordering::is_gt)
    }

    /// It needs a level to be below `mark`.
    pub fn below(self, fluid: Fluid, mark: f64) -> Self {
        self.condition(fluid, mark, Ordering::is_lt)
    }
}

impl<T: Clone + Default + Send + 'static> TransitionBuilder<'_, T> {
    fn it(&mut self) -> &mut Transition<T> {
        &mut self.net.game.transitions[self.index]
    }

    fn checked(mut self, outcome: Outcome) -> Self {
        self.check(outcome);
        self
    }

    fn check(&mut self, outcome: Outcome) {
        let name = &self.it().name;
        let outcome = outcome.map_err(|it| Fault::new(it.kind(), format!("for `{name}`, {it}")));
        self.net.check(outcome);
    }

    fn only_if(mut self, suits: fn(&Timing) -> bool, complaint: &str) -> Self {
        let suits = suits(&self.it().timing);
        self.checked(require(suits, || complaint.into()))
    }

    fn arc(&mut self, place: Place, weight: usize) -> Option<usize> {
        self.check(require(weight > 0 && fits::<T>(weight), || {
            format!("an arc cannot have the weight {weight}")
        }));
        self.net.own(place.0)
    }

    fn take(mut self, place: Place, weight: usize, filter: Option<Filter<T>>) -> Self {
        if let Some(place) = self.arc(place, weight) {
            let is_new = self.it().takes.iter().all(|it| it.place != place);
            let name = &self.net.game.places[place].name;
            self.check(require(is_new, || {
                format!("two arcs take from `{name}`; use one with a weight")
            }));
            self.it().takes.push(Take { place, weight, filter });
            self.net.game.places[place].readers.push(self.index);
        }
        self
    }

    fn test(mut self, place: Place, weight: usize, wanted: bool) -> Self {
        if let Some(place) = self.arc(place, weight) {
            self.it().tests.push(Test { place, weight, wanted });
            self.net.game.places[place].readers.push(self.index);
        }
        self
    }

    fn flow(mut self, fluid: Fluid, rate: f64, sign: f64) -> Self {
        if let Some(fluid) = self.net.own(fluid.0) {
            self.it().flows.push(fluid);
            self.net.game.fluids[fluid].flows.push((self.index, sign * rate));
        }
        self.checked(require_size("a flow", rate))
    }

    fn condition(mut self, fluid: Fluid, mark: f64, holds: fn(Ordering) -> bool) -> Self {
        if let Some(fluid) = self.net.own(fluid.0) {
            self.it().conditions.push(Condition { fluid, mark, holds });
            self.net.game.fluids[fluid].watch(mark, self.index);
        }
        self.checked(require_size("a mark", mark))
    }
}

fn first<T: Clone + Default>(taken: &[T]) -> T {
    taken.first().cloned().unwrap_or_default()
}
