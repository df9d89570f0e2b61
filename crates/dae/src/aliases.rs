//! Alias elimination and constant propagation.
//!
//! Of elements that equations such as `a = b` and `a + b = 0` make equal but for their signs, one
//! stands for all in the other equations, and the rest merely follow from it. An element that is a
//! constant, such as the potential of a ground, gives way to that. Either may leave another sum
//! with just two terms, so the two go hand in hand. Most equations of connected components are of
//! these kinds, and without them loops are smaller and hold no terms that cancel.

use std::cmp::Reverse;

use smallvec::SmallVec;

use crate::Map;
use crate::blocks::{Blocks, Body};
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::graph::{Binary, Domain, Graph, Id, IdMap, Node, ONE, Unary, Uses, ZERO};
use crate::structure::incidence::Element;
use crate::usage::{Status, Usage};

/// The most parts of a sum that is looked into. A longer one is hardly ever an alias.
const MOST_PARTS: usize = 64;

/// The most sweeps over the sums. Each goes the other way, and follows a chain as far as that is
/// written in order. To stop early only leaves an alias in place.
const MOST_SWEEPS: usize = 16;

/// Elements and their coefficients, whose sum is 0. The constant is the coefficient of [`ONE`].
type Terms = SmallVec<[(Id, f64); 4]>;

/// Eliminates aliases, and constants too if it `propagates` them. It marks the equations that
/// then give them, and says whether any other has changed.
///
/// The element that stays is a state or else has a start value, if any of them is or has, and no
/// start value is lost. What stands under `der` is never replaced, since choosing among states is the
/// work of index reduction.
pub(crate) fn eliminate(
    model: &mut FlatModel,
    usage: &Usage,
    has_start: &[bool],
    equations: &mut [Family<Pair>],
    is_alias: &mut [bool],
    propagates: bool,
) -> bool {
    let mut sets = Sets { model, usage, has_start, propagates, parents: IdMap::default() };
    let mut sums: Vec<_> = (0..equations.len())
        .filter(|&it| !is_alias[it] && equations[it].domain == Domain::POINT)
        .filter_map(|it| Some((it, terms_of(&sets.model.graph, equations[it].item)?)))
        .collect();
    // The element that each equation has eliminated.
    let mut eliminated = vec![None; equations.len()];
    for _ in 0..MOST_SWEEPS {
        let before = sums.len();
        sums.retain(|(equation, terms)| {
            eliminated[*equation] = sets.join(terms);
            eliminated[*equation].is_none()
        });
        if sums.len() == before {
            break;
        }
        sums.reverse();
    }

    let (mut parents, graph) = (sets.parents, &mut model.graph);
    let sides = |(equation, alias): (&Family<Pair>, &Option<Id>)| {
        if alias.is_some() { [ZERO; 2] } else { equation.item }
    };
    let mut others: Vec<_> = equations.iter().zip(&eliminated).flat_map(sides).collect();
    if eliminated.iter().any(Option::is_some) {
        graph.rewrite_all(&mut others, Uses::VARYING, |graph, node| {
            let element = matches!(node, Node::Element(..)).then(|| graph.make(node))?;
            let (root, factor) = find(&mut parents, element);
            Some(graph.scale(factor, root))
        });
    }
    let mut has_changed = false;
    for (((equation, alias), is_alias), &sides) in
        equations.iter_mut().zip(eliminated).zip(is_alias).zip(others.as_chunks().0)
    {
        *is_alias |= alias.is_some();
        has_changed |= !*is_alias && sides != equation.item;
        equation.item = alias.map_or(sides, |alias| {
            let (root, factor) = find(&mut parents, alias);
            [alias, graph.scale(factor, root)]
        });
    }
    for (equation, _) in sums {
        cancel(graph, &mut equations[equation].item);
    }
    has_changed
}

/// Disjoint sets of elements, by union-find.
struct Sets<'a> {
    model: &'a FlatModel,
    usage: &'a Usage,
    has_start: &'a [bool],
    propagates: bool,
    /// For each element that has been replaced, by what multiple of what.
    parents: IdMap<(Id, f64)>,
}

impl Sets<'_> {
    /// Joins the sets of an equation's elements if it is an alias, and gives the one that gives way.
    fn join(&mut self, terms: &Terms) -> Option<Id> {
        let roots = terms.iter().map(|&(element, coefficient)| {
            let (root, factor) = find(&mut self.parents, element);
            (root, factor * coefficient)
        });
        let (alias, parent) = match collected(roots)[..] {
            [(alias, _)] if self.propagates && alias != ONE => (alias, (ONE, 0.0)),
            [(ONE, constant), (alias, coefficient)] if self.propagates => {
                (alias, (ONE, -constant / coefficient))
            }
            [(a, x), (b, y)] if a != ONE && x.abs() == y.abs() => {
                let (first, second) = (self.rank(a)?, self.rank(b)?);
                let (alias, kept, (must_stay, has_start, _), (_, keeps_start, _)) =
                    if first < second { (a, b, first, second) } else { (b, a, second, first) };
                if must_stay || has_start && !keeps_start {
                    return None;
                }
                self.parents.insert(alias, (kept, -x / y));
                return Some(alias);
            }
            _ => return None,
        };
        let (must_stay, ..) = self.rank(alias)?;
        (!must_stay).then(|| {
            self.parents.insert(alias, parent);
            alias
        })
    }

    /// Whether an element must stay, whether it has a start value, and how early it is declared.
    /// There is no rank for what is no continuous unknown.
    fn rank(&self, element: Id) -> Option<(bool, bool, Reverse<Element>)> {
        let (element, status) = unknown(self.model, self.usage, element)?;
        let has_start = self.has_start.get(element.variable as usize) == Some(&true);
        Some((status == Status::State, has_start, Reverse(element)))
    }
}

