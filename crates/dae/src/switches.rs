//! The relations that switch the derivatives, on whose surfaces the solution may come to rest.

use saltus_numerics::random::mix;

use crate::classify::{Clause, Crossings, Defined};
use crate::error::Result;
use crate::family::{Family, Pair};
use crate::flat::{FlatModel, LAMBDA};
use crate::graph::{Binary, Graph, Id, Node, Unary, Uses, ZERO};
use crate::{Map, Set};

/// The points at which a jump is looked for. Each other condition hides it at about half of them.
const PROBES: u64 = 16;
/// The secant method has order 1.6, so it needs far fewer steps than this where it converges.
const SECANT_STEPS: usize = 24;
/// At a root that is right to rounding, two branches that meet differ by less than this, even if
/// they meet as square roots do.
const LEAST_JUMP: f64 = 1e-6;

/// Marks the relations that do more than choose among equations: those that a `when` or a `pre`
/// reads, by way of any discrete equations, and the others on their surfaces, which must change with them.
pub(crate) fn mark_watched(model: &FlatModel, clauses: &mut [Family<Clause>]) {
    let (mut pending, mut sources) = (Vec::new(), Map::<u32, Vec<u32>>::default());
    for clause in clauses.iter() {
        match &clause.item {
            Clause::When { conditions, .. } => pending.extend(model.variables_in(conditions)),
            &Clause::Equation([target, value], defined) => {
                let read = model.variables_in(&[value]);
                // The level of a `floor` reads its `pre`, but depends on its argument alone.
                if model.graph.uses(value).any(Uses::PRE) && defined != Defined::Jump {
                    pending.extend(read);
                } else if let Some((variable, _)) = model.element(target) {
                    sources.entry(variable).or_default().extend(read);
                }
            }
            _ => {}
        }
    }
    let mut watched = Set::default();
    while let Some(variable) = pending.pop() {
        if watched.insert(variable) {
            pending.extend(sources.remove(&variable).unwrap_or_default());
        }
    }
    let mut surfaces = Set::default();
    for clause in clauses.iter() {
        if let Clause::Relation { truth, difference, .. } = clause.item
            && model.element(truth).is_some_and(|it| watched.contains(&it.0))
        {
            surfaces.insert(sides(&model.graph, difference));
        }
    }
    for clause in clauses {
        if let Clause::Relation { difference, label, .. } = &mut clause.item {
            label.is_watched = surfaces.contains(&sides(&model.graph, *difference));
        }
    }
}

/// What a difference compares, in an order that does not depend on its sign.
fn sides(graph: &Graph, difference: Id) -> Pair {
    match graph.node(difference) {
        Node::Binary(Binary::Sub, a, b) => [a.min(b), a.max(b)],
        Node::Unary(Unary::Neg, side) => [ZERO, side],
        _ => [ZERO, difference],
    }
}

/// Marks the relations that only assertions read.
pub(crate) fn mark_asserted(
    model: &FlatModel,
    equations: &[Family<Pair>],
    clauses: &mut [Family<Clause>],
) {
    if !clauses.iter().any(|it| matches!(it.item, Clause::Assert(..))) {
        return;
    }
    let (mut tests, mut others) =
        (Vec::new(), Vec::from_iter(equations.iter().flat_map(|it| it.item)));
    for Family { item, .. } in clauses.iter_mut() {
        let roots = if matches!(item, Clause::Assert(..)) { &mut tests } else { &mut others };
        roots.extend(item.reads().into_iter().chain(item.effects().1));
    }
    let [tests, others] = [tests, others].map(|it| model.marks_of_variables_in(&it));
    for clause in clauses {
        if let Clause::Relation { truth, label, .. } = &mut clause.item {
            let is_asserted = |(it, _): (u32, _)| tests[it as usize] && !others[it as usize];
            label.is_asserted = model.element(*truth).is_some_and(is_asserted);
        }
    }
}

/// Gives events to each relation that has none, and makes a derivative jump by the value of that
/// derivative's own state. Such a jump can hold the solution on its surface, where no step is short
/// enough. It returns their clauses.
pub(crate) fn locate_jumps(
    model: &mut FlatModel,
    derivatives: &mut [Family<Pair>],
) -> Result<Vec<Family<Clause>>> {
    let mut labels = Map::default();
    for Family { place, item: [state, value], .. } in derivatives.iter() {
        let (graph, variable) = (&model.graph, model.element(*state).map(|it| it.0));
        let is_own = |&id: &Id| model.element(id).map(|it| it.0) == variable;
        let is_open =
            |id| matches!(graph.node(id), Node::Unary(..) | Node::Binary(..) | Node::Select(..));
        let mut found = graph.walk(&[*value], Uses::VARYING, is_open);
        found.retain(|&id| {
            matches!(graph.node(id), Node::Binary(Binary::Less | Binary::AtMost, ..))
                && !labels.contains_key(&graph.node(id))
                && graph
                    .walk(&[id], Uses::VARYING, is_open)
                    .into_iter()
                    .find(is_own)
                    .is_some_and(|own| has_jump(graph, *value, id, own))
        });
        for relation in found {
            labels.insert(model.graph.node(relation), model.labels.len() as u32);
            model.labels.push((None, place.clone()));
        }
    }
    // Until the start has made this 1, a system that is asked for its derivatives has no stored values.
    let (mut crossings, has_started) = (Crossings::default(), model.scalar(LAMBDA));
    for Family { place, item: [_, value], .. } in
        derivatives.iter_mut().filter(|_| !labels.is_empty())
    {
        let marked = model.graph.rewrite(*value, Uses::VARYING, |graph, node| {
            let (&label, relation) = (labels.get(&node)?, graph.make(node));
            let stored = graph.make(Node::Event(relation, label));
            Some(graph.select(has_started, stored, relation))
        });
        *value = crossings.extract(model, marked, place)?;
    }
    Ok(crossings.clauses)
}

