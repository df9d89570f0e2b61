//! VLE's models and connections.

use rustc_hash::{FxHashMap, FxHashSet};

use super::reader::{Attachments, Index, Remarks};
use super::xml::Element;
use crate::error::{Error, Result};
use crate::file::{Connection, Experiment, Map, Model};
use crate::limits;
use crate::network::RESERVED;

/// Reads the `top` model into `experiment`, and returns what its observables attach to views.
pub(super) fn read<'a>(
    root: Element<'a>,
    top: Element<'a>,
    is_flat: bool,
    experiment: &mut Experiment,
    remarks: &mut Remarks,
) -> Result<Attachments<'a>> {
    let settings = root.child("experiment")?;
    let observables = settings.all("views").flat_map(|it| it.inside("observables", "observable"));
    let mut reader = ModelReader {
        dynamics: Index::new("dynamics", root.inside("dynamics", "dynamic"))?,
        conditions: Index::new("condition", settings.inside("conditions", "condition"))?,
        observables: Index::new("observable", observables)?,
        attached: Attachments::new(),
        remarks,
        is_flat,
        budget: limits::VALUES,
    };
    if is_coupled(top)? {
        (experiment.models, experiment.connections) = reader.coupled(top, "", "")?;
    } else {
        experiment.models = Map(vec![reader.model(top, "", "")?]);
    }
    Ok(reader.attached)
}

struct ModelReader<'a, 'r> {
    dynamics: Index<'a>,
    conditions: Index<'a>,
    observables: Index<'a>,
    attached: Attachments<'a>,
    remarks: &'r mut Remarks,
    /// Whether the file was written for `vle.ode`.
    is_flat: bool,
    /// How many more ports of conditions and observables the models may refer to.
    budget: usize,
}

impl<'a> ModelReader<'a, '_> {
    /// Reads a model that lies inside those with the given prefixes of keys and paths.
    fn model(&mut self, element: Element<'a>, key: &str, path: &str) -> Result<(String, Model)> {
        let name = plain(element.attribute("name")?);
        if name.len() > limits::NAME_BYTES {
            return Err(element.error(format!("a name may have {} bytes", limits::NAME_BYTES)));
        }
        let (key, path) = (format!("{key}models.{name}"), format!("{path}{name}."));
        let model = if is_coupled(element)? {
            let (models, connections) = self.coupled(element, &format!("{key}."), &path)?;
            Model { models: Some(models), connections, ..Model::default() }
        } else {
            self.atomic(element, &path)?
        };
        self.remarks.spans.push((key, element.span()));
        Ok((name, model))
    }

    fn coupled(
        &mut self,
        element: Element<'a>,
        key: &str,
        path: &str,
    ) -> Result<(Map<Model>, Vec<Connection>)> {
        let models = element.inside("submodels", "model").map(|child| self.model(child, key, path));
        let models = Map(models.collect::<Result<_>>()?);
        let mut connections = Vec::new();
        for link in element.inside("connections", "connection") {
            let (own_origin, own_destination) = match link.attribute("type")? {
                "internal" => (false, false),
                // Nothing lies outside the top model.
                "input" | "output" if path.is_empty() => continue,
                "input" => (true, false),
                "output" => (false, true),
                other => return Err(link.error(format!("`{other}` is not a type of connection"))),
            };
            let (origin, destination) = (link.child("origin")?, link.child("destination")?);
            let key = format!("{key}connections.{}", connections.len());
            self.remarks.spans.push((format!("{key}.from"), origin.span()));
            self.remarks.spans.push((key, destination.span()));
            connections.push(Connection::new(
                end(origin, own_origin)?,
                end(destination, own_destination)?,
            ));
        }
        Ok((models, connections))
    }

    fn atomic(&mut self, element: Element<'a>, path: &str) -> Result<Model> {
        let dynamics = self.dynamics.get(element.attribute("dynamics")?, element)?;
        let library = dynamics.attribute("library")?;
        let mut model = Model::of_type(library);
        model.conditions = self.conditions_of(element)?;
        self.prefer_start_values(&mut model);
        let observed = self.attach(element, path)?;
        match library {
            // VLE's counter gives its count on whatever port is observed.
            "Counter" => {
                model.variables.0.extend(observed.iter().map(|&port| (port.into(), 0.0.into())))
            }
            // In `vle.ode` any input cuts the step that is under way.
            "Perturb" if self.is_flat => model.parameters.insert("discontinuous", true),
            _ => {}
        }
        Ok(model)
    }

    /// A port named like a variable wins over `variables`, but `vle.ode` reads only `init_value_X`.
    fn prefer_start_values(&self, model: &mut Model) {
        let all =
            model.conditions.iter().filter_map(|name| self.conditions.elements.get(&name[..]));
        let ports: Vec<_> = all.flat_map(|condition| condition.all("port")).collect();
        let names: FxHashSet<_> = ports.iter().filter_map(|port| port.optional("name")).collect();
        for port in ports {
            if let Some(name) =
                port.optional("name").and_then(|name| name.strip_prefix("init_value_"))
                && names.contains(name)
                && let Ok(Some(value)) = port.content()
            {
                model.parameters.0.push((name.to_owned(), value));
            }
        }
    }

    fn conditions_of(&mut self, model: Element<'a>) -> Result<Vec<String>> {
        let names = model.optional("conditions").unwrap_or_default().split(',').map(str::trim);
        let (mut conditions, mut owners) = (Vec::new(), FxHashMap::default());
        for name in names.filter(|name| !name.is_empty()) {
            for port in self.conditions.get(name, model)?.children() {
                self.count_value(model)?;
                let Some(port) = port.optional("name") else { continue };
                if let Some(other) = owners.insert(port, name) {
                    let message =
                        format!("the conditions `{other}` and `{name}` both give `{port}`");
                    return Err(model.error(message));
                }
            }
            conditions.push(name.to_owned());
        }
        Ok(conditions)
    }

    /// Adds the observed ports of a model to their views, and returns them.
    fn attach(&mut self, model: Element<'a>, path: &str) -> Result<Vec<&'a str>> {
        let Some(name) = model.optional("observables") else { return Ok(Vec::new()) };
        let mut ports = Vec::new();
        for port in self.observables.get(name, model)?.all("port") {
            self.count_value(model)?;
            let name = port.attribute("name")?;
            for view in port.all("attachedview") {
                self.count_value(model)?;
                let entry =
                    self.attached.entry(view.attribute("name")?).or_insert((view, Vec::new()));
                entry.1.push(format!("{path}{name}"));
            }
            ports.push(name);
        }
        Ok(ports)
    }

    fn count_value(&mut self, model: Element<'a>) -> Result {
        let excess = || model.place(&Error::too_many("values in the models", limits::VALUES));
        self.budget = self.budget.checked_sub(1).ok_or_else(excess)?;
        Ok(())
    }
}

fn is_coupled(model: Element<'_>) -> Result<bool> {
    match model.attribute("type")? {
        "coupled" => Ok(true),
        "atomic" => Ok(false),
        other => Err(model.error(format!("a model is `atomic` or `coupled`, not `{other}`"))),
    }
}

/// One end of a connection, which may be a port of the coupled model itself.
fn end(element: Element<'_>, own: bool) -> Result<String> {
    let port = element.attribute("port")?.replace('.', "_");
    Ok(if own { port } else { format!("{}.{port}", plain(element.attribute("model")?)) })
}

/// A name without the characters that mean something in a path.
fn plain(name: &str) -> String {
    name.replace(RESERVED, "_")
}
