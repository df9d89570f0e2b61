//! The calls in which the versions of the standard differ by more than their names.

use std::ffi::CStr;

use saltus_core::Outcome;

use super::component::Component;
use crate::description::Type;

/// What an instance is told of the run.
#[derive(Clone, Copy)]
pub(crate) struct Experiment {
    pub(crate) start: f64,
    pub(crate) stop: Option<f64>,
    pub(crate) tolerance: Option<f64>,
}

/// What a round of the event iteration has brought.
#[derive(Clone, Copy, Default)]
pub(crate) struct EventInfo {
    pub(crate) needs_another_round: bool,
    pub(crate) terminates: bool,
    pub(crate) nominals_changed: bool,
    pub(crate) next_event: Option<f64>,
}

/// How a step has ended, be it our integrator's or the FMU's own.
#[derive(Clone, Copy, Default)]
pub(crate) struct StepEnd {
    pub(crate) needs_event: bool,
    pub(crate) terminates: bool,
    /// Whether the FMU has stopped short of its own accord.
    pub(crate) is_early: bool,
    /// The time that the FMU has reached, if it tells. A solver with a fixed step may lag behind.
    pub(crate) reached: Option<f64>,
}

/// The `values` of a call are all the elements of the variables with those `references`, in order.
pub(super) trait Functions: Send {
    /// Switches on some `categories` of messages, or all if there are none. An FMU that has nothing to
    /// say may lack the function.
    fn enable_logging(&mut self, c: &mut Component, categories: &[&CStr]) -> Outcome;

    fn enter_initialization_mode(&mut self, c: &mut Component, run: Experiment) -> Outcome;

    fn get(
        &mut self,
        c: &mut Component,
        kind: Type,
        references: &[u32],
        values: &mut [f64],
    ) -> Outcome;

    fn set(&mut self, c: &mut Component, kind: Type, reference: u32, values: &[f64]) -> Outcome;

    fn set_string(&mut self, c: &mut Component, reference: u32, value: &CStr) -> Outcome;

    fn update_discrete_states(&mut self, c: &mut Component) -> Outcome<EventInfo>;

    fn completed_integrator_step(&mut self, c: &mut Component) -> Outcome<StepEnd>;

    /// Writes the change of the `unknowns` for a change of the `knowns` by `seed`.
    fn directional_derivative(
        &mut self,
        c: &mut Component,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        sensitivity: &mut [f64],
    ) -> Outcome;

    fn do_step(&mut self, c: &mut Component, from: f64, size: f64) -> Outcome<StepEnd>;
}
