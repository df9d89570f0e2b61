//! What to write, where TOML has read something other than its author meant.

use std::path::Path;

use saltus_diagnostics::ErrorKind;
use toml::de::{DeTable, DeValue};

use super::Locations;
use crate::Error;

/// For a Windows path in double quotes.
pub(crate) const BACKSLASH: &str =
    "a backslash in double quotes starts an escape: write a path with `/`, or in single quotes";

/// The tables whose keys are paths.
const OF_PATHS: [&str; 5] =
    ["run.values", "run.quanta", "sweep.list", "sweep.grid", "sweep.latin-hypercube.ranges"];

/// Whether a path holds what only an escape makes, as `"models\tank.mo"` holds a tab.
pub(crate) fn has_escape(path: &Path) -> bool {
    path.to_string_lossy().contains(char::is_control)
}

/// The advice for a file that is no TOML, given the parser's message and the line that it is about.
pub(super) fn on_syntax(message: &str, line: &str) -> Option<&'static str> {
    if message.contains("escape") || message.contains("unicode") {
        Some(BACKSLASH)
    } else if line.starts_with("```") {
        Some("this fence around a block of code is not part of the file: remove it")
    } else if line.contains(['“', '”', '‘', '’']) {
        Some("this line is not TOML; it has curly quotes, which need to be straight ones")
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        Some(
            "this line is not TOML; it has a no-break or other special space, which needs to be a plain one",
        )
    } else {
        None
    }
}

/// The first well-known mistake in `table`, which is at `path` in a file that is no experiment.
pub(super) fn on_table(locations: &Locations, path: &str, table: &DeTable<'_>) -> Option<Error> {
    table.iter().find_map(|(key, value)| {
        let (name, value) = (&**key.get_ref(), value.get_ref());
        let whole = if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") };
        match mistake(path, name, value) {
            Some(message) => Some(locations.error_at(ErrorKind::Type, key.span(), message)),
            // These take any value.
            None if matches!(name, "parameters" | "variables") => None,
            None => items(value).find_map(|item| on_table(locations, &whole, item.as_table()?)),
        }
    })
}

fn mistake(path: &str, name: &str, value: &DeValue<'_>) -> Option<String> {
    if items(value).any(DeValue::is_datetime) {
        return Some(format!(
            "`{name}` cannot be a date or a time of day: times are numbers on the model's clock, \
             such as days since the start"
        ));
    }
    let table = value.as_table()?;
    let is_list = match name {
        "perturbations" => path.is_empty(),
        "connections" => table.contains_key("from") || table.contains_key("to"),
        _ => (path, name) == ("sweep", "list"),
    };
    if is_list {
        let dot = if path.is_empty() { "" } else { "." };
        return Some(format!("`{name}` is a list: write `[[{path}{dot}{name}]]` above each entry"));
    }
    let is_number = |value: &DeValue<'_>| !(value.is_array() || value.is_table());
    let is_range = path == "sweep.grid" && table.values().all(|value| is_number(value.get_ref()));
    (OF_PATHS.contains(&path) && !is_range)
        .then(|| format!("a path with a dot needs quotes: write `\"{}\"`", dotted(name, table)))
}

/// The path that was taken for the nested tables under `name`.
fn dotted(name: &str, table: &DeTable<'_>) -> String {
    let Some((key, value)) = table.iter().next() else { return name.to_owned() };
    let path = format!("{name}.{}", key.get_ref());
    match value.get_ref().as_table().filter(|inner| !inner.contains_key("from")) {
        Some(inner) => dotted(&path, inner),
        None => path,
    }
}

/// The items of a list, or else the value itself.
fn items<'a, 'i>(value: &'a DeValue<'i>) -> impl Iterator<Item = &'a DeValue<'i>> {
    let listed = value.as_array().into_iter().flat_map(|items| items.iter());
    listed.map(|item| item.get_ref()).chain((!value.is_array()).then_some(value))
}
