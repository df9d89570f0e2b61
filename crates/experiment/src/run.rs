//! One run, before it starts.

use std::any::Any;
use std::cell::OnceCell;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use saltus_core::{Checkpoint, Control, FaultKind, Observer, ObserverId, Status};
use saltus_diagnostics::ErrorKind;
use saltus_observers::View;

use crate::build::{self, Assembly, Built, Member};
use crate::catalog::select;
use crate::checkpoint::{Origin, Saver};
use crate::error::{Error, Result};
use crate::memory;
use crate::project::Project;
use crate::report::Report;

/// A simulation that is ready to start. Views can still be added to it.
#[must_use]
pub struct Run {
    pub(crate) built: Built,
    /// The file's views that stay in memory.
    pub(crate) tables: Vec<(String, ObserverId<View>)>,
    pub(crate) files: Vec<PathBuf>,
    /// The variables of each of the file's views, with their key.
    pub(crate) named: Vec<(String, Vec<String>)>,
    building: Duration,
    is_started: bool,
    project: Arc<Project>,
    kept: Vec<String>,
    warnings: Vec<String>,
    views: Vec<ObserverId<View>>,
    origin: Origin,
    saver: Option<Saver>,
    /// Whether it is yet to be seen that the run can be saved, and what it is yet to be restored from.
    must_check_saving: bool,
    to_restore: Option<Checkpoint>,
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("study", &self.project.name())
            .field("start_time", &self.start_time())
            .field("stop_time", &self.stop_time())
            .field("seed", &self.seed())
            .finish_non_exhaustive()
    }
}

impl Run {
    pub(crate) fn new(
        project: &Arc<Project>,
        assembly: Assembly<'_>,
        began: Instant,
    ) -> Result<Self> {
        let mut notes = project.notes.clone();
        for lowering in assembly.members.iter().filter_map(|member| member.lowering.as_ref()) {
            extend_distinct(&mut notes, lowering.details.notes.iter().cloned());
        }
        let mut warnings = Vec::new();
        extend_distinct(&mut warnings, assembly.members.iter().flat_map(Member::warnings));
        let origin = Origin::of(&assembly);
        let mut built = build::simulation(assembly)?;
        built.frame.notes.splice(..0, notes);
        Ok(Self {
            built,
            tables: Vec::new(),
            files: Vec::new(),
            named: Vec::new(),
            project: Arc::clone(project),
            building: project.reading + began.elapsed(),
            kept: Vec::new(),
            is_started: false,
            warnings,
            views: Vec::new(),
            origin,
            saver: None,
            must_check_saving: false,
            to_restore: None,
        })
    }

    /// The time at which it starts.
    pub fn start_time(&self) -> f64 {
        self.built.frame.start
    }

    /// The time at which it stops.
    pub fn stop_time(&self) -> f64 {
        self.built.frame.stop
    }

    /// Its seed.
    pub fn seed(&self) -> u64 {
        self.built.frame.seed
    }

    /// The time between recorded rows that the model's annotation asks for.
    pub fn interval(&self) -> Option<f64> {
        self.built.frame.interval
    }

    /// The variables that the model's annotation asks to have recorded.
    pub fn outputs(&self) -> &[String] {
        &self.built.frame.outputs
    }

    /// The variables that a plot shows unless others are asked for: the [outputs](Self::outputs), or
    /// else the [summarised](Self::summarised) but for the connected inputs, which would hide their
    /// sources. If it is empty, all.
    #[doc(hidden)]
    pub fn plotted(&self) -> &[String] {
        if self.built.frame.outputs.is_empty() {
            &self.built.frame.plotted
        } else {
            &self.built.frame.outputs
        }
    }

    /// `variables`, and after them their [sensitivities](crate::Settings::sensitivity).
    #[doc(hidden)]
    pub fn and_sensitivities(&self, variables: &[String]) -> Vec<String> {
        self.built.frame.sensitivities.extend(variables)
    }

    /// The variables that a summary shows unless others are asked for: of a large model, only its
    /// outputs and states. If it is empty, all.
    #[doc(hidden)]
    pub fn summarised(&self) -> &[String] {
        &self.built.frame.summarised
    }

    /// What the user should be told: defaults that were taken, and settings that have no effect.
    pub fn notes(&self) -> &[String] {
        &self.built.frame.notes
    }

    /// Likely mistakes in the equations, such as a variable that nothing gives, each with its place.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The files that the experiment's views will write.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Adds a view or any other observer, which the [report](Report::observer) gives back.
    pub fn observe<O: Observer>(&mut self, observer: O) -> ObserverId<O> {
        let id = self.built.simulation.observe(observer);
        self.views.extend((&id as &dyn Any).downcast_ref::<ObserverId<View>>());
        id
    }

    /// Limits the [final values](Report::final_values) to these variables, named as in a view.
    pub fn keep_final(&mut self, variables: impl IntoIterator<Item: Into<String>>) {
        let variables: Vec<_> = variables.into_iter().map(Into::into).collect();
        self.kept = self.and_sensitivities(&variables);
    }

