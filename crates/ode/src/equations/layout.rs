//! What a set of equations declares.

use std::collections::HashSet;

use saltus_core::{Fault, FaultKind, Outcome, Variable};
use saltus_diagnostics::hint;

use super::{Direction, Threshold};

/// The variables and guards of some [`Equations`](super::Equations), each kind in the order given.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Layout {
    pub(super) states: Vec<Variable>,
    pub(super) starts: Vec<f64>,
    pub(super) nominals: Vec<f64>,
    pub(super) inputs: Vec<Variable>,
    /// Each with whether it is discrete.
    pub(super) computed: Vec<(Variable, bool)>,
    pub(super) guards: Vec<(String, Direction)>,
    pub(super) thresholds: Vec<Threshold>,
}

impl Layout {
    /// A layout with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a state and its start value.
    pub fn state(self, name: impl Into<String>, start: f64) -> Self {
        self.with_states(Variable::new(name), vec![start])
    }

    /// Adds an array of states and their start values.
    pub fn states(self, name: impl Into<String>, starts: impl IntoIterator<Item = f64>) -> Self {
        let starts: Vec<f64> = starts.into_iter().collect();
        self.with_states(Variable::new(name).dimensions([starts.len()]), starts)
    }

    /// Gives the typical size of the state or array added last, which scales its absolute tolerance.
    pub fn nominal(mut self, size: f64) -> Self {
        let first = self.nominals.len() - self.states.last().map_or(0, Variable::len);
        self.nominals[first..].fill(size);
        self
    }

    /// Adds an input: a variable that another model feeds through the port of this name.
    pub fn input(mut self, name: impl Into<String>) -> Self {
        self.inputs.push(Variable::new(name));
        self
    }

    /// Adds a variable that is [computed](super::Equations::computed) from the others.
    pub fn computed(mut self, name: impl Into<String>) -> Self {
        self.computed.push((Variable::new(name), false));
        self
    }

    /// Adds a [computed](super::Equations::computed) variable that changes only at events.
    pub fn discrete(mut self, name: impl Into<String>) -> Self {
        self.computed.push((Variable::new(name), true));
        self
    }

    /// Adds a [guard](super::Equations::guard), with the name by which errors refer to it.
    pub fn guard(mut self, name: impl Into<String>, direction: Direction) -> Self {
        self.guards.push((name.into(), direction));
        self
    }

    /// Adds a threshold, which sends a message and leaves the model as it is.
    pub fn threshold(mut self, threshold: Threshold) -> Self {
        self.thresholds.push(threshold);
        self
    }

    fn with_states(mut self, variable: Variable, starts: Vec<f64>) -> Self {
        self.states.push(variable);
        self.starts.extend(starts);
        self.nominals.resize(self.starts.len(), 1.0);
        self
    }

    /// States, inputs and computed variables, in this order.
    pub(super) fn variables(&self) -> impl Iterator<Item = &Variable> {
        let computed = self.computed.iter().map(|(variable, _)| variable);
        self.states.iter().chain(&self.inputs).chain(computed)
    }

    /// The states that `name` stands for.
    pub(super) fn find_states(&self, name: &str) -> Outcome<std::ops::Range<usize>> {
        Variable::find(&self.states, name).ok_or_else(|| {
            let hint = hint(name, self.states.iter().map(|v| v.name.as_str()));
            Fault::new(FaultKind::Setup, format!("there is no state `{name}`{hint}"))
        })
    }

    pub(super) fn validate(&self) -> Outcome {
        let mut seen = HashSet::new();
        let name = |state| Variable::name_of(&self.states, state);
        let message = if let Some(twice) = self.variables().find(|v| !seen.insert(&v.name)) {
            format!("two variables are named `{}`", twice.name)
        } else if let Some(state) = self.starts.iter().position(|start| !start.is_finite()) {
            format!("the start value of `{}` is {}", name(state), self.starts[state])
        } else if let Some(state) = self.nominals.iter().position(|n| !(n.is_finite() && *n > 0.0))
        {
            format!("the nominal size of `{}` must be positive and finite", name(state))
        } else {
            return Ok(());
        };
        Err(Fault::new(FaultKind::Setup, message))
    }
}
