//! Divisors that are sums of squares, as in gravity, and which of them need watching.
//!
//! Such a divisor is the square of a distance r from a point. A step that passes the point is longer
//! than r/v, where v is the speed, and its stages meet the term that it divides at its present size
//! or more. If the term changes a state by much more than the tolerance in that time, the control of
//! the error sees the point from afar. That holds for most orbits, and to watch them would slow
//! them by half or more. So only the distances whose terms are *faint* at the start are watched.

use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Binary, Domain, Graph, Id, Node, ONE, Unary};

use super::triggers::operations;
use crate::cases::Cases;
use crate::code::{CaseCode, Generator};
use crate::emit;

/// The terms that distances divide, as they are found.
#[derive(Default)]
pub(super) struct Uses {
    families: Vec<(Domain, Vec<Id>)>,
    triggers: Vec<u32>,
}

impl Uses {
    /// The `roots` are the term and the address of its state or sum. Each instance has the case of its trigger.
    pub(super) fn add(&mut self, domain: Domain, roots: [Id; 2], triggers: &[u32]) {
        self.families.push((domain, roots.into()));
        self.triggers.extend(triggers);
    }
}

pub(super) struct Distances {
    /// For each term, the case of its trigger.
    pub(super) triggers: Vec<u32>,
    pub(super) code: CaseCode,
}

impl Distances {
    pub(super) fn new(generator: &Generator, graph: &mut Graph, uses: Uses) -> Self {
        let (cases, style) =
            (Arc::new(Cases::new(graph, uses.families)), generator.literal(emit::Signals::Host));
        let code = CaseCode::new(generator, &cases, "terms of distances", style, 2, |to, arm| {
            to.output(&arm.roots)
        });
        Self { triggers: uses.triggers, code }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.triggers.is_empty()
    }
}

/// v/r, from the square of a distance and its first two derivatives along a straight line.
pub(super) fn pace([square, slope, bend]: [f64; 3]) -> f64 {
    (0.5 * bend.abs() / square).sqrt().max(0.5 * slope.abs() / square)
}

/// What each quotient or power adds to `root`, for those that only sums and products lie above.
pub(super) fn terms(graph: &mut Graph, root: Id) -> Map<Id, Id> {
    let (mut gains, mut terms): (Map<_, _>, _) =
        ([(root, ONE)].into_iter().collect(), Map::default());
    for id in operations(graph, root).into_iter().rev() {
        let Some(&gain) = gains.get(&id) else { continue };
        if matches!(graph.node(id), Node::Binary(Binary::Div | Binary::Pow, ..)) {
            terms.insert(id, graph.mul(gain, id));
        }
        match graph.node(id) {
            Node::Unary(Unary::Neg, a) => gains.extend([(a, gain)]),
            Node::Binary(Binary::Add | Binary::Sub, a, b) => gains.extend([(a, gain), (b, gain)]),
            Node::Binary(Binary::Mul, a, b) => {
                gains.extend([(a, graph.mul(gain, b)), (b, graph.mul(gain, a))])
            }
            Node::Binary(Binary::Div, a, b) => gains.extend([(a, graph.div(gain, b))]),
            Node::Select(_, a, b) => gains.extend([(a, gain), (b, gain)]),
            _ => {}
        }
    }
    terms
}
