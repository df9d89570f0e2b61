//! States that are chosen during the run, as in Mattsson, Olsson and Elmqvist, *Dynamic Selection of
//! States in Dymola* (2000).
//!
//! All the candidates `x` are algebraic, and the states are new variables `s = A x`, where each row
//! of the discrete matrix `A` picks one candidate. With `G` the Jacobian of the constraints, `G W = 0`
//! and `A W = I` give the sensitivities `W` of the candidates to the states. These grow without bound
//! as the choice turns singular, and to exchange state `a` for candidate `j` multiplies the
//! determinant by `W[j, a]`. So when an entry passes a threshold, an event makes that exchange.
//!
//! All of this is written as ordinary equations and a `when`, so every method can run it.

use std::sync::Arc;

use super::elimination::generic_number;
use crate::classify::{Clause, Defined, Equations, classify};
use crate::error::{Error, Place, Result};
use crate::family::{Family, Pair};
use crate::flat::{Action, FlatModel, INITIAL, Role, Section, StateSelect, Statement};
use crate::graph::{Binary, Domain, Graph, Id, Node, ONE, Unary, ZERO};
use crate::limits;
use crate::structure::incidence::Element;
use crate::usage::{Status, Usage};

/// The sensitivity at which states are exchanged. Anything above 1 would do, since each exchange
/// then enlarges the determinant and none is undone at once. This is threshold pivoting with the
/// factor 1/2.
const THRESHOLD: f64 = 2.0;

/// Some states that are to be chosen among more candidates.
pub(super) struct Choice {
    pub(super) place: Place,
    /// Each candidate, and its number among the unknowns of the Jacobian.
    pub(super) candidates: Vec<(Element, usize)>,
    pub(super) unknowns: usize,
    /// The rows of `G`, as the numbers of unknowns and their coefficients.
    pub(super) jacobian: Vec<Vec<(usize, Id)>>,
    pub(super) states: usize,
}

/// The elements that belong to one state.
struct Slot {
    state: Id,
    /// Its row of `A`.
    picks: Vec<Id>,
    /// Whether that row picks a candidate yet.
    is_chosen: Id,
    /// The size of each candidate's sensitivity to it.
    sensitivities: Vec<Id>,
}

impl Choice {
    pub(super) fn add_to(
        &self,
        model: &mut FlatModel,
        usage: &mut Usage,
        equations: &mut Equations,
    ) -> Result {
        if self.states * self.unknowns > limits::DYNAMIC_CHOICES {
            let message = format!(
                "choosing {} states during the run takes more than {} sensitivities: name some with `stateSelect = StateSelect.always`",
                self.states,
                limits::DYNAMIC_CHOICES
            );
            return Err(Error::new(&self.place, message));
        }
        let names: Vec<_> = self.candidates.iter().map(|it| it.0.name(model)).collect();
        let names = names.join(", ");
        let states = model.declare_hidden(
            &format!("chosen({names})"),
            Role::Variable,
            self.states,
            &self.place,
        );
        let nominals =
            self.candidates.iter().map(|it| model.declaration(it.0.variable).nominal.abs());
        let nominal = nominals.fold(f64::INFINITY, f64::min);
        Arc::make_mut(&mut model.variables[states as usize].declaration).nominal = nominal;
        let candidates: Vec<_> = self
            .candidates
            .iter()
            .map(|it| model.element_at(it.0.variable, it.0.position as usize))
            .collect();
        let slots: Vec<_> = (0..self.states)
            .map(|slot| self.slot(model, states, slot, &candidates, equations))
            .collect();
        let slots = self.with_sensitivities(model, slots, equations);

        let mut found = self.exchange(model, &slots, &candidates, &names)?;
        for Family { domain, place, item } in found.continuous {
            found.clauses.push(Family {
                domain,
                place,
                item: Clause::Equation(item, Defined::Variable),
            });
        }
        equations.clauses.append(&mut found.clauses);
        usage.extend(model);
        usage.0[states as usize].fill(Status::State);
        Ok(())
    }

    fn family(&self, item: Pair) -> Family<Pair> {
        Family { domain: Domain::POINT, place: self.place.clone(), item }
    }

    fn elements(&self, model: &mut FlatModel, name: &str, role: Role, count: usize) -> Vec<Id> {
        let variable = model.declare_hidden(name, role, count, &self.place);
        (0..count).map(|position| model.element_at(variable, position)).collect()
    }

    /// Adds `s = A x` and its derivative for one state.
    ///
    /// The equations read `pre(A)`, which changes at the very moment that `reinit` acts. `A` starts
    /// as a generic matrix, for which the choice is regular wherever any is.
    fn slot(
        &self,
        model: &mut FlatModel,
        states: u32,
        slot: usize,
        candidates: &[Id],
        equations: &mut Equations,
    ) -> Slot {
        let picks = self.elements(model, "choice of states", Role::Discrete, candidates.len());
        for ((number, &pick), weight) in picks.iter().enumerate().zip(self.weights(model)) {
            let start = model
                .graph
                .constant(generic_number((slot, number)) * weight / self.weights(model)[0]);
            equations.bindings.push(self.family([pick, start]));
        }
        let state = model.element_at(states, slot);
        let earlier: Vec<_> = picks.iter().map(|&pick| model.graph.make(Node::Pre(pick))).collect();
        let definition = [state, dot(&mut model.graph, &earlier, candidates)];
        let derivative = definition.map(|side| model.time_derivative(side));
        equations.continuous.extend([self.family(definition), self.family(derivative)]);
        let is_chosen = self.elements(model, "choice of states", Role::Discrete, 1)[0];
        Slot { state, picks, is_chosen, sensitivities: Vec::new() }
    }

