//! The runs of a sweep, by index.

use std::fmt;
use std::num::NonZero;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;

use saltus_observers::Column;

use super::control::{CancelToken, SweepControl};
use super::design::Design;
use super::factors::{self, Factor};
use super::outputs::Outputs;
use super::record::Record;
use super::runner::Runner;
use super::shuffle::{mix, shuffled};
use crate::error::{Error, Result};
use crate::file::Locations;
use crate::{Level, Settings, Study, Sweep, limits};

/// Seeds are below this, so that they keep all their digits in a spreadsheet.
const SEEDS: u64 = 1 << 48;

/// The runs of a [`Sweep`], numbered from 0.
///
/// A run depends on nothing but its number, so any range of them can be made anywhere, on any
/// number of threads, with the same results. Clones share their [`control`](Self::control).
#[derive(Clone)]
#[must_use]
pub struct Plan {
    pub(super) runs: Arc<Runs>,
    pub(super) threads: usize,
    pub(super) every: Option<f64>,
    pub(super) progress: SweepControl,
}

pub(super) struct Runs {
    pub(super) study: Study,
    pub(super) settings: Settings,
    pub(super) design: Design,
    pub(super) factors: Vec<Factor>,
    pub(super) seed: u64,
    pub(super) plan_file: Option<PathBuf>,
    /// What the models declare of each factor.
    pub(super) factor_columns: Vec<Column>,
    pub(super) outputs: Outputs,
    /// The time between the rows of a trajectory, unless another is asked for.
    pub(super) interval: f64,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Study {
    /// Lays out the runs of `sweep`. They share `settings`, whose seed decides theirs.
    pub fn plan(&self, sweep: &Sweep, settings: &Settings) -> Result<Plan, Error> {
        Plan::new(self, sweep, settings)
    }
}

impl Plan {
    fn new(study: &Study, sweep: &Sweep, settings: &Settings) -> Result<Self> {
        let nowhere = Locations::default();
        let locations = if study.sweep() == Some(sweep) { &study.0.locations } else { &nowhere };
        let annotated = || study.prepare_without_views(settings).map_or(0, |run| run.seed());
        let seed = settings.seed.or(study.0.experiment.run.seed).unwrap_or_else(annotated);
        let check_name = |name: &str| factors::check_name(name, study, settings);
        let design = Design::new(sweep, seed, locations, &study.0.sources, &check_name)?;
        let factors = Factor::resolve(study, settings, &design, locations)?;
        let mut runs = Runs {
            study: study.clone(),
            settings: settings.clone(),
            factor_columns: design.factors.iter().map(Column::new).collect(),
            design,
            factors,
            seed,
            plan_file: sweep.plan.clone(),
            outputs: Outputs::default(),
            warnings: Vec::new(),
            interval: 1.0,
            notes: Vec::new(),
        };
        runs.start_typical_run(&sweep.outputs, locations)?;
        let threads = std::thread::available_parallelism().map_or(1, NonZero::get);
        Ok(Self { runs: Arc::new(runs), threads, every: None, progress: SweepControl::default() })
    }

    /// Uses this many threads. The default is one for each core. With an FMU that allows only one
    /// instance in a process, one is used whatever this says.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Also records the outputs of each run over time, with `every` between rows.
    pub fn trajectories(self, every: f64) -> Self {
        Self { every: Some(every), ..self }
    }

    /// The number of runs. It is never 0.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> u64 {
        self.runs.design.points * self.runs.design.replications
    }

    /// The names of what varies.
    pub fn factors(&self) -> &[String] {
        &self.runs.design.factors
    }

    /// The names of the final values that are kept.
    pub fn outputs(&self) -> &[String] {
        &self.runs.outputs.names
    }

    /// The [notes](crate::Run::notes) of a typical run.
    pub fn notes(&self) -> &[String] {
        &self.runs.notes
    }

    /// The warnings on its CSV file, and [those](crate::Run::warnings) of a typical run.
    pub fn warnings(&self) -> &[String] {
        &self.runs.warnings
    }

    /// The level of each factor in a run.
    pub fn levels(&self, run: u64) -> Vec<Level> {
        self.runs.design.levels(run / self.runs.design.replications)
    }

    /// The seed of a run. No two runs have the same.
    pub fn seed(&self, run: u64) -> u64 {
        self.runs.seed_of(run)
    }

    /// A handle with which another thread can follow and interrupt the sweep.
    pub fn control(&self) -> SweepControl {
        self.progress.clone()
    }

