//! The integrator's loop, which takes whatever is first in the event queue.
//!
//! In a step, one state gets a new q. The derivatives that read it are expanded anew, which gives
//! their states new polynomials x and new times for their own steps. The guards and sums that read
//! those states are then notified, and the earliest time in the queue is the next [`Plan`].

use std::sync::Arc;

use saltus_core::Outcome;
use saltus_ode::{
    Integrator, Interval, Plan, Resettable, Segment, Structure, System, Touched, Trajectory,
};

use crate::dependants::Dependants;
use crate::dependencies::{Readers, read_by, sort_unique};
use crate::rules::{Rule, tangent};
use crate::signals::{Due, Remainder};
use crate::states::States;

/// The most derivatives that are expanded in one call, outside of a step.
pub(crate) const BATCH: usize = 256;

/// What happened no longer ago than this part of the time has only just happened.
const JUST_NOW: f64 = 1e-7;

/// A quantized method at work, with states of degree `N`.
pub(crate) struct Engine<const N: usize, R> {
    name: &'static str,
    states: States<N, R>,
    structure: Option<Arc<Structure>>,
    readers: Readers,
    dependants: Dependants,
    /// The planned slot of the queue.
    next: usize,
    /// The planned time, or the time at which the engine is held.
    now: f64,
    moved: Vec<u32>,
    resets: Vec<u32>,
    /// Room for the derivatives that an event makes stale.
    stale: Vec<u32>,
    /// Room for the states that take a step because of an event.
    requantized: Vec<u32>,
    started: bool,
    steps: u64,
}

impl<const N: usize, R: Rule<N>> Engine<N, R> {
    pub(crate) fn new(
        name: &'static str,
        states: States<N, R>,
        structure: Option<Arc<Structure>>,
        readers: Readers,
        dependants: Dependants,
    ) -> Self {
        Self {
            name,
            states,
            structure,
            readers,
            dependants,
            next: 0,
            now: 0.0,
            moved: Vec::new(),
            resets: Vec::new(),
            stale: Vec::new(),
            requantized: Vec::new(),
            started: false,
            steps: 0,
        }
    }

    #[inline(always)]
    fn step_state(&mut self, system: &mut dyn System, state: usize) -> Outcome {
        let t = self.now;
        let uncoupled = self.states.paths.signals[state].remainder == Remainder::Uncoupled;
        self.states.quantize(system, state, t)?;
        self.steps += 1;
        self.moved.push(state as u32);
        let readers = self.readers.of(state);
        if uncoupled {
            self.states.schedule_step(state, t);
        }
        self.states.update(system, t, readers)?;
        if self.dependants.any {
            let work = &mut self.states.workspace(system, t);
            if uncoupled {
                self.dependants.notify(work, &[state as u32], |_| true)?;
            }
            self.dependants.notify(work, readers, |reader| reader as usize == state)?;
        }
        Ok(())
    }

