//! Experiments as TOML.

use serde::Deserialize;
use toml::de::{DeTable, DeValue, Deserializer};

use saltus_diagnostics::{Diagnostic, ErrorKind, advice};

use super::{Experiment, FORMAT, Locations, mistakes};
use crate::error::{Error, Result};

/// Deeper keys than this many bytes take the place of the table around them.
const KEY_BYTES: usize = 500;

impl Experiment {
    /// Reads the text of an experiment file. The files that it names are not opened.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(read_toml("experiment.toml", text)?.0)
    }

    /// Writes the text of an experiment file.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self).map_err(|error| Error::new(error.to_string()))
    }
}

pub(crate) fn read_toml(file: &str, text: &str) -> Result<(Experiment, Locations)> {
    let mut locations = Locations::new(file, text);
    let document = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let line = text.as_bytes().iter().take(span.start).filter(|&&byte| byte == b'\n').count();
        match mistakes::on_syntax(error.message(), text.lines().nth(line).unwrap_or_default()) {
            Some(advice) => locations.error_at(ErrorKind::Syntax, span, advice),
            None => explain(&locations, ErrorKind::Syntax, &error),
        }
    })?;
    note_table(&mut locations, "", document.get_ref());
    // A newer format has keys that are unknown here, and its version is the better explanation.
    if let Some(format) = document.get_ref().get("format").and_then(|v| v.get_ref().as_integer()) {
        check_format(format.as_str().parse().unwrap_or(u32::MAX), &locations)?;
    }
    let experiment = Experiment::deserialize(Deserializer::from(document)).map_err(|error| {
        let document = DeTable::parse(text).ok();
        let advice = document.and_then(|table| mistakes::on_table(&locations, "", table.get_ref()));
        advice.unwrap_or_else(|| explain(&locations, kind_of(error.message()), &error))
    })?;
    Ok((experiment, locations))
}

pub(crate) fn check_format(format: u32, locations: &Locations) -> Result {
    if (1..=FORMAT).contains(&format) {
        return Ok(());
    }
    let message = format!("this release of Saltus reads experiments of format {FORMAT} only");
    Err(locations.locate("format", Diagnostic::new(ErrorKind::Unsupported, message)))
}

fn note_table(locations: &mut Locations, prefix: &str, table: &DeTable<'_>) {
    for (name, value) in table {
        let spelling = match &**name.get_ref() {
            "DeltaQ" if prefix.ends_with("method-parameters.") => "quanta",
            "timestep" if prefix.ends_with("method-parameters.") => "step",
            "output_period" if prefix.ends_with("method-parameters.") => "output-period",
            name => name,
        };
        let key = format!("{prefix}{spelling}");
        note_inside(locations, &key, value.get_ref());
        locations.note(key, name.span());
    }
}

fn note_inside(locations: &mut Locations, key: &str, value: &DeValue<'_>) {
    match value {
        _ if key.len() > KEY_BYTES => {}
        DeValue::Table(table) => note_table(locations, &format!("{key}."), table),
        DeValue::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                if item.get_ref().is_table() || item.get_ref().is_str() {
                    let key = format!("{key}.{index}");
                    note_inside(locations, &key, item.get_ref());
                    locations.note(key, item.span());
                }
            }
        }
        _ => {}
    }
}

/// The kind of one of serde's errors, which has only its message.
pub(crate) fn kind_of(message: &str) -> ErrorKind {
    if message.starts_with("unknown ") {
        ErrorKind::UnknownName
    } else if message.starts_with("invalid type") || message.starts_with("expected ") {
        ErrorKind::Type
    } else {
        ErrorKind::Invalid
    }
}

fn explain(locations: &Locations, kind: ErrorKind, error: &toml::de::Error) -> Error {
    let message = reworded(error.message());
    match error.span() {
        Some(span) => locations.error_at(kind, span, message),
        None => locations.locate("", Diagnostic::new(kind, message)),
    }
}

/// Serde speaks of Rust's fields, variants and types; the author of a file wrote keys and values.
pub(crate) fn reworded(message: &str) -> String {
    for (serde, ours) in [("unknown field `", "key"), ("unknown variant `", "value")] {
        let parts = message.strip_prefix(serde).and_then(|rest| rest.rsplit_once("`, expected"));
        if let Some((name, known)) = parts {
            return format!(
                "unknown {ours} `{name}`{}",
                advice(name, known.split('`').skip(1).step_by(2))
            );
        }
    }
    let words = [
        ("missing field", "missing key"),
        ("duplicate field", "two spellings of the key"),
        ("expected f64", "expected a number"),
        ("expected u32", "expected a whole number from 0"),
        ("expected u64", "expected a whole number from 0"),
        ("expected usize", "expected a whole number from 0"),
        ("type: map", "type: table"),
        ("type: sequence", "type: list"),
        ("a sequence", "a list"),
    ];
    words.iter().fold(message.to_owned(), |message, (serde, ours)| message.replace(serde, ours))
}
