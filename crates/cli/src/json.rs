//! Summaries for programs to read. They are written as they are made, whatever the model's size.

use std::collections::HashMap;
use std::io::{self, Write};
use std::ops::ControlFlow;

use serde_json::Value;

use crate::summary::Ending;

/// An object that is being written. Its members keep their order.
pub(crate) struct Object<'a> {
    out: &'a mut dyn Write,
    empty: bool,
}

impl Object<'_> {
    pub(crate) fn write(
        out: &mut dyn Write,
        members: impl FnOnce(&mut Object<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        out.write_all(b"{")?;
        members(&mut Object { out, empty: true })?;
        out.write_all(b"}")
    }

    /// Adds a member. A number that is not finite becomes `null`.
    pub(crate) fn put(&mut self, key: &str, value: impl Into<Value>) -> io::Result<()> {
        Ok(serde_json::to_writer(self.key(key)?, &value.into())?)
    }

    fn key(&mut self, key: &str) -> io::Result<&mut dyn Write> {
        if !std::mem::take(&mut self.empty) {
            self.out.write_all(b", ")?;
        }
        serde_json::to_writer(&mut *self.out, key)?;
        self.out.write_all(b": ")?;
        Ok(self.out)
    }
}

pub(crate) fn run(out: &mut dyn Write, ending: &Ending<'_>) -> io::Result<()> {
    let report = ending.report;
    Object::write(out, |summary| {
        summary.put("status", report.status().name())?;
        summary.put("time", report.time())?;
        summary.put("method", report.method())?;
        report.chosen().map_or(Ok(()), |chosen| summary.put("chosen", chosen))?;
        summary.put("steps", report.steps())?;
        summary.put("events", report.events())?;
        summary.put("build_seconds", report.build_seconds())?;
        summary.put("run_seconds", report.run_seconds())?;
        ending.reason.as_deref().map_or(Ok(()), |reason| summary.put("reason", reason))?;
        report.checkpoint().map_or(Ok(()), |(_, time)| summary.put("checkpoint", time))?;
        if let Some(error) = report.error() {
            Object::write(summary.key("error")?, |members| {
                members.put("kind", error.kind.name())?;
                members.put("message", error.to_string())?;
                members.put("path", &*error.path)
            })?;
        }
        let (mut is_incomplete, mut sensitivities) = (false, Vec::new());
        Object::write(summary.key("final")?, |values| {
            let mut outcome = Ok(());
            report.final_values(|name, value, whole| {
                is_incomplete = (ending.is_cancelled)();
                if is_incomplete {
                    return ControlFlow::Break(());
                }
                let mut all = report.sensitivities().iter();
                if let Some((variable, of)) = all.find_map(|it| Some((it.variable_of(name)?, it))) {
                    sensitivities.push((variable, &of.parameter, value));
                    return ControlFlow::Continue(());
                }
                let exact = whole && value == value as i64 as f64;
                outcome =
                    if exact { values.put(name, value as i64) } else { values.put(name, value) };
                if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            outcome
        })?;
        if !report.sensitivities().is_empty() {
            write_sensitivities(summary.key("sensitivities")?, sensitivities)?;
        }
        if is_incomplete { summary.put("incomplete", true) } else { Ok(()) }
    })?;
    writeln!(out)
}

/// Writes derivatives by their variables, and then by their parameters.
fn write_sensitivities(
    out: &mut dyn Write,
    mut all: Vec<(String, &String, f64)>,
) -> io::Result<()> {
    let mut ranks = HashMap::new();
    for (rank, (variable, ..)) in all.iter().enumerate() {
        ranks.entry(variable.clone()).or_insert(rank);
    }
    all.sort_by_key(|(variable, ..)| ranks[variable]);
    Object::write(out, |variables| {
        all.chunk_by(|a, b| a.0 == b.0).try_for_each(|row| {
            Object::write(variables.key(&row[0].0)?, |parameters| {
                row.iter().try_for_each(|(_, parameter, value)| parameters.put(parameter, *value))
            })
        })
    })
}

/// The summary of work that was stopped before it had results.
pub(crate) fn interrupted(out: &mut dyn Write, reason: Option<String>) -> io::Result<()> {
    Object::write(out, |summary| {
        summary.put("status", "interrupted")?;
        reason.map_or(Ok(()), |reason| summary.put("reason", reason))
    })?;
    writeln!(out)
}
