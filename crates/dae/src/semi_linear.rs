//! Equations `y = semiLinear(x, a, b)`, which say nothing of their slopes where `x` is 0 (Modelica
//! specification, section 3.7.4.5).

use crate::Map;
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::graph::{Binary, Domain, Graph, Id, Node, Unary, ZERO};

/// The leak that stands in for a flow of 0. It is far below any flow that counts, and its square
/// is far from underflow.
const LEAK: f64 = 1e-60;

#[derive(Clone, Copy)]
struct SemiLinear {
    equation: usize,
    y: Id,
    x: Id,
    /// Those for a positive and for a negative `x`.
    slopes: Pair,
}

/// Makes the slopes that such equations give regular.
///
/// Of two that share `x`, `y` and a slope, the second comes to say that the shared slope is the one
/// upstream. Where more meet in one slope, it becomes the mean of the others once nothing flows.
pub(crate) fn regularise(model: &mut FlatModel, equations: &mut [Family<Pair>]) {
    let graph = &mut model.graph;
    let found = all(graph, equations);
    let (mut chains, mut junctions): (Map<Pair, Vec<_>>, Map<Id, Vec<_>>) = Default::default();
    for &written in &found {
        let forwards = forwards(graph, written);
        chains.entry([forwards.y, forwards.x]).or_default().push(forwards);
        junctions.entry(written.slopes[0]).or_default().push(written);
    }

    for junction in junctions.into_values().filter(|it| it.len() > 2) {
        for link in junction {
            equations[link.equation].item = leaking(graph, link);
        }
    }
    for chain in chains.into_values().filter_map(in_order) {
        let SemiLinear { equation, y, x, slopes: [first, _] } = chain[0];
        let slope = upstream(graph, x, [first, chain[chain.len() - 1].slopes[1]]);
        equations[equation].item = [y, graph.mul(x, slope)];
        for link in &chain[1..] {
            equations[link.equation].item = [link.slopes[0], slope];
        }
    }
}

/// Does the same for a slope between two flows that differ, as they do where heat is added.
pub(crate) fn regularise_the_rest(model: &mut FlatModel, equations: &mut [Family<Pair>]) {
    let (found, mut uses) = (all(&model.graph, equations), Map::<Id, usize>::default());
    found.iter().flat_map(|it| it.slopes).for_each(|slope| *uses.entry(slope).or_default() += 1);
    for link in found.into_iter().filter(|it| it.slopes.iter().any(|slope| uses[slope] > 1)) {
        equations[link.equation].item = leaking(&mut model.graph, link);
    }
}

fn all(graph: &Graph, equations: &[Family<Pair>]) -> Vec<SemiLinear> {
    let scalars = equations.iter().enumerate().filter(|it| it.1.domain == Domain::POINT);
    scalars.filter_map(|(number, it)| recognise(graph, number, it.item)).collect()
}

fn leaking(graph: &mut Graph, SemiLinear { y, x, slopes, .. }: SemiLinear) -> Pair {
    let (slope, difference) = (upstream(graph, x, slopes), graph.sub(slopes[0], slopes[1]));
    let (flow, leak) = (graph.mul(x, slope), graph.scale(LEAK, difference));
    [y, graph.add(flow, leak)]
}

fn upstream(graph: &mut Graph, x: Id, [positive, negative]: Pair) -> Id {
    let is_positive = graph.binary(Binary::AtMost, ZERO, x);
    graph.select(is_positive, positive, negative)
}

fn recognise(graph: &Graph, equation: usize, [left, right]: Pair) -> Option<SemiLinear> {
    [(left, right), (right, left)].into_iter().find_map(|(y, product)| {
        let Node::Binary(Binary::Mul, a, b) = graph.node(product) else { return None };
        [(a, b), (b, a)].into_iter().find_map(|(x, slope)| {
            let Node::Select(test, positive, negative) = graph.node(slope) else { return None };
            let is_sign = graph.node(test) == Node::Binary(Binary::AtMost, ZERO, x);
            is_sign.then_some(SemiLinear { equation, y, x, slopes: [positive, negative] })
        })
    })
}

/// The same with no minus sign on `x`.
fn forwards(graph: &mut Graph, written: SemiLinear) -> SemiLinear {
    let Node::Unary(Unary::Neg, x) = graph.node(written.x) else { return written };
    SemiLinear {
        y: graph.neg(written.y),
        x,
        slopes: [written.slopes[1], written.slopes[0]],
        ..written
    }
}

/// Several in the order in which the second slope of each is the first of the next, if there is one.
fn in_order(mut links: Vec<SemiLinear>) -> Option<Vec<SemiLinear>> {
    let is_first = |link: &SemiLinear| links.iter().all(|other| other.slopes[1] != link.slopes[0]);
    let first = links.iter().position(is_first).filter(|_| links.len() > 1)?;
    let mut chain = vec![links.swap_remove(first)];
    while !links.is_empty() {
        let next = links.iter().position(|it| it.slopes[0] == chain[chain.len() - 1].slopes[1])?;
        chain.push(links.swap_remove(next));
    }
    Some(chain)
}
