//! One guard's margin as a function of time, and what can be found out about it.

use super::locator::{Locator, Point};
use crate::{Guards, Trajectory};

/// What a [`Search`](crate::Search) finds in a window of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Found {
    /// The margin is nowhere negative.
    Clear,
    /// The margin is negative at this time, and not before. It may be the window's start.
    Crossing(f64),
    /// The margin is not negative up to this time, from which the search must be taken up again.
    Horizon(f64),
    /// The margin is NaN at this time, and not negative before.
    Undefined(f64),
}

/// What a test makes of a piece of the window that starts with a margin that holds.
pub(super) enum Verdict {
    /// The margin holds throughout, and ends like this.
    Clear(Point),
    /// The piece is too long to tell. The margin holds wherever it was seen, and ends like this.
    Unsure(Point),
    /// The margin stops holding inside this bracket, and holds before it.
    First([Point; 2]),
    /// The margin stops holding inside this bracket, and may do so earlier as well.
    Any([Point; 2]),
}

/// One guard along one trajectory.
pub(super) struct Margin<'a> {
    pub(super) guards: &'a mut dyn Guards,
    pub(super) guard: usize,
    pub(super) path: &'a dyn Trajectory,
    pub(super) locator: Locator,
}

impl Margin<'_> {
    pub(super) fn at(&mut self, time: f64) -> Point {
        Point { time, margin: self.guards.margin(self.guard, time, self.path) }
    }

    pub(super) fn narrow(&mut self, bracket: [Point; 2], guess: Option<f64>) -> [Point; 2] {
        self.locator.narrow(|time| self.at(time), bracket, guess)
    }
}

impl Found {
    /// What it means that `point` is the first that does not hold.
    pub(super) fn at(point: Point) -> Self {
        if point.margin < 0.0 { Self::Crossing(point.time) } else { Self::Undefined(point.time) }
    }
}
