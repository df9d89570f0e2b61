//! Which supposed states become algebraic: the method of Mattsson and Söderlind, *Index Reduction in
//! Differential-Algebraic Equations Using Dummy Derivatives* (1993).
//!
//! At level 1, the differentiated equations get as many of their highest derivatives as *dummies*,
//! such that the Jacobian is regular. At level 2, those that were differentiated twice choose again
//! among the same variables, one order lower, and so on. A choice whose pivots are constant holds
//! for the whole run. Any other is [made during the run](super::dynamic), if there is one to make.

use std::collections::BTreeMap;

use super::dynamic::Choice;
use super::elimination::{Elimination, Entry, VANISHED, generic_number};
use super::pantelides::{Signature, origin};
use crate::defaults::Defaults;
use crate::error::{Error, Place, Result};
use crate::family::{Family, Pair, check_size};
use crate::flat::{FlatModel, StateSelect};
use crate::graph::{Id, Node, Uses};
use crate::structure::incidence::Element;
use crate::{Map, Set};

#[derive(Default)]
pub(super) struct Selection {
    /// For each column, how many of its derivatives are dummies.
    pub(super) dummies: Vec<u8>,
    pub(super) choices: Vec<Choice>,
    /// The columns that a constraint gives explicitly, as `e = 1 - v` does `e`, and whose derivatives
    /// stand on the left of no equation. Their start values mean nothing.
    pub(super) explicit: Set<u32>,
}

/// How much a variable is wanted as a state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Never,
    /// Its derivative is not written.
    Algebraic,
    Avoid,
    Default,
    Prefer,
    Always,
}

/// A differentiated row.
struct Constraint {
    offset: u8,
    place: Place,
    /// Its columns of highest derivatives, each with the partial derivative and a generic value.
    jacobian: Vec<(u32, Id, Entry)>,
}

pub(super) fn select(
    model: &mut FlatModel,
    signature: &Signature,
    has_start: &[bool],
    defaults: &mut Defaults,
    families: &[Family<Pair>],
) -> Result<Selection> {
    let mut selection =
        Selection { dummies: vec![0; signature.columns.count()], ..Selection::default() };
    let lefts: Vec<_> = families.iter().map(|family| family.item[0]).collect();
    let on_the_left: Set<_> = model.variables_in(&lefts).into_iter().collect();
    let mut constraints = Vec::new();
    for row in signature.graph.rows().filter(|&row| signature.offsets[row as usize] > 0) {
        let (family, instance) = signature.incidence.instance(row);
        let equation = families[family].subset(&mut model.graph, &[instance]);
        let is_integrated = |model: &FlatModel, (variable, _): (u32, _)| {
            model.variables[variable as usize]
                .derivative
                .is_some_and(|it| on_the_left.contains(&it))
        };
        let is_within = |model: &FlatModel, id| {
            let mut operands = model.graph.node(id).operands().into_iter();
            operands.any(|it| equation.item.contains(&it) && model.element(it).is_some())
        };
        if let [Some(alone), None] | [None, Some(alone)] =
            equation.item.map(|side| column_of(model, signature, side))
            && !model
                .graph
                .under(&equation.item, Uses::VARYING)
                .iter()
                .any(|&it| is_within(model, it))
            && !equation
                .item
                .iter()
                .filter_map(|&it| model.element(it))
                .any(|it| is_integrated(model, it))
        {
            selection.explicit.insert(alone.0);
        }
        constraints.push(constraint(model, signature, defaults, row, equation)?);
    }
    for level in 1.. {
        constraints.retain(|constraint| constraint.offset >= level);
        if constraints.is_empty() {
            break;
        }
        Level { model, signature, has_start, constraints: &constraints, level }
            .choose(&mut selection)?;
    }
    Ok(selection)
}

/// The column of an element with constant subscripts, and which derivative of that it is.
fn column_of(model: &mut FlatModel, signature: &Signature, id: Id) -> Option<(u32, u8)> {
    let (variable, subscripts) = model.element(id)?;
    let position = model.position(variable, subscripts);
    let position = model.graph.value(position)? as u32;
    let (variable, order) = origin(model, variable);
    Some((signature.columns.column(Element { variable, position, is_pre: false }), order))
}

