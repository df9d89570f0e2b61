//! Which models fall due when.

use saltus_numerics::EventQueue;

pub(crate) struct Agenda {
    /// The models that fall due later than now.
    pub(crate) schedule: EventQueue,
    /// The models that fall due in the next bag of this instant. They bypass the schedule.
    pub(crate) ready: Vec<u32>,
}

impl Agenda {
    pub(crate) fn new() -> Self {
        Self { schedule: EventQueue::new(0), ready: Vec::new() }
    }

    /// The model that is due at `time`, if there is exactly one. It stays on the schedule, since it
    /// is planned anew after its transition.
    #[inline(always)]
    pub(crate) fn take_sole(&mut self, time: f64) -> Option<u32> {
        match self.ready.len() {
            0 => self.schedule.sole_first().filter(|_| self.schedule.first().1 <= time),
            1 => self.ready.pop(),
            _ => None,
        }
    }

    /// Lists, in order, the models that are due at `time`.
    #[inline(always)]
    pub(crate) fn take_all(&mut self, time: f64, due: &mut Vec<u32>) {
        due.clear();
        if !self.ready.is_empty() {
            std::mem::swap(due, &mut self.ready);
            if !due.is_sorted() {
                due.sort_unstable();
            }
        } else if self.schedule.first().1 <= time {
            self.schedule.list_first(due);
        }
    }

    #[inline(always)]
    pub(crate) fn plan(&mut self, node: u32, next: f64, now: f64) {
        let time = self.scheduled(node, next, now);
        self.schedule.set(node as usize, time);
    }

    /// Like [`plan`](Self::plan), but the schedule must then be committed.
    #[inline(always)]
    pub(crate) fn stage(&mut self, node: u32, next: f64, now: f64) {
        let time = self.scheduled(node, next, now);
        self.schedule.stage(node as usize, time);
    }

    /// The model's time on the schedule.
    #[inline(always)]
    fn scheduled(&mut self, node: u32, next: f64, now: f64) -> f64 {
        if next > now {
            return next;
        }
        self.ready.push(node);
        f64::INFINITY
    }

    /// Takes a model off the schedule.
    #[inline]
    pub(crate) fn cancel(&mut self, node: u32) {
        self.schedule.set(node as usize, f64::INFINITY);
    }
}
