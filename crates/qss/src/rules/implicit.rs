//! The linearly implicit methods, LIQSS, which are due to Migoni and Kofman.
//!
//! Near a step, the state obeys x' = a q + u(t), where `a` is the diagonal of the Jacobian. So
//! choosing the gap p = x - q chooses q, and the one condition on p is that q has degree N - 1:
//!
//! ```text
//! r = sum over k from 0 to N of a^(N - k) p^(k)(0)
//! ```
//!
//! where `r` is the Nth derivative that x would have if q were x. If a constant gap within the
//! quantum meets it, q lies on the slow solution, x runs beside it, and no further step is needed.
//! Otherwise the gap is given a shape that spans the band, and the condition gives its length.
//!
//! The shape has a mean of zero, so the error that one step feeds to other states cancels.

use saltus_numerics::{greater, lesser};
use saltus_ode::{Archive, Persist, persist};

use super::Rule;
use crate::exit::exit;
use crate::piece::Quantized;
use crate::record::Record;

/// Where in the band a step starts. The rest is hysteresis: without it, two states that turn each
/// other round would do so for ever at one instant. It is narrow because q jumps by that much at
/// each step of LIQSS2, which shortens the steps of its readers.
pub(crate) const START: f64 = 0.99;

/// How far from the slow solution a state may come to rest. A step that starts `d` quanta from it
/// ends `1 + START - d` from it, so with less than half that sum a state could go round for ever.
const REST: f64 = 0.997;

/// The gap of LIQSS2 is `START - DIP s + DIP s^2` quanta, where `s` goes from 0 to a little
/// over 1. This is the value that makes its mean zero.
const DIP: f64 = 5.95;

/// LIQSS1 for states of degree 1, and LIQSS2 for those of degree 2 or 3.
///
/// Where derivatives are not affine, LIQSS2 keeps the states' cubic term, because its loss over
/// such long steps would be nearly all of the error. It is too small to have a say in the steps.
pub(crate) struct Implicit;

impl Persist for Implicit {
    fn persist(&mut self, _: &mut Archive<'_>) {}
}

/// How far from x a new q may start.
#[derive(Clone, Copy, PartialEq)]
enum Leeway {
    Any,
    /// At a guard a state may not rest, or x would stay there and not go to the slow solution.
    NoRest,
    None,
}

impl<const N: usize> Rule<N> for Implicit {
    const ORDER: usize = if N == 1 { 1 } else { 2 };
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn quantize(&mut self, _state: usize, signal: &mut Record) {
        signal.q = if N == 1 { constant(signal, Leeway::Any) } else { line(signal, Leeway::Any) };
    }

    fn quantize_at_guard(&self, signal: &mut Record, q_is_x: bool) {
        let leeway = if q_is_x { Leeway::None } else { Leeway::NoRest };
        signal.q = if N == 1 { constant(signal, leeway) } else { line(signal, leeway) };
    }

    #[inline(always)]
    fn exit(&self, _state: usize, signal: &Record) -> f64 {
        if N == 1 {
            exit::<1>(&signal.gap::<1>(), signal.quantum)
        } else {
            exit::<2>(&signal.gap::<2>(), signal.quantum)
        }
    }
}

/// The same rule, for states that may also take [joint steps](crate::joint).
pub(crate) struct Coupled {
    /// When the joint step of each state ends, or infinity.
    ends: Vec<f64>,
}

persist!(Coupled { keep: ends; });

impl Coupled {
    pub(crate) fn new(count: usize) -> Self {
        Self { ends: vec![f64::INFINITY; count] }
    }
}

impl<const N: usize> Rule<N> for Coupled {
    const ORDER: usize = <Implicit as Rule<N>>::ORDER;
    const IMPLICIT: bool = true;
    const JOINT: bool = true;
    const HAS_CLOSED_EXIT: bool = false;

