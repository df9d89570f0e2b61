//! One run.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use saltus::experiment::{Error, Report, Run, Settings, Study};
use saltus::observers::{Table, View};
use saltus::{Checkpoint, Control, Status};

use crate::columns::{Columns, Values};
use crate::events::EventLog;
use crate::interrupt::StopHandle;
use crate::plot::{Heading, Picture, heading};

/// The intervals of a table and of a plot, if nothing else says when to record.
const TABLE_INTERVALS: f64 = 500.0;
const PLOT_INTERVALS: f64 = 4000.0;
/// Beside a longer run than this, a thread costs little.
const QUICK_SECONDS: f64 = 1e-3;

/// The arguments of `Model.run` that say what to record.
#[derive(FromPyObject)]
pub(crate) struct Recording(Option<When>, bool, Option<Vec<String>>, Outputs, Checkpoints);

#[derive(FromPyObject)]
enum When {
    Every(f64),
    Word(String),
    At(Vec<f64>),
}

/// A table's file, a plot, and whether the study's own views run.
#[derive(FromPyObject)]
struct Outputs(Option<PathBuf>, Option<Picture>, bool);

/// The file to save to, at what time, after how many seconds each, and the file to restore.
#[derive(FromPyObject)]
struct Checkpoints(Option<PathBuf>, Option<f64>, Option<f64>, Option<PathBuf>);

impl Recording {
    pub(crate) fn writes_files(&self) -> bool {
        !matches!(self.3, Outputs(None, None, false)) || self.4.0.is_some()
    }
}

#[derive(IntoPyObject)]
pub(crate) struct Outcome {
    columns: Columns,
    headings: Vec<Heading>,
    event_times: Values,
    event_log: Vec<(f64, String, String)>,
    views: Vec<(String, Columns)>,
    #[pyo3(item("final"))]
    last: Vec<(String, f64)>,
    /// Each parameter, how the names of its derivatives begin, and how those of their variables do.
    #[pyo3(item("_sensitivities"))]
    sensitivities: Vec<(String, String, String)>,
    status: &'static str,
    reason: Option<String>,
    end_time: f64,
    method: String,
    steps: u64,
    events: u64,
    run_seconds: f64,
    notes: Vec<String>,
    /// Its text, kind, time and path.
    failure: Option<(String, &'static str, f64, String)>,
}

pub(crate) fn run(
    study: &Study,
    settings: &Settings,
    recording: &Recording,
    handle: &StopHandle,
) -> Result<Outcome, Error> {
    let Recording(when, events, variables, Outputs(out, picture, own_views), checkpoints) =
        recording;
    let Checkpoints(file, at, every, restore) = checkpoints;
    let restored = restore
        .as_ref()
        .map(Checkpoint::read)
        .transpose()
        .map_err(|error| Error::new(error.to_string()))?;
    let resumed = restored.as_ref().map(|checkpoint| settings.resuming(checkpoint));
    let settings = resumed.as_ref().unwrap_or(settings);
    let mut run =
        if *own_views { study.prepare(settings) } else { study.prepare_without_views(settings) }?;
    let variables =
        variables.clone().or_else(|| Some(run.outputs().to_vec()).filter(|all| !all.is_empty()));
    let of_variables = |view: View| variables.iter().fold(view, View::variables);

    let recorded = variables.as_ref().map(|names| run.and_sensitivities(names));
    let view = recorded.iter().fold(view(when.as_ref(), &run)?, View::variables).to_memory();
    let view = if *events { view.with_events() } else { view };
    let table = run.observe(out.iter().fold(view, View::to_file));
    let log = run.observe(EventLog::default());
    if let Some(picture) = picture {
        let (plot, view) = (picture.plot(study.name()), plot_view(when.as_ref(), &run));
        let view = match &picture.1 {
            Some(phase) => view.variables(phase).to(plot),
            None if variables.is_none() && !run.plotted().is_empty() => {
                view.variables(run.plotted()).to(plot)
            }
            None => of_variables(view).to(plot),
        };
        run.observe(view);
    }
    run.keep_final(variables.iter().flatten().cloned());

    if let Some(file) = file {
        run.checkpoint(
            file,
            *at,
            every.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX)),
        )?;
    }
    if let Some(checkpoint) = restored {
        run.restore(checkpoint);
    }
    let notes = [study.warnings(), run.notes(), run.warnings()].concat();
    let (control, stopper) = (run.control(), run.control());
    handle.get_or_init(|| Box::new(move || stopper.interrupt()));
    let mut report = run.execute()?;
    let table = report.observer_mut(table).take_table();
    let log = std::mem::take(report.observer_mut(log));
    Ok(Outcome::new(report, table, log, notes, &control))
}

