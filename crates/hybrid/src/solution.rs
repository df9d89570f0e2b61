//! A system, and its solution as far as that has been planned.

use saltus_core::{Context, Fault, FaultKind, Grid, Outcome};
use saltus_numerics::lesser;
use saltus_ode::lanes::{Member, has_only_affine_guards};
use saltus_ode::{HybridSystem, Locator, Method, Plan, Solver, Touched, faults, persist};

use crate::driver::{Driver, IDLE, Line, StepOptions};
use crate::supervision::Supervision;

/// How the integration goes on at the end of the present transition.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Continuation {
    /// The plan reaches beyond the present, and stands.
    Keep,
    /// The planned time has come, and the next step follows.
    Step,
    /// The trajectory has been paused at the present, and goes on from there.
    Resume,
    /// The same after a discontinuity, so the method forgets its past.
    Restart,
}

persist!(
    enum Continuation {
        Keep,
        Step,
        Resume,
        Restart,
    }
);

/// Whether `interval` is positive, and spans several floats of time throughout a run to `stop`.
pub(crate) fn is_resolvable(interval: f64, stop: f64) -> bool {
    interval > if stop.is_finite() { 16.0 * f64::EPSILON * stop } else { 0.0 }
}

pub(crate) struct Solution {
    pub(crate) system: Box<dyn HybridSystem>,
    pub(crate) options: StepOptions,
    pub(crate) driver: Driver,
    /// The end of the planned step, or the first crossing in it.
    pub(crate) plan: Plan,
    /// Whether the planned crossing may be no event, but a [return](crate::events#returns).
    pub(crate) is_return: bool,
    pub(crate) continuation: Continuation,
    /// The derivatives and guards that inputs and events have changed since the last plan.
    pub(crate) touched: Touched,
    pub(crate) next_time_event: f64,
    /// An integrator has no common step to limit. Under a maximum step, it evaluates all derivatives
    /// and guards afresh on this grid.
    pub(crate) refreshes: Option<Grid>,
    /// When they are next evaluated afresh, for that or any other reason.
    pub(crate) next_refresh: f64,
    /// The end of the run.
    pub(crate) stop: f64,
    /// The time that no step may pass: the next time event, or the end of the run.
    limit: f64,
    /// Why the method could not resume. It is reported in the next bag, if the run has one.
    pub(crate) fault: Option<Fault>,
    /// The steps of drivers that have been replaced.
    pub(crate) earlier_steps: u64,
    /// Whether the driver is no longer the one that was started at time 0.
    pub(crate) is_restarted: bool,
    pub(crate) supervision: Supervision,
    /// Whether other models read its variables.
    pub(crate) has_readers: bool,
}

persist!(Solution {
    same: options, stop, has_readers;
    keep: plan, is_return, continuation, touched, next_time_event, next_refresh, limit,
        earlier_steps, is_restarted, supervision;
    each: refreshes;
    skip: system, driver, fault;
});

impl Solution {
    pub(crate) fn new(system: Box<dyn HybridSystem>) -> Self {
        Self {
            driver: Driver::Unstarted(Line::zero(0.0, system.dimension())),
            system,
            options: StepOptions { locator: Locator::default(), max_step: f64::INFINITY },
            plan: IDLE,
            is_return: false,
            refreshes: None,
            next_refresh: f64::INFINITY,
            continuation: Continuation::Keep,
            touched: Touched::default(),
            next_time_event: f64::INFINITY,
            stop: f64::INFINITY,
            limit: f64::INFINITY,
            fault: None,
            earlier_steps: 0,
            is_restarted: false,
            supervision: Supervision::new(None),
            has_readers: false,
        }
    }

    /// Works out the start values as far as that can be done with some inputs unknown.
    pub(crate) fn initialise_provisionally(&mut self, cx: &mut Context<'_>) {
        let mut start = Line::zero(cx.now(), self.system.dimension());
        // Whatever fails for want of the inputs is tried again with them, and reported then.
        self.system.start(cx, &mut start.x).ok();
        self.driver = Driver::Unstarted(start);
    }

