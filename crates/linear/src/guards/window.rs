//! How far ahead a nonlinear guard is searched at a time.
//!
//! Other methods search a step. Here the path holds for ever, but what lies beyond the next event
//! is searched in vain, and a [`Search`](saltus_ode::Search) gives up its bounds if a window needs
//! far more pieces than one call affords. So a window grows only from one that was searched whole.

use saltus_ode::persist;

/// The factor by which a window grows or shrinks at most. A search keeps its bounds up to 16.
const GROWTH: f64 = 4.0;

/// The first window, as a part of the run. Ten searches reach from there to all of it.
const FIRST: f64 = 1e-6;

#[derive(Clone, Default)]
pub(super) struct Window {
    length: f64,
    /// When the guard's path was last new.
    since: f64,
}

persist!(Window { keep: length, since; });

impl Window {
    /// Notes a new path at `now`, which may well last as long as the one before.
    pub(super) fn restart(&mut self, now: f64, span: f64) {
        let lasted = now - std::mem::replace(&mut self.since, now);
        if self.length == 0.0 {
            self.length = FIRST * span;
        } else if lasted > 0.0 {
            self.length = (2.0 * lasted).clamp(self.length / GROWTH, self.length);
        }
    }

    pub(super) fn end(&self, from: f64) -> f64 {
        (from + self.length).max(from.next_up()).min(f64::MAX)
    }

    /// Notes that a search has cleared so much time, which `is_all` that it was given or not.
    pub(super) fn note_clear(&mut self, time: f64, is_all: bool) {
        self.length = if is_all { self.length.max(GROWTH * time) } else { time };
    }
}
