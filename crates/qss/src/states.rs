//! The two things that happen to a state: it is quantized, and its derivative is expanded anew.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::EventQueue;
use saltus_ode::{Expander, System, persist};

use crate::exit::Exit;
use crate::expansions::Expansions;
use crate::horizon::{Horizons, STEPS_IN_CAP, Update, expiry, resolution};
use crate::piece::{ORIGIN, quantized_about, time_to_reach};
use crate::record::{Action, Record, Remainder};
use crate::rules::Rule;
use crate::signals::{Signals, Workspace};
use crate::update::{Schedule, Series, integrate, update};

/// Finite differences are taken over this part of the horizon's cap: an eighth of a step.
const SPACING: f64 = 1.0 / (8.0 * STEPS_IN_CAP);

/// A state that comes due this often in a row with no time gone by has stalled. It is all that the
/// counter holds, and a state that is making progress needs only a few.
const MOST_STALLS: u8 = u8::MAX;

/// A polynomial is refused if it moves by this many quanta in one tick of the clock: twice the
/// width of the band.
const MOST_QUANTA_IN_A_TICK: f64 = 4.0;

/// A recovery of the domain that fails counts for so many stalls, which allows three in a row.
const FAILED_RECOVERY: u8 = 64;

/// The signals, and when each is next due.
pub(crate) struct States<const N: usize, R> {
    pub(crate) trajectory: Signals<N>,
    /// The signals, then the terms of sums, then the guards.
    pub(crate) queue: EventQueue,
    pub(crate) rule: R,
    pub(crate) count: usize,
    /// The relative quantum.
    pub(crate) relative: f64,
    pub(crate) expansions: Expansions,
    /// Room for the expansions of one update.
    pub(crate) series: Vec<Series<f64>>,
    pub(crate) horizons: Horizons,
}

persist!(impl[const N: usize, R: Rule<N>] States<N, R> {
    same: count, relative;
    keep: trajectory, queue, rule, expansions, horizons;
    skip: series;
});

/// What is left of a polynomial without its terms that are not finite.
enum Finite {
    All,
    /// The slope at least, as for `sqrt(x)` at 0.
    Slope,
    /// Only the value. The derivative's domain must be recovered at this time.
    Value(f64),
}

