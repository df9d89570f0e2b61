//! Fills each model's input bag.
//!
//! A message is stored once, and each receiver gets a reference to it. A model's references are
//! chained through one list that all models share, so an idle model costs two numbers.

use std::cell::Cell;

use super::router::{Destination, DirectRoute, Route, Router};
use crate::PortKey;
use crate::messages::{MessageRef, MessageStore};
use crate::model::port::Side;
use crate::slab::NONE;

/// A message in a model's bag.
#[derive(Clone, Copy)]
pub(crate) struct Delivery {
    pub(crate) port: PortKey,
    pub(crate) message: MessageRef,
    /// The vertex at which the message set out.
    pub(crate) sender: u32,
    /// The next delivery to the same model, or `NONE`.
    pub(crate) next: u32,
}

/// The bag of one model, which fits in two registers.
#[derive(Clone, Copy)]
pub struct Bag {
    pub(crate) node: u32,
    /// Its first delivery, or `NONE`.
    pub(crate) first: u32,
}

/// The first and the last delivery to a model.
#[derive(Clone, Copy)]
struct Chain {
    first: u32,
    last: u32,
}

const EMPTY: Chain = Chain { first: NONE, last: NONE };

#[derive(Default)]
pub struct Bags {
    pub(crate) store: MessageStore,
    pub(crate) deliveries: Vec<Delivery>,
    by_node: Vec<Cell<Chain>>,
    /// The models with messages, in the order in which their first one came.
    pub(super) receivers: Vec<u32>,
    /// The rest of the routes that wait while a translated message goes down its own.
    stack: Vec<(Route, MessageRef)>,
}

/// One type of closure for each type of message, which ends the recursion of [`Bags::send`].
fn itself<T>(message: T) -> impl FnOnce() -> T {
    || message
}

impl Bags {
    pub(super) fn grow(&mut self, nodes: usize) {
        self.by_node.resize(nodes, Cell::new(EMPTY));
    }

    /// Delivers a message that leaves an output of an atomic model.
    #[inline(always)]
    pub(crate) fn send<T: 'static>(
        &mut self,
        router: &mut Router,
        node: u32,
        port: PortKey,
        message: impl FnOnce() -> T,
        now: f64,
    ) {
        if let Some(&DirectRoute { pool, to, target, vertex, .. }) = router.direct_route(node, port)
        {
            let message = self.store.put(pool, message);
            self.deliver(target, to, message, vertex);
        } else if router.couplings.has_outputs(node) {
            self.send_indirectly(router, node, port, message(), now);
        }
    }

    #[inline(never)]
    fn send_indirectly<T: 'static>(
        &mut self,
        router: &mut Router,
        node: u32,
        port: PortKey,
        message: T,
        now: f64,
    ) {
        let Some(vertex) = router.couplings.find(node, Side::Out, port) else { return };
        if router.becomes_direct(vertex, &mut self.store) {
            self.send(router, node, port, itself(message), now);
        } else {
            self.send_from(router, vertex, message, now);
        }
    }

    /// Delivers a message to all that a vertex leads to.
    #[inline]
    pub(super) fn send_from<T: 'static>(
        &mut self,
        router: &mut Router,
        sender: u32,
        message: T,
        now: f64,
    ) {
        let route = router.route(sender, &mut self.store);
        if route.start == route.end {
            return;
        }
        let message = self.store.put(route.pool, || message);
        for start in route.start..route.end {
            let Destination { port, target, translation } = router.destinations[start as usize];
            if translation != NONE {
                self.stack.push((Route { start, ..route }, message));
                return self.send_translated(router, sender, now);
            }
            self.deliver(target, port, message, sender);
        }
    }

    /// Follows the route on the stack depth first. Translations nest as deep as models do.
    #[inline(never)]
    fn send_translated(&mut self, router: &mut Router, sender: u32, now: f64) {
        while let Some((route, message)) = self.stack.pop() {
            if route.start == route.end {
                continue;
            }
            self.stack.push((Route { start: route.start + 1, ..route }, message));
            let Destination { port, target, translation } =
                router.destinations[route.start as usize];
            if translation == NONE {
                self.deliver(target, port, message, sender);
                continue;
            }
            let onward = router.route(target, &mut self.store);
            let translate = router.translation(translation);
            if let Some(translated) = translate(&mut self.store, message, onward.pool, now) {
                self.stack.push((onward, translated));
            }
        }
    }

    #[inline(always)]
    fn deliver(&mut self, node: u32, port: PortKey, message: MessageRef, sender: u32) {
        let index = self.deliveries.len() as u32;
        self.deliveries.push(Delivery { port, message, sender, next: NONE });
        let chain = self.by_node[node as usize].get_mut();
        match std::mem::replace(&mut chain.last, index) {
            NONE => {
                chain.first = index;
                self.receivers.push(node);
            }
            last => self.deliveries[last as usize].next = index,
        }
    }

    /// Takes a model's bag, and leaves it an empty one.
    #[inline]
    pub(super) fn take(&self, node: u32) -> Bag {
        Bag { node, first: self.by_node[node as usize].replace(EMPTY).first }
    }

    /// Drops the messages, once every model's bag is empty. Returns how many were delivered.
    #[inline]
    pub(super) fn end_cycle(&mut self) -> usize {
        let delivered = self.deliveries.len();
        self.deliveries.clear();
        self.receivers.clear();
        self.store.clear();
        delivered
    }
}
