//! The messages that a model receives and sends in one bag.

use std::fmt;

use crate::engine::bags::{Bag, Bags, Delivery};
use crate::engine::router::Router;
use crate::messages::Pools;
use crate::slab::NONE;
use crate::{Input, Output, PortKey};

/// The messages that have come to a model, in the [order of the bag](crate#order).
///
/// The default has none.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    deliveries: &'a [Delivery],
    first: u32,
    pub(crate) pools: Pools<'a>,
}

impl fmt::Debug for Inputs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inputs").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl<'a> Inputs<'a> {
    /// The messages on one port.
    #[inline]
    pub fn get<T: Send + 'static>(
        &self,
        port: &Input<T>,
    ) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let (key, pools) = (port.key(), self.pools);
        self.deliveries()
            .filter(move |it| it.port == key)
            .filter_map(move |it| pools.get(it.message))
    }

    /// The messages of type `T` on all ports, each with the key of its port.
    ///
    /// Its cost follows the number of messages, however many ports the model has.
    #[inline]
    pub fn all<T: Send + 'static>(&self) -> impl Iterator<Item = (PortKey, &'a T)> + use<'a, T> {
        let pools = self.pools;
        self.deliveries().filter_map(move |it| Some((it.port, pools.get(it.message)?)))
    }

    /// The number of messages on all ports.
    #[inline]
    pub fn len(&self) -> usize {
        self.deliveries().count()
    }

    /// Whether no message has come.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.first == NONE
    }

    #[inline]
    pub(crate) fn new(bags: &'a Bags, bag: Bag) -> Self {
        Self { deliveries: &bags.deliveries, first: bag.first, pools: bags.store.pools() }
    }

    #[inline]
    pub(crate) fn deliveries(&self) -> impl Iterator<Item = &'a Delivery> + use<'a> {
        let (deliveries, mut next) = (self.deliveries, self.first);
        std::iter::from_fn(move || deliveries.get(next as usize).inspect(|it| next = it.next))
    }
}

impl Default for Inputs<'_> {
    #[inline]
    fn default() -> Self {
        Self { deliveries: &[], first: NONE, pools: Pools::EMPTY }
    }
}

/// Where a model that has fallen due puts its messages.
pub struct Outputs<'a> {
    pub(crate) bags: &'a mut Bags,
    pub(crate) router: &'a mut Router,
    pub(crate) node: u32,
    pub(crate) now: f64,
}

impl fmt::Debug for Outputs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outputs").field("now", &self.now).finish_non_exhaustive()
    }
}

impl Outputs<'_> {
    /// Sends a message. All who receive it share it, and it is dropped when the bag ends.
    #[inline(always)]
    pub fn send<T: Send + 'static>(&mut self, port: &Output<T>, message: T) {
        self.send_with(port, || message);
    }

    /// The same for a large message, which is made in its place.
    #[doc(hidden)]
    #[inline(always)]
    pub fn send_with<T: Send + 'static>(&mut self, port: &Output<T>, message: impl FnOnce() -> T) {
        self.bags.send(self.router, self.node, port.key(), message, self.now);
    }

    /// The time on the run's clock.
    #[inline]
    pub fn now(&self) -> f64 {
        self.now
    }
}
