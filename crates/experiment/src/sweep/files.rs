//! Where a sweep writes, and how that ended.

use std::path::{Path, PathBuf};

#[cfg(feature = "plot")]
use saltus_observers::{Plot, Sink};

/// Where a sweep [writes](crate::Plan::write). Each table is a `.csv` or a `.parquet` file, or `-` for CSV
/// on standard output.
#[derive(Clone, Debug)]
#[must_use]
pub struct Files {
    pub(super) runs: PathBuf,
    pub(super) means: Option<PathBuf>,
    pub(super) trajectories: Option<PathBuf>,
    #[cfg(feature = "plot")]
    pub(super) plots: Vec<Plot>,
    pub(super) resume: bool,
}

impl Files {
    /// Writes a table with a row for each run. Beside it goes a journal, with `.journal` added to its name.
    pub fn new(runs: impl Into<PathBuf>) -> Self {
        Self {
            runs: runs.into(),
            means: None,
            trajectories: None,
            #[cfg(feature = "plot")]
            plots: Vec::new(),
            resume: false,
        }
    }

    /// Also writes the mean of each output, with its 95% confidence interval: over the
    /// replications of each point or, if there is only one, over all runs.
    pub fn means(self, path: impl Into<PathBuf>) -> Self {
        Self { means: Some(path.into()), ..self }
    }

    /// Also writes the outputs of each run over time, at the plan's [interval](crate::Plan::trajectories),
    /// or else that of the model's annotation, or else 100 times a run.
    pub fn trajectories(self, path: impl Into<PathBuf>) -> Self {
        Self { trajectories: Some(path.into()), ..self }
    }

    /// Also draws the outputs against the factors, with bands over the replications. If the plan
    /// keeps [trajectories](crate::Plan::trajectories), or has no factors, it draws them over time.
    #[cfg(feature = "plot")]
    pub fn plot(mut self, plot: Plot) -> Self {
        self.plots.push(plot);
        self
    }

    /// Goes on from the journal of a sweep that was interrupted or killed, if there is one.
    /// Otherwise such a journal is set aside, with a number added to its name.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        [Some(&self.runs), self.means.as_ref(), self.trajectories.as_ref()]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
            .chain(self.plot_paths())
    }

    pub(super) fn plot_paths(&self) -> Vec<&Path> {
        #[cfg(feature = "plot")]
        return self.plots.iter().filter_map(Plot::path).collect();
        #[cfg(not(feature = "plot"))]
        Vec::new()
    }

    pub(super) fn journal(&self) -> Option<PathBuf> {
        (self.runs != Path::new("-")).then(|| self.runs.with_added_extension("journal"))
    }
}

/// How a sweep that wrote files ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// The runs in the table.
    pub runs: u64,
    /// Those of them that failed.
    pub failed: u64,
    /// Those of them that were taken over from the journal.
    pub resumed: u64,
    /// Whether it was interrupted before its last run.
    pub interrupted: bool,
}
