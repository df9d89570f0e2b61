//! The integrator's loop, which takes whatever is first in the event queue.
//!
//! In a step, one state gets a new q. The derivatives that read it are expanded anew, which gives
//! their states new polynomials x and new times for their own steps. The guards and sums that read
//! those states are then notified, and the earliest time in the queue is the next [`Plan`].

use std::sync::Arc;

use saltus_core::Outcome;
use saltus_ode::{
    Archive, Integrator, Interval, Plan, Resettable, Segment, Structure, System, Touched,
    Trajectory, persist,
};

use crate::dependants::Dependants;
use crate::dependencies::{Readers, add_states, sort_unique};
use crate::joint::Joint;
use crate::piece::ORIGIN;
use crate::record::{Action, Remainder};
use crate::rules::Rule;
use crate::states::States;

/// The most derivatives that are expanded in one call, outside of a step.
pub(crate) const BATCH: usize = 256;

/// What happened no longer ago than this part of the time has only just happened. It is
/// chosen, not derived: far above the resolution of the clock, and below any step that a run
/// affords.
const JUST_NOW: f64 = 1e-7;

/// A step along the fast transient of a state lasts at most this many of its time constants: the
/// amplitude is then down to a quantum. A state whose q is older rests on its slow solution.
const LONGEST_TRANSIENT_STEP: f64 = 4.0;

/// A quantized method at work, with states of degree `N`.
pub(crate) struct Engine<const N: usize, R> {
    name: &'static str,
    states: States<N, R>,
    structure: Option<Arc<Structure>>,
    readers: Readers,
    dependants: Dependants,
    joint: Option<Box<Joint>>,
    /// The queue has a slot for each state, sum, term and guard. This one is first.
    planned_slot: usize,
    /// It is the present while that slot is handled, and while the engine is held.
    planned_time: f64,
    moved: Vec<u32>,
    resets: Vec<u32>,
    /// Room for the derivatives that an event makes stale.
    stale: Vec<u32>,
    /// Room for the states that take a step because of an event.
    requantized: Vec<u32>,
    /// Room for the readers of a signal.
    room: Vec<u32>,
    started: bool,
    steps: u64,
}

persist!(impl[const N: usize, R: Rule<N>] Engine<N, R> {
    keep: states, dependants, planned_slot, planned_time, moved, resets, stale, requantized,
        started, steps;
    each: joint;
    skip: name, structure, readers, room;
});

impl<const N: usize, R: Rule<N>> Engine<N, R> {
    pub(crate) fn new(
        name: &'static str,
        states: States<N, R>,
        structure: Option<Arc<Structure>>,
        readers: Readers,
        dependants: Dependants,
        joint: Option<Joint>,
    ) -> Self {
        Self {
            name,
            states,
            structure,
            readers,
            dependants,
            joint: joint.map(Box::new),
            planned_slot: 0,
            planned_time: 0.0,
            moved: Vec::new(),
            resets: Vec::new(),
            stale: Vec::new(),
            requantized: Vec::new(),
            room: Vec::new(),
            started: false,
            steps: 0,
        }
    }

    /// It is kept apart, so that a model with no guards or sums has a short loop whose values stay in
    /// registers.
    #[inline(never)]
    fn step_with_dependants(&mut self, system: &mut dyn System) -> Outcome<Plan> {
        self.step_and_plan::<true>(system)
    }

    #[inline(always)]
    fn step_and_plan<const HAS_DEPENDANTS: bool>(
        &mut self,
        system: &mut dyn System,
    ) -> Outcome<Plan> {
        // Each step waits for the time of the last, so that is not passed through memory once more.
        let (slot, t) = if HAS_DEPENDANTS {
            (self.planned_slot, self.planned_time)
        } else {
            self.states.queue.first()
        };
        self.moved.clear();
        let signal = self.states.trajectory.signals.get(slot);
        if signal.is_some_and(|it| it.action == Action::STEP) && slot < self.states.count {
            self.step_state::<HAS_DEPENDANTS>(system, slot, t)?;
        } else {
            self.handle_other_slot(system, slot)?;
        }
        if HAS_DEPENDANTS { self.plan_with_dependants(system) } else { Ok(self.plan_alone()) }
    }

