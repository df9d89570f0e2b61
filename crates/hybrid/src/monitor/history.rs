//! What is remembered of a guard's crossings.

use saltus_ode::persist;

use super::cycles::Cycles;
use super::significance::Speeds;
use super::tangent::SEPARATION;

/// The most guards whose recent past is kept. Trouble comes in bursts, so few are needed.
const REMEMBERED: usize = 256;

/// Of many guards that cross together, only the first few have their past kept. That bounds the
/// cost of an event, and identical units get into trouble together.
pub(super) const FOLLOWED: usize = 4;

/// The cycles of a burst are shorter than the times around it by this factor. They are negligible even
/// beside what is negligible.
const BURST: f64 = SEPARATION * SEPARATION;

/// Cycles converge geometrically once they have been halved so often, each time sooner. A burst that
/// begins after a pause has done so once, and it takes two more to compare their pace.
const CONVERGING: u32 = 3;

#[derive(Default)]
pub(crate) struct Histories {
    /// How often each guard has crossed.
    pub(crate) counts: Vec<u32>,
    /// A direct-mapped cache: guards that share an entry displace each other.
    pub(super) recent: Vec<History>,
}

persist!(Histories { keep: counts, recent; });

impl Histories {
    pub(crate) fn make_room(&mut self, guards: usize) {
        self.counts.resize(guards, 0);
        self.recent
            .extend((self.recent.len() as u32..guards.min(REMEMBERED) as u32).map(History::new));
    }

    pub(super) fn of(&self, guard: u32) -> &History {
        &self.recent[guard as usize % REMEMBERED]
    }

    pub(super) fn of_mut(&mut self, guard: u32) -> &mut History {
        &mut self.recent[guard as usize % REMEMBERED]
    }
}

/// A run of flips with nothing but rounding between them.
#[derive(Clone, Default)]
pub(super) struct Examination {
    pub(super) flips: u32,
    /// How fast the last flip was approached.
    pub(super) speeds: Speeds,
}

persist!(Examination { keep: flips, speeds; });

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
    /// How often the time for a flip and a flip back has been halved, from what and to what.
    halvings: u32,
    halved_from: f64,
    halved_to: f64,
    /// When it was last halved, and how long that took: at least the cycle that showed it.
    halved_at: f64,
    halving_time: f64,
    /// The shortest cycle since then, if they converge, and else 0.
    shortest_cycle: f64,
    /// The first cycle of an accumulation, for as long as the cycles are negligible beside it, and else 0.
    accumulated_from: f64,
    /// The first of the latest cycles to shrink, if the solution moved by more than the tolerance in it,
    /// and else 0. Those that shrink from a negligible length are part of the same accumulation.
    pub(super) significant_start: f64,
    /// When its progress was last checked.
    pub(super) checked_at: f64,
    /// The gap at the end of the last examination, in which the solution had left the surface.
    pub(super) proper_gap: Option<f64>,
    pub(super) cycles: Cycles,
    pub(super) examination: Option<Examination>,
}

persist!(History {
    keep: guard, last, gap, halvings, halved_from, halved_to, halved_at, halving_time, shortest_cycle,
        accumulated_from, significant_start, checked_at, proper_gap, cycles, examination;
});

impl History {
    fn new(guard: u32) -> Self {
        Self { guard, halved_to: f64::INFINITY, halving_time: f64::INFINITY, ..Self::default() }
    }

    /// Makes this the history of `guard`, unless it is needed for another. In a burst of many
    /// guards the lowest keeps its place, so that at least one is followed throughout.
    pub(super) fn make_room_for(&mut self, guard: u32, t: f64) -> bool {
        if self.guard < guard && self.is_recent(t) {
            return false;
        }
        if self.guard != guard {
            *self = Self::new(guard);
        }
        true
    }

    /// Whether its last crossing and one at `t` belong to one burst.
    pub(super) fn is_recent(&self, t: f64) -> bool {
        self.last > 0.0 && BURST * (t - self.last) <= t
    }

    /// Whether its cycles have converged to a negligible length, and stayed there.
    pub(super) fn has_accumulated(&self) -> bool {
        self.accumulated_from > 0.0
    }

    /// Takes note of a crossing. If that may begin an accumulation, it returns the first cycle.
    pub(super) fn record(&mut self, t: f64) -> Option<f64> {
        let had_halved = self.halvings > 0;
        let gap = t - self.last;
        let cycle = gap + self.gap;
        (self.last, self.gap) = (t, gap);
        if cycle <= 0.5 * self.halved_to {
            // Cycles that take ever longer to halve add up to no finite time.
            let accumulates = t - self.halved_at < self.halving_time;
            if accumulates && self.halved_to.is_finite() {
                self.halved_from =
                    if self.halvings == 0 { self.halved_to } else { self.halved_from };
                self.halvings += 1;
            }
            let converges = accumulates && self.halvings >= CONVERGING;
            self.shortest_cycle = if converges { f64::INFINITY } else { 0.0 };
            if converges {
                self.accumulated_from = self.accumulated_from.max(self.halved_from);
            }
            (self.halved_to, self.halving_time, self.halved_at) =
                (cycle, cycle.max(t - self.halved_at), t);
        } else if cycle > BURST * self.halved_to {
            (self.halved_to, self.halvings) = (cycle, 0);
        }
        if SEPARATION * cycle > self.accumulated_from {
            self.accumulated_from = 0.0;
        }
        if cycle < self.shortest_cycle {
            self.shortest_cycle = cycle;
            // Crossings that still accumulate may yet come to an end by themselves.
            self.examination.iter_mut().for_each(Examination::start_again);
        }
        (!had_halved && self.halvings > 0 && SEPARATION * self.halved_from > self.significant_start)
            .then_some(self.halved_from)
    }
}
