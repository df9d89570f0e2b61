//! Event handling: state events, time events, messages and perturbations.
//!
//! The system does the event iteration itself, in [`HybridSystem::settle`]. This module finds out
//! whether that made a discontinuity, after which the integration must restart (Cellier and
//! Kofman, *Continuous System Simulation*, chapter 9).
//!
//! # Returns
//!
//! An event lands just past the root of its guard. If it turns the solution straight back, the guard
//! crosses again at once. Where that *return* only lets the guard fire again, it is no event.
//!
//! [`HybridSystem::settle`]: saltus_ode::HybridSystem::settle

use saltus_core::{Context, Fault, FaultKind, Input, Inputs, Outcome};
use saltus_diagnostics::hint;
use saltus_ode::{Cause, Interval, Perturbation, Resettable, Tolerance, Trajectory, persist};
use smallvec::SmallVec;

use crate::monitor::{Effect, Histories, ZenoDetector, record_crossings};
use crate::solution::{Continuation, Solution};

/// The port on which a [`Hybrid`](crate::Hybrid) model takes perturbations.
pub const PERTURB: Input<Perturbation> = Input::new("perturb");

/// A return follows its event within this part of the time: the square root of the rounding unit,
/// which lies halfway between rounding and the scale of the solution.
const AT_ONCE: f64 = 1.5e-8;

#[derive(Default)]
pub(crate) struct Events {
    pub(crate) count: u64,
    pub(crate) histories: Histories,
    pub(crate) zeno: ZenoDetector,
    /// The guards that cross in the present transition.
    pub(crate) crossed: SmallVec<[u32; 4]>,
    /// Whether it has a time event, and whether it has messages for the system.
    pub(crate) is_time_event: bool,
    has_messages: bool,
    /// What it perturbs.
    perturbed: Vec<String>,
    /// For each guard, whether a return of it has turned out to be an event.
    acts_on_return: Vec<bool>,
}

persist!(Events {
    keep: count, histories, zeno, crossed, is_time_event, has_messages, perturbed, acts_on_return;
});

impl Events {
    pub(crate) fn new(guards: usize, tolerance: Tolerance) -> Self {
        let mut this = Self::default();
        this.zeno.tolerance = tolerance;
        this.make_room(guards);
        this
    }

    pub(crate) fn make_room(&mut self, guards: usize) {
        self.histories.make_room(guards);
        self.acts_on_return.resize(guards, false);
    }

    /// Begins a transition at `t`. Keeps the guards that cross, which a paused driver forgets.
    #[inline]
    pub(crate) fn collect_crossings(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        self.crossed.clear();
        self.perturbed.clear();
        (self.is_time_event, self.has_messages) = (false, false);
        if t >= self.zeno.deadline() {
            self.zeno.check_rebounds(solution, t)?;
        }
        if !solution.crosses_at(t) {
            return Ok(());
        }
        solution.driver.crossed().iter().for_each(|&guard| self.crossed.push(guard));
        if solution.is_return {
            return self.rearm(solution, t);
        }
        self.record(solution, t)
    }

    #[inline]
    fn record(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        self.zeno.note_crossings(&self.crossed);
        record_crossings(&mut self.histories, solution, &self.crossed, t, self.zeno.tolerance.atol)
    }

    /// Flips the guards whose return is no event. The next plan finds the others again, at `t`.
    fn rearm(&mut self, solution: &mut Solution, t: f64) -> Outcome {
        solution.touched.guards.extend(&self.crossed);
        self.crossed.retain(|&mut guard| {
            let is_rearmed = solution.system.rearm(guard as usize);
            self.acts_on_return[guard as usize] = !is_rearmed;
            is_rearmed
        });
        self.record(solution, t)?;
        self.crossed.clear();
        solution.pause_at(t);
        Ok(())
    }

    /// Looks at the plan that follows an event at `t`.
    #[inline]
    pub(crate) fn after_plan(&mut self, solution: &mut Solution, t: f64) {
        self.zeno.after_plan(&mut self.histories, solution, t);
        let may_return = |guard: &u32| {
            !self.acts_on_return[*guard as usize] && self.crossed.binary_search(guard).is_ok()
        };
        solution.is_return = solution.plan.crossing
            && solution.plan.time - t <= AT_ONCE * solution.step_end()
            && solution.driver.crossed().iter().all(may_return);
    }

    /// Handles the guards, the time event and the system's messages together, and then the
    /// perturbations.
    ///
    /// Returns whether the integration needs a restart: a state was reset, or a derivative touched.
    pub(crate) fn handle(
        &mut self,
        solution: &mut Solution,
        cx: &mut Context<'_>,
        inputs: &Inputs<'_>,
        non_signal_messages: usize,
    ) -> Outcome<bool> {
        self.count += 1;
        let perturbations = inputs.get(&PERTURB).count();
        self.has_messages = non_signal_messages > perturbations;
        let mut needs_restart = perturbations > 0;
        if !self.crossed.is_empty() || self.is_time_event || self.has_messages {
            needs_restart |= self.iterate(solution, cx, self.has_messages.then_some(inputs))?;
        }
        for perturbation in inputs.get(&PERTURB) {
            self.zeno.note_real_change();
            self.perturbed.push(perturbation.name().to_owned());
            perturb(solution, cx.now(), perturbation)?;
        }
        if needs_restart {
            solution.continuation = Continuation::Restart;
            self.zeno.after_discontinuity(&mut self.histories, solution, &self.crossed, cx.now());
        }
        Ok(needs_restart)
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

    /// Runs the system's event iteration, and returns whether that needs a restart.
    fn iterate(
        &mut self,
        solution: &mut Solution,
        cx: &mut Context<'_>,
        messages: Option<&Inputs<'_>>,
    ) -> Outcome<bool> {
        let t = cx.now();
        self.zeno.before_iteration(&self.histories, solution, &self.crossed, t);
        let Solution { system, driver, touched, .. } = solution;
        // New inputs may have touched derivatives already, which is no discontinuity.
        let everything = std::mem::take(&mut touched.everything);
        let listed = touched.derivatives.len() + touched.terms.len();
        let mut states = ResetDetector { trajectory: driver.resettable(), t, was_reset: false };
        system.settle(cx, Cause::new(&self.crossed, messages), &mut states, touched)?;
        let effect = Effect {
            resets: states.was_reset,
            touches_some: touched.derivatives.len() + touched.terms.len() > listed,
            touches_everything: touched.everything,
        };
        self.zeno.after_iteration(solution, effect, t);
        if effect.touches_everything
            && let Some(later) = self.zeno.restart_put_off_until(t)
        {
            (solution.touched.everything, solution.next_refresh) =
                (everything, later.min(solution.next_refresh));
            return Ok(false);
        }
        solution.touched.everything |= everything;
        Ok(effect.resets || effect.touches_some || effect.touches_everything)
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