    #[inline(always)]
    fn step_state<const HAS_DEPENDANTS: bool>(
        &mut self,
        system: &mut dyn System,
        state: usize,
        t: f64,
    ) -> Outcome {
        self.states.check_progress(system, state, t)?;
        let age = || t - self.states.trajectory.signals[state].q[ORIGIN];
        if R::JOINT
            && self.joint.as_mut().is_some_and(|joint| !joint.steps_alone(state, age()))
            && self.quantize_jointly(system, state, false)
        {
            sort_unique(&mut self.stale);
            return self.update_stale(system, true);
        }
        // Such a state is not among its own readers, so it is scheduled and announced apart.
        let has_no_feedback =
            self.states.trajectory.signals[state].remainder == Remainder::EXACT_WITHOUT_FEEDBACK;
        self.states.quantize(system, state, t);
        self.steps += 1;
        self.moved.push(state as u32);
        let readers = self.readers.of(state, &mut self.room);
        if has_no_feedback {
            self.states.schedule_step(state, t);
        }
        self.states.update(system, t, readers)?;
        if HAS_DEPENDANTS {
            let work = &mut self.states.workspace(system, t);
            if has_no_feedback {
                self.dependants.notify(work, &[state as u32], |_| true)?;
            }
            let has_new_quantum = |reader| reader as usize == state;
            self.dependants.notify(work, readers, has_new_quantum)?;
        }
        Ok(())
    }

    /// Quantizes the group of a state and lists what that makes stale, if the state has a group.
    #[inline(never)]
    fn quantize_jointly(&mut self, system: &mut dyn System, state: usize, q_is_x: bool) -> bool {
        let Some(joint) = &mut self.joint else { return false };
        if !joint.quantize(&mut self.states, system, state, self.planned_time, q_is_x) {
            return false;
        }
        let group = &mut joint.group;
        self.steps += group.members().len() as u64;
        self.moved.extend(group.members());
        self.requantized.retain(|state| group.members().binary_search(state).is_err());
        self.stale.extend(group.stale(&self.readers));
        true
    }

    /// Recovers a derivative's domain, goes on with a guard's search, updates a term or a sum, or
    /// refreshes a state whose horizon has come. None of it counts as a step.
    #[inline(never)]
    fn handle_other_slot(&mut self, system: &mut dyn System, slot: usize) -> Outcome {
        let signals = self.states.trajectory.signals.len();
        match self.states.trajectory.signals[..self.states.count].get(slot).map(|it| it.action) {
            Some(Action::UNDEFINED) => return self.recover_domain(system, slot),
            Some(Action::RELAX) => return self.relax(system, slot),
            _ => {}
        }
        let work = &mut self.states.workspace(system, self.planned_time);
        if let Some(guard) = self.dependants.guards.in_slot(slot) {
            self.dependants.guards.mark(guard);
            return Ok(());
        }
        match &mut self.dependants.sums {
            Some(sums) if slot >= signals => sums.update(work, slot - signals, true)?,
            Some(sums) if sums.has(slot) => {
                if sums.step_or_refresh(work, slot) {
                    sums.notify(work, slot, true)?;
                    self.stale.extend(self.readers.of(slot, &mut self.room));
                }
            }
            _ => self.stale.push(slot as u32),
        }
        self.update_stale(system, false)
    }

    /// Updates the derivatives that are listed as stale, and notifies their dependants.
    fn update_stale(&mut self, system: &mut dyn System, has_new_quantum: bool) -> Outcome {
        let (stale, batch) = match &self.readers {
            Readers::All(all) if !self.stale.is_empty() => (all, all.len()),
            _ => (&self.stale, BATCH),
        };
        for states in stale.chunks(batch) {
            self.states.update(system, self.planned_time, states)?;
            if self.dependants.any {
                let work = &mut self.states.workspace(system, self.planned_time);
                self.dependants.notify(work, states, |_| has_new_quantum)?;
            }
        }
        self.stale.clear();
        Ok(())
    }

    /// Finds the polynomials order by order: each coefficient of q gives the next one of x.
    #[cold]
    fn start(&mut self, system: &mut dyn System) -> Outcome {
        let (t, count) = (self.planned_time, self.states.count);
        self.started = true;
        self.states.trajectory.known = self.states.trajectory.signals.len();
        self.moved.extend(0..count as u32);
        self.resets.clear();
        for state in 0..count {
            self.states.quantize_after_reset(state, t);
        }
        let batch = if self.states.horizons.is_shared { count.max(1) } else { BATCH };
        for order in 0..R::ORDER {
            if order > 0 {
                for signal in &mut self.states.trajectory.signals[..count] {
                    signal.q = signal.truncated(R::ORDER);
                }
            }
            if let Some(sums) = &mut self.dependants.sums {
                sums.start(&mut self.states.workspace(system, t))?;
            }
            for states in self.moved.chunks(batch) {
                self.states.update(system, t, states)?;
            }
        }
        let work = &mut self.states.workspace(system, t);
        if let Some(sums) = &mut self.dependants.sums {
            sums.start(work)?;
        }
        self.dependants.guards.touch_all(work);
        Ok(())
    }

    #[inline(always)]
    fn plan_alone(&mut self) -> Plan {
        self.states.queue.commit();
        (self.planned_slot, self.planned_time) = self.states.queue.first();
        Plan { time: self.planned_time, crossing: false }
    }

