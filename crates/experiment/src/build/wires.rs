//! Finding the ports that links name.

use rustc_hash::FxHashSet;
use saltus_core::Variable;
use saltus_diagnostics::{ErrorKind, advice};
use saltus_ode::Signal;

use super::members::{Member, stem};
use crate::error::{Error, Result};
use crate::limits;
use crate::network::{Body, End, Link};
use crate::project::Project;
use crate::registry::{Outlet, Target};

/// A connection of one output to one target. A link between arrays gives a wire for each element.
pub(super) struct Wire {
    /// The number of its link in the network.
    pub(super) link: usize,
    pub(super) from: usize,
    pub(super) outlet: Outlet,
    pub(super) to: usize,
    pub(super) target: Target,
}

/// Elements of inputs, each with its member.
pub(super) type InputSet = FxHashSet<(usize, String)>;

/// The inputs that a signal feeds.
pub(super) fn fed_inputs<'a>(wires: impl IntoIterator<Item = &'a Wire>) -> InputSet {
    let input = |wire: &Wire| match &wire.target {
        Target::Input(input) if wire.outlet.is_signal() => Some((wire.to, input.clone())),
        _ => None,
    };
    wires.into_iter().filter_map(input).collect()
}

pub(super) fn resolve(project: &Project, members: &[Member<'_>]) -> Result<Vec<Wire>> {
    let mut wires = Vec::new();
    for (number, link) in project.network.links.iter().enumerate() {
        let refuse = |error| project.locations.place(&link.to.key, &error);
        let mismatch = |message| refuse(Error::of(ErrorKind::Type, message));
        let (outlets, targets) = (
            outlets(project, members, &link.from)?,
            targets(&members[link.to.leaf], &link.to).map_err(refuse)?,
        );
        let name = |end: &End| format!("`{}{}`", members[end.leaf].leaf.prefix, end.port);
        if outlets.len() != 1 && outlets.len() != targets.len() {
            let (from, to) = (name(&link.from), name(&link.to));
            return Err(mismatch(format!(
                "{from} has {} elements, and {to} has {}",
                outlets.len(),
                targets.len()
            )));
        }
        if wires.len() + targets.len() > limits::CONNECTIONS {
            return Err(refuse(Error::too_many("connections", limits::CONNECTIONS)));
        }
        for (outlet, target) in outlets.iter().cycle().zip(targets) {
            outlet.check(&target).map_err(|(sent, wanted)| {
                mismatch(format!(
                    "{} sends {sent}, but {} takes {wanted}",
                    name(&link.from),
                    name(&link.to)
                ))
            })?;
            check_message(outlet, &target, members, link).map_err(refuse)?;
            wires.push(Wire {
                link: number,
                from: link.from.leaf,
                outlet: outlet.clone(),
                to: link.to.leaf,
                target,
            });
        }
    }
    for member in members {
        for (index, perturbation) in &member.leaf.perturbations {
            let refuse =
                |error| project.locations.place(&format!("perturbations.{index}.variable"), &error);
            check_state(member, &perturbation.variable).map_err(refuse)?;
        }
        for (input, period) in &member.leaf.sampled {
            let refuse = |error| {
                project.locations.place(&format!("{}.sample.{input}", member.leaf.key), &error)
            };
            check_sampling(member, input, *period).map_err(refuse)?;
        }
    }
    Ok(wires)
}

fn outlets(project: &Project, members: &[Member<'_>], end: &End) -> Result<Vec<Outlet>, Error> {
    let (member, port) = (&members[end.leaf], &end.port[..]);
    if let Some(outlet) = member.component.outlets.iter().find(|outlet| outlet.name == port) {
        return Ok(vec![outlet.clone()]);
    }
    let variables = member.interface().map_or(&[][..], |interface| &interface.variables);
    if let Some(elements) = Variable::find(variables, port) {
        return Ok(elements
            .map(|element| Outlet::of::<Signal>(Variable::name_of(variables, element)))
            .collect());
    }
    if let Body::Series(series) = &member.leaf.body
        && let Some(error) = series.refusal(port)
    {
        return Err(error);
    }
    let declared = member.component.outlets.iter().map(|outlet| &outlet.name[..]);
    let known = declared.chain(variables.iter().map(|variable| &variable.name[..]));
    Err(project.locations.place(&end.key, &missing(member, "output", port, known)))
}

/// The error for a port or a state that `member` does not have.
fn missing<'a>(
    member: &Member<'_>,
    sort: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    let model = match member.leaf.path() {
        "" => "the model".to_owned(),
        path => format!("`{path}`"),
    };
    Error::of(
        ErrorKind::UnknownName,
        format!("{model} has no {sort} `{name}`{}", advice(name, known)),
    )
}

fn targets(member: &Member<'_>, end: &End) -> Result<Vec<Target>> {
    let port = &end.port[..];
    if let Some(inlet) = member.component.inlets.iter().find(|inlet| inlet.name == port) {
        return Ok(vec![Target::Port(inlet.clone())]);
    } else if member.component.takes_anything {
        return Ok(vec![Target::Anything(port.to_owned())]);
    }
    let mut known: Vec<&str> =
        member.component.inlets.iter().map(|inlet| &inlet.name[..]).collect();
    if let Some(interface) = member.interface() {
        let system = member.system();
        match Variable::find(&interface.variables, port) {
            Some(elements)
                if elements.is_empty()
                    || interface.inputs.binary_search(&elements.start).is_ok() =>
            {
                return Ok(elements
                    .map(|element| Target::Input(Variable::name_of(&interface.variables, element)))
                    .collect());
            }
            Some(_) if system.is_some_and(|system| system.find_states(port).is_some()) => {
                return Ok(vec![Target::State(port.to_owned())]);
            }
            _ if port == "perturb" && system.is_some() => return Ok(vec![Target::Perturb]),
            _ => known.extend(inputs(member).chain(system.map(|_| "perturb"))),
        }
    }
    Err(missing(member, "input", port, known))
}

/// The names of a model's input variables.
fn inputs<'a>(member: &'a Member<'_>) -> impl Iterator<Item = &'a str> {
    member.interface().into_iter().flat_map(|interface| {
        let mut next = 0;
        interface.variables.iter().filter_map(move |variable| {
            let first = next;
            next += variable.len();
            interface.inputs.binary_search(&first).is_ok().then_some(&variable.name[..])
        })
    })
}

/// A perturbation that is known before the run is checked before the run.
fn check_message(outlet: &Outlet, target: &Target, members: &[Member<'_>], link: &Link) -> Result {
    match (target, outlet.message.as_ref().and_then(|message| message.name.as_ref())) {
        (Target::Perturb, Some(state)) => check_state(&members[link.to.leaf], state),
        _ => Ok(()),
    }
}

fn check_state(member: &Member<'_>, name: &str) -> Result {
    let is_state =
        |name: &&str| member.system().is_some_and(|system| system.find_states(name).is_some());
    if is_state(&name) {
        return Ok(());
    }
    let variables = member.interface().into_iter().flat_map(|interface| &interface.variables);
    let states = variables.map(|variable| &variable.name[..]).filter(is_state);
    Err(missing(member, "state", name, states))
}

fn check_sampling(member: &Member<'_>, input: &str, period: f64) -> Result {
    if !inputs(member).any(|known| known == stem(input)) {
        Err(missing(member, "input", input, inputs(member)))
    } else if member.system().is_none() {
        Err(Error::new("a co-simulation reads its inputs at its own points: give it a `step`"))
    } else if !(period > 0.0 && period.is_finite()) {
        Err(Error::new(format!(
            "the period of `{input}` must be positive and finite, not {period:?}"
        )))
    } else {
        Ok(())
    }
}
