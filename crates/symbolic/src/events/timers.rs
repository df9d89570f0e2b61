//! The queue of time events.

use saltus_core::Grid;
use saltus_numerics::EventQueue;
use saltus_ode::{Archive, Persist, persist};

#[derive(Default)]
pub(crate) struct Timers {
    /// There is none in a model with no time events.
    schedule: Option<EventQueue>,
    pub(super) marks: Vec<Mark>,
    /// Room for the timers that run out together, and for the late ones.
    tied: Vec<u32>,
    late: Vec<usize>,
}

persist!(Timers { each: schedule, marks; skip: tied, late; });

#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// When a relation was last found to change, and whether it is *late*: like `time > 1`, it
    /// still has its old value at that very time.
    Changes(f64, bool),
    /// A sample's instants, and the number of the next.
    Ticks(Grid, u64),
}

/// A twin's timer is of the same kind.
impl Persist for Mark {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        match self {
            Self::Changes(time, is_late) => (*time, *is_late) = archive.kept((*time, *is_late)),
            Self::Ticks(grid, next) => (*grid, *next) = archive.kept((*grid, *next)),
        }
    }
}

impl Timers {
    pub(super) fn new(count: usize) -> Self {
        Self {
            schedule: (count > 0).then(|| EventQueue::new(count)),
            marks: vec![Mark::Changes(f64::NAN, false); count],
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn next_time(&self) -> f64 {
        self.schedule.as_ref().map_or(f64::INFINITY, |schedule| schedule.first().1)
    }

    /// Adds to `due` the `clause` of each timer that has run out. If there is anything else to do,
    /// those that are late wait for a second event at the same time. A relation's has run out if it is
    /// due within `blur`.
    #[inline]
    pub(super) fn run_out(
        &mut self,
        (now, blur): (f64, f64),
        due: &mut Vec<u32>,
        clause: impl Fn(usize) -> u32,
    ) {
        let Some(schedule) = &mut self.schedule else { return };
        while let (timer, time) = schedule.first()
            && (time <= now || time <= now + blur && matches!(self.marks[timer], Mark::Changes(..)))
        {
            self.tied.clear();
            match schedule.sole_first() {
                None if time <= now => schedule.list_first(&mut self.tied),
                _ => self.tied.push(timer as u32),
            }
            for timer in self.tied.iter().map(|&it| it as usize) {
                schedule.stage(timer, f64::INFINITY);
                match self.marks[timer] {
                    Mark::Changes(_, true) => self.late.push(timer),
                    _ => due.push(clause(timer)),
                }
            }
            schedule.commit();
        }
        let is_busy = !due.is_empty();
        for timer in self.late.drain(..) {
            if is_busy { schedule.set(timer, now) } else { due.push(clause(timer)) }
        }
    }

    /// Moves a timer. Those of a loop share the cost, so the queue is in order only after [`Self::commit`].
    pub(super) fn set(&mut self, timer: usize, time: f64, mark: Mark) {
        self.marks[timer] = mark;
        if let Some(schedule) =
            self.schedule.as_mut().filter(|schedule| schedule.time(timer) != time)
        {
            schedule.stage(timer, time);
        }
    }

    #[inline]
    pub(super) fn commit(&mut self) {
        if let Some(schedule) = &mut self.schedule {
            schedule.commit();
        }
    }
}
