//! Where and how an expression is evaluated.

use std::collections::BTreeMap;

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::tree::VariableId;
use super::value::Value;
use crate::grammar::Name;
use crate::lookup::{InstanceId, Scope};

/// Which parameters an expression reads as numbers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Fold {
    #[default]
    Nothing,
    Scalars,
    Everything,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Mode<'a> {
    pub fold: Fold,
    /// Whether relations and jumps cause no events, as in a function.
    pub literal: bool,
    /// Whether subscripts and loop bounds may be computed during the run.
    pub script: bool,
    /// Whether it is evaluated once, so that each call of an external function counts.
    pub at_instant: bool,
    /// Whether a function that is called during the run is being written.
    pub procedure: bool,
    /// Whether conditional components may be named, as in `connect`.
    pub connecting: bool,
    /// The condition under which it is reached, unless it always is.
    pub guard: Option<Expr<'a>>,
}

/// What names mean.
#[derive(Clone)]
pub(super) struct Frame<'a> {
    pub scope: Scope,
    pub counters: Vec<(Name, Value<'a>)>,
    /// What `end` stands for.
    pub end: Option<Value<'a>>,
    /// The variables that stand for their `pre` values.
    pub earlier: Vec<VariableId>,
}

impl<'a> Frame<'a> {
    pub(super) fn new(scope: Scope) -> Self {
        Self { scope, counters: Vec::new(), end: None, earlier: Vec::new() }
    }

    pub(super) fn counter(&self, name: Name) -> Option<&Value<'a>> {
        self.counters.iter().rev().find(|counter| counter.0 == name).map(|counter| &counter.1)
    }
}

/// What a statement can change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cell {
    /// Whether `return` has been met.
    Returned,
    /// Whether `break` has been met.
    Broken,
    Element(VariableId, usize),
}

pub(super) type Changes<'a> = BTreeMap<Cell, Expr<'a>>;

/// What becomes of the `when`s among statements that are being executed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Whens {
    /// They are written apart from the others.
    #[default]
    Skipped,
    /// They are executed only to see what they assign.
    Rehearsed,
    Executed,
}

/// The state of statements that are being executed on expressions.
pub(super) struct Execution<'a> {
    /// The call whose statements they are, unless they are a model's.
    pub call: Option<InstanceId>,
    pub returned: Expr<'a>,
    pub broken: Expr<'a>,
    /// What the innermost branch has overwritten.
    pub overwritten: Option<Changes<'a>>,
    pub whens: Whens,
    pub loops: usize,
}

impl<'a> Execution<'a> {
    pub(super) fn new(call: Option<InstanceId>, zero: Expr<'a>) -> Self {
        Self {
            call,
            returned: zero,
            broken: zero,
            overwritten: None,
            whens: Whens::Skipped,
            loops: 0,
        }
    }
}

/// How many of each construct are open.
#[derive(Clone, Copy, Default)]
pub(super) struct Open {
    pub levels: usize,
    /// Those that stay loops.
    pub loops: usize,
    pub sums: usize,
    pub derivatives: usize,
    /// The branches of `if`s, and of `when`s.
    pub branches: usize,
    pub whens: usize,
}

/// A scalar equation.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub left: Expr<'a>,
    pub right: Expr<'a>,
    pub span: Span,
}
