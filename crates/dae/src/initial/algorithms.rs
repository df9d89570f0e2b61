//! What runs as statements at the start: initial algorithms, and the `when`s that act then.

use crate::Map;
use crate::blocks::Body;
use crate::family::{Family, positions};
use crate::flat::{Action, FlatModel, Statement};
use crate::graph::{Graph, Id, Node, ONE, ZERO};
use crate::structure::components::{components, graph_of, rows};
use crate::structure::incidence::{Element, reads};
use crate::usage::{Status, Usage};

/// A variable, and whether its `pre` values are meant.
pub(super) type Whole = (u32, bool);

/// Statements that run together, and what they give and read.
pub(super) struct Algorithm {
    pub(super) body: Body,
    pub(super) reads: Vec<Whole>,
    /// Each variable that it assigns, with a scalar that the value is computed from.
    pub(super) links: Vec<(Whole, Element)>,
}

/// A statement within the loops of its family.
pub(super) fn looped(
    graph: &mut Graph,
    Family { domain, place, item }: Family<Action>,
) -> Statement {
    domain.indices().rfold(Statement { place: place.clone(), action: item }, |inner, index| {
        let action = Action::For(index, graph.constant(index.count.into()), vec![inner]);
        Statement { place: place.clone(), action }
    })
}

/// Drops the branches that are never taken.
pub(super) fn prune(body: Vec<Statement>) -> Vec<Statement> {
    let mut kept = Vec::new();
    for Statement { place, action } in body {
        let action = match action {
            Action::If(test @ (ZERO | ONE), then, otherwise) => {
                kept.extend(prune(if test == ONE { then } else { otherwise }));
                continue;
            }
            Action::If(test, then, otherwise) => Action::If(test, prune(then), prune(otherwise)),
            Action::For(index, rounds, body) => Action::For(index, rounds, prune(body)),
            simple => simple,
        };
        kept.push(Statement { place, action });
    }
    kept
}

/// Makes an initial algorithm leave alone what the user has set, and what equations give.
pub(super) fn protect(model: &mut FlatModel, usage: &Usage, body: &mut [Statement]) {
    for statement in body {
        match &mut statement.action {
            Action::Assign(target, value) => {
                let Some((variable, position)) = locate(model, *target) else { continue };
                *value = model.graph.make(Node::Override(variable, position, *value));
                if model.declaration(variable).is_continuous()
                    && usage.has(variable, Status::Defined)
                {
                    let flags = usage.0[variable as usize]
                        .iter()
                        .map(|&it| f64::from(it == Status::Defined));
                    let is_given = model.graph.table(flags.collect(), position);
                    statement.action = Action::If(is_given, Vec::new(), vec![statement.clone()]);
                }
            }
            Action::For(.., body) => protect(model, usage, body),
            Action::If(_, then, otherwise) => {
                protect(model, usage, then);
                protect(model, usage, otherwise);
            }
            _ => {}
        }
    }
}

/// The variable and the position of an element, or of its `pre`.
pub(super) fn locate(model: &mut FlatModel, target: Id) -> Option<(u32, Id)> {
    let element = if let Node::Pre(element) = model.graph.node(target) { element } else { target };
    let (variable, subscripts) = model.element(element)?;
    Some((variable, model.position(variable, subscripts)))
}

/// Joins the sections that assign the same variable, in the order given.
pub(super) fn join(
    model: &mut FlatModel,
    usage: &Usage,
    mut sections: Vec<Vec<Statement>>,
) -> Vec<Algorithm> {
    let (mut needs, mut first_with) = (vec![Vec::new(); sections.len()], Map::default());
    for (number, section) in (0..).zip(&mut sections) {
        for target in Statement::effects(section).0.into_iter().filter_map(|id| model.read(id)) {
            let first = *first_with.entry(target).or_insert(number);
            needs[number as usize].push(first);
            needs[first as usize].push(number);
        }
    }
    let mut algorithms = Vec::new();
    for component in rows(&components(&graph_of(&needs))) {
        let body = component.iter().flat_map(|&it| std::mem::take(&mut sections[it as usize]));
        algorithms.push(analyse(model, usage, body.collect()));
    }
    algorithms
}

fn analyse(model: &mut FlatModel, usage: &Usage, mut body: Vec<Statement>) -> Algorithm {
    let (mut assignments, (_, mut values)) = (Vec::new(), Statement::effects(&mut body));
    for statement in &mut body {
        statement.visit(&mut |statement| {
            if let Action::Assign(target, value) | Action::Reinit(target, value) = statement.action
            {
                assignments.push((target, value, statement.place.clone()));
            }
        });
    }
    let (mut assigned, mut links): (Map<Whole, Vec<bool>>, _) = (Map::default(), Vec::new());
    for (target, value, place) in assignments {
        let Some(whole @ (variable, _)) = model.read(target) else { continue };
        let element =
            if let Node::Pre(element) = model.graph.node(target) { element } else { target };
        values.extend(model.graph.node(element).operands());
        let flags = assigned
            .entry(whole)
            .or_insert_with(|| vec![false; model.declaration(variable).size()]);
        match positions(model, element, &place).ok().flatten() {
            Some(positions) => positions.into_iter().for_each(|it| flags[it as usize] = true),
            None => flags.fill(true),
        }
        for read in reads(model, &[value]) {
            if let Some(((variable, position), (_, is_pre))) =
                locate(model, read).zip(model.read(read))
                && let Some(position) = model.graph.value(position)
            {
                links.push((whole, Element { variable, position: position as u32, is_pre }));
            }
        }
    }
    let (mut gives, mut assigned) = (Vec::new(), Vec::from_iter(assigned));
    assigned.sort_unstable_by_key(|it| it.0);
    for ((variable, is_pre), flags) in assigned {
        let elements = (0..).zip(flags).filter(|it| it.1).map(|it| Element {
            variable,
            position: it.0,
            is_pre,
        });
        let has_equations =
            model.declaration(variable).is_continuous() && usage.has(variable, Status::Defined);
        gives.extend(
            elements.filter(|&it| !(has_equations && usage.status(it) == Some(Status::Defined))),
        );
    }
    let mut reads: Vec<_> =
        reads(model, &values).into_iter().filter_map(|id| model.read(id)).collect();
    reads.sort_unstable();
    reads.dedup();
    Algorithm { body: Body::Algorithm(body, gives), reads, links }
}