fn constraint(
    model: &mut FlatModel,
    signature: &Signature,
    defaults: &mut Defaults,
    row: u32,
    equation: Family<Pair>,
) -> Result<Constraint> {
    let residual = model.graph.sub(equation.item[0], equation.item[1]);
    let residual = model.graph.unroll_sums(residual);
    let mut jacobian = Vec::new();
    for (element, partial) in model.graph.gradient(residual) {
        if let Some((column, order)) = column_of(model, signature, element)
            && signature.is_highest(row, column, order)
        {
            jacobian.push((column, partial, generic(model, defaults, partial)));
        }
    }
    check_size(&model.graph, &equation.place)?;
    Ok(Constraint { offset: signature.offsets[row as usize], place: equation.place, jacobian })
}

/// Parameters have their own values, so that what cancels for those is seen to.
fn generic(model: &mut FlatModel, defaults: &mut Defaults, partial: Id) -> Entry {
    let is_parameter = |&it: &u32| model.declaration(it).role == crate::flat::Role::Parameter;
    let varies = model.graph.uses(partial).any(Uses::TIME)
        || !model.variables_in(&[partial]).iter().all(is_parameter);
    let folded = model.graph.rewrite(partial, Uses::ELEMENT | Uses::TIME, |graph, node| {
        let leaf = matches!(node, Node::Element(..) | Node::Time).then(|| graph.make(node))?;
        let value = defaults.value(graph, leaf).unwrap_or_else(|| generic_number(node));
        Some(graph.constant(value))
    });
    let value = model.graph.value(folded);
    if value == Some(0.0) && !varies {
        return Entry { value: VANISHED * generic_number(partial), varies };
    }
    // The point may be outside a function's domain, or on a branch where the entry is zero.
    let value = value.filter(|value| value.is_normal());
    Entry { value: value.unwrap_or_else(|| generic_number(partial)), varies }
}

/// The choice at one level.
struct Level<'a> {
    model: &'a mut FlatModel,
    signature: &'a Signature,
    has_start: &'a [bool],
    constraints: &'a [Constraint],
    level: u8,
}

