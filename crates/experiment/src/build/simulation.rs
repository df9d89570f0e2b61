//! Putting the members of a run into one coupled model.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use saltus_core::{Coupled, Model, ModelId, Simulation, Variable};
use saltus_fmi::CoSimulation;
use saltus_hybrid::{Hybrid, PERTURB};

use super::assembly::Assembly;
use super::differentiated;
use super::frame::Frame;
use super::joined::Joined;
use super::joining::{self, Group};
use super::members::Member;
use crate::cache::Lowering;
use crate::sensitivities::Sensitivities;

use crate::error::{Error, Result};
use crate::registry::{Dynamics, Endpoint, Settable, system_of};
use crate::stock::{JUMP, PerturbationGenerator};
use crate::{Registry, Settings};

/// A simulation, and what a report needs to know of how it was built.
pub(crate) struct Built {
    /// It is large, and its box keeps it from being copied each time that a run is passed on.
    pub(crate) simulation: Box<Simulation>,
    pub(crate) equation_models: Vec<EquationModel>,
    pub(crate) frame: Frame,
    /// The text model that it runs, if it runs nothing else.
    pub(crate) lowering: Option<Arc<Lowering>>,
}

/// An atomic model with equations: one member, or several that have been joined.
pub(crate) struct EquationModel {
    handle: Handle,
    /// What goes before the names that it gives.
    pub(crate) prefix: String,
    pub(crate) method: String,
    pub(crate) states: usize,
}

enum Handle {
    Top,
    Alone(ModelId<Hybrid>),
    Joined(ModelId<Joined>),
    CoSimulation,
}

impl EquationModel {
    fn co_simulation() -> Self {
        let method = Registry::CO_SIMULATION.to_owned();
        Self { handle: Handle::CoSimulation, prefix: String::new(), method, states: 0 }
    }

    pub(crate) fn hybrid<'a>(&self, simulation: &'a Simulation) -> Option<&'a Hybrid> {
        match self.handle {
            Handle::Top => simulation.find("").ok(),
            Handle::Alone(id) => simulation.model(id).ok(),
            Handle::Joined(id) => simulation.model(id).map(|joined| &joined.model).ok(),
            Handle::CoSimulation => None,
        }
    }
}

impl Built {
    fn new(top: impl Model, equation_models: Vec<EquationModel>, frame: Frame) -> Self {
        let simulation = Simulation::new(top)
            .origin(frame.start)
            .stop(frame.stop - frame.start)
            .seed(frame.seed);
        Self { simulation: Box::new(simulation), equation_models, frame, lowering: None }
    }
}

pub(crate) fn simulation(mut assembly: Assembly<'_>) -> Result<Built> {
    [assembly.frame.plotted, assembly.frame.summarised] = super::shown::shown(&assembly);
    let groups = joining::groups(&assembly);
    let wanted = differentiated::wanted(&assembly, &groups)?;
    // A model that is run on its own is the top model, so its variables have no prefix.
    if let [member] = &mut assembly.members[..]
        && member.leaf.prefix.is_empty()
    {
        match member.take_dynamics() {
            Dynamics::Equations(system) => {
                let states = system.dimension();
                let (hybrid, method) = alone(&mut assembly, 0, system, &wanted)?;
                let model =
                    EquationModel { handle: Handle::Top, prefix: String::new(), method, states };
                let lowering = assembly.members[0].lowering.take();
                return Ok(Built { lowering, ..Built::new(hybrid, vec![model], assembly.frame) });
            }
            Dynamics::CoSimulation(model) => {
                let model = with_step(*model, member);
                return Ok(Built::new(model, vec![EquationModel::co_simulation()], assembly.frame));
            }
            Dynamics::Atomic(model) => return Ok(Built::new(model, Vec::new(), assembly.frame)),
        }
    }
    let mut top = Coupled::new(assembly.project.name());
    let mut equation_models = Vec::new();
    let mut endpoints = vec![None; assembly.members.len()];
    let mut is_internal = vec![false; assembly.wires.len()];
    for group in groups {
        let model = add(&mut assembly, &group, &wanted, &mut top, &mut equation_models)?;
        for &member in &group.members {
            let leaf = assembly.members[member].leaf;
            let prefix = if group.internal_wires.is_empty() { "" } else { &leaf.prefix };
            endpoints[member] = Some(Endpoint { model, prefix });
        }
        for &wire in &group.internal_wires {
            is_internal[wire] = true;
        }
    }
    let endpoints: Vec<Endpoint<'_>> = endpoints.into_iter().flatten().collect();
    for (wire, _) in assembly.wires.iter().zip(is_internal).filter(|(_, internal)| !internal) {
        wire.outlet.connect(&mut top, endpoints[wire.from], endpoints[wire.to], &wire.target);
    }
    for (member, endpoint) in assembly.members.iter().zip(endpoints) {
        for (index, plan) in &member.leaf.perturbations {
            let state = format!("{}{}", endpoint.prefix, plan.variable);
            let generator = PerturbationGenerator::new(plan, state, assembly.frame.start);
            let generator = top.add(format!("perturbations[{}]", index + 1), generator);
            top.connect(generator.port(&JUMP), endpoint.model.port(&PERTURB));
        }
    }
    Ok(Built::new(top, equation_models, assembly.frame))
}

