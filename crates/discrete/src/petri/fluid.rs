//! A fluid place: a level that moves in straight lines from mark to mark.
//!
//! No condition changes its truth between two marks. So a level that has just left a mark is kept as
//! that mark and the side that it left by, and conditions are decided without any tolerance.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::Ramp;

pub(super) struct FluidPlace {
    pub(super) name: String,
    capacity: f64,
    /// The levels that conditions name, and the two bounds, in order.
    marks: Vec<f64>,
    /// Transitions, and what each adds to the rate while it is enabled.
    pub(super) flows: Vec<(usize, f64)>,
    /// The transitions that it can enable or disable.
    pub(super) readers: Vec<usize>,
    ramp: Ramp,
    /// The level when it was last set, and on which side of that it has been since.
    anchor: f64,
    side: Ordering,
    /// The mark that it is heading for.
    target: f64,
    /// The instant and the count of firings when it last changed sides, and how often it did then.
    pub(super) side_changes: ((f64, u64), u32),
}

/// What changes of a fluid place. The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedFluid {
    ramp: Ramp,
    anchor: f64,
    side: i8,
    target: f64,
    marks: Vec<f64>,
}

impl FluidPlace {
    pub(super) fn new(name: String, level: f64, capacity: f64) -> Self {
        Self {
            name,
            capacity,
            marks: vec![0.0, capacity],
            flows: Vec::new(),
            readers: Vec::new(),
            ramp: Ramp::new(0.0, level, 0.0),
            anchor: level,
            side: Ordering::Equal,
            target: level,
            side_changes: ((0.0, 0), 0),
        }
    }

    pub(super) fn watch(&mut self, mark: f64, transition: usize) {
        self.marks.insert(self.marks.partition_point(|&it| it < mark), mark);
        self.readers.push(transition);
    }

    /// The level, which rounding never takes past the next mark.
    pub(super) fn level(&self, now: f64) -> f64 {
        self.ramp.value(now).clamp(self.anchor.min(self.target), self.anchor.max(self.target))
    }

    pub(super) fn compare(&self, mark: f64) -> Ordering {
        self.anchor.partial_cmp(&mark).unwrap_or(Ordering::Equal).then(self.side)
    }

    /// Sets the level, which then rests until it gets a rate.
    pub(super) fn set(&mut self, now: f64, level: f64) {
        let level = level.clamp(0.0, self.capacity);
        (self.anchor, self.target, self.side) = (level, level, Ordering::Equal);
        self.ramp = Ramp::new(now, level, 0.0);
    }

    pub(super) fn arrive(&mut self, now: f64) {
        self.set(now, self.target);
    }

    /// The time at which it reaches the next mark.
    pub(super) fn arrival(&self) -> f64 {
        if self.ramp.rate() == 0.0 { f64::INFINITY } else { self.ramp.reaches(self.target) }
    }

    /// The sum of the flows of the transitions that are enabled.
    pub(super) fn net_flow(&self, is_enabled: impl Fn(usize) -> bool) -> f64 {
        let flows = self.flows.iter().filter(|flow| is_enabled(flow.0));
        let (sum, size) =
            flows.fold((0.0, 0.0), |(sum, size), flow| (sum + flow.1, size + flow.1.abs()));
        // Flows of 0.1 and 0.2 are meant to balance one of 0.3.
        if sum.abs() <= 4.0 * f64::EPSILON * size { 0.0 } else { sum }
    }

    /// Gives it a new rate. Returns true if that may have changed a condition, in which case it must
    /// be given its rate again once the conditions have had their effect.
    pub(super) fn update_rate(&mut self, now: f64, flow: f64) -> bool {
        if flow == self.ramp.rate() {
            return false;
        }
        let level = self.level(now);
        let before = (self.anchor, self.side);
        let side = if level == self.anchor { self.side } else { Ordering::Equal };
        self.set(now, level);
        self.side = side;
        let ahead = match flow {
            0.0 => None,
            ..0.0 => self.marks.iter().rfind(|&&mark| mark < level),
            _ => self.marks.iter().find(|&&mark| mark > level).filter(|_| level < self.capacity),
        };
        let heading = if flow < 0.0 { Ordering::Less } else { Ordering::Greater };
        let on_mark = self.marks.contains(&level);
        if on_mark && before.0 != level {
            return true;
        }
        if on_mark && flow != 0.0 && side == heading.reverse() {
            // To turn back across a mark, it has to stand on it first.
            self.side = Ordering::Equal;
            return true;
        }
        let Some(&target) = ahead else { return false };
        (self.target, self.side, self.ramp) = (target, heading, Ramp::new(now, level, flow));
        on_mark && side != heading
    }

    pub(super) fn save(&self) -> SavedFluid {
        let Self { ramp, anchor, target, .. } = *self;
        SavedFluid { ramp, anchor, side: self.side as i8, target, marks: self.marks.clone() }
    }

    /// With other marks it stands still, until its rate is next updated.
    pub(super) fn restore(&mut self, saved: SavedFluid, now: f64) {
        (self.ramp, self.anchor, self.target) = (saved.ramp, saved.anchor, saved.target);
        (self.side, self.side_changes) = (saved.side.cmp(&0), ((0.0, 0), 0));
        if saved.marks != self.marks {
            self.set(now, self.level(now));
        }
    }
}
