//! What the user has said about the ports.

use saltus_core::{Fault, FaultKind, Outcome, Output};

#[derive(Default)]
pub(crate) struct PortOptions {
    /// Whether synchronisation is off.
    pub(crate) lagging: bool,
    pub(crate) output_period: Option<u64>,
    pub(crate) expect_gradients: bool,
    /// Inputs, each with its sampling period.
    pub(crate) sampled: Vec<(String, f64)>,
    /// Inputs, each with the value that it has until a message comes.
    pub(crate) fixed: Vec<(String, f64)>,
    pub(crate) on_change: Vec<OnChange>,
}

/// A port that sends the variable `payload` each time that the variable `trigger` changes.
pub(crate) struct OnChange {
    pub(crate) trigger: String,
    pub(crate) payload: String,
    pub(crate) port: Output<f64>,
}

pub(super) fn refuse<T>(message: String) -> Outcome<T> {
    Err(Fault::new(FaultKind::Setup, message))
}

pub(super) fn refuse_array<T>(name: &str) -> Outcome<T> {
    refuse(format!("`{name}` is an array: connect its elements, such as `{name}[1]`"))
}
