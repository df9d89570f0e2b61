//! A system, a method and their coupling, as a DESS model.

mod coupling;
mod events;
mod launch;
mod routine;

use saltus_core::{Context, Fault, Inputs, Outcome, Outputs, Variable};
use saltus_numerics::lesser;
use saltus_ode::{HybridSystem, Locator, Method, Plan, Touched};

use crate::engine::{Engine, IDLE, Line};
use crate::link::{Link, Settings};
use crate::monitor::Monitor;
use crate::{Dess, Upcoming};

pub(crate) struct Runner {
    pub(crate) system: Box<dyn HybridSystem>,
    pub(crate) method: Box<dyn Method>,
    pub(crate) engine: Engine,
    pub(crate) locator: Locator,
    pub(crate) settings: Settings,
    pub(crate) monitor: Monitor,
    pub(crate) events: u64,
    /// The ports, if the model has inputs or connected outputs.
    link: Option<Box<Link>>,
    plan: Plan,
    then: Then,
    /// The time of the system's next time event.
    timed: f64,
    stop: f64,
    /// The time that no step may pass.
    limit: f64,
    /// A plan for an earlier time than this, with no crossing, is a mere step.
    alarm: f64,
    /// Before this time, the transitions of a model with ports may be [routine].
    calm: f64,
    touched: Touched,
    crossed: Vec<u32>,
    /// Why the engine could not go on. It is reported in the next bag, if there is one.
    fault: Option<Fault>,
}

/// What the engine is to do at the end of the present transition.
#[derive(Clone, Copy, PartialEq)]
enum Then {
    /// Take the next step of a model with no ports, to which nothing has happened.
    Cruise,
    /// End a [routine] transition, without or with new inputs.
    Routine,
    RoutineUpdate,
    /// Go on from the time that it planned for.
    Step,
    /// Keep its plan.
    Stay,
    /// Go on from where it is held.
    Resume,
    /// Go on from where it is held, which is a discontinuity.
    Restart,
}

impl Runner {
    pub(crate) fn new(system: Box<dyn HybridSystem>, method: Box<dyn Method>) -> Self {
        let x = vec![0.0; system.dimension()];
        Self {
            system,
            method,
            engine: Engine::Waiting(Line { x, ..Line::default() }),
            locator: Locator::default(),
            settings: Settings::default(),
            monitor: Monitor::default(),
            events: 0,
            link: None,
            plan: IDLE,
            then: Then::Stay,
            timed: f64::INFINITY,
            stop: f64::INFINITY,
            limit: f64::INFINITY,
            alarm: f64::INFINITY,
            calm: f64::NEG_INFINITY,
            touched: Touched::default(),
            crossed: Vec::new(),
            fault: None,
        }
    }

    /// Whether guards cross or a time event is due at `t`.
    #[inline]
    pub(crate) fn has_event_at(&self, t: f64) -> bool {
        self.crosses_at(t) || self.timed <= t
    }

    #[inline]
    fn crosses_at(&self, t: f64) -> bool {
        self.plan.crossing && self.plan.time <= t
    }

    /// Holds the trajectory at `t`, so that it can be changed.
    #[inline]
    fn hold(&mut self, t: f64) {
        if matches!(self.then, Then::Step | Then::Stay) {
            self.engine.hold(t);
            self.then = Then::Resume;
        }
    }

    /// Has the engine do what the transition has left for it.
    fn replan(&mut self, t: f64) -> Outcome {
        if self.then == Then::Stay {
            return Ok(());
        }
        self.timed = self.system.next_time_event();
        self.limit = lesser(lesser(self.timed, self.stop), f64::MAX);
        let limit = match &self.link {
            Some(link) => lesser(self.limit, link.limit(t, &self.engine)),
            None => self.limit,
        };
        if self.then == Then::Step {
            self.plan = self.engine.step(&mut *self.system, t, limit)?;
            return Ok(());
        }
        let restart = self.then == Then::Restart;
        self.plan = match self.engine.resume(&mut *self.system, &self.touched, restart, limit) {
            Ok(plan) => plan,
            // The event may have ended the run, which is then no failure.
            Err(fault) => {
                self.fault = Some(fault);
                Plan { time: t, crossing: true }
            }
        };
        self.touched.clear();
        self.monitor.after_plan(&mut *self.system, &self.engine, t);
        Ok(())
    }

