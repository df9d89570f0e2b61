//! When to record, what, and where to.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use saltus_core::{
    Fault, FaultKind, Observer, Outcome, Probe, Selection, Snapshot, Transition, Watch,
};

use crate::envelope::Envelope;
use crate::finiteness::NonFinite;
use crate::select::columns;
use crate::sinks::{FileState, Sinks};
use crate::ticks::Ticks;
use crate::{Row, Sink, Table};

/// An observer that records variables as rows.
///
/// A constructor says when, [`variables`](Self::variables) says what, and the `to` methods say
/// where. A row holds the values once its instant has settled, unless it is the row just before an
/// event. Unless it is told its times, a view ends with a row at the final time, also after a failure.
///
/// A mistake in a view makes the run fail with [`FaultKind::Setup`], and no file is touched.
#[must_use = "a view does nothing until a simulation observes with it"]
pub struct View {
    sampling: Sampling,
    with_events: bool,
    names: Option<Vec<String>>,
    sinks: Sinks,
    selection: Selection,
    ticks: Option<Ticks>,
    envelope: Option<Envelope>,
    /// The present instant, if it is to have a row once it has settled.
    pending: Option<f64>,
    /// Whether the last row is the one just before an event.
    in_event: bool,
    /// The last row: its clock, its time as printed, and its values.
    clock: f64,
    time: f64,
    values: Vec<f64>,
    /// The time of the checkpoint from which the run was restored. That instant has had its rows.
    restored_at: f64,
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View")
            .field("sampling", &self.sampling)
            .field("with_events", &self.with_events)
            .field("variables", &self.names)
            .finish_non_exhaustive()
    }
}

#[derive(Debug, PartialEq)]
enum Sampling {
    Never,
    Finish,
    StartAndFinish,
    Timed(f64),
    Envelope(f64),
    Listed(Vec<f64>),
    Steps,
}

impl View {
    /// Records at the start and after every `interval`.
    ///
    /// Values between an integrator's steps are interpolated by the integrator itself.
    pub fn timed(interval: f64) -> Self {
        Self::new(Sampling::Timed(interval))
    }

    /// Records what a plot needs: after every `interval`, around events, and at and between the
    /// integrator's steps, so that a transient shorter than the interval is not lost.
    ///
    /// Where the steps are very many, only some get a row, so the cost stays near that of the run.
    pub fn envelope(interval: f64) -> Self {
        Self::new(Sampling::Envelope(interval)).with_events()
    }

    /// Records at exactly these times, such as those of measurements, and has no other row at the
    /// start or the end. They include the run's origin, and must not fall.
    pub fn at(times: impl Into<Vec<f64>>) -> Self {
        Self::new(Sampling::Listed(times.into()))
    }

    /// Records at the start and whenever a recorded model makes a step or any other transition.
    pub fn steps() -> Self {
        Self::new(Sampling::Steps)
    }

    /// Records at the start, and just before and just after each event of a recorded model.
    pub fn events() -> Self {
        Self::new(Sampling::StartAndFinish).with_events()
    }

    /// Records one row, at the end.
    pub fn finish() -> Self {
        Self::new(Sampling::Finish)
    }

    /// Records nothing, writes no file and costs nothing.
    pub fn null() -> Self {
        Self::new(Sampling::Never)
    }

    fn new(sampling: Sampling) -> Self {
        Self {
            sampling,
            with_events: false,
            names: None,
            sinks: Sinks::default(),
            selection: Selection::default(),
            ticks: None,
            envelope: None,
            pending: None,
            in_event: false,
            clock: f64::NAN,
            time: f64::NEG_INFINITY,
            values: Vec::new(),
            restored_at: f64::NAN,
        }
    }

    /// Adds two rows for each instant at which a recorded model has events: one with the values
    /// just before them, and one with the values just after.
    pub fn with_events(mut self) -> Self {
        self.with_events = self.sampling != Sampling::Never;
        self
    }

