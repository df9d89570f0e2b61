//! What an observer is told of a transition.

use std::fmt;

use crate::model::id::ModelKey;
use crate::{Inputs, ModelId};

/// One transition of one atomic model.
pub struct Transition<'a> {
    pub(crate) model: ModelKey,
    pub(crate) node: u32,
    pub(crate) due: bool,
    pub(crate) event: bool,
    pub(crate) inputs: Inputs<'a>,
}

impl fmt::Debug for Transition<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transition")
            .field("model", &self.model())
            .field("due", &self.due)
            .field("event", &self.event)
            .field("inputs", &self.inputs)
            .finish_non_exhaustive()
    }
}

impl<'a> Transition<'a> {
    /// The model that makes it.
    pub fn model(&self) -> ModelId {
        ModelId::new(self.model)
    }

    /// Whether the model had fallen due, which makes the transition internal or confluent.
    pub fn is_due(&self) -> bool {
        self.due
    }

    /// Whether it is an event, and not a mere step of an integrator.
    pub fn is_event(&self) -> bool {
        self.event
    }

    /// The messages that the model receives.
    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }
}
