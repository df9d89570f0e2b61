//! The transition functions of a [`Hybrid`](crate::Hybrid) model, as a [`Dess`] model.
//!
//! The solver is always one step ahead of the clock: the transition at t accepts the step that ends
//! at t, and plans the next. A transition takes one of three paths:
//!
//! - *A mere step*, in a model with no ports: [`next_event`](Dess::next_event) plans the next step.
//!   An integrator takes those that nothing looks at in a row: [`step_within`](HybridDess::step_within).
//! - *A plain exchange* of states with other models: [`exchange`](HybridDess::exchange).
//!   Fixed-step models that read only each other make these in [`lockstep`](crate::lockstep).
//! - *Anything else*: [`discrete_action`](Dess::discrete_action) takes in signals and handles
//!   events, and [`next_event`](Dess::next_event) then plans anew.

use saltus_core::internal::Stretch;
use saltus_core::{Context, Inputs, Outcome, Outputs, Variable};
use saltus_numerics::lesser;
use saltus_ode::{HybridSystem, Method, persist};
use saltus_tsm::Reaction;

use crate::coupling::{Coupling, PortOptions};
use crate::driver::Driver;
use crate::events::Events;
use crate::solution::{Continuation, Solution};
use crate::{Dess, Upcoming};

/// The most steps that an integrator takes in a row. The kernel, which hears of requests to stop, then
/// costs a hundredth of the time.
const MOST_IN_A_ROW: u64 = 32;

pub(crate) struct HybridDess {
    pub(crate) method: Box<dyn Method>,
    pub(crate) port_options: PortOptions,
    pub(crate) solution: Solution,
    pub(crate) events: Events,
    /// The ports, if the model has inputs or connected outputs.
    pub(crate) coupling: Option<Box<Coupling>>,
    /// Set by a discrete action, and always in a model with ports.
    needs_full_plan: bool,
    /// The next time event, refresh, check for a Zeno point, or step that the system watches. Mere
    /// steps and plain exchanges end there.
    pub(crate) next_timed_action: f64,
}

persist!(HybridDess {
    keep: solution, events, needs_full_plan, next_timed_action;
    each: coupling;
    skip: method, port_options;
});

impl HybridDess {
    pub(crate) fn new(system: Box<dyn HybridSystem>, method: Box<dyn Method>) -> Self {
        Self {
            method,
            port_options: PortOptions::default(),
            solution: Solution::new(system),
            events: Events::default(),
            coupling: None,
            needs_full_plan: true,
            next_timed_action: f64::INFINITY,
        }
    }

    /// Starts the system and the method, with the inputs as they are known, and makes a first plan.
    #[cold]
    pub(crate) fn initialise(&mut self, cx: &mut Context<'_>) -> Outcome {
        let (t, solution) = (cx.now(), &mut self.solution);
        solution.has_readers = self.coupling.as_ref().is_some_and(|it| it.outputs.len() > 0);
        solution.initialise(cx, &*self.method)?;
        self.events = Events::new(solution.system.guard_count(), self.method.tolerance());
        if let Some(coupling) = &mut self.coupling {
            coupling.adapt_to_method(solution, t)?;
        }
        solution.touched.clear();
        self.replan(t)?;
        self.solution.fault.take().map_or(Ok(()), Err)
    }

    fn replan(&mut self, t: f64) -> Outcome {
        let solution = &mut self.solution;
        let resumes = matches!(solution.continuation, Continuation::Resume | Continuation::Restart);
        let limit = self.coupling.as_ref().map_or(f64::INFINITY, |it| it.step_limit(solution, t));
        solution.replan(t, limit)?;
        if resumes {
            self.events.after_plan(solution, t);
        }
        Ok(())
    }