impl<const N: usize, R: Rule<N>> States<N, R> {
    #[inline(always)]
    pub(crate) fn workspace<'a>(
        &'a mut self,
        system: &'a mut dyn System,
        t: f64,
    ) -> Workspace<'a, N> {
        Workspace { system, trajectory: &mut self.trajectory, queue: &mut self.queue, t }
    }

    /// Quantizes a state that has been given a value at `t`.
    pub(crate) fn quantize_after_reset(&mut self, state: usize, t: f64) {
        let signal = &mut self.trajectory.signals[state];
        signal.x.move_to(N, t);
        signal.fit_quantum(self.relative);
        self.rule.quantize_after_reset(state, signal);
    }

    /// Fails if a state that is due for a step at `t` has stopped making progress.
    #[inline(always)]
    pub(crate) fn check_progress(
        &mut self,
        system: &mut dyn System,
        state: usize,
        t: f64,
    ) -> Outcome {
        let signal = &mut self.trajectory.signals[state];
        if stalled(signal, signal.q[ORIGIN], t) {
            return Err(self.stall(system, state));
        }
        Ok(())
    }

    /// Moves a state to `t`, and quantizes it there.
    #[inline(always)]
    pub(crate) fn quantize(&mut self, system: &mut dyn System, state: usize, t: f64) {
        self.find_diagonal(system, state, t);
        let signal = &mut self.trajectory.signals[state];
        signal.begin_step::<N>(t, self.relative);
        self.rule.quantize(state, signal);
    }

    /// Quantizes a state that has just been updated at `t`, and stands at a guard.
    #[inline]
    pub(crate) fn quantize_at_guard(
        &mut self,
        system: &mut dyn System,
        state: usize,
        t: f64,
        q_is_x: bool,
    ) {
        self.find_diagonal(system, state, t);
        let signal = &mut self.trajectory.signals[state];
        signal.fit_quantum(self.relative);
        signal.steps = signal.steps.saturating_add(1);
        self.rule.quantize_at_guard(signal, q_is_x);
    }

    /// Gives a state its diagonal, if the rule needs one and no exact expansion has brought it.
    #[inline(always)]
    pub(crate) fn find_diagonal(&mut self, system: &mut dyn System, state: usize, t: f64) {
        if R::IMPLICIT
            && let Expansions::Numerical(differences) = &mut self.expansions
        {
            let signals = &mut self.trajectory.signals;
            signals[state].diagonal = differences.diagonal::<N>(system, t, state, signals);
        }
    }

    /// Schedules the next step of a state whose polynomial has not changed.
    #[inline(always)]
    pub(crate) fn schedule_step(&mut self, state: usize, t: f64) {
        self.queue.stage(state, t + self.rule.exit(state, &self.trajectory.signals[state]));
    }

    /// Gives each of `states` the polynomial that follows from the quantized states at `t`.
    #[inline(always)]
    pub(crate) fn update(&mut self, system: &mut dyn System, t: f64, states: &[u32]) -> Outcome {
        let Expansions::Exact { expander, terms, generates } = self.expansions else {
            return self.update_numerically(system, t, states);
        };
        let records = bytemuck::cast_slice_mut(&mut self.trajectory.signals);
        if !(generates && expander.update(system, t, states, records)) {
            self.expand_and_update(system, expander, t, states, terms);
        }
        let mut states = states.iter();
        while let Some((state, exit)) = self.schedule_while_valid(t, &mut states, terms) {
            let time = self.due_time(system, state, exit)?;
            self.queue.stage(state, time);
        }
        Ok(())
    }

    /// Schedules states that have just been updated, up to one whose polynomial may not be valid until
    /// its exit. Nearly all are, and this loop keeps its pointers in registers.
    #[inline(always)]
    fn schedule_while_valid(
        &mut self,
        t: f64,
        states: &mut std::slice::Iter<'_, u32>,
        terms: usize,
    ) -> Option<(usize, Option<f64>)> {
        let signals = &mut self.trajectory.signals[..];
        for state in states.map(|&state| state as usize) {
            let (signal, mut exit) = (&mut signals[state], None);
            if !R::HAS_CLOSED_EXIT {
                let (span, f) = (self.rule.exit(state, signal), signal.derivative());
                let quantum = signal.quantum;
                Schedule::new(signal.fields(), t, &f, R::ORDER, terms, quantum).found(span);
                exit = Some(span);
            }
            let due = signal.due;
            if signal.remainder > Remainder::POLYNOMIAL || !is_time(due) {
                return Some((state, exit));
            }
            signal.action = Action::STEP;
            self.queue.stage(state, due);
        }
        None
    }

    /// Does what the system has no code for.
    #[inline(never)]
    fn expand_and_update(
        &mut self,
        system: &mut dyn System,
        expander: Expander,
        t: f64,
        states: &[u32],
        terms: usize,
    ) {
        let (signals, series) =
            (&mut self.trajectory.signals[..], &mut self.series[..states.len()]);
        expander.derivatives(system, t, states, bytemuck::cast_slice(signals), series);
        for (&state, f) in states.iter().zip(&*series) {
            update::<N, R, f64>(signals[state as usize].fields(), t, f, terms);
        }
    }

    /// The time at which a state that has just been updated is next due, when its dropped terms may
    /// matter. The time until its `exit` may be known.
    #[inline(never)]
    fn due_time(
        &mut self,
        system: &mut dyn System,
        state: usize,
        exit: Option<f64>,
    ) -> Outcome<f64> {
        let signal = &mut self.trajectory.signals[state];
        let f = signal.derivative();
        if R::IMPLICIT && !signal.diagonal.is_finite() {
            signal.diagonal = 0.0;
        }
        let is_singular = match self.keep_finite_terms(system, state)? {
            Finite::All => false,
            Finite::Slope => true,
            Finite::Value(time) => return Ok(time),
        };
        let signal = &self.trajectory.signals[state];
        let exit = exit
            .or_else(|| is_time(signal.due).then_some(signal.due - signal.x.origin))
            .filter(|_| !is_singular)
            .unwrap_or_else(|| self.rule.exit(state, signal));
        let horizon = exit.min(time_to_reach(signal.quantum, &f, R::ORDER, 1));
        let mut update = Update { state, exit, horizon };
        if signal.remainder > Remainder::POLYNOMIAL {
            let Self { horizons, expansions, trajectory, .. } = self;
            update.horizon = horizons.verify(
                system,
                expansions,
                trajectory,
                update,
                &[state as u32],
                is_singular,
            )?;
        }
        self.step_or_refresh(system, update)
    }

    #[inline(never)]
    fn update_numerically(&mut self, system: &mut dyn System, t: f64, states: &[u32]) -> Outcome {
        let caps = states.iter().map(|&state| self.horizons.cap(state as usize));
        let spacing = (SPACING * caps.fold(f64::MAX, f64::min)).max(resolution(t));
        if let Expansions::Numerical(differences) = &mut self.expansions {
            let signals = &self.trajectory.signals;
            differences.expand::<N>(system, t, spacing, states, signals, &mut self.series);
        }
        let mut first = None::<Update>;
        for (k, &index) in states.iter().enumerate() {
            let state = index as usize;
            integrate::<N, f64>(self.trajectory.signals[state].fields(), t, &self.series[k], N);
            if let Finite::Value(time) = self.keep_finite_terms(system, state)? {
                self.queue.stage(state, time);
                continue;
            }
            let signal = &mut self.trajectory.signals[state];
            let exit = self.rule.exit(state, signal);
            let update = Update { state, exit, horizon: exit };
            if !self.horizons.is_shared {
                self.schedule_numerically(system, update, &[index], spacing)?;
                continue;
            }
            signal.action = Action::STEP;
            self.queue.stage(state, t + exit);
            if first.is_none_or(|first| exit < first.exit) {
                first = Some(update);
            }
        }
        // No polynomial outlives the first step, so one evaluation checks them all.
        first.map_or(Ok(()), |first| self.schedule_numerically(system, first, states, spacing))
    }

    fn schedule_numerically(
        &mut self,
        system: &mut dyn System,
        mut update: Update,
        checked: &[u32],
        spacing: f64,
    ) -> Outcome {
        let Self { horizons, expansions, trajectory, .. } = self;
        update.horizon = horizons.verify(system, expansions, trajectory, update, checked, true)?;
        let mut time = self.step_or_refresh(system, update)?;
        let signal = &mut self.trajectory.signals[update.state];
        let (t, cap) = (signal.x.origin, self.horizons.cap(update.state));
        if N > 1 && spacing > (cap / STEPS_IN_CAP).max(resolution(t)) {
            // The differences were taken over more than a step. Take them again at once.
            signal.action = Action::REFRESH;
            time = t;
        }
        self.queue.stage(update.state, time);
        Ok(())
    }

    /// Notes whether a state is next due for a step or for a refresh, and returns when.
    fn step_or_refresh(&mut self, system: &mut dyn System, update: Update) -> Outcome<f64> {
        let Update { state, exit, horizon } = update;
        let t = self.trajectory.signals[state].x.origin;
        let is_stalling = horizon <= resolution(t) || self.trajectory.signals[state].stalls > 0;
        if N > 1 && is_stalling && self.escapes(system, state) {
            let signal = &mut self.trajectory.signals[state];
            (signal.action, signal.stalls) = (Action::STEP, 0);
            return Ok(t.next_up());
        }
        let signal = &mut self.trajectory.signals[state];
        // A horizon cannot be shorter than a tick of the clock. If even that is far too long, as at
        // a pole of the derivative, going on would throw the state anywhere.
        let least_change = signal.x.c[N].abs() * (t.next_up() - t).powi(N as i32);
        if N > 1
            && horizon <= resolution(t)
            && least_change > MOST_QUANTA_IN_A_TICK * signal.quantum
        {
            return Err(self.stall(system, state));
        }
        if horizon >= exit {
            signal.action = Action::STEP;
            return Ok(t + exit);
        }
        signal.action = Action::REFRESH;
        if horizon <= resolution(t) && stalled(signal, t - signal.elapsed, t) {
            return Err(self.stall(system, state));
        } else if horizon > resolution(t) {
            signal.stalls = 0;
        } else {
            // So near a singular point only the slope is of use. The parabola of a tank that runs
            // dry would touch zero and rise again, for ever.
            signal.x.c[2..].fill(0.0);
        }
        Ok(expiry(t, horizon))
    }

    /// Whether a state that is too fast for the clock is on an upstroke, as a neuron is before its spike.
    /// If it is faster still a tick later, its polynomial falls short and cannot pass a pole. It then
    /// steps at each tick, until a guard stops it or it overflows. With no guard, it blows up.
    #[cold]
    fn escapes(&mut self, system: &mut dyn System, state: usize) -> bool {
        let Record { x, quantum, .. } = self.trajectory.signals[state];
        let tick = x.origin.next_up() - x.origin;
        let later =
            self.expansions.derivative(system, &self.trajectory, state as u32, x.origin + tick);
        let is_fast = x.c[1].abs() * resolution(x.origin) > quantum;
        system.guard_count() > 0 && is_fast && later / x.c[1] > 1.0
    }

    #[inline]
    fn keep_finite_terms(&mut self, system: &mut dyn System, state: usize) -> Outcome<Finite> {
        let signal = &mut self.trajectory.signals[state];
        let has_no_edge = signal.remainder <= Remainder::POLYNOMIAL;
        match signal.x.c[..=N].iter().position(|c| !c.is_finite()) {
            None => Ok(Finite::All),
            Some(first) if first == 0 || has_no_edge => Err(self.not_finite(system, state)),
            Some(1) => {
                signal.x.c[1..].fill(0.0);
                Ok(Finite::Value(match std::mem::replace(&mut signal.action, Action::UNDEFINED) {
                    Action::UNDEFINED => self.queue.time(state),
                    // A guard on the edge of the domain crosses first, if it is about to.
                    _ => signal.x.origin + resolution(signal.x.origin),
                }))
            }
            Some(first) => {
                signal.x.c[first..].fill(0.0);
                Ok(Finite::Slope)
            }
        }
    }

    /// Fails if a derivative keeps having no value, even where q is x itself.
    pub(crate) fn check_recovery(&mut self, system: &mut dyn System, state: usize) -> Outcome {
        let signal = &mut self.trajectory.signals[state];
        let has_failed = signal.action == Action::UNDEFINED;
        let stalls = if has_failed { signal.stalls.checked_add(FAILED_RECOVERY) } else { Some(0) };
        signal.stalls = stalls.unwrap_or(0);
        if stalls.is_some() { Ok(()) } else { Err(self.not_finite(system, state)) }
    }

    #[cold]
    fn not_finite(&mut self, system: &mut dyn System, state: usize) -> Fault {
        let signal = &mut self.trajectory.signals[state];
        // The value at the time of the failure is still of use.
        signal.x.c[1..].fill(0.0);
        let (t, name) = (signal.x.origin, system.state_name(state));
        if !signal.x.c[0].is_finite() {
            return Fault::new(FaultKind::NotANumber, format!("`{name}` is not a finite number"));
        }
        let quantized = self.trajectory.signals[..self.count].iter().map(|signal| &signal.q);
        let x: Vec<f64> = quantized.map(|q| quantized_about(q, N - 1, t)[0]).collect();
        let why = system.explain(state, t, &x).map(|why| format!(": {why}")).unwrap_or_default();
        let message = format!("the derivative of `{name}` is not a finite number{why}");
        Fault::new(FaultKind::NotANumber, message)
    }

    #[cold]
    fn stall(&self, system: &mut dyn System, state: usize) -> Fault {
        self.rule.stall(system, state, &self.trajectory.signals[state])
    }
}

/// Whether an update has left a time that is neither doubtful nor NaN. The
/// test is on the bits, in which the queue wants it.
#[inline(always)]
fn is_time(due: f64) -> bool {
    due.to_bits() <= f64::INFINITY.to_bits()
}

/// Counts a signal's coming due at `t`, and says whether it has stopped making progress.
#[inline(always)]
fn stalled(signal: &mut Record, last: f64, t: f64) -> bool {
    signal.stalls = if t - last > resolution(t) { 0 } else { signal.stalls.saturating_add(1) };
    signal.stalls == MOST_STALLS
}
