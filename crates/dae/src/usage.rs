//! What decides each element of each variable.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::classify::{Clause, Equations};
use crate::error::{Error, Place, Result};
use crate::family::positions;
use crate::flat::{Action, FlatModel, Role, StateSelect, Variable};
use crate::graph::{Id, Node, Uses};
use crate::structure::incidence::{Columns, Element};
use crate::structure::matching::Matching;

/// What decides an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Nothing yet.
    Free,
    /// Integration.
    State,
    /// A `when`.
    Assigned,
    /// An equation.
    Defined,
}

/// The status of each element. Parameters, inputs and our own discrete variables have none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Usage(pub(crate) Vec<SmallVec<[Status; 16]>>);

impl Usage {
    /// Finds what `when`s assign, which makes it discrete, and takes all that stands under `der`
    /// for a state.
    pub(crate) fn of(model: &mut FlatModel, equations: &mut Equations) -> Result<Self> {
        let mut usage = Self::default();
        usage.extend(model);
        for equation in &equations.continuous {
            usage.mark_states(model, &equation.item, &equation.place)?;
        }
        let mut targets = Vec::new();
        for clause in &mut equations.clauses {
            let Clause::When { body, .. } = &mut clause.item else { continue };
            body.iter_mut().for_each(|statement| {
                statement.visit(&mut |statement| {
                    targets.push((statement.action.target(), statement.place.clone()))
                });
            });
        }
        for (action, place) in targets {
            usage.mark_target(model, action, &place)?;
        }
        for clause in &mut equations.clauses {
            let reads = [clause.item.reads(), clause.item.effects().1].concat();
            usage.mark_states(model, &reads, &clause.place)?;
        }
        for equation in &equations.initial {
            usage.mark_states(model, &equation.item, &equation.place)?;
        }
        for variable in 0..model.variables.len() as u32 {
            let declaration = model.declaration(variable);
            if declaration.state_select == StateSelect::Always
                && declaration.is_continuous()
                && declaration.role != Role::Input
            {
                usage.0[variable as usize].fill(Status::State);
                model.derivative_of(variable);
            }
        }
        usage.extend(model);
        Ok(usage)
    }

    /// Makes unknowns again of the scalars whose derivatives have dropped out of all equations, as
    /// that of the voltage does where the capacitance is a variable that is found to be 0.
    pub(crate) fn release_states(&mut self, model: &FlatModel, equations: &mut Equations) {
        let pairs = equations.continuous.iter().chain(&equations.initial);
        let mut roots: Vec<_> = pairs.flat_map(|it| it.item).collect();
        for clause in &mut equations.clauses {
            roots.extend(clause.item.reads().into_iter().chain(clause.item.effects().1));
        }
        let read = model.marks_of_variables_in(&roots);
        // A derivative is declared after its variable.
        for (number, variable) in model.variables.iter().enumerate().rev() {
            let is_used = |it: u32| read[it as usize] || self.has(it, Status::State);
            if self.0[number][..] == [Status::State]
                && !variable.derivative.is_some_and(is_used)
                && !variable.is_reinitialised
                && variable.declaration.state_select != StateSelect::Always
            {
                self.0[number][0] = Status::Free;
            }
        }
    }

    /// Adds the variables that have been declared since it was made.
    pub(crate) fn extend(&mut self, model: &FlatModel) {
        let table = |Variable { declaration, hidden, .. }: &Variable| {
            let is_decided = match declaration.role {
                Role::Parameter | Role::Input => true,
                Role::Discrete => *hidden,
                Role::Variable => false,
            };
            SmallVec::from_elem(Status::Free, if is_decided { 0 } else { declaration.size() })
        };
        self.0.extend(model.variables[self.0.len()..].iter().map(table));
    }

    /// The status of each column.
    pub(crate) fn by_column(&self, columns: &Columns) -> Vec<Option<Status>> {
        let mut all = vec![None; columns.count()];
        for (variable, table) in (0..).zip(&self.0) {
            for (column, &status) in columns.of(variable, false).zip(table) {
                all[column as usize] = Some(status);
            }
        }
        all
    }

