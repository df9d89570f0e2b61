//! Long work that holds no lock on the interpreter and answers Ctrl-C.

use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use saltus::experiment::Error;

use crate::errors::raise;

pub(crate) const POLL: Duration = Duration::from_millis(25);
/// A deeply nested model needs as much stack here as on the command line.
const STACK: usize = 8 << 20;

/// Where work says how it can be stopped, once it knows.
pub(crate) type StopHandle = OnceLock<Box<dyn Fn() + Send + Sync>>;

/// Does `work` on another thread, because Python runs its signal handlers only when its main thread
/// asks it to. If a handler raises, the work is stopped, so that it leaves whole files, and then the
/// exception goes on its way.
pub(crate) fn wait_for<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&StopHandle) -> Result<T, Error> + Send,
) -> PyResult<T> {
    wait_at_most(py, None, work)
}

/// The same, but the work is also stopped after so many `seconds`, and gives what it has by then.
pub(crate) fn wait_at_most<T: Send>(
    py: Python<'_>,
    seconds: Option<f64>,
    work: impl FnOnce(&StopHandle) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let began = Instant::now();
    py.detach(|| {
        let (handle, (alive, ended)) = (&StopHandle::new(), mpsc::channel::<()>());
        thread::scope(|scope| {
            let worker =
                thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                    let _alive = alive;
                    work(handle)
                })?;
            let mut signal = Ok(());
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                signal = signal.and_then(|()| check_signals());
                let is_late =
                    seconds.is_some_and(|seconds| began.elapsed().as_secs_f64() >= seconds);
                if let Some(stop) = handle.get().filter(|_| signal.is_err() || is_late) {
                    stop();
                }
            }
            let outcome = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            signal.and(outcome.map_err(raise))
        })
    })
}

/// An interpreter that is shutting down has no more handlers to run.
fn check_signals() -> PyResult<()> {
    Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
}
