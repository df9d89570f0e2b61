//! What is done to the continuous equations before they are matched.

use std::collections::hash_map::Entry;

use crate::classify::Equations;
use crate::error::Result;
use crate::family::{Family, Pair, check_instances};
use crate::flat::{FlatModel, Role};
use crate::graph::{Domain, Graph, Id, Index, Node, ONE, Unary, Uses};
use crate::usage::Usage;
use crate::{Map, aliases, semi_linear};

/// How often constants are propagated. To stop early only leaves an equation larger than it need be.
const PROPAGATIONS: usize = 4;

/// Eliminates aliases, and then constants and what depends on parameters alone. Each of those may
/// make a product vanish, and so show more.
pub(crate) fn eliminate(
    model: &mut FlatModel,
    usage: &mut Usage,
    has_start: &mut Vec<bool>,
    equations: &mut Equations,
) {
    let is_alias = &mut vec![false; equations.continuous.len()];
    aliases::eliminate(model, usage, has_start, &mut equations.continuous, is_alias, false);
    semi_linear::regularise(model, &mut equations.continuous);
    for _ in 0..PROPAGATIONS {
        let has_found =
            aliases::eliminate(model, usage, has_start, &mut equations.continuous, is_alias, true);
        let has_parameters = propagate_parameters(model, usage, has_start, equations);
        usage.extend(model);
        if !(has_found || has_parameters) {
            break;
        }
        // A component that stores nothing has now been seen to pass its flow on.
        semi_linear::regularise(model, &mut equations.continuous);
    }
    semi_linear::regularise_the_rest(model, &mut equations.continuous);
}

/// Puts a parameter in the place of each element that an equation gives from parameters alone, as
/// one does the resistance at a fixed temperature. It is then computed once, and a matrix that holds
/// it is seen to be constant. This says whether any other equation has changed.
fn propagate_parameters(
    model: &mut FlatModel,
    usage: &Usage,
    has_start: &mut Vec<bool>,
    equations: &mut Equations,
) -> bool {
    let (mut values, mut defines) = (Map::default(), vec![false; equations.continuous.len()]);
    for (equation, defines) in equations.continuous.iter_mut().zip(&mut defines) {
        let [left, right] = equation.item;
        let is_open =
            |side: Id| aliases::is_free(model, usage, side) && !values.contains_key(&side);
        let (element, value) = if is_open(left) {
            (left, right)
        } else if is_open(right) {
            (right, left)
        } else {
            continue;
        };
        let is_fixed = |id: Id| match model.element(id) {
            Some((variable, _)) => {
                model.declaration(variable).role == Role::Parameter || values.contains_key(&id)
            }
            None => true,
        };
        let is_plain = model.graph.uses(value).only(Uses::ELEMENT | Uses::VARYING)
            && equation.domain == Domain::POINT;
        let mut is_constant = is_plain;
        if is_plain {
            model.graph.visit(&[value], Uses::ELEMENT, |_| true, |id| is_constant &= is_fixed(id));
        }
        if !is_constant {
            continue;
        }
        let mut value = replace(&mut model.graph, value, &values);
        let operand = if let Node::Unary(Unary::Neg, operand) = model.graph.node(value) {
            operand
        } else {
            value
        };
        if !matches!(model.graph.node(operand), Node::Element(..) | Node::Constant(_)) {
            let name = model.show(element, 0);
            let parameter = model.declare_hidden(&name, Role::Parameter, 1, &equation.place);
            has_start.resize(parameter as usize, false);
            has_start.push(true);
            let item = [model.scalar(parameter), value];
            equations.bindings.push(Family { item, ..equation.clone() });
            value = item[0];
        }
        values.insert(element, value);
        (equation.item, *defines) = ([element, value], true);
    }
    let mut has_changed = false;
    for (equation, _) in
        equations.continuous.iter_mut().zip(defines).filter(|it| !it.1 && !values.is_empty())
    {
        let sides = equation.item.map(|side| replace(&mut model.graph, side, &values));
        has_changed |= std::mem::replace(&mut equation.item, sides) != sides;
    }
    has_changed
}

