//! The shares of the two sides in the mixtures of surfaces that slide together.
//!
//! Where one surface switches what moves another, as with two blocks that stick on each other, the
//! shares α solve one linear system: each level is at rest. That is Utkin's equivalent control
//! (*Sliding Modes in Control and Optimization*, 1992). It is written out here by Gaussian elimination,
//! in which a surface that does not slide is passed over.

use std::collections::BTreeMap;

use saltus_dae::Map;
use saltus_dae::graph::{Graph, Id, Node, ONE, Storage, Uses, ZERO};

use super::inline::Inliner;
use super::surfaces::Surface;
use crate::plan::Plan;

/// The vector fields on the two sides of a surface.
pub(super) struct Sides {
    /// For the address of each state that it reads or switches: its derivative, and what must be added
    /// to that below the surface and above.
    fields: Map<usize, (Id, [Id; 2])>,
    /// The rates a and b of its level.
    rates: [Id; 2],
}

impl Sides {
    pub(super) fn new(
        graph: &mut Graph,
        plan: &Plan,
        inliner: &mut Inliner<'_>,
        surface: &Surface,
    ) -> Option<Self> {
        let mut fields = Map::default();
        for &state in surface.reads.iter().chain(&surface.switched) {
            let plain = inliner.derivative(graph, state)?;
            let address = plan.layout.states.start + state as usize;
            fields.insert(address, (plain, surface.changes(graph, plain)?));
        }
        let rates = [0, 1].map(|side| {
            rate(graph, surface.level, ONE, |graph, address| {
                let (plain, changes) = fields[&address];
                graph.add(plain, changes[side])
            })
        });
        Some(Self { fields, rates }).filter(|it| !it.is_of_second_order(graph, surface))
    }

    /// Whether the rate of the level is continuous across the surface, and reads a state whose
    /// derivative jumps there. The solution then spirals about the surface, as under Levant's
    /// super-twisting controller, and only its drift would make the two sides differ.
    fn is_of_second_order(&self, graph: &mut Graph, surface: &Surface) -> bool {
        let [a, b] = self.rates.map(|it| surface.restrict(graph, it));
        a == b
            && graph.under(&[a], Uses::SIGNAL).into_iter().any(|id| {
                let Node::Load(Storage::State, address) = graph.node(id) else { return false };
                let field = graph.value(address).and_then(|it| self.fields.get(&(it as usize)));
                field.is_some_and(|&(_, [below, above])| {
                    surface.restrict(graph, below) != surface.restrict(graph, above)
                })
            })
    }

    /// The derivative of the state at an `address`, and what a mixture with the `share` α adds to that.
    pub(super) fn mix(&self, graph: &mut Graph, address: usize, share: Id) -> [Id; 2] {
        let (plain, [below, above]) = self.fields[&address];
        let jump = graph.sub(above, below);
        let part = graph.mul(share, jump);
        [plain, graph.add(below, part)]
    }

    /// What its lower side and its upper side add to the rate of another `level`.
    fn effects(&self, graph: &mut Graph, level: Id) -> [Id; 2] {
        [0, 1].map(|side| {
            let change = |_: &mut Graph, at| self.fields.get(&at).map_or(ZERO, |it| it.1[side]);
            rate(graph, level, ZERO, change)
        })
    }
}

/// The rate of a `level`, if the time moves at the rate of a `clock` and each state has its `slope`.
fn rate(graph: &mut Graph, level: Id, clock: Id, slope: impl Fn(&mut Graph, usize) -> Id) -> Id {
    graph.derive(level, Uses::CONTINUOUS, |graph, node| match node {
        Node::Clock => clock,
        Node::Load(Storage::State, address) if let Some(address) = graph.value(address) => {
            slope(graph, address as usize)
        }
        _ => ZERO,
    })
}

/// A surface, and the discrete value that says whether it slides.
pub(super) struct Member<'a> {
    pub(super) surface: &'a Surface,
    pub(super) sides: &'a Sides,
    pub(super) mode: Id,
}

/// The equation of one level: its rate is (1 - α) a + α b, plus a weighted sum of the other shares.
struct Row {
    rates: [Id; 2],
    weights: BTreeMap<usize, Id>,
}

impl Row {
    fn new(graph: &mut Graph, members: &[Member<'_>], own: usize) -> Self {
        let Member { surface, sides, .. } = members[own];
        let mut row = Self { rates: sides.rates, weights: BTreeMap::new() };
        for (place, other) in members.iter().enumerate() {
            if place != own && other.surface.moves(surface) {
                let [below, above] = other.sides.effects(graph, surface.level);
                row.shift(graph, other.mode, below);
                row.weights.insert(place, graph.sub(above, below));
            }
        }
        row
    }

    /// Adds a `term` to both rates, while a `mode` is on.
    fn shift(&mut self, graph: &mut Graph, mode: Id, term: Id) {
        let term = graph.select(mode, term, ZERO);
        self.rates = self.rates.map(|it| graph.add(it, term));
    }

    /// Puts the share of the surface at a `place`, as its row gives it, into this row, which is at `own`.
    fn eliminate(&mut self, graph: &mut Graph, own: usize, place: usize, row: &Self, mode: Id) {
        let Some(weight) = self.weights.remove(&place) else { return };
        let pivot = graph.sub(row.rates[0], row.rates[1]);
        let factor = graph.div(weight, pivot);
        let offset = graph.mul(factor, row.rates[0]);
        self.shift(graph, mode, offset);
        for (&other, &weight) in &row.weights {
            let product = graph.mul(factor, weight);
            let term = graph.select(mode, product, ZERO);
            let entry = if other == own {
                &mut self.rates[1]
            } else {
                self.weights.entry(other).or_insert(ZERO)
            };
            *entry = graph.add(*entry, term);
        }
    }
}

/// For each member, its share α and the margins α p and (1 - α) p, where p is its pivot. For a surface
/// that slides alone, those are a and -b.
pub(super) fn shares(graph: &mut Graph, members: &[Member<'_>]) -> Vec<(Id, [Id; 2])> {
    let mut rows = Vec::<Row>::new();
    for own in 0..members.len() {
        let mut row = Row::new(graph, members, own);
        for (place, earlier) in rows.iter().enumerate() {
            row.eliminate(graph, own, place, earlier, members[place].mode);
        }
        rows.push(row);
    }
    let mut shares = vec![(ZERO, [ZERO; 2]); members.len()];
    for (own, mut row) in rows.into_iter().enumerate().rev() {
        let pivot = graph.sub(row.rates[0], row.rates[1]);
        for (other, weight) in std::mem::take(&mut row.weights) {
            let term = graph.mul(weight, shares[other].0);
            row.shift(graph, members[other].mode, term);
        }
        let [a, b] = row.rates;
        shares[own] = (graph.div(a, pivot), [a, graph.neg(b)]);
    }
    shares
}
