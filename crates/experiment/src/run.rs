//! One run, before it starts.

use std::any::Any;
use std::cell::OnceCell;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use saltus_core::{Control, FaultKind, Observer, ObserverId, Status};
use saltus_observers::View;

use crate::build::{self, Assembly, Built, Member};
use crate::catalog::select;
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
        self.refuse_setup(started.as_ref().err())
    }

    /// Runs it to its end.
    ///
    /// An error means bad input. A simulation that fails has a report, which gives the cause.
    pub fn execute(mut self) -> Result<Report, Error> {
        self.check()?;
        let kept = match self.built.simulation.probe().filter(|_| !self.kept.is_empty()) {
            Some(probe) => Some(select(&probe.catalog(), &self.kept)?),
            None => None,
        };
        let began = Instant::now();
        let failure =
            self.built.simulation.run(self.built.frame.stop - self.built.frame.start).err();
        let running = began.elapsed();
        self.refuse_setup(failure.as_ref())?;
        let mut summary = self.built.simulation.summary();
        if summary.status == Status::Finished {
            // The start plus the duration may differ from the stop time in its last digit.
            summary.time = self.stop_time();
        }
        let Self { built, tables, views, building, .. } = self;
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
