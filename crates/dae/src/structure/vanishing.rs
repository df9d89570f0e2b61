//! Parameters whose values take terms out of the equations.
//!
//! Equations are matched for any values of the parameters. With `C = 0`, however, `C*der(v) = i`
//! cannot give `der(v)`, and `v` is no state. Such a model must be translated again, with those
//! parameters as constants. No other zero does harm: if the equations can still be matched without
//! the terms that vanish, each block can too.

use super::incidence::Incidence;
use super::matching::Matching;
use crate::defaults::Defaults;
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::graph::{Binary, Graph, Id, Node, Uses};

/// The equations without the terms that vanish at the parameters' own values, if any do.
pub(crate) fn without_vanishing_terms(
    graph: &mut Graph,
    defaults: &mut Defaults,
    equations: &[Family<Pair>],
) -> Option<Vec<Family<Pair>>> {
    let written: Vec<_> = equations.iter().flat_map(|it| it.item).collect();
    let mut sides = written.clone();
    graph.rewrite_all(&mut sides, Uses::VARYING, |graph, node| {
        let (operand, value) = deciding_operand(graph, defaults, node)?;
        let constant = graph.constant(value);
        Some(graph.make(node.map(|it| if it == operand { constant } else { it })))
    });
    let family = |(it, &item): (&Family<Pair>, _)| Family { item, ..it.clone() };
    (sides != written).then(|| equations.iter().zip(sides.as_chunks().0).map(family).collect())
}

/// The operand of parameters that makes another count for nothing, and its value.
fn deciding_operand(graph: &Graph, defaults: &mut Defaults, node: Node) -> Option<(Id, f64)> {
    let mut valued = |operand| Some((operand, defaults.value(graph, operand)?));
    match node {
        Node::Binary(Binary::Mul, a, b) => valued(a).or_else(|| valued(b)).filter(|it| it.1 == 0.0),
        Node::Select(test, ..) => valued(test),
        _ => None,
    }
}

/// The parameters to blame where `matching` leaves rows of those equations over: the ones that take
/// terms out of the rows that compete with these.
pub(crate) fn culprits(
    model: &FlatModel,
    defaults: &mut Defaults,
    written: &[Family<Pair>],
    incidence: &Incidence,
    mut matching: Matching,
) -> Vec<u32> {
    let mut rows = Vec::new();
    for row in incidence.graph.rows() {
        if !matching.is_matched(row)
            && !matching.augment(&incidence.graph, row, |_, _| true, |_| true)
        {
            rows.push(row);
            rows.extend(matching.visited.iter().map(|&it| matching.row_of[it as usize]));
        }
    }
    let sides: Vec<_> =
        rows.into_iter().flat_map(|it| written[incidence.instance(it).0].item).collect();
    let nodes = model.graph.under(&sides, Uses::VARYING).into_iter().map(|it| model.graph.node(it));
    let operands: Vec<_> =
        nodes.filter_map(|it| Some(deciding_operand(&model.graph, defaults, it)?.0)).collect();
    let mut parameters = model.variables_in(&operands);
    parameters.sort_unstable();
    parameters.dedup();
    parameters
}
