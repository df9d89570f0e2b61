//! The event list: the time of each model's next internal transition.

use saltus_numerics::EventQueue;

pub(crate) struct Schedule {
    /// The models that fall due later than now.
    pub(crate) queue: EventQueue,
    /// The models with a time advance of zero, which bypass the queue.
    pub(crate) immediate: Vec<u32>,
}

impl Schedule {
    pub(crate) fn new() -> Self {
        Self { queue: EventQueue::new(0), immediate: Vec::new() }
    }

    /// The model that is imminent at `time`, if there is exactly one. It stays in the queue, since
    /// its time is set anew after its transition.
    #[inline(always)]
    pub(crate) fn sole_imminent(&mut self, time: f64) -> Option<u32> {
        match self.immediate.len() {
            0 => self.queue.sole_first().filter(|_| self.queue.first().1 <= time),
            1 => self.immediate.pop(),
            _ => None,
        }
    }

    /// Lists, in order, the models that are imminent at `time`.
    #[inline(always)]
    pub(crate) fn list_imminent(&mut self, time: f64, imminent: &mut Vec<u32>) {
        imminent.clear();
        if !self.immediate.is_empty() {
            std::mem::swap(imminent, &mut self.immediate);
            if !imminent.is_sorted() {
                imminent.sort_unstable();
            }
        } else if self.queue.first().1 <= time {
            self.queue.list_first(imminent);
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, node: u32, next: f64, now: f64) {
        let time = self.time_in_queue(node, next, now);
        self.queue.set(node as usize, time);
    }

    /// Like [`set`](Self::set), but the queue must then be committed.
    #[inline(always)]
    pub(crate) fn stage(&mut self, node: u32, next: f64, now: f64) {
        let time = self.time_in_queue(node, next, now);
        self.queue.stage(node as usize, time);
    }

    #[inline(always)]
    fn time_in_queue(&mut self, node: u32, next: f64, now: f64) -> f64 {
        if next > now {
            return next;
        }
        self.immediate.push(node);
        f64::INFINITY
    }

    /// Takes a model out of the queue.
    #[inline]
    pub(crate) fn cancel(&mut self, node: u32) {
        self.queue.set(node as usize, f64::INFINITY);
    }
}
