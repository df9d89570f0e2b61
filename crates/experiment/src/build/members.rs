//! Making each atomic model of a run, with the values that it is given.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use saltus_core::{Atomic, Next, Variable, VariablePath};
use saltus_fmi::{Causality, Fmu};
use saltus_symbolic::{Declaration, Role};

use super::fmus;
use super::scalars::{Scalar, scalars};
use super::usage::{Usage, Use};
use crate::cache::Lowering;
use crate::error::{Error, Result};

use crate::network::{self, Leaf};
use crate::project::Project;
use crate::registry::{Assignment, Dynamics, Maker, Settable};
use crate::{Component, Pace, Parameters, Settings};

/// One leaf of the network, in one run.
pub(crate) struct Member<'a> {
    pub(crate) leaf: &'a Leaf,
    pub(super) component: Component,
    pub(crate) lowering: Option<Arc<Lowering>>,
    /// Its FMU, with the values that it has been given.
    pub(crate) fmu: Option<Fmu>,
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

impl<'a> Member<'a> {
    pub(super) fn new(
        project: &Project,
        leaf: &'a Leaf,
        flags: &'a Settings,
        usage: &mut Usage<'_>,
    ) -> Result<Self> {
        let scalars = scalars(leaf, &flags.values, usage);
        let (mut lowering, mut fmu, mut asked) = (None, None, Vec::new());
        let component = match &leaf.body {
            network::Body::Text(index) => {
                let values =
                    scalars.iter().filter_map(|scalar| Some((&scalar.name[..], scalar.value?)));
                let lowered =
                    project.cache.lowering(*index, &project.network.sources[*index], values)?;
                Component::symbolic(&lowering.insert(lowered).model)
            }
            network::Body::Fmu(read) => fmus::component(
                fmu.insert(fmus::with_values(read, &scalars, leaf, usage)?),
                leaf,
                usage,
            )?,
            network::Body::Registered(_, maker) => {
                make(maker, project, leaf, flags, usage, &mut asked)?
            }
            network::Body::Series(series) => series.component(),
        };
        let mut member = Self {
            leaf,
            component,
            lowering,
            fmu,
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
                .map_err(|message| usage.place(id, Error::new(leaf.within(&message))))?;
            usage.record(id, used);
        }
        Ok(member)
    }

    /// Gives the model a value, and says what becomes of it.
    fn take(&mut self, Scalar { name, value, id, .. }: Scalar<'a>) -> Result<Use, String> {
        if let Some(fmu) = &self.fmu {
            return match (fmu.declaration(&name).map(|declared| declared.causality), value) {
                (None, _) => Ok(Use::Unused),
                (Some(Causality::Input), Some(value)) => self.take_input(&name, value, id),
                _ => Ok(Use::Used),
            };
        }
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
            return self.take_input(&name, value, id);
        }
        if !folded && let Dynamics::Equations(system) = &mut self.component.dynamics {
            system.assign(&name, value)?;
            self.assigned.push((name, value));
        }
        Ok(Use::Used)
    }

    fn take_input(&mut self, name: &str, value: f64, id: usize) -> Result<Use, String> {
        let variables = self.interface().map_or(&[][..], |interface| &interface.variables);
        let elements = Variable::find(variables, name)
            .ok_or_else(|| format!("there is no element `{name}`"))?;
        let elements: Vec<_> =
            elements.map(|element| (Variable::name_of(variables, element), value, id)).collect();
        self.inputs.extend(elements);
        Ok(Use::Input)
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
            Dynamics::Atomic(_) | Dynamics::CoSimulation(_) => None,
        }
    }

    pub(super) fn interface(&self) -> Option<&Interface> {
        let inputs: &dyn Fn() -> Vec<usize> = match &self.component.dynamics {
            Dynamics::Equations(system) => &|| system.inputs(),
            Dynamics::CoSimulation(model) => &|| model.inputs(),
            Dynamics::Atomic(_) => return None,
        };
        Some(
            self.interface
                .get_or_init(|| Interface { variables: self.variables(), inputs: inputs() }),
        )
    }

    /// All that it could be given a value for.
    pub(super) fn names(&self) -> Vec<String> {
        if let Some(fmu) = &self.fmu {
            return fmu.declarations().iter().map(|found| found.name.clone()).collect();
        }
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
            Dynamics::CoSimulation(model) => model.variables(),
        }
    }

    /// The values of the constants and the parameters in its text or its FMU, by their whole paths.
    pub(crate) fn parameter_values(&self) -> Result<Vec<(String, f64)>> {
        let mut values = match &self.fmu {
            Some(fmu) => fmu.parameter_values()?,
            None => self.values_in_text()?,
        };
        for (name, _) in &mut values {
            name.insert_str(0, &self.leaf.prefix);
        }
        Ok(values)
    }

    fn values_in_text(&self) -> Result<Vec<(String, f64)>> {
        let Some(lowering) = &self.lowering else { return Ok(Vec::new()) };
        let refuse = |message: String| Error::new(self.leaf.within(&message));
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