    /// What makes the candidates comparable. One that is preferred is taken as soon as it is as
    /// good as a state, and kept until another is better by the square of the threshold.
    fn weights(&self, model: &FlatModel) -> Vec<f64> {
        let weight = |(element, _): &(Element, usize)| {
            let declaration = model.declaration(element.variable);
            let priority = match declaration.state_select {
                StateSelect::Prefer => THRESHOLD,
                StateSelect::Avoid => 1.0 / THRESHOLD,
                _ => 1.0,
            };
            priority / declaration.nominal.abs()
        };
        self.candidates.iter().map(weight).collect()
    }

    /// Adds the equations of each column of `W`.
    fn with_sensitivities(
        &self,
        model: &mut FlatModel,
        mut slots: Vec<Slot>,
        equations: &mut Equations,
    ) -> Vec<Slot> {
        for slot in 0..slots.len() {
            let column =
                self.elements(model, "sensitivity to a state", Role::Variable, self.unknowns);
            let (weights, graph) = (self.weights(model), &mut model.graph);
            for row in &self.jacobian {
                let (unknowns, partials): (Vec<_>, Vec<_>) =
                    row.iter().map(|&(unknown, partial)| (column[unknown], partial)).unzip();
                equations.continuous.push(self.family([dot(graph, &partials, &unknowns), ZERO]));
            }
            let weighted = self.candidates.iter().zip(weights);
            let weighted: Vec<_> =
                weighted.map(|(it, weight)| graph.scale(weight, column[it.1])).collect();
            for (number, other) in slots.iter().enumerate() {
                let picks: Vec<_> =
                    other.picks.iter().map(|&it| graph.make(Node::Pre(it))).collect();
                let identity = if number == slot { ONE } else { ZERO };
                equations.continuous.push(self.family([dot(graph, &picks, &weighted), identity]));
            }
            slots[slot].sensitivities =
                weighted.iter().map(|&it| graph.unary(Unary::Abs, it)).collect();
        }
        slots
    }

    /// The `when` that makes one exchange in every other round of event iteration, while any is due.
    fn exchange(
        &self,
        model: &mut FlatModel,
        slots: &[Slot],
        candidates: &[Id],
        names: &str,
    ) -> Result<Equations> {
        let statement = |action| Statement { place: self.place.clone(), action };
        let (is_due, initial) =
            (self.elements(model, "change of states", Role::Discrete, 1)[0], model.scalar(INITIAL));
        model.labels.push((Some(format!("change of states among {names}")), self.place.clone()));
        let (label, graph) = (model.labels.len() as u32 - 1, &mut model.graph);

        let largest: Vec<_> =
            slots.iter().map(|slot| maximum(graph, &slot.sensitivities)).collect();
        let (worst, threshold) = (maximum(graph, &largest), graph.constant(THRESHOLD));
        let too_large = graph.binary(Binary::Less, threshold, worst);
        let mut wanted = graph.make(Node::Event(too_large, label));
        let (mut urgencies, infinity) = (Vec::new(), graph.constant(f64::INFINITY));
        for (slot, &largest) in slots.iter().zip(&largest) {
            let was_chosen = graph.make(Node::Pre(slot.is_chosen));
            wanted = graph.select(was_chosen, wanted, ONE);
            urgencies.push(graph.select(was_chosen, largest, infinity));
        }
        let was_due = graph.make(Node::Pre(is_due));
        let waits = graph.binary(Binary::Or, initial, was_due);
        let due = graph.select(waits, ZERO, wanted);

        let mut body = Vec::new();
        for (slot, is_it) in slots.iter().zip(first_largest(graph, &urgencies)) {
            let picks = first_largest(graph, &slot.sensitivities);
            let mut steps = vec![
                Action::Reinit(slot.state, dot(graph, &picks, candidates)),
                Action::Assign(slot.is_chosen, ONE),
            ];
            steps.extend(slot.picks.iter().zip(picks).map(|(&to, pick)| Action::Assign(to, pick)));
            body.push(statement(Action::If(
                is_it,
                steps.into_iter().map(statement).collect(),
                Vec::new(),
            )));
        }
        let when = statement(Action::When(vec![(vec![is_due], body)]));
        let actions =
            [Action::Equation(is_due, due), Action::Section(Section::Algorithm, vec![when])];
        let mut found = classify(model, actions.map(statement))?;
        for clause in &mut found.clauses {
            if let Clause::When { section, .. } = &mut clause.item {
                // No other algorithm has the number of this variable.
                *section =
                    model.element(is_due).map(|(variable, _)| usize::MAX - variable as usize);
            }
        }
        Ok(found)
    }
}

fn dot(graph: &mut Graph, a: &[Id], b: &[Id]) -> Id {
    a.iter().zip(b).fold(ZERO, |sum, (&a, &b)| {
        let product = graph.mul(a, b);
        graph.add(sum, product)
    })
}

fn maximum(graph: &mut Graph, values: &[Id]) -> Id {
    values.iter().copied().reduce(|a, b| graph.binary(Binary::Max, a, b)).unwrap_or(ZERO)
}

/// Whether each value is the first of the largest.
fn first_largest(graph: &mut Graph, values: &[Id]) -> Vec<Id> {
    let (largest, mut is_found) = (maximum(graph, values), ZERO);
    let is_first = |&value: &Id| {
        let is_largest = graph.binary(Binary::AtMost, largest, value);
        let is_first = graph.select(is_found, ZERO, is_largest);
        is_found = graph.binary(Binary::Or, is_found, is_largest);
        is_first
    };
    values.iter().map(is_first).collect()
}
