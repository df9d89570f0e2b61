//! The model of cost: what each family of methods takes for a stretch of a run, in instructions.
//!
//! The figures are estimates, guided by profiles of the benchmark models. They need only be right
//! to a factor of two or so, since a family that has been tried is judged by its own counts.

use saltus_ode::{System, persist};

/// What a run has done between two reviews.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) time: f64,
    pub(crate) steps: f64,
    pub(crate) events: f64,
    /// The derivatives and guards that events and inputs have changed.
    pub(crate) touches: f64,
    pub(crate) work: f64,
}

persist!(Counts { keep: time, steps, events, touches, work; });

impl Counts {
    pub(crate) fn since(self, earlier: Self) -> Self {
        Self {
            time: self.time - earlier.time,
            steps: self.steps - earlier.steps,
            events: self.events - earlier.events,
            touches: self.touches - earlier.touches,
            work: self.work - earlier.work,
        }
    }
}

/// The steppers pay for every state and every guard, at each step and at each event.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepCosts {
    /// The stages of a step of `rk45`, and the search of the guards along any step.
    stages: f64,
    guards: f64,
}

impl StepCosts {
    pub(crate) fn new(system: &dyn System) -> Self {
        Self {
            stages: 300.0 + 70.0 * system.dimension() as f64,
            guards: 150.0 * system.guard_count() as f64,
        }
    }

    /// A step whose stages cost `relative` times those of `rk45`.
    pub(crate) fn step(self, relative: f64) -> f64 {
        relative * self.stages + self.guards
    }

    /// The same for `rosenbrock`. Its dozen calls cost as much at any size, and a margin that has a
    /// stiff part takes longer to search.
    pub(crate) fn rosenbrock_step(self, relative: f64) -> f64 {
        4000.0 + relative * self.stages + 4.0 * self.guards
    }

    /// What an event costs beside the step that it cuts short: its crossing, and a fresh start.
    pub(crate) fn event(self) -> f64 {
        2000.0 + 0.5 * self.stages + self.guards
    }
}

/// To list who reads what, for each state and guard.
pub(crate) const STRUCTURE: f64 = 400.0;

/// To write the functions that a new solver needs. They are compiled only once that pays.
pub(crate) const NEW_SOLVER: f64 = 500_000.0;

/// To start a quantized method, for each state and guard.
pub(crate) const QUANTIZED_START: f64 = 1500.0;

/// To expand one derivative or guard anew, and give it its place in the queue.
pub(crate) const TOUCH: f64 = 300.0;

/// The work of a quantized method whose states each have so many `readers`.
pub(crate) fn quantized(steps: f64, readers: f64, counts: Counts) -> f64 {
    TOUCH * ((1.0 + readers) * (steps + counts.events) + counts.touches)
}
