//! How far a step may take a trigger, and where it must end if the trigger goes farther.

use saltus_ode::Interval;

use super::course::Course;
use super::poles::{ROUNDINGS, reach_of_pole};
use super::triggers::Kind;

/// Beyond this, an exponential is below rounding beside 1, or else 1 is beside it.
const FLAT: f64 = 36.0;

/// The most that an exponent may change in a step. No two stages of a method are more than half a
/// step apart, so one of them meets a term at a fiftieth of its peak or more.
const STRIDE: f64 = 8.0;

/// A step that heads for a pole ends once the argument has shrunk by this factor, the root of the
/// default relative tolerance. Its error is then too small to take it to the far side unnoticed.
const APPROACH: f64 = 1e-3;

/// The most that a divisor may dip below its values at both ends of a step. The ends then show an
/// inverse square of a distance at a sixteenth of its peak or more.
const DIP: f64 = 16.0;

/// A trigger that may go too far.
#[derive(Clone, Copy)]
pub(super) struct Suspect {
    pub(super) case: u32,
    pub(super) kind: Kind,
    /// Its argument at the start of the step, and how near to zero counts as being there.
    pub(super) first: f64,
    pub(super) width: f64,
    /// Whether it is known to have gone too far by the end.
    pub(super) is_seen: bool,
}

impl Suspect {
    /// How high `way` times the argument may go.
    fn limit(self, way: f64) -> f64 {
        match (self.kind, way * self.first) {
            (Kind::Exponent, first) if first < FLAT - STRIDE => first.max(-FLAT) + STRIDE,
            (Kind::Switch | Kind::Centre | Kind::Divisor, first) if first <= self.width => {
                self.width
            }
            _ => f64::INFINITY,
        }
    }

    pub(super) fn allows(self, low: f64, high: f64) -> bool {
        let is_undecided = self.kind == Kind::Call && high - low == f64::INFINITY;
        !(is_undecided
            || self.may_divide_by_zero(low, high)
            || self.may_dip(low, high)
            || high > self.limit(1.0)
            || -low > self.limit(-1.0))
    }

    fn may_divide_by_zero(self, low: f64, high: f64) -> bool {
        self.kind == Kind::Divisor
            && (self.first > 0.0 && low < 0.0 || self.first < 0.0 && high > 0.0)
    }

    fn may_dip(self, low: f64, high: f64) -> bool {
        let nearest = if self.first > 0.0 { low } else { -high };
        matches!(self.kind, Kind::Divisor | Kind::Distance)
            && self.first.abs() > DIP * nearest.max(self.width)
    }

    /// Whether it is a divisor that only loose bounds have made a suspect. One search then does for
    /// those of its pole, its limit and its dip.
    pub(super) fn stays_clear(self, course: &mut Course<'_, '_>, during: Interval) -> bool {
        let (side, level) = (self.first.signum(), self.first.abs() / DIP);
        self.may_dip(0.0, 0.0)
            && side * course.value(during.high) > level
            && course.reaches(-side, -level, during).is_none()
    }

    /// Where a divisor that keeps its sign dips too far for the ends of `during` to show that.
    fn stop_in_dip(self, course: &mut Course<'_, '_>, during: Interval) -> Option<f64> {
        if !self.may_dip(0.0, 0.0) {
            return None;
        }
        let side = self.first.signum();
        let level = self.first.abs().min(side * course.value(during.high)) / DIP;
        (level > self.width).then(|| course.reaches(-side, -level, during))?
    }

    /// Where a step must end short of a pole. That is its start if it is as near as can be told.
    pub(super) fn stop_at_pole(
        self,
        course: &mut Course<'_, '_>,
        parts: impl FnOnce() -> Vec<u32>,
        during: Interval,
    ) -> Option<f64> {
        if !self.may_divide_by_zero(-1.0, 1.0) {
            return None;
        }
        let zero = course.reaches(-self.first.signum(), 0.0, during)?;
        let (left, reach) = (zero - during.low, reach_of_pole(course, &parts(), zero)?);
        Some(if left <= reach { during.low } else { zero - (APPROACH * left).max(0.5 * reach) })
    }

    /// Where a step must end for its sake, if that is within `during`.
    pub(super) fn stop(self, course: &mut Course<'_, '_>, during: Interval) -> Option<f64> {
        if self.kind == Kind::Call {
            return course.excursion(during);
        }
        self.stop_at_limit(course, during).or_else(|| self.stop_in_dip(course, during))
    }

    fn stop_at_limit(self, course: &mut Course<'_, '_>, during: Interval) -> Option<f64> {
        let limits = [1.0, -1.0].into_iter().filter(|&way| self.limit(way).is_finite());
        let (way, time) = limits.fold(None, |earlier: Option<(f64, f64)>, way| {
            let window = Interval::new(during.low, earlier.map_or(during.high, |it| it.1));
            course.reaches(way, self.limit(way), window).map(|time| (way, time)).or(earlier)
        })?;
        let (before, after) = (Interval::new(during.low, time), Interval::new(time, during.high));
        let has_room = APPROACH * self.first.abs() > self.width
            && (self.kind == Kind::Centre
                || APPROACH * (time - during.low) > ROUNDINGS * f64::EPSILON * time);
        match self.kind {
            // The step that is taken again differs a little, and must not be cut a second time.
            Kind::Exponent => course.reaches(way, self.limit(way) - 1.0, before).or(Some(time)),
            Kind::Centre | Kind::Divisor if has_room => {
                course.reaches(way, -APPROACH * self.first.abs(), before).or(Some(time))
            }
            // No step ends on the zero of a divisor, where even a harmless quotient has no value.
            Kind::Divisor => {
                course.reaches(-way, self.width, after).map(|back| time.midpoint(back))
            }
            _ if self.first.abs() > self.width => course.reaches(way, 0.0, before).or(Some(time)),
            // It has only left the feature at which the step began, but it may come back.
            _ => {
                let back = course.reaches(-way, self.width, after)?;
                course.reaches(-way, 0.0, Interval::new(time, back)).or(Some(back))
            }
        }
    }
}
