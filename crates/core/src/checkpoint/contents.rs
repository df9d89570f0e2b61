//! All that is saved of a run. The names of the fields here are part of the file's format.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::snapshot::Snapshot;

/// A run as it was between two instants.
///
/// [`Simulation::save`](crate::Simulation::save) makes one, and
/// [`Simulation::restore`](crate::Simulation::restore) goes on from it, any number of times.
#[derive(Clone)]
pub struct Checkpoint {
    pub(crate) contents: Contents,
    pub(super) file: Option<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Contents {
    pub(crate) now: f64,
    pub(crate) origin: f64,
    pub(crate) seed: u64,
    pub(crate) models: Vec<SavedModel>,
    pub(crate) observers: Vec<Snapshot>,
    /// How many injected messages were waiting.
    pub(crate) injections: usize,
    pub(crate) warnings: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) printed: Vec<String>,
    pub(crate) study: Snapshot,
}

/// An atomic model, and what its simulator knows of it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedModel {
    pub(crate) path: String,
    pub(crate) last_transition: f64,
    pub(crate) transitions: u64,
    pub(crate) state: Snapshot,
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checkpoint")
            .field("time", &self.time())
            .field("models", &self.contents.models.len())
            .finish_non_exhaustive()
    }
}

impl Checkpoint {
    pub(crate) fn new(contents: Contents) -> Self {
        Self { contents, file: None }
    }

    /// When it was saved: the run's origin plus its clock.
    pub fn time(&self) -> f64 {
        self.contents.origin + self.contents.now
    }

    /// The file that it was read from.
    #[doc(hidden)]
    pub fn source_file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// What the study that built the run has added.
    #[doc(hidden)]
    pub fn of_study(&self) -> &Snapshot {
        &self.contents.study
    }

    /// The same checkpoint, with what the study that built the run adds.
    #[doc(hidden)]
    pub fn with_study(mut self, study: Snapshot) -> Self {
        self.contents.study = study;
        self
    }
}
