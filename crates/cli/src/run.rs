//! `saltus run`.

use saltus::experiment::internal::{PLOT_INTERVALS, TABLE_INTERVALS};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use saltus::experiment::{Run, Study};
use saltus::observers::View;
use saltus::{Checkpoint, Status};

use crate::exit::{Exit, Failure};
use crate::output::{print, tell, tell_all};
use crate::summary::{self, Ending};
use crate::supervisor::{Job, JsonStream, Supervisor};
use crate::values::Every;
use crate::{arguments, files, json, numbers};

pub(crate) fn run(arguments: &arguments::Run) -> Result<Exit, Failure> {
    let prints = arguments.out.iter().any(|file| files::is_standard_output(file));
    let supervisor =
        Supervisor::start(arguments.numerics.timeout, JsonStream::new(arguments.json, prints));
    let study = arguments.input.read()?;
    let mut run = prepare(&study, arguments)?;
    let mut files: Vec<_> = run.files().iter().map(PathBuf::from).collect();
    files.extend(arguments.out.iter().chain(&arguments.plots.plot).cloned());
    let arguments::Checkpoints { checkpoint, restore, .. } = &arguments.checkpoints;
    let (sources, results) =
        (study.sources().map(|(path, _)| path), files.iter().map(PathBuf::as_path));
    let archives = study.archives().map(|(path, _)| path);
    files::refuse_clashes(sources.chain(archives), results.clone().chain(checkpoint.as_deref()))?;
    files::refuse_clashes(restore.as_deref(), results)?;
    save_checkpoints(&mut run, &arguments.checkpoints)?;
    tell_all("note", run.notes());
    tell_all("warning", run.warnings());
    record(&mut run, arguments, study.name());
    // Compiling cannot be interrupted, so it comes while Ctrl-C still ends the process at once.
    run.check()?;

    let is_abridged = arguments.vars.is_empty() && !run.summarised().is_empty();
    let prints = files.iter().any(|file| files::is_standard_output(file));
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = arguments.threads.map_or_else(cores, usize::from);
    let (report, cause) =
        supervisor.during(job(&run, prints), || saltus::with_threads(threads, || run.execute()));
    let report = report?;
    let stopped = cause.filter(|_| report.status() == Status::Interrupted);
    let reason = report.reason().map(String::from).or_else(|| stopped?.reason());
    let cancelled = supervisor.cancelled();
    let is_cancelled = || cancelled.load(Ordering::Relaxed);
    let ending = Ending {
        name: study.name(),
        report: &report,
        reason,
        is_abridged,
        is_cancelled: &is_cancelled,
    };
    let write = |out: &mut dyn Write| {
        if arguments.json { json::run(out, &ending) } else { summary::write(out, &ending) }
    };
    tell_all("print", report.printed());
    let printed = if prints { print(io::stderr(), write) } else { print(io::stdout(), write) };
    tell_all("note", report.notes());
    tell_all("warning", &report.warnings());
    if let Some(error) = report.error() {
        tell("error", error);
    }
    if is_cancelled() {
        tell("interrupted", "not all final values were computed");
    }
    printed.map(|()| match report.status() {
        Status::Failed => Exit::Failed,
        status if status == Status::Interrupted || is_cancelled() => Exit::Interrupted,
        _ => Exit::Done,
    })
}

/// Builds the run, which may go on from a checkpoint.
fn prepare(study: &Study, arguments: &arguments::Run) -> Result<Run, Failure> {
    let settings = arguments.input.settings(&arguments.numerics);
    let Some(file) = &arguments.checkpoints.restore else { return Ok(study.prepare(&settings)?) };
    let checkpoint = Checkpoint::read(file).map_err(|error| Failure::Usage(error.to_string()))?;
    let mut run = study.prepare(&settings.resuming(&checkpoint)).map_err(|error| {
        // Unless the flags are at fault by themselves, the checkpoint's settings are.
        study.prepare(&settings).err().map_or_else(|| {
            let (file, cause) = (file.display(), error.message());
            Failure::Usage(format!("the settings of the checkpoint `{file}` do not fit, so it may be of another model: {cause}"))
        }, Failure::from)
    })?;
    run.restore(checkpoint);
    Ok(run)
}

fn save_checkpoints(run: &mut Run, flags: &arguments::Checkpoints) -> Result<(), Failure> {
    let Some(file) = &flags.checkpoint else { return Ok(()) };
    if files::is_standard_output(file) {
        return Err(Failure::Usage("a checkpoint needs a file, not standard output".to_owned()));
    }
    let every =
        flags.checkpoint_every.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX));
    Ok(run.checkpoint(file, flags.checkpoint_at, every)?)
}

/// Attaches the views that the flags ask for.
fn record(run: &mut Run, arguments: &arguments::Run, title: &str) {
    let arguments::Run { vars, every, events, out, plots, phase, .. } = arguments;
    let span = run.stop_time() - run.start_time();
    let interval = |count: f64| if span > 0.0 { span / count } else { 1.0 };
    let asked = |every| match every {
        Every::Interval(interval) if *events => View::timed(interval).with_events(),
        Every::Interval(interval) => View::timed(interval),
        Every::Step => View::steps(),
        Every::Event => View::events(),
    };
    let recorded = if vars.is_empty() { run.outputs().to_vec() } else { vars.clone() };
    let choose =
        |view: View, names: &[String]| if names.is_empty() { view } else { view.variables(names) };

    if !out.is_empty() {
        let every = every.or(run.interval().map(Every::Interval));
        let view =
            every.map_or_else(|| View::timed(interval(TABLE_INTERVALS)).with_events(), asked);
        let view = choose(view, &run.and_sensitivities(&recorded));
        run.observe(out.iter().fold(view, |view, file| view.to_file(file)));
    }
    if !plots.plot.is_empty() {
        let view = match *every {
            None => View::envelope(interval(PLOT_INTERVALS)),
            Some(Every::Interval(interval)) => View::timed(interval).with_events(),
            Some(other) => asked(other),
        };
        let shown = if vars.is_empty() { run.plotted().to_vec() } else { recorded };
        let names = phase.clone().map_or(shown, |(x, y)| vec![x, y]);
        let plots =
            plots.each(title).map(|plot| phase.iter().fold(plot, |plot, (x, y)| plot.phase(x, y)));
        run.observe(plots.fold(choose(view, &names), View::to));
    }
    if out.is_empty() && plots.plot.is_empty() && (every.is_some() || *events) {
        tell("note", "--every and --events apply to --out and --plot, and neither is given");
    }
    if !vars.is_empty() {
        run.keep_final(vars);
    } else if !arguments.json {
        run.keep_final(run.summarised().to_vec());
    }
}

fn job(run: &Run, prints: bool) -> Job {
    let (stopper, reader, start, stop) =
        (run.control(), run.control(), run.start_time(), run.stop_time());
    let from = reader.now();
    let progress = move || {
        let clock = reader.now();
        let [now, end] = [start + clock, stop].map(|time| numbers::rounded(time, 5));
        ((clock - from) / (stop - start - from), format!("t = {now} of {end}"))
    };
    Job { interrupt: Box::new(move || stopper.interrupt()), progress: Box::new(progress), prints }
}
