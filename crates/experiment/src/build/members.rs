//! Making each atomic model of a run, with the values that it is given.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use saltus_core::{Atomic, Next, Variable, VariablePath};
use saltus_symbolic::{Declaration, Role};

use super::usage::{Usage, Use};
use crate::cache::Lowering;
use crate::error::{Error, Result};
use crate::file::Value;
use crate::network::{self, Leaf};
use crate::project::Project;
use crate::registry::{Assignment, Dynamics, Maker, Settable};
use crate::{Component, Pace, Parameters, Settings};

/// One leaf of the network, in one run.
pub(crate) struct Member<'a> {
    pub(crate) leaf: &'a Leaf,
    pub(super) component: Component,
    pub(crate) lowering: Option<Arc<Lowering>>,
    /// The method and all its settings, if it has equations.
    pub(crate) method: Option<(Pace, Settings)>,
    /// The values that its system has been given, and those for the elements of its inputs,
    /// each with its [id](Assignment::id).
    pub(super) assigned: Vec<(Cow<'a, str>, f64)>,
    pub(super) inputs: Vec<(String, f64, usize)>,
    /// The parameters that a Rust model has asked for.
    asked: Vec<String>,
    interface: OnceCell<Interface>,
}

/// The variables of an equation model, and which of their elements are inputs.
pub(super) struct Interface {
    pub(super) variables: Vec<Variable>,
    pub(super) inputs: Vec<usize>,
}

/// A value for one scalar or element. It has none if what was given is no number.
struct Scalar<'a> {
    name: Cow<'a, str>,
    value: Option<f64>,
    id: usize,
}

impl<'a> Member<'a> {
    pub(super) fn new(
        project: &Project,
        leaf: &'a Leaf,
        flags: &'a Settings,
        usage: &mut Usage<'_>,
    ) -> Result<Self> {
        let mut scalars = Vec::with_capacity(leaf.values.len() + flags.values.len());
        for given in &leaf.values {
            expand(given, &given.value, &mut Vec::new(), &mut scalars);
        }
        for ((name, value), id) in flags.values.iter().zip(usage.first_flag()..) {
            scalars.extend(project.network.local(leaf, name).map(|name| Scalar {
                name: name.into(),
                value: Some(*value),
                id,
            }));
        }
        let (mut lowering, mut asked) = (None, Vec::new());
        let component = match &leaf.body {
            network::Body::Text(index) => {
                let values =
                    scalars.iter().filter_map(|scalar| Some((&scalar.name[..], scalar.value?)));
                let lowered =
                    project.cache.lowering(*index, &project.network.sources[*index], values)?;
                Component::symbolic(&lowering.insert(lowered).model)
            }
            network::Body::Registered(_, maker) => {
                make(maker, project, leaf, flags, usage, &mut asked)?
            }
            network::Body::Series(series) => series.component(),
        };
        let mut member = Self {
            leaf,
            component,
            lowering,
            method: None,
            assigned: Vec::new(),
            inputs: Vec::new(),
            asked,
            interface: OnceCell::new(),
        };
        for scalar in scalars {
            let id = scalar.id;
            let used = member
                .take(scalar)
                .map_err(|message| usage.place(id, Error::new(member.within(&message))))?;
            usage.record(id, used);
        }
        Ok(member)
    }

    /// Gives the model a value, and says what becomes of it.
    fn take(&mut self, Scalar { name, value, id }: Scalar<'a>) -> Result<Use, String> {
        let stem = stem(&name);
        if self.asked.iter().any(|asked| asked == stem) {
            return Ok(Use::Used);
        }
        let folded =
            self.lowering.as_ref().is_some_and(|lowering| lowering.details.is_folded(stem));
        let role = self.role(stem);
        if role.is_none() && !folded {
            return Ok(Use::Unused);
        }
        let Some(value) = value.filter(|value| !value.is_nan()) else {
            return Err(format!("`{name}` must be a number"));
        };
        if role == Some(Role::Input) {
            let variables = self.interface().map_or(&[][..], |interface| &interface.variables);
            let elements = Variable::find(variables, &name)
                .ok_or_else(|| format!("there is no element `{name}`"))?;
            let elements: Vec<_> = elements
                .map(|element| (Variable::name_of(variables, element), value, id))
                .collect();
            self.inputs.extend(elements);
            return Ok(Use::Input);
        }
        if !folded && let Dynamics::Equations(system) = &mut self.component.dynamics {
            system.assign(&name, value)?;
            self.assigned.push((name, value));
        }
        Ok(Use::Used)
    }

    /// What its equations declare under `name`, which has no subscripts.
    fn role(&self, name: &str) -> Option<Role> {
        if let Some(model) = &self.component.model {
            return model.declarations().find(|found| found.name == name).map(|found| found.role);
        }
        let Interface { variables, inputs } = self.interface()?;
        let is_input = inputs.binary_search(&Variable::find(variables, name)?.start).is_ok();
        Some(if is_input { Role::Input } else { Role::Variable })
    }

    /// Moves the model out, once all questions about it have been answered.
    pub(super) fn take_dynamics(&mut self) -> Dynamics {
        struct Gone;
        impl Atomic for Gone {
            fn next(&self) -> Next {
                Next::Never
            }
        }
        std::mem::replace(&mut self.component.dynamics, Dynamics::Atomic(Box::new(Gone)))
    }

