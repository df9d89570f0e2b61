//! Which of the values that a run is given its models have a use for.

use crate::Settings;
use crate::error::Error;
use crate::project::Project;

/// What has become of each assignment: those of the file, then the flags' values, then their quanta.
pub(super) struct Usage<'a> {
    pub(super) project: &'a Project,
    pub(super) flags: &'a Settings,
    pub(super) uses: Vec<Use>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Unseen,
    Unused,
    /// It is for an input, and so of use only if no signal feeds that.
    Input,
    Used,
}

impl<'a> Usage<'a> {
    pub(super) fn new(project: &'a Project, flags: &'a Settings) -> Self {
        let count = project.network.assigned_keys.len() + flags.values.len() + flags.quanta.len();
        Self { project, flags, uses: vec![Use::Unseen; count] }
    }

    pub(super) fn first_flag(&self) -> usize {
        self.project.network.assigned_keys.len()
    }

    pub(super) fn first_quantum(&self) -> usize {
        self.first_flag() + self.flags.values.len()
    }

    pub(super) fn note(&mut self, id: usize, used: bool) {
        self.record(id, if used { Use::Used } else { Use::Unused });
    }

    pub(super) fn record(&mut self, id: usize, used: Use) {
        self.uses[id] = self.uses[id].max(used);
    }

    /// Puts an error at the place of a value, if it has one.
    pub(super) fn place(&self, id: usize, error: Error) -> Error {
        match self.project.network.assigned_keys.get(id) {
            Some((key, _)) => self.project.locations.place(key, &error),
            None => error,
        }
    }
}
