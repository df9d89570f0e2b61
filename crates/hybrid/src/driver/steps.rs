//! Drives a [`Stepper`], and locates state events on the dense output of its steps (Hairer, Nørsett
//! and Wanner, *Solving Ordinary Differential Equations I*, section II.6).

use saltus_core::{Fault, Outcome};
use saltus_numerics::clock::span;
use saltus_numerics::floats::SIMULTANEOUS;
use saltus_numerics::lesser;
use saltus_ode::lanes::Member;
use saltus_ode::{
    Found, Interval, Locator, Plan, PulseFinder, Search, Stepper, System, Trajectory, faults,
    persist,
};

use super::dense::DenseOutput;
use super::forms::Forms;
use super::line::Line;
use super::recovery::{self, PROGRESS_PERIOD, StepHalving};
use super::refinement::Refinement;

/// The plan of a driver that has nothing to do.
pub(crate) const IDLE: Plan = Plan { time: f64::INFINITY, crossing: false };

/// A step is shortened to avoid an undefined guard only if the guard is defined on at least this
/// fraction of it. Below that, a shorter step would be no more accurate at the default tolerance.
const LEAST_RETAKEN: f64 = 1e-6;

/// A decay that is resolved crosses this much sooner along its tangent only if it has run for eight time
/// constants, and a step of an implicit method that is so long does not resolve it.
const FAR_SOONER: f64 = 0.125;

/// The most steps in a lane at a time. They take milliseconds, so an interruption is soon heard.
const MOST_IN_LANE: u64 = 1 << 14;

/// What the user has said about steps, whatever the method.
#[derive(Clone, Copy)]
pub(crate) struct StepOptions {
    pub(crate) locator: Locator,
    pub(crate) max_step: f64,
}

persist!(StepOptions { keep: locator, max_step; });

/// A stepper that always has one tentative step planned.
pub(crate) struct StepDriver {
    pub(super) dense: DenseOutput,
    /// The guards that cross at the planned time.
    pub(super) crossed: Vec<u32>,
    pub(super) forms: Forms,
    /// Room for the guards that the system rules out, and for those that their forms do not.
    clear: Vec<u32>,
    doubtful: Vec<u32>,
    /// Room for the crossings that are found, and their times.
    found: Vec<(u32, f64)>,
    /// The number of accepted steps.
    pub(super) steps: u64,
    /// Why no step could be planned. An input or an event at this instant may yet put that right.
    fault: Option<Fault>,
    stop: f64,
    max_step: f64,
    progress_checked_at: f64,
    halving: StepHalving,
    /// The time from which the step that is not yet counted has run.
    counted_to: f64,
    /// The time of the latest discontinuity.
    restarted_at: f64,
    guards: usize,
    /// Set if a step may pass over a *pulse*: an excursion of a derivative between two stages.
    pulses: Option<PulseFinder>,
    /// Whether there is nothing to look for along a step.
    has_nothing_to_locate: bool,
    search: Search,
    refinement: Refinement,
    start_state: Vec<f64>,
}

persist!(StepDriver {
    same: stop, max_step, guards, has_nothing_to_locate;
    keep: dense, crossed, steps, progress_checked_at, halving, counted_to, restarted_at, search;
    skip: forms, clear, doubtful, found, fault, pulses, refinement, start_state;
});

impl StepDriver {
    pub(super) fn new(
        stepper: Box<dyn Stepper>,
        system: &mut dyn System,
        start: Line,
        options: StepOptions,
        stop: f64,
    ) -> Self {
        let (t, guards) = (start.origin, system.guard_count());
        let fixed_step = stepper.fixed_step();
        let pulses = if fixed_step.is_none() { PulseFinder::new(system) } else { None };
        let max_step = match fixed_step {
            None => options.max_step,
            Some(step) if step <= options.max_step => f64::INFINITY,
            // Equal parts, with enough slack that rounding does not end the last short of the grid.
            Some(step) => step / (step / options.max_step).ceil() * (1.0 + 1e-6),
        };
        Self {
            dense: DenseOutput::new(stepper, start),
            crossed: Vec::with_capacity(guards.min(16)),
            // Inputs that a fixed step holds are not said to touch anything.
            forms: if fixed_step.is_none() { Forms::new(system) } else { Forms::default() },
            clear: Vec::new(),
            doubtful: Vec::new(),
            found: Vec::new(),
            steps: 0,
            fault: None,
            stop,
            progress_checked_at: t,
            halving: StepHalving::default(),
            counted_to: t,
            restarted_at: t,
            guards,
            pulses,
            max_step,
            has_nothing_to_locate: guards == 0 && pulses.is_none(),
            search: Search::new(options.locator),
            refinement: Refinement::default(),
            start_state: Vec::new(),
        }
    }

