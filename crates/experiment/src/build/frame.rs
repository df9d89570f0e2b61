//! The experimental frame: the times, the seed and the outputs of a run as a whole.

use saltus_fmi::{Causality, Fmu};

use super::members::Member;
use crate::Settings;
use crate::error::{Error, Result};
use crate::network::Leaf;
use crate::project::Project;
use crate::sensitivities::Sensitivities;

#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub(crate) start: f64,
    pub(crate) stop: f64,
    pub(crate) seed: u64,
    pub(crate) interval: Option<f64>,
    pub(crate) outputs: Vec<String>,
    /// What a plot shows by default, unless that is all.
    pub(crate) plotted: Vec<String>,
    /// The same for a summary.
    pub(crate) summarised: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) sensitivities: Sensitivities,
}

impl Frame {
    /// The frame, and the settings of models that have none of their own.
    pub(super) fn new(
        project: &Project,
        flags: &Settings,
        members: &[Member<'_>],
    ) -> Result<(Self, Settings)> {
        let run = &project.experiment.run;
        let mut frame = Self::default();
        let mut defaults = frame.read_annotation(members, [flags, run]);
        defaults.overlay(run);
        let start = flags.start.or(run.start).or(defaults.start).unwrap_or(0.0);
        let stop = flags.stop.or(run.stop).or(defaults.stop);
        if stop.is_none() {
            frame.notes.push(format!("no stop time is given, so the run stops at {}", start + 1.0));
        }
        let stop = stop.unwrap_or(start + 1.0);
        if !(stop >= start && (stop - start).is_finite()) {
            let message = match stop {
                f64::INFINITY => "the run has no end: give it a finite `stop`".to_owned(),
                _ => format!("the run cannot stop at {stop:?} when it starts at {start:?}"),
            };
            let in_file = flags.start.or(flags.stop).is_none();
            return Err(if in_file {
                project.locations.error("run.stop", message)
            } else {
                Error::new(message)
            });
        }
        let seed = flags.seed.or(run.seed).or(defaults.seed).unwrap_or(0);
        let defaults =
            Settings { start: Some(start), stop: Some(stop), seed: Some(seed), ..defaults };
        Ok((Self { start, stop, seed, ..frame }, defaults))
    }

    /// The `experiment` annotation, or an FMU's default experiment, counts only if there is one such
    /// model, since several could differ.
    fn read_annotation(&mut self, members: &[Member<'_>], stronger: [&Settings; 2]) -> Settings {
        let mut models = members.iter().filter(|it| it.lowering.is_some() || it.fmu.is_some());
        let (leaf, lowering) = match (models.next(), models.next()) {
            (Some(Member { leaf, lowering: Some(lowering), .. }), None) => (leaf, lowering),
            (Some(Member { leaf, fmu: Some(fmu), .. }), None) => {
                return self.read_default_experiment(fmu, leaf);
            }
            _ => return Settings::default(),
        };
        let given = &lowering.details.settings;
        self.interval = given.interval;
        self.outputs = given.outputs.iter().map(|name| format!("{}{name}", leaf.prefix)).collect();
        if stronger
            .into_iter()
            .chain([&leaf.method.settings])
            .all(|settings| settings.method.is_none())
        {
            self.notes.extend(given.method_note.clone());
        }
        Settings {
            method: given.method.map(str::to_owned),
            start: given.start,
            stop: given.stop,
            rtol: given.rtol,
            atol: given.atol,
            seed: given.seed,
            implicit_part: given.implicit_part.clone(),
            ..Settings::default()
        }
    }

    /// Takes the FMU's default experiment for the frame, and returns its settings.
    fn read_default_experiment(&mut self, fmu: &Fmu, leaf: &Leaf) -> Settings {
        let given = fmu.default_experiment();
        self.interval = given.step;
        if leaf.prefix.is_empty() {
            let outputs = fmu.declarations().iter().filter(|it| it.causality == Causality::Output);
            self.outputs =
                outputs.filter(|it| it.is_observable()).map(|it| it.name.clone()).collect();
        }
        Settings {
            start: given.start,
            stop: given.stop,
            rtol: given.tolerance,
            ..Settings::default()
        }
    }
}
