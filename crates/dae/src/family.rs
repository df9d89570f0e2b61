//! Equations in loops. Every pass works on whole families, so that a loop stays a loop.

use smallvec::SmallVec;

use crate::error::{Error, Place, Result};
use crate::flat::FlatModel;
use crate::graph::{Addresses, Binary, Domain, Graph, Id, Index, Node, ONE, Substitution, Uses};
use crate::limits;

/// The same thing for each instance of some loops.
#[derive(Clone, Debug)]
pub struct Family<T> {
    /// The loops.
    pub domain: Domain,
    /// Where it was written.
    pub place: Place,
    /// The thing, in terms of the loops' counters.
    pub item: T,
}

/// The two sides of an equation, or an element and its value.
pub type Pair = [Id; 2];

/// A family is cut into at most this many pieces. Tests that remain are made as it runs.
const MOST_PIECES: usize = 64;

impl Family<Pair> {
    /// Cuts the loops where a test of their counters, such as `i == 1`, changes its answer.
    pub(crate) fn cut_at_tests(self, graph: &mut Graph) -> SmallVec<[Self; 1]> {
        if !self.item.iter().any(|&side| graph.uses(side).any(Uses::INDEX)) {
            return SmallVec::from_buf([self]);
        }
        let (mut pending, mut done) = (vec![self], SmallVec::new());
        while let Some(piece) = pending.pop() {
            let room = pending.len() + done.len() + 1 < MOST_PIECES;
            match piece.first_cut(graph).filter(|_| room) {
                Some((Index { slot, count }, at)) => {
                    pending.push(piece.restricted(graph, slot, at, count - at));
                    pending.push(piece.restricted(graph, slot, 0, at));
                }
                None => done.push(piece),
            }
        }
        done
    }

    /// A counter, and the value from which some undecided test of it alone answers otherwise.
    fn first_cut(&self, graph: &Graph) -> Option<(Index, u32)> {
        graph.under(&self.item, Uses::INDEX).into_iter().find_map(|id| {
            let Node::Binary(op, a, b) = graph.node(id) else { return None };
            let (difference, rest) =
                op.is_comparison().then(|| graph.affine_difference(a, b))??;
            let [(index, weight)] = difference.terms[..] else { return None };
            let start = difference.constant as f64 + rest;
            let answer = |counter: f64| op.apply(start + weight as f64 * counter, 0.0);
            let root = (-start / weight as f64).floor();
            let is_cut = |&at: &f64| {
                0.0 < at && at < f64::from(index.count) && answer(at) != answer(at - 1.0)
            };
            let at = [root, root + 1.0].into_iter().find(is_cut)?;
            (usize::from(index.slot) < Index::LOOPS).then_some((index, at as u32))
        })
    }

    fn restricted(&self, graph: &mut Graph, slot: u8, first: u32, count: u32) -> Self {
        let (mut domain, mut values) = (self.domain, Substitution::default());
        let counter = graph.index(Index { slot, count });
        domain.0[usize::from(slot)] = count;
        values[usize::from(slot)] = Some(graph.shift(first.into(), counter));
        Self {
            domain,
            place: self.place.clone(),
            item: self.item.map(|id| graph.substitute(id, &values)),
        }
    }

    /// The family of some instances, in the order given.
    pub(crate) fn subset(&self, graph: &mut Graph, instances: &[u32]) -> Self {
        if instances.len() == self.domain.size() && instances.is_sorted() {
            return self.clone();
        }
        let (mut domain, mut values) = (Domain::POINT, Substitution::default());
        domain.0[0] = instances.len() as u32;
        let counter = graph.index(Index { slot: 0, count: domain.0[0] });
        for slot in self.domain.indices().map(|index| usize::from(index.slot)) {
            let of = |&instance: &u32| f64::from(self.domain.counters(instance as usize)[slot]);
            values[slot] = Some(graph.table(instances.iter().map(of).collect(), counter));
        }
        let item = self.item.map(|id| graph.substitute(id, &values));
        Self { domain, place: self.place.clone(), item }
    }
}

pub(crate) fn check_size(graph: &Graph, place: &Place) -> Result {
    if graph.size() <= limits::NODES {
        return Ok(());
    }
    Err(Error::new(
        place,
        format!("the model's expressions grow past {} operations", limits::NODES),
    ))
}

/// The domain, if there is one and it is within the limits.
pub fn check_instances(domain: Option<Domain>, place: &Place) -> Result<Domain> {
    domain.filter(|domain| (1..=limits::INSTANCES).contains(&domain.size())).ok_or_else(|| {
        let (deep, many) = (Index::LOOPS, limits::INSTANCES);
        let message = format!(
            "the loops and sums here must have constant bounds, nest at most {deep} deep, and have at most {many} rounds in all"
        );
        Error::new(place, message)
    })
}

/// The value of a [static](Graph::is_static) expression for all values of its counters.
fn values(graph: &Graph, id: Id, place: &Place) -> Result<Vec<f64>> {
    let indices = graph.free_indices(id);
    check_rounds(&indices, place)?;
    Ok(graph.tabulate(id, &indices, &[]))
}

/// The positions that an element stands for, unless they are not known before the run.
pub(crate) fn positions(
    model: &mut FlatModel,
    element: Id,
    place: &Place,
) -> Result<Option<Addresses>> {
    let Some((variable, subscripts)) = model.element(element) else { return Ok(None) };
    if subscripts == [ONE; 2] && model.declaration(variable).size() > 0 {
        return Ok(Some(Addresses::from_buf([0])));
    }
    let position = model.position(variable, subscripts);
    if !model.graph.is_static(position) {
        return Ok(None);
    }
    let indices = model.graph.free_indices(position);
    check_rounds(&indices, place)?;
    let mut positions = model.graph.addresses(position, &indices, &[]);
    positions.retain(|&position| (position as usize) < model.declaration(variable).size());
    Ok(Some(positions.into()))
}

/// Refuses loops and sums that have too many rounds together.
pub(crate) fn check_rounds(indices: &[Index], place: &Place) -> Result {
    let rounds = indices.iter().try_fold(1_u32, |all, index| all.checked_mul(index.count));
    check_instances(rounds.map(|rounds| Domain([rounds, 1, 1, 1])), place).map(drop)
}

/// Refuses a subscript that is sure to be evaluated outside its array.
pub(crate) fn check_subscripts(model: &mut FlatModel, roots: &[Id], place: &Place) -> Result {
    if !roots.iter().any(|&it| model.graph.uses(it).any(Uses::INDEX | Uses::STRAY | Uses::SUM)) {
        return Ok(());
    }
    let is_sure = |id| !matches!(model.graph.node(id), Node::Select(..));
    for id in model.graph.walk(roots, Uses::ELEMENT, is_sure) {
        let Some((variable, subscripts)) = model.element(id) else { continue };
        for checked in subscripts {
            let Node::Binary(Binary::Subscript, subscript, length) = model.graph.node(checked)
            else {
                continue;
            };
            if !model.graph.is_static(subscript) {
                continue;
            }
            let length = model.graph.value(length).unwrap_or(0.0);
            let is_stray = |&value: &f64| Binary::Subscript.apply(value, length).is_nan();
            let stray = values(&model.graph, subscript, place)?.into_iter().find(is_stray);
            if let Some(value) = stray {
                let name = &model.declaration(variable).name;
                return Err(Error::new(
                    place,
                    format!("subscript {value} of `{name}` is outside 1:{length}"),
                ));
            }
        }
    }
    Ok(())
}