    /// Goes on from the planned time `t`, at which nothing has happened.
    #[inline(always)]
    pub(super) fn plan_next(
        &mut self,
        system: &mut dyn System,
        t: f64,
        limit: f64,
    ) -> Outcome<Plan> {
        // Times are not negative, so their bits compare as they do, and sooner.
        let (now, end) = (t.to_bits(), self.dense.end.to_bits());
        if self.dense.has_step && now == end && now < limit.to_bits() {
            return Ok(self.accept_and_step(system, t, limit));
        }
        std::hint::cold_path();
        self.dense.now = t;
        self.fault.take().map_or_else(|| Ok(self.resume(system, false, false, limit)), Err)
    }

    /// Goes on from where it is paused. The planned step is kept unless there is a `restart`, or an
    /// input or an event has touched the derivatives.
    pub(super) fn resume(
        &mut self,
        system: &mut dyn System,
        derivatives_touched: bool,
        restart: bool,
        limit: f64,
    ) -> Plan {
        let t = self.dense.now;
        self.fault = None;
        if !(derivatives_touched || restart) {
            if t < self.dense.end {
                // In a lane, the planned step may have gone ahead of the clock.
                return self.locate_event(system, t.max(self.dense.start));
            }
            if self.dense.has_step && t < limit {
                return self.accept_and_step(system, t, limit);
            }
        }
        self.cut(t);
        if restart {
            self.restarted_at = t;
            self.dense.stepper.restart(t);
        }
        self.start_step(system, t, limit)
    }