    /// Ends a transition that is more than a mere step.
    #[inline(never)]
    pub(crate) fn next_event_in_full(&mut self, t: f64) -> Outcome<Upcoming> {
        let replans = self.solution.continuation != Continuation::Keep;
        if replans && self.solution.supervision.count_plan() {
            self.review(t)?;
        }
        self.replan(t)?;
        let scheduled = lesser(self.solution.next_time_event, self.solution.next_refresh);
        self.next_timed_action = lesser(scheduled, self.events.zeno.deadline()).max(t);
        if self.solution.system.watches_steps() {
            self.next_timed_action = lesser(self.next_timed_action, self.solution.plan.time);
        }
        let Some(coupling) = &mut self.coupling else {
            self.needs_full_plan = false;
            return Ok(self.upcoming());
        };
        let ports_due = coupling.after_plan(&self.solution, t, replans)?;
        // Only an event of a DESS model has an output, and the ports may need one at any step.
        Ok(Upcoming::Event(lesser(
            lesser(ports_due, self.next_timed_action),
            self.solution.plan.time,
        )))
    }

    /// Has the run reviewed before the plan from `t`, and hands it to another solver if that is wanted.
    #[cold]
    fn review(&mut self, t: f64) -> Outcome {
        let Self { solution, events, coupling, method, .. } = self;
        if solution.supervision.review(&mut *solution.system, &solution.driver, t, events.count) {
            solution.replace_solver(t, &**method)?;
            coupling.iter_mut().for_each(|it| it.adapt_to_driver(solution));
        }
        Ok(())
    }

    /// What comes next for a model with no ports.
    #[inline(always)]
    fn upcoming(&self) -> Upcoming {
        let plan = self.solution.plan;
        if !plan.crossing && plan.time < self.next_timed_action {
            Upcoming::Step(plan.time)
        } else {
            std::hint::cold_path();
            Upcoming::Event(lesser(plan.time, self.next_timed_action))
        }
    }

    /// Has an integrator take the mere step that is due, and further ones within `stretch`. It is none if
    /// [`next_event`](Dess::next_event) must be asked instead.
    #[inline(always)]
    pub(crate) fn step_within(&mut self, stretch: &mut Stretch) -> Option<Outcome<Upcoming>> {
        let Solution { driver: Driver::Integrator(integrator), system, supervision, plan, .. } =
            &mut self.solution
        else {
            return None;
        };
        let steps = supervision.plans_left().min(MOST_IN_A_ROW);
        if self.needs_full_plan || steps == 0 {
            return None;
        }
        let mut own = Stretch { limit: lesser(stretch.limit, self.next_timed_action), ..*stretch };
        let planned =
            integrator.step_within(&mut **system, &mut own, steps - 1).map(|it| *plan = it);
        supervision.count_plans(1 + own.further);
        *stretch = own;
        Some(planned.map(|()| self.upcoming()))
    }

    /// The time up to which only steps and crossings lie ahead of it, if they can go ahead of the clock.
    pub(crate) fn horizon(&self) -> Option<f64> {
        (!self.needs_full_plan && self.solution.can_step_ahead()).then_some(self.next_timed_action)
    }

    /// Whether nothing but a bag can keep a transition at `t` from being a plain exchange.
    #[inline(always)]
    pub(crate) fn can_exchange(&self, t: f64) -> bool {
        let is_expected = |coupling: &Coupling| coupling.can_exchange(&self.solution, t);
        t < self.next_timed_action
            && !self.solution.crosses_at(t)
            && self.coupling.as_deref().is_some_and(is_expected)
    }

    /// Makes the whole transition at `t` if it is a [plain exchange](Coupling::can_exchange), and
    /// returns the time of the next.
    #[inline(always)]
    pub(crate) fn exchange(&mut self, t: f64, inputs: &Inputs<'_>) -> Outcome<Option<f64>> {
        let is_plain = self.can_exchange(t);
        let Some(coupling) = self.coupling.as_mut().filter(|_| is_plain) else { return Ok(None) };
        let next = coupling.exchange(&mut self.solution, t, inputs)?;
        Ok(next.map(|next| lesser(next, self.next_timed_action)))
    }
}

