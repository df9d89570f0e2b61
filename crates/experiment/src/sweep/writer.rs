//! Streaming the runs of a sweep to its journal and its tables.

use std::fmt;
use std::io::{self, ErrorKind};
use std::ops::{ControlFlow, Range};
use std::path::Path;

use super::files::{Files, Totals};
use super::identity::identities;
use super::journal::{Entry, Identity, Journal};
use super::plan::Plan;
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::sources::is_same_file;

/// The open files of a sweep, from [`Plan::writer`].
#[must_use]
pub struct SweepWriter {
    plan: Plan,
    identity: Identity,
    journal: Option<Journal>,
    /// There are none once they are complete.
    tables: Option<Tables>,
    totals: Totals,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl fmt::Debug for SweepWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SweepWriter").field("totals", &self.totals).finish_non_exhaustive()
    }
}

impl Plan {
    /// Makes all runs and writes their tables, in the order of the runs and in constant memory.
    ///
    /// After an interruption the tables are valid and hold the runs so far.
    pub fn write(&self, files: &Files) -> Result<Totals, Error> {
        self.writer(files)?.run()
    }

    /// The first half of [`write`](Self::write), for a caller that passes on notes and warnings:
    /// opens the files, and takes over the runs of the journal or sets it aside.
    pub fn writer(&self, files: &Files) -> Result<SweepWriter, Error> {
        let plots_time =
            !files.plot_paths().is_empty() && (self.every.is_some() || self.factors().is_empty());
        let every = (files.trajectories.is_some() || plots_time)
            .then(|| self.every.unwrap_or(self.runs.interval));
        let plan = Self { every, ..self.clone() };
        plan.check()?;
        plan.check_paths(files)?;
        let tables = Tables::create(&plan, files).map_err(|error| Error::new(error.to_string()))?;
        let identities = identities(&plan, files);
        let mut writer = SweepWriter {
            plan,
            identity: identities[1],
            journal: None,
            tables: Some(tables),
            totals: Totals::default(),
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        if let Some(path) = files.journal() {
            writer.open_journal(&path, files, identities)?;
        }
        writer.totals.resumed = writer.totals.runs;
        self.progress.add_done(writer.totals.runs);
        Ok(writer)
    }

    /// Makes some runs for a [`SweepWriter::add_encoded`] in another process.
    #[doc(hidden)]
    pub fn encoded(&self, runs: Range<u64>, every: Option<f64>) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        Self { every, ..self.clone() }.run(runs, |record| {
            let key = record.seed;
            Entry::new(record, self.outputs()).write(&mut bytes, key);
            ControlFlow::Continue(())
        })?;
        Ok(bytes)
    }

    /// Draws runs that have been made. Each comes with its status and its final values, followed
    /// by the rows of its trajectory, each with its time first.
    #[cfg(feature = "plot")]
    #[doc(hidden)]
    pub fn draw(
        &self,
        runs: &[(crate::Status, Vec<f64>)],
        plot: &saltus_observers::Plot,
    ) -> Result<(), Error> {
        if self.factors().is_empty() && self.every.is_none() {
            return Err(Error::new(
                "a sweep with no factors can be plotted only if it keeps trajectories",
            ));
        }
        plot.check().map_err(|error| Error::new(error.to_string()))?;
        let mut statistics = super::plot::SweepPlot::new(self);
        for (run, (status, numbers)) in (0..).zip(runs) {
            statistics.add(run, *status, numbers);
        }
        statistics.draw(plot).map_err(Error::output)
    }

    fn check_paths(&self, files: &Files) -> Result {
        let paths: Vec<&Path> = files.paths().collect();
        let is_plan =
            |path| self.runs.plan_file.as_deref().is_some_and(|plan| is_same_file(plan, path));
        for (index, &path) in paths.iter().enumerate() {
            if self.runs.study.0.sources.includes(path) || is_plan(path) {
                return Err(Error::new(format!("`{}` is an input of the sweep", path.display())));
            } else if paths[..index].iter().any(|other| is_same_file(other, path)) {
                return Err(Error::new(format!("two tables would go to `{}`", path.display())));
            }
        }
        match files.journal() {
            None if files.resume => {
                Err(Error::new("only a sweep that writes to a file can resume"))
            }
            _ => Ok(()),
        }
    }
}

