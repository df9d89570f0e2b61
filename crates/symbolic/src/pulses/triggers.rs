//! The arguments that say where an expression is not smooth, or has a narrow feature.

use std::f64::consts::PI;

use saltus_dae::Map;
use saltus_dae::graph::{Binary, Graph, Id, Node, ONE, Unary, Uses, ZERO};

use crate::accuracy::is_definite;

/// Whole powers up to this one are written out as products, and have no peak worth watching.
const HIGH_POWER: f64 = 16.0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Trigger {
    pub(super) kind: Kind,
    pub(super) argument: Id,
    /// How far from the argument's zero its feature reaches.
    pub(super) width: Id,
    /// A condition on discrete values, without which it has no effect.
    pub(super) gate: Id,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// Its zero is a kink or a jump. Past that, the derivative is another function.
    Switch,
    /// Its zero is the edge of a domain, or the middle of a peak or of a rounded step.
    Centre,
    /// Its zero is a [pole](super::poles), unless something cancels that.
    Divisor,
    /// It is a divisor that is a sum of squares, and so small only near a [point](super::distances).
    Distance,
    /// It is the exponent of a term.
    Exponent,
    /// It is the result of a function that runs as a program, and has branches that are not known.
    Call,
}

/// The operations under `root` that vary, each after its operands.
pub(super) fn operations(graph: &Graph, root: Id) -> Vec<Id> {
    let is_open =
        |id| !matches!(graph.node(id), Node::Binary(Binary::Undershoots, ..) | Node::Load(..));
    graph.walk(&[root], Uses::CONTINUOUS, is_open)
}

/// The triggers under `root`, each with its operation.
pub(super) fn triggers(graph: &mut Graph, root: Id) -> Vec<(Trigger, Id)> {
    let operations = operations(graph, root);
    let (mut found, mut gated) = (Vec::new(), None);
    for &id in &operations {
        for mut trigger in of_operation(graph, id) {
            let gate = gated.get_or_insert_with(|| gates(graph, &operations))[&id];
            trigger.gate = graph.and(trigger.gate, gate);
            found.extend(
                (trigger.gate != ZERO && varies(graph, trigger.argument)).then_some((trigger, id)),
            );
        }
    }
    found
}

fn varies(graph: &Graph, id: Id) -> bool {
    graph.uses(id).any(Uses::CONTINUOUS)
}

fn of_operation(graph: &mut Graph, id: Id) -> Vec<Trigger> {
    use Binary::{AtMost, Atan2, Div, Less, Max, Min, Pow};
    let one = |kind, argument| vec![Trigger { kind, argument, width: ZERO, gate: ONE }];
    match graph.node(id) {
        Node::Unary(Unary::Abs, z) | Node::Binary(Atan2, z, _) => one(Kind::Switch, z),
        Node::Binary(Min | Max | Less | AtMost, a, b) => one(Kind::Switch, graph.sub(a, b)),
        Node::Unary(Unary::Floor, z) => {
            let angle = graph.scale(PI, z);
            one(Kind::Switch, graph.unary(Unary::Sin, angle))
        }
        Node::Call(..) => one(Kind::Call, id),
        Node::Unary(Unary::Exp | Unary::Cosh, z) => one(Kind::Exponent, z),
        Node::Unary(Unary::Tanh, z) => one(Kind::Exponent, graph.scale(2.0, z)),
        Node::Unary(Unary::Tan, z) => one(Kind::Divisor, graph.unary(Unary::Cos, z)),
        Node::Unary(Unary::Atan, z) => {
            vec![Trigger { kind: Kind::Centre, argument: z, width: ONE, gate: ONE }]
        }
        Node::Unary(Unary::Sqrt | Unary::Ln | Unary::Log10, z) => centres(graph, z, false),
        Node::Binary(Div, dividend, z) if cancels(graph, dividend, z) => Vec::new(),
        Node::Binary(Div, _, z) => centres(graph, z, true),
        Node::Binary(Pow, base, power) => {
            let may_divide = graph.value(power).is_none_or(|power| power < 0.0);
            let mut found = centres(graph, base, may_divide);
            let (height, high) = (graph.unary(Unary::Abs, power), graph.constant(HIGH_POWER));
            let gate = if varies(graph, power) { ONE } else { graph.binary(Less, high, height) };
            if gate != ZERO {
                let size = graph.unary(Unary::Abs, base);
                let logarithm = graph.unary(Unary::Ln, size);
                let argument = graph.mul(power, logarithm);
                found.push(Trigger { kind: Kind::Exponent, argument, width: ZERO, gate });
            }
            found
        }
        _ => Vec::new(),
    }
}

