//! Likely mistakes that would not keep an experiment from running.

use rustc_hash::{FxHashMap, FxHashSet};
use saltus_core::Variable;

use super::frame::Frame;
use super::members::Member;
use super::wires::Wire;
use crate::error::Result;
use crate::network::Body;
use crate::project::Project;
use crate::registry::Target;

/// Two signals on one continuous input would take turns. VLE lets them.
pub(super) fn second_sources(
    project: &Project,
    members: &[Member<'_>],
    wires: &[Wire],
) -> Result<Vec<String>> {
    let (mut sources, mut notes) = (FxHashMap::default(), Vec::new());
    let sender = |wire: &Wire| format!("{}{}", members[wire.from].leaf.prefix, wire.outlet.name);
    let mut noted = FxHashSet::default();
    for wire in wires.iter().filter(|wire| wire.outlet.is_signal()) {
        let Target::Input(input) = &wire.target else { continue };
        let (first, member) = (*sources.entry((wire.to, input)).or_insert(wire), &members[wire.to]);
        let is_discrete = || {
            let element = Variable::find(&member.interface()?.variables, input)?.start;
            Some(member.system()?.is_discrete(element))
        };
        if (first.from, &first.outlet.name) == (wire.from, &wire.outlet.name)
            || is_discrete() == Some(true)
            || !noted.insert(wire.link)
        {
            continue;
        }
        let (prefix, first, second) = (&member.leaf.prefix, sender(first), sender(wire));
        let fact = format!("`{prefix}{input}` is fed by both `{first}` and `{second}`");
        if !project.experiment.ignore_unused {
            let message = format!("{fact}: to add them, give the model an input for each");
            return Err(project.locations.error(&project.network.links[wire.link].to.key, message));
        }
        notes.push(format!("{fact}, and follows whichever has sent last"));
    }
    Ok(notes)
}

/// The connected columns that do not cover the run.
pub(super) fn short_series(members: &[Member<'_>], wires: &[Wire], frame: &Frame) -> Vec<String> {
    let (Frame { start, stop, .. }, mut seen) = (frame, FxHashSet::default());
    let note = |wire: &Wire| {
        let (leaf, column) = (members[wire.from].leaf, &wire.outlet.name);
        let Body::Series(series) = &leaf.body else { return None };
        let (first, last) =
            series.span(column).filter(|_| seen.insert((wire.from, column.clone())))?;
        let extent = match (first <= *start, *stop <= last) {
            (true, true) => return None,
            _ if *stop <= first || last <= *start => "throughout",
            (false, true) => "at the start of",
            (true, false) => "at the end of",
            (false, false) => "at both ends of",
        };
        Some(format!(
            "`{}{column}` has values from t = {first} to {last} only, so it stays level {extent} \
                 the run from {start} to {stop}",
            if series.is_given { "" } else { &leaf.prefix }
        ))
    };
    wires.iter().filter_map(note).collect()
}

/// The perturbations whose times all lie outside the run.
pub(super) fn idle_perturbations(project: &Project, frame: &Frame) -> Vec<String> {
    let (Frame { start, stop, .. }, mut notes) = (frame, Vec::new());
    for leaf in &project.network.leaves {
        for (_, plan) in &leaf.perturbations {
            let last = |at| plan.every.map_or(at, |_| plan.until.unwrap_or(f64::INFINITY));
            if plan.at.iter().all(|&at| at > *stop || last(at) < *start) {
                notes.push(format!(
                    "a perturbation of `{}{}` has no time within the run from {start} to {stop}",
                    leaf.prefix, plan.variable
                ));
            }
        }
    }
    notes
}