    /// Does what is due when that is not the step of a state. None of it counts as a step.
    #[inline(never)]
    fn refresh(&mut self, system: &mut dyn System, slot: usize) -> Outcome {
        let signals = self.states.paths.signals.len();
        if slot < self.states.count && self.states.paths.signals[slot].due == Due::Undefined {
            return self.recover_domain(system, slot);
        }
        let work = &mut self.states.workspace(system, self.now);
        if let Some(guard) = self.dependants.guards.in_slot(slot) {
            self.dependants.guards.mark(guard);
            return Ok(());
        }
        match &mut self.dependants.sums {
            Some(sums) if slot >= signals => sums.update(work, slot - signals, true)?,
            Some(sums) if sums.has(slot) => {
                if sums.step_or_refresh(work, slot) {
                    sums.notify(work, slot, true)?;
                    self.stale.extend(self.readers.of(slot));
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
            self.states.update(system, self.now, states)?;
            if self.dependants.any {
                let work = &mut self.states.workspace(system, self.now);
                self.dependants.notify(work, states, |_| has_new_quantum)?;
            }
        }
        self.stale.clear();
        Ok(())
    }

    /// Finds the polynomials order by order: each coefficient of q gives the next one of x.
    #[cold]
    fn start(&mut self, system: &mut dyn System) -> Outcome {
        let (t, count) = (self.now, self.states.count);
        self.started = true;
        self.states.paths.known = self.states.paths.signals.len();
        self.moved.extend(0..count as u32);
        self.resets.clear();
        for state in 0..count {
            self.states.restart(state, t);
        }
        let batch = if self.states.horizons.is_shared { count.max(1) } else { BATCH };
        for order in 0..R::ORDER {
            let paths = &mut self.states.paths;
            if order > 0 {
                let pairs = paths.quantized.iter_mut().zip(&paths.signals).take(count);
                pairs.for_each(|(q, signal)| *q = tangent(signal, R::ORDER));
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
    fn plan(&mut self, system: &mut dyn System) -> Outcome<Plan> {
        let (next, plan) = if self.dependants.any {
            self.dependants.plan(&mut self.states.workspace(system, self.now))?
        } else {
            self.states.queue.commit();
            let (next, time) = self.states.queue.first();
            (next, Plan { time, crossing: false })
        };
        (self.next, self.now) = (next, plan.time);
        Ok(plan)
    }
}

/// The steps that no quantum calls for: after an event, and at the edge of a domain.
impl<const N: usize, R: Rule<N>> Engine<N, R> {
    /// Applies what an event has changed.
    pub(super) fn apply_event(&mut self, system: &mut dyn System, touched: &Touched) -> Outcome {
        let t = self.now;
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
        self.dependants.guards.release();
        if let Some(sums) = &mut self.dependants.sums {
            let work = &mut self.states.workspace(system, t);
            let all = if touched.everything { 0..sums.terms() as u32 } else { 0..0 };
            for term in all.chain(touched.terms.iter().copied()) {
                sums.update(work, term as usize, true)?;
            }
        }
        Ok(())
    }

    /// Applies the resets and the stale derivatives. If `exactly`, no new q starts away from x.
    #[inline(never)]
    fn apply_to_states(&mut self, system: &mut dyn System, exactly: bool) -> Outcome {
        sort_unique(&mut self.stale);
        self.moved.extend(&self.resets);
        let has_crossed = !self.dependants.guards.crossed().is_empty();
        let exactly = R::REQUANTIZES && has_crossed && self.choose_requantized() || exactly;
        if R::ORDER > 1 {
            // A state that was reset takes its slope from its new value, as at the start.
            self.requantized.extend(&self.moved);
            sort_unique(&mut self.requantized);
        }
        while let Some(state) = self.resets.pop() {
            self.states.restart(state as usize, self.now);
            self.moved.push(state);
            self.readers.make_stale(state, &mut self.stale);
        }
        sort_unique(&mut self.stale);
        // What a smooth derivative did before an event says little of what it does after.
        for &state in &self.stale {
            let signal = &mut self.states.paths.signals[state as usize];
            signal.due = Due::Refresh;
            // A guard that lies on a level makes the state step at each crossing. If those never
            // end, the guard is at fault and not the state.
            if has_crossed && !R::REQUANTIZES {
                signal.stalls = 0;
            }
        }
        self.update_stale(system, true)?;
        while let Some(state) = self.requantized.pop() {
            self.states.requantize(system, state as usize, self.now, exactly);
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
    fn choose_requantized(&mut self) -> bool {
        let (t, count) = (self.now, self.states.count);
        let crossed = self.dependants.guards.crossed();
        match &self.structure {
            Some(known) => read_by(&known.guards, crossed, count, &mut self.requantized),
            None => self.requantized.extend(0..count as u32),
        }
        let is_stale = |state: &u32| self.stale.binary_search(state).is_ok();
        if !self.requantized.iter().all(is_stale) {
            self.requantized.retain(is_stale);
        }
        let quantized = &self.states.paths.quantized;
        let again = self.requantized.iter().any(|&s| t - quantized[s as usize][0] <= JUST_NOW * t);
        if again {
            if let Some(known) = &self.structure {
                read_by(&known.guards, crossed, count, &mut self.resets);
            }
            self.reset_what_is_read(&self.resets.clone());
        }
        again
    }

    /// Sets all that a derivative reads to x itself, because it has no value along q. The level of
    /// a tank may be quantized to below zero while its guard, which follows x, has not crossed.
    #[cold]
    pub(super) fn recover_domain(&mut self, system: &mut dyn System, state: usize) -> Outcome {
        self.reset_what_is_read(&[state as u32]);
        self.stale.push(state as u32);
        self.apply_to_states(system, true)?;
        self.states.check_recovery(system, state)
    }

    fn reset_what_is_read(&mut self, states: &[u32]) {
        let count = self.states.count;
        match &self.structure {
            Some(known) => read_by(&known.derivatives, states, count, &mut self.resets),
            None => self.resets.extend(0..count as u32),
        }
    }
}

impl<const N: usize, R: Rule<N>> Integrator for Engine<N, R> {
    fn step(&mut self, system: &mut dyn System) -> Outcome<Plan> {
        let slot = self.next;
        self.moved.clear();
        if slot < self.states.count && self.states.paths.signals[slot].due == Due::Step {
            self.step_state(system, slot)?;
        } else {
            self.refresh(system, slot)?;
        }
        self.plan(system)
    }

    fn crossed(&self) -> &[u32] {
        self.dependants.guards.crossed()
    }

    fn hold(&mut self, t: f64) {
        if t < self.now {
            self.dependants.guards.release();
        }
        self.now = t;
    }

    fn resume(&mut self, system: &mut dyn System, touched: &Touched) -> Outcome<Plan> {
        self.moved.clear();
        if self.started { self.apply_event(system, touched) } else { self.start(system) }?;
        self.plan(system)
    }

    fn moved(&self) -> &[u32] {
        &self.moved
    }

    fn segment(&self, state: usize) -> Segment {
        let [origin, value, slope, bend] = self.states.paths.quantized[state];
        Segment { origin, coefficients: [value, slope, bend, 0.0, 0.0] }
    }

    fn name(&self) -> Option<&str> {
        Some(self.name)
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn steps_of(&self, state: usize) -> u64 {
        self.states.paths.signals[state].steps.into()
    }
}

impl<const N: usize, R> Resettable for Engine<N, R> {
    fn reset(&mut self, state: usize, value: f64) {
        let x = &mut self.states.paths.signals[state].x;
        x.move_to(N, self.now);
        x.c[0] = value;
        self.states.paths.quantized[state][2..].fill(0.0);
        self.resets.push(state as u32);
    }
}

impl<const N: usize, R> Trajectory for Engine<N, R> {
    fn signals(&self) -> usize {
        // The sums know nothing of a reset until the engine resumes.
        if self.resets.is_empty() { self.states.paths.known } else { self.states.count }
    }

    fn degree(&self) -> usize {
        N
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.states.paths.value(signal, t)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        self.states.paths.series(signal, t, coefficients);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        self.states.paths.bounds(signal, during)
    }
}
