//! What the discrete models share in saving and restoring their state.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::EventQueue;

/// Refuses a change to a setting on which the saved state depends.
pub(crate) fn require_unchanged(what: &str, is_unchanged: bool) -> Outcome {
    let message = || format!("{what} cannot differ from that of the run that was saved");
    if is_unchanged { Ok(()) } else { Err(Fault::new(FaultKind::Checkpoint, message())) }
}

/// Sets a timer to a saved time, which cannot lie before the checkpoint's.
pub(crate) fn set_timer(timers: &mut EventQueue, timer: usize, time: f64, now: f64) {
    timers.set(timer, time.max(now));
}