/// Adds a group to `top` as one atomic model, with the sensitivities that are `wanted`.
fn add(
    assembly: &mut Assembly<'_>,
    group: &Group,
    wanted: &[String],
    top: &mut Coupled,
    equation_models: &mut Vec<EquationModel>,
) -> Result<ModelId> {
    if !group.internal_wires.is_empty() {
        let states = group
            .members
            .iter()
            .filter_map(|&member| assembly.members[member].system())
            .map(|system| system.dimension())
            .sum();
        let (joined, method) = together(assembly, group, wanted)?;
        let id = top.add(name_of(assembly, group), joined);
        equation_models.push(EquationModel {
            handle: Handle::Joined(id),
            prefix: String::new(),
            method,
            states,
        });
        return Ok(id.untyped());
    }
    let index = group.members[0];
    let leaf = assembly.members[index].leaf;
    match assembly.members[index].take_dynamics() {
        Dynamics::Atomic(model) => Ok(top.add(leaf.path(), model).untyped()),
        Dynamics::CoSimulation(model) => {
            let model = with_step(*model, &assembly.members[index]);
            equation_models.push(EquationModel::co_simulation());
            Ok(match leaf.path() {
                "" => top.add(assembly.project.name(), Joined::bare(model)).untyped(),
                path => top.add(path, model).untyped(),
            })
        }
        Dynamics::Equations(system) if leaf.prefix.is_empty() => {
            let states = system.dimension();
            let (hybrid, method) = alone(assembly, index, system, wanted)?;
            let id = top.add(assembly.project.name(), Joined::bare(hybrid));
            equation_models.push(EquationModel {
                handle: Handle::Joined(id),
                prefix: String::new(),
                method,
                states,
            });
            Ok(id.untyped())
        }
        Dynamics::Equations(system) => {
            let states = system.dimension();
            let (hybrid, method) = alone(assembly, index, system, wanted)?;
            let id = top.add(leaf.path(), hybrid);
            equation_models.push(EquationModel {
                handle: Handle::Alone(id),
                prefix: leaf.prefix.clone(),
                method,
                states,
            });
            Ok(id.untyped())
        }
    }
}

/// Gives a co-simulation the step and the tolerance that have been chosen for it.
fn with_step(model: CoSimulation, member: &Member<'_>) -> CoSimulation {
    let Some((_, settings)) = &member.method else { return model };
    let model = settings.step.into_iter().fold(model, CoSimulation::step);
    settings.rtol.into_iter().fold(model, CoSimulation::tolerance)
}

