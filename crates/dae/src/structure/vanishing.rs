//! Parameters whose values take terms out of the equations.
//!
//! Equations are matched for any values of the parameters. With `C = 0`, however, `C*der(v) = i`
//! cannot give `der(v)`, and `v` is no state. Such a model must be translated again, with those
//! parameters as constants. No other zero does harm: if the equations can still be matched without
//! the terms that vanish, each block can too.

use super::incidence::Incidence;
use super::matching::Matching;
use crate::Map;
use crate::defaults::Defaults;
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::graph::{Binary, Domain, Graph, Id, Node, Uses, ZERO};

/// How long a chain of variables a zero is followed through. To stop early leaves a term in place.
const LONGEST_CHAIN: usize = 8;

/// The equations without the terms that vanish at the parameters' own values.
pub(crate) struct Reduced {
    pub(crate) equations: Vec<Family<Pair>>,
    /// The elements that vanish with those terms, each with the equation that gives it.
    zeros: Map<Id, usize>,
}

/// It gives nothing unless some term vanishes.
pub(crate) fn without_vanishing_terms(
    graph: &mut Graph,
    defaults: &mut Defaults,
    equations: &[Family<Pair>],
) -> Option<Reduced> {
    let written: Vec<_> = equations.iter().flat_map(|it| it.item).collect();
    let mut has_any = false;
    graph.visit(
        &written,
        Uses::VARYING,
        |_| true,
        |id| {
            has_any = has_any || deciding_operand(graph, defaults, graph.node(id)).is_some();
        },
    );
    if !has_any {
        return None;
    }
    let (mut sides, mut zeros) = (written.clone(), Map::default());
    for _ in 0..LONGEST_CHAIN {
        graph.rewrite_all(&mut sides, Uses::VARYING, |graph, node| {
            if matches!(node, Node::Element(..)) {
                return zeros.contains_key(&graph.make(node)).then_some(ZERO);
            }
            let (operand, value) = deciding_operand(graph, defaults, node)?;
            let constant = graph.constant(value);
            Some(graph.make(node.map(|it| if it == operand { constant } else { it })))
        });
        let known = zeros.len();
        for (number, (&pair, equation)) in sides.as_chunks().0.iter().zip(equations).enumerate() {
            if let [element, ZERO] | [ZERO, element] = pair
                && matches!(graph.node(element), Node::Element(..))
                && equation.domain == Domain::POINT
                && pair != equation.item
            {
                zeros.entry(element).or_insert(number);
            }
        }
        if zeros.len() == known {
            break;
        }
    }
    for (&element, &number) in &zeros {
        sides[2 * number..][..2].copy_from_slice(&[element, ZERO]);
    }
    let family = |(it, &item): (&Family<Pair>, _)| Family { item, ..it.clone() };
    let reduced = || equations.iter().zip(sides.as_chunks().0).map(family).collect();
    (sides != written).then(|| Reduced { equations: reduced(), zeros })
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
pub(crate) fn structural_parameters(
    model: &FlatModel,
    defaults: &mut Defaults,
    written: &[Family<Pair>],
    Reduced { mut zeros, .. }: Reduced,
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
    let mut sides: Vec<_> =
        rows.into_iter().flat_map(|it| written[incidence.instance(it).0].item).collect();
    let mut operands = Vec::new();
    while !sides.is_empty() {
        for id in model.graph.under(&std::mem::take(&mut sides), Uses::VARYING) {
            let deciding = deciding_operand(&model.graph, defaults, model.graph.node(id));
            operands.extend(deciding.map(|it| it.0));
            sides.extend(zeros.remove(&id).into_iter().flat_map(|it| written[it].item));
        }
    }
    let mut parameters = defaults.declared_parameters(model, operands);
    parameters.sort_unstable();
    parameters.dedup();
    parameters
}