    /// [`Dess::next_event`] after anything but a mere step.
    #[inline(never)]
    fn after_any(&mut self, t: f64) -> Outcome<Upcoming> {
        match self.then {
            Then::Routine | Then::RoutineUpdate => self.after_routine(t),
            _ => self.after_action(t),
        }
    }

    #[inline(never)]
    fn after_action(&mut self, t: f64) -> Outcome<Upcoming> {
        self.replan(t)?;
        let replanned = std::mem::replace(&mut self.then, Then::Stay) != Then::Stay;
        self.alarm = lesser(self.timed, self.monitor.deadline()).max(t);
        let Some(link) = &mut self.link else {
            self.then = Then::Cruise;
            return Ok(self.upcoming());
        };
        let due = link.after_plan(&*self.system, &self.engine, (t, self.plan.time), replanned)?;
        let is_calm = self.fault.is_none() && link.allows_routine(t);
        self.calm = if is_calm { self.alarm } else { f64::NEG_INFINITY };
        // The ports may need serving at any step, so each is an event of the DESS model.
        Ok(Upcoming::Event(lesser(lesser(due, self.alarm), self.plan.time)))
    }

    /// [`Dess::discrete_action`] in full.
    #[inline(never)]
    fn act(&mut self, cx: &mut Context<'_>, due: bool, inputs: &Inputs<'_>) -> Outcome {
        if let Some(fault) = self.fault.take() {
            return Err(fault);
        }
        let t = cx.now();
        self.then = if self.plan.time <= t { Then::Step } else { Then::Stay };
        if t >= self.monitor.deadline() {
            self.monitor.check(&mut *self.system, self.engine.path(), t)?;
        }
        self.crossed.clear();
        if self.crosses_at(t) {
            self.note_crossing(t)?;
        }
        let (due, unread) = self.exchange(cx, due, inputs)?;
        if !self.crossed.is_empty() || due && self.timed <= t || unread > 0 {
            self.respond(cx, due, inputs, unread)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn upcoming(&self) -> Upcoming {
        if !self.plan.crossing && self.plan.time < self.alarm {
            Upcoming::Step(self.plan.time)
        } else {
            std::hint::cold_path();
            Upcoming::Event(lesser(self.plan.time, self.alarm))
        }
    }
}

impl Dess for Runner {
    #[inline(always)]
    fn next_event(&mut self, cx: &mut Context<'_>) -> Outcome<Upcoming> {
        if self.then != Then::Cruise {
            std::hint::cold_path();
            return self.after_any(cx.now());
        }
        self.plan = self.engine.step(&mut *self.system, cx.now(), self.limit)?;
        Ok(self.upcoming())
    }

    /// There is nothing to do: the planned trajectory already reaches the present.
    #[inline(always)]
    fn evolve(&mut self, _cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    #[inline(always)]
    fn discrete_action(&mut self, cx: &mut Context<'_>, due: bool, inputs: &Inputs<'_>) -> Outcome {
        if self.takes_as_routine(cx.now(), inputs) { Ok(()) } else { self.act(cx, due, inputs) }
    }

    fn discrete_output(&self, out: &mut Outputs<'_>) {
        let t = out.now();
        if let Some(link) = &self.link {
            link.send(out);
        }
        if self.has_event_at(t) && self.fault.is_none() {
            let crossed = if self.crosses_at(t) { self.engine.crossed() } else { &[] };
            self.system.output(t, crossed, self.engine.path(), out);
        }
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.open(cx)
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        if matches!(self.engine, Engine::Waiting(_)) {
            return Ok(());
        }
        self.engine.hold(cx.now());
        self.system.finish(cx, self.engine.held())
    }

    fn variables(&self) -> Vec<Variable> {
        self.system.variables()
    }

    #[inline]
    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        self.system.observe(now, self.engine.path(), elements, values);
    }
}
