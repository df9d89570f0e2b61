//! From nested models to leaves, each with its body and its conditions.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, ErrorKind, advice};
use saltus_modelica::{Search, Source};

use super::links::{self, Child, Group, Tree};
use super::{Body, Leaf, MethodChoice, Network, RESERVED};
use crate::error::{Error, Result};
use crate::file::{
    BACKSLASH, Conditions, Connection, Experiment, Locations, Map, Model, Perturbation, Value,
    has_escape,
};
use crate::registry::{Assignment, Registry};
use crate::sources::{Sources, has_extension};
use crate::stock::Series;
use crate::{Settings, limits};

pub(crate) fn flatten<'a>(
    experiment: &'a Experiment,
    locations: &'a Locations,
    registry: &'a Registry,
    files: &mut Sources,
) -> Result<Network> {
    if experiment.models.is_empty() {
        return Err(locations.error("models", "the experiment has no models"));
    }
    let mut flattener = Flattener {
        locations,
        registry,
        files,
        shared: experiment.conditions.iter().collect(),
        network: Network::default(),
        tree: Tree::default(),
        texts: FxHashMap::default(),
        ids: FxHashMap::default(),
        budget: limits::VALUES,
    };
    let top = Parent { key: String::new(), prefix: String::new(), method: MethodChoice::default() };
    flattener.group(&experiment.models, &experiment.connections, &top)?;
    flattener.share_run_values(&experiment.run)?;
    let Flattener { mut network, tree, .. } = flattener;
    network.links = links::follow(&tree, locations, experiment.ignore_unused)?;
    for (index, perturbation) in experiment.perturbations.iter().enumerate() {
        let key = format!("perturbations.{index}");
        check_perturbation(perturbation).map_err(|message| locations.error(&key, message))?;
        let (leaf, state) = tree
            .variable(&perturbation.variable)
            .map_err(|error| locations.place(&format!("{key}.variable"), &error))?;
        let local = Perturbation { variable: state.to_owned(), ..perturbation.clone() };
        network.leaves[leaf].perturbations.push((index, local));
    }
    Ok(network)
}

struct Flattener<'a, 'f> {
    locations: &'a Locations,
    registry: &'a Registry,
    files: &'f mut Sources,
    shared: FxHashMap<&'a str, &'a Conditions>,
    network: Network,
    tree: Tree<'a>,
    /// The source of each file with its chosen model, and of each class.
    texts: FxHashMap<(PathBuf, Option<String>), usize>,
    /// The id of each value, by its key.
    ids: FxHashMap<String, usize>,
    /// How many more values the models may be given.
    budget: usize,
}

/// What a model takes from the coupled model around it. `key` and `prefix` end with a dot.
struct Parent {
    key: String,
    prefix: String,
    method: MethodChoice,
}