    /// Records these variables, in this order, and not all.
    ///
    /// | Name | Picks |
    /// |---|---|
    /// | `x`, `Prey.X` | a variable, with all its elements if it is an array |
    /// | `u[3]`, `u[2,3]`, `u[end]` | an element; subscripts start at 1 |
    /// | `u[2:5]`, `u[1:10:end]`, `u[2,:]` | a slice, with both its ends |
    /// | `Prey` | every variable in a model, or below it |
    /// | `x, u[2,3]` | several of the above |
    pub fn variables(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let names = names.into_iter().map(|name| name.as_ref().to_owned());
        self.names.get_or_insert_default().extend(names);
        self
    }

    /// Keeps the rows in a [`table`](Self::table).
    pub fn to_memory(mut self) -> Self {
        self.sinks.keeps_table = true;
        self
    }

    /// Writes the rows to a file, whose extension gives the format: `.csv`; `.parquet` with the
    /// feature `parquet`; `.svg`, `.png` or `.html` with the feature `plot`. The path `-` means CSV
    /// on standard output.
    pub fn to_file(mut self, path: impl AsRef<Path>) -> Self {
        self.sinks.add_file(path.as_ref());
        self
    }

    /// Hands the rows to a sink.
    pub fn to(mut self, sink: impl Sink) -> Self {
        self.sinks.add(sink);
        self
    }

    /// The rows so far. There are none without [`to_memory`](Self::to_memory).
    pub fn table(&self) -> &Table {
        &self.sinks.table
    }

    /// Gives up the rows so far. If the run goes on, the table fills again.
    pub fn take_table(&mut self) -> Table {
        self.sinks.table.take()
    }

    /// Its files, and what has become of each.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = (&Path, &FileState)> {
        self.sinks.files()
    }

    /// Its files that hold only the rows after the checkpoint from which the run was restored.
    #[doc(hidden)]
    pub fn files_begun_anew(&self) -> &[PathBuf] {
        &self.sinks.begun_anew
    }

    /// The first value of each variable that was not finite.
    #[doc(hidden)]
    pub fn non_finite(&self) -> &[NonFinite] {
        &self.sinks.finiteness.firsts
    }

    #[inline]
    fn record(&mut self, now: f64, event: bool, probe: &Probe<'_>) -> Outcome {
        if now != self.clock {
            let label = self.ticks.as_ref().and_then(|ticks| ticks.label(now));
            (self.clock, self.time) = (now, label.unwrap_or(probe.origin() + now).max(self.time));
        }
        probe.read(&self.selection, &mut self.values);
        let row = Row { time: self.time, values: &self.values, event };
        self.sinks.row(row).or_else(|error| end_run(&error, probe))
    }

    /// Whether the last row still holds. A model may change its values as it finishes.
    fn is_up_to_date(&self, now: f64, probe: &Probe<'_>) -> bool {
        let mut values = self.values.clone();
        probe.read(&self.selection, &mut values);
        now == self.clock && values.iter().zip(&self.values).all(|(a, b)| a.total_cmp(b).is_eq())
    }
}

impl Observer for View {
    fn start(&mut self, probe: &Probe<'_>) -> Outcome {
        let refuse = |message| Fault::new(FaultKind::Setup, message);
        let ticks = match &mut self.sampling {
            Sampling::Never => return Ok(()),
            Sampling::Timed(interval) | Sampling::Envelope(interval) => {
                Some(Ticks::every(*interval, probe))
            }
            Sampling::Listed(times) => Some(Ticks::listed(std::mem::take(times), probe)),
            _ => None,
        };
        self.ticks = ticks.transpose().map_err(refuse)?;
        let (selection, columns) =
            columns(&probe.catalog(), self.names.as_deref()).map_err(refuse)?;
        (self.selection, self.values) = (selection, vec![0.0; columns.len()]);
        let follows_steps = matches!(self.sampling, Sampling::Envelope(_));
        self.envelope = follows_steps.then(|| Envelope::new(columns.len(), probe.now()));
        let has_first_row = !matches!(self.sampling, Sampling::Finish | Sampling::Listed(_));
        self.pending = has_first_row.then(|| probe.now());
        self.sinks.start(columns).map_err(|error| refuse(error.to_string()))
    }

