//! Step recovery: what is tried when a stepper cannot take its step.
//!
//! A trial step may run into a NaN that the solution never meets, because an event comes first.
//! So the solution is brought right up to the trouble, and only then does the run fail.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::{System, Trajectory, faults, persist};

use super::dense::DenseOutput;

/// How often a fixed step is halved, which takes it to 1e-12 of its length.
const MOST_HALVINGS: usize = 40;

/// Each halved step covers half of the way to an edge at least, so 53 reach it to rounding. This
/// many in a row means that the steps do not approach one.
const MOST_HALVED_IN_A_ROW: u32 = 200;

/// Near the square root of the largest float. A fixed step from a larger state has overflowed, and
/// shorter ones would only hide that.
const HUGE: f64 = 1e150;

/// The longest extrapolation, relative to the length of the run. Its error is of second order, and
/// so near rounding.
const LONGEST_EXTRAPOLATION: f64 = 1e-7;

/// The progress of an adaptive method is checked once in so many steps.
pub(super) const PROGRESS_PERIOD: u64 = 1 << 20;

/// The least part that those steps must add to the time. With less, it would take billions of steps
/// to double it.
const MINIMUM_PROGRESS: f64 = 1.0 / 4096.0;

/// Halves a fixed step until it succeeds. An adaptive stepper has done so itself.
#[derive(Default)]
pub(super) struct StepHalving {
    /// The number of the last step that was halved, and how many such came in a row.
    last: u64,
    in_a_row: u32,
}

persist!(StepHalving { keep: last, in_a_row; });

impl StepHalving {
    /// Returns the end of the `number`th step, which starts where `dense` is truncated.
    pub(super) fn attempt(
        &mut self,
        dense: &mut DenseOutput,
        system: &mut dyn System,
        number: u64,
        limit: f64,
    ) -> Option<f64> {
        let t = dense.start;
        let mut length = dense.stepper.fixed_step()?.min(limit - t);
        self.in_a_row = if number <= self.last + 1 { self.in_a_row + 1 } else { 1 };
        self.last = number;
        if self.in_a_row > MOST_HALVED_IN_A_ROW || dense.line.x.iter().any(|x| x.abs() > HUGE) {
            return None;
        }
        (0..MOST_HALVINGS).find_map(|_| {
            length *= 0.5;
            (t + length > t).then(|| dense.attempt(system, t, t + length).ok())?
        })
    }
}

/// Takes an Euler step over the edge of the equations' domain, if that is very near.
///
/// A guard on the edge, as in `if h > 0 then -sqrt(h) else 0`, then crosses. Otherwise the next
/// step fails at a point where the system can say what is wrong.
pub(super) fn extrapolate_over_edge(
    dense: &mut DenseOutput,
    system: &mut dyn System,
    limit: f64,
    stop: f64,
) -> bool {
    let (t, x) = (dense.start, &dense.line.x);
    let Some(slopes) = finite_derivatives(system, t, x) else { return false };
    let span = if stop.is_finite() { stop } else { t };
    let longest = (LONGEST_EXTRAPOLATION * span).min(limit - t);
    let mut length = (f64::EPSILON * t).max(1e-20 * span);
    while 0.0 < length && length <= longest {
        let end = t + length;
        let moved: Vec<f64> = x.iter().zip(&slopes).map(|(x, dx)| x + dx * (end - t)).collect();
        if faults::all_finite(&moved) && finite_derivatives(system, end, &moved).is_none() {
            (dense.line.slopes, dense.end) = (slopes, end);
            return true;
        }
        length *= 4.0;
    }
    false
}

/// Lets a few floats of time pass, if only rounding keeps the equations outside their domain.
/// At t = 0.3, `mod(time, 0.1)` has just wrapped round, to a little below zero.
pub(super) fn skip_rounding(dense: &mut DenseOutput, system: &mut dyn System, limit: f64) -> bool {
    let t = dense.start;
    let end = limit.min(t + 4.0 * f64::EPSILON * t);
    let [before, after] = [t, end].map(|t| finite_derivatives(system, t, &dense.line.x));
    let (None, Some(slopes)) = (before, after) else { return false };
    (dense.line.slopes, dense.end) = (slopes, end);
    true
}

fn finite_derivatives(system: &mut dyn System, t: f64, x: &[f64]) -> Option<Vec<f64>> {
    let mut dx = vec![0.0; x.len()];
    system.derivatives(t, x, &mut dx);
    faults::all_finite(&dx).then_some(dx)
}

/// Fails if the steps `since` the last check were too short for the run ever to end.
#[cold]
pub(super) fn check_progress(dense: &DenseOutput, system: &dyn System, since: f64) -> Outcome {
    let progress = dense.end - since;
    if progress >= MINIMUM_PROGRESS * dense.end || dense.stepper.fixed_step().is_some() {
        return Ok(());
    }
    let curvature = |state: usize| {
        let mut series = [0.0; 3];
        dense.scaled_series(state, dense.start, dense.end - dense.start, &mut series);
        series[2].abs() / (series[0].abs() + system.nominal(state))
    };
    let worst = (0..system.dimension()).max_by(|&a, &b| curvature(a).total_cmp(&curvature(b)));
    let name = worst.map(|state| system.state_name(state)).unwrap_or_default();
    let message = format!(
        "the last {PROGRESS_PERIOD} steps were {:.1e} long on average, for the sake of `{name}`: \
         its derivative jumps back and forth with no event, or it is too stiff for this method",
        progress / PROGRESS_PERIOD as f64
    );
    Err(Fault::new(FaultKind::VanishingStep, message))
}