impl<'a> Flattener<'a, '_> {
    fn group(
        &mut self,
        models: &'a Map<Model>,
        connections: &'a [Connection],
        parent: &Parent,
    ) -> Result<usize> {
        let index = self.tree.groups.len();
        self.tree.groups.push(Group::new(&parent.key, &parent.prefix, connections));
        for (name, model) in models.iter() {
            let key = format!("{}models.{name}", parent.key);
            check_name(name, &parent.prefix)
                .map_err(|message| self.locations.error(&key, message))?;
            let prefix = format!("{}{name}.", parent.prefix);
            self.network.prefixes.insert(prefix.clone());
            let child = self.model(model, &key, prefix, parent)?;
            if self.tree.groups[index].children.insert(name, child).is_some() {
                return Err(self.locations.error(&key, format!("two models are named `{name}`")));
            }
        }
        Ok(index)
    }

    fn model(
        &mut self,
        model: &'a Model,
        key: &str,
        prefix: String,
        parent: &Parent,
    ) -> Result<Child> {
        check_shape(model)
            .map_err(|(inner, message)| self.locations.error(&format!("{key}.{inner}"), message))?;
        let own = Conditions {
            method: model.method.clone(),
            method_parameters: model.method_parameters.clone(),
            variables: model.variables.clone(),
            parameters: model.parameters.clone(),
        };
        let mut layers = self.shared_by(model, key)?;
        layers.push((key.to_owned(), &own));
        self.count_values(parent.method.quanta.len(), key)?;
        let mut method = parent.method.clone();
        for (key, conditions) in &layers {
            self.overlay_method(&mut method, conditions, key)?;
        }
        if let Some(models) = &model.models {
            if layers
                .iter()
                .any(|(_, layer)| !layer.variables.is_empty() || !layer.parameters.is_empty())
            {
                let message = "a coupled model has no variables or parameters: assign them to the models inside";
                return Err(self.locations.error(key, message));
            }
            let parent = Parent { key: format!("{key}."), prefix, method };
            return self.group(models, &model.connections, &parent).map(Child::Group);
        }
        let body = self.body(model, key, &prefix)?;
        let mut leaf = Leaf {
            method,
            sampled: model.sample.0.clone(),
            ..Leaf::new(prefix, key.to_owned(), body)
        };
        for (key, layer) in &layers {
            self.assign(&mut leaf.values, &layer.variables, &format!("{key}.variables"), true)?;
        }
        for (key, layer) in &layers {
            self.assign(&mut leaf.values, &layer.parameters, &format!("{key}.parameters"), false)?;
        }
        self.network.leaves.push(leaf);
        Ok(Child::Leaf(self.network.leaves.len() - 1))
    }

    fn shared_by(&self, model: &Model, key: &str) -> Result<Vec<(String, &'a Conditions)>> {
        let find = |name: &String| match self.shared.get(name.as_str()) {
            Some(&conditions) => Ok((format!("conditions.{name}"), conditions)),
            None => {
                let mut known: Vec<&str> = self.shared.keys().copied().collect();
                known.sort_unstable();
                Err(self.locations.place(
                    &format!("{key}.conditions"),
                    &Error::unknown("conditions", name, known),
                ))
            }
        };
        model.conditions.iter().map(find).collect()
    }

    /// Lays what `conditions` say of the method over `choice`.
    fn overlay_method(
        &mut self,
        choice: &mut MethodChoice,
        conditions: &Conditions,
        key: &str,
    ) -> Result {
        if let Some(method) = &conditions.method {
            let known = self.registry.pace(method);
            known.map_err(|error| self.locations.place(&format!("{key}.method"), &error))?;
        }
        let (given, key) = (&conditions.method_parameters, format!("{key}.method-parameters"));
        let settings = Settings {
            method: conditions.method.clone(),
            step: given.step,
            max_step: given.max_step,
            rtol: given.rtol,
            atol: given.atol,
            quantum: given.quantum,
            quanta: given.quanta.0.clone(),
            hysteresis: given.hysteresis,
            ..Settings::default()
        };
        let refuse = |(name, message)| self.locations.error(&format!("{key}.{name}"), message);
        settings.validate().map_err(refuse)?;
        if given.output_period == Some(0) {
            return Err(refuse(("output-period", "`output-period` must be at least 1".to_owned())));
        }
        choice.settings.overlay(&settings);
        choice.synchronisation = given.synchronisation.or(choice.synchronisation);
        choice.output_period = given.output_period.or(choice.output_period);
        choice.expect_gradients = given.expect_gradients.or(choice.expect_gradients);
        if settings.replaces_quanta() {
            choice.quanta.clear();
        }
        self.assign(&mut choice.quanta, &given.quanta, &format!("{key}.quanta"), false)
    }

    fn assign<T: Clone + Into<Value>>(
        &mut self,
        to: &mut Vec<Assignment>,
        values: &Map<T>,
        key: &str,
        start: bool,
    ) -> Result {
        for (name, value) in values.iter() {
            let value: Value = value.clone().into();
            self.count_values(value.size(), key)?;
            to.push(Assignment { name: name.to_owned(), value, id: self.id(key, name), start });
        }
        Ok(())
    }

    fn id(&mut self, table: &str, name: &str) -> usize {
        *self.ids.entry(format!("{table}.{name}")).or_insert_with_key(|key| {
            self.network.assigned_keys.push((key.clone(), name.to_owned()));
            self.network.assigned_keys.len() - 1
        })
    }

    fn count_values(&mut self, values: usize, key: &str) -> Result {
        let excess =
            || self.locations.place(key, &Error::too_many("values in the models", limits::VALUES));
        self.budget = self.budget.checked_sub(values).ok_or_else(excess)?;
        Ok(())
    }

    /// Values in `[run]` win over a model's own, as flags do. Quanta there are only defaults.
    fn share_run_values(&mut self, run: &Settings) -> Result {
        self.count_values(
            self.network.leaves.len().saturating_mul(run.values.len() + run.quanta.len()),
            "run",
        )?;
        let first = self.network.assigned_keys.len();
        for (table, pairs) in [("values", &run.values), ("quanta", &run.quanta)] {
            self.network.assigned_keys.extend(
                pairs.iter().map(|(name, _)| (format!("run.{table}.{name}"), name.clone())),
            );
        }
        for index in 0..self.network.leaves.len() {
            let leaf = &self.network.leaves[index];
            let values = self.network.assignments_of(leaf, &run.values, first);
            let quanta = self.network.assignments_of(leaf, &run.quanta, first + run.values.len());
            let leaf = &mut self.network.leaves[index];
            leaf.values.extend(values);
            if !leaf.method.settings.replaces_quanta() {
                leaf.method.quanta.splice(..0, quanta);
            }
        }
        Ok(())
    }

    fn body(&mut self, model: &Model, key: &str, prefix: &str) -> Result<Body> {
        if let Some(file) = model.file.as_ref().filter(|file| has_extension(file, "fmu")) {
            let fmu = self.files.fmu(&self.files.beside(file));
            fmu.map(Body::Fmu).map_err(|error| self.unreadable(&format!("{key}.file"), &error))
        } else if let Some(file) = &model.file {
            self.text(&self.files.beside(file), model.model.as_deref(), &format!("{key}.file"))
        } else if let Some(text) = &model.modelica {
            let source =
                self.files.parse(&format!("{prefix}modelica"), text, model.model.as_deref());
            Ok(Body::Text(self.add(source?)))
        } else if let Some(file) = &model.series {
            let path = self.files.beside(file);
            let text = self.files.read(&path, limits::CSV_BYTES);
            let text = text.map_err(|error| self.unreadable(&format!("{key}.series"), &error))?;
            let interpolation = model.interpolation.unwrap_or_default();
            let series = Series::read(
                &path.display().to_string(),
                &text,
                model.time.as_deref(),
                interpolation,
            )?;
            self.files.warn(&series.warnings);
            Ok(Body::Series(Arc::new(series)))
        } else {
            self.of_type(model.kind.as_deref().unwrap_or_default(), &format!("{key}.type"))
        }
    }

    fn of_type(&mut self, name: &str, key: &str) -> Result<Body> {
        if let Some(maker) = self.registry.maker(name) {
            return Ok(Body::Registered(name.to_owned(), maker));
        }
        let path = self.files.in_library(name);
        if !name.contains(['/', '\\', ':']) && self.files.exists(&path) {
            return self.text(&path, None, key);
        }
        if name.contains('.') && Search::is_class(Path::new(name)) {
            return self.once((PathBuf::new(), Some(name.to_owned())), |this| {
                let mut search = this.files.search.clone();
                search.libraries.push(Path::new(".").join(&this.files.folder));
                search.open(name).map_err(|error| match error.line() {
                    Some(_) => error.into(),
                    None => this.unreadable(key, &error.into()),
                })
            });
        }
        let library = self.files.library_names();
        let known = self.registry.models().chain(library.iter().map(String::as_str));
        let message = format!(
            "`{name}` is not a registered model, and there is no file `{}`{}",
            path.display(),
            advice(name, known)
        );
        Err(self.locations.locate(key, Diagnostic::new(ErrorKind::UnknownName, message)))
    }

    fn text(&mut self, path: &Path, model: Option<&str>, key: &str) -> Result<Body> {
        self.once((path.to_owned(), model.map(str::to_owned)), |this| {
            let text = this.files.read(path, saltus_modelica::internal::FILE_BYTES);
            let text = text.map_err(|error| this.unreadable(key, &error))?;
            this.files.parse(&path.display().to_string(), &text, model)
        })
    }

    /// The source that `identity` stands for, which is read only the first time.
    fn once(
        &mut self,
        identity: (PathBuf, Option<String>),
        read: impl FnOnce(&mut Self) -> Result<Source>,
    ) -> Result<Body> {
        if let Some(&index) = self.texts.get(&identity) {
            return Ok(Body::Text(index));
        }
        let source = read(self)?;
        let index = self.add(source);
        self.texts.insert(identity, index);
        Ok(Body::Text(index))
    }

    fn add(&mut self, source: Source) -> usize {
        self.network.sources.push(Arc::new(source));
        self.network.sources.len() - 1
    }

    fn unreadable(&self, key: &str, error: &Error) -> Error {
        self.locations.locate(key, Diagnostic::new(error.kind(), error.to_string()))
    }
}

