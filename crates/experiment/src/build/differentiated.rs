//! Which parameters a run is differentiated with respect to, if it can be.

use super::assembly::Assembly;
use super::joining::Group;
use super::members::{Member, stem};
use super::wires::Wire;
use crate::error::{Error, Result};
use crate::network::Body;
use crate::registry::Target;

/// The names that are asked for, as the one system of the run knows them.
pub(super) fn wanted(assembly: &Assembly<'_>, groups: &[Group]) -> Result<Vec<String>> {
    let asked = [assembly.flags, &assembly.project.experiment.run].map(|it| &it.sensitivity);
    let Some(asked) = asked.into_iter().find(|it| !it.is_empty()) else { return Ok(Vec::new()) };
    let group = only_system(assembly, groups)?;
    let members: Vec<_> = group.members.iter().map(|&it| &assembly.members[it]).collect();
    let name_of = |name: &String| {
        let local = |member: &Member<'_>| assembly.project.network.local(member.leaf, name);
        let mut owners = members.iter().filter_map(|it| Some((*it, local(it)?)));
        let first = owners.clone().next();
        let mut owners =
            owners.by_ref().filter(|(it, local)| it.names().iter().any(|it| it == stem(local)));
        let Some((member, local)) = owners.next().or(first) else { return Ok(name.clone()) };
        if owners.next().is_some() {
            let path = format!("{}{local}", member.leaf.prefix);
            return Err(Error::new(format!(
                "several models have a `{name}`: name one, as in `{path}`"
            )));
        }
        if member.lowering.as_ref().is_some_and(|it| it.details.is_folded(local)) {
            return Err(Error::new(format!(
                "`{name}` is a constant or a structural parameter, so nothing has a sensitivity to it"
            )));
        }
        let prefix = if group.internal_wires.is_empty() { "" } else { &member.leaf.prefix };
        Ok(format!("{prefix}{local}"))
    };
    asked.iter().map(name_of).collect()
}

/// The group of the text models, if all else that acts on them is a time series.
fn only_system<'g>(assembly: &Assembly<'_>, groups: &'g [Group]) -> Result<&'g Group> {
    const NEEDS: &str =
        "sensitivities need text models that run as one system, fed by time series alone";
    for Member { leaf, .. } in &assembly.members {
        let what = match &leaf.body {
            Body::Text(_) if !leaf.perturbations.is_empty() => "a perturbation",
            Body::Text(_) | Body::Series(_) => continue,
            Body::Fmu(_) => "an FMU",
            Body::Registered(..) => "a Rust model",
        };
        return Err(Error::new(leaf.within(&format!("{what} cannot be differentiated: {NEEDS}"))));
    }
    let mut systems = groups.iter().filter(|it| assembly.members[it.members[0]].lowering.is_some());
    let is_series = |member: usize| assembly.members[member].lowering.is_none();
    let is_state = |wire: &&Wire| !matches!(wire.target, Target::Input(_));
    let outside =
        assembly.wires.iter().filter(|wire| !is_series(wire.from) || is_state(wire)).count();
    match (systems.next(), systems.next()) {
        (Some(only), None) if outside == only.internal_wires.len() => Ok(only),
        _ => Err(Error::new(format!("messages between models cannot be differentiated: {NEEDS}"))),
    }
}
