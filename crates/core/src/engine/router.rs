//! Flattens the hierarchy on demand, as closure under coupling allows.
//!
//! The first time a message leaves a vertex of the [coupling graph](super::couplings), the edges
//! are followed up and down the hierarchy, and the atomic inputs at their ends are cached as its
//! *route*. A change of structure invalidates only the routes that passed through it.

use super::couplings::Couplings;
use crate::PortKey;
use crate::messages::{MessageStore, Translation};
use crate::model::port::{PortInfo, Side};
use crate::slab::{NONE, Slab};

/// A range of the router's destinations, and the pool for the messages that go there.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Route {
    pub(super) start: u32,
    pub(super) end: u32,
    pub(super) pool: u32,
}

impl Route {
    /// The route is not known, and no other passes through the vertex.
    const UNKNOWN: Self = Self { start: 0, end: 0, pool: NONE };
    /// The route is not cached here, but others may pass through the vertex.
    const VISITED: Self = Self { start: 1, end: 1, pool: NONE };
}

/// An input of the node `target`; or, with a translation, the vertex `target` behind it.
#[derive(Clone, Copy)]
pub(super) struct Destination {
    pub(super) port: PortKey,
    pub(super) target: u32,
    pub(super) translation: u32,
}

/// The route of one of a model's outputs, if it has a single destination. Most have, and this saves
/// them the search and two cache misses.
#[derive(Clone, Copy)]
pub(super) struct DirectRoute {
    from: PortKey,
    pub(super) to: PortKey,
    pub(super) target: u32,
    pub(super) pool: u32,
    pub(super) vertex: u32,
}

impl DirectRoute {
    const UNKNOWN: Self =
        Self { from: PortKey(0), to: PortKey(0), target: NONE, pool: NONE, vertex: NONE };
}

#[derive(Default)]
pub(crate) struct Router {
    pub(crate) couplings: Couplings,
    /// Counts the changes of structure.
    pub(super) version: u64,
    translations: Slab<Option<Translation>>,
    /// By vertex.
    routes: Vec<Route>,
    /// By node.
    direct_routes: Vec<DirectRoute>,
    pub(super) destinations: Vec<Destination>,
    /// How many of the destinations belong to invalidated routes.
    garbage: usize,
    stack: Vec<(u32, u32)>,
}

impl Router {
    /// Finds the vertex of a node's port, or makes it.
    pub(crate) fn vertex(&mut self, node: u32, port: &PortInfo) -> u32 {
        self.couplings.find(node, port.side, port.key).unwrap_or_else(|| {
            let vertex = self.couplings.add_vertex(node, port);
            match self.routes.get_mut(vertex as usize) {
                Some(reused) => *reused = Route::UNKNOWN,
                None => self.routes.push(Route::UNKNOWN),
            }
            vertex
        })
    }

    pub(crate) fn connect(&mut self, from: u32, to: u32, translation: Option<Translation>) {
        let translation = translation.map_or(NONE, |it| self.translations.insert(Some(it)));
        self.couplings.add_edge(from, to, translation);
        self.invalidate_routes_through(from);
    }

    /// Removes the latest connection between two vertices, and says whether there was one.
    pub(super) fn disconnect(&mut self, from: u32, to: u32) -> bool {
        let Some(edge) = self.couplings.find_edge(from, to) else { return false };
        self.remove_edge(edge);
        true
    }

    fn remove_edge(&mut self, edge: u32) {
        let edge = self.couplings.remove_edge(edge);
        if edge.translation != NONE {
            self.translations[edge.translation] = None;
            self.translations.release(edge.translation);
        }
        self.invalidate_routes_through(edge.source());
    }

    pub(super) fn remove_node(&mut self, node: u32) {
        self.version += 1;
        let any_edge = |graph: &Couplings, vertex| {
            graph.edges_of(vertex, Side::In).chain(graph.edges_of(vertex, Side::Out)).next()
        };
        let any_vertex = |graph: &Couplings, side| graph.vertices_of(node, side).next();
        for side in [Side::In, Side::Out] {
            while let Some(vertex) = any_vertex(&self.couplings, side) {
                while let Some(edge) = any_edge(&self.couplings, vertex) {
                    self.remove_edge(edge);
                }
                self.invalidate_routes_through(vertex);
                self.couplings.remove_first_vertex(node, side);
            }
        }
    }

