//! The discrete-time part of a model.

use crate::family::Pair;
use crate::flat::Statement;
use crate::graph::{Id, Message};

/// Something that is evaluated at events.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Clause {
    /// Stores in `truth` whether `difference` is above zero, or unless it is `strict`, not below.
    Relation { truth: Id, difference: Id, strict: bool, label: Label },
    /// Makes `tick` true at the instants of a `sample`.
    Sample { tick: Id, start: Id, interval: Id },
    /// Keeps a discrete variable equal to its value.
    Equation(Pair, Defined),
    /// Runs `body` when any of `conditions` rises, and the body tests for their edges itself. One
    /// in an algorithm has the number of its `section`, and one that mentions `initial()` acts
    /// `at_start`.
    When { conditions: Vec<Id>, body: Vec<Statement>, section: Option<usize>, at_start: bool },
    /// Gives its message if the condition is false once event iteration has ended.
    Assert(Id, Message),
}

/// Whose discrete equation it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defined {
    /// The author's.
    Variable,
    /// Ours, for the condition of a `when`.
    Condition,
    /// Ours, for the value of a `floor`.
    Jump,
}

/// What is known of a relation from where it stands.
#[derive(Clone, Debug)]
pub struct Label {
    /// How messages speak of it.
    pub text: String,
    /// Whether it stands behind another condition, which may be there to keep it in its domain.
    pub is_conditional: bool,
    /// Whether it is one of the two that bound the level of a `floor`.
    pub bounds_a_level: bool,
    /// Whether a `when` or a `pre` reads it. If not, it only chooses among equations.
    pub is_watched: bool,
    /// Whether only assertions read it, so that it has no bearing on the solution.
    pub is_asserted: bool,
}

impl Clause {
    /// The expressions that it reads, apart from those in a body.
    pub fn reads(&self) -> Vec<Id> {
        match *self {
            Self::Relation { difference: id, .. }
            | Self::Equation([_, id], _)
            | Self::Assert(id, _) => vec![id],
            Self::Sample { start, interval, .. } => vec![start, interval],
            Self::When { ref conditions, .. } => conditions.clone(),
        }
    }

    /// The elements that it writes, and the expressions that its body reads.
    pub fn effects(&mut self) -> (Vec<Id>, Vec<Id>) {
        match self {
            Self::Relation { truth: id, .. }
            | Self::Sample { tick: id, .. }
            | Self::Equation([id, _], _) => (vec![*id], Vec::new()),
            Self::Assert(_, message) => (Vec::new(), message.values.clone()),
            Self::When { body, .. } => Statement::effects(body),
        }
    }
}