    /// Notes that equations give the columns that are matched.
    pub(crate) fn define(&mut self, columns: &Columns, matching: &Matching) {
        for (variable, table) in (0..).zip(&mut self.0) {
            for (column, status) in columns.of(variable, false).zip(table) {
                if !matching.is_free(column) {
                    *status = Status::Defined;
                }
            }
        }
    }

    pub(crate) fn status(&self, element: Element) -> Option<Status> {
        self.0[element.variable as usize].get(element.position as usize).copied()
    }

    #[inline]
    pub(crate) fn has(&self, variable: u32, status: Status) -> bool {
        self.0[variable as usize].contains(&status)
    }

    /// What `roots` read the derivative of is a state, and so on down.
    fn mark_states(&mut self, model: &mut FlatModel, roots: &[Id], place: &Place) -> Result {
        let mut rates = SmallVec::<[Id; 4]>::new();
        let is_rate = |(it, _): (u32, _)| model.variables[it as usize].integral.is_some();
        model.graph.visit(
            roots,
            Uses::VARYING,
            |_| true,
            |id| {
                if model.element(id).is_some_and(is_rate) {
                    rates.push(id);
                }
            },
        );
        for id in rates {
            let Some((mut variable, subscripts)) = model.element(id) else { continue };
            while let Some(integral) = model.variables[variable as usize].integral {
                let declaration = model.declaration(integral);
                if declaration.role == Role::Input {
                    let message =
                        format!("the derivative of the input `{}` is not known", declaration.name);
                    return Err(Error::new(place, message));
                }
                if !declaration.is_continuous() {
                    break;
                }
                self.mark(model, integral, subscripts, Status::State, place)?;
                variable = integral;
            }
        }
        Ok(())
    }

    fn mark_target(
        &mut self,
        model: &mut FlatModel,
        target: Option<(Id, bool)>,
        place: &Place,
    ) -> Result {
        let Some((id, is_reinit)) = target else { return Ok(()) };
        let Some((variable, subscripts)) = model.element(id) else { return Ok(()) };
        let (name, role) = (&model.declaration(variable).name, model.declaration(variable).role);
        let refusal = match (role, is_reinit, self.has(variable, Status::State)) {
            (_, true, true) => {
                model.variables[variable as usize].is_reinitialised = true;
                return Ok(());
            }
            (_, true, false) => format!("`{name}` is not a state, so `reinit` cannot move it"),
            (_, false, true) => {
                format!("`{name}` is a state: to make it jump, write `reinit({name}, ...)`")
            }
            (Role::Parameter, ..) => format!("`{name}` is a parameter, so a `when` cannot set it"),
            (Role::Input, ..) => format!("`{name}` is an input, so a `when` cannot set it"),
            _ if model.is_held(id) => return Ok(()),
            _ if model.variables[variable as usize].hidden => {
                format!("a `when` cannot set `{name}`")
            }
            _ => {
                Arc::make_mut(&mut model.variables[variable as usize].declaration).role =
                    Role::Discrete;
                return self.mark(model, variable, subscripts, Status::Assigned, place);
            }
        };
        Err(Error::new(place, refusal))
    }

    /// Marks the elements that the subscripts reach, or all if that is not known before the run.
    fn mark(
        &mut self,
        model: &mut FlatModel,
        variable: u32,
        subscripts: [Id; 2],
        status: Status,
        place: &Place,
    ) -> Result {
        let element = model.graph.make(Node::Element(variable, subscripts));
        let table = &mut self.0[variable as usize];
        match positions(model, element, place)? {
            Some(positions) => {
                for position in positions {
                    table[position as usize] = status;
                }
            }
            None => table.fill(status),
        }
        Ok(())
    }
}

impl Action {
    /// The element that the statement sets, and whether it does so by `reinit`.
    fn target(&self) -> Option<(Id, bool)> {
        match *self {
            Self::Assign(target, _) => Some((target, false)),
            Self::Reinit(target, _) => Some((target, true)),
            _ => None,
        }
    }
}
