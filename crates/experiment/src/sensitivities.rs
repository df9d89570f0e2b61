//! The sensitivities of a run, and what they are called.

use rustc_hash::FxHashSet;
use saltus_core::VariablePath;
use saltus_symbolic::{Kind, Model, Role};

use crate::error::{Error, Result};

/// The derivatives of all variables with respect to one parameter.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    /// The path of the parameter or start value.
    pub parameter: String,
    /// The name of a derivative is that of its variable, with `head` in the place of `owner`.
    pub head: String,
    #[allow(missing_docs, reason = "it goes with `head`")]
    pub owner: String,
}

impl Sensitivity {
    /// The variable of which `name` is the derivative.
    pub fn variable_of(&self, name: &str) -> Option<String> {
        Some(format!("{}{}", self.owner, name.strip_prefix(&self.head)?))
    }
}

/// What a run has sensitivities to, and of.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sensitivities {
    pub(crate) all: Vec<Sensitivity>,
    /// The Real variables, by their names within the model that is differentiated.
    variables: FxHashSet<String>,
}

impl Sensitivities {
    /// The model with the sensitivities that are asked for. Its variables are shown under `owner`.
    pub(crate) fn of(model: &Model, names: &[String], owner: &str) -> Result<(Model, Self)> {
        let is_differentiated = |it: &&saltus_symbolic::Declaration| {
            it.kind == Kind::Real && matches!(it.role, Role::Variable | Role::Discrete)
        };
        let variables = model.declarations().filter(is_differentiated).map(|it| it.name.clone());
        let new = model.with_sensitivities(names).map_err(|error| Error::new(error.to_string()))?;
        let all = new.sensitivities().into_iter().map(|(parameter, head)| Sensitivity {
            parameter: format!("{owner}{parameter}"),
            head: format!("{owner}{head}"),
            owner: owner.to_owned(),
        });
        let this = Self { all: all.collect(), variables: variables.collect() };
        Ok((new, this))
    }

    /// `names`, and after them the derivatives of those that have any.
    pub(crate) fn extend(&self, names: &[String]) -> Vec<String> {
        let derivatives = self.all.iter().flat_map(|it| {
            let own = names.iter().flat_map(|list| VariablePath::list(list));
            let own = own.filter_map(|name| name.as_str().strip_prefix(&it.owner));
            own.filter(|name| self.variables.contains(VariablePath::new(name).stem().as_str()))
                .map(|name| format!("{}{name}", it.head))
        });
        names.iter().cloned().chain(derivatives).collect()
    }
}
