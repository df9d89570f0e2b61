//! Time events: samples, and relations between time and discrete values.

use saltus_core::{FaultKind, Grid, Outcome};
use saltus_ir::Call;

use super::iteration::Iteration;
use super::plan::{Clause, Relation, Work};
use super::timers::Mark;

impl Iteration<'_> {
    /// Runs the clause of a timer, and gives the truth value that is to be stored, if there is one.
    #[inline]
    pub(super) fn timer(
        &mut self,
        clause: &Clause,
        timer: usize,
        memory: &mut [f64],
    ) -> Outcome<Option<bool>> {
        match &clause.work {
            Work::Timer(relation) => {
                let values = self.timer_values(timer, memory);
                self.time_relation(clause, relation, timer - relation.first, values, memory)
            }
            _ => self.sample(clause, timer, memory),
        }
    }

    /// Gives the value of a relation on time, if it has one, and schedules its next change.
    ///
    /// When its time comes it takes the value that it has from then on, strict or not. If instead
    /// an event moves that time to the present, it is taken literally first.
    #[inline(always)]
    pub(super) fn time_relation(
        &mut self,
        clause: &Clause,
        relation: &Relation,
        instance: usize,
        [offset, rate]: [f64; 2],
        memory: &mut [f64],
    ) -> Outcome<Option<bool>> {
        if offset.is_nan() || rate.is_nan() {
            return self.undefined(clause, relation, instance, memory).map(|()| None);
        }
        let (timer, time, afterwards) =
            (relation.first + instance, self.near_now(-offset / rate), rate > 0.0);
        let is_late = relation.holds(0.0) != afterwards;
        // A level that has just been left must not be found again by its other bound.
        let has_come = !self.is_starting
            && self.now < self.stop
            && (relation.label.bounds_a_level
                || matches!(self.events.timers.marks[timer], Mark::Changes(old, _) if self.near_now(old) == time));
        let truth = if rate == 0.0 {
            relation.holds(offset)
        } else if time == self.now && !has_come {
            relation.holds(0.0)
        } else {
            (self.now >= time) == afterwards
        };
        let is_over = rate == 0.0 || truth == afterwards || is_late && time >= self.stop;
        let next = if is_over { f64::INFINITY } else { time };
        self.events.timers.set(timer, next, Mark::Changes(time, is_late));
        Ok(Some(truth))
    }

    /// Schedules a sample's first tick, or else the next, in which case it is true.
    fn sample(
        &mut self,
        clause: &Clause,
        timer: usize,
        memory: &mut [f64],
    ) -> Outcome<Option<bool>> {
        let (grid, next, truth) = match self.events.timers.marks[timer] {
            Mark::Ticks(grid, k) if !self.is_starting => {
                self.events.ticks.push(self.plan.events.timer_targets[timer] as usize);
                (grid, k + 1, Some(true))
            }
            _ => {
                let [start, interval] = self.timer_values(timer, memory);
                if !(start.is_finite() && interval.is_finite() && interval > 0.0) {
                    let message = format!(
                        "`sample({start}, {interval})`{} needs a finite start and a positive interval",
                        clause.place
                    );
                    return Err(self.fault(FaultKind::Model, message));
                }
                let grid = Grid::new(start - self.events.origin, interval);
                let after = grid.first_after(0.0);
                (grid, after - u64::from(after > 0 && grid.at(after - 1) == 0.0), None)
            }
        };
        self.events.timers.set(timer, self.near_stop(grid.at(next)), Mark::Ticks(grid, next));
        Ok(truth)
    }

    /// The offset and the rate of a relation, or the start and the interval of a sample.
    fn timer_values(&self, timer: usize, memory: &mut [f64]) -> [f64; 2] {
        let mut values = [0.0; 2];
        self.functions
            .timers
            .run(&mut Call::new(self.now, memory).cases(&[timer as u32]).output(&mut values));
        values
    }

    /// `time`, or the present if only rounding sets them apart.
    fn near_now(&self, time: f64) -> f64 {
        if (time - self.now).abs() <= self.blur() { self.now } else { time }
    }

    /// How far rounding may move a time that is meant to be the present.
    #[inline]
    pub(super) fn blur(&self) -> f64 {
        f64::EPSILON * (self.events.origin.abs() + 3.0 * self.now)
    }

    /// `time`, or the end of the run if only the rounding of the start time puts `time` after it.
    pub(super) fn near_stop(&self, time: f64) -> f64 {
        let origin = self.events.origin;
        if self.now < self.stop && time > self.stop && origin + time == origin + self.stop {
            self.stop
        } else {
            time
        }
    }
}
