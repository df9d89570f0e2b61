//! When a polynomial leaves a band, or falls to zero.
//!
//! These are the inner loop of every quantized method, so degrees one and two are in closed form.
//! No formula depends on the unit of time.

use std::cell::Cell;

use saltus_numerics::{greater, lesser};

use crate::piece::{Cubic, evaluate, rough_cube_root, shifted};
use crate::real::{Real, branch};

const NEVER: f64 = f64::INFINITY;

/// How closely the exit of a cubic is solved for. Newton's last correction is smaller than this,
/// which leaves an error of about its square.
const ROUGHLY: f64 = 1e-2;
const EXACTLY: f64 = 1e-9;

/// The usual formula for a parabola's roots cancels, with an error of `slope^2 / curvature` roundings.
/// It is used while that is at most this many widths of the band, and so keeps half of the digits.
const STRAIGHTEST: f64 = (1 << 26) as f64;

/// What is told the time of an exit, in the branch that has found it.
pub(crate) trait Exit<T> {
    /// The time is NaN if there is no telling: for what rests on the edge, and after an overflow.
    fn found(&self, time: T);
}

impl Exit<f64> for Cell<f64> {
    #[inline(always)]
    fn found(&self, time: f64) {
        self.set(lesser(time, NEVER));
    }
}

/// The time until `p`, of degree `N`, leaves the band from `-width` to `width`.
#[inline(always)]
pub(crate) fn exit<const N: usize>(p: &Cubic, width: f64) -> f64 {
    let time = Cell::new(0.0);
    if N == 1 {
        line_exit(p[0], p[1], width, &time);
    } else if N == 2 || p[3] == 0.0 {
        parabola_exit([p[0], p[1], 2.0 * p[2]], width, &time);
    } else {
        return if p[0].abs() > width { 0.0 } else { cubic_exit(p, width) };
    }
    time.get()
}

/// Finds when a line leaves the band.
#[inline(always)]
pub(crate) fn line_exit<T: Real>(value: T, slope: T, width: T, exit: &impl Exit<T>) {
    branch!(if (width) < (value.abs()) {
        exit.found(value.constant(0.0));
    } else {
        exit.found((width - value * slope.sign()) / slope.abs());
    });
}

/// The same for a parabola, given its value and its two derivatives.
#[inline(always)]
pub(crate) fn parabola_exit<T: Real>(p: [T; 3], width: T, exit: &impl Exit<T>) {
    let [value, slope, curvature] = p;
    let (square, inverse) = (slope * slope, value.constant(1.0) / curvature);
    let scale = inverse.abs();
    // The least number keeps a curvature whose products underflow from making the time zero.
    let straightness = (square + value.constant(f64::MIN_POSITIVE)) * scale;
    branch!(if (width) < (value.abs()) {
        exit.found(value.constant(0.0));
    } else {
        branch!(if (straightness) < (width.times(STRAIGHTEST)) {
            curved_exit(p, [square, inverse, scale], width, exit);
        } else {
            let sign = slope.sign();
            let room = (width - sign * value).times(2.0);
            exit.found(room / (slope.abs() + (square + sign * curvature * room).abs().sqrt()));
        });
    });
}

/// The usual formula, given the `square` of the slope, the `inverse` of the curvature, and its size.
///
/// The next step waits for this. So the division runs beside the square root and not after it, and the
/// common case has no branch on the direction of travel, which is hard to predict.
#[inline(always)]
fn curved_exit<T: Real>(
    p: [T; 3],
    [square, inverse, scale]: [T; 3],
    width: T,
    exit: &impl Exit<T>,
) {
    let [value, slope, curvature] = p;
    let (since_turn, zero) = (slope * inverse, value.constant(0.0));
    let (reach, offset) = (curvature.abs() * (width + width), curvature * (value + value));
    let far_edge = || (square + (reach - offset)).sqrt() * scale - since_turn;
    // It leaves by the edge that it bends to, unless it has yet to turn and does so beyond the other.
    let dip = reach + offset;
    branch!(if (dip) < (square) {
        branch!(if (since_turn) < (zero) {
            exit.found(zero - since_turn - (square - dip).sqrt() * scale);
        } else {
            exit.found(far_edge());
        });
    } else {
        exit.found(far_edge());
    });
}

fn cubic_exit(p: &Cubic, width: f64) -> f64 {
    let [a, b, c, d] = if p[3] > 0.0 { *p } else { p.map(|c| -c) };
    let top = cubic_fall(&[width - a, -b, -c, -d], NEVER, ROUGHLY);
    let above_bottom = [width + a, b, c, d];
    if stays_positive::<3>(&above_bottom, top) {
        return top;
    }
    lesser(cubic_fall(&above_bottom, top, ROUGHLY), top)
}

/// The first time at which `p`, of degree `N`, is at or below zero and is not rising.
/// A time after `horizon` may be given as infinity.
#[inline(always)]
pub(crate) fn fall<const N: usize>(p: &Cubic, horizon: f64) -> f64 {
    if stays_positive::<N>(p, horizon) {
        NEVER
    } else if N < 3 || p[3] == 0.0 {
        parabola_fall(p)
    } else {
        cubic_fall(p, horizon, EXACTLY)
    }
}

/// A quick test that leaves out the terms that push `p` up.
#[inline(always)]
fn stays_positive<const N: usize>(p: &Cubic, horizon: f64) -> bool {
    evaluate(&[p[0], lesser(p[1], 0.0), lesser(p[2], 0.0), lesser(p[3], 0.0)], N, horizon) > 0.0
}

