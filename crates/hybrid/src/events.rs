//! Event handling: state events, time events, messages and perturbations.
//!
//! The system does the event iteration itself, in [`HybridSystem::settle`]. This module finds out
//! whether that made a discontinuity, after which the integration must restart (Cellier and
//! Kofman, *Continuous System Simulation*, chapter 9).
//!
//! [`HybridSystem::settle`]: saltus_ode::HybridSystem::settle

use saltus_core::{Context, Fault, FaultKind, Input, Inputs, Outcome};
use saltus_diagnostics::hint;
use saltus_ode::{Cause, Interval, Perturbation, Resettable, Trajectory};
use smallvec::SmallVec;

use crate::monitor::Monitor;
use crate::solution::{Continuation, Solution};

/// The port on which a [`Hybrid`](crate::Hybrid) model takes perturbations.
pub const PERTURB: Input<Perturbation> = Input::new("perturb");

#[derive(Default)]
pub(crate) struct Events {
    pub(crate) count: u64,
    pub(crate) monitor: Monitor,
    /// The guards that cross in the present transition.
    pub(crate) crossed: SmallVec<[u32; 4]>,
    /// Whether it has a time event, and whether it has messages for the system.
    pub(crate) is_time_event: bool,
    has_messages: bool,
    /// What it perturbs.
    perturbed: Vec<String>,
}

impl Events {
    /// Begins a transition at `t`. Keeps the guards that cross, which a paused driver forgets.
    #[inline]
    pub(crate) fn begin(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        self.crossed.clear();
        self.perturbed.clear();
        (self.is_time_event, self.has_messages) = (false, false);
        if t >= self.monitor.deadline() {
            self.monitor.check_rebounds(solution, t)?;
        }
        if !solution.crosses_at(t) {
            return Ok(());
        }
        self.crossed.extend(solution.driver.crossed().iter().copied());
        self.monitor.before_event(solution, &self.crossed, t)
    }

    /// Handles the guards, the time event and the system's messages together, and then the
    /// perturbations. `others` is the number of `inputs` that are not signals.
    ///
    /// Returns whether a state or a derivative has changed.
    pub(crate) fn handle(
        &mut self,
        solution: &mut Solution,
        cx: &mut Context<'_>,
        inputs: &Inputs<'_>,
        others: usize,
    ) -> Outcome<bool> {
        self.count += 1;
        let perturbations = inputs.get(&PERTURB).count();
        self.has_messages = others > perturbations;
        let mut changed = perturbations > 0;
        if !self.crossed.is_empty() || self.is_time_event || self.has_messages {
            changed |= self.iterate(solution, cx, self.has_messages.then_some(inputs))?;
        }
        for perturbation in inputs.get(&PERTURB) {
            self.monitor.note_change();
            self.perturbed.push(perturbation.name().to_owned());
            perturb(solution, cx.now(), perturbation)?;
        }
        if changed {
            solution.continuation = Continuation::Restart;
        }
        self.monitor.after_event(&self.crossed, cx.now(), changed);
        Ok(changed)
    }

    pub(crate) fn has_perturbed(&self) -> bool {
        !self.perturbed.is_empty()
    }

    /// The causes of the present transition, in words.
    pub(crate) fn causes(&self, solution: &Solution) -> Vec<String> {
        let guards = self.crossed.iter().map(|&guard| solution.system.guard_name(guard as usize));
        let time_event = self.is_time_event.then(|| "time event".to_owned());
        let message = self.has_messages.then(|| "message".to_owned());
        let perturbations = self.perturbed.iter().map(|name| format!("perturbation of {name}"));
        guards.chain(time_event).chain(message).chain(perturbations).collect()
    }

    /// Runs the system's event iteration, and returns whether a state or a derivative has changed.
    fn iterate(
        &mut self,
        solution: &mut Solution,
        cx: &mut Context<'_>,
        messages: Option<&Inputs<'_>>,
    ) -> Outcome<bool> {
        let t = cx.now();
        let derivatives_before = self.monitor.derivatives_if_needed(solution, t);
        let Solution { system, driver, touched, .. } = solution;
        // New inputs may have touched derivatives already, which is no discontinuity.
        let everything = std::mem::take(&mut touched.everything);
        let listed = touched.derivatives.len() + touched.terms.len();
        let mut states = ResetDetector { trajectory: driver.resettable(), t, was_reset: false };
        system.settle(cx, Cause::new(&self.crossed, messages), &mut states, touched)?;
        let was_reset = states.was_reset;
        let was_touched =
            touched.everything || touched.derivatives.len() + touched.terms.len() > listed;
        touched.everything |= everything;
        if was_reset || derivatives_before != self.monitor.derivatives_if_needed(solution, t) {
            self.monitor.note_change();
        }
        Ok(was_touched || was_reset)
    }
}

fn perturb(solution: &mut Solution, t: f64, perturbation: &Perturbation) -> Outcome {
    let Solution { system, driver, touched, .. } = solution;
    let (name, trajectory) = (perturbation.name(), driver.resettable());
    if system.perturb(t, perturbation, trajectory, touched)? {
        return Ok(());
    }
    let Some(states) = system.find_states(name) else {
        let variables = system.variables();
        let others = variables.iter().map(|v| v.name.as_str()).filter(|&other| other != name);
        let hint = hint(name, others);
        let message = format!("a perturbation names `{name}`, which is not a state{hint}");
        return Err(Fault::model(message));
    };
    for state in states {
        let value = perturbation.applied_to(trajectory.value(state, t));
        if !value.is_finite() {
            let message = format!("a perturbation makes `{name}` {value}");
            return Err(Fault::new(FaultKind::NotANumber, message));
        }
        trajectory.reset(state, value);
    }
    Ok(())
}

/// A trajectory that is paused at `t`, and notes whether a reset has changed a state.
struct ResetDetector<'a> {
    trajectory: &'a mut dyn Resettable,
    t: f64,
    was_reset: bool,
}

impl Resettable for ResetDetector<'_> {
    fn reset(&mut self, state: usize, value: f64) {
        if value != self.trajectory.value(state, self.t) {
            self.trajectory.reset(state, value);
            self.was_reset = true;
        }
    }
}

impl Trajectory for ResetDetector<'_> {
    fn signals(&self) -> usize {
        self.trajectory.signals()
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.trajectory.value(signal, t)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        self.trajectory.series(signal, t, coefficients);
    }

    fn scaled_series(&self, signal: usize, t: f64, scale: f64, coefficients: &mut [f64]) {
        self.trajectory.scaled_series(signal, t, scale, coefficients);
    }

    fn degree(&self) -> usize {
        self.trajectory.degree()
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        self.trajectory.bounds(signal, during)
    }
}
