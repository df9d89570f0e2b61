//! Lengths of time that every method needs.

use crate::greater;

/// Steps below this are lost in the rounding of the time `t`, or leave no room for their reciprocal to
/// be scaled.
#[inline(always)]
pub fn shortest_step(t: f64) -> f64 {
    greater(4.0 * f64::EPSILON * t, 1e-300)
}

/// The length of a run from 0 to `stop`, for want of a better time scale. It is 1 if the run has no
/// length, or no end.
pub fn span(stop: f64) -> f64 {
    if stop.is_normal() && stop > 0.0 { stop } else { 1.0 }
}
