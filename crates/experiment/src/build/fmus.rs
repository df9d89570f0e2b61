//! An FMU as a member of a run.

use saltus_fmi::{Causality, CoSimulation, Fmu, Interface};

use super::frame::Frame;
use super::scalars::Scalar;
use super::usage::Usage;
use crate::error::{Error, Result};
use crate::file::round_step;
use crate::network::Leaf;
use crate::registry::Dynamics;
use crate::{Component, Registry, Settings};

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

/// Takes the FMU's default experiment for the frame, and returns its settings.
pub(super) fn suggest(fmu: &Fmu, leaf: &Leaf, frame: &mut Frame) -> Settings {
    let given = fmu.default_experiment();
    frame.interval = given.step;
    if leaf.prefix.is_empty() {
        let outputs = fmu.declarations().iter().filter(|it| it.causality == Causality::Output);
        frame.outputs = outputs.filter(|it| it.is_observable()).map(|it| it.name.clone()).collect();
    }
    Settings { start: given.start, stop: given.stop, rtol: given.tolerance, ..Settings::default() }
}

/// Completes the settings of a co-simulation with its communication step.
pub(super) fn choose_step(model: &CoSimulation, settings: &mut Settings, frame: &Frame) -> f64 {
    let step = settings.step.unwrap_or_else(|| model.step_for(frame.stop - frame.start));
    settings.method = Some(Registry::CO_SIMULATION.to_owned());
    *settings.step.insert(step.min(settings.max_step.unwrap_or(f64::INFINITY)))
}

/// A time between rows that is a whole number of steps, since values are held in between.
pub(super) fn row_interval(step: f64, frame: &Frame) -> f64 {
    let wanted = frame.interval.unwrap_or_else(|| round_step(2.0 * (frame.stop - frame.start), -3));
    saltus_core::Grid::new(0.0, step).at((wanted / step).round().max(1.0) as u64)
}
