//! Digests of all that decides the results of a sweep, by which a journal is known for its own.

use std::path::Path;

use saltus_modelica::Source;
use serde::Serialize;

use super::files::Files;
use super::journal::Identity;
use super::plan::{Plan, Runs};
use super::shuffle::{digest, mix};
use crate::network::Leaf;
use crate::sources::is_experiment;
use crate::{Experiment, Settings, Study};

/// The identity under version 1 of the journal, and under version 2.
///
/// Version 1, which only release 0.1.0 wrote, took the `Debug` text of its types. Version 2 takes
/// the keys that are set, so it stays the same as types gain fields.
pub(super) fn identities(plan: &Plan, files: &Files) -> [Identity; 2] {
    let Runs { study, settings, seed, design, plan_file, .. } = &*plan.runs;
    // The text of the experiment file is left out, so that a change to its plan is told apart.
    let mut experiment = Experiment { sweep: None, name: None, ..study.0.experiment.clone() };
    let is_model =
        |(path, _): &(&Path, &str)| Some(*path) != plan_file.as_deref() && !is_experiment(path);
    let texts =
        study.sources().filter(is_model).fold(0, |hash, (_, text)| digest(hash, text.as_bytes()));
    let texts = study.archives().fold(texts, |hash, (_, bytes)| digest(hash, bytes));
    let texts = study.0.network.sources.iter().fold(texts, |hash, it| libraries(hash, study, it));
    let inputs = study.0.network.leaves.iter().filter_map(Leaf::given_series);
    let texts = inputs.fold(texts, |hash, series| digest(hash, &series.fingerprint()));
    let design = design.digest();
    let has_means = files.means.is_some();

    let choices = (settings, seed, plan.outputs(), plan.every, has_means);
    let first = Identity {
        study: digest(texts, format!("0.1.0 {}", first_debug_text(&experiment)).as_bytes()),
        plan: digest(design, first_debug_text(&choices).as_bytes()),
    };

    // The seed counts apart, since TOML has no integers that large.
    experiment.run.seed = None;
    let settings = Settings { seed: None, ..settings.clone() };
    let numbers = [*seed, plan.every.map_or(0, f64::to_bits), has_means.into()];
    let outputs = plan.outputs().iter().fold(design, |hash, name| digest(hash, name.as_bytes()));
    let second = Identity {
        study: digest_keys(texts, &experiment),
        plan: digest_keys(numbers.into_iter().fold(outputs, mix), &settings),
    };
    [first, second]
}

/// Adds the files and the name of a model that has other files than its own, or has been chosen.
fn libraries(hash: u64, study: &Study, source: &Source) -> u64 {
    let (files, name) = source.provenance();
    let is_listed = study.sources().next().is_some() || !study.0.experiment.models.is_empty();
    if files.len() == 1
        && is_listed
        && study.0.sources.search.model.is_none()
        && !name.contains('.')
    {
        return hash;
    }
    // The sum does not depend on the order in which they were read.
    let texts = files.iter().map(|file| digest(0, file.text().as_bytes()));
    digest(mix(hash, texts.fold(0, u64::wrapping_add)), name.as_bytes())
}

/// The `Debug` text that release 0.1.0 gave: without the fields added since, unless they are set.
fn first_debug_text(value: &impl std::fmt::Debug) -> String {
    const UNSET: &[&str] = &[
        ", libraries: []",
        ", model: None",
        ", max_step: None",
        ", sliding: None",
        ", sensitivity: []",
        ", implicit_part: []",
    ];
    UNSET.iter().fold(format!("{value:?}"), |text, field| text.replace(field, ""))
}

fn digest_keys(hash: u64, value: &(impl Serialize + std::fmt::Debug)) -> u64 {
    match toml::Value::try_from(value) {
        Ok(tree) => digest_tree(hash, &tree),
        // Only a path that is not Unicode leads here.
        Err(_) => digest(hash, format!("{value:?}").as_bytes()),
    }
}

fn digest_tree(hash: u64, tree: &toml::Value) -> u64 {
    match tree {
        toml::Value::String(text) => digest(hash, text.as_bytes()),
        toml::Value::Integer(number) => mix(hash, number.cast_unsigned()),
        toml::Value::Float(number) => mix(hash, number.to_bits()),
        toml::Value::Boolean(flag) => mix(hash, u64::from(*flag)),
        toml::Value::Datetime(_) => hash,
        toml::Value::Array(items) => items.iter().fold(mix(hash, items.len() as u64), digest_tree),
        toml::Value::Table(table) => {
            table.iter().fold(mix(hash, table.len() as u64), |hash, (key, value)| {
                digest_tree(digest(hash, key.as_bytes()), value)
            })
        }
    }
}