    /// Makes it save a checkpoint to `file` if it is interrupted, after the events of the time `at`,
    /// and after `every` so much wall time. Each replaces the one before, and none changes a result.
    ///
    /// ```
    /// use saltus_core::Checkpoint;
    /// use saltus_experiment::{Loader, Settings};
    /// # let folder = tempfile::tempdir()?;
    /// # let file = folder.path().join("decay.ckpt");
    ///
    /// let text = "model Decay Real x(start = 1); equation der(x) = -x; end Decay;";
    /// let study = Loader::new().parse("decay.mo", text)?;
    /// let mut run = study.prepare(&Settings::default())?;
    /// run.checkpoint(&file, Some(0.5), None)?;
    /// let whole = run.execute()?;
    ///
    /// let checkpoint = Checkpoint::read(&file)?;
    /// let mut run = study.prepare(&Settings::default().resuming(&checkpoint))?;
    /// run.restore(checkpoint);
    /// assert_eq!(run.execute()?.value("x")?, whole.value("x")?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn checkpoint(
        &mut self,
        file: impl Into<PathBuf>,
        at: Option<f64>,
        every: Option<Duration>,
    ) -> Result<(), Error> {
        let (file, start, stop) = (file.into(), self.start_time(), self.stop_time());
        if let Some(at) = at.filter(|at| !(start..=stop).contains(at)) {
            return Err(Error::new(format!(
                "cannot save a checkpoint at time {at:?} in a run from {start:?} to {stop:?}"
            )));
        }
        Checkpoint::check_writable(&file).map_err(|error| Error::new(error.to_string()))?;
        self.saver = Some(Saver { file, at: at.map(|at| at - start), every, saved: None });
        self.must_check_saving = true;
        Ok(())
    }

    /// Makes it go on from a checkpoint, and continue the files of its views.
    ///
    /// [`Settings::resuming`](crate::Settings::resuming) gives the settings of the run that was
    /// saved. A checkpoint of another model is refused when the run is [checked](Self::check).
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        let note = format!("the run goes on from its checkpoint at t = {}", checkpoint.time());
        self.built.frame.notes.push(note);
        self.to_restore = Some(checkpoint);
    }

    /// A handle with which another thread can follow and interrupt it.
    pub fn control(&self) -> Control {
        self.built.simulation.control()
    }

    /// Starts the models and the views without running them, to find what is wrong with the input:
    /// an input that nothing feeds, say, or a view of an unknown variable. No file is touched.
    pub fn check(&mut self) -> Result<(), Error> {
        if !self.is_started {
            let models = || self.built.equation_models.iter();
            let bytes =
                models().map(|model| model.states * memory::bytes_per_state(&model.method)).sum();
            memory::check(models().map(|model| model.states).sum(), bytes)?;
        }
        self.is_started = true;
        let began = Instant::now();
        let started = self.built.simulation.start();
        self.building += began.elapsed();
        self.refuse_setup(started.as_ref().err())?;
        if started.is_ok() { self.start_checkpoints() } else { Ok(()) }
    }

    /// Sees that the models can be saved, and restores them, if either is still to be done.
    fn start_checkpoints(&mut self) -> Result {
        let simulation = &mut self.built.simulation;
        if self.must_check_saving {
            simulation.check_saving().map_err(|error| Error::new(error.to_string()))?;
        }
        if let Some(checkpoint) = &self.to_restore {
            let file = checkpoint.source_file().unwrap_or(Path::new("")).display().to_string();
            let refuse = |message| Error::in_file(ErrorKind::Invalid, &file, message);
            // The models can say better how they differ, so they are asked first.
            simulation.restore(checkpoint).map_err(|error| refuse(error.to_string()))?;
            self.origin
                .check(&self.project, checkpoint)
                .map_err(|fault| refuse(fault.to_string()))?;
        }
        (self.must_check_saving, self.to_restore) = (false, None);
        Ok(())
    }

    /// Runs it to its end.
    ///
    /// An error means bad input. A simulation that fails has a report, which gives the cause.
    pub fn execute(mut self) -> Result<Report, Error> {
        self.check()?;
        let kept = match self.built.simulation.probe().filter(|_| !self.kept.is_empty()) {
            Some(probe) => {
                let catalog = probe.catalog();
                Some(select(&catalog, &self.kept).map(|elements| (catalog, elements))?)
            }
            None => None,
        };
        let began = Instant::now();
        let (simulation, stop) =
            (&mut self.built.simulation, self.built.frame.stop - self.built.frame.start);
        let failure = match &mut self.saver {
            Some(saver) => {
                let study =
                    self.origin.save(&self.project).map_err(|it| Error::new(it.to_string()))?;
                saver.run(simulation, stop, &study).err()
            }
            None => simulation.run(stop).err(),
        };
        let running = began.elapsed();
        self.refuse_setup(failure.as_ref())?;
        let mut summary = self.built.simulation.summary();
        if summary.status == Status::Finished {
            // The start plus the duration may differ from the stop time in its last digit.
            summary.time = self.stop_time();
        }
        let Self { built, tables, views, building, saver, .. } = self;
        let checkpoint = saver.and_then(|saver| Some((saver.file, saver.saved?)));
        let (method, chosen) = (OnceCell::new(), OnceCell::new());
        Ok(Report {
            built,
            summary,
            failure,
            tables,
            views,
            kept,
            building,
            running,
            method,
            chosen,
            checkpoint,
        })
    }

    /// Coupled models finish their setup in the first bags, once their inputs have come.
    fn refuse_setup(&self, failure: Option<&saltus_core::Error>) -> Result {
        match failure {
            Some(error) if error.kind == FaultKind::Setup && self.built.simulation.now() == 0.0 => {
                Err(self.misnamed().unwrap_or_else(|| Error::new(error.to_string())))
            }
            _ => Ok(()),
        }
    }

    /// The error of the first of the file's views that names an unknown variable, at its place.
    fn misnamed(&self) -> Option<Error> {
        let catalog = self.built.simulation.probe()?.catalog();
        self.named.iter().find_map(|(key, variables)| {
            Some(self.project.locations.place(key, &select(&catalog, variables).err()?))
        })
    }
}

fn extend_distinct(list: &mut Vec<String>, items: impl Iterator<Item = String>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
