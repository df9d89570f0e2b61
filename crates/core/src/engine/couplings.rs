//! The couplings of the whole hierarchy, as one directed graph.
//!
//! A *vertex* is a port of a particular model, and an *edge* is a connection between two. Both are
//! kept in lists that are linked by index, so that adding or removing one takes constant time.

use std::iter::successors;

use rustc_hash::FxHashMap;

use super::tree::TOP;
use crate::PortKey;
use crate::model::port::{PortInfo, PortTable, Side};
use crate::slab::{NONE, Slab};

/// How many of a model's ports on one side are found by walking a list. The rest are hashed.
const LISTED: usize = 4;

const IN: usize = Side::In as usize;
const OUT: usize = Side::Out as usize;

struct Vertex {
    /// The next vertex on the same side of the same node.
    sibling: u32,
    node: u32,
    port: u32,
    /// The latest edge that comes in, and the latest that goes out.
    edges: [u32; 2],
}

/// An edge is in two lists. Index each pair by `Side`: `In` is the list of the vertex that it
/// enters, and `Out` that of the vertex that it leaves.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    vertex: [u32; 2],
    older: [u32; 2],
    newer: [u32; 2],
    /// The index of the function on it, or `NONE`.
    pub(super) translation: u32,
}

impl Edge {
    pub(super) fn source(&self) -> u32 {
        self.vertex[OUT]
    }

    pub(super) fn target(&self) -> u32 {
        self.vertex[IN]
    }
}

#[derive(Clone, Copy)]
struct NodePorts {
    first: [u32; 2],
    is_atomic: bool,
}

#[derive(Default)]
pub(crate) struct Couplings {
    pub(crate) ports: PortTable,
    nodes: Vec<NodePorts>,
    vertices: Slab<Vertex>,
    hashed: FxHashMap<(u32, PortKey), u32>,
    pub(super) edges: Slab<Edge>,
}

impl Couplings {
    pub(crate) fn add_node(&mut self, node: u32, is_atomic: bool) {
        let ports = NodePorts { first: [NONE; 2], is_atomic };
        match self.nodes.get_mut(node as usize) {
            Some(reused) => *reused = ports,
            None => self.nodes.push(ports),
        }
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn is_atomic(&self, node: u32) -> bool {
        self.nodes[node as usize].is_atomic
    }

    #[inline]
    pub(crate) fn has_outputs(&self, node: u32) -> bool {
        self.nodes[node as usize].first[OUT] != NONE
    }

    #[inline(always)]
    pub(crate) fn find(&self, node: u32, side: Side, key: PortKey) -> Option<u32> {
        let mut index = self.nodes[node as usize].first[side as usize];
        for _ in 0..LISTED {
            let vertex = self.vertices.get(index)?;
            if self.ports.get(vertex.port).key == key {
                return Some(index);
            }
            index = vertex.sibling;
        }
        self.find_hashed(node, key)
    }

    #[inline(never)]
    fn find_hashed(&self, node: u32, key: PortKey) -> Option<u32> {
        self.hashed.get(&(node, key)).copied()
    }

    /// Adds the vertex of a port that has none yet.
    pub(super) fn add_vertex(&mut self, node: u32, port: &PortInfo) -> u32 {
        let listed = self.vertices_of(node, port.side).take(LISTED).enumerate().last();
        let sibling = listed.map_or(NONE, |(_, last)| self.vertices[last].sibling);
        let vertex = Vertex { sibling, node, port: self.ports.number(port), edges: [NONE; 2] };
        let index = self.vertices.insert(vertex);
        match listed {
            None => self.nodes[node as usize].first[port.side as usize] = index,
            Some((_, last)) => self.vertices[last].sibling = index,
        }
        if listed.is_some_and(|(position, _)| position + 1 == LISTED) {
            self.hashed.insert((node, port.key), index);
        }
        index
    }

    /// Removes the first of a node's vertices on one side. It must have no edges.
    pub(super) fn remove_first_vertex(&mut self, node: u32, side: Side) {
        let first = &mut self.nodes[node as usize].first[side as usize];
        let Vertex { port, sibling, .. } = self.vertices[*first];
        self.hashed.remove(&(node, self.ports.get(port).key));
        self.vertices.release(std::mem::replace(first, sibling));
    }

    pub(super) fn vertices_of(&self, node: u32, side: Side) -> impl Iterator<Item = u32> {
        chain(self.nodes[node as usize].first[side as usize], |it| self.vertices[it].sibling)
    }

    /// The edges that enter or leave a vertex, latest first.
    pub(super) fn edges_of(&self, vertex: u32, side: Side) -> impl Iterator<Item = u32> {
        let side = side as usize;
        chain(self.vertices[vertex].edges[side], move |it| self.edges[it].older[side])
    }

    /// The node and the port that a vertex stands for.
    pub(crate) fn port_at(&self, vertex: u32) -> (u32, &PortInfo) {
        let vertex = &self.vertices[vertex];
        (vertex.node, self.ports.get(vertex.port))
    }

    pub(super) fn add_edge(&mut self, from: u32, to: u32, translation: u32) {
        let vertex = [to, from];
        let older = [IN, OUT].map(|side| self.vertices[vertex[side]].edges[side]);
        let edge = self.edges.insert(Edge { vertex, older, newer: [NONE; 2], translation });
        for side in [IN, OUT] {
            self.vertices[vertex[side]].edges[side] = edge;
            if let Some(older) = self.edges.get_mut(older[side]) {
                older.newer[side] = edge;
            }
        }
    }

    /// The latest edge between two vertices.
    pub(super) fn find_edge(&self, from: u32, to: u32) -> Option<u32> {
        // The edge is in both lists, so walking them together costs only the shorter.
        let pairs = self.edges_of(from, Side::Out).zip(self.edges_of(to, Side::In));
        pairs.flat_map(<[u32; 2]>::from).find(|&edge| self.edges[edge].vertex == [to, from])
    }

    pub(super) fn remove_edge(&mut self, index: u32) -> Edge {
        let edge @ Edge { vertex, older, newer, .. } = self.edges[index];
        for side in [IN, OUT] {
            match self.edges.get_mut(newer[side]) {
                Some(newer) => newer.older[side] = older[side],
                None => self.vertices[vertex[side]].edges[side] = older[side],
            }
            if let Some(older) = self.edges.get_mut(older[side]) {
                older.newer[side] = newer[side];
            }
        }
        self.edges.release(index);
        edge
    }

    /// Whether edges lead from an atomic model's vertex to another, or to the top model's.
    pub(crate) fn is_connected(&self, vertex: u32) -> bool {
        let side = self.port_at(vertex).1.side;
        let far_end = |edge| self.edges[edge].vertex[1 - side as usize];
        let mut waiting: Vec<u32> = self.edges_of(vertex, side).map(far_end).collect();
        while let Some(vertex) = waiting.pop() {
            let node = self.vertices[vertex].node;
            if node == TOP || self.is_atomic(node) {
                return true;
            }
            waiting.extend(self.edges_of(vertex, side).map(far_end));
        }
        false
    }

    pub(crate) fn connected_names(&self, node: u32, side: Side) -> Vec<&'static str> {
        let connected = self.vertices_of(node, side).filter(|&it| self.is_connected(it));
        let mut names: Vec<_> = connected.map(|it| self.port_at(it).1.name).collect();
        names.sort_unstable();
        names
    }
}

/// Walks a list that is linked by indices.
fn chain(first: u32, next: impl Fn(u32) -> u32) -> impl Iterator<Item = u32> {
    let link = |index| (index != NONE).then_some(index);
    successors(link(first), move |&index| link(next(index)))
}
