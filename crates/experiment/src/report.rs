//! One run, after it has ended.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustc_hash::FxHashSet;
use saltus_core::{Catalog, Observable, Observer, ObserverId, Summary};
use saltus_diagnostics::ErrorKind;
use saltus_hybrid::Hybrid;
use saltus_observers::internal::{FileState, NonFinite};
use saltus_observers::{Table, View};

use crate::build::Built;
use crate::{Error, Sensitivity, Status, catalog};

/// How a run ended, its final values, and what its views hold.
pub struct Report {
    pub(crate) built: Built,
    pub(crate) summary: Summary,
    pub(crate) failure: Option<saltus_core::Error>,
    /// The experiment's views that stay in memory.
    pub(crate) tables: Vec<(String, ObserverId<View>)>,
    /// All views, those that were added included.
    pub(crate) views: Vec<ObserverId<View>>,
    /// The elements that count as final values and the catalog that numbers them, unless all count.
    pub(crate) kept: Option<(Catalog, Vec<usize>)>,
    pub(crate) building: Duration,
    pub(crate) running: Duration,
    pub(crate) method: OnceCell<String>,
    pub(crate) chosen: OnceCell<String>,
    pub(crate) checkpoint: Option<(PathBuf, f64)>,
}

impl Report {
    /// How it ended.
    pub fn status(&self) -> Status {
        self.summary.status
    }

    /// When it ended.
    pub fn time(&self) -> f64 {
        self.summary.time
    }

    /// The method that was asked for. Several are separated by commas, and with no equations it is empty.
    pub fn method(&self) -> &str {
        self.method.get_or_init(|| {
            distinct(self.built.equation_models.iter().map(|model| model.method.as_str()))
        })
    }

    /// The method that was at work in the end, if one such as `auto` chose another.
    pub fn chosen(&self) -> Option<&str> {
        let chosen = self.built.equation_models.iter().filter_map(|model| {
            Some(model.hybrid(&self.built.simulation)?.method())
                .filter(|&used| used != model.method)
        });
        Some(self.chosen.get_or_init(|| distinct(chosen)).as_str())
            .filter(|names| !names.is_empty())
    }

    /// The accepted steps or requantizations of all models.
    pub fn steps(&self) -> u64 {
        self.summary.steps
    }

    /// The events of all models.
    pub fn events(&self) -> u64 {
        self.summary.events
    }

    /// The time that it took to read the study, and to build and start this run.
    pub fn build_seconds(&self) -> f64 {
        self.building.as_secs_f64()
    }

    /// The time that the run took from then on.
    pub fn run_seconds(&self) -> f64 {
        self.running.as_secs_f64()
    }

    /// Why it failed, if it did.
    pub fn error(&self) -> Option<&saltus_core::Error> {
        self.failure.as_ref()
    }

    /// Why it was terminated, if it was.
    pub fn reason(&self) -> Option<&str> {
        self.summary.reason.as_deref()
    }

    /// The files that its views have written and completed.
    pub fn files(&self) -> Vec<&Path> {
        let files = self.views().flat_map(View::files);
        files.filter(|(_, state)| **state == FileState::Complete).map(|(path, _)| path).collect()
    }

    /// The file and the time of the last [checkpoint](crate::Run::checkpoint) that it saved.
    pub fn checkpoint(&self) -> Option<(&Path, f64)> {
        self.checkpoint.as_ref().map(|(file, time)| (file.as_path(), *time))
    }

    /// What its models have noted, such as where they have slid.
    pub fn notes(&self) -> &[String] {
        self.built.simulation.notes()
    }

    /// The lines that its models have printed.
    pub fn printed(&self) -> &[String] {
        self.built.simulation.printed()
    }

    /// What could mislead a reader of the results: what the models have warned of, recorded values
    /// that are not finite, files that an earlier run has left, and failures to write besides
    /// the [error](Self::error).
    pub fn warnings(&self) -> Vec<String> {
        let mut firsts: Vec<&NonFinite> = self.views().flat_map(View::non_finite).collect();
        firsts.sort_by(|a, b| a.time.total_cmp(&b.time));
        let mut seen = FxHashSet::default();
        firsts.retain(|first| seen.insert(&first.name));
        let mut warnings = self.built.simulation.warnings().to_vec();
        warnings.extend(NonFinite::abridged(firsts.iter().map(ToString::to_string)));
        for path in self.views().flat_map(View::files_begun_anew) {
            warnings.push(format!("`{}` holds only what follows the checkpoint", path.display()));
        }
        for (path, state) in self.views().flat_map(View::files) {
            match state {
                FileState::Untouched if path.is_file() => warnings.push(format!(
                    "`{}` is older than this run, which failed before it had results",
                    path.display()
                )),
                FileState::Failed(cause)
                    if self.error().is_none_or(|error| error.message != *cause) =>
                {
                    warnings.push(cause.clone())
                }
                _ => {}
            }
        }
        warnings
    }

    /// The `count` states that took the most steps. Only quantized methods step states one by one.
    pub fn busiest_states(&self, count: usize) -> Vec<(String, u64)> {
        self.busiest(count, Hybrid::busiest_states, |prefix, state| format!("{prefix}{state}"))
    }

    /// The `count` guards that fired most often.
    pub fn busiest_guards(&self, count: usize) -> Vec<(String, u64)> {
        self.busiest(count, Hybrid::busiest_guards, |prefix, guard| {
            match prefix.strip_suffix('.') {
                Some(path) => format!("{guard} in {path}"),
                None => guard,
            }
        })
    }

