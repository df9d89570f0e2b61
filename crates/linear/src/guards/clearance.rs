//! How long a margin that is a sum of exponentials is sure not to be negative.
//!
//! To step by a lower bound is *conservative advancement* (Mirtich, *Impulse-Based Dynamic Simulation
//! of Rigid Body Systems*). No step passes a crossing, and the steps converge on one quadratically.

use std::f64::consts::E;

use saltus_numerics::{greater, lesser};
use saltus_ode::polynomial::first_negative;

use crate::exponential::DEGREE;
use crate::sum::{ExponentialSum, Term};

/// How far the search of `margin` can move on from the time `t`: to its root, or by its [`clearance`].
#[inline]
pub(super) fn advance(margin: &ExponentialSum, t: f64, limit: f64) -> f64 {
    let has_closed_form = matches!(margin.terms[..], [only] if only.rate.is_real());
    let root = if has_closed_form { None } else { only_root(margin, 0.25 * f64::EPSILON * t) };
    root.unwrap_or_else(|| clearance(margin, limit))
}

/// A time in which `margin` does not fall below its rounding error. It may be less than it could be
/// beyond `limit`, which is finite.
#[inline]
fn clearance(margin: &ExponentialSum, limit: f64) -> f64 {
    let height = greater(margin.value, 0.0);
    if margin.polynomial.is_empty() {
        return match margin.terms[..] {
            [] => f64::INFINITY,
            [Term { rate, slope }] if rate.is_real() => {
                root_of_one(height, rate.value.re, slope.re)
            }
            _ => by_parabolas(margin, height, 0.0),
        };
    }
    // The polynomial bends no more over a shorter time.
    let sag = |over: f64| {
        let higher = margin.polynomial.iter().enumerate().skip(3).rev();
        let higher = higher.fold(0.0, |sum, (k, c)| (sum + (k * (k - 1)) as f64 * c.abs()) * over);
        greater(higher - 2.0 * margin.polynomial.get(2).unwrap_or(&0.0), 0.0)
    };
    let at_most = by_parabolas(margin, height, sag(0.0));
    if margin.polynomial.len() <= 3 {
        return at_most;
    }
    let at_most = lesser(at_most, limit);
    lesser(at_most, by_parabolas(margin, height, sag(at_most)))
}

/// Where `height` + `slope` (exp(`rate` s) − 1)/`rate` is zero.
#[inline]
pub(super) fn root_of_one(height: f64, rate: f64, slope: f64) -> f64 {
    let straight = height / -slope;
    let turn = rate * straight;
    if slope >= 0.0 || turn <= -1.0 {
        f64::INFINITY
    } else if turn == f64::INFINITY {
        1.0 / rate
    } else if turn.abs() < f64::EPSILON || rate == 0.0 {
        straight
    } else {
        turn.ln_1p() / rate
    }
}

/// The best of several bounds. Each takes the fastest terms at the lowest that they will ever be,
/// and the others by their slopes and by the most that they can bend downwards.
#[inline]
fn by_parabolas(margin: &ExponentialSum, height: f64, mut sag: f64) -> f64 {
    let mut slope = margin.polynomial.get(1).copied().unwrap_or(0.0);
    let mut lowest = height + margin.rounding;
    // Terms that can fall further than the margin is high must be in the parabola.
    let fast = margin.terms.iter().take_while(|term| {
        let below = lowest - deepest_fall(**term);
        lowest = if below >= 0.0 { below } else { lowest };
        below >= 0.0
    });
    let (fast, mut best, mut longest) = (fast.count(), 0.0, f64::INFINITY);
    for (k, term) in margin.terms.iter().enumerate().rev() {
        if k < fast {
            best = greater(best, lesser(root_of_parabola(lowest, slope, sag), longest));
            if best == f64::INFINITY {
                return best;
            }
            lowest += deepest_fall(*term);
        }
        let growth = term.rate.value.re;
        let bend = if term.rate.is_real() {
            greater(-growth * term.slope.re, 0.0)
        } else {
            term.rate.speed * term.size()
        };
        slope += term.slope.re;
        sag += if growth > 0.0 { E * bend } else { bend };
        if growth > 0.0 {
            longest = lesser(longest, 1.0 / growth);
        }
    }
    let slope = if height > 0.0 { slope } else { slope + margin.slope_rounding };
    greater(best, lesser(root_of_parabola(height, slope, sag), longest))
}