/// Whether a quotient is a multiple of z/(1 - exp(k z)), as the rates of Hodgkin and Huxley are. That is
/// smooth: its divisor has one zero, which is simple and which the dividend shares.
fn cancels(graph: &Graph, dividend: Id, divisor: Id) -> bool {
    let exponential = match graph.node(divisor) {
        Node::Binary(Binary::Sub, ONE, it) | Node::Binary(Binary::Sub, it, ONE) => it,
        _ => return false,
    };
    let Node::Unary(Unary::Exp, mut z) = graph.node(exponential) else { return false };
    loop {
        z = match graph.node(z) {
            Node::Unary(Unary::Neg, a) => a,
            Node::Binary(Binary::Mul | Binary::Div, a, b) if !varies(graph, b) => a,
            Node::Binary(Binary::Mul, a, b) if !varies(graph, a) => b,
            _ => return has_factor(graph, dividend, z),
        };
    }
}

fn has_factor(graph: &Graph, root: Id, factor: Id) -> bool {
    let is_product =
        |id| matches!(graph.node(id), Node::Binary(Binary::Mul, ..) | Node::Unary(Unary::Neg, _));
    graph.walk(&[root], Uses::CONTINUOUS, is_product).contains(&factor)
}

/// Where a divisor or a radicand is zero, or comes closest to it.
fn centres(graph: &mut Graph, root: Id, divides: bool) -> Vec<Trigger> {
    use Binary::{Add, Div, Mul, Pow, Undershoots};
    let (mut found, mut pending) = (Vec::new(), vec![root]);
    let mut seen = saltus_dae::Set::default();
    while let Some(id) = pending.pop() {
        let centre = |kind, (argument, width)| Trigger { kind, argument, width, gate: ONE };
        match graph.node(id) {
            _ if !varies(graph, id) || !seen.insert(id) => {}
            Node::Binary(Mul, a, b) => pending.extend([a, b]),
            Node::Select(test, _, a)
                if matches!(graph.node(test), Node::Binary(Undershoots, ..)) =>
            {
                pending.push(a)
            }
            Node::Unary(Unary::Neg | Unary::Abs | Unary::Sqrt, a)
            | Node::Binary(Div | Pow, a, _) => pending.push(a),
            Node::Binary(Add, a, b)
                if let Some(dip) = dip(graph, a, b).or_else(|| dip(graph, b, a)) =>
            {
                found.push(centre(Kind::Centre, dip))
            }
            _ if is_definite(graph, id) => found.extend(
                (divides && has_square(graph, id)).then(|| centre(Kind::Distance, (id, ZERO))),
            ),
            _ => found.push(centre(if divides { Kind::Divisor } else { Kind::Centre }, (id, ZERO))),
        }
    }
    found
}

/// Whether a square that varies is part of `root`, outside any exponential. That has its own trigger.
fn has_square(graph: &Graph, root: Id) -> bool {
    let is_open = |id| !matches!(graph.node(id), Node::Unary(Unary::Exp | Unary::Cosh, _));
    let is_square = |id| match graph.node(id) {
        Node::Binary(Binary::Mul, a, b) => a == b,
        // A long sum hides its terms.
        node => matches!(node, Node::Sum(..)),
    };
    graph.walk(&[root], Uses::CONTINUOUS, is_open).into_iter().any(is_square)
}

/// If `term` is a multiple of a power of some `u`: `u`, and where `term` is as large as `floor`.
fn dip(graph: &mut Graph, mut floor: Id, mut term: Id) -> Option<(Id, Id)> {
    let mut is_power = false;
    while !varies(graph, floor) {
        (floor, term) = match graph.node(term) {
            Node::Binary(Binary::Mul, a, b) if a == b => {
                is_power = true;
                let size = graph.binary(Binary::Max, floor, ZERO);
                (graph.unary(Unary::Sqrt, size), a)
            }
            Node::Binary(Binary::Pow, a, n) if !varies(graph, n) => {
                is_power = true;
                let (size, root) = (graph.binary(Binary::Max, floor, ZERO), graph.div(ONE, n));
                (graph.binary(Binary::Pow, size, root), a)
            }
            Node::Select(test, _, a)
                if matches!(graph.node(test), Node::Binary(Binary::Undershoots, ..)) =>
            {
                (floor, a)
            }
            _ if is_power => return Some((term, floor)),
            Node::Binary(Binary::Mul, a, b) if !varies(graph, a) => (graph.div(floor, a), b),
            Node::Binary(Binary::Mul, a, b) if !varies(graph, b) => (graph.div(floor, b), a),
            Node::Binary(Binary::Div, a, b) if !varies(graph, b) => (graph.mul(floor, b), a),
            _ => return None,
        };
    }
    None
}

/// For each of the `operations` under a root, which comes last, a condition on discrete values
/// without which it has no effect: its branch is taken, and its factors are not zero.
fn gates(graph: &mut Graph, operations: &[Id]) -> Map<Id, Id> {
    let mut gates: Map<_, _> = operations.last().map(|&root| (root, ONE)).into_iter().collect();
    for &id in operations.iter().rev() {
        let (node, own) = (graph.node(id), gates[&id]);
        for (place, operand) in node.operands().into_iter().enumerate() {
            let condition = match node {
                Node::Select(test, ..) if place == 1 && !varies(graph, test) => test,
                Node::Select(test, ..) if place == 2 && !varies(graph, test) => graph.not(test),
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