    /// The number of [final values](Self::final_values).
    pub fn final_count(&self) -> usize {
        let all = || self.built.simulation.probe().map_or(0, |probe| probe.catalog().len());
        self.kept.as_ref().map_or_else(all, |(_, elements)| elements.len())
    }

    /// Shows `visit` the name and the last value of each variable, and whether it is always whole.
    /// It takes little memory, however many there are.
    pub fn final_values(&self, mut visit: impl FnMut(&str, f64, bool) -> ControlFlow<()>) {
        self.final_elements(|it, offset, value| {
            visit(&it.element_name(offset), value, it.variable.whole)
        });
    }

    /// The same without the names: each variable, the offset of an element in it, and its value.
    #[doc(hidden)]
    pub fn final_elements(
        &self,
        mut visit: impl FnMut(&Observable, usize, f64) -> ControlFlow<()>,
    ) {
        const CHUNK: usize = 4096;
        let Some(probe) = self.built.simulation.probe() else { return };
        let (catalog, kept) = match &self.kept {
            Some((catalog, elements)) => (catalog, Some(elements)),
            None => (&probe.catalog(), None),
        };
        let count = kept.map_or(catalog.len(), Vec::len);
        let mut values = vec![0.0; count.min(CHUNK)];
        for first in (0..count).step_by(CHUNK) {
            let elements =
                (first..count.min(first + CHUNK)).map(|at| kept.map_or(at, |kept| kept[at]));
            probe.read(&catalog.select(elements.clone()), &mut values);
            for (element, &value) in elements.zip(&values) {
                let variable = catalog::owner(catalog, element);
                if visit(variable, element - variable.first, value).is_break() {
                    return;
                }
            }
        }
    }

    /// The last value of a variable such as `Prey.X` or `u[3]`.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        self.built
            .simulation
            .value(name)
            .map_err(|error| Error::of(ErrorKind::UnknownName, error.message))
    }

    /// The derivative of the last value of `variable` with respect to `parameter`, which is one of
    /// [`Settings::sensitivity`](crate::Settings::sensitivity).
    ///
    /// ```
    /// use saltus_experiment::{Loader, Settings};
    ///
    /// let text = "model Growth parameter Real k = 0; Real x(start = 3); equation der(x) = k*x; end Growth;";
    /// let mut settings = Settings::default();
    /// settings.sensitivity.push("k".into());
    /// let report = Loader::new().parse("growth.mo", text)?.prepare(&settings)?.execute()?;
    /// assert!((report.sensitivity("x", "k")? - 3.0).abs() < 1e-9);
    /// # Ok::<(), saltus_experiment::Error>(())
    /// ```
    pub fn sensitivity(&self, variable: &str, parameter: &str) -> Result<f64, Error> {
        let is_meant = |it: &&Sensitivity| {
            it.parameter
                .strip_suffix(parameter)
                .is_some_and(|it| it.is_empty() || it.ends_with('.'))
        };
        let exact = self.sensitivities().iter().find(|it| it.parameter == parameter);
        let found =
            exact.or_else(|| self.sensitivities().iter().find(is_meant)).ok_or_else(|| {
                Error::of(
                    ErrorKind::UnknownName,
                    format!("the run has no sensitivities to `{parameter}`"),
                )
            })?;
        self.value(variable)?;
        self.value(&format!(
            "{}{}",
            found.head,
            variable.strip_prefix(&found.owner).unwrap_or(variable)
        ))
    }

    /// What the run has sensitivities to.
    #[doc(hidden)]
    pub fn sensitivities(&self) -> &[Sensitivity] {
        &self.built.frame.sensitivities.all
    }

    /// An observer that was [added](crate::Run::observe), with what it has gathered.
    ///
    /// # Panics
    /// If the id comes from another run.
    pub fn observer<O: Observer>(&self, id: ObserverId<O>) -> &O {
        self.built.simulation.observer(id)
    }

    /// An observer, from which its results can be taken.
    ///
    /// # Panics
    /// If the id comes from another run.
    pub fn observer_mut<O: Observer>(&mut self, id: ObserverId<O>) -> &mut O {
        self.built.simulation.observer_mut(id)
    }

    /// Takes the rows of the experiment's views that have no file, each with the view's name.
    pub fn take_tables(&mut self) -> Vec<(String, Table)> {
        let simulation = &mut self.built.simulation;
        self.tables
            .drain(..)
            .map(|(name, id)| (name, simulation.observer_mut(id).take_table()))
            .collect()
    }

    fn views(&self) -> impl Iterator<Item = &View> {
        self.views.iter().map(|&id| self.observer(id))
    }

    fn busiest(
        &self,
        count: usize,
        of: fn(&Hybrid, usize) -> Vec<(String, u64)>,
        qualify: fn(&str, String) -> String,
    ) -> Vec<(String, u64)> {
        let mut all = Vec::new();
        for model in &self.built.equation_models {
            let busiest = model
                .hybrid(&self.built.simulation)
                .map(|hybrid| of(hybrid, count))
                .unwrap_or_default();
            all.extend(
                busiest.into_iter().map(|(name, times)| (qualify(&model.prefix, name), times)),
            );
        }
        all.sort_by_key(|&(_, times)| Reverse(times));
        all.truncate(count);
        all
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("summary", &self.summary)
            .field("error", &self.failure)
            .finish_non_exhaustive()
    }
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut seen = Vec::new();
    for name in names {
        if !seen.contains(&name) {
            seen.push(name);
        }
    }
    seen.join(", ")
}
