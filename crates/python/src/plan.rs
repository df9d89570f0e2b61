//! The runs of a sweep.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use saltus::Status;
use saltus::experiment::{
    self, Error, Files, Level, Record, Settings, Study, Sweep, SweepControl, SweepWriter, Totals,
};

use crate::columns::{Columns, Values};
use crate::interrupt::{StopHandle, wait_at_most, wait_for};
use crate::plot::Picture;

/// The arguments of `Model.sweep`.
#[derive(FromPyObject)]
pub(crate) struct Design {
    grid: Vec<(String, Vec<LevelArgument>)>,
    factors: Vec<String>,
    points: Vec<Vec<LevelArgument>>,
    csv: Option<PathBuf>,
    hypercube: Vec<(String, f64, f64)>,
    samples: Option<u64>,
    replications: Option<u64>,
    variables: Option<Vec<String>>,
    every: Option<f64>,
}

#[derive(FromPyObject)]
enum LevelArgument {
    Number(f64),
    Text(String),
}

impl From<LevelArgument> for Level {
    fn from(given: LevelArgument) -> Self {
        match given {
            LevelArgument::Number(number) => number.into(),
            LevelArgument::Text(text) => text.into(),
        }
    }
}

#[pyclass(frozen, module = "saltus._native")]
pub(crate) struct Plan {
    plan: experiment::Plan,
    has_trajectories: bool,
    title: String,
    notes: Vec<String>,
}

impl Plan {
    pub(crate) fn new(study: &Study, settings: &Settings, design: Design) -> Result<Self, Error> {
        let Design {
            grid,
            factors,
            points,
            csv,
            hypercube,
            samples,
            replications,
            variables,
            every,
        } = design;
        let varies =
            !(grid.is_empty() && points.is_empty() && hypercube.is_empty() && csv.is_none());
        let mut sweep = study.sweep().filter(|_| !varies).cloned().unwrap_or_default();
        sweep = grid.into_iter().fold(sweep, |sweep, (factor, levels)| sweep.grid(factor, levels));
        sweep = csv.into_iter().fold(sweep.list(factors, points), Sweep::csv);
        sweep =
            samples.into_iter().fold(sweep, |sweep, n| sweep.latin_hypercube(n, hypercube.clone()));
        sweep = replications.into_iter().fold(sweep, Sweep::replications);
        sweep = variables.into_iter().fold(sweep, Sweep::outputs);
        let plan =
            every.into_iter().fold(study.plan(&sweep, settings)?, experiment::Plan::trajectories);
        let notes = [study.warnings(), plan.notes(), plan.warnings()].concat();
        Ok(Self { plan, has_trajectories: every.is_some(), title: study.name().to_owned(), notes })
    }

    fn ready(&self, threads: Option<usize>, handle: &StopHandle) -> experiment::Plan {
        let plan = threads.into_iter().fold(self.plan.clone(), experiment::Plan::threads);
        let control = plan.control();
        handle.get_or_init(|| Box::new(move || control.interrupt()));
        plan
    }

    /// One row for each run, with the columns of the table that a sweep writes.
    fn table(&self, records: &[Record]) -> Columns {
        let counts = |of: fn(&Record) -> u64| Values::Counts(records.iter().map(of).collect());
        let texts =
            |of: fn(&Record) -> &str| Values::Texts(records.iter().map(|r| of(r).into()).collect());
        let output = |k| Values::Reals(records.iter().map(|record| record.values[k]).collect());
        let mut values = Vec::from(
            [
                |r: &Record| r.run,
                |r: &Record| r.point,
                |r: &Record| r.replication,
                |r: &Record| r.seed,
            ]
            .map(counts),
        );
        values.extend(self.levels(records.iter()));
        values.extend((0..self.plan.outputs().len()).map(output));
        values.extend([
            texts(|record| record.status.name()),
            Values::Reals(records.iter().map(|record| record.time).collect()),
            counts(|record| record.steps),
            counts(|record| record.events),
            texts(|record| record.error.as_deref().unwrap_or("")),
        ]);
        Columns(self.plan.columns().into_iter().zip(values).collect())
    }

    /// One row for each run and time.
    fn trajectories(&self, records: &[Record]) -> Columns {
        let tables =
            || records.iter().filter_map(|record| Some((record, record.trajectory.as_ref()?)));
        let rows = || tables().flat_map(|(record, table)| std::iter::repeat_n(record, table.len()));
        let joined = |name: &str| {
            let mut values = Vec::new();
            for (_, table) in tables() {
                let end = values.len() + table.len();
                values.extend(table.get(name).unwrap_or_default());
                values.resize(end, f64::NAN);
            }
            Values::Reals(values)
        };
        let mut names = self.plan.columns().into_iter().skip_while(|name| name != "seed").skip(1);
        let mut columns =
            vec![("run".into(), Values::Counts(rows().map(|record| record.run).collect()))];
        columns.extend(self.levels(rows()).zip(&mut names).map(|(values, name)| (name, values)));
        columns.push(("time".into(), joined("time")));
        columns.extend(names.zip(self.plan.outputs().iter().map(|output| joined(output))));
        Columns(columns)
    }