fn parabola_fall(&[value, slope, bend, _]: &Cubic) -> f64 {
    let half = 0.5 * slope;
    let discriminant = half * half - bend * value;
    if half < 0.0 {
        if value <= 0.0 {
            0.0
        } else if discriminant >= 0.0 {
            value / (discriminant.sqrt() - half)
        } else {
            NEVER
        }
    } else if bend < 0.0 {
        // With no root, this is the peak.
        (half + greater(discriminant, 0.0).sqrt()) / -bend
    } else if value <= 0.0 && half == 0.0 && bend == 0.0 {
        0.0
    } else {
        NEVER
    }
}

fn cubic_fall(p: &Cubic, horizon: f64, precision: f64) -> f64 {
    // A cubic falls between its turning points, or else on either side of them.
    let discriminant = p[2] * p[2] - 3.0 * p[3] * p[1];
    let (first, second) = if discriminant > 0.0 {
        let w = -(p[2] + discriminant.sqrt().copysign(p[2]));
        let (one, other) = (w / (3.0 * p[3]), p[1] / w);
        (lesser(one, other), greater(one, other))
    } else {
        (0.0, 0.0)
    };
    if p[3] > 0.0 {
        return fall_between(p, greater(first, 0.0), lesser(second, horizon), precision);
    }
    match fall_between(p, 0.0, lesser(first, horizon), precision) {
        NEVER => fall_between(p, greater(second, 0.0), horizon, precision),
        time => time,
    }
}

/// The first time from `from` to `to` at which `p`, which falls all the way, is not positive.
#[inline]
fn fall_between(p: &Cubic, from: f64, to: f64, precision: f64) -> f64 {
    if to <= from || (to < NEVER && evaluate(p, 3, to) > 0.0) {
        return NEVER;
    }
    let p = shifted(p, 3, from);
    if p[0] <= 0.0 {
        return from;
    }
    let (mut low, mut high) = (0.0, to - from);
    let mut s = lesser(first_guess(&p), high);
    // Newton's method, kept inside the bracket. Only a double root or an overflow takes long.
    for _ in 0..100 {
        let [value, slope, ..] = shifted(&p, 3, s);
        let next = s - value / slope;
        if (next - s).abs() <= precision * s {
            return from + next;
        }
        *(if value > 0.0 { &mut low } else { &mut high }) = s;
        s = if low < next && next < high { next } else { lesser(0.5 * (low + high), 4.0 * s) };
    }
    from + s
}

/// About when the first of the falling terms would use up `p[0]` on its own.
#[inline]
fn first_guess(p: &Cubic) -> f64 {
    let alone = |k: usize| if p[k] < 0.0 { p[0] / -p[k] } else { NEVER };
    lesser(lesser(alone(1), alone(2).sqrt()), rough_cube_root(alone(3)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn coefficient() -> impl Strategy<Value = f64> {
        let scaled = (-1.0..1.0, -6..3).prop_map(|(c, e): (f64, i32)| c * 10_f64.powi(e));
        prop_oneof![1 => Just(0.0), 5 => scaled]
    }

    /// Values on the way to `end`, or far and wide if there is no end.
    fn on_the_way(p: Cubic, end: f64, unit: f64) -> impl Iterator<Item = f64> {
        let time = move |k| match end {
            NEVER => unit * 1.2_f64.powi(k - 50),
            _ => end * f64::from(k) / 200.0,
        };
        (0..200).map(move |k| evaluate(&p, 3, time(k)))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 5000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default()
        })]

        #[test]
        fn an_exit_is_the_first_time_on_the_edge(
            start in -0.99..0.99,
            c in [coefficient(), coefficient(), coefficient()],
            unit in prop_oneof![Just(1.0_f64), Just(1e-17), Just(1e9)],
        ) {
            let p = [start, c[0] / unit, c[1] / unit.powi(2), c[2] / unit.powi(3)];
            let (line, parabola) = ([p[0], p[1], 0.0, 0.0], [p[0], p[1], p[2], 0.0]);
            let exits = [exit::<1>(&line, 1.0), exit::<2>(&parabola, 1.0), exit::<3>(&p, 1.0)];
            for (p, time) in [line, parabola, p].into_iter().zip(exits) {
                prop_assert!(on_the_way(p, time, unit).all(|value| value.abs() <= 1.0));
                let beyond = evaluate(&p, 3, time * 1.001).abs();
                prop_assert!(time == NEVER || beyond >= 1.0, "{p:?} at {time}");
            }
        }

        #[test]
        fn a_fall_is_the_first_root(
            c in [coefficient(), coefficient(), coefficient()],
            unit in prop_oneof![Just(1.0_f64), Just(1e-17), Just(1e9)],
        ) {
            let p = [1e-3, c[0] / unit, c[1] / unit.powi(2), c[2] / unit.powi(3)];
            let time = fall::<3>(&p, NEVER);
            prop_assert!(on_the_way(p, time, unit).all(|value| value > 0.0));
            if time < NEVER {
                prop_assert!(evaluate(&p, 3, time * (1.0 - 1e-12)) > 0.0);
                prop_assert!(evaluate(&p, 3, time * (1.0 + 1e-12)) < 0.0);
            }
        }
    }

    #[test]
    fn what_rises_from_below_zero_falls_at_its_peak() {
        assert_eq!(fall::<2>(&[-2.0, 2.0, -1.0, 0.0], NEVER), 1.0);
        assert_eq!(fall::<3>(&[-3.0, 3.0, 0.0, -1.0], NEVER), 1.0);
        assert_eq!(fall::<2>(&[-2.0, 2.0, 0.0, 0.0], NEVER), NEVER);
    }
}