/// The state that `blocks` make equal to `element` but for its sign, and that sign.
pub(crate) fn state_behind(
    model: &mut FlatModel,
    usage: &Usage,
    blocks: &Blocks,
    element: Element,
) -> Option<(Element, f64)> {
    let (mut id, mut sign) = (model.element_at(element.variable, element.position as usize), 1.0);
    let assignments = blocks.definitions.iter().filter_map(|it| match it.item {
        Body::Assignment([target, value]) if it.domain == Domain::POINT => Some((target, value)),
        _ => None,
    });
    let mut values: Map<Id, Id> = assignments.collect();
    while let Some(value) = values.remove(&id) {
        (id, sign) = match model.graph.node(value) {
            Node::Unary(Unary::Neg, operand) => (operand, -sign),
            _ => (value, sign),
        };
    }
    unknown(model, usage, id).filter(|it| it.1 == Status::State).map(|it| (it.0, sign))
}

/// Whether `id` is one element of a continuous variable that is yet to be given, and no derivative.
pub(crate) fn is_free(model: &FlatModel, usage: &Usage, id: Id) -> bool {
    unknown(model, usage, id).is_some_and(|it| it.1 == Status::Free)
}

fn unknown(model: &FlatModel, usage: &Usage, id: Id) -> Option<(Element, Status)> {
    let (variable, subscripts) = model.element(id)?;
    let of = &model.variables[variable as usize];
    let position = match subscripts {
        [ONE, ONE] => 0,
        [row, column] => {
            let (row, column) = (model.graph.value(row)?, model.graph.value(column)?);
            ((row - 1.0) * of.declaration.columns() as f64 + column - 1.0) as u32
        }
    };
    let element = Element { variable, position, is_pre: false };
    let status = usage.status(element).filter(|it| matches!(it, Status::Free | Status::State))?;
    (of.integral.is_none() && of.declaration.is_continuous()).then_some((element, status))
}

/// The root of an element's set, and the multiple of that which it is. It compresses the path.
fn find(parents: &mut IdMap<(Id, f64)>, element: Id) -> (Id, f64) {
    let Some(nearest) = parents.get(element) else { return (element, 1.0) };
    if parents.get(nearest.0).is_none() {
        return nearest;
    }
    let (mut root, mut path) = (element, SmallVec::<[(Id, f64); 4]>::new());
    while let Some((parent, factor)) = parents.get(root) {
        path.push((root, factor));
        root = parent;
    }
    let mut total = 1.0;
    for (member, factor) in path.into_iter().rev() {
        total *= factor;
        parents.insert(member, (root, total));
    }
    (root, total)
}

/// The terms of `left - right` as they are written, if each is a constant multiple of an element.
fn terms_of(graph: &Graph, [left, right]: Pair) -> Option<Terms> {
    let (mut terms, mut parts) = (Terms::new(), MOST_PARTS - 1);
    add_terms(graph, (left, 1.0), &mut terms, &mut parts)?;
    add_terms(graph, (right, -1.0), &mut terms, &mut parts)?;
    terms.iter().all(|term| term.1.is_finite()).then_some(terms)
}

/// Adds the terms of a multiple of an expression, unless that has more `parts` than are left.
fn add_terms(
    graph: &Graph,
    (id, factor): (Id, f64),
    terms: &mut Terms,
    parts: &mut usize,
) -> Option<()> {
    *parts = parts.checked_sub(1)?;
    match graph.node(id) {
        Node::Constant(bits) => terms.push((ONE, factor * f64::from_bits(bits))),
        Node::Element(_, subscripts) if subscripts.iter().all(|&it| graph.value(it).is_some()) => {
            terms.push((id, factor));
        }
        Node::Unary(Unary::Neg, a) => add_terms(graph, (a, -factor), terms, parts)?,
        Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
            add_terms(graph, (a, factor), terms, parts)?;
            add_terms(graph, (b, if op == Binary::Add { factor } else { -factor }), terms, parts)?;
        }
        Node::Binary(Binary::Mul, a, b) => {
            add_terms(graph, (b, factor * graph.value(a)?), terms, parts)?;
        }
        _ => return None,
    }
    Some(())
}

/// One term for each element that does not cancel, in order, and so the constant first.
fn collected(terms: impl Iterator<Item = (Id, f64)>) -> Terms {
    let mut sum = Terms::new();
    for (element, coefficient) in terms {
        let at = sum.iter().rposition(|term| term.0 <= element);
        match at {
            Some(at) if sum[at].0 == element => sum[at].1 += coefficient,
            _ => sum.insert(at.map_or(0, |it| it + 1), (element, coefficient)),
        }
    }
    if sum.iter().any(|term| term.1 == 0.0) {
        sum.retain(|term| term.1 != 0.0);
    }
    sum
}

/// Drops the elements that cancel, which the equation only seems to hold.
fn cancel(graph: &mut Graph, sides: &mut Pair) {
    let Some(written) = terms_of(graph, *sides) else { return };
    let is_repeated = |at: usize| written[..at].iter().any(|it| it.0 == written[at].0);
    if !(0..written.len()).any(|at| written[at].1 == 0.0 || is_repeated(at)) {
        return;
    }
    let terms = collected(written.iter().copied());
    if written.iter().any(|it| it.0 != ONE && terms.iter().all(|term| term.0 != it.0)) {
        let sum = terms.into_iter().fold(ZERO, |sum, (element, coefficient)| {
            let term = graph.scale(coefficient, element);
            graph.add(sum, term)
        });
        *sides = [sum, ZERO];
    }
}
