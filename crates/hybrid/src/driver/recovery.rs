//! Step recovery: what is tried when a stepper cannot take its step.
//!
//! A trial step may run into a NaN that the solution never meets, because an event comes first.
//! So the solution is brought right up to the trouble, and only then does the run fail.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::{System, Trajectory, faults, persist};

use super::dense::DenseOutput;
use crate::progress::is_stalled;

/// Steps that close in on an edge reach it once they have shrunk by all the digits of the time. A
/// halved step covers a quarter of the way or more, so that takes under three for each binary digit.
const MOST_HALVED_IN_A_ROW: u32 = 3 * f64::MANTISSA_DIGITS;

/// The progress of an adaptive method is checked once in so many steps, or about once a second.
pub(super) const PROGRESS_PERIOD: u64 = 1 << 20;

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
        let length = dense.stepper.fixed_step()?.min(limit - t);
        self.in_a_row = if number <= self.last + 1 { self.in_a_row + 1 } else { 1 };
        self.last = number;
        // An unstable step has overflowed, and shorter ones would only hide that.
        let has_overflowed = dense.line.x.iter().any(|x| (x * x).is_infinite());
        if self.in_a_row > MOST_HALVED_IN_A_ROW || has_overflowed {
            return None;
        }
        halvings(t, 0.5 * length).find_map(|end| dense.attempt(system, t, end).ok())
    }
}

/// The ends of ever shorter steps from `t`, until they are lost in the rounding of the time or of the first.
fn halvings(t: f64, longest: f64) -> impl DoubleEndedIterator<Item = f64> {
    let end = move |count| t + longest / (1u64 << count) as f64;
    (0..f64::MANTISSA_DIGITS).map(end).filter(move |&end| end > t)
}

/// Takes an Euler step over the edge of the equations' domain, if that is so near that the error of
/// the step, which goes with the square of its length, is rounding.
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
    let is_outside = |&end: &f64| {
        let moved: Vec<f64> = x.iter().zip(&slopes).map(|(x, dx)| x + dx * (end - t)).collect();
        faults::all_finite(&moved) && finite_derivatives(system, end, &moved).is_none()
    };
    let longest = (f64::EPSILON.sqrt() * span).min(limit - t);
    let Some(end) = halvings(t, longest).rev().find(is_outside) else { return false };
    (dense.line.slopes, dense.end) = (slopes, end);
    true
}

/// Lets a few floats of time pass, if only rounding keeps the equations outside their domain.
/// At t = 0.3, `mod(time, 0.1)` has just wrapped round, to a little below zero. The time, the
/// period, their quotient and their product are each rounded once.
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
    if !is_stalled(PROGRESS_PERIOD as f64, progress, dense.end)
        || dense.stepper.fixed_step().is_some()
    {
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