    /// A column for each factor.
    fn levels<'a>(
        &self,
        rows: impl Iterator<Item = &'a Record> + Clone,
    ) -> impl Iterator<Item = Values> {
        let number =
            |level: &Level| if let Level::Number(number) = level { *number } else { f64::NAN };
        self.plan.levels(0).into_iter().enumerate().map(move |(k, first)| {
            let levels = rows.clone().map(|record| &record.levels[k]);
            match first {
                Level::Number(_) => Values::Reals(levels.map(number).collect()),
                _ => Values::Texts(levels.map(Level::to_string).collect()),
            }
        })
    }
}

#[pymethods]
impl Plan {
    fn count(&self) -> u64 {
        self.plan.len()
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    /// The names of the outputs' columns in the table of runs.
    fn output_columns(&self) -> Vec<String> {
        let after_seed = self.plan.columns().into_iter().skip_while(|name| name != "seed").skip(1);
        after_seed.skip(self.plan.factors().len()).take(self.plan.outputs().len()).collect()
    }

    /// Makes the runs from `first` to before `end`, and gives their table and their trajectories.
    fn run(
        &self,
        py: Python<'_>,
        first: u64,
        end: u64,
        threads: Option<usize>,
    ) -> PyResult<(Columns, Option<Columns>)> {
        wait_for(py, |handle| {
            let (plan, mut records) = (self.ready(threads, handle), Vec::new());
            plan.run(first..end, |record| {
                records.push(record);
                ControlFlow::Continue(())
            })?;
            Ok((self.table(&records), self.has_trajectories.then(|| self.trajectories(&records))))
        })
    }

    /// Makes the same runs for [`Writer::add`].
    fn encoded(
        &self,
        py: Python<'_>,
        first: u64,
        end: u64,
        threads: Option<usize>,
        every: Option<f64>,
    ) -> PyResult<Vec<u8>> {
        wait_for(py, |handle| self.ready(threads, handle).encoded(first..end, every))
    }

    /// Opens the tables of runs, of means and of trajectories.
    fn writer(
        &self,
        py: Python<'_>,
        paths: (PathBuf, Option<PathBuf>, Option<PathBuf>),
        picture: Option<Picture>,
        resume: bool,
        threads: Option<usize>,
    ) -> PyResult<Writer> {
        let (runs, means, trajectories) = paths;
        let files = means.into_iter().fold(Files::new(runs).resume(resume), Files::means);
        let files = trajectories.into_iter().fold(files, Files::trajectories);
        let files =
            picture.iter().map(|picture| picture.plot(&self.title)).fold(files, Files::plot);
        let writer = wait_for(py, |handle| self.ready(threads, handle).writer(&files))?;
        Ok(Writer { writer: Mutex::new(writer), control: self.plan.control() })
    }

    /// Draws runs that have been made, each given as its status and its numbers.
    fn draw(
        &self,
        py: Python<'_>,
        picture: Picture,
        runs: Vec<(String, Vec<f64>)>,
    ) -> PyResult<()> {
        let status = |name: &str| {
            [Status::Finished, Status::Terminated].into_iter().find(|it| it.name() == name)
        };
        let runs: Vec<_> = runs
            .into_iter()
            .map(|(name, numbers)| (status(&name).unwrap_or(Status::Failed), numbers))
            .collect();
        wait_for(py, |_| self.plan.draw(&runs, &picture.plot(&self.title)))
    }
}

/// The open files of a sweep.
#[pyclass(frozen, module = "saltus._native")]
pub(crate) struct Writer {
    writer: Mutex<SweepWriter>,
    control: SweepControl,
}

/// The numbers of runs in all, of those that failed and of those that were resumed, and whether
/// some are missing.
type Counts = (u64, u64, u64, bool);

fn counts(Totals { runs, failed, resumed, interrupted, .. }: Totals) -> Counts {
    (runs, failed, resumed, interrupted)
}

impl Writer {
    fn lock(&self) -> MutexGuard<'_, SweepWriter> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Writer {
    fn notes(&self) -> Vec<String> {
        self.lock().notes().to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.lock().warnings().to_vec()
    }

    fn first_missing(&self) -> u64 {
        self.lock().missing().start
    }

    fn every(&self) -> Option<f64> {
        self.lock().every()
    }

    /// Makes the missing runs in this process, and completes the files.
    fn run(&self, py: Python<'_>, timeout: Option<f64>) -> PyResult<Counts> {
        wait_at_most(py, timeout, |handle| {
            let control = self.control.clone();
            handle.get_or_init(|| Box::new(move || control.interrupt()));
            self.lock().run().map(counts)
        })
    }

    fn add(&self, py: Python<'_>, encoded: &[u8]) -> PyResult<()> {
        wait_for(py, |_| self.lock().add_encoded(encoded))
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Counts> {
        wait_for(py, |_| self.lock().finish().map(counts))
    }
}
