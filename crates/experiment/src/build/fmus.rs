//! An FMU as a member of a run.

use saltus_fmi::{Causality, Fmu, Interface};

use super::scalars::Scalar;
use super::usage::Usage;
use crate::error::{Error, Result};
use crate::network::Leaf;
use crate::registry::Dynamics;
use crate::{Component, Registry};

/// The FMU with those of `scalars` that it declares.
pub(super) fn with_values(
    fmu: &Fmu,
    scalars: &[Scalar<'_>],
    leaf: &Leaf,
    usage: &Usage<'_>,
) -> Result<Fmu> {
    let mut declared: Vec<_> =
        scalars.iter().filter_map(|it| Some((it, fmu.declaration(&it.name)?.causality))).collect();
    // The sizes of arrays come before their elements.
    declared.sort_by_key(|(_, causality)| *causality != Causality::StructuralParameter);
    let mut fmu = fmu.clone();
    for (Scalar { name, value, text, id }, _) in declared {
        let outcome = match text {
            Some(text) => fmu.set_text(name, text),
            None => fmu.set(name, value.unwrap_or(f64::NAN)),
        };
        outcome.map_err(|error| {
            usage.place(*id, Error::of(error.kind(), leaf.within(error.message())))
        })?;
    }
    Ok(fmu)
}

/// The FMU under Model Exchange, unless its method is co-simulation or it has no choice.
pub(super) fn component(fmu: &Fmu, leaf: &Leaf, usage: &Usage<'_>) -> Result<Component> {
    let layers = [usage.flags, &leaf.method.settings, &usage.project.experiment.run];
    let method = layers.into_iter().find_map(|settings| settings.method.as_deref());
    let offers = |wanted| fmu.interfaces().any(|interface| interface == wanted);
    let is_asked = method == Some(Registry::CO_SIMULATION) && offers(Interface::CoSimulation);
    Ok(Component::of(if is_asked || !offers(Interface::ModelExchange) {
        Dynamics::CoSimulation(Box::new(fmu.co_simulation()?))
    } else {
        Dynamics::Equations(Box::new(fmu.model_exchange()?))
    }))
}
