//! `saltus sweep`.

use std::collections::HashSet;
use std::io::{self, Write};
use std::time::Instant;

use saltus::experiment::{Files, Plan, Study, Sweep, Totals};

use crate::exit::{Exit, Failure};
use crate::json::Object;
use crate::numbers::{counted, duration, grouped};
use crate::output::{print, tell_all};
use crate::supervisor::{Cause, Job, JsonStream, Supervisor};
use crate::{arguments, files};

pub(crate) fn sweep(arguments: &arguments::Sweep) -> Result<Exit, Failure> {
    let outputs = || {
        [&arguments.out]
            .into_iter()
            .chain(&arguments.means)
            .chain(&arguments.trajectories)
            .chain(&arguments.plots.plot)
    };
    let prints = outputs().any(|file| files::is_standard_output(file));
    let supervisor =
        Supervisor::start(arguments.numerics.timeout, JsonStream::new(arguments.json, prints));
    let began = Instant::now();
    let study = arguments.input.read()?;
    let inputs = study.sources().map(|(path, _)| path).chain(arguments.plan.as_deref());
    files::refuse_clashes(inputs, outputs().map(|path| path.as_path()))?;

    let settings = arguments.input.settings(&arguments.numerics);
    let mut plan = study.plan(&design(&study, arguments)?, &settings)?;
    tell_all("note", plan.notes());
    tell_all("warning", plan.warnings());
    let mut tables = Files::new(&arguments.out).resume(arguments.resume);
    if let Some(threads) = arguments.threads {
        plan = plan.threads(threads.into());
    }
    if let Some(means) = &arguments.means {
        tables = tables.means(means);
    }
    if let Some(file) = &arguments.trajectories {
        tables = tables.trajectories(file);
    }
    if let Some(interval) = arguments.every {
        plan = plan.trajectories(interval);
    }
    tables = arguments.plots.each(study.name()).fold(tables, Files::plot);

    let (totals, cause) = supervisor.during(job(&plan, prints), || {
        let mut writer = plan.writer(&tables)?;
        tell_all("note", writer.notes());
        let totals = writer.run();
        tell_all("warning", writer.warnings());
        totals
    });
    let ending = Ending {
        planned: plan.len(),
        totals: totals?,
        cause,
        seconds: began.elapsed().as_secs_f64(),
    };
    let write =
        |out: &mut dyn Write| if arguments.json { ending.json(out) } else { ending.words(out) };
    if prints { print(io::stderr(), write) } else { print(io::stdout(), write) }?;
    Ok(ending.outcome().1)
}

/// The file's sweep, with what the flags add or replace.
fn design(study: &Study, arguments: &arguments::Sweep) -> Result<Sweep, Failure> {
    let mut sweep = study.sweep().cloned().unwrap_or_default();
    let mut varied = HashSet::new();
    for factor in &arguments.vary {
        sweep = sweep.vary(factor)?;
        let name = factor.split('=').next().unwrap_or_default().trim();
        if !varied.insert(name) {
            let message = format!("`{name}` is varied twice: give all its levels in one --vary");
            return Err(Failure::Usage(message));
        }
    }
    sweep = arguments.samples.into_iter().fold(sweep, Sweep::samples);
    sweep = arguments.replications.into_iter().fold(sweep, Sweep::replications);
    sweep = arguments.plan.iter().fold(sweep, Sweep::csv);
    if sweep == Sweep::new() {
        let message =
            "nothing varies: give --vary, --plan or --replications, or a [sweep] in the file";
        return Err(Failure::Usage(message.into()));
    }
    Ok(if arguments.vars.is_empty() { sweep } else { sweep.outputs(&arguments.vars) })
}

fn job(plan: &Plan, prints: bool) -> Job {
    let (stopper, reader, planned) = (plan.control(), plan.control(), plan.len());
    let progress = move || {
        let done = reader.done();
        (done as f64 / planned as f64, format!("{} of {}", grouped(done), counted(planned, "run")))
    };
    Job { interrupt: Box::new(move || stopper.interrupt()), progress: Box::new(progress), prints }
}

struct Ending {
    planned: u64,
    totals: Totals,
    cause: Option<Cause>,
    seconds: f64,
}

impl Ending {
    fn outcome(&self) -> (&'static str, Exit) {
        if self.totals.interrupted {
            ("interrupted", Exit::Interrupted)
        } else if self.totals.failed > 0 {
            ("failed", Exit::Failed)
        } else {
            ("finished", Exit::Done)
        }
    }

    fn words(&self, out: &mut dyn Write) -> io::Result<()> {
        let Totals { runs, failed, resumed, interrupted, .. } = self.totals;
        let mut clauses = vec![format!(
            "{} of {} in {}",
            grouped(runs),
            counted(self.planned, "run"),
            duration(self.seconds)
        )];
        clauses.extend((resumed > 0).then(|| format!("{} kept from before", grouped(resumed))));
        clauses
            .extend((failed > 0).then(|| format!("{} failed, as the table says", grouped(failed))));
        if interrupted {
            clauses.push(self.cause.and_then(Cause::reason).unwrap_or("interrupted".into()));
        }
        writeln!(out, "{}", clauses.join("; "))
    }

    fn json(&self, out: &mut dyn Write) -> io::Result<()> {
        Object::write(out, |summary| {
            summary.put("status", self.outcome().0)?;
            summary.put("planned", self.planned)?;
            summary.put("runs", self.totals.runs)?;
            summary.put("failed", self.totals.failed)?;
            summary.put("resumed", self.totals.resumed)?;
            summary.put("seconds", self.seconds)
        })?;
        writeln!(out)
    }
}
