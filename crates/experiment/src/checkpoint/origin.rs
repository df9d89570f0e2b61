//! The study and the settings that a checkpoint comes from.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use saltus_core::{Checkpoint, Fault, Outcome, Snapshot};
use saltus_symbolic::Model;

use crate::Settings;
use crate::build::Assembly;
use crate::project::Project;

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// What a run was built from.
pub(crate) struct Origin {
    settings: Settings,
    models: Vec<Model>,
}

impl Origin {
    pub(crate) fn of(assembly: &Assembly<'_>) -> Self {
        let lowerings = assembly.members.iter().filter_map(|member| member.lowering.as_ref());
        Self {
            settings: assembly.flags.clone(),
            models: lowerings.map(|it| it.model.clone()).collect(),
        }
    }

    /// Hashes of the text that was read, and of the equations and connections that came of it.
    fn digests(&self, project: &Project) -> [u64; 2] {
        let texts: Vec<_> = project.sources.texts().map(|(_, text)| text).collect();
        let equations: Vec<_> = self.models.iter().map(Model::digest).collect();
        let connections = format!("{:?}", project.experiment.connections);
        [FxBuildHasher.hash_one(texts), FxBuildHasher.hash_one((equations, connections))]
    }

    pub(crate) fn save(&self, project: &Project) -> Outcome<Snapshot> {
        let mut snapshot = Snapshot::default();
        snapshot.put("settings", &self.settings)?;
        snapshot.put("release", RELEASE)?;
        snapshot.put("digests", &self.digests(project))?;
        Ok(snapshot)
    }

    /// Refuses a checkpoint whose variables may be the same, but whose equations have been edited.
    /// Those of the same text differ only by the constants that are set.
    pub(crate) fn check(&self, project: &Project, checkpoint: &Checkpoint) -> Outcome {
        let saved = checkpoint.of_study();
        if !saved.get::<String>("release").is_ok_and(|release| release == RELEASE) {
            return Ok(());
        }
        let ([texts, equations], own) = (saved.get::<[u64; 2]>("digests")?, self.digests(project));
        if texts != own[0] && equations != own[1] {
            return Err(Fault::other_model("its equations or its connections differ"));
        }
        Ok(())
    }
}

impl Settings {
    /// These settings, with what they leave out taken from the run that saved `checkpoint`.
    #[must_use]
    pub fn resuming(&self, checkpoint: &Checkpoint) -> Self {
        let mut saved: Self = checkpoint.of_study().get("settings").unwrap_or_default();
        saved.overlay(self);
        if self.replaces_quanta() {
            saved.quanta.clear();
        }
        let merged = |mut earlier: Vec<(String, f64)>, later: &[(String, f64)]| {
            earlier.retain(|(name, _)| later.iter().all(|(other, _)| other != name));
            [&earlier, later].concat()
        };
        let Self { method, step, max_step, rtol, atol, quantum, hysteresis, sliding, .. } = saved;
        let sensitivity =
            if self.sensitivity.is_empty() { saved.sensitivity } else { self.sensitivity.clone() };
        Self {
            start: self.start.or(saved.start),
            stop: self.stop.or(saved.stop),
            seed: self.seed.or(saved.seed),
            join: self.join.or(saved.join),
            values: merged(saved.values, &self.values),
            quanta: merged(saved.quanta, &self.quanta),
            method,
            step,
            max_step,
            rtol,
            atol,
            quantum,
            hysteresis,
            sliding,
            sensitivity,
            ..self.clone()
        }
    }
}
