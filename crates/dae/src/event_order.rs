//! The order in which clauses are evaluated within one round of event iteration.

use crate::blocks::Blocks;
use crate::classify::{Clause, Defined};
use crate::family::Family;
use crate::flat::FlatModel;
use crate::graph::{Id, Node, Uses};
use crate::structure::components::{components, graph_of, is_cycle, rows};

/// A clause in its place.
#[derive(Debug)]
pub struct Ordered {
    /// The clause, with its small definitions inlined.
    pub clause: Family<Clause>,
    /// Whether it may have to run again within a round, because it reads what it or a later one
    /// writes.
    pub repeats: bool,
    /// The mixed system that it belongs to, if any. Its clauses share this number.
    pub mixed: Option<u32>,
}

/// The clauses in data-flow order.
///
/// A relation or a condition may read what its own `when` sets. Such a cycle is cut there: the
/// clause sees the old value in this round and the new one in the next.
///
/// A cycle of relations and equations with no `when` in it is a *mixed system*, as an ideal diode
/// makes. Its clauses repeat until they agree, before any `when` sees them. The equations come first,
/// so each relation that changes is followed through before the next is looked at. That is the
/// least-index rule of Murty, *Note on a Bard-Type Scheme for Solving the Complementarity Problem*
/// (1974), which always ends for a network of diodes and positive resistances.
pub(crate) fn sort(
    model: &FlatModel,
    blocks: &Blocks,
    mut clauses: Vec<Family<Clause>>,
) -> Vec<Ordered> {
    if clauses.is_empty() {
        return Vec::new();
    }
    // The nodes are the clauses, the variables and the stages. A variable needs what writes it.
    let (count, graph) = (clauses.len() as u32, &model.graph);
    let nodes_of = |roots: &[Id]| -> Vec<u32> {
        let read = graph.walk(roots, Uses::ELEMENT, |id| !matches!(graph.node(id), Node::Pre(_)));
        read.into_iter().filter_map(|id| Some(count + model.element(id)?.0)).collect()
    };
    let mut all = vec![Vec::new(); clauses.len() + model.variables.len()];
    for stage in &blocks.stages {
        let node = all.len() as u32;
        for variable in blocks.given_by(model, stage) {
            all[(count + variable) as usize].push(node);
        }
        let values =
            stage.definitions.iter().filter_map(|&it| blocks.definitions[it as usize].item.value());
        all.push(nodes_of(&values.collect::<Vec<_>>()));
    }
    let (mut is_set_by_when, mut in_bodies) = (vec![false; all.len()], Vec::new());
    for (number, clause) in (0..).zip(&mut clauses) {
        let (targets, mut reads) = clause.item.effects();
        for (variable, subscripts) in targets.into_iter().filter_map(|id| model.element(id)) {
            reads.extend(subscripts);
            // A state moves only once the round is over.
            if !model.declaration(variable).is_continuous() {
                all[(count + variable) as usize].push(number);
                is_set_by_when[(count + variable) as usize] |=
                    matches!(clause.item, Clause::When { .. });
            }
        }
        in_bodies.push(nodes_of(&reads));
    }
    for (needs, clause) in all.iter_mut().zip(&clauses) {
        if !matches!(clause.item, Clause::When { .. }) {
            *needs = nodes_of(&clause.item.reads());
        }
    }
    let without_whens = ranks(&all);

    // `strict` has the needs that hold even within a cycle.
    let (mut strict, mut last_in_algorithm) = (all.clone(), None);
    for ((number, clause), in_body) in clauses.iter().enumerate().zip(in_bodies) {
        match clause.item {
            Clause::Relation { .. } => {
                strict[number].retain(|&it| without_whens[it as usize].0 == without_whens[number].0)
            }
            Clause::Equation(_, Defined::Condition) => {
                strict[number].retain(|&it| !is_set_by_when[it as usize])
            }
            Clause::When { section, ref conditions, .. } => {
                strict[number] = nodes_of(conditions);
                match section
                    .map(|section| (section, last_in_algorithm.replace((section, number as u32))))
                {
                    None => strict[number].extend(&in_body),
                    Some((section, Some((last, before)))) if last == section => {
                        strict[number].push(before)
                    }
                    Some(_) => {}
                }
                all[number] = strict[number].clone();
            }
            _ => {}
        }
        all[number].extend(in_body);
    }
    let (all, strict) = (ranks(&all), ranks(&strict));
    let mut keyed: Vec<_> = clauses.into_iter().enumerate().collect();
    keyed.sort_by_key(|(number, clause)| {
        (all[*number].0, strict[*number].0, matches!(clause.item, Clause::Relation { .. }))
    });
    let ordered = |(number, clause): (usize, Family<Clause>)| {
        let repeats = match clause.item {
            Clause::Equation(_, Defined::Variable) | Clause::When { section: None, .. } => {
                strict[number].1
            }
            _ => without_whens[number].1,
        };
        let (rank, is_cycle) = without_whens[number];
        Ordered { clause, repeats, mixed: is_cycle.then_some(rank as u32) }
    };
    keyed.into_iter().map(ordered).collect()
}

/// For each node, the place of its component in the order, and whether that is a cycle.
fn ranks(needs: &[Vec<u32>]) -> Vec<(usize, bool)> {
    let (mut ranks, needs) = (vec![(0, false); needs.len()], graph_of(needs));
    for (rank, component) in rows(&components(&needs)).enumerate() {
        let is_cycle = is_cycle(component, &needs);
        for &node in component {
            ranks[node as usize] = (rank, is_cycle);
        }
    }
    ranks
}