    pub(super) fn system(&self) -> Option<&dyn Settable> {
        match &self.component.dynamics {
            Dynamics::Equations(system) => Some(&**system),
            Dynamics::Atomic(_) => None,
        }
    }

    pub(super) fn interface(&self) -> Option<&Interface> {
        let system = self.system()?;
        Some(
            self.interface.get_or_init(|| Interface {
                variables: system.variables(),
                inputs: system.inputs(),
            }),
        )
    }

    /// All that it could be given a value for.
    pub(super) fn names(&self) -> Vec<String> {
        let constants = self.lowering.iter().flat_map(|lowering| &lowering.details.constants);
        let declared: Vec<&String> = match (&self.component.model, self.interface()) {
            (Some(model), _) => model.declarations().map(|found| &found.name).collect(),
            (None, Some(interface)) => {
                interface.variables.iter().map(|found| &found.name).collect()
            }
            (None, None) => Vec::new(),
        };
        declared
            .into_iter()
            .chain(constants.map(|found| &found.name))
            .chain(&self.asked)
            .cloned()
            .collect()
    }

    /// Its variables, whatever kind of model it is.
    pub(super) fn variables(&self) -> Vec<Variable> {
        match &self.component.dynamics {
            Dynamics::Equations(system) => system.variables(),
            Dynamics::Atomic(model) => model.variables(),
        }
    }

    /// The values of the constants and the parameters in its text, by their whole paths.
    pub(crate) fn parameter_values(&self) -> Result<Vec<(String, f64)>> {
        let Some(lowering) = &self.lowering else { return Ok(Vec::new()) };
        let refuse = |message: String| Error::new(self.within(&message));
        let mut system = lowering.model.interpreted();
        for (name, value) in &self.assigned {
            system.assign(name, *value).map_err(refuse)?;
        }
        let mut parameters =
            system.parameter_values().map_err(|error| refuse(error.to_string()))?;
        let constants = lowering.details.constants.iter();
        let mut values: Vec<_> =
            constants.filter_map(|it| Some((it.name.clone(), it.value?))).collect();
        // A parameter that decides the structure may be listed as both.
        parameters.retain(|(name, _)| values.iter().all(|(constant, _)| constant != name));
        values.append(&mut parameters);
        for (name, _) in &mut values {
            name.insert_str(0, &self.leaf.prefix);
        }
        Ok(values)
    }

    /// The warnings on its text, less those on a parameter with no value that it has been given.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let Some(lowering) = &self.lowering else { return Vec::new() };
        let is_assigned = |declared: &Declaration| {
            let names = self.assigned.iter().map(|(name, _)| &name[..]);
            let own: FxHashSet<&str> = names.filter(|name| stem(name) == declared.name).collect();
            own.contains(&declared.name[..]) || own.len() == declared.size()
        };
        let is_answered = |message: &str| {
            let name = message.split('`').nth(1).filter(|_| message.contains("has no value"));
            name.and_then(|name| {
                lowering.model.declarations().find(|declared| declared.name == name)
            })
            .is_some_and(is_assigned)
        };
        let open =
            lowering.details.warnings.iter().filter(|warning| !is_answered(warning.message()));
        open.map(ToString::to_string).collect()
    }

    /// Says which model a message is about, unless it is the only one.
    pub(super) fn within(&self, message: &str) -> String {
        match self.leaf.path() {
            "" => message.to_owned(),
            path => format!("in `{path}`: {message}"),
        }
    }
}

/// Makes a registered model, and notes the parameters that it has `asked` for.
fn make(
    maker: &Maker,
    project: &Project,
    leaf: &Leaf,
    flags: &Settings,
    usage: &Usage<'_>,
    asked: &mut Vec<String>,
) -> Result<Component> {
    let flags = project.network.assignments_of(leaf, &flags.values, usage.first_flag());
    let given: Vec<&Assignment> = leaf.values.iter().chain(&flags).collect();
    let mut parameters = Parameters::new(&given);
    let made = maker(&mut parameters);
    *asked = parameters.asked;
    made.map_err(|error| {
        let message = format!("in `{}`: {}", leaf.path(), error.message());
        let last = given.iter().rfind(|given| Some(&given.name) == asked.last());
        match last.filter(|given| error.message().contains(&format!("`{}`", given.name))) {
            Some(given) => usage.place(given.id, Error::new(message)),
            None => project.locations.error(&leaf.key, message),
        }
    })
}

/// A name without its subscripts.
pub(super) fn stem(name: &str) -> &str {
    VariablePath::new(name).stem().as_str()
}

/// Turns a list into values for `u[1]`, `u[2]` and so on.
fn expand<'a>(
    given: &'a Assignment,
    value: &Value,
    subscripts: &mut Vec<String>,
    to: &mut Vec<Scalar<'a>>,
) {
    match value {
        Value::List(items) if !items.is_empty() => {
            for (index, item) in (1u64..).zip(items) {
                subscripts.push(index.to_string());
                expand(given, item, subscripts, to);
                subscripts.pop();
            }
        }
        _ => {
            let name = match subscripts[..] {
                [] => Cow::from(&given.name),
                _ => format!("{}[{}]", given.name, subscripts.join(",")).into(),
            };
            to.push(Scalar { name, value: value.as_number(), id: given.id });
        }
    }
}
