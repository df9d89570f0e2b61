//! What is done to the continuous equations before they are matched.

use std::collections::hash_map::Entry;

use crate::Map;
use crate::error::Result;
use crate::family::{Family, Pair, check_instances};
use crate::flat::{FlatModel, Role};
use crate::graph::{Binary, Domain, Graph, Id, Index, Node, ONE, Unary, Uses, ZERO};
use crate::usage::{Status, Usage};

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

/// Alias elimination. Of scalars that equations such as `a = b` and `a + b = 0` make equal but for
/// their signs, one stands for all in the other equations, and the rest merely follow from it.
///
/// That one is a state or else has a start value, if any of them is or has, and no start value is
/// lost. What stands under `der` is never replaced, since choosing among states is the work of index
/// reduction.
pub(crate) fn eliminate_aliases(
    model: &mut FlatModel,
    usage: &Usage,
    has_start: &[bool],
    equations: &mut [Family<Pair>],
) {
    // For each variable that has been replaced, by what, and whether with a change of sign.
    let mut parents: Map<u32, (u32, bool)> = Map::default();
    let mut replaced_in = vec![None; equations.len()];
    for (equation, replaced) in equations.iter().zip(&mut replaced_in) {
        let Some((pair, opposite)) = alias(model, usage, equation) else { continue };
        let [(a, a_opposite), (b, b_opposite)] = pair.map(|it| root(&mut parents, it));
        let rank = |it: u32| {
            let variable = &model.variables[it as usize];
            let is_kept = variable.derivative.is_some();
            (is_kept, has_start.get(it as usize) == Some(&true), std::cmp::Reverse(it))
        };
        let (alias, kept) = if rank(a) < rank(b) { (a, b) } else { (b, a) };
        if alias != kept && !rank(alias).0 && rank(alias).1 <= rank(kept).1 {
            parents.insert(alias, (kept, opposite ^ a_opposite ^ b_opposite));
            *replaced = Some(alias);
        }
    }
    if parents.is_empty() {
        return;
    }
    for (equation, replaced) in equations.iter_mut().zip(replaced_in) {
        let mut representative = |graph: &mut Graph, variable| {
            let (root, opposite) = root(&mut parents, variable);
            let element = graph.make(Node::Element(root, [ONE; 2]));
            (root != variable).then(|| if opposite { graph.neg(element) } else { element })
        };
        if let Some(alias) = replaced {
            let value = representative(&mut model.graph, alias).expect("it has been replaced");
            equation.item = [model.scalar(alias), value];
            continue;
        }
        model.graph.rewrite_all(&mut equation.item, Uses::VARYING, |graph, node| match node {
            Node::Element(variable, _) => representative(graph, variable),
            _ => None,
        });
    }
}

/// The two scalars of an alias equation, and whether they have opposite signs.
fn alias(model: &FlatModel, usage: &Usage, equation: &Family<Pair>) -> Option<([u32; 2], bool)> {
    let graph = &model.graph;
    let (terms, opposite) = match (equation.item, equation.item.map(|side| graph.node(side))) {
        ([ZERO, _], [_, Node::Binary(op @ (Binary::Add | Binary::Sub), a, b)])
        | ([_, ZERO], [Node::Binary(op @ (Binary::Add | Binary::Sub), a, b), _]) => {
            ([a, b], op == Binary::Add)
        }
        ([a, _], [_, Node::Unary(Unary::Neg, b)]) | ([_, a], [Node::Unary(Unary::Neg, b), _]) => {
            ([a, b], true)
        }
        (sides, _) => (sides, false),
    };
    let scalar = |id| {
        let (variable, subscripts) = model.element(id)?;
        let is_unknown = matches!(usage.0[variable as usize][..], [Status::Free | Status::State]);
        let is_plain =
            subscripts == [ONE; 2] && model.variables[variable as usize].integral.is_none();
        (is_unknown && is_plain && model.declaration(variable).is_continuous()).then_some(variable)
    };
    (equation.domain == Domain::POINT).then_some(([scalar(terms[0])?, scalar(terms[1])?], opposite))
}

/// The *find* of union-find, with path compression and signs.
fn root(parents: &mut Map<u32, (u32, bool)>, variable: u32) -> (u32, bool) {
    let (mut root, mut opposite) = (variable, false);
    while let Some(&(parent, flips)) = parents.get(&root) {
        (root, opposite) = (parent, opposite ^ flips);
    }
    let (mut on_path, mut rest) = (variable, opposite);
    while let Some(link) = parents.get_mut(&on_path) {
        let (parent, flips) = std::mem::replace(link, (root, rest));
        (on_path, rest) = (parent, rest ^ flips);
    }
    (root, opposite)
}

/// Gives a variable of its own to each sum that several instances of an equation share, as all of
/// `der(x[i]) = sum(w)` do. Otherwise the dependencies and the work would grow with the square.
pub(crate) fn share_sums(model: &mut FlatModel, equations: &mut Vec<Family<Pair>>) -> Result {
    let (mut shared, mut next): (Map<Id, Id>, _) = (Map::default(), 0);
    while let Some(Family { domain, place, mut item }) = equations.get(next).cloned() {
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
