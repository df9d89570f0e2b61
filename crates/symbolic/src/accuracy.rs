//! How far the tolerance leaves an expression in doubt, and the edges of domains that it blurs.

use saltus_dae::Set;
use saltus_dae::graph::{Binary, Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};

use crate::layout::Layout;

/// The rounding of the time, and of the few operations that make an argument of it.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A tolerance bounds the error of one step. Those of many steps and of several states add up, and
/// this allows for an order of magnitude.
pub(crate) const GLOBAL_ERROR: f64 = 16.0;

/// The signals that count towards an uncertainty. Each costs a partial derivative.
pub(crate) const MOST_SIGNALS: usize = 16;

/// The change in `value` that is worst, to first order, if each signal is off by its tolerance.
pub(crate) fn uncertainty(graph: &mut Graph, layout: &Layout, value: Id) -> Id {
    let [atol, rtol] = layout.tolerances().map(|it| graph.load_at(Storage::Parameter, it));
    let is_leaf = |id| matches!(graph.node(id), Node::Clock | Node::Load(..));
    let is_open = |id| {
        !is_leaf(id)
            && !matches!(graph.node(id), Node::Sum(..) | Node::Binary(Binary::Undershoots, ..))
    };
    let mut leaves = graph.walk(&[value], Uses::CONTINUOUS, is_open);
    leaves.retain(|&id| is_leaf(id));
    leaves.into_iter().take(MOST_SIGNALS).fold(ZERO, |total, leaf| {
        let size = graph.unary(Unary::Abs, leaf);
        let stored =
            |address| graph.affine(address).and_then(|it| layout.last_from(it.constant as usize));
        let error = match graph.node(leaf) {
            Node::Load(_, address)
                if let first = stored(address)
                    && !first.is_some_and(|it| it.is_exact) =>
            {
                let absolute =
                    graph.scale(first.map_or(1.0, |it| it.declaration.nominal.abs()), atol);
                let relative = graph.mul(rtol, size);
                graph.add(absolute, relative)
            }
            _ => graph.scale(ROUNDING, size),
        };
        let slope = graph.partial(value, leaf);
        let gain = graph.unary(Unary::Abs, slope);
        let term = graph.mul(gain, error);
        graph.add(total, term)
    })
}

/// An operation that keeps its limit where its argument is beyond the edge of its domain by no more
/// than the integrator's error. A state that decays to the edge gets there, and a little beyond.
pub(crate) fn tolerate_edge(graph: &mut Graph, layout: &Layout, id: Id) -> Id {
    if !graph.uses(id).any(Uses::SIGNAL) {
        return id;
    }
    match graph.node(id) {
        Node::Unary(Unary::Sqrt, argument) if !is_definite(graph, argument) => {
            with_limit(graph, layout, [argument, ONE, ZERO], id)
        }
        Node::Binary(Binary::Pow, base, exponent)
            if graph.uses(base).any(Uses::SIGNAL) && !is_definite(graph, base) =>
        {
            let whole = graph.unary(Unary::Floor, exponent);
            let [is_fraction, is_positive] =
                [whole, ZERO].map(|it| graph.binary(Binary::Less, it, exponent));
            let has_edge = graph.and(is_fraction, is_positive);
            with_limit(graph, layout, [base, has_edge, ZERO], id)
        }
        Node::Unary(op @ (Unary::Asin | Unary::Acos), argument) => {
            [1.0, -1.0].into_iter().fold(id, |value, edge| {
                let (outward, limit) =
                    (graph.scale(edge, argument), graph.constant(op.apply(edge)));
                let room = graph.sub(ONE, outward);
                with_limit(graph, layout, [room, ONE, limit], value)
            })
        }
        Node::Binary(Binary::Mul, ..) if let Some(factor) = factor_under_logarithm(graph, id) => {
            with_limit(graph, layout, [factor, ONE, ZERO], id)
        }
        _ => id,
    }
}

/// `value`, or its `limit` where it `has_edge` and the `room` to that is just below zero.
fn with_limit(
    graph: &mut Graph,
    layout: &Layout,
    [room, has_edge, limit]: [Id; 3],
    value: Id,
) -> Id {
    if has_edge == ZERO {
        return value;
    }
    let error = uncertainty(graph, layout, room);
    let (slack, none) = (graph.scale(GLOBAL_ERROR, error), graph.constant(-1.0));
    let slack = graph.select(has_edge, slack, none);
    let is_at_edge = graph.binary(Binary::Undershoots, room, slack);
    graph.select(is_at_edge, limit, value)
}

/// The `x` of a product such as `r*x*log(K/x)`, one of whose two operands is the logarithm.
fn factor_under_logarithm(graph: &Graph, product: Id) -> Option<Id> {
    let Node::Binary(_, a, b) = graph.node(product) else { return None };
    let logarithm = |id| match graph.node(id) {
        Node::Unary(Unary::Ln | Unary::Log10, argument) => Some(argument),
        _ => None,
    };
    let (argument, rest) = logarithm(a).zip(Some(b)).or(logarithm(b).zip(Some(a)))?;
    let inner = match graph.node(argument) {
        Node::Binary(Binary::Mul | Binary::Div, a, b) => [argument, a, b],
        _ => [argument; 3],
    };
    let is_product =
        |id| matches!(graph.node(id), Node::Binary(Binary::Mul, ..) | Node::Unary(Unary::Neg, _));
    let factors = graph.walk(&[rest], Uses::SIGNAL, is_product);
    inner.into_iter().find(|it| factors.contains(it))
}

/// `root` with its roots and powers infinitely steep within a millionth of the tolerance from their
/// edges, so that a Jacobian takes a secant there. The true slope is finite, but so steep that a
/// linearly implicit step would be all rounding.
pub(crate) fn steepen_edges(graph: &mut Graph, root: Id) -> Id {
    graph.rewrite(root, Uses::SIGNAL, |graph, node| {
        let Node::Select(test, ZERO, _) = node else { return None };
        let Node::Binary(Binary::Undershoots, argument, slack) = graph.node(test) else {
            return None;
        };
        let (outward, near) = (graph.neg(argument), graph.scale(1e-6 / GLOBAL_ERROR, slack));
        let is_near = graph.binary(Binary::Undershoots, outward, near);
        let (steep, plain) = (graph.scale(f64::INFINITY, argument), graph.make(node));
        Some(graph.select(is_near, steep, plain))
    })
}

/// Whether no change in the signals turns the sign of `root`, as of a sum of squares. What does not
/// vary is taken to be positive.
pub(crate) fn is_definite(graph: &Graph, root: Id) -> bool {
    let mut definite = Set::default();
    for id in graph.under(&[root], Uses::CONTINUOUS) {
        let is = |id| !graph.uses(id).any(Uses::CONTINUOUS) || definite.contains(&id);
        let is_definite = match graph.node(id) {
            Node::Unary(Unary::Abs | Unary::Sqrt | Unary::Exp | Unary::Cosh, _) => true,
            Node::Binary(Binary::Mul, a, b) if a == b => true,
            Node::Binary(Binary::Add | Binary::Mul | Binary::Div | Binary::Min, a, b) => {
                is(a) && is(b)
            }
            Node::Select(_, a, b) => is(a) && is(b),
            Node::Binary(Binary::Max, a, b) => is(a) || is(b),
            Node::Binary(Binary::Pow, a, _) | Node::Sum(_, a) => is(a),
            _ => false,
        };
        definite.extend(is_definite.then_some(id));
    }
    definite.contains(&root)
}
