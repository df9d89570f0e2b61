//! Runs that are too short to be worth a thread.
//!
//! Starting a thread costs as much as a small run, and an optimiser makes thousands of those. So
//! such a run is tried on the caller's thread, where Ctrl-C cannot reach it. One watchdog thread stops
//! whatever it finds running, and the caller then starts again with [`crate::interrupt`].

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::{process, thread};

use crate::interrupt::{POLL, StopHandle};

static WATCHDOG: Mutex<Watchdog> = Mutex::new(Watchdog { process: None, handles: Vec::new() });

struct Watchdog {
    /// The process in which its thread is running. A fork copies this, but not the thread.
    process: Option<u32>,
    handles: Vec<Weak<StopHandle>>,
}

/// A handle that will be used within moments, if a watchdog is to be had without waiting.
pub(crate) fn watched_handle() -> Option<Arc<StopHandle>> {
    let (mut watchdog, process) = (WATCHDOG.try_lock().ok()?, Some(process::id()));
    if watchdog.process != process {
        thread::Builder::new().spawn(watch).ok()?;
        watchdog.process = process;
    }
    let handle = Arc::default();
    watchdog.handles.push(Arc::downgrade(&handle));
    Some(handle)
}

/// Goes round until a whole round has passed with nothing to watch.
fn watch() {
    loop {
        thread::sleep(POLL);
        let mut watchdog = WATCHDOG.lock().unwrap_or_else(PoisonError::into_inner);
        if watchdog.handles.is_empty() {
            watchdog.process = None;
            return;
        }
        watchdog.handles.retain(|handle| handle.strong_count() > 0);
        for handle in watchdog.handles.iter().filter_map(Weak::upgrade) {
            handle.get().inspect(|stop| stop());
        }
    }
}
