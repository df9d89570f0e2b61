//! Following and interrupting the runs of a sweep.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use saltus_core::Control;

/// Watches and stops a sweep from another thread.
#[derive(Clone, Debug, Default)]
pub struct SweepControl(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    interrupted: AtomicBool,
    done: AtomicU64,
    running: Mutex<Vec<(Arc<CancelToken>, u64, Control)>>,
}

/// Stops the runs of one call of [`Plan::run`](crate::Plan::run), and no others.
#[derive(Debug, Default)]
pub(super) struct CancelToken {
    cancelled: AtomicBool,
}

impl SweepControl {
    /// Stops the runs that are under way, and starts no more. They leave no record.
    pub fn interrupt(&self) {
        self.0.interrupted.store(true, Ordering::SeqCst);
        for (_, _, control) in self.running().iter() {
            control.interrupt();
        }
    }

    /// Whether [`interrupt`](Self::interrupt) has been called.
    pub fn is_interrupted(&self) -> bool {
        self.0.interrupted.load(Ordering::SeqCst)
    }

    /// The number of runs whose records have been delivered, or taken over from an earlier sweep.
    pub fn done(&self) -> u64 {
        self.0.done.load(Ordering::Relaxed)
    }

    pub(super) fn add_done(&self, runs: u64) {
        self.0.done.fetch_add(runs, Ordering::Relaxed);
    }

    /// Calls `work`, during which an interruption reaches `control`.
    pub(super) fn watch<T>(
        &self,
        token: &Arc<CancelToken>,
        run: u64,
        control: Control,
        work: impl FnOnce() -> T,
    ) -> T {
        let mut running = self.running();
        if self.is_stopped(token) {
            control.interrupt();
        }
        running.push((Arc::clone(token), run, control));
        drop(running);
        let result = work();
        self.running().retain(|entry| !(Arc::ptr_eq(&entry.0, token) && entry.1 == run));
        result
    }

    pub(super) fn is_stopped(&self, token: &CancelToken) -> bool {
        self.is_interrupted() || token.cancelled.load(Ordering::SeqCst)
    }

    fn cancel(&self, token: &Arc<CancelToken>) {
        token.cancelled.store(true, Ordering::SeqCst);
        for (own, _, control) in self.running().iter() {
            if Arc::ptr_eq(own, token) {
                control.interrupt();
            }
        }
    }

    fn running(&self) -> MutexGuard<'_, Vec<(Arc<CancelToken>, u64, Control)>> {
        self.0.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Cancels however its owner leaves, since the thread pool waits for all runs.
pub(super) struct CancelOnDrop<'a>(pub(super) &'a SweepControl, pub(super) &'a Arc<CancelToken>);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.cancel(self.1);
    }
}
