//! Long sums, kept up to date one term at a time.
//!
//! A sum is a signal like a state. Its polynomial is the sum of those of its terms, which follow x.
//! Derivatives and later sums read it quantized, so they are updated only at its own steps.

use std::ops::Range;
use std::sync::Arc;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::polynomial::bounds_with_derivatives;
use saltus_ode::{
    Adjacency, Expander, Interval, PulseFinder, Shape, Structure, System, Trajectory, persist,
};

use crate::dependencies::Readers;
use crate::exit::exit;
use crate::horizon::{self, HorizonCap};
use crate::piece::{Cubic, ORIGIN, Piece, evaluate, quantized_about, time_to_reach};
use crate::record::{Action, FINEST};
use crate::signals::{Signals, Workspace, write_padded};

pub(crate) struct Sums {
    structure: Arc<Structure>,
    expander: Expander,
    pulses: Option<PulseFinder>,
    /// For each signal, the terms that read it.
    readers: Adjacency,
    sums: Vec<Sum>,
    terms: Vec<Term>,
    states: usize,
    order: usize,
    limits: HorizonCap,
    /// The least tolerance, absolute and relative, of a term that may move while its signals do not.
    least: (f64, f64),
    /// The sums whose polynomial has changed since they were last scheduled.
    changed: Vec<u32>,
}

persist!(Sums {
    keep: changed;
    each: sums, terms;
    skip: structure, expander, pulses, readers, states, order, limits, least;
});

struct Sum {
    terms: Range<usize>,
    /// The quantum, as a share of the tolerance. A step costs an update for each reader, so with
    /// many readers the sum may stray as far as it would if it added up the quantized states.
    share: f64,
    /// The tolerance of all the terms together.
    tolerance: f64,
    /// Updates since the terms were last added up.
    updates: usize,
    /// When the rounding errors of those updates could begin to matter.
    expiry: f64,
    changed: bool,
}

persist!(Sum { keep: tolerance, updates, expiry, changed; skip: terms, share; });

impl Sum {
    fn quantum(&self, value: f64) -> f64 {
        (self.share * self.tolerance).max(FINEST * value.abs()).max(f64::MIN_POSITIVE)
    }
}

#[derive(Clone, Copy)]
struct Term {
    piece: Piece,
    /// How much it changes when the signals that it reads move by their quanta.
    tolerance: f64,
    cap: f64,
    sum: u32,
}

persist!(Term { keep: piece, tolerance, cap; skip: sum; });

impl Sums {
    pub(crate) fn new(
        structure: Arc<Structure>,
        expander: Expander,
        pulses: Option<PulseFinder>,
        derivatives: &Readers,
        order: usize,
        limits: HorizonCap,
        least: (f64, f64),
    ) -> Self {
        let states = structure.derivatives.rows();
        let readers = structure.terms.transposed(states + structure.sum_ends.len());
        let (mut sums, mut terms) = (Vec::new(), Vec::new());
        for (sum, &end) in structure.sum_ends.iter().enumerate() {
            let range = terms.len()..end as usize;
            let term = Term {
                piece: Piece::default(),
                tolerance: 0.0,
                cap: limits.first,
                sum: sum as u32,
            };
            terms.resize(range.end, term);
            let read = derivatives.count(states + sum) + readers.row(states + sum).len();
            let share = (read as f64 / range.len().max(1) as f64).min(1.0);
            let expiry = f64::INFINITY;
            sums.push(Sum {
                terms: range,
                share,
                tolerance: 0.0,
                updates: 0,
                expiry,
                changed: false,
            });
        }
        Self {
            structure,
            expander,
            pulses,
            readers,
            sums,
            terms,
            states,
            order,
            limits,
            least,
            changed: Vec::new(),
        }
    }

    pub(crate) fn has(&self, signal: usize) -> bool {
        signal >= self.states
    }

    pub(crate) fn terms(&self) -> usize {
        self.terms.len()
    }

    /// Expands every term, and quantizes every sum.
    pub(crate) fn start<const N: usize>(&mut self, work: &mut Workspace<'_, N>) -> Outcome {
        for sum in 0..self.sums.len() {
            for term in self.sums[sum].terms.clone() {
                self.expand(work, term, true)?;
            }
            self.add_up(work, sum);
            self.quantize(work, self.states + sum);
        }
        Ok(())
    }

