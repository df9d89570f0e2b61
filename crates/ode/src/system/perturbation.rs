//! Jumps imposed on a state from outside.

use std::borrow::Cow;

/// A message that makes a state jump. The integration restarts from there.
#[derive(Clone, Debug, PartialEq)]
pub struct Perturbation {
    name: Cow<'static, str>,
    value: f64,
    additive: bool,
}

impl Perturbation {
    /// Makes `value` the value of the state `name`, or of every element if it names an array.
    pub fn reset(name: impl Into<Cow<'static, str>>, value: f64) -> Self {
        Self { name: name.into(), value, additive: false }
    }

    /// Adds `amount` to the state `name`, or to every element if it names an array.
    pub fn add(name: impl Into<Cow<'static, str>>, amount: f64) -> Self {
        Self { name: name.into(), value: amount, additive: true }
    }

    /// The name of the state.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The new value, or the amount to add.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether it adds to the state, and does not reset it.
    pub fn is_additive(&self) -> bool {
        self.additive
    }

    /// What becomes of a state whose value is `old`.
    pub fn applied_to(&self, old: f64) -> f64 {
        if self.additive { old + self.value } else { self.value }
    }
}