    #[inline(always)]
    fn plan_with_dependants(&mut self, system: &mut dyn System) -> Outcome<Plan> {
        let work = &mut self.states.workspace(system, self.planned_time);
        let (mut next, mut plan) = self.dependants.plan(work)?;
        if next < work.trajectory.signals.len() {
            self.dependants.guards.preload(work, next);
        }
        if R::IMPLICIT
            && plan.crossing
            && let Some(state) = self.relax_before(plan.time.next_down())
        {
            (next, plan) = (state, Plan { time: plan.time.next_down(), crossing: false });
        }
        (self.planned_slot, self.planned_time) = (next, plan.time);
        Ok(plan)
    }
}

/// The steps that no quantum calls for: after an event, and at the edge of a domain.
impl<const N: usize, R: Rule<N>> Engine<N, R> {
    /// Applies what an event has changed.
    pub(super) fn apply_event(&mut self, system: &mut dyn System, touched: &Touched) -> Outcome {
        let t = self.planned_time;
        if R::JOINT
            && let Some(joint) = &mut self.joint
        {
            joint.touch(touched);
        }
        let work = &mut self.states.workspace(system, t);
        if touched.everything {
            self.dependants.guards.touch_all(work);
            self.stale.extend(0..self.states.count as u32);
        } else {
            self.dependants.guards.touch_some(work, &touched.guards);
            touched.derivatives.iter().for_each(|&state| self.stale.push(state));
        }
        if !self.stale.is_empty() || !self.resets.is_empty() {
            self.apply_to_states(system, false)?;
        }
        self.dependants.guards.requeue_crossed();
        if let Some(sums) = &mut self.dependants.sums {
            let work = &mut self.states.workspace(system, t);
            let all = if touched.everything { 0..sums.terms() as u32 } else { 0..0 };
            for term in all.chain(touched.terms.iter().copied()) {
                sums.update(work, term as usize, true)?;
            }
        }
        Ok(())
    }

    /// Applies the resets and the stale derivatives. If `q_is_x`, no new q starts away from x.
    #[inline(never)]
    fn apply_to_states(&mut self, system: &mut dyn System, q_is_x: bool) -> Outcome {
        sort_unique(&mut self.stale);
        self.moved.extend(&self.resets);
        let has_crossed = !self.dependants.guards.crossed().is_empty();
        let is_repeat = R::REQUANTIZES && has_crossed && self.select_guard_states();
        let q_is_x = q_is_x || is_repeat;
        if R::ORDER > 1 {
            // A state that was reset takes its slope from its new value, as at the start.
            self.requantized.extend(&self.moved);
            sort_unique(&mut self.requantized);
        }
        while let Some(state) = self.resets.pop() {
            self.states.quantize_after_reset(state as usize, self.planned_time);
            self.moved.push(state);
            self.readers.make_stale(state, &mut self.stale);
        }
        sort_unique(&mut self.stale);
        // What a smooth derivative did before an event says little of what it does after.
        for &state in &self.stale {
            let signal = &mut self.states.trajectory.signals[state as usize];
            signal.action = Action::REFRESH;
            // A guard that lies on a level makes the state step at each crossing. If those never
            // end, the guard is at fault and not the state.
            if has_crossed && !R::REQUANTIZES {
                signal.stalls = 0;
            }
        }
        self.update_stale(system, true)?;
        self.requantize(system, q_is_x)
    }

    /// Has the states that are listed for it take a step towards their slow solution.
    #[inline]
    fn requantize(&mut self, system: &mut dyn System, q_is_x: bool) -> Outcome {
        while let Some(state) = self.requantized.pop() {
            if R::JOINT && self.quantize_jointly(system, state as usize, q_is_x) {
                continue;
            }
            self.states.quantize_at_guard(system, state as usize, self.planned_time, q_is_x);
            self.steps += 1;
            self.moved.push(state);
            self.readers.make_stale(state, &mut self.stale);
        }
        sort_unique(&mut self.stale);
        sort_unique(&mut self.moved);
        self.update_stale(system, true)
    }

    /// Which way the solution leaves a guard must follow from x. A q that is a quantum away could
    /// turn it straight back, for ever. So the guard's states take a step if the event has changed
    /// their derivatives. If that has only just been tried, all that they read is set to x itself,
    /// and this returns true.
    fn select_guard_states(&mut self) -> bool {
        let (t, count) = (self.planned_time, self.states.count);
        match self.dependants.guards.read_by_crossed() {
            Some(signals) => add_states(signals, count, &mut self.requantized),
            None => self.requantized.extend(0..count as u32),
        }
        let is_stale = |state: &u32| self.stale.binary_search(state).is_ok();
        if !self.requantized.iter().all(is_stale) {
            self.requantized.retain(is_stale);
        }
        let signals = &self.states.trajectory.signals;
        let is_repeat =
            self.requantized.iter().any(|&s| t - signals[s as usize].q[ORIGIN] <= JUST_NOW * t);
        if is_repeat {
            if let Some(signals) = self.dependants.guards.read_by_crossed() {
                add_states(signals, count, &mut self.resets);
            }
            self.reset_what_is_read(&self.resets.clone());
        }
        is_repeat
    }

