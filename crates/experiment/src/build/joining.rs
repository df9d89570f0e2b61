//! Making one system of connected text models.
//!
//! Between separate models, an input lags behind its source or is extrapolated. In one system it
//! is an equation like any other, so the method keeps its order and sees the whole Jacobian.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use saltus_core::{Variable, VariablePath};
use saltus_modelica::Options;
use saltus_modelica::internal::Part;
use saltus_numerics::DisjointSets;
use saltus_symbolic::{Builder, Expr, Model};

use super::assembly::Assembly;
use super::members::{Member, stem};
use super::wires::Wire;
use crate::error::{Error, Result};
use crate::network::Body;
use crate::registry::Target;
use crate::{Pace, Settings};

/// The members that become one atomic model, and the wires between them that become equations.
#[derive(Default)]
pub(super) struct Group {
    pub(super) members: Vec<usize>,
    pub(super) internal_wires: Vec<usize>,
}

/// Every member in a group, most of them alone. The groups are in the order of their members.
pub(super) fn groups(assembly: &Assembly<'_>) -> Vec<Group> {
    if assembly.wires.is_empty() {
        let alone = |member| Group { members: vec![member], internal_wires: Vec::new() };
        return (0..assembly.members.len()).map(alone).collect();
    }
    let mut internal = joinable(assembly);
    let mut components = components(
        assembly.members.len(),
        assembly
            .wires
            .iter()
            .zip(&internal)
            .filter(|(_, internal)| **internal)
            .map(|(wire, _)| wire),
    );
    // A message cannot go from a model to itself, so a group that would need one stays apart.
    let mut apart = vec![false; components.len()];
    for (wire, _) in assembly.wires.iter().zip(&internal).filter(|(_, internal)| !**internal) {
        apart[components[wire.to]] |= components[wire.from] == components[wire.to];
    }
    for (wire, internal) in assembly.wires.iter().zip(&mut internal) {
        *internal &= wire.from == wire.to || !apart[components[wire.to]];
    }
    let mut groups: BTreeMap<usize, Group> = BTreeMap::new();
    for (member, root) in components.iter_mut().enumerate() {
        if apart[*root] {
            *root = member;
        }
        groups.entry(*root).or_default().members.push(member);
    }
    for (index, wire) in assembly.wires.iter().enumerate().filter(|&(index, _)| internal[index]) {
        groups.entry(components[wire.to]).or_default().internal_wires.push(index);
    }
    groups.into_values().collect()
}

/// For each wire, whether it can become an equation. The elements of an input go together,
/// and each must have exactly one wire.
fn joinable(assembly: &Assembly<'_>) -> Vec<bool> {
    let mut feeds: FxHashMap<(usize, &str), Vec<(&str, usize)>> = FxHashMap::default();
    for (index, wire) in assembly.wires.iter().enumerate() {
        if let Target::Input(element) = &wire.target {
            feeds.entry((wire.to, stem(element))).or_default().push((element, index));
        }
    }
    let mut joinable = vec![false; assembly.wires.len()];
    for ((to, input), mut feeds) in feeds {
        let member = &assembly.members[to];
        let size =
            member.interface().and_then(|interface| Variable::find(&interface.variables, input));
        feeds.sort_unstable();
        let once = size.is_some_and(|size| size.len() == feeds.len())
            && feeds.windows(2).all(|pair| pair[0].0 != pair[1].0);
        let sampled = member.leaf.sampled.iter().any(|(name, _)| stem(name) == input);
        if once
            && !sampled
            && feeds.iter().all(|&(_, index)| may_join(assembly, &assembly.wires[index]))
        {
            for &(_, index) in &feeds {
                joinable[index] = true;
            }
        }
    }
    joinable
}

fn may_join(assembly: &Assembly<'_>, wire: &Wire) -> bool {
    let (from, to) = (&assembly.members[wire.from], &assembly.members[wire.to]);
    let (Some((pace, first)), Some((_, second))) = (&from.method, &to.method) else {
        return false;
    };
    // Sizes of quanta cannot be told apart inside one system, except those of single states.
    let quanta =
        |settings: &Settings| (settings.tolerance(), settings.quantum, settings.hysteresis);
    let by_default = match pace {
        Pace::Fixed => false,
        Pace::Adaptive => true,
        Pace::Quantized => quanta(first) == quanta(second),
    };
    let wanted = assembly.flags.join.or(assembly.project.experiment.run.join).unwrap_or(by_default);
    from.lowering.is_some()
        && to.lowering.is_some()
        && first.method == second.method
        && (wanted || wire.from == wire.to)
}

