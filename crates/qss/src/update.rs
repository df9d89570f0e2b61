//! The *update* of a state: from the series of its derivative to its new x and its next time.
//!
//! It is written once, over any [`Real`]. Recorded as [`operations`], it is compiled behind each
//! derivative of a symbolic system, so the series never leaves the registers. Any other system has it
//! run on `f64`, which gives the same bits.

use saltus_ode::Operation;

use crate::exit::{Exit, line_exit, parabola_exit};
use crate::real::{Fields, Real, Recording, branch};
use crate::record::place;
use crate::rules::Rule;

/// An expansion holds four Taylor coefficients of a derivative, and then the Jacobian's diagonal.
pub(crate) type Series<T> = [T; 5];
const DIAGONAL: usize = 4;

/// Stands for the time of a state whose polynomial may not be valid until its exit.
const DOUBTFUL: f64 = -1.0;

/// What [`update`] does.
pub(crate) fn operations<const N: usize, R: Rule<N>>(terms: usize) -> Vec<Operation> {
    let recording = &Recording::default();
    recording.list(|| {
        let f = std::array::from_fn(|entry| recording.push(Operation::Series(entry)));
        update::<N, R, _>(&recording, recording.push(Operation::Time), &f, terms);
    })
}

/// Updates a state at `t` from the first `terms` coefficients of `f`. Its time is left to the caller
/// unless the rule's exit is in closed form.
#[inline(always)]
pub(crate) fn update<const N: usize, R: Rule<N>, T: Real>(
    record: &impl Fields<T>,
    t: T,
    f: &Series<T>,
    terms: usize,
) {
    let value = integrate::<N, T>(record, t, f, terms);
    if R::IMPLICIT {
        record.set(place::DIAGONAL, f[DIAGONAL]);
    }
    if !R::HAS_CLOSED_EXIT {
        return;
    }
    let q = |k: usize| record.get(place::Q + k);
    let quantum = record.get(place::QUANTUM);
    let schedule = Schedule::new(record, t, f, R::ORDER, terms, quantum);
    if R::ORDER == 1 {
        line_exit(value - q(1), f[0], quantum, &schedule);
    } else {
        let (slope, since) = (q(2), t - q(0));
        parabola_exit([value - (q(1) + slope * since), f[0] - slope, f[1]], quantum, &schedule);
    }
}

/// Moves x to `t` and makes it the integral of `f`. Returns its value there.
#[inline(always)]
pub(crate) fn integrate<const N: usize, T: Real>(
    record: &impl Fields<T>,
    t: T,
    f: &Series<T>,
    terms: usize,
) -> T {
    // This rounds as `Piece::value` does, so a guard that has just crossed stays on its side.
    let elapsed = t - record.get(place::ORIGIN);
    let mut value = record.get(place::X + N);
    for k in (0..N).rev() {
        value = value * elapsed + record.get(place::X + k);
    }
    record.set(place::ELAPSED, elapsed);
    record.set(place::ORIGIN, t);
    record.set(place::X, value);
    record.set(place::X + 1, f[0]);
    for (k, inverse) in [(1, 0.5), (2, 1.0 / 3.0), (3, 0.25)] {
        if k < N || k < terms {
            record.set(place::X + k + 1, f[k].times(inverse));
        }
    }
    value
}

/// Notes a state's time, once its exit is found. That time is [`DOUBTFUL`] if a term of the derivative
/// is not finite, or if those that are dropped could add a quantum to the state until then.
pub(crate) struct Schedule<'a, T, F> {
    record: &'a F,
    t: T,
    /// The size of each term. Those from `order` to before `terms` are dropped.
    sizes: [T; 4],
    order: usize,
    terms: usize,
    /// The quantum, or NaN if a term that is kept is not finite.
    allowed: T,
}

impl<'a, T: Real, F> Schedule<'a, T, F> {
    #[inline(always)]
    pub(crate) fn new(
        record: &'a F,
        t: T,
        f: &[T],
        order: usize,
        terms: usize,
        quantum: T,
    ) -> Self {
        let kept = f[1..order].iter().fold(f[0], |sum, &term| sum + term);
        let sizes = [f[0].abs(), f[1].abs(), f[2].abs(), f[3].abs()];
        Self { record, t, sizes, order, terms, allowed: quantum + kept.times(0.0) }
    }
}

impl<T: Real, F: Fields<T>> Exit<T> for Schedule<'_, T, F> {
    #[inline(always)]
    fn found(&self, exit: T) {
        let &Self { record, t, sizes, order, terms, allowed } = self;
        let mut error = exit.constant(0.0);
        if order < terms {
            let (mut rate, mut power) = (sizes[order], exit);
            for (k, &size) in sizes.iter().enumerate().skip(order + 1) {
                if k < terms {
                    (rate, power) = (rate + size * power, power * exit);
                }
            }
            error = (rate * exit) * (1..order).fold(exit, |power, _| power * exit);
        }
        branch!(if (error) < (allowed) {
            record.set(place::DUE, t + exit);
        } else {
            record.set(place::DUE, t.constant(DOUBTFUL));
        });
    }
}
