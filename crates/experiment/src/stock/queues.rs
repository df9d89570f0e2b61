//! Sources, queues, servers and sinks.

use saltus_discrete::ports::{IN, OUT, READY, REJECTED, REQUEST};
use saltus_discrete::{Discipline, Distribution, Histogram, Queue, Server, Sink, Source};
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::{Component, Parameters};

/// A number, or text: a distribution, or the name of a parameter.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or text")]
pub(super) enum Quantity {
    Number(f64),
    Text(String),
}

impl Quantity {
    pub(super) fn number(&self, parameters: &mut Parameters<'_>) -> Result<f64> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Text(text) => text.trim().parse().or_else(|_| parameters.require(text.trim())),
        }
    }

    /// An argument may name a parameter, so that a flag or a sweep can change it.
    pub(super) fn distribution(&self, parameters: &mut Parameters<'_>) -> Result<Distribution> {
        let Self::Text(text) = self else { return self.number(parameters).map(Distribution::from) };
        if !(text.contains('(') && text.trim().ends_with(')')) {
            return self.number(parameters).map(Distribution::from);
        }
        // A distribution may be followed by calls that bound it.
        let mut calls = String::new();
        for call in text.trim().split_inclusive(')') {
            let (name, arguments) =
                call.trim_end_matches(')').split_once('(').unwrap_or((call, ""));
            let argument =
                |text: &str| Ok(Self::Text(text.to_owned()).number(parameters)?.to_string());
            let arguments = arguments.split(',').filter(|text| !text.trim().is_empty());
            let arguments: Vec<String> = arguments.map(argument).collect::<Result<_>>()?;
            calls.push_str(&format!("{name}({})", arguments.join(", ")));
        }
        calls.parse().map_err(|fault| Error::new(format!("{fault}")))
    }
}

/// Applies an optional setting to a builder.
pub(super) fn with<M, T>(model: M, setting: Option<T>, apply: impl FnOnce(M, T) -> M) -> M {
    match setting {
        Some(setting) => apply(model, setting),
        None => model,
    }
}

fn discipline(parameters: &mut Parameters<'_>) -> Result<Option<Discipline>> {
    let name: Option<String> = parameters.get("discipline")?;
    name.map(|name| name.parse().map_err(|fault| Error::new(format!("`discipline`: {fault}"))))
        .transpose()
}

pub(super) fn source(parameters: &mut Parameters<'_>) -> Result<Component> {
    let source = Source::new(parameters.require::<Quantity>("interval")?.distribution(parameters)?);
    let source = with(source, parameters.get("first-at")?, Source::first_at);
    let source = with(source, parameters.get("limit")?, Source::limit);
    let source = with(source, parameters.get("class")?, Source::class);
    let sizes = parameters.get::<Quantity>("sizes")?.map(|sizes| sizes.distribution(parameters));
    Ok(Component::atomic(with(source, sizes.transpose()?, Source::sizes)).output(&OUT))
}

pub(super) fn queue(parameters: &mut Parameters<'_>) -> Result<Component> {
    let queue = with(Queue::new(), parameters.get("capacity")?, Queue::capacity);
    let queue = with(queue, discipline(parameters)?, Queue::discipline);
    let queue = with(queue, parameters.get("warm-up")?, Queue::warm_up);
    Ok(Component::atomic(queue).input(&IN).input(&REQUEST).output(&OUT).output(&REJECTED))
}

pub(super) fn server(parameters: &mut Parameters<'_>) -> Result<Component> {
    let server = Server::new(parameters.require::<Quantity>("service")?.distribution(parameters)?);
    let server = with(server, parameters.get("units")?, Server::units);
    let server = with(server, parameters.get("capacity")?, Server::capacity);
    let server = with(server, discipline(parameters)?, Server::discipline);
    let server = with(server, parameters.get("warm-up")?, Server::warm_up);
    Ok(Component::atomic(server).input(&IN).output(&OUT).output(&READY).output(&REJECTED))
}

pub(super) fn sink(parameters: &mut Parameters<'_>) -> Result<Component> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields, expecting = "a table with `low`, `high` and `bins`")]
    struct Bins {
        low: f64,
        high: f64,
        bins: u16,
    }
    let sink = with(Sink::new(), parameters.get("warm-up")?, Sink::warm_up);
    let histogram = parameters
        .get("histogram")?
        .map(|Bins { low, high, bins }| Histogram::new(low, high, bins.into()));
    Ok(Component::atomic(with(sink, histogram, Sink::histogram)).input(&IN))
}
