//! A model or an experiment.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use saltus::experiment::{self, Loader, Part, Settings, file::Interpolation};
use saltus::fmi::Fmu;
use saltus::symbolic::{Model, Role};

use crate::errors::raise;
use crate::interrupt::{StopHandle, wait_at_most, wait_for};
use crate::plan::{Design, Plan};
use crate::run::{self, Outcome, Recording};
use crate::settings::{OF_RUN, OF_SWEEP, settings};
use crate::watchdog::watched_handle;

#[pyclass(frozen, module = "saltus._native")]
pub(crate) struct Study {
    study: experiment::Study,
    /// Whether its last run was short, as the next is then likely to be.
    is_quick: Arc<AtomicBool>,
}

#[pymethods]
impl Study {
    /// Reads `path`, with the texts of `files` and the bytes of `archives` in place of what is on the disk.
    #[new]
    #[expect(clippy::too_many_arguments, reason = "they are the fields of a pickled `Source`")]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        files: Vec<(PathBuf, String)>,
        libraries: Vec<PathBuf>,
        output_folder: PathBuf,
        archives: Vec<(PathBuf, Vec<u8>)>,
        model: Option<String>,
        allow_external: bool,
    ) -> PyResult<Self> {
        let loader = libraries.into_iter().fold(Loader::new(), Loader::library);
        let loader = model.into_iter().fold(loader, Loader::model);
        let loader = if allow_external { loader.allow_external() } else { loader };
        let loader = loader.output_folder(output_folder);
        let loader = files.into_iter().fold(loader, |loader, (path, text)| loader.file(path, text));
        let loader =
            archives.into_iter().fold(loader, |loader, (path, bytes)| loader.archive(path, bytes));
        let study = wait_for(py, |_| loader.read(path))?;
        Ok(Self { study, is_quick: Arc::default() })
    }

    fn name(&self) -> &str {
        self.study.name()
    }

    fn sources(&self) -> Vec<(PathBuf, &str)> {
        self.study.sources().map(|(path, text)| (path.to_owned(), text)).collect()
    }

    fn archives(&self) -> Vec<(PathBuf, &[u8])> {
        self.study.archives().map(|(path, bytes)| (path.to_owned(), bytes)).collect()
    }

    /// Checks and compiles the study as its files give it. Each name that its models declare
    /// comes with its description and its unit, and with whether it is a parameter or a constant.
    fn describe(&self, py: Python<'_>) -> PyResult<Vec<(String, String, String, bool)>> {
        let parts = wait_for(py, |_| self.study.describe(&Settings::default()))?;
        Ok(parts.iter().flat_map(names).collect())
    }

    /// The value of each element of each parameter, once `values` have been set.
    fn values(&self, py: Python<'_>, values: Vec<(String, f64)>) -> PyResult<Vec<(String, f64)>> {
        let mut settings = Settings::default();
        settings.values = values;
        wait_for(py, |_| self.study.parameter_values(&settings))
    }

    /// The same study, with a series connected to each of these inputs: its name, times and values.
    fn with_inputs(&self, inputs: Vec<(String, Vec<f64>, Vec<f64>)>, hold: bool) -> PyResult<Self> {
        let interpolation = if hold { Interpolation::Hold } else { Interpolation::Linear };
        let mut study = self.study.clone();
        for (name, times, values) in &inputs {
            study = study.with_input(name, times, values, interpolation).map_err(raise)?;
        }
        Ok(Self { study, is_quick: Arc::clone(&self.is_quick) })
    }

    fn run(
        &self,
        py: Python<'_>,
        values: Vec<(String, f64)>,
        options: &Bound<'_, PyDict>,
        recording: Recording,
        timeout: Option<f64>,
    ) -> PyResult<Outcome> {
        let settings = settings(values, OF_RUN, options)?;
        let run = |handle: &StopHandle| run::run(&self.study, &settings, &recording, handle);
        // A run that writes no file leaves no trace if it is stopped and made again.
        if self.is_quick.load(Relaxed)
            && !recording.writes_files()
            && let Some(handle) = watched_handle()
        {
            let outcome = py.detach(|| run(&handle)).map_err(raise)?;
            self.is_quick.store(outcome.was_quick(), Relaxed);
            if !outcome.was_interrupted() {
                return Ok(outcome);
            }
        }
        wait_at_most(py, timeout, run)
            .inspect(|outcome| self.is_quick.store(outcome.was_quick(), Relaxed))
    }

    fn plan(
        &self,
        py: Python<'_>,
        values: Vec<(String, f64)>,
        options: &Bound<'_, PyDict>,
        design: Design,
    ) -> PyResult<Plan> {
        let settings = settings(values, OF_SWEEP, options)?;
        wait_for(py, |_| Plan::new(&self.study, &settings, design))
    }
}

fn names(part: &Part) -> impl Iterator<Item = (String, String, String, bool)> {
    let constants = part.details.iter().flat_map(|details| &details.constants);
    let constants = constants.map(|constant| (&constant.name, "", "", true));
    let declared = part.model.iter().flat_map(Model::declarations);
    let declared = declared.map(|it| {
        (&it.name, it.description.as_str(), it.unit.as_str(), it.role == Role::Parameter)
    });
    let exported = part.fmu.iter().flat_map(Fmu::declarations);
    let exported = exported.filter(|it| it.is_parameter() || it.is_observable());
    let exported =
        exported.map(|it| (&it.name, it.description.as_str(), it.unit.as_str(), it.is_parameter()));
    let dot = if part.path.is_empty() { "" } else { "." };
    let entry = move |(name, text, unit, fixed): (_, &str, &str, _)| {
        (format!("{}{dot}{name}", part.path), text.into(), unit.into(), fixed)
    };
    constants.chain(declared).chain(exported).map(entry)
}

/// Reads a CSV file in whichever encoding it was saved.
#[pyfunction]
pub(crate) fn read_text(path: PathBuf) -> PyResult<String> {
    saltus_experiment::internal::read_csv_text(&path).map_err(raise)
}
