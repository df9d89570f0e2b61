//! Whether the zero of a divisor is a pole, which no solution passes.
//!
//! The control of the error lets a step pass a pole whose residue is below the tolerance, and in
//! `der(s) = -s/(1e-12 + s)` the far side is a solution that falls for ever. But the zero may also be
//! harmless, as in `sin(x)/x`, `1/tanh(x) - 1/x` or `1/sqrt(abs(x))`. So the derivatives themselves are
//! sampled as near to it as rounding allows, and their order of growth is read off.

use super::course::{Course, Signals};
use crate::lines::Lines;

/// The nearest sample is this many roundings of the divisor from its zero, which is then known to 2%.
pub(super) const ROUNDINGS: f64 = 64.0;

/// Each sample is this many times as far as the one before.
const SPACING: f64 = 4.0;

/// The rounding of a divisor is sought up to all the digits above one float of time, for a slow
/// state, and half of them below, for a fast one near zero. This is all the digits, in spacings.
const SPACINGS: i32 = f64::MANTISSA_DIGITS as i32 / 2;

/// A pole has order 1 or more, and anything less is integrable. This allows for the error of the zero.
const LEAST_ORDER: f64 = 0.9;

/// Two estimates of an order agree to this, unless they are made of rounding errors.
const AGREEMENT: f64 = 0.15;

/// If any of the `parts` has a pole at the divisor's `zero`: how long before it the nearest sample lies.
pub(super) fn reach_of_pole(course: &mut Course<'_, '_>, parts: &[u32], zero: f64) -> Option<f64> {
    let divisor =
        |course: &mut Course<'_, '_>, back| behind(course, zero, back, |it, t| it.value(t));
    let tick = zero - zero.next_down();
    let [after, before] = [0.0, tick].map(|back| divisor(course, back));
    let root =
        if after == before { 0.0 } else { tick * (after / (after - before)).clamp(0.0, 1.0) };

    let at_root = divisor(course, root);
    let mut moved = |back: f64| (divisor(course, root + back) - at_root).abs();
    let backs: Vec<_> = (-SPACINGS / 2..SPACINGS).map(|k| tick * SPACING.powi(k)).collect();
    let moving = &backs[backs.partition_point(|&back| moved(back) == 0.0)..];
    let rounding = moved(*moving.first()?).max(at_root.abs());
    let nearest =
        *moving.get(moving.partition_point(|&back| moved(back) < ROUNDINGS * rounding))?;
    let samples = [0, 1, 2, 3].map(|k| {
        behind(course, zero, root + nearest * SPACING.powi(k), |it, t| it.signals.parts(parts, t))
    });
    let has_pole = (0..parts.len()).any(|part| is_pole(samples.each_ref().map(|it| it[part])));
    has_pole.then_some(nearest.max(SPACING * tick))
}

/// Takes a `look` at the point of the tangent at `t` that lies a time `back`. A short step says
/// nothing of what lies outside it, but its tangent does. The states move by less than a float of time too.
fn behind<R>(
    course: &mut Course<'_, '_>,
    t: f64,
    back: f64,
    look: impl FnOnce(&mut Course<'_, '_>, f64) -> R,
) -> R {
    let Signals { blocks, evaluator, memory, path, derivatives, terms } = course.signals;
    let line = |signal| {
        let mut line = [0.0; 2];
        path.series(signal, t, &mut line);
        [line[0] - line[1] * back, line[1]]
    };
    let path = &Lines { origin: t - back, signals: path.signals(), line };
    let signals = &mut Signals { blocks, evaluator, memory, path, derivatives, terms };
    look(&mut Course { signals, ..*course }, t - back)
}

/// Whether values at growing distances fall as those of a pole do. Differences leave out the smooth
/// part. A pole that does not stand out from that is the mismatch of two zeros that should cancel.
fn is_pole([a, b, c, d]: [f64; 4]) -> bool {
    let [near, far] = [(a - b) / (b - c), (b - c) / (c - d)].map(|ratio| ratio.log(SPACING));
    near.min(far) >= LEAST_ORDER
        && (near - far).abs() <= AGREEMENT
        && SPACING * (a - b).abs() > d.abs()
}
