//! Whether more than numerical error lies between the solution and the surface of a guard.
//!
//! It does if the margin has a *significant* sign: one that stays when the doubtful digits of the
//! time and of the states are perturbed at random. That is the test of Vignes, *A
//! Stochastic Arithmetic for Reliable Scientific Computation* (1993). Signs are enough, so the
//! guard may have any scale, or be flat, or jump.

use std::cell::RefCell;
use std::cmp::Ordering::Less;

use saltus_numerics::random::mix;
use saltus_ode::{Interval, Tolerance, Trajectory};

use crate::solution::Solution;

/// The size of a perturbation, in roundings. It is what a dense solve leaves between values that
/// should be equal.
const ROUNDINGS: f64 = 1024.0;

/// A margin of exactly zero has lost its last digits to cancellation, as `(x + 1e6) - 1e6` does. No
/// one can tell how many from outside, so half of them are perturbed.
const HALF_OF_THE_DIGITS: f64 = (1 << (f64::MANTISSA_DIGITS / 2)) as f64;

/// A perturbation can run along the surface by chance, about once in [`ROUNDINGS`]. Two hardly do.
const PERTURBATIONS: u64 = 2;

/// The speeds of the signals that a guard reads, by their numbers.
pub(super) type Speeds = Vec<(usize, f64)>;

/// Whether the solution has left the surface of a guard in the `gap` before its crossing at `t`.
///
/// The last crossing overshot by up to one float of time, at the `speeds` from before it. They are
/// replaced with the present ones. No state is known better than to a `floor`, in its nominal size.
pub(super) fn has_left_surface(
    solution: &mut Solution,
    guard: usize,
    (t, gap): (f64, f64),
    floor: f64,
    speeds: &mut Speeds,
) -> bool {
    let tick = t.next_up() - t;
    let (trajectory, read) = (solution.driver.trajectory(), RefCell::new(Speeds::new()));
    let states = if floor > 0.0 { solution.system.dimension() } else { 0 };
    let floors: Vec<_> = (0..states).map(|it| floor * solution.system.nominal(it)).collect();
    let mut margin = |back: f64, seed: u64, size: f64| {
        let rounding = |signal: usize, [value, slope]: [f64; 2]| {
            read.borrow_mut().push((signal, slope.abs()));
            let earlier = speeds.binary_search_by_key(&signal, |it| it.0);
            let speed = earlier.map_or(0.0, |at| speeds[at].1).max(slope.abs());
            let least = floors.get(signal).map_or(0.0, |floor| floor / size.abs().max(1.0));
            (value.abs().next_up() - value.abs()).max(speed * tick).max(least)
        };
        let point = Perturbed { trajectory, t, back, seed, size, unit: &rounding };
        solution.system.margin(guard, t - point.back + point.factor(usize::MAX) * tick, &point)
    };
    let halfway = margin(0.5 * gap, 0, 0.0);
    let size = if halfway.abs() <= f64::MIN_POSITIVE { HALF_OF_THE_DIGITS } else { ROUNDINGS };
    // A hysteresis that the system has added keeps the sign, so against a floor the excursion counts too.
    let excursion = if floor > 0.0 {
        2.0 * (halfway - margin(0.25 * gap, 0, 0.0)).abs()
    } else {
        f64::INFINITY
    };
    let is_significant = (0..PERTURBATIONS).all(|seed| {
        let [one, other] = [size, -size].map(|size| margin(0.5 * gap, seed, size));
        (one < 0.0) == (other < 0.0)
            && excursion.partial_cmp(&(0.5 * (one - other).abs())) != Some(Less)
    });
    *speeds = read.into_inner();
    speeds.sort_by_key(|it| it.0);
    speeds.dedup_by_key(|it| it.0);
    is_significant && gap > ROUNDINGS * tick
}

/// Whether a guard reads a state whose speed at `t` would take it beyond the tolerance `atol` in a `span`.
#[cold]
pub(super) fn moves_beyond(
    solution: &mut Solution,
    guard: usize,
    (t, span): (f64, f64),
    atol: f64,
) -> bool {
    let (Solution { system, driver, .. }, speeds) = (solution, RefCell::new(Speeds::new()));
    let list = |signal, [_, slope]: [f64; 2]| {
        speeds.borrow_mut().push((signal, slope.abs()));
        0.0
    };
    let point = Perturbed {
        trajectory: driver.trajectory(),
        t,
        back: 0.0,
        seed: 0,
        size: 0.0,
        unit: &list,
    };
    system.margin(guard, t, &point);
    let nominal = |signal| if signal < system.dimension() { system.nominal(signal) } else { 1.0 };
    speeds.take().into_iter().any(|(signal, speed)| speed * span > atol * nominal(signal))
}

/// Whether the solution at `t` is farther from the surface of a guard than the error that it may have
/// gathered in the time that has `elapsed` since it was there.
pub(super) fn is_beyond_error(
    solution: &mut Solution,
    guard: usize,
    (t, elapsed): (f64, f64),
    tolerance: Tolerance,
) -> bool {
    let Solution { system, driver, .. } = solution;
    // A drift is error if the whole run so far would not have added it up to the absolute tolerance.
    // A fixed step has none, and works at any scale.
    let atol = if driver.is_time_sliced() { 0.0 } else { tolerance.atol * elapsed / t };
    let floors: Vec<_> = (0..system.dimension()).map(|it| atol * system.nominal(it)).collect();
    let error = |signal: usize, [value, slope]: [f64; 2]| {
        floors.get(signal).copied().unwrap_or(atol)
            + tolerance.relative() * slope.abs() * elapsed
            + ROUNDINGS * f64::EPSILON * value.abs()
    };
    let trajectory = driver.trajectory();
    (0..PERTURBATIONS).flat_map(|seed| [(seed, 1.0), (seed, -1.0)]).all(|(seed, size)| {
        let point = Perturbed { trajectory, t, back: 0.0, seed, size, unit: &error };
        system.margin(guard, t, &point) >= 0.0
    })
}

/// The point on the tangent that lies `back` before `t`, with its last digits perturbed.
struct Perturbed<'a> {
    trajectory: &'a dyn Trajectory,
    t: f64,
    back: f64,
    seed: u64,
    /// It counts in a `unit` that follows from the number of a signal, its value and its slope.
    size: f64,
    unit: &'a dyn Fn(usize, [f64; 2]) -> f64,
}

impl Perturbed<'_> {
    /// From half of the size to all of it, with either sign.
    fn factor(&self, signal: usize) -> f64 {
        let bits = mix(mix(self.seed) ^ signal as u64);
        let part = 0.5 + 0.5 * (bits >> 32) as f64 / f64::from(u32::MAX);
        part * if bits & 1 == 0 { self.size } else { -self.size }
    }
}

impl Trajectory for Perturbed<'_> {
    fn signals(&self) -> usize {
        self.trajectory.signals()
    }

    fn value(&self, signal: usize, _t: f64) -> f64 {
        let mut line = [0.0; 2];
        self.trajectory.series(signal, self.t, &mut line);
        line[0] - line[1] * self.back + self.factor(signal) * (self.unit)(signal, line)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        coefficients.fill(0.0);
        coefficients[0] = self.value(signal, t);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        [self.value(signal, during.low), 0.0, 0.0].map(Interval::point)
    }
}
