//! Finding the values that no model has a use for, which are most likely misspelt.

use saltus_diagnostics::{ErrorKind, advice};

use super::members::{Member, stem};
use super::usage::{Usage, Use};
use super::wires::InputSet;
use crate::error::{Error, Result};
use crate::registry::Assignment;

/// Refuses a flag that sets nothing but inputs that are `fed`. The file may give a model such a
/// value, to be used when it is not connected, and the notes on those are returned.
pub(super) fn check_inputs(
    usage: &mut Usage<'_>,
    members: &[Member<'_>],
    fed: &InputSet,
) -> Result<Vec<String>> {
    let mut overruled = Vec::new();
    for (index, member) in members.iter().enumerate() {
        for (input, _, id) in &member.inputs {
            if fed.contains(&(index, input.clone())) {
                overruled.push((*id, &member.leaf.prefix, input));
            } else {
                usage.note(*id, true);
            }
        }
    }
    let mut notes = Vec::new();
    for (id, prefix, input) in overruled {
        if std::mem::replace(&mut usage.uses[id], Use::Used) == Use::Used {
            continue;
        }
        let fact =
            format!("the input `{prefix}{input}` is connected, so a value for it has no effect");
        match usage.project.network.assigned_keys.get(id) {
            Some(_) if usage.project.experiment.ignore_unused => {}
            Some((key, _)) if !key.starts_with("run.values.") => notes.push(fact),
            _ => {
                let error = Error::new(format!("{fact}: remove the connection, or set its source"));
                return Err(usage.place(id, error));
            }
        }
    }
    Ok(notes)
}

pub(super) fn check_names(usage: &Usage<'_>, members: &[Member<'_>]) -> Result {
    let file = &usage.project.network.assigned_keys;
    let is_mistake = |&id: &usize| match file.get(id) {
        _ if usage.uses[id] >= Use::Input => false,
        Some(_) if usage.project.experiment.ignore_unused => false,
        Some((key, _)) => usage.uses[id] == Use::Unused || key.starts_with("run.values."),
        None => true,
    };
    let Some(id) = (0..usage.uses.len()).find(is_mistake) else { return Ok(()) };
    let mut flags = usage.flags.values.iter().chain(&usage.flags.quanta);
    let (name, is_quantum, anywhere) = match file.get(id) {
        Some((key, name)) => {
            (name, key.ends_with(&format!(".quanta.{name}")), key.starts_with("run."))
        }
        None => (
            &flags.nth(id - file.len()).expect("counted above").0,
            id >= usage.first_quantum(),
            true,
        ),
    };
    let has = |given: &Assignment| given.id == id;
    let offered = |member: &&Member<'_>| {
        anywhere || member.leaf.values.iter().chain(&member.leaf.method.quanta).any(has)
    };
    let known: Vec<String> = members
        .iter()
        .filter(offered)
        .flat_map(|member| {
            let prefix = if anywhere && name.contains('.') { &member.leaf.prefix[..] } else { "" };
            let is_state = |known: &String| {
                member.system().is_some_and(|system| system.find_states(known).is_some())
            };
            member
                .names()
                .into_iter()
                .filter(move |known| !is_quantum || is_state(known))
                .map(move |known| format!("{prefix}{known}"))
        })
        .filter(|known| known != name)
        .collect();
    let kind = if is_quantum { "state" } else { "parameter or variable" };
    let advice = advice(stem(name), known.iter().map(String::as_str));
    let error = Error::of(ErrorKind::UnknownName, format!("there is no {kind} `{name}`{advice}"));
    Err(usage.place(id, error))
}