fn view(when: Option<&When>, run: &Run) -> Result<View, Error> {
    Ok(match when {
        None => run
            .interval()
            .or_else(|| interval(run, TABLE_INTERVALS))
            .map_or_else(View::finish, View::timed),
        Some(When::Every(interval)) => View::timed(*interval),
        Some(When::At(times)) => View::at(&times[..]),
        Some(When::Word(word)) => match word.as_str() {
            "step" => View::steps(),
            "event" => View::events(),
            "end" => View::finish(),
            _ => {
                return Err(Error::new(format!(
                    "`every` is a time, `step`, `event` or `end`, not `{word}`"
                )));
            }
        },
    })
}

/// The envelope of the steps, with shorter intervals if the table has them.
fn plot_view(when: Option<&When>, run: &Run) -> View {
    let Some(interval) = interval(run, PLOT_INTERVALS) else { return View::finish().with_events() };
    match when {
        Some(When::Every(asked)) => View::envelope(interval.min(*asked)),
        Some(When::Word(word)) if word == "step" => View::steps().with_events(),
        _ => View::envelope(interval),
    }
}

/// The length of each of `count` equal parts of the run, unless it is empty.
fn interval(run: &Run, count: f64) -> Option<f64> {
    Some((run.stop_time() - run.start_time()) / count).filter(|&interval| interval > 0.0)
}

impl Outcome {
    pub(crate) fn was_quick(&self) -> bool {
        self.run_seconds < QUICK_SECONDS
    }

    pub(crate) fn was_interrupted(&self) -> bool {
        self.status == Status::Interrupted.name()
    }

    fn new(
        mut report: Report,
        table: Table,
        log: EventLog,
        mut notes: Vec<String>,
        control: &Control,
    ) -> Self {
        notes.extend_from_slice(report.notes());
        notes.extend(report.printed().iter().map(|line| format!("printed: {line}")));
        notes.extend(report.warnings().into_iter().chain(log.notes()));
        let (mut last, mut status) = (Vec::new(), report.status());
        report.final_values(|name, value, _| {
            if status != Status::Interrupted && control.is_interrupted() {
                status = Status::Interrupted;
                return ControlFlow::Break(());
            }
            last.push((name.to_owned(), value));
            ControlFlow::Continue(())
        });
        Self {
            // Where events have rows, these are the times of those rows.
            event_times: Values::Reals(if table.events().is_empty() {
                log.times
            } else {
                table.events().to_vec()
            }),
            event_log: log.entries,
            headings: table.columns().map(|(column, _)| heading(column)).collect(),
            columns: table.into(),
            views: report
                .take_tables()
                .into_iter()
                .map(|(name, table)| (name, table.into()))
                .collect(),
            last,
            sensitivities: report
                .sensitivities()
                .iter()
                .cloned()
                .map(|it| (it.parameter, it.head, it.owner))
                .collect(),
            status: status.name(),
            reason: report.reason().map(str::to_owned),
            end_time: report.time(),
            method: report.chosen().unwrap_or(report.method()).to_owned(),
            steps: report.steps(),
            events: report.events(),
            run_seconds: report.run_seconds(),
            notes,
            failure: report
                .error()
                .map(|it| (it.to_string(), it.kind.name(), it.time, it.path.clone())),
        }
    }
}
