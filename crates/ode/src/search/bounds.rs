//! Testing a piece for crossings by bounds on the margin and its derivatives.

use super::locator::Point;
use super::margin::{Margin, Verdict};
use crate::Interval;

/// The verdict, unless the system has no bounds to give.
pub(super) fn test(margin: &mut Margin<'_>, from: Point, to: f64) -> Option<Verdict> {
    let during = Interval::new(from.time, to);
    let [range, slope, bend] = margin.guards.margin_bounds(margin.guard, during, margin.path)?;
    let last = margin.at(to);
    // Across a pole a derivative keeps its sign while the margin jumps, so both of its
    // bounds must be finite.
    let monotone = slope.is_finite() && (slope.low >= 0.0 || slope.high <= 0.0);
    let smooth = slope.is_finite() && bend.is_finite();
    let simple = range.low >= 0.0 || monotone || smooth && bend.high <= 0.0;
    Some(if last.is_clear() {
        let width = to - from.time;
        // The most that the margin can sag below its chord.
        let sag = 0.125 * (bend.high * width) * width;
        if simple || smooth && from.margin.min(last.margin) >= sag {
            Verdict::Clear(last)
        } else {
            Verdict::Unsure(last)
        }
    } else if last.margin < 0.0 && (simple || smooth && bend.low >= 0.0) {
        Verdict::First([from, last])
    } else {
        Verdict::Any([from, last])
    })
}