/// The most that a term will ever be below its present value.
#[inline]
fn deepest_fall(term: Term) -> f64 {
    let Term { rate, slope } = term;
    if rate.is_real() && slope.re >= 0.0 {
        0.0
    } else if rate.value.re > 0.0 {
        f64::INFINITY
    } else if rate.is_real() {
        -slope.re / rate.speed
    } else {
        (term.size() + (slope * rate.value.conj()).re / rate.speed) / rate.speed
    }
}

/// The positive root of `height` + `slope` s − `sag` s²/2, with no cancellation.
#[inline]
fn root_of_parabola(height: f64, slope: f64, sag: f64) -> f64 {
    if sag == 0.0 {
        return if slope < 0.0 { height / -slope } else { f64::INFINITY };
    }
    let square = slope * slope + 2.0 * sag * height;
    let root = if square.is_normal() {
        square.sqrt()
    } else {
        slope.hypot((2.0 * sag).sqrt() * height.sqrt())
    };
    if slope < 0.0 { 2.0 * height / (root - slope) } else { (root + slope) / sag }
}

/// The same as [`clearance`], up to the margin's time scale, by the roots of its Taylor polynomial.
/// That sees what cancels among the terms, as it does at a contact of high order.
pub(super) fn clearance_by_series(margin: &ExponentialSum, limit: f64) -> f64 {
    let (window, mut series) = (lesser(margin.time_scale(), limit), [0.0; DEGREE + 1]);
    margin.series(window, &mut series);
    series[0] = greater(series[0], 0.0) + 8.0 * margin.rounding;
    series[1] += 4.0 * margin.slope_rounding * window;
    window * first_negative(&series, 0.0, 1.0).unwrap_or(1.0)
}

/// The time in which a margin near zero falls through its rounding, if it is straight for far longer.
#[inline]
pub(super) fn time_of_fall(margin: &ExponentialSum) -> Option<f64> {
    let descent = -margin.slope();
    let bend = margin.polynomial.get(2).map_or(0.0, |c| 2.0 * c.abs());
    let bend = margin.terms.iter().fold(bend, |sum, it| sum + it.rate.speed * it.slope.l1_norm());
    let time = margin.rounding / descent;
    (descent > 4.0 * margin.slope_rounding && 64.0 * time * bend < descent).then_some(time)
}

/// The root of a margin that is sure to fall all the way to it, by Halley's method. There is then no
/// other crossing to pass over. None if the root is not found to within the `resolution` of the clock.
#[inline]
fn only_root(margin: &ExponentialSum, resolution: f64) -> Option<f64> {
    let (mut slope, mut bend, mut most_bend) = (0.0, 0.0, 0.0);
    for term in &margin.terms {
        (term.rate.value.re <= 0.0).then_some(())?;
        slope += term.slope.re;
        bend += (term.rate.value * term.slope).re;
        most_bend += term.rate.speed * term.slope.l1_norm();
    }
    // Then the slope keeps its sign for twice as long as the tangent takes, and the root is within that.
    let straight = margin.value / -slope;
    (margin.polynomial.is_empty() && straight > 0.0 && 2.0 * most_bend * straight < -slope)
        .then_some(())?;
    let (mut value, mut time) = (margin.value, 0.0);
    for _ in 0..4 {
        let step = value * slope / (0.5 * value * bend - slope * slope);
        time += step;
        // The error that is left is of the third order in the step, on the scale of the fastest change.
        let error = step.abs()
            * (step * greater(most_bend / slope.abs(), 1.0 / margin.time_scale())).powi(2);
        if error < resolution + f64::EPSILON * time {
            return (0.0..2.0 * straight).contains(&time).then_some(time);
        }
        (value, slope, bend) = (margin.value, 0.0, 0.0);
        for term in &margin.terms {
            let [moved, later] = term.rate.follow(term.slope, time);
            (value, slope, bend) =
                (value + moved.re, slope + later.re, bend + (term.rate.value * later).re);
        }
    }
    None
}