fn check_name(name: &str, prefix: &str) -> Result<(), String> {
    if name.trim().is_empty() || name.trim() != name || name.len() > limits::NAME_BYTES {
        Err(format!(
            "a model's name has 1 to {} bytes, with no space at its ends",
            limits::NAME_BYTES
        ))
    } else if name.contains(RESERVED) {
        Err(format!("the name `{name}` may not hold a dot, a comma or a bracket"))
    } else if prefix.matches('.').count() > limits::NESTING {
        Err(format!("models nest more than {} deep", limits::NESTING))
    } else {
        Ok(())
    }
}

/// Refuses keys that do not go together, and names the one at fault.
fn check_shape(model: &Model) -> Result<(), (&'static str, &'static str)> {
    let Model { file, modelica, kind, series, models, .. } = model;
    let kinds =
        [file.is_some(), modelica.is_some(), kind.is_some(), series.is_some(), models.is_some()];
    if kinds.iter().filter(|&&given| given).count() != 1 {
        Err(("", "a model needs exactly one of `file`, `modelica`, `type`, `series` and `models`"))
    } else if file.iter().chain(series).any(|path| has_escape(path)) {
        Err((if file.is_some() { "file" } else { "series" }, BACKSLASH))
    } else if models.is_none() && !model.connections.is_empty() {
        Err((
            "connections",
            "only a model that has `models` has `connections`; those of the experiment go above its first table",
        ))
    } else if model.model.is_some()
        && modelica.is_none()
        && file.as_ref().is_none_or(|file| has_extension(file, "fmu"))
    {
        Err(("model", "only a Modelica `file` or text has a `model` to choose"))
    } else if series.is_none() && model.time.is_some() {
        Err(("time", "only a `series` has a `time` column"))
    } else if series.is_none() && model.interpolation.is_some() {
        Err(("interpolation", "only a `series` has an `interpolation`"))
    } else if (models.is_some() || series.is_some()) && !model.sample.is_empty() {
        Err(("sample", "only a model with equations can `sample` its inputs"))
    } else {
        Ok(())
    }
}

fn check_perturbation(perturbation: &Perturbation) -> Result<(), &'static str> {
    let Perturbation { at, every, until, set, add, .. } = perturbation;
    if set.is_some() == add.is_some() {
        Err("a perturbation needs either `set` or `add`")
    } else if !at.iter().chain(until).chain(set).chain(add).all(|number| number.is_finite()) {
        Err("the times and the value of a perturbation must be finite")
    } else if every.is_some_and(|every| !(every > 0.0 && every.is_finite())) {
        Err("`every` must be positive and finite")
    } else if until.is_some() && every.is_none() {
        Err("`until` needs `every`")
    } else if until.is_some_and(|until| at.iter().any(|&at| at > until)) {
        Err("`at` lies after `until`, so the perturbation would never happen")
    } else {
        Ok(())
    }
}
