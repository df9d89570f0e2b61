//! The variables that are shown to someone who has not asked for any.

use rustc_hash::FxHashSet;
use saltus_core::Variable;
use saltus_symbolic::Role;

use super::assembly::Assembly;
use super::members::{Member, stem};
use super::wires::fed_inputs;
use crate::network::{Body, Leaf};
use crate::project::Project;

/// A text model is large if it has more variables than the summary of a run has rows.
const LARGE: usize = 24;

/// Those of a plot and those of a summary. An empty list stands for all.
///
/// Of a large model both have only the outputs and the states. A plot also leaves out the inputs
/// that would lie on top of their sources.
pub(super) fn shown(Assembly { members, wires, project, .. }: &Assembly<'_>) -> [Vec<String>; 2] {
    let fed =
        fed_inputs(wires.iter().filter(|wire| members[wire.from].leaf.given_series().is_none()));
    let principal: Vec<_> = members.iter().map(|member| principal(project, member)).collect();
    let has_large = principal.iter().any(Option::is_some);
    let (mut plotted, mut summarised) = (Vec::new(), Vec::new());
    if fed.is_empty() && !has_large {
        return [plotted, summarised];
    }
    for (index, (member, principal)) in members.iter().zip(principal).enumerate() {
        let Leaf { prefix, sampled, .. } = member.leaf;
        for variable in principal.unwrap_or_else(|| member.variables()) {
            let is_copy = !fed.is_empty()
                && (0..variable.len()).all(|k| fed.contains(&(index, variable.element_name(k))))
                && !sampled.iter().any(|(input, _)| stem(input) == variable.name);
            let name = match variable.owner {
                Some(owner) => format!("{owner}.{}", variable.name),
                None => format!("{prefix}{}", variable.name),
            };
            summarised.extend(has_large.then(|| name.clone()));
            plotted.extend((!is_copy).then_some(name));
        }
    }
    [plotted, summarised]
}

/// The outputs and then the states of a large text model, if it has any.
fn principal(project: &Project, member: &Member<'_>) -> Option<Vec<Variable>> {
    let (Body::Text(source), Some(lowering)) = (&member.leaf.body, &member.lowering) else {
        return None;
    };
    let variables = || lowering.model.declarations().filter(|it| it.role != Role::Parameter);
    variables().nth(LARGE)?;
    let outputs: FxHashSet<&str> = project.network.sources[*source].outputs().collect();
    let states = lowering.model.states().filter(|(_, count)| *count > 0);
    let states: FxHashSet<&str> = states.map(|(state, _)| &state.name[..]).collect();
    let is_output = |name: &str| outputs.contains(name);
    let principal = variables()
        .filter(|it| is_output(&it.name))
        .chain(variables().filter(|it| states.contains(&it.name[..]) && !is_output(&it.name)))
        .map(|it| Variable::new(&it.name).dimensions(&it.dimensions[..]));
    Some(Vec::from_iter(principal)).filter(|it| !it.is_empty())
}
