//! Refusing settings that make no sense.

use saltus_core::{Fault, FaultKind, Outcome};

pub(crate) fn setup(message: impl Into<String>) -> Fault {
    Fault::new(FaultKind::Setup, message)
}

pub(crate) fn positive(what: &str, value: f64) -> Outcome<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(setup(format!("{what} must be finite and above 0, not {value:?}")))
}

pub(crate) fn check_hysteresis(width: f64) -> Outcome {
    if width >= 0.0 && width.is_finite() {
        return Ok(());
    }
    Err(setup(format!("the hysteresis must be finite and at least 0, not {width:?}")))
}