impl Dess for HybridDess {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.solution.stop = cx.stop();
        self.solution.system.set_tolerance(self.method.tolerance());
        let (system, tolerance) = (&*self.solution.system, self.method.tolerance());
        self.coupling = Coupling::open(cx, system, &self.port_options, tolerance)?;
        let coupling = self.coupling.as_mut();
        match coupling.map_or(Reaction::Initialise, |it| it.start(&mut self.solution, cx)) {
            Reaction::Initialise => self.initialise(cx),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn next_event(&mut self, cx: &mut Context<'_>) -> Outcome<Upcoming> {
        if self.needs_full_plan {
            std::hint::cold_path();
            return self.next_event_in_full(cx.now());
        }
        if self.solution.supervision.count_plan() {
            std::hint::cold_path();
            self.solution.continuation = Continuation::Step;
            return self.next_event_in_full(cx.now());
        }
        self.solution.plan_next(cx.now())?;
        Ok(self.upcoming())
    }

    /// There is nothing to do: the planned trajectory already reaches the present.
    #[inline(always)]
    fn evolve(&mut self, _cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    fn discrete_output(&self, out: &mut Outputs<'_>) {
        let (t, solution) = (out.now(), &self.solution);
        if let Some(coupling) = &self.coupling {
            coupling.send(out);
        }
        if solution.has_event_at(t) && solution.fault.is_none() {
            let crossed =
                if solution.has_state_event_at(t) { solution.driver.crossed() } else { &[] };
            solution.system.output(t, crossed, solution.driver.trajectory(), out);
        }
    }

    fn discrete_action(
        &mut self,
        cx: &mut Context<'_>,
        mut due: bool,
        inputs: &Inputs<'_>,
    ) -> Outcome {
        let t = cx.now();
        self.needs_full_plan = true;
        if self.solution.plan.time <= t || !inputs.is_empty() {
            self.solution.accept_step(t)?;
        }
        self.solution.fault.take().map_or(Ok(()), Err)?;
        if self.solution.plan.time <= t {
            self.solution.continuation = Continuation::Step;
        }
        self.events.collect_crossings(&mut self.solution, t)?;
        self.solution.refresh_if_due(t);

        let mut non_signal_messages = inputs.len();
        if let Some(coupling) = &mut self.coupling {
            let received = coupling.receive(&mut self.solution, t, inputs, self.events.count)?;
            non_signal_messages = received.non_signal_messages;
            if received.is_discontinuous {
                self.events.zeno.note_real_change();
            }
            if received.reaction == Reaction::Initialise {
                self.initialise(cx)?;
                // The events of a new plan have had no output yet, so they wait for the next bag.
                due = false;
            }
        }

        let Self { solution, events, coupling, method, .. } = self;
        events.is_time_event = due && solution.next_time_event <= t;
        if events.crossed.is_empty() && !events.is_time_event && non_signal_messages == 0 {
            return Ok(());
        }
        solution.accept_step(t)?;
        solution.pause_at(t);
        if let Some(coupling) = coupling {
            coupling.before_event(solution, t);
        }
        let needs_restart = events.handle(solution, cx, inputs, non_signal_messages)?;
        if solution.touched.is_rebuilt {
            solution.restart_method(t, &**method)?;
            events.make_room(solution.system.guard_count());
            coupling.as_mut().map_or(Ok(()), |it| it.adapt_to_method(solution, t))?;
        }
        if let Some(coupling) = coupling {
            coupling.after_event(solution, t, needs_restart, events.has_perturbed());
        }
        Ok(())
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        let Solution { system, driver, .. } = &mut self.solution;
        if !driver.has_started() {
            return Ok(());
        }
        driver.pause_at(cx.now());
        system.finish(cx, driver.resettable())
    }

    fn variables(&self) -> Vec<Variable> {
        self.solution.system.variables()
    }

    #[inline]
    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        self.solution.system.observe(now, self.solution.driver.trajectory(), elements, values);
    }
}