/// The model of one member, and the name of its method.
fn alone(
    assembly: &mut Assembly<'_>,
    index: usize,
    mut system: Box<dyn Settable>,
    wanted: &[String],
) -> Result<(Hybrid, String)> {
    let member = &assembly.members[index];
    if let Some(lowering) = member.lowering.as_ref().filter(|_| !wanted.is_empty()) {
        let model;
        (model, assembly.frame.sensitivities) =
            Sensitivities::of(&lowering.model, wanted, &member.leaf.prefix)?;
        system = Box::new(system_of(&model));
        for (name, value) in &member.assigned {
            system.assign(name, *value).map_err(Error::new)?;
        }
    }
    let settings =
        assembly.members[index].method.take().map(|(_, settings)| settings).unwrap_or_default();
    let hybrid = configure(with_method(assembly, system, &settings)?, assembly, index, "");
    Ok((hybrid, settings.method.unwrap_or_default()))
}

/// The model of several members, and the name of its method.
fn together(
    assembly: &mut Assembly<'_>,
    group: &Group,
    wanted: &[String],
) -> Result<(Joined, String)> {
    let (mut model, mut origins) = (joining::joined_model(assembly, group)?, FxHashMap::default());
    if !wanted.is_empty() {
        (model, assembly.frame.sensitivities) = Sensitivities::of(&model, wanted, "")?;
        origins.extend(
            model.declarations().map(|it| (it.name.clone(), (String::new(), it.name.clone()))),
        );
    }
    let members = || group.members.iter().map(|&member| &assembly.members[member]);
    let mut system = Box::new(system_of(&model));
    for member in members() {
        let prefix = &member.leaf.prefix;
        for (name, value) in &member.assigned {
            system.assign(&format!("{prefix}{name}"), *value).map_err(Error::new)?;
        }
        for Variable { name, .. } in member.variables() {
            origins.insert(format!("{prefix}{name}"), (member.leaf.path().to_owned(), name));
        }
    }
    let settings = joining::joint_settings(members());
    let mut hybrid = with_method(assembly, system, &settings)?;
    for &index in &group.members {
        hybrid = configure(hybrid, assembly, index, &assembly.members[index].leaf.prefix);
    }
    Ok((Joined { model: hybrid, origins }, settings.method.unwrap_or_default()))
}

/// What errors call a joined system.
fn name_of(assembly: &Assembly<'_>, group: &Group) -> String {
    const NAMED: usize = 4;
    let paths =
        group.members.iter().take(NAMED).map(|&member| assembly.members[member].leaf.path());
    paths.chain((group.members.len() > NAMED).then_some("...")).collect::<Vec<_>>().join(", ")
}

fn with_method(
    assembly: &Assembly<'_>,
    system: Box<dyn Settable>,
    settings: &Settings,
) -> Result<Hybrid> {
    let name = settings.method.as_deref().unwrap_or_default();
    let hybrid = Hybrid::from_boxed(system, assembly.project.registry.method(name, settings)?);
    Ok(hybrid
        .sliding(settings.sliding.unwrap_or(true))
        .max_step(settings.max_step.unwrap_or(f64::INFINITY)))
}

/// Applies what the experiment says of the coupling of one member, whose names have `prefix`.
fn configure(mut hybrid: Hybrid, assembly: &Assembly<'_>, index: usize, prefix: &str) -> Hybrid {
    let Member { leaf, inputs, .. } = &assembly.members[index];
    if let Some(synchronised) = leaf.method.synchronisation {
        hybrid = hybrid.synchronisation(synchronised);
    }
    if let Some(steps) = leaf.method.output_period {
        hybrid = hybrid.output_period(steps.into());
    }
    if let Some(expected) = leaf.method.expect_gradients {
        hybrid = hybrid.expect_gradients(expected);
    }
    for (input, period) in &leaf.sampled {
        hybrid = hybrid.sample_input(format!("{prefix}{input}"), *period);
    }
    for (input, value, _) in inputs {
        if !assembly.fed.contains(&(index, input.clone())) {
            hybrid = hybrid.fix_input(format!("{prefix}{input}"), *value);
        }
    }
    hybrid
}