impl SweepWriter {
    /// What became of the journal of an earlier sweep, if that needs saying.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// After the [runs](Self::run): the outputs that were not finite in a run that did not fail.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Makes the missing runs, and completes the files.
    pub fn run(&mut self) -> Result<Totals, Error> {
        let (plan, mut written) = (self.plan.clone(), Ok(()));
        plan.run_batches(self.missing(), |records| {
            let entries: Vec<Entry> =
                records.into_iter().map(|record| Entry::new(record, plan.outputs())).collect();
            written = self.add(&entries);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        self.totals.interrupted = plan.progress.is_interrupted() && !self.missing().is_empty();
        match written.and(self.complete()) {
            // The reader of a pipe has seen all that it wants.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::output(error)),
            _ => Ok(self.totals),
        }
    }

    /// The runs that the tables lack.
    #[doc(hidden)]
    pub fn missing(&self) -> Range<u64> {
        self.totals.runs.min(self.plan.len())..self.plan.len()
    }

    /// The time between the rows of the trajectories that it needs, if it needs any.
    #[doc(hidden)]
    pub fn every(&self) -> Option<f64> {
        self.plan.every
    }

    /// Adds the first of the missing runs, from [`Plan::encoded`].
    #[doc(hidden)]
    pub fn add_encoded(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        let mut entries = Vec::new();
        while let left @ 1.. = bytes.len() as u64 {
            let run = self.totals.runs + entries.len() as u64;
            let entry = Entry::read(&mut bytes, left, self.plan.seed(run)).ok().flatten();
            entries.push(
                entry.ok_or_else(|| Error::new(format!("this is not run {run} of the sweep")))?.0,
            );
        }
        self.add(&entries).map_err(Error::output)
    }

    /// Completes the files with the runs that they have.
    #[doc(hidden)]
    pub fn finish(&mut self) -> Result<Totals, Error> {
        self.totals.interrupted = !self.missing().is_empty();
        self.complete().map_err(Error::output)?;
        Ok(self.totals)
    }

    fn open_journal(&mut self, path: &Path, files: &Files, identities: [Identity; 2]) -> Result {
        let journal = self.journal.insert(Journal::open(path)?);
        let header = if files.resume { journal.header(identities)? } else { None };
        if !files.resume
            && let Some(aside) = journal.set_aside()?
        {
            let (aside, path) = (aside.display(), path.display());
            self.notes.push(format!(
                "the journal of an unfinished sweep is kept as `{aside}`, and the sweep starts again; \
                 to go on with the earlier one, rename that to `{path}` and resume"
            ));
        }
        match (header, &mut self.tables) {
            (Some(header), Some(tables)) if header.runs == 0 => {
                journal.replay(|entry| tables.add(&entry)).map_err(Error::output)?;
                self.totals = tables.totals;
                if let (Some(release), kept @ 1..) = (header.other_release, self.totals.runs) {
                    self.notes.push(format!(
                        "release {release} of Saltus began this sweep: its {kept} runs are kept, \
                         and may differ from what this release gives"
                    ));
                }
            }
            (Some(header), _) if files.paths().all(Path::exists) => {
                self.totals = Totals { runs: header.runs, failed: header.failed, ..self.totals };
                self.tables = None;
            }
            _ => journal.reset(self.identity, 0, 0).map_err(Error::output)?,
        }
        Ok(())
    }

    /// The journal comes first, so that it is never behind a table.
    fn add(&mut self, entries: &[Entry]) -> io::Result<()> {
        let tables =
            self.tables.as_mut().ok_or_else(|| io::Error::other("the tables are closed"))?;
        self.journal.as_mut().map_or(Ok(()), |journal| journal.add(entries))?;
        let added = entries.iter().try_for_each(|entry| tables.add(entry));
        self.totals = Totals { resumed: self.totals.resumed, ..tables.totals };
        // After a failure the journal must stay unfinished, so that the tables can be made again.
        added.and_then(|()| tables.flush()).inspect_err(|_| self.journal = None)
    }

    fn complete(&mut self) -> io::Result<()> {
        // Dropping the journal lets go of its lock.
        let (journal, Some(tables)) = (self.journal.take(), self.tables.take()) else {
            return Ok(());
        };
        self.warnings = tables.warnings();
        tables.finish()?;
        let Totals { runs, failed, .. } = self.totals;
        match journal {
            Some(mut journal) if runs == self.plan.len() => {
                journal.reset(self.identity, runs, failed)
            }
            _ => Ok(()),
        }
    }
}