    #[inline(always)]
    fn quantize(&mut self, state: usize, signal: &mut Record) {
        self.ends[state] = f64::INFINITY;
        Rule::<N>::quantize(&mut Implicit, state, signal);
    }

    fn quantize_at_guard(&self, signal: &mut Record, q_is_x: bool) {
        Rule::<N>::quantize_at_guard(&Implicit, signal, q_is_x);
    }

    fn step_end(&self, state: usize) -> f64 {
        self.ends[state]
    }

    fn end_step_at(&mut self, state: usize, time: f64) {
        self.ends[state] = time;
    }

    #[inline(always)]
    fn exit(&self, state: usize, signal: &Record) -> f64 {
        // It is rounded up, so that the state is not due a tick before the end.
        let until_end = greater(self.ends[state] - signal.x.origin, 0.0) * (1.0 + f64::EPSILON);
        lesser(Rule::<N>::exit(&Implicit, state, signal), until_end)
    }
}

#[inline(always)]
fn constant(signal: &Record, leeway: Leeway) -> Quantized {
    let a = signal.diagonal;
    let r = signal.x.c[1] + a * signal.gap::<1>()[0];
    let gap = if leeway == Leeway::None {
        0.0
    } else if r.abs() > REST * a.abs() * signal.quantum {
        -START * signal.quantum.copysign(r)
    } else if a < 0.0 && leeway == Leeway::Any {
        r / a
    } else {
        // Resting on an unstable equilibrium would keep a small state from ever growing.
        0.0
    };
    [signal.x.origin, signal.x.c[0] - gap, 0.0, 0.0]
}

#[inline(always)]
fn line(signal: &Record, leeway: Leeway) -> Quantized {
    let a = signal.diagonal;
    let [x0, x1, x2, _] = signal.x.c;
    let r1 = x1 + a * signal.gap::<2>()[0];
    let r2 = 2.0 * x2 + a * (r1 - signal.q[2]);
    let size = r2.abs() / signal.quantum;
    let rests = size <= REST * a * a;
    let (gap, slope) = if !rests && leeway != Leeway::None {
        // The condition is a quadratic in the inverse of the length.
        let excess = size - START * a * a;
        let root = (a * a + 8.0 / DIP * excess).sqrt();
        let inverse = if a < 0.0 { 2.0 / DIP * excess / (root - a) } else { 0.25 * (root + a) };
        let edge = signal.quantum.copysign(r2);
        (START * edge, r1 + (DIP * inverse - START * a) * edge)
    } else if rests && a < 0.0 && a * a > 0.0 {
        // The slope is also `r1 - r2 / a`, but a stiff state would magnify the rounding of that.
        (if leeway == Leeway::Any { r2 / (a * a) } else { 0.0 }, signal.q[2] - 2.0 * x2 / a)
    } else {
        (0.0, r1)
    };
    if !(gap + slope).is_finite() {
        // Beside the zero of a root, `a` has no bound, and the linear model holds over no distance.
        // Where its products overflow, there is nothing to go by but x.
        return signal.truncated(2);
    }
    [signal.x.origin, x0 - gap, slope, 0.0]
}

#[test]
fn a_diagonal_whose_square_overflows_leaves_q_finite() {
    // The state of x' = 1 - sqrt(x), a quantum above a q that is next to zero.
    for q in [1e-290_f64, 1e-305, 1e-310, 5e-324] {
        let mut signal = Record::new(1e-6, 1e-6, true, crate::record::Remainder::SMOOTH);
        signal.diagonal = -0.5 / q.sqrt();
        (signal.q, signal.x.c) = ([0.0, q, 1.0, 0.0], [1e-6, 1.0, 0.5 * signal.diagonal, 0.0]);
        for leeway in [Leeway::Any, Leeway::NoRest, Leeway::None] {
            let [_, value, slope, _] = line(&signal, leeway);
            assert!((value - 1e-6).abs() <= 1e-6 && slope.is_finite(), "{q:e}: {value}, {slope}");
        }
    }
}