    /// Makes a range of runs, and hands their records to `take`, in order and on this thread.
    ///
    /// It returns early, with no gap in the records so far, if `take` breaks or the sweep is interrupted.
    pub fn run(
        &self,
        runs: Range<u64>,
        mut take: impl FnMut(Record) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.run_batches(runs, |records| records.into_iter().try_for_each(&mut take))
    }

    /// The same as [`run`](Self::run), with several records at a time.
    pub(super) fn run_batches(
        &self,
        runs: Range<u64>,
        take: impl FnMut(Vec<Record>) -> ControlFlow<()>,
    ) -> Result {
        if runs.start > runs.end || runs.end > self.len() {
            return Err(Error::new(format!(
                "the runs {runs:?} are not among the plan's {}",
                self.len()
            )));
        }
        self.check()?;
        let make =
            |runs, token: &Arc<CancelToken>, records: &mut _| self.make(runs, token, records);
        let takes_turns =
            self.runs.study.0.sources.fmus.iter().any(|(_, fmu)| fmu.is_once_per_process());
        let threads = if takes_turns { 1 } else { self.threads };
        Runner { threads, progress: &self.progress, make: &make }.run(runs, take)
    }

    /// Makes all runs, and keeps their records in memory.
    pub fn records(&self) -> Result<Vec<Record>, Error> {
        let mut records = Vec::new();
        self.run(0..self.len(), |record| {
            records.push(record);
            ControlFlow::Continue(())
        })?;
        Ok(records)
    }

    pub(super) fn check(&self) -> Result {
        if !(1..=limits::THREADS).contains(&self.threads) {
            return Err(Error::new(format!(
                "the number of threads must be from 1 to {}",
                limits::THREADS
            )));
        }
        match self.every {
            Some(every) if !(every > 0.0 && every.is_finite()) => Err(Error::new(format!(
                "the time between rows must be positive and finite, not {every:?}"
            ))),
            _ => Ok(()),
        }
    }
}

impl Runs {
    fn seed_of(&self, run: u64) -> u64 {
        shuffled(mix(self.seed, 0), SEEDS, run % SEEDS)
    }

    pub(super) fn settings_at(&self, levels: &[Level], seed: u64) -> Settings {
        let mut settings = Settings { seed: Some(seed), ..self.settings.clone() };
        for (factor, level) in self.factors.iter().zip(levels) {
            factor.apply(level, &mut settings);
        }
        settings
    }

    /// Starts a run to adapt its variables. If none of those tried can even be built, the mistake
    /// is in the input and not in a point.
    fn start_typical_run(&mut self, outputs: &[String], locations: &Locations) -> Result {
        const TRIES: u64 = 16;
        let (last, mut refusal, mut built) = (self.design.points - 1, None, false);
        let spread = (0..TRIES.min(last + 1)).map(|k| k * last / (TRIES - 1).min(last).max(1));
        for point in spread {
            let settings = self.settings_at(
                &self.design.levels(point),
                self.seed_of(point * self.design.replications),
            );
            let started = self
                .study
                .prepare_without_views(&settings)
                .and_then(|mut run| run.check().map(|()| run));
            let run = match started {
                Ok(run) => run,
                Err(error) => {
                    refusal.get_or_insert(error);
                    continue;
                }
            };
            built = true;
            let Some(probe) = run.built.simulation.probe() else { continue };
            let patterns = if outputs.is_empty() { run.outputs() } else { outputs };
            self.outputs = Outputs::new(&probe.catalog(), patterns, run.built.lowering.clone())
                .map_err(|error| locations.place("sweep.outputs", &error))?;
            factors::describe(&self.factors, &mut self.factor_columns, &self.study, &settings)?;
            let span = run.stop_time() - run.start_time();
            self.interval = run.interval().unwrap_or(if span > 0.0 { span / 100.0 } else { 1.0 });
            self.notes = run.notes().to_vec();
            self.warnings = [&self.design.warnings, run.warnings()].concat();
            break;
        }
        let Some(error) = refusal.filter(|_| !built) else { return Ok(()) };
        let mut factors = self.design.factors.iter().zip(&self.design.keys);
        match factors.find(|(factor, _)| error.message().contains(&format!("`{factor}`"))) {
            Some((_, key)) if error.file().is_none() => Err(locations.place(key, &error)),
            _ => Err(error),
        }
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("runs", &self.len())
            .field("factors", &self.factors())
            .finish_non_exhaustive()
    }
}
