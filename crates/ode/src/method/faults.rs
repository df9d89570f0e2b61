//! The faults of integration, worded alike for every method.

use saltus_core::{Fault, FaultKind};

use crate::{Guards, System};

/// Whether no value is infinite or NaN.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    // A loop's set-up would cost a small system more than its check.
    let bits = match *values {
        [a, b] => overflow(a) | overflow(b),
        [a] => overflow(a),
        _ => values.iter().fold(0, |bits, &value| bits | overflow(value)),
    };
    bits >> 63 == 0
}

/// The top bit is set by an exponent of all ones. Integers leave the floating-point units to the
/// step that comes next.
#[inline(always)]
pub(crate) fn overflow(value: f64) -> u64 {
    (value.to_bits() & f64::INFINITY.to_bits()) + (1 << 52)
}

/// The fault of a point (`t`, `x`) at which a state or a derivative is not finite.
#[cold]
pub fn not_finite(system: &mut dyn System, t: f64, x: &[f64]) -> Fault {
    diagnose(system, t, x).unwrap_or_else(|| {
        Fault::new(FaultKind::NotANumber, "a derivative is not finite just after this time")
    })
}

/// The fault of a step from (`t`, `x`) that has led to `end`, which is not finite.
#[cold]
pub fn failed_step(system: &mut dyn System, t: f64, x: &[f64], end: &[f64]) -> Fault {
    diagnose(system, t, x).unwrap_or_else(|| {
        let state = first_not_finite(end).unwrap_or(0);
        let (name, from, to) = (system.state_name(state), x[state], describe(end[state]));
        let message = format!("`{name}` becomes {to} in the next step, from {from:e}");
        Fault::new(FaultKind::NotANumber, message)
    })
}

/// The fault of a step that has shrunk to `step` for the sake of `state`, and cannot go on.
#[cold]
pub fn vanishing_step(system: &dyn System, state: usize, step: f64) -> Fault {
    let name = system.state_name(state);
    let message = format!(
        "the step has shrunk to {step:.1e} and still cannot follow `{name}`: \
         it blows up or its derivative is singular here"
    );
    Fault::new(FaultKind::VanishingStep, message)
}

/// The fault of a solution that runs into a pole of the derivative of `state`, or else of a sum.
#[cold]
pub fn pole(system: &dyn System, state: Option<usize>) -> Fault {
    let owner = match state.filter(|&it| it < system.dimension()) {
        Some(state) => format!("the derivative of `{}`", system.state_name(state)),
        None => "a term of a sum".to_owned(),
    };
    let message = format!(
        "a divisor in {owner} passes through zero here; if the solution should stop short of that \
         pole, it is nearer than the tolerance can tell: lower `atol`, or give the state a `nominal`"
    );
    Fault::new(FaultKind::VanishingStep, message)
}

/// The fault of a solution that has left a guard's domain.
#[cold]
pub fn undefined_guard(guards: &dyn Guards, guard: usize) -> Fault {
    let cause = guards.why_undefined().map(|cause| format!(": {cause}")).unwrap_or_default();
    let message = format!("the relation `{}` is not a number{cause}", guards.guard_name(guard));
    Fault::new(FaultKind::NotANumber, message)
}

/// The fault of a point (`t`, `x`), if a state or a derivative is not finite there.
#[cold]
pub fn diagnose(system: &mut dyn System, t: f64, x: &[f64]) -> Option<Fault> {
    if let Some(state) = first_not_finite(x) {
        let message = format!("`{}` is {}", system.state_name(state), describe(x[state]));
        return Some(Fault::new(FaultKind::NotANumber, message));
    }
    let mut dx = vec![0.0; x.len()];
    system.derivatives(t, x, &mut dx);
    let state = first_not_finite(&dx)?;
    let name = system.state_name(state);
    let mut message = format!("the derivative of `{name}` is {}", describe(dx[state]));
    if let Some(reason) = system.explain(state, t, x) {
        message = format!("{message}: {reason}");
    }
    Some(Fault::new(FaultKind::NotANumber, message))
}

fn first_not_finite(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

fn describe(value: f64) -> &'static str {
    if value.is_nan() { "not a number" } else { "infinite" }
}
