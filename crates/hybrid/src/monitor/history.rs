//! What is remembered of a guard's crossings.

use crate::solution::Solution;

/// The most guards whose recent past is kept. Trouble comes in bursts, so few are needed.
pub(super) const REMEMBERED: usize = 256;

/// A run of flips with nothing but rounding between them.
#[derive(Clone, Default)]
pub(super) struct Examination {
    pub(super) flips: u32,
    /// The margin's resolution at the last flip.
    pub(super) resolution: f64,
}

impl Examination {
    pub(super) fn start_again(&mut self) {
        self.flips = self.flips.min(1);
    }
}

/// The recent past of a guard.
#[derive(Clone, Default)]
pub(super) struct History {
    pub(super) guard: u32,
    /// When it last crossed, and the time before that since the crossing before.
    pub(super) last: f64,
    pub(super) gap: f64,
    /// The shortest time yet for a flip and a flip back, and how often it has been beaten.
    shortest_cycle: f64,
    pub(super) records: u32,
    /// When it last changed the derivatives, and the time before that since the change before.
    pub(super) last_change: f64,
    pub(super) period: f64,
    pub(super) examination: Option<Examination>,
}

impl History {
    pub(super) fn new(guard: u32) -> Self {
        Self { guard, shortest_cycle: f64::INFINITY, ..Self::default() }
    }

    /// Makes this the history of `guard`, unless it is needed for another. In a burst of many
    /// guards the lowest keeps its place, so that at least one is followed throughout.
    pub(super) fn make_room_for(&mut self, guard: u32, t: f64) -> bool {
        if self.guard < guard && t - self.last <= 1e-6 * t && self.last > 0.0 {
            return false;
        }
        if self.guard != guard {
            *self = Self::new(guard);
        }
        true
    }

    pub(super) fn record(&mut self, t: f64) {
        let gap = t - self.last;
        let cycle = gap + self.gap;
        (self.last, self.gap) = (t, gap);
        if cycle < self.shortest_cycle {
            (self.shortest_cycle, self.records) = (cycle, self.records + 1);
            // Crossings that still draw closer may yet come to an end by themselves.
            self.examination.iter_mut().for_each(Examination::start_again);
        } else if cycle > 1e6 * self.shortest_cycle {
            (self.shortest_cycle, self.records) = (cycle, 0);
        }
    }
}

/// A guard at the first time at which its margin is negative.
pub(super) struct Crossing<'a> {
    pub(super) solution: &'a mut Solution,
    pub(super) guard: usize,
    pub(super) t: f64,
}

impl Crossing<'_> {
    pub(super) fn margin(&mut self, t: f64) -> f64 {
        self.solution.margin(self.guard, t)
    }

    /// The least amount by which the margin can change here: what one float of time makes of it.
    pub(super) fn resolution(&mut self) -> f64 {
        (self.margin(self.t.next_down()) - self.margin(self.t)).abs()
    }
}