impl Level<'_> {
    fn choose(&mut self, selection: &mut Selection) -> Result {
        let (mut matrix, mut columns) = (Elimination::default(), Vec::new());
        for constraint in self.constraints {
            let eligible = constraint
                .jacobian
                .iter()
                .filter(|it| selection.dummies[it.0 as usize] == self.level - 1);
            let row: BTreeMap<_, _> = eligible.map(|&(column, _, entry)| (column, entry)).collect();
            columns.extend(row.keys());
            matrix.push(row);
        }
        // Those that are least wanted as states come first.
        columns.sort_by_cached_key(|&column: &u32| {
            let (priority, variable) = (self.priority(column), self.element(column).variable);
            let (fixed, has_start) = (
                self.model.declaration(variable).fixed,
                self.has_start.get(variable as usize) == Some(&true),
            );
            (
                priority,
                fixed,
                !selection.explicit.contains(&column),
                has_start,
                std::cmp::Reverse(column),
            )
        });
        columns.dedup();

        let mut rest = Vec::new();
        for &column in &columns {
            let priority = self.priority(column);
            match matrix.candidate(column) {
                Some((row, varies))
                    if priority <= Priority::Algebraic
                        || priority <= Priority::Default && !varies =>
                {
                    matrix.pivot(row, column)
                }
                Some(_) => rest.push(column),
                None => {}
            }
        }
        for (rows, candidates) in connected(&matrix, &rest) {
            let mut may_be_singular = false;
            for &column in &candidates {
                if let Some((row, varies)) = matrix.candidate(column) {
                    matrix.pivot(row, column);
                    may_be_singular |= varies;
                }
            }
            let chosen: Set<_> = rows.iter().filter_map(|&row| matrix.pivots[row]).collect();
            let free: Vec<_> =
                candidates.into_iter().filter(|&it| self.priority(it) < Priority::Always).collect();
            let states = free.iter().filter(|it| !chosen.contains(it)).count();
            if may_be_singular && states > 0 {
                selection.choices.push(self.choice(&matrix, rows, &free, states));
                for column in free {
                    selection.dummies[column as usize] = self.level;
                }
            }
        }
        // What is left has only entries that the parameters' own values make 0, and others may not.
        for column in columns {
            let row = matrix.open_rows(column).next();
            if let Some(row) = row.filter(|_| selection.dummies[column as usize] < self.level) {
                matrix.pivot(row, column);
            }
        }
        for (constraint, pivot) in self.constraints.iter().zip(matrix.pivots) {
            let Some(column) = pivot else {
                let message = "this constraint follows from the others or contradicts them, so the equations have no unique solution";
                return Err(Error::new(&constraint.place, message));
            };
            selection.dummies[column as usize] = self.level;
        }
        Ok(())
    }

    /// The order of the derivative of a column that is a state unless the column is chosen.
    fn order(&self, column: u32) -> u8 {
        self.signature.orders[column as usize] - self.level
    }

    fn element(&mut self, column: u32) -> Element {
        let mut element = self.signature.columns.element(column);
        for _ in 0..self.order(column) {
            element.variable = self.model.derivative_of(element.variable);
        }
        element
    }

    fn priority(&mut self, column: u32) -> Priority {
        let element = self.element(column);
        let variable = &self.model.variables[element.variable as usize];
        match variable.declaration.state_select {
            _ if variable.is_reinitialised => Priority::Always,
            StateSelect::Always => Priority::Always,
            StateSelect::Prefer => Priority::Prefer,
            StateSelect::Never => Priority::Never,
            _ if self.order(column) >= self.signature.written_orders[column as usize] => {
                Priority::Algebraic
            }
            StateSelect::Avoid => Priority::Avoid,
            StateSelect::Default => Priority::Default,
        }
    }

    /// The choice of `states` among `candidates`, which `rows` tie together, directly or through
    /// the dummies of other rows.
    fn choice(
        &mut self,
        matrix: &Elimination,
        mut rows: Vec<usize>,
        candidates: &[u32],
        states: usize,
    ) -> Choice {
        let row_of: Map<_, _> =
            matrix.pivots.iter().zip(0..).filter_map(|(it, row)| Some(((*it)?, row))).collect();
        let mut unknowns: Map<u32, usize> = candidates.iter().copied().zip(0..).collect();
        let mut included: Set<_> = rows.iter().copied().collect();
        let mut jacobian = Vec::new();
        while let Some(&row) = rows.get(jacobian.len()) {
            let mut entries = Vec::new();
            for &(column, partial, _) in &self.constraints[row].jacobian {
                if let Some(&producer) = row_of.get(&column) {
                    let next = unknowns.len();
                    unknowns.entry(column).or_insert(next);
                    rows.extend(included.insert(producer).then_some(producer));
                }
                entries.extend(unknowns.get(&column).map(|&unknown| (unknown, partial)));
            }
            jacobian.push(entries);
        }
        Choice {
            place: self.constraints[rows[0]].place.clone(),
            candidates: candidates
                .iter()
                .rev()
                .map(|&column| (self.element(column), unknowns[&column]))
                .collect(),
            unknowns: unknowns.len(),
            jacobian,
            states,
        }
    }
}

/// The rows with no pivot yet, in groups that share no column, each with its share of `columns`.
fn connected(matrix: &Elimination, columns: &[u32]) -> Vec<(Vec<usize>, Vec<u32>)> {
    let mut groups: Vec<(Vec<usize>, Vec<u32>)> = Vec::new();
    let (mut group_of, mut seen) = (Map::default(), Set::default());
    for &column in columns {
        let group = *group_of.entry(column).or_insert(groups.len());
        if group == groups.len() {
            let (mut rows, mut pending) = (Vec::new(), vec![column]);
            while let Some(reached) = pending.pop() {
                for row in matrix.open_rows(reached).filter(|&row| seen.insert(row)) {
                    rows.push(row);
                    pending.extend(
                        matrix.rows[row].keys().filter(|&&it| group_of.insert(it, group).is_none()),
                    );
                }
            }
            groups.push((rows, Vec::new()));
        }
        groups[group].1.push(column);
    }
    groups
}