    /// Accepts the step that ends at `t`, and plans the next.
    #[inline(always)]
    fn accept_and_step(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Plan {
        self.steps += 1;
        self.counted_to = t;
        if self.steps.is_multiple_of(PROGRESS_PERIOD) {
            let since = std::mem::replace(&mut self.progress_checked_at, t);
            if let Err(fault) = recovery::check_progress(&self.dense, system, since) {
                return self.fail_at(t, fault);
            }
        }
        if self.dense.is_refined() {
            std::hint::cold_path();
            return self.retake(system, t, limit);
        }
        let limit = lesser(limit, t + self.max_step);
        match self.dense.stepper.advance(system, t, &mut self.dense.line.x, limit) {
            Ok(end) => self.plan_along(system, t, end),
            Err(fault) => self.recover(system, t, limit, fault),
        }
    }

    pub(crate) fn can_step_ahead(&self) -> bool {
        self.pulses.is_none() && self.max_step == f64::INFINITY && self.dense.has_step
    }

    /// The end of the planned step, for a lane to go on from. It stops short of a check of progress.
    pub(crate) fn member<'a>(
        &'a mut self,
        system: &'a mut dyn System,
        [limit, horizon]: [f64; 2],
        progress: &'a mut (f64, u32),
    ) -> Option<Member<'a>> {
        let DenseOutput { stepper, line, end, .. } = &mut self.dense;
        *progress = (*end, 0);
        line.x.copy_from_slice(stepper.end());
        let unchecked = (PROGRESS_PERIOD - self.steps % PROGRESS_PERIOD).saturating_sub(2);
        let (lane, most_steps) = (stepper.lane()?, unchecked.min(MOST_IN_LANE) as u32);
        (*end < limit).then_some(Member {
            lane,
            system,
            x: &mut line.x,
            limit,
            horizon,
            most_steps,
            progress,
        })
    }

    /// Whether its `plan` is only the end of a step, and before the `limit`.
    pub(crate) fn is_mere_step(&self, plan: Plan, limit: f64) -> bool {
        self.dense.has_step && !plan.crossing && plan.time == self.dense.end && plan.time < limit
    }

    /// Accepts the planned step, which is a mere one, and those of a lane, and plans the next. If the
    /// lane took none, it takes up to so many `alone`. There is no plan if there has been trouble.
    pub(crate) fn step_ahead(
        &mut self,
        system: &mut dyn System,
        [limit, horizon]: [f64; 2],
        (t, in_lane): (f64, u32),
        alone: u32,
    ) -> Option<Plan> {
        let mut plan = Plan { time: self.dense.end, crossing: false };
        if in_lane > 0 {
            (self.steps, self.counted_to) = (self.steps + u64::from(in_lane) + 1, t);
            plan = self.start_step(system, t, limit);
        } else {
            for _ in 0..alone {
                plan = self.accept_and_step(system, plan.time, limit);
                if !self.is_mere_step(plan, lesser(limit, horizon)) {
                    break;
                }
            }
        }
        self.dense.has_step.then_some(plan)
    }

    /// Takes an adaptive step again so that it ends at `t`, where new inputs are about to cut it.
    ///
    /// The dense output is an order less accurate than the step's end. That is nothing to an
    /// occasional event, but it would add up in a model whose every step is cut.
    pub(super) fn end_step_at(&mut self, system: &mut dyn System, t: f64) {
        let (start, end) = (self.dense.start, self.dense.end);
        if !(self.dense.has_step && start < t && t < end)
            || self.dense.stepper.fixed_step().is_some()
        {
            return;
        }
        self.start_state.clear();
        self.start_state
            .extend((0..system.dimension()).map(|state| self.dense.value(state, start)));
        self.cut(t);
        let DenseOutput { stepper, line, .. } = &mut self.dense;
        if stepper.step(system, start, &self.start_state, t) == Ok(t)
            && faults::all_finite(stepper.end())
        {
            line.x.copy_from_slice(stepper.end());
        }
    }

    /// Ends the planned step at `t`, and counts it unless none of it was used.
    #[inline]
    fn cut(&mut self, t: f64) {
        self.steps += u64::from(t > self.counted_to);
        self.counted_to = t;
        self.dense.truncate(t);
    }

    /// Plans a step from the states as they stand.
    fn start_step(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Plan {
        if t >= limit {
            return self.crossing_or(system, t, IDLE);
        }
        let limit = lesser(limit, t + self.max_step);
        match self.dense.attempt(system, t, limit) {
            Ok(end) => self.plan_along(system, t, end),
            Err(fault) => self.recover(system, t, limit, fault),
        }
    }

    /// Plans what can be planned from `t`, whose states the line holds, in spite of `fault`.
    #[cold]
    fn recover(&mut self, system: &mut dyn System, t: f64, limit: f64, fault: Fault) -> Plan {
        let dense = &mut self.dense;
        dense.reduce_to_line(t);
        if let Some(end) = self.halving.attempt(dense, system, self.steps, limit) {
            return self.plan_along(system, t, end);
        }
        if recovery::extrapolate_over_edge(dense, system, limit, self.stop)
            || recovery::skip_rounding(dense, system, limit)
        {
            return self.locate_event(system, t);
        }
        self.fault = Some(fault);
        self.crossing_or(system, t, Plan { time: t, crossing: false })
    }

    /// Makes the step from `t` to `end`, which the stepper has just taken, the planned one.
    #[inline(always)]
    fn plan_along(&mut self, system: &mut dyn System, t: f64, end: f64) -> Plan {
        self.dense.set_step(t, end);
        if self.has_nothing_to_locate {
            Plan { time: end, crossing: false }
        } else {
            self.retake_or_locate(system, t)
        }
    }

    /// Takes a step again if it has passed over a pulse, and ends it inside, where its last stage
    /// meets the pulse. Then plans along it.
    fn retake_or_locate(&mut self, system: &mut dyn System, t: f64) -> Plan {
        let during = Interval::new(t, self.dense.end);
        match self.pulses.and_then(|pulses| pulses.find(system, None, during, &self.dense)) {
            Some(inside) if inside > t => self.retake(system, t, inside),
            Some(_) => self.meet_pole(system, t),
            None if self.guards > 0 && self.dense.stepper.factors().is_some() => {
                self.refinement.refine(&mut self.dense, system);
                let plan = self.locate_event(system, t);
                if plan.crossing && t == self.restarted_at {
                    return self.resolve_layer(system, t, plan);
                }
                plan
            }
            None => self.locate_event(system, t),
        }
    }

    /// An implicit step from a discontinuity may pass over an initial layer, in which a guard crosses far
    /// sooner than a polynomial can show. If the tangent at its start says so, a shorter one is taken.
    #[inline(never)]
    fn resolve_layer(&mut self, system: &mut dyn System, t: f64, plan: Plan) -> Plan {
        let sooner = t + FAR_SOONER * (plan.time - t);
        let rounding = SIMULTANEOUS * t + f64::EPSILON * span(self.stop);
        if sooner - t > rounding
            && self.refinement.crosses_on_tangent(&self.dense, system, &self.crossed, sooner)
        {
            self.retake(system, t, sooner)
        } else {
            plan
        }
    }

    /// Fails at the pole that the step from `t` runs into at once, unless a guard on it crosses first.
    #[cold]
    fn meet_pole(&mut self, system: &mut dyn System, t: f64) -> Plan {
        let plan = self.locate_event(system, t);
        let during = Interval::new(
            t,
            if plan.crossing { plan.time.next_down().max(t) } else { self.dense.end },
        );
        let has_pole =
            |part| self.pulses.and_then(|it| it.find(system, part, during, &self.dense)) == Some(t);
        if plan.crossing && !has_pole(None) {
            return plan;
        }
        let state = (0..system.dimension()).find(|&state| has_pole(Some(state)));
        self.fail_at(t, faults::pole(system, state))
    }

    /// Drops the planned step from `t` on, for one that ends no later than `limit`.
    fn retake(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Plan {
        self.cut(t);
        self.start_step(system, t, limit)
    }

    /// A plan that comes back at once, to report the fault.
    #[cold]
    fn fail_at(&mut self, t: f64, fault: Fault) -> Plan {
        self.fault = Some(fault);
        self.dense.truncate(t);
        Plan { time: t, crossing: false }
    }

    /// With no step to take, the only thing left is a guard that is negative already.
    fn crossing_or(&mut self, system: &mut dyn System, t: f64, otherwise: Plan) -> Plan {
        self.first_crossing(system, t);
        if self.crossed.is_empty() { otherwise } else { Plan { time: t, crossing: true } }
    }

    /// Plans up to the first crossing in the rest of the step, or to its end.
    fn locate_event(&mut self, system: &mut dyn System, from: f64) -> Plan {
        let (time, undefined) = self.first_crossing(system, from);
        let crossing = !self.crossed.is_empty();
        let Some(guard) = undefined.filter(|_| !crossing) else { return Plan { time, crossing } };
        if time == from {
            return self.fail_at(from, faults::undefined_guard(system, guard));
        }
        // A step may stray out of a guard's domain where the solution does not.
        let halfway = from + 0.5 * (time - from);
        let length = self.dense.end - self.dense.start;
        if self.dense.has_step
            && from < halfway
            && halfway < time
            && time - from > LEAST_RETAKEN * length
        {
            return self.retake(system, from, halfway);
        }
        Plan { time, crossing: false }
    }

    /// Returns the time up to which all is clear, and a guard that is undefined then, if any.
    /// The guards that cross then, or within rounding before, are left in `crossed`.
    fn first_crossing(&mut self, system: &mut dyn System, from: f64) -> (f64, Option<usize>) {
        let (mut until, mut undefined) = (self.dense.end, None);
        self.found.clear();
        self.crossed.clear();
        self.clear.clear();
        if self.guards > 1 {
            system.rule_out(Interval::new(from, until), &self.dense, &mut self.clear);
        }
        self.doubtful.clear();
        self.forms.list_doubtful(system, self.guards, &self.dense, &mut self.doubtful);
        for guard in self.doubtful.iter().map(|&it| it as usize) {
            if self.clear.binary_search(&(guard as u32)).is_ok() {
                continue;
            }
            match self.search.first(system, guard, &self.dense, from, until) {
                Found::Clear => {}
                Found::Crossing(time) => {
                    self.found.push((guard as u32, time));
                    let last = if time > from { time + SIMULTANEOUS * time } else { time };
                    if last < until {
                        (until, undefined) = (last, None);
                    }
                }
                Found::Horizon(time) => {
                    (until, undefined) = (time, undefined.filter(|_| time == until))
                }
                Found::Undefined(time) => (until, undefined) = (time, Some(guard)),
            }
        }
        self.found.retain(|it| it.1 <= until);
        let times = || self.found.iter().map(|it| it.1);
        let (Some(first), Some(last)) = (times().reduce(f64::min), times().reduce(f64::max)) else {
            return (until, undefined);
        };
        let mut holds =
            |it: &(u32, f64)| it.1 == last || system.margin(it.0 as usize, last, &self.dense) < 0.0;
        let time = if self.found.iter().all(&mut holds) { last } else { first };
        self.crossed.extend(self.found.iter().filter(|it| it.1 <= time).map(|it| it.0));
        (time, None)
    }
}
