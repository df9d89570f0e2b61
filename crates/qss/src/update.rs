//! The *update* of a state: from the series of its derivative to its new x and its next time.
//!
//! It is written once, over any [`Real`]. Recorded as [`operations`], it is compiled behind each
//! derivative of a symbolic system, so the series never leaves the registers. Any other system has it
//! run on `f64`, which gives the same bits.

use saltus_ode::Operation;

use crate::exit::{line_exit, parabola_exit};
use crate::real::{Fields, Real, Tape};
use crate::record::place;
use crate::rules::Rule;

/// An expansion holds four Taylor coefficients of a derivative, and then the Jacobian's diagonal.
pub(crate) type Series<T> = [T; 5];
const DIAGONAL: usize = 4;

/// Stands for the time of a state whose polynomial may not be valid until its exit.
pub(crate) const DOUBTFUL: f64 = -1.0;

/// What [`update`] does.
pub(crate) fn operations<const N: usize, R: Rule<N>>(terms: usize) -> Vec<Operation> {
    let tape = &Tape::default();
    tape.list(|| {
        let f = std::array::from_fn(|entry| tape.push(Operation::Series(entry)));
        update::<N, R, _>(&tape, tape.push(Operation::Time), &f, terms);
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
    let (quantum, schedule) = (record.get(place::QUANTUM), |exit| record.set(place::DUE, t + exit));
    if R::ORDER == 1 {
        line_exit(value - q(1), f[0], quantum, schedule);
    } else {
        let (slope, since) = (q(2), t - q(0));
        parabola_exit([value - (q(1) + slope * since), f[0] - slope, f[1]], quantum, schedule);
    }
    check_dropped_terms(record, f, R::ORDER, terms, record.get(place::DUE) - t, quantum);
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

/// Makes the state's time [`DOUBTFUL`] if a term of `f` is not finite, or if those beyond `order`
/// could add a `quantum` to it during `span`.
#[inline(always)]
pub(crate) fn check_dropped_terms<T: Real>(
    record: &impl Fields<T>,
    f: &[T],
    order: usize,
    terms: usize,
    span: T,
    quantum: T,
) {
    // This is zero, or else NaN.
    let kept = f[1..order].iter().fold(f[0], |sum, &term| sum + term);
    let mut error = kept.times(0.0);
    let mut power = (0..order).fold(span, |power, _| power * span);
    for (k, term) in f.iter().enumerate().take(4).skip(order) {
        if k < terms {
            error = error + term.abs() * power;
            power = power * span;
        }
    }
    error.if_less(quantum, || {}, || record.set(place::DUE, span.constant(DOUBTFUL)));
}
