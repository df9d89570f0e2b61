//! Reaching a run from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

/// A handle with which any thread can follow a run's progress and interrupt it.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Shared>);

const INTERRUPT: u8 = 1;
const PAUSE: u8 = 2;

#[derive(Debug, Default)]
struct Shared {
    /// Both requests share a byte, so that a step has only one thing to check.
    requests: AtomicU8,
    now: AtomicU64,
}

impl Control {
    /// Ends the run after the bag that it is in. A signal handler may call this.
    pub fn interrupt(&self) {
        self.0.requests.fetch_or(INTERRUPT, Relaxed);
    }

    /// Whether [`interrupt`](Self::interrupt) has been called.
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.0.requests.load(Relaxed) & INTERRUPT != 0
    }

    /// Makes whatever drives the run return after the bag that it is in, with the run still open.
    #[doc(hidden)]
    pub fn request_pause(&self) {
        self.0.requests.fetch_or(PAUSE, Relaxed);
    }

    /// Lets the run go on, and says whether it had been asked to pause.
    #[doc(hidden)]
    pub fn end_pause(&self) -> bool {
        self.0.requests.fetch_and(!PAUSE, Relaxed) & PAUSE != 0
    }

    /// Whether the run has been interrupted, or asked to pause.
    #[inline]
    pub(crate) fn has_request(&self) -> bool {
        self.0.requests.load(Relaxed) != 0
    }

    /// How far the run's clock has come.
    pub fn now(&self) -> f64 {
        f64::from_bits(self.0.now.load(Relaxed))
    }

    #[inline]
    pub(crate) fn publish(&self, now: f64) {
        self.0.now.store(now.to_bits(), Relaxed);
    }
}
