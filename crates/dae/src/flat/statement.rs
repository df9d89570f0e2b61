//! Equations and statements, as they nest.

use crate::error::Place;
use crate::graph::{Id, Index, Message};

/// An equation or a statement.
#[derive(Clone, Debug)]
pub struct Statement {
    /// Where it was written.
    pub place: Place,
    /// What it says.
    pub action: Action,
}

/// What a statement says. A pair is the left side and the right.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the plain ones are Modelica's")]
pub enum Action {
    Bind(Id, Id),
    Equation(Id, Id),
    Assign(Id, Id),
    Reinit(Id, Id),
    /// Gives its message if its test is false.
    Assert(Id, Message),
    /// An initial equation that decides nothing: whether it holds, and how messages speak of it.
    Check(Id, String),
    Terminate(String),
    /// A loop over a counter, and its number of rounds.
    For(Index, Id, Vec<Statement>),
    If(Id, Vec<Statement>, Vec<Statement>),
    /// Branches in order of priority, each with the conditions that fire it.
    When(Vec<(Vec<Id>, Vec<Statement>)>),
    Section(Section, Vec<Statement>),
    /// This and the next two stand only in functions.
    While(Id, Vec<Statement>),
    Break,
    Return,
}

/// A part of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are Modelica's")]
pub enum Section {
    Equations,
    Algorithm,
    InitialAlgorithm,
    InitialEquations,
}

impl Statement {
    /// The elements that `body` writes, and the expressions that it reads, their subscripts apart.
    pub fn effects(body: &mut [Self]) -> (Vec<Id>, Vec<Id>) {
        let (mut targets, mut reads) = (Vec::new(), Vec::new());
        for statement in body {
            statement.visit(&mut |statement| {
                let (target, values) = statement.parts();
                targets.extend(target.map(|id| *id));
                reads.extend(values.into_iter().map(|id| *id));
            });
        }
        (targets, reads)
    }

    /// Visits this statement and those within it.
    pub fn visit(&mut self, f: &mut impl FnMut(&mut Statement)) {
        f(self);
        let mut each = |body: &mut [Statement]| body.iter_mut().for_each(|inner| inner.visit(f));
        match &mut self.action {
            Action::For(.., body) | Action::Section(_, body) | Action::While(_, body) => each(body),
            Action::If(_, then, otherwise) => {
                [then, otherwise].into_iter().for_each(|body| each(body))
            }
            Action::When(branches) => branches.iter_mut().for_each(|(_, body)| each(body)),
            _ => {}
        }
    }

    /// The element that the statement itself writes, and the expressions that it reads.
    pub fn parts(&mut self) -> (Option<&mut Id>, Vec<&mut Id>) {
        match &mut self.action {
            Action::Bind(target, value)
            | Action::Assign(target, value)
            | Action::Reinit(target, value) => (Some(target), vec![value]),
            Action::Equation(left, right) => (None, vec![left, right]),
            Action::Assert(test, message) => {
                (None, [test].into_iter().chain(&mut message.values).collect())
            }
            Action::While(id, _)
            | Action::Check(id, _)
            | Action::For(_, id, _)
            | Action::If(id, ..) => (None, vec![id]),
            Action::When(branches) => (None, branches.iter_mut().flat_map(|b| &mut b.0).collect()),
            Action::Terminate(_) | Action::Section(..) | Action::Break | Action::Return => {
                (None, vec![])
            }
        }
    }
}