    fn next_sample(&self) -> Option<f64> {
        let within_step = self.envelope.as_ref().map_or(f64::INFINITY, |envelope| envelope.next);
        self.pending.or(self.ticks.as_ref().map(|ticks| ticks.next.min(within_step)))
    }

    fn sample(&mut self, now: f64, probe: &Probe<'_>) -> Outcome {
        self.pending = None;
        let event = std::mem::take(&mut self.in_event);
        self.record(now, event, probe)?;
        let passed = self.ticks.as_mut().map_or(0, |ticks| ticks.pass(now));
        if let Some(envelope) = self.envelope.as_mut().filter(|it| passed == 0 || it.next <= now) {
            envelope.recorded(now);
        }
        // A time that is listed twice gets two rows.
        (1..passed).try_for_each(|_| self.record(now, false, probe))
    }

    fn watch(&self) -> Watch {
        match self.sampling {
            Sampling::Steps | Sampling::Envelope(_) => Watch::Transitions,
            _ if self.with_events => Watch::Events,
            _ => Watch::Nothing,
        }
    }

    fn before(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        if self.in_event || !self.selection.reads(transition.model()) {
            return Ok(());
        }
        self.in_event = self.with_events && transition.is_event();
        if now == self.restored_at && !self.in_event {
            return Ok(());
        }
        if self.envelope.as_mut().is_none_or(|envelope| envelope.step(now)) || self.in_event {
            self.pending = Some(now);
        }
        if self.in_event { self.record(now, false, probe) } else { Ok(()) }
    }

    fn finish(&mut self, now: f64, probe: &Probe<'_>) -> Outcome {
        if self.sampling == Sampling::Never {
            return Ok(());
        }
        let is_complete =
            matches!(self.sampling, Sampling::Listed(_)) || self.is_up_to_date(now, probe);
        let last_row = if is_complete { Ok(()) } else { self.record(now, self.in_event, probe) };
        last_row.and(self.sinks.finish().or_else(|error| end_run(&error, probe)))
    }

    fn save(&mut self, snapshot: &mut Snapshot) -> Outcome {
        if self.sampling == Sampling::Never {
            return Ok(());
        }
        snapshot.put("last_row", &(self.clock, self.time, &self.values))?;
        snapshot.put("tick", &self.ticks.as_ref().and_then(Ticks::position))?;
        snapshot.put("envelope", &self.envelope)?;
        self.sinks.save(snapshot).map_err(|error| Fault::new(FaultKind::Output, error.to_string()))
    }

    fn restore(&mut self, snapshot: &Snapshot, probe: &Probe<'_>) -> Outcome {
        if self.sampling == Sampling::Never {
            return Ok(());
        }
        let now = probe.now();
        (self.pending, self.in_event, self.restored_at) = (None, false, now);
        let restored = self.sinks.restore(snapshot);
        if restored.map_err(|error| Fault::new(FaultKind::Checkpoint, error.to_string()))? {
            (self.clock, self.time, self.values) = snapshot.get("last_row")?;
        }
        if let Some(ticks) = &mut self.ticks {
            ticks.resume(now, snapshot.get("tick").unwrap_or_default());
        }
        if let Some(envelope) = &mut self.envelope {
            let saved = snapshot.get::<Option<Envelope>>("envelope").unwrap_or_default();
            *envelope = saved.unwrap_or_else(|| Envelope::new(self.values.len(), now));
        }
        Ok(())
    }
}

/// A reader that leaves has seen all that it wants, so that is no failure.
#[cold]
fn end_run(error: &io::Error, probe: &Probe<'_>) -> Outcome {
    if error.kind() != ErrorKind::BrokenPipe {
        return Err(Fault::new(FaultKind::Output, error.to_string()));
    }
    probe.terminate("the reader of the results has left");
    Ok(())
}