fn replace(graph: &mut Graph, root: Id, values: &Map<Id, Id>) -> Id {
    graph.rewrite(root, Uses::VARYING, |graph, node| {
        matches!(node, Node::Element(..)).then(|| values.get(&graph.make(node)).copied())?
    })
}

/// Between events, `pre` of a continuous variable is the variable.
pub(crate) fn drop_continuous_pre(model: &mut FlatModel, equations: &mut [Family<Pair>]) {
    let FlatModel { graph, variables, .. } = model;
    for equation in equations {
        graph.rewrite_all(&mut equation.item, Uses::PRE, |graph, node| {
            let Node::Pre(operand) = node else { return None };
            Some(pre_of(graph, operand, |it| !variables[it as usize].declaration.is_continuous()))
        });
    }
}

/// `root` with the `pre` value of each element of the variables that `have` one.
pub(crate) fn pre_of(graph: &mut Graph, root: Id, have: impl Fn(u32) -> bool) -> Id {
    match graph.node(root) {
        // The subscripts of a plain element are taken as they are now.
        Node::Element(variable, _) if have(variable) => graph.make(Node::Pre(root)),
        Node::Element(..) => root,
        _ => graph.rewrite(root, Uses::ELEMENT, |graph, node| match node {
            Node::Element(variable, _) if have(variable) => {
                let element = graph.make(node);
                Some(graph.make(Node::Pre(element)))
            }
            Node::Pre(inner) if matches!(graph.node(inner), Node::Pre(_)) => Some(inner),
            _ => None,
        }),
    }
}

/// Gives a variable of its own to each sum that several instances of an equation share, as all of
/// `der(x[i]) = sum(w)` do. Otherwise the dependencies and the work would grow with the square.
pub(crate) fn share_sums(model: &mut FlatModel, equations: &mut Vec<Family<Pair>>) -> Result {
    let (mut shared, mut next): (Map<Id, Id>, _) = (Map::default(), 0);
    let has_sum =
        |graph: &Graph, it: &Family<Pair>| it.item.iter().any(|&it| graph.uses(it).any(Uses::SUM));
    while let Some(skipped) = equations[next..].iter().position(|it| has_sum(&model.graph, it)) {
        next += skipped;
        let Family { domain, place, mut item } = equations[next].clone();
        let mut changed: Map<Id, Id> = Map::default();
        for id in model.graph.under(&item, Uses::SUM) {
            let node = model.graph.node(id).map(|it| changed.get(&it).copied().unwrap_or(it));
            let mut new = model.graph.make(node);
            let indices = if matches!(node, Node::Sum(..)) {
                model.graph.free_indices(new)
            } else {
                domain.indices().collect()
            };
            let is_outermost = indices.iter().all(|it| usize::from(it.slot) < Index::LOOPS);
            if is_outermost && indices.len() < domain.indices().count() {
                if let Entry::Vacant(entry) = shared.entry(new) {
                    let (own, renaming) = model.graph.domain_of(&indices).unzip();
                    let own = check_instances(own, &place)?;
                    let variable = model.declare_hidden("sum", Role::Variable, own.size(), &place);
                    let instance = model.graph.instance(indices);
                    let row = model.graph.add(instance, ONE);
                    let element = model.graph.make(Node::Element(variable, [row, ONE]));
                    let sides = [element, new]
                        .map(|it| model.graph.substitute(it, &renaming.unwrap_or_default()));
                    equations.push(Family { domain: own, place: place.clone(), item: sides });
                    entry.insert(element);
                }
                new = shared[&new];
            }
            changed.insert(id, new);
        }
        for side in &mut item {
            *side = changed.get(side).copied().unwrap_or(*side);
        }
        equations[next].item = item;
        next += 1;
    }
    Ok(())
}