/// Gives events to each relation and `floor` that has none, and makes an equation jump. It returns
/// their clauses.
pub(crate) fn locate_all_jumps(
    model: &mut FlatModel,
    equations: &mut [Family<Pair>],
) -> Result<Vec<Family<Clause>>> {
    let mut crossings = Crossings::default();
    for Family { place, item, .. } in equations {
        let residual = model.graph.sub(item[0], item[1]);
        let graph = &model.graph;
        let is_leaf = |&id: &Id| matches!(graph.node(id), Node::Time | Node::Element(..));
        let jumps = |&id: &Id| match graph.node(id) {
            Node::Binary(Binary::Less | Binary::AtMost, ..) => {
                let mut leaves = graph.under(&[id], Uses::CONTINUOUS).into_iter().filter(is_leaf);
                leaves.any(|leaf| has_jump(graph, residual, id, leaf))
            }
            node => matches!(node, Node::Unary(Unary::Floor, _)),
        };
        let found: Set<_> =
            graph.under(&[residual], Uses::CONTINUOUS).into_iter().filter(jumps).collect();
        if found.is_empty() {
            continue;
        }
        let label = model.labels.len() as u32;
        model.labels.push((None, place.clone()));
        let mut marked = Map::default();
        for id in model.graph.under(item, Uses::CONTINUOUS) {
            let node = model.graph.node(id).map(|it| marked.get(&it).copied().unwrap_or(it));
            let new = model.graph.make(node);
            let new =
                if found.contains(&id) { model.graph.make(Node::Event(new, label)) } else { new };
            marked.insert(id, new);
        }
        for side in item {
            *side = crossings.extract(model, marked.get(side).copied().unwrap_or(*side), place)?;
        }
    }
    Ok(crossings.clauses)
}

/// Whether `value` jumps where a change in `state` makes `relation` change. What holds of an
/// expression at a random point holds almost everywhere, so its variables are given random values.
fn has_jump(graph: &Graph, value: Id, relation: Id, state: Id) -> bool {
    let Node::Binary(_, left, right) = graph.node(relation) else { return false };
    (0..PROBES).any(|seed| {
        let difference = |x: f64| {
            let values = evaluate(graph, relation, seed, &[(state, x)]);
            values(right) - values(left)
        };
        let mut points = [0.3, 0.4].map(|x| (x, difference(x)));
        for _ in 0..SECANT_STEPS {
            let [(a, at_a), (b, at_b)] = points;
            if at_b == 0.0 || a == b {
                let [off, on] = [0.0, 1.0].map(|truth| {
                    evaluate(graph, value, seed, &[(state, b), (relation, truth)])(value)
                });
                return (on - off).abs() > LEAST_JUMP * (1.0 + on.abs());
            }
            let next = b - at_b * (b - a) / (at_b - at_a);
            points = [points[1], (next, difference(next))];
        }
        false
    })
}

/// The values of the nodes under `root`, where those that are not `given` or computed are drawn
/// from ±0.1 to ±0.6, or are 0.
fn evaluate<'g>(
    graph: &'g Graph,
    root: Id,
    seed: u64,
    given: &[(Id, f64)],
) -> impl Fn(Id) -> f64 + use<'g> {
    let mut values: Map<Id, f64> = given.iter().copied().collect();
    let is_open =
        |id| matches!(graph.node(id), Node::Unary(..) | Node::Binary(..) | Node::Select(..));
    for id in graph.walk(&[root], Uses::ANYTHING, is_open) {
        let of = |id| graph.value(id).unwrap_or_else(|| values[&id]);
        let value = match graph.node(id) {
            Node::Unary(op, a) => op.apply(of(a)),
            Node::Binary(op, a, b) => op.apply(of(a), of(b)),
            Node::Select(test, a, b) => of(if of(test) != 0.0 { a } else { b }),
            _ => {
                let bits = mix(mix(seed) ^ id.number());
                let size = 0.1 + (bits >> 32) as f64 / (1u64 << 33) as f64;
                [0.0, -size, size, size][bits as usize % 4]
            }
        };
        values.entry(id).or_insert(value);
    }
    move |id| graph.value(id).unwrap_or_else(|| values[&id])
}