    /// Puts a step at `time`, just before a planned crossing, if that reads a stiff state. Such a
    /// state drifts up to a quantum from its slow solution, which need not cross at all.
    #[inline(never)]
    fn relax_before(&mut self, time: f64) -> Option<usize> {
        let States { trajectory, queue, count, .. } = &mut self.states;
        let is_stiff = |&state: &usize| {
            let age = time - trajectory.signals[state].q[ORIGIN];
            state < *count && -trajectory.signals[state].diagonal * age > LONGEST_TRANSIENT_STEP
        };
        let signals = self.dependants.guards.read_by_crossed()?;
        let state = signals
            .map(|signal| signal as usize)
            .find(is_stiff)
            .filter(|_| time >= self.planned_time)?;
        self.dependants.guards.requeue_crossed();
        trajectory.signals[state].action = Action::RELAX;
        queue.stage(state, time);
        Some(state)
    }

    #[inline(never)]
    fn relax(&mut self, system: &mut dyn System, state: usize) -> Outcome {
        self.states.trajectory.signals[state].x.move_to(N, self.planned_time);
        self.requantized.push(state as u32);
        self.requantize(system, false)
    }

    /// Sets all that a derivative reads to x itself, because it has no value along q. The level of
    /// a tank may be quantized to below zero while its guard, which follows x, has not crossed.
    #[cold]
    fn recover_domain(&mut self, system: &mut dyn System, state: usize) -> Outcome {
        self.reset_what_is_read(&[state as u32]);
        self.stale.push(state as u32);
        self.apply_to_states(system, true)?;
        self.states.check_recovery(system, state)
    }

    fn reset_what_is_read(&mut self, states: &[u32]) {
        let count = self.states.count;
        match &self.structure {
            Some(known) => {
                let signals =
                    states.iter().flat_map(|&state| known.derivatives.row(state as usize));
                add_states(signals.copied(), count, &mut self.resets);
            }
            None => self.resets.extend(0..count as u32),
        }
    }
}

impl<const N: usize, R: Rule<N>> Integrator for Engine<N, R> {
    #[inline(always)]
    fn step(&mut self, system: &mut dyn System) -> Outcome<Plan> {
        if self.dependants.any {
            self.step_with_dependants(system)
        } else {
            self.step_and_plan::<false>(system)
        }
    }

    fn crossed(&self) -> &[u32] {
        self.dependants.guards.crossed()
    }

    fn hold(&mut self, t: f64) {
        if t < self.planned_time {
            self.dependants.guards.requeue_crossed();
        }
        self.planned_time = t;
    }

    fn resume(&mut self, system: &mut dyn System, touched: &Touched) -> Outcome<Plan> {
        self.moved.clear();
        if self.started { self.apply_event(system, touched) } else { self.start(system) }?;
        if self.dependants.any { self.plan_with_dependants(system) } else { Ok(self.plan_alone()) }
    }

    fn moved(&self) -> &[u32] {
        &self.moved
    }

    fn segment(&self, state: usize) -> Segment {
        let [origin, value, slope, bend] = self.states.trajectory.signals[state].q;
        Segment { origin, coefficients: [value, slope, bend, 0.0, 0.0] }
    }

    fn name(&self) -> Option<&str> {
        Some(self.name)
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn steps_of(&self, state: usize) -> u64 {
        self.states.trajectory.signals[state].steps.into()
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.same(&mut self.name.to_owned());
        archive.keep(self);
    }
}

impl<const N: usize, R> Resettable for Engine<N, R> {
    fn reset(&mut self, state: usize, value: f64) {
        let x = &mut self.states.trajectory.signals[state].x;
        x.move_to(N, self.planned_time);
        x.c[0] = value;
        self.states.trajectory.signals[state].q[2..].fill(0.0);
        self.resets.push(state as u32);
    }
}

impl<const N: usize, R> Trajectory for Engine<N, R> {
    fn signals(&self) -> usize {
        // The sums know nothing of a reset until the engine resumes.
        if self.resets.is_empty() { self.states.trajectory.known } else { self.states.count }
    }

    fn degree(&self) -> usize {
        N
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.states.trajectory.value(signal, t)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        self.states.trajectory.series(signal, t, coefficients);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        self.states.trajectory.bounds(signal, during)
    }
}
