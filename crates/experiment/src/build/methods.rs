//! Choosing the method of each model: flags, then the model's conditions, then `[run]`, then the
//! annotation, then the defaults.

use saltus_fmi::CoSimulation;

use super::frame::Frame;
use super::members::Member;
use super::usage::Usage;
use crate::error::{Error, Result};
use crate::file::{default_step, round_step};
use crate::registry::{Assignment, Dynamics};
use crate::{Pace, Registry, Settings};

const DEFAULT: &str = "auto";

pub(super) fn choose(
    members: &mut [Member<'_>],
    defaults: &Settings,
    frame: &mut Frame,
    usage: &mut Usage<'_>,
) -> Result {
    let Usage { project, flags, .. } = *usage;
    let (mut defaulted, mut is_co_simulation_asked) = (None, false);
    let is_alone = members.len() == 1;
    for member in &mut *members {
        let mut settings = defaults.clone();
        settings.overlay(&member.leaf.method.settings);
        settings.overlay(flags);
        if let Dynamics::CoSimulation(model) = &member.component.dynamics {
            if let Some(method) = settings.method.as_ref().filter(|_| !co_simulates(&settings)) {
                let note = format!(
                    "the FMU has no Model Exchange, so its own solver runs in the place of `{method}`"
                );
                frame.notes.push(member.leaf.within(&note));
            }
            let step = communication_step(model, &mut settings, frame);
            if is_alone {
                frame.interval = Some(row_interval(step, frame));
            }
            member.method = Some((Pace::Fixed, settings));
            continue;
        }
        let Some(system) = member.system() else { continue };
        if co_simulates(&settings) {
            // It is meant for the FMUs among the models, and this one keeps the method that it had.
            is_co_simulation_asked = true;
            let weaker =
                [&member.leaf.method.settings, defaults].into_iter().filter(|it| !co_simulates(it));
            settings.method = weaker.filter_map(|it| it.method.clone()).next();
        }
        let pace =
            project.registry.pace(settings.method.get_or_insert_with(|| DEFAULT.to_owned()))?;
        if pace == Pace::Fixed && settings.step.is_none() {
            let step = default_step(frame.stop - frame.start);
            defaulted = Some(frame.interval.map_or(step, |interval| interval.min(step)));
            (settings.step, settings.step_is_free) = (defaulted, is_alone);
        }
        settings.implicit_part.retain(|name| system.find_states(name).is_some());
        let own = if flags.replaces_quanta() { &[][..] } else { &member.leaf.method.quanta };
        let flagged =
            project.network.assignments_of(member.leaf, &flags.quanta, usage.first_quantum());
        for Assignment { name, value, id, .. } in own.iter().chain(&flagged) {
            let is_state = system.find_states(name).is_some();
            usage.note(*id, is_state);
            settings.quanta.extend(
                value.as_number().filter(|_| is_state).map(|quantum| (name.clone(), quantum)),
            );
        }
        member.method = Some((pace, settings));
    }
    if is_co_simulation_asked
        && !members.iter().flat_map(|it| &it.method).any(|(_, it)| co_simulates(it))
    {
        return Err(Error::new(
            "the method `co-simulation` needs an FMU that offers Co-Simulation",
        ));
    }
    let bound = if is_alone { "at most " } else { "" };
    frame.notes.extend(defaulted.map(|step| format!("no step is given, so it is {bound}{step:?}")));
    frame.notes.extend(idle_flags(members, flags));
    Ok(())
}

fn co_simulates(settings: &Settings) -> bool {
    settings.method.as_deref() == Some(Registry::CO_SIMULATION)
}

/// A flag that changes nothing would mislead whoever gave it.
fn idle_flags(members: &[Member<'_>], flags: &Settings) -> Vec<String> {
    let methods = || members.iter().filter_map(|member| member.method.as_ref());
    let any = |wanted: Pace| methods().any(|(pace, _)| *pace == wanted);
    let on_levels = || methods().any(|(_, settings)| settings.method.as_deref() == Some("qss1"));
    let idle = [
        (
            flags.step.is_some() && !any(Pace::Fixed),
            "`step` is ignored: it is for fixed-step methods",
        ),
        (
            (flags.quantum.is_some() || !flags.quanta.is_empty()) && !any(Pace::Quantized),
            "`quantum` is ignored: it is for quantized methods",
        ),
        (flags.hysteresis.is_some() && !on_levels(), "`hysteresis` is ignored: it is for qss1"),
        (
            flags.rtol.or(flags.atol).is_some()
                && methods()
                    .all(|(pace, settings)| *pace == Pace::Fixed && !co_simulates(settings)),
            "`rtol` and `atol` are ignored: a fixed-step method has no tolerance",
        ),
    ];
    idle.iter().filter(|(is_idle, _)| *is_idle).map(|(_, note)| (*note).to_owned()).collect()
}

/// Completes the settings of a co-simulation with its communication step.
fn communication_step(model: &CoSimulation, settings: &mut Settings, frame: &Frame) -> f64 {
    let step = settings.step.unwrap_or_else(|| model.step_for(frame.stop - frame.start));
    settings.method = Some(Registry::CO_SIMULATION.to_owned());
    *settings.step.insert(step.min(settings.max_step.unwrap_or(f64::INFINITY)))
}

/// A time between rows that is a whole number of steps, since values are held in between.
fn row_interval(step: f64, frame: &Frame) -> f64 {
    let wanted = frame.interval.unwrap_or_else(|| round_step(2.0 * (frame.stop - frame.start), -3));
    saltus_core::Grid::new(0.0, step).at((wanted / step).round().max(1.0) as u64)
}
