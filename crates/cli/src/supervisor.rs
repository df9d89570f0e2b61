//! Ctrl-C, the time limit and the progress bar.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use crate::exit::Exit;
use crate::output::{print, tell};
use crate::{json, numbers};

/// A shorter run shows no bar.
const QUIET: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

/// Signals this soon after the first are its echoes: `timeout` and some shells send two. A summary
/// that is asked to stop also gets this long to end by itself.
const GRACE: Duration = Duration::from_secs(1);

/// Work that can be followed and stopped from another thread.
pub(crate) struct Job {
    pub interrupt: Box<dyn Fn() + Send>,
    /// The fraction that is done, and where the work stands, in words.
    pub progress: Box<dyn Fn() -> (f64, String) + Send>,
    /// Whether results go to the terminal, where a bar would be in their way.
    pub prints: bool,
}

/// Why work was stopped.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    Signal,
    Timeout(f64),
}

impl Cause {
    pub(crate) fn reason(self) -> Option<String> {
        match self {
            Self::Signal => None,
            Self::Timeout(seconds) => Some(format!("the time limit of {seconds} s has passed")),
        }
    }
}

/// Where the JSON goes if the process has to end before it has a summary.
#[derive(Clone, Copy, Default)]
pub(crate) enum JsonStream {
    #[default]
    Nowhere,
    Output,
    Error,
}

impl JsonStream {
    /// It goes where the summary would: to standard error if the command `prints` its results.
    pub(crate) fn new(json: bool, prints: bool) -> Self {
        match (json, prints) {
            (false, _) => Self::Nowhere,
            (true, false) => Self::Output,
            (true, true) => Self::Error,
        }
    }

    fn write_interrupted(self, cause: Cause) {
        let write = |out: &mut dyn Write| json::interrupted(out, cause.reason());
        // The process is about to end, with a status that says the same.
        let _ = match self {
            Self::Nowhere => Ok(()),
            Self::Output => print(io::stdout(), write),
            Self::Error => print(io::stderr(), write),
        };
    }
}

#[derive(Default)]
struct State {
    json_stream: JsonStream,
    job: Option<(Job, Instant)>,
    /// Whether the job is over, so that only the summary is left.
    finished: bool,
    /// Set when the summary is to leave out the rest of its values.
    cancelled: Arc<AtomicBool>,
    stopped: Option<(Cause, Instant)>,
    /// The width of the bar that is on the screen.
    drawn: usize,
}

/// Watches over one command. Before its job begins there is nothing to save, so a stop is an exit.
#[derive(Clone, Default)]
pub(crate) struct Supervisor(Arc<Mutex<State>>);

impl Supervisor {
    pub(crate) fn start(timeout: Option<f64>, json_stream: JsonStream) -> Self {
        let supervisor = Self(Arc::new(Mutex::new(State { json_stream, ..State::default() })));
        let signalled = supervisor.clone();
        if let Err(error) = ctrlc::set_handler(move || signalled.state().stop(Cause::Signal)) {
            tell("note", format_args!("Ctrl-C will not close the files: {error}"));
        }
        if let Some(seconds) = timeout {
            let timed = supervisor.clone();
            thread::spawn(move || {
                thread::sleep(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
                timed.state().stop(Cause::Timeout(seconds));
            });
        }
        supervisor
    }

    /// Does `work`, which is the `job`, and says whether it was asked to stop.
    pub(crate) fn during<T>(&self, job: Job, work: impl FnOnce() -> T) -> (T, Option<Cause>) {
        if io::stderr().is_terminal() && !(job.prints && io::stdout().is_terminal()) {
            let supervisor = self.clone();
            thread::spawn(move || {
                thread::sleep(QUIET);
                while supervisor.state().draw() {
                    thread::sleep(REDRAW);
                }
            });
        }
        self.state().job = Some((job, Instant::now()));
        let result = work();
        let mut state = self.state();
        (state.job, state.finished) = (None, true);
        state.show("");
        let cause = state.stopped.map(|(cause, _)| cause);
        if let Some(cause) = cause {
            state.cancel_summary(cause);
        }
        (result, cause)
    }

    /// A flag that is set once the summary has taken too long after a request to stop.
    pub(crate) fn cancelled(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.state().cancelled)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn stop(&mut self, cause: Cause) {
        match (&self.job, self.stopped) {
            (Some((job, _)), None) => {
                self.stopped = Some((cause, Instant::now()));
                (job.interrupt)();
            }
            (_, Some((_, when))) if cause != Cause::Signal || when.elapsed() < GRACE => {}
            (None, None) if self.finished => {
                self.stopped = Some((cause, Instant::now()));
                self.cancel_summary(cause);
            }
            // Either no file is open, or this is a second Ctrl-C and the user will not wait.
            _ => {
                self.show("");
                tell("interrupted", cause.reason().as_deref().unwrap_or("stopped at once"));
                if !self.finished {
                    self.json_stream.write_interrupted(cause);
                }
                process::exit(Exit::Interrupted as i32);
            }
        }
    }

    /// Gives the summary time to end, then cancels it, and ends the process if even that goes unheard.
    fn cancel_summary(&self, cause: Cause) {
        let cancelled = Arc::clone(&self.cancelled);
        thread::spawn(move || {
            thread::sleep(GRACE);
            cancelled.store(true, Ordering::Relaxed);
            thread::sleep(GRACE);
            // The summary may be holding standard error, which must not delay the end.
            thread::spawn(move || {
                tell("interrupted", cause.reason().as_deref().unwrap_or("stopped at once"))
            });
            thread::sleep(REDRAW);
            process::exit(Exit::Interrupted as i32);
        });
    }

    /// Draws the bar, unless the job is over.
    fn draw(&mut self) -> bool {
        let Some((job, since)) = &self.job else { return false };
        let (fraction, place) = (job.progress)();
        self.show(&bar(fraction, &place, since.elapsed().as_secs_f64()));
        true
    }

    /// Replaces the bar with `line`, using no escape codes.
    fn show(&mut self, line: &str) {
        let width = std::mem::replace(&mut self.drawn, line.len());
        if width > 0 || !line.is_empty() {
            let _ = io::stderr().write_all(format!("\r{line:width$}\r").as_bytes());
        }
    }
}

fn bar(fraction: f64, place: &str, seconds: f64) -> String {
    const WIDTH: usize = 24;
    let fraction = if fraction > 0.0 { fraction.min(1.0) } else { 0.0 };
    let filled = "#".repeat((fraction * WIDTH as f64) as usize);
    let line = format!("[{filled:-<WIDTH$}] {:3}%  {place}", (100.0 * fraction) as u32);
    match seconds * (1.0 - fraction) / fraction {
        left if left < 1e8 => format!("{line}, {} left", numbers::duration(left.ceil())),
        _ => line,
    }
}

#[cfg(test)]
mod tests {
    use super::bar;

    #[test]
    fn the_bar_estimates_the_time_left() {
        assert_eq!(
            bar(0.25, "t = 5", 30.0),
            "[######------------------]  25%  t = 5, 1 min 30 s left"
        );
        assert_eq!(bar(f64::NAN, "t = 0", 1.0), "[------------------------]   0%  t = 0");
    }
}