    /// Updates the terms that read a signal. Their tolerance is worth computing again only if the
    /// signal's quantum is new.
    #[inline]
    pub(crate) fn notify<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        signal: usize,
        has_new_quantum: bool,
    ) -> Outcome {
        for k in 0..self.readers.row(signal).len() {
            self.update(work, self.readers.row(signal)[k] as usize, has_new_quantum)?;
        }
        Ok(())
    }

    /// Expands a term anew, and moves its sum by the difference.
    pub(crate) fn update<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        term: usize,
        has_new_quantum: bool,
    ) -> Outcome {
        let (t, old) = (work.t, self.terms[term]);
        self.expand(work, term, has_new_quantum)?;
        let (new, index) = (&self.terms[term], old.sum as usize);
        let (sum, removed) = (&mut self.sums[index], old.piece.about(N, t));
        let x = &mut work.trajectory.signals[self.states + index].x;
        x.move_to(N, t);
        for (k, removed) in removed.iter().enumerate().take(N + 1) {
            x.c[k] += new.piece.c[k] - removed;
        }
        sum.tolerance += new.tolerance - old.tolerance;
        sum.updates += 1;

        // A steep term leaves its rounding error behind in the sum, and that grows with time.
        let allowed = 1e-3 / f64::EPSILON * sum.tolerance / sum.terms.len() as f64;
        let left = removed.map(f64::abs);
        if sum.updates > 4 * sum.terms.len() || old.tolerance > 1e6 * sum.tolerance {
            self.add_up(work, index);
        } else if !(..=allowed).contains(&(evaluate(&left, N, sum.expiry - t) - left[0])) {
            let horizon = time_to_reach(allowed, &left, 1, 0);
            sum.expiry = sum.expiry.min(horizon::expiry(t, horizon));
        }
        self.mark(index);
        Ok(())
    }

    /// Adds up the terms of a sum from scratch.
    fn add_up<const N: usize>(&mut self, work: &mut Workspace<'_, N>, index: usize) {
        let sum = &mut self.sums[index];
        let mut x = Piece { origin: work.t, c: [0.0; 4] };
        (sum.tolerance, sum.updates, sum.expiry) = (0.0, 0, f64::INFINITY);
        for term in &self.terms[sum.terms.clone()] {
            let c = term.piece.about(N, work.t);
            x.c = std::array::from_fn(|k| x.c[k] + c[k]);
            sum.tolerance += term.tolerance;
        }
        work.trajectory.signals[self.states + index].x = x;
        self.mark(index);
    }

    fn mark(&mut self, index: usize) {
        if !std::mem::replace(&mut self.sums[index].changed, true) {
            self.changed.push(index as u32);
        }
    }

    /// Does what a sum is due for, and says whether that was a step.
    pub(crate) fn step_or_refresh<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        signal: usize,
    ) -> bool {
        let step = work.trajectory.signals[signal].action == Action::STEP;
        if step {
            self.quantize(work, signal);
        } else {
            self.add_up(work, signal - self.states);
        }
        step
    }

    fn quantize<const N: usize>(&mut self, work: &mut Workspace<'_, N>, index: usize) {
        let (sum, signal) = (&self.sums[index - self.states], &mut work.trajectory.signals[index]);
        signal.x.move_to(N, work.t);
        signal.quantum = sum.quantum(signal.x.c[0]);
        signal.q = signal.truncated(self.order);
        self.mark(index - self.states);
    }

    /// Schedules one of the sums that have changed, if any is left, and returns its signal.
    pub(crate) fn schedule_changed<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
    ) -> Option<usize> {
        let index = self.changed.pop()? as usize;
        let (sum, slot) = (&mut self.sums[index], self.states + index);
        let signal = &mut work.trajectory.signals[slot];
        sum.changed = false;
        signal.quantum = sum.quantum(signal.x.c[0]);
        let mut step = f64::INFINITY;
        if sum.share > 0.0 {
            step = work.t + exit::<N>(&signal.gap::<N>(), signal.quantum);
            // A sum never fails on its own. If it runs away, so does a state that has a name.
            if signal.q[ORIGIN] == work.t && signal.x.c[0] == signal.q[1] {
                step = step.max(work.t.next_up());
            }
        }
        signal.action = if sum.expiry < step { Action::REFRESH } else { Action::STEP };
        work.queue.stage(slot, sum.expiry.min(step));
        Some(slot)
    }

    fn expand<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        index: usize,
        has_new_quantum: bool,
    ) -> Outcome {
        let (Workspace { system, trajectory, queue, t }, expander) = (work, self.expander);
        let (t, term, reads) = (*t, &mut self.terms[index], self.structure.terms.row(index));
        let view = View { trajectory: &**trajectory, states: self.states, perturbed: usize::MAX };
        let mut c = expander.term(*system, index, t, &view);
        c[N + 1..].fill(0.0);
        if let Some(first) = c.iter().position(|c| !c.is_finite()) {
            if first == 0 {
                return Err(not_finite(&**system, reads, self.states));
            }
            c[first..].fill(0.0);
        }
        let elapsed = t - term.piece.origin;
        term.piece = Piece { origin: t, c };

        let shape = self.structure.term_shapes[index];
        let is_nonlinear = shape > Shape::Polynomial(1);
        if has_new_quantum || is_nonlinear {
            let moved = |&read: &u32| {
                let view = View { perturbed: read as usize, ..view };
                (expander.term(*system, index, t, &view)[0] - c[0]).abs()
            };
            term.tolerance = reads.iter().map(moved).filter(|change| change.is_finite()).sum();
            if shape != Shape::Affine {
                term.tolerance = term.tolerance.max(self.least.0).max(self.least.1 * c[0].abs());
            }
        }
        if is_nonlinear {
            // It is expanded again in any case when one of its states is due.
            let states = reads.iter().filter(|&&read| (read as usize) < self.states);
            let due = states.map(|&state| queue.time(state as usize));
            let until_due = due.fold(f64::INFINITY, f64::min) - t;
            term.cap = self.limits.grown(term.cap, elapsed);
            let (part, longest) = (self.states + index, term.cap.min(until_due));
            let tried =
                horizon::before_pulses(self.pulses, &**system, part, &**trajectory, t, longest)?;
            let horizon = horizon::halved_until(t, tried, |horizon| {
                let value = expander.term(*system, index, t + horizon, &view)[0];
                (value - term.piece.value(N, t + horizon)).abs() <= term.tolerance
            });
            if horizon < tried {
                term.cap = horizon;
            }
            let time =
                if horizon < until_due { horizon::expiry(t, horizon) } else { f64::INFINITY };
            queue.stage(trajectory.signals.len() + index, time);
        }
        Ok(())
    }
}