    /// Initialises the system, and starts the method on it.
    pub(crate) fn initialise(&mut self, cx: &mut Context<'_>, method: &dyn Method) -> Outcome {
        let (t, system) = (cx.now(), &mut *self.system);
        let max_step = self.options.max_step;
        if !is_resolvable(max_step, self.stop) {
            let message = format!(
                "the maximum step is {max_step:?}, but must be positive, and long enough to move the clock"
            );
            return Err(Fault::new(FaultKind::Setup, message));
        }
        let mut start = Line::zero(t, system.dimension());
        system.start(cx, &mut start.x)?;
        if !faults::all_finite(&start.x) {
            return Err(faults::not_finite(system, t, &start.x));
        }
        self.supervision = Supervision::new(method.supervisor(system, &start.x, self.stop));
        self.start_solver(start, method)
    }

    /// Starts the method anew at `t`, on a system that has been rebuilt or restored.
    #[cold]
    pub(crate) fn restart_method(&mut self, t: f64, method: &dyn Method) -> Outcome {
        let x = self.states_at(t).x;
        self.supervision = Supervision::new(method.supervisor(&mut *self.system, &x, self.stop));
        self.touched.is_rebuilt = false;
        self.replace_solver(t, method)
    }

    /// Goes on from `t` with a new solver: the one that the method or its supervisor chooses now.
    #[cold]
    pub(crate) fn replace_solver(&mut self, t: f64, method: &dyn Method) -> Outcome {
        self.earlier_steps += self.driver.steps();
        self.is_restarted = true;
        self.start_solver(self.states_at(t), method)
    }

    fn states_at(&self, t: f64) -> Line {
        let (mut line, path) = (Line::zero(t, 0), self.driver.trajectory());
        line.x.extend((0..self.system.dimension()).map(|state| path.value(state, t)));
        line
    }

    fn start_solver(&mut self, start: Line, method: &dyn Method) -> Outcome {
        let (t, system, max_step) = (start.origin, &mut *self.system, self.options.max_step);
        let mut solver = match &mut self.supervision.supervisor {
            Some(supervisor) => supervisor.solver(system, &start.x)?,
            None => method.start(system, &start.x, self.stop)?,
        };
        self.refreshes = None;
        if let Solver::Integrator(integrator) = &mut solver {
            if !self.has_readers {
                integrator.forgo_segments();
            }
            self.refreshes = max_step.is_finite().then(|| Grid::new(0.0, max_step));
        }
        self.next_refresh = self.refresh_after(t);
        self.driver = Driver::new(solver, &mut *self.system, start, self.options, self.stop)?;
        self.driver.pause_at(t);
        self.continuation = Continuation::Restart;
        Ok(())
    }

    fn refresh_after(&self, t: f64) -> f64 {
        self.refreshes.map_or(f64::INFINITY, |grid| grid.at(grid.first_after(t)))
    }

    pub(crate) fn steps(&self) -> u64 {
        self.earlier_steps + self.driver.steps()
    }

    /// Whether a state event or a time event is due at `t`.
    #[inline]
    pub(crate) fn has_event_at(&self, t: f64) -> bool {
        self.has_state_event_at(t) || self.next_time_event <= t
    }

    #[inline]
    pub(crate) fn has_state_event_at(&self, t: f64) -> bool {
        self.crosses_at(t) && !self.is_return
    }

    #[inline]
    pub(crate) fn crosses_at(&self, t: f64) -> bool {
        self.plan.crossing && self.plan.time <= t
    }

    /// The margin of a guard at `t` on the planned trajectory. It is negative past a crossing.
    pub(crate) fn margin(&mut self, guard: usize, t: f64) -> f64 {
        self.system.margin(guard, t, self.driver.trajectory())
    }

    /// The end of a stepper's planned step, or else the planned time.
    #[inline]
    pub(crate) fn step_end(&self) -> f64 {
        self.driver.planned_step().map_or(self.plan.time, |step| step.high)
    }

    /// Pauses the trajectory at `t`, where inputs and events can then change it.
    #[inline]
    pub(crate) fn pause_at(&mut self, t: f64) {
        if matches!(self.continuation, Continuation::Keep | Continuation::Step) {
            self.driver.pause_at(t);
            self.continuation = Continuation::Resume;
        }
    }