    #[inline]
    pub(super) fn direct_route(&self, node: u32, port: PortKey) -> Option<&DirectRoute> {
        self.direct_routes.get(node as usize).filter(|direct| direct.from == port)
    }

    #[inline]
    pub(super) fn route(&mut self, vertex: u32, store: &mut MessageStore) -> Route {
        if self.routes[vertex as usize].pool == NONE {
            self.find_route(vertex, store);
        }
        self.routes[vertex as usize]
    }

    /// Where the messages from an output of an atomic model go.
    pub(super) fn destinations_of(
        &mut self,
        node: u32,
        port: PortKey,
        store: &mut MessageStore,
    ) -> &[Destination] {
        let Some(vertex) = self.couplings.find(node, Side::Out, port) else { return &[] };
        let route = self.route(vertex, store);
        &self.destinations[route.start as usize..route.end as usize]
    }

    pub(super) fn translation(&self, index: u32) -> &Translation {
        self.translations[index].as_ref().expect("routes through a removed edge are invalidated")
    }

    #[cold]
    fn find_route(&mut self, from: u32, store: &mut MessageStore) {
        let (graph, start) = (&self.couplings, self.destinations.len() as u32);
        self.stack.push((from, NONE));
        while let Some((vertex, translation)) = self.stack.pop() {
            if self.routes[vertex as usize] == Route::UNKNOWN {
                self.routes[vertex as usize] = Route::VISITED;
            }
            let (node, port) = graph.port_at(vertex);
            if translation != NONE {
                self.destinations.push(Destination { port: port.key, target: vertex, translation });
            } else if port.side == Side::In && graph.is_atomic(node) {
                self.destinations.push(Destination { port: port.key, target: node, translation });
            } else {
                // The oldest edge goes on the stack last, so it is followed first.
                let edges = graph.edges_of(vertex, Side::Out).map(|edge| &graph.edges[edge]);
                self.stack.extend(edges.map(|edge| (edge.target(), edge.translation)));
            }
        }
        let port = graph.port_at(from).1;
        let pool = store.pool_for(port.message, port.new_pool);
        self.routes[from as usize] = Route { start, end: self.destinations.len() as u32, pool };
    }

    /// Finds the route of a model's output if it is unknown. Returns whether it is now direct.
    #[inline]
    pub(super) fn becomes_direct(&mut self, vertex: u32, store: &mut MessageStore) -> bool {
        self.routes[vertex as usize].pool == NONE && self.find_direct_route(vertex, store)
    }

    #[cold]
    fn find_direct_route(&mut self, vertex: u32, store: &mut MessageStore) -> bool {
        let Route { start, pool, .. } = self.route(vertex, store);
        let [Destination { port: to, target, translation: NONE }] =
            self.destinations[start as usize..]
        else {
            return false;
        };
        let (node, port) = self.couplings.port_at(vertex);
        self.direct_routes.resize(self.couplings.node_count(), DirectRoute::UNKNOWN);
        let direct = &mut self.direct_routes[node as usize];
        if direct.vertex != NONE {
            return false;
        }
        *direct = DirectRoute { from: port.key, to, target, pool, vertex };
        self.routes[vertex as usize] = Route::VISITED;
        self.destinations.pop();
        true
    }

    fn invalidate_routes_through(&mut self, vertex: u32) {
        self.version += 1;
        if self.routes[vertex as usize] == Route::UNKNOWN {
            return;
        }
        let graph = &self.couplings;
        self.stack.push((vertex, NONE));
        while let Some((vertex, _)) = self.stack.pop() {
            let route = std::mem::replace(&mut self.routes[vertex as usize], Route::UNKNOWN);
            if route == Route::UNKNOWN {
                continue;
            }
            let direct = self.direct_routes.get_mut(graph.port_at(vertex).0 as usize);
            if let Some(direct) = direct.filter(|it| it.vertex == vertex) {
                *direct = DirectRoute::UNKNOWN;
            }
            self.garbage += (route.end - route.start) as usize;
            // A route ends at a translation, so what lies behind one is not affected.
            let edges = graph.edges_of(vertex, Side::In).map(|edge| &graph.edges[edge]);
            let plain = edges.filter(|edge| edge.translation == NONE);
            self.stack.extend(plain.map(|edge| (edge.source(), NONE)));
        }
        // Starting afresh costs no more than making this much garbage did.
        if 2 * self.garbage > self.destinations.len() + self.routes.len() {
            self.routes.fill(Route::VISITED);
            self.destinations.clear();
            self.garbage = 0;
        }
    }
}
