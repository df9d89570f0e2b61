//! The parameters and start values that sensitivities are taken with respect to.

use std::sync::PoisonError;

use saltus_dae::flat::{Declaration, Kind, Role};
use saltus_dae::{Direction, Element, Error, FlatModel, Place, limits};

use crate::plan::Plan;

/// The elements that `names` stand for, each once.
pub(crate) fn find(
    plan: &Plan,
    model: &FlatModel,
    names: &[impl AsRef<str>],
) -> Result<Vec<Element>, Error> {
    let (layout, mut seeds) = (&plan.layout, Vec::new());
    for name in names.iter().map(AsRef::as_ref) {
        let (variable, positions) = layout.find_or_suggest(name)?;
        let (stored, written) = (&layout.variables[variable], &model.variables);
        let is_given = !positions.is_empty() && positions.clone().all(|it| stored.is_given(it));
        let is_demoted = || {
            let workbench = plan.workbench.lock();
            workbench.unwrap_or_else(PoisonError::into_inner).dae.is_demoted(variable as u32)
        };
        let refusal = match *stored.declaration {
            _ if variable >= written.len() => "is not one of the model's own",
            Declaration { kind: Kind::Integer | Kind::Boolean, .. } => "is not a Real",
            Declaration { role: Role::Input, .. } => "is an input",
            Declaration { fixed: false, .. } if is_given && !is_demoted() => {
                "is given by an equation, and has no start value"
            }
            _ if seeds.len() + positions.len() > limits::SENSITIVITIES => {
                let message =
                    format!("there can be at most {} sensitivities", limits::SENSITIVITIES);
                return Err(Error::new(&Place::default(), message));
            }
            _ => "",
        };
        if !refusal.is_empty() {
            let message = format!("`{name}` {refusal}, so nothing has a sensitivity to it");
            return Err(Error::new(&Place::default(), message));
        }
        for position in positions {
            let seed =
                Element { variable: variable as u32, position: position as u32, is_pre: false };
            seeds.extend((!seeds.contains(&seed)).then_some(seed));
        }
    }
    if let Some(taken) = model.variables.iter().map(|it| &it.declaration.name).find(|name| {
        seeds.iter().any(|seed| name.starts_with(&Direction::name("", &seed.name(model))))
    }) {
        return Err(Error::new(
            &Place::default(),
            format!("`{taken}` has the name of a sensitivity"),
        ));
    }
    Ok(seeds)
}