    /// Tells a system that watches its steps that the trajectory is final up to `t`.
    #[inline]
    pub(crate) fn accept_step(&mut self, t: f64) -> Outcome {
        if self.system.watches_steps() && self.driver.has_started() {
            self.system.accept_step(t, self.driver.trajectory())?;
            self.next_time_event = self.system.next_time_event();
        }
        Ok(())
    }

    /// Has all derivatives and guards evaluated afresh, if the time for that has come.
    #[inline]
    pub(crate) fn refresh_if_due(&mut self, t: f64) {
        if self.next_refresh <= t {
            self.next_refresh = self.refresh_after(t);
            self.pause_at(t);
            self.touched.everything = true;
        }
    }

    /// Accepts the step that ends at `t`, where nothing has happened, and plans the next.
    #[inline(always)]
    pub(crate) fn plan_next(&mut self, t: f64) -> Outcome {
        self.plan = self.driver.plan_next(&mut *self.system, t, self.limit)?;
        Ok(())
    }

    /// Whether nothing but guards and timed actions looks at its steps.
    pub(crate) fn can_step_ahead(&self) -> bool {
        matches!(&self.driver, Driver::Stepper(driver) if driver.can_step_ahead())
            && !self.system.watches_steps()
            && self.supervision.supervisor.is_none()
    }

    /// Whether a lane can tell that its guards do not cross.
    pub(crate) fn has_guards_for_lanes(&mut self) -> bool {
        has_only_affine_guards(&mut *self.system)
    }

    /// Offers the end of the planned step to a lane, which tells its `progress`. The `horizon` is the
    /// time of the next timed action.
    pub(crate) fn member<'a>(
        &'a mut self,
        horizon: f64,
        progress: &'a mut (f64, u32),
    ) -> Option<Member<'a>> {
        let Driver::Stepper(driver) = &mut self.driver else { return None };
        driver.member(&mut *self.system, [self.limit, horizon], progress)
    }

    /// Plans a step from where a lane has come to, or else up to so many steps `alone`. The plan that
    /// the kernel knows stands. There is no new one after a fault.
    pub(crate) fn step_ahead(
        &mut self,
        horizon: f64,
        progress: (f64, u32),
        alone: u32,
    ) -> Option<Plan> {
        let Driver::Stepper(driver) = &mut self.driver else { return None };
        driver.step_ahead(&mut *self.system, [self.limit, horizon], progress, alone)
    }

    /// Whether its latest `plan` calls for no event, and lies before the `horizon`.
    pub(crate) fn is_mere_step(&self, plan: Plan, horizon: f64) -> bool {
        let limit = lesser(self.limit, horizon);
        matches!(&self.driver, Driver::Stepper(driver) if driver.is_mere_step(plan, limit))
    }

    /// Plans anew at `t`, where inputs have changed and nothing else has.
    #[inline(always)]
    pub(crate) fn follow_inputs(&mut self, t: f64) -> Outcome {
        self.driver.pause_at(t);
        self.plan = self.driver.resume(&mut *self.system, &self.touched, false, self.limit)?;
        Ok(())
    }

    /// Carries out the continuation at `t`, with a step that does not pass `limit`.
    pub(crate) fn replan(&mut self, t: f64, limit: f64) -> Outcome {
        let continuation = std::mem::replace(&mut self.continuation, Continuation::Keep);
        if continuation == Continuation::Keep {
            return Ok(());
        }
        self.is_return = false;
        self.next_time_event = self.system.next_time_event();
        self.limit = lesser(lesser(self.next_time_event, self.stop), f64::MAX);
        let (system, limit) = (&mut *self.system, lesser(self.limit, limit));
        if continuation == Continuation::Step {
            self.plan = self.driver.plan_next(system, t, limit)?;
            return Ok(());
        }
        self.supervision.touches +=
            (self.touched.derivatives.len() + self.touched.guards.len()) as u64;
        let restart = continuation == Continuation::Restart;
        let resumed = self.driver.resume(system, &self.touched, restart, limit);
        self.plan = resumed.unwrap_or_else(|fault| {
            // The event may have ended the run, which is then no failure.
            self.fault = Some(fault);
            // No guard crosses. This forces a discrete action, which reports the fault.
            Plan { time: t, crossing: true }
        });
        self.touched.clear();
        Ok(())
    }
}
