//! The models of one run with their values, their methods and their wires, not yet put together.

use super::frame::Frame;
use super::members::Member;
use super::usage::Usage;
use super::wires::{self, InputSet, Wire};
use super::{lints, methods, unused};
use crate::Settings;
use crate::error::{Error, Result};
use crate::project::Project;

pub(crate) struct Assembly<'a> {
    pub(super) project: &'a Project,
    pub(crate) flags: &'a Settings,
    pub(crate) members: Vec<Member<'a>>,
    pub(super) wires: Vec<Wire>,
    /// The inputs that a signal feeds. Signals begin with the run, so these need no start value.
    pub(super) fed: InputSet,
    pub(super) frame: Frame,
}

impl<'a> Assembly<'a> {
    pub(crate) fn new(project: &'a Project, flags: &'a Settings) -> Result<Self> {
        flags.validate().map_err(|(_, message)| Error::new(message))?;
        if let Some(method) = &flags.method {
            project.registry.pace(method)?;
        }
        let mut usage = Usage::new(project, flags);
        let mut members = Vec::with_capacity(project.network.leaves.len());
        for leaf in &project.network.leaves {
            members.push(Member::new(project, leaf, flags, &mut usage)?);
        }
        let (mut frame, defaults) = Frame::new(project, flags, &members)?;
        methods::choose(&mut members, &defaults, &mut frame, &mut usage)?;
        unused::check_names(&usage, &members)?;
        let wires = wires::resolve(project, &members)?;
        let fed = wires::fed_inputs(&wires);
        frame.notes.extend(unused::check_inputs(&mut usage, &members, &fed)?);
        frame.notes.extend(lints::second_sources(project, &members, &wires)?);
        frame.notes.extend(lints::short_series(&members, &wires, &frame));
        frame.notes.extend(lints::idle_perturbations(project, &frame));
        Ok(Self { project, flags, members, wires, fed, frame })
    }
}
