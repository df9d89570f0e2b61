//! A box of states and times in which no trigger is a suspect, wherever in it a step begins and ends.
//!
//! Steps that stay inside need no screening. A smooth model takes many such steps, so the box is tried
//! ever larger until that fails. It only saves work: bounds on a step lie within those on the box.

use std::iter::zip;

use saltus_ode::Interval;

/// To try a box costs one screening, so it must have room for a few steps to be worth that.
const LEAST_REACH: f64 = 2.0;

#[derive(Default)]
pub(super) struct Region {
    /// The range of each state that the triggers read. It is of no use from the time `until` on.
    pub(super) ranges: Vec<[f64; 2]>,
    pub(super) until: f64,
    /// How many steps like the present one the next box has room for, on each side.
    reach: f64,
}

impl Region {
    /// Whether it holds the `ranges` of a step. Steps never go back in time before its start.
    #[inline]
    pub(super) fn holds(&self, ranges: &[[f64; 2]], during: Interval) -> bool {
        during.high < self.until
            && zip(&self.ranges, ranges).all(|(own, it)| own[0] <= it[0] && it[1] <= own[1])
    }

    /// Becomes a box around a step, unless it is too soon after a failure to try one.
    pub(super) fn surround(&mut self, ranges: &[[f64; 2]], during: Interval) -> bool {
        self.reach = (2.0 * self.reach).max(self.reach + 0.125);
        if self.reach < LEAST_REACH {
            self.until = 0.0;
            return false;
        }
        let widen = |&[low, high]: &[f64; 2]| {
            [low - self.reach * (high - low), high + self.reach * (high - low)]
        };
        self.ranges.clear();
        self.ranges.extend(ranges.iter().map(widen));
        self.until = widen(&[during.low, during.high])[1];
        true
    }

    /// Gives up a box in which a trigger may go too far. The next is half its size.
    pub(super) fn reject(&mut self) {
        (self.until, self.reach) =
            (0.0, if self.reach > LEAST_REACH { 0.25 * self.reach } else { 0.0 });
    }

    /// Gives it up because an event or an input may have changed the triggers.
    #[inline]
    pub(super) fn forget(&mut self) {
        (self.until, self.reach) = (0.0, 0.0);
    }
}
