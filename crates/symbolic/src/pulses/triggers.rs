//! The expressions that can switch a term of a derivative on and off.

use std::f64::consts::PI;

use saltus_dae::graph::{Binary, Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};
use saltus_dae::{Map, Set};

pub(super) struct Trigger {
    pub(super) kind: Kind,
    /// Whether its term counts only for some discrete values.
    pub(super) has_gate: bool,
    /// The case of its first instance.
    pub(super) first: u32,
}

/// What a term makes of its trigger.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// It depends on the sign.
    Sign,
    /// It is the exponential.
    Exponent,
    /// It is a power, of which the trigger is the logarithm. Only its peaks can hide.
    Power,
}

/// How much of a trigger's value may be nothing but the error of its terms.
pub(super) fn noise_of(graph: &mut Graph, value: Id) -> Id {
    let size = size_of_terms(graph, value);
    let noise = graph.scale(if graph.uses(value).any(Uses::SIGNAL) { 1e-9 } else { 1e-13 }, size);
    graph.shift(1e-100, noise)
}

/// Whether a node is time or a sinusoid.
pub(super) fn drives(node: Node) -> bool {
    matches!(node, Node::Clock | Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, _))
}

/// The operations under `root` that can make it flat, and that time or a sinusoid drives. Those
/// may do so `through_blocks`.
pub(super) fn driven(graph: &Graph, root: Id, through_blocks: bool) -> Vec<Id> {
    use Binary::{Add, AtMost, Div, Less, Max, Min, Mul, Pow, Sub};
    use Unary::{Abs, Cosh, Exp, Floor, Tanh};
    let (mut is_driven, mut found) = (Set::default(), Vec::new());
    for id in graph.under(&[root], Uses::CONTINUOUS) {
        let node = graph.node(id);
        let is_source =
            drives(node) || through_blocks && matches!(node, Node::Load(Storage::Algebraic, _));
        if !is_source && !node.operands().iter().any(|operand| is_driven.contains(operand)) {
            continue;
        }
        is_driven.insert(id);
        match node {
            Node::Unary(Floor | Tanh | Exp | Cosh, _)
            | Node::Binary(Min | Max | Less | AtMost | Pow, ..) => found.push(id),
            // An absolute value is flat only where another term cancels it, as in `u + abs(u)`.
            Node::Binary(Add | Sub, a, b) if is_driven.contains(&a) && is_driven.contains(&b) => {
                for term in [a, b] {
                    let factors = match graph.node(term) {
                        Node::Binary(Mul | Div, x, y) => [x, y],
                        _ => [term, ONE],
                    };
                    let is_abs = |id: &Id| matches!(graph.node(*id), Node::Unary(Abs, _));
                    found.extend(
                        factors.into_iter().filter(|id| is_abs(id) && is_driven.contains(id)),
                    );
                }
            }
            _ => {}
        }
    }
    found
}

/// For each node under `root` that varies, a condition on discrete values without which it has no
/// effect: its branch is taken, and its factors are not zero.
pub(super) fn gates(graph: &mut Graph, root: Id) -> Map<Id, Id> {
    let mut gates = Map::from_iter([(root, ONE)]);
    for id in graph.under(&[root], Uses::CONTINUOUS).into_iter().rev() {
        let (node, own) = (graph.node(id), gates[&id]);
        let varies = |graph: &Graph, id| graph.uses(id).any(Uses::CONTINUOUS);
        for (place, operand) in node.operands().into_iter().enumerate() {
            let condition = match node {
                Node::Select(test, ..) if place > 0 && !varies(graph, test) => {
                    if place == 1 {
                        test
                    } else {
                        graph.not(test)
                    }
                }
                Node::Binary(Binary::Mul, a, b) if !varies(graph, [b, a][place]) => {
                    let factor = [b, a][place];
                    if graph.value(factor).is_some() { ONE } else { factor }
                }
                _ => ONE,
            };
            let (gate, others) = (graph.and(own, condition), gates.get(&operand).copied());
            gates.insert(operand, graph.binary(Binary::Or, others.unwrap_or(ZERO), gate));
        }
    }
    gates
}

/// The trigger of an operation that is [`driven`].
pub(super) fn trigger_of(graph: &mut Graph, id: Id) -> (Kind, Id) {
    match graph.node(id) {
        Node::Unary(Unary::Exp, z) => (Kind::Exponent, z),
        // Its reciprocal is a pulse.
        Node::Unary(Unary::Cosh, z) => {
            let size = graph.unary(Unary::Abs, z);
            (Kind::Exponent, graph.neg(size))
        }
        Node::Unary(Unary::Floor, z) => {
            let angle = graph.scale(PI, z);
            (Kind::Sign, graph.unary(Unary::Sin, angle))
        }
        Node::Unary(_, z) => (Kind::Sign, z),
        Node::Binary(Binary::Pow, base, power) => {
            let varies = graph.uses(power).any(Uses::CONTINUOUS);
            let size = graph.unary(Unary::Abs, base);
            let logarithm = graph.unary(Unary::Ln, size);
            (if varies { Kind::Exponent } else { Kind::Power }, graph.mul(power, logarithm))
        }
        Node::Binary(_, a, b) => (Kind::Sign, graph.sub(a, b)),
        _ => (Kind::Sign, id),
    }
}

/// What `root` would come to if none of its terms cancelled.
fn size_of_terms(graph: &mut Graph, root: Id) -> Id {
    use Binary::{Add, Mul, Sub};
    let is_opened = |id| matches!(graph.node(id), Node::Binary(Add | Sub | Mul, ..));
    let mut sizes: Map<Id, Id> = Map::default();
    for id in graph.walk(&[root], Uses::ANYTHING, is_opened) {
        let size = match graph.node(id) {
            Node::Binary(op @ (Add | Sub | Mul), a, b) => {
                let [a, b] = [a, b].map(|operand| {
                    sizes.get(&operand).copied().unwrap_or_else(|| graph.unary(Unary::Abs, operand))
                });
                graph.binary(if op == Mul { Mul } else { Add }, a, b)
            }
            _ => graph.unary(Unary::Abs, id),
        };
        sizes.insert(id, size);
    }
    sizes.get(&root).copied().unwrap_or(root)
}
