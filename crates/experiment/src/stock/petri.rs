//! Petri nets, written as parameters.

use saltus_core::{Input, Output};
use saltus_discrete::{Fluid, Job, Net, Place, TransitionBuilder};
use serde::Deserialize;

use super::queues::{Quantity, with};
use crate::error::{Error, Result};
use crate::file::Map;
use crate::{Component, Parameters};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `level` and perhaps `capacity`")]
struct Tank {
    level: Quantity,
    capacity: Option<Quantity>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a transition")]
struct Transition {
    delay: Option<Quantity>,
    rate: Option<Quantity>,
    takes: Map<u32>,
    gives: Map<u32>,
    reads: Map<u32>,
    inhibited_by: Map<u32>,
    fills: Map<Quantity>,
    drains: Map<Quantity>,
    adds: Map<Quantity>,
    at_least: Map<Quantity>,
    at_most: Map<Quantity>,
    above: Map<Quantity>,
    below: Map<Quantity>,
    priority: Option<i32>,
    weight: Option<f64>,
    servers: Option<usize>,
    sends: Option<String>,
}

pub(super) fn net(parameters: &mut Parameters<'_>) -> Result<Component> {
    let mut net = Net::<Job>::default();
    net.save_tokens();
    let mut places = Map::default();
    for (name, &tokens) in parameters.get_or::<Map<u32>>("places", Map::default())?.iter() {
        // The first marking is a start value, which `variables`, a flag or a sweep can replace.
        places
            .0
            .push((name.to_owned(), net.place(name, parameters.get_or(name, tokens)? as usize)));
    }
    let mut fluids = Map::default();
    for (name, Tank { level, capacity }) in
        parameters.get_or::<Map<Tank>>("fluids", Map::default())?.iter()
    {
        let capacity =
            capacity.as_ref().map_or(Ok(f64::INFINITY), |capacity| capacity.number(parameters))?;
        let level = level.number(parameters)?;
        fluids
            .0
            .push((name.to_owned(), net.fluid(name, parameters.get_or(name, level)?, capacity)));
    }
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for (port, place) in parameters.get_or::<Map<String>>("inputs", Map::default())?.iter() {
        let port = Input::<Job>::named(port);
        net.input(&port, find(&places, "place", place)?);
        inputs.push(port);
    }
    for (name, transition) in parameters.require::<Map<Transition>>("transitions")?.iter() {
        let added = transition.add(name, &mut net, (&places, &fluids), parameters);
        outputs.extend(
            added.map_err(|error| Error::new(format!("in the transition `{name}`: {error}")))?,
        );
    }
    if let Some(time) = parameters.get("warm-up")? {
        net.warm_up(time);
    }
    Ok(outputs
        .iter()
        .fold(inputs.iter().fold(Component::atomic(net), Component::input), Component::output))
}

fn find<T: Copy>(known: &Map<T>, kind: &str, name: &str) -> Result<T> {
    known.get(name).copied().ok_or_else(|| Error::unknown(kind, name, known.names()))
}

impl Transition {
    /// Adds it to `net`, and returns the port by which it sends.
    fn add(
        &self,
        name: &str,
        net: &mut Net<Job>,
        (places, fluids): (&Map<Place>, &Map<Fluid>),
        parameters: &mut Parameters<'_>,
    ) -> Result<Option<Output<Job>>> {
        let mut built =
            match (&self.delay, &self.rate, self.fills.is_empty() && self.drains.is_empty()) {
                (Some(_), Some(_), _) => {
                    return Err(Error::new("it has either a `delay` or a `rate`"));
                }
                (Some(delay), None, _) => net.timed(name, delay.distribution(parameters)?),
                (None, Some(rate), _) => net.stochastic(name, rate.number(parameters)?),
                (None, None, true) => net.immediate(name),
                (None, None, false) => net.continuous(name),
            };
        let arcs: [(_, fn(_, _, _) -> _); 4] = [
            (&self.takes, TransitionBuilder::takes),
            (&self.gives, TransitionBuilder::gives),
            (&self.reads, TransitionBuilder::reads),
            (&self.inhibited_by, TransitionBuilder::inhibited_by),
        ];
        for (weights, add) in arcs {
            for (place, &weight) in weights.iter() {
                built = add(built, find(places, "place", place)?, weight as usize);
            }
        }
        let flows: [(_, fn(_, _, _) -> _); 7] = [
            (&self.fills, TransitionBuilder::fills),
            (&self.drains, TransitionBuilder::drains),
            (&self.adds, TransitionBuilder::adds),
            (&self.at_least, TransitionBuilder::at_least),
            (&self.at_most, TransitionBuilder::at_most),
            (&self.above, TransitionBuilder::above),
            (&self.below, TransitionBuilder::below),
        ];
        for (amounts, add) in flows {
            for (fluid, amount) in amounts.iter() {
                built = add(built, find(fluids, "fluid", fluid)?, amount.number(parameters)?);
            }
        }
        let port = self.sends.as_ref().map(Output::named);
        let built = with(
            with(built, self.priority, TransitionBuilder::priority),
            self.weight,
            TransitionBuilder::weight,
        );
        with(
            with(built, self.servers, TransitionBuilder::servers),
            port.as_ref(),
            TransitionBuilder::sends,
        );
        Ok(port)
    }
}
