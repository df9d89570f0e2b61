//! The slopes that splines have at the points of a table.

use super::axis::{Axis, Extrapolation, Smoothness};

/// The slope at each point. Whatever is no spline has no use for them.
pub(super) fn slopes(axis: &Axis, values: &[f64]) -> Vec<f64> {
    let secants = axis.secants(values);
    if !axis.smoothness.is_spline() || secants.is_empty() {
        return vec![0.0; values.len()];
    }
    if matches!(axis.smoothness, Smoothness::Akima | Smoothness::ModifiedAkima) {
        return weighted(axis, &akima_weights(axis, values), &secants);
    }
    let count = secants.len();
    let width = |k: usize| axis.points[k + 1] - axis.points[k];
    let slope = |point: usize| {
        let (left, right) = match axis.extrapolation {
            Extrapolation::Periodic => ((point + count - 1) % count, point % count),
            _ => (point.saturating_sub(1), point.min(count - 1)),
        };
        let (a, b, g, h) = (secants[left], secants[right], width(left), width(right));
        match axis.smoothness {
            _ if a * b <= 0.0 => 0.0,
            // Steffen, *A Simple Method for Monotonic Interpolation in One Dimension* (1990).
            Smoothness::Steffen => {
                let parabola = (a * h + b * g) / (g + h);
                a.signum() * parabola.abs().min(2.0 * a.abs().min(b.abs()))
            }
            // Fritsch and Butland, *A Method for Constructing Local Monotone Piecewise Cubic
            // Interpolants* (1984).
            _ => 3.0 * (g + h) / ((g + 2.0 * h) / a + (2.0 * g + h) / b),
        }
    };
    (0..=count).map(slope).collect()
}

/// The share that the secant before each point has in its slope (Akima, *A New Method of
/// Interpolation and Smooth Curve Fitting Based on Local Procedures*, 1970).
pub(super) fn akima_weights(axis: &Axis, values: &[f64]) -> Vec<f64> {
    let change = |a: f64, b: f64| match axis.smoothness {
        Smoothness::ModifiedAkima => (b - a).abs() + 0.5 * (b + a).abs(),
        _ => (b - a).abs(),
    };
    let weight = |around: &[f64]| {
        let (before, after) = (change(around[0], around[1]), change(around[2], around[3]));
        if before + after == 0.0 { 0.5 } else { after / (before + after) }
    };
    extended(axis, &axis.secants(values)).windows(4).map(weight).collect()
}

/// At each point, the mean of the secants before and after it.
pub(super) fn weighted(axis: &Axis, weights: &[f64], secants: &[f64]) -> Vec<f64> {
    let mean = |(around, weight): (&[f64], &f64)| weight * around[1] + (1.0 - weight) * around[2];
    extended(axis, secants).windows(4).zip(weights).map(mean).collect()
}

/// The secants with two more at each end: those of the next period, or else those of a parabola.
fn extended(axis: &Axis, secants: &[f64]) -> Vec<f64> {
    let count = secants.len() as isize;
    let at =
        |k: isize| secants.get(k.clamp(0, (count - 1).max(0)) as usize).copied().unwrap_or(0.0);
    let secant = |k: isize| match axis.extrapolation {
        Extrapolation::Periodic => at(k.rem_euclid(count)),
        _ if k < 0 => at(0) + k as f64 * (at(1) - at(0)),
        _ => at(k) + (k - count + 1).max(0) as f64 * (at(count - 1) - at(count - 2)),
    };
    (-2..count + 2).map(secant).collect()
}