/// The equations of a group, whose variables go by their whole paths.
pub(super) fn joined_model(assembly: &Assembly<'_>, group: &Group) -> Result<Model> {
    let lowering =
        |&member: &usize| Some((member, Arc::clone(assembly.members[member].lowering.as_ref()?)));
    let parts: Vec<_> = group.members.iter().filter_map(lowering).collect();
    Ok(assembly
        .project
        .cache
        .union(&parts, &group.internal_wires, || lower_together(assembly, group))?
        .model
        .clone())
}

fn lower_together(assembly: &Assembly<'_>, group: &Group) -> Result<Model> {
    let builder = Builder::new(assembly.project.name());
    let mut connected: FxHashMap<usize, Vec<String>> = FxHashMap::default();
    let internal_wires = || {
        group.internal_wires.iter().filter_map(|&index| match &assembly.wires[index] {
            wire @ Wire { target: Target::Input(input), .. } => Some((wire, input)),
            _ => None,
        })
    };
    for (wire, input) in internal_wires() {
        connected.entry(wire.to).or_default().push(stem(input).to_owned());
    }
    let (mut parts, mut sources) = (FxHashMap::default(), FxHashMap::default());
    for &index in &group.members {
        let member = &assembly.members[index];
        let (Body::Text(source), Some(lowering)) = (&member.leaf.body, &member.lowering) else {
            continue;
        };
        let mut options = Options::default();
        options.values.clone_from(&lowering.folded);
        options.prefix.clone_from(&member.leaf.prefix);
        options.connected = connected.remove(&index).unwrap_or_default();
        options.connected.dedup();
        options.structural = lowering.details.constants.iter().map(|it| it.name.clone()).collect();
        sources.insert(index, &assembly.project.network.sources[*source]);
        parts.insert(
            index,
            assembly.project.network.sources[*source].lower_into(&builder, &options)?,
        );
    }
    for (wire, input) in internal_wires() {
        let label = format!("the connection to {}{input}", assembly.members[wire.to].leaf.prefix);
        builder.locate(usize::MAX, &label);
        builder.equation(
            element(&builder, &parts[&wire.to], input)?,
            element(&builder, &parts[&wire.from], &wire.outlet.name)?,
        );
    }
    let places: Vec<_> = parts.into_iter().map(|(index, part)| (index, part.places)).collect();
    builder.build().map_err(|error| {
        match places.iter().find_map(|(index, places)| sources[index].explain(places, &error)) {
            Some(explained) => explained.into(),
            None => assembly.project.locations.error("connections", error.to_string()),
        }
    })
}

/// The settings of a group: the finest of each, and all quanta.
pub(super) fn joint_settings<'a>(members: impl Iterator<Item = &'a Member<'a>>) -> Settings {
    let mut joint: Option<Settings> = None;
    let least = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::min);
    for (member, (_, own)) in members.filter_map(|member| Some((member, member.method.as_ref()?))) {
        let joint = joint.get_or_insert_with(|| Settings { quanta: Vec::new(), ..own.clone() });
        joint.rtol = Some(joint.tolerance().rtol.min(own.tolerance().rtol));
        joint.atol = Some(joint.tolerance().atol.min(own.tolerance().atol));
        joint.step = least(joint.step, own.step);
        joint.max_step = least(joint.max_step, own.max_step);
        joint.quantum = least(joint.quantum, own.quantum);
        joint.quanta.extend(
            own.quanta
                .iter()
                .map(|(state, quantum)| (format!("{}{state}", member.leaf.prefix), *quantum)),
        );
    }
    joint.unwrap_or_default()
}

/// The element with a name such as `x` or `u[2,3]`.
fn element<'m>(builder: &'m Builder, part: &Part<'m>, name: &str) -> Result<Expr<'m>> {
    let path = VariablePath::new(name);
    let subscripts = path.subscripts().filter_map(|subscript| subscript.parse().ok());
    let subscripts: Vec<Expr<'m>> =
        subscripts.map(|subscript| builder.constant(subscript)).collect();
    let unknown =
        || Error::new(format!("`{name}` cannot be connected: it is not a declared variable"));
    Ok(part.variable(path.stem().as_str()).ok_or_else(unknown)?.at(&subscripts))
}

/// For each of `count` members, the first of its connected component.
fn components<'a>(count: usize, wires: impl Iterator<Item = &'a Wire>) -> Vec<usize> {
    let mut sets = DisjointSets::new(count);
    for wire in wires {
        sets.join(wire.from, wire.to);
    }
    (0..count).map(|member| sets.root(member)).collect()
}
