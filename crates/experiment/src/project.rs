//! All that has been read for a study, and that its runs share.

use std::sync::Arc;
use std::time::Duration;

use crate::cache::Cache;
use crate::file::{Experiment, Locations};
use crate::network::Network;
use crate::registry::Registry;
use crate::sources::Sources;

#[derive(Clone)]
pub(crate) struct Project {
    pub(crate) experiment: Experiment,
    pub(crate) network: Network,
    pub(crate) locations: Locations,
    pub(crate) sources: Sources,
    pub(crate) registry: Registry,
    pub(crate) cache: Arc<Cache>,
    pub(crate) notes: Vec<String>,
    /// How long it took to read.
    pub(crate) reading: Duration,
}

impl Project {
    pub(crate) fn name(&self) -> &str {
        self.experiment.name.as_deref().unwrap_or("experiment")
    }
}