#[cold]
fn not_finite(system: &dyn System, reads: &[u32], states: usize) -> Fault {
    let state = reads.first().map(|&read| read as usize).filter(|&read| read < states);
    let of = state.map(|state| format!(" that reads `{}`", system.state_name(state)));
    let message = format!("a term of a sum{} is not a finite number", of.unwrap_or_default());
    Fault::new(FaultKind::NotANumber, message)
}

/// What terms read: the states, and the quantized sums.
#[derive(Clone, Copy)]
struct View<'a, const N: usize> {
    trajectory: &'a Signals<N>,
    states: usize,
    /// A signal that is seen one quantum too high.
    perturbed: usize,
}

impl<const N: usize> View<'_, N> {
    #[inline]
    fn about(&self, index: usize, t: f64) -> Cubic {
        let signal = &self.trajectory.signals[index];
        let mut c = if index < self.states {
            signal.x.about(N, t)
        } else {
            quantized_about(&signal.q, N - 1, t)
        };
        if index == self.perturbed {
            c[0] += signal.quantum;
        }
        c
    }
}

impl<const N: usize> Trajectory for View<'_, N> {
    fn signals(&self) -> usize {
        self.trajectory.signals.len()
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.about(signal, t)[0]
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        write_padded(&self.about(signal, t), coefficients);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        let over = Interval::new(0.0, during.high - during.low);
        bounds_with_derivatives(&self.about(signal, during.low), over)
    }
}
