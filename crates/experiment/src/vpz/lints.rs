//! Markup that is dropped, or that is read otherwise than VLE reads it.

use saltus_diagnostics::hint;

use super::xml::Element;

const VALUES: &str = "boolean integer double string null xml set map tuple table matrix";

/// Each tag with its attributes, and with the tags that it may hold.
const SCHEMA: [(&str, &str, &str); 32] = [
    (
        "vle_project",
        "version date author instance replica",
        "structures dynamics classes experiment",
    ),
    ("structures", "", "model"),
    (
        "model",
        "name type dynamics conditions observables debug x y width height",
        "in out submodels connections",
    ),
    ("in", "", "port"),
    ("out", "", "port"),
    ("submodels", "", "model"),
    ("connections", "", "connection"),
    ("connection", "type", "origin destination"),
    ("origin", "model port", ""),
    ("destination", "model port", ""),
    ("dynamics", "", "dynamic"),
    ("dynamic", "name package library type language location model", ""),
    ("classes", "", "class"),
    ("class", "name", "model"),
    ("experiment", "name begin duration combination seed", "conditions views replicas"),
    ("replicas", "number seed", ""),
    ("conditions", "", "condition"),
    ("condition", "name", "port"),
    ("views", "", "outputs observables view"),
    ("outputs", "", "output"),
    ("output", "name plugin package location format", VALUES),
    ("observables", "", "observable"),
    ("observable", "name", "port"),
    ("view", "name output type timestep enable", ""),
    ("port", "name", VALUES),
    ("attachedview", "name", ""),
    ("set", "", VALUES),
    ("map", "", "key"),
    ("key", "name", VALUES),
    ("tuple", "", ""),
    ("table", "width height", ""),
    ("matrix", "rows columns rowmax columnmax rowstep columnstep", VALUES),
];

/// A file with more warnings than this has some other trouble, which the first ones show.
const MOST_WARNINGS: usize = 20;

pub(super) fn warnings(root: Element<'_>) -> Vec<String> {
    let mut warnings = Vec::new();
    visit(root, "", &mut |element, message| {
        if warnings.len() < MOST_WARNINGS {
            warnings.push(element.error(message).to_string());
        }
    });
    warnings
}

fn visit(element: Element<'_>, parent: &str, warn: &mut impl FnMut(Element<'_>, String)) {
    let tag = element.tag();
    let (_, attributes, children) = SCHEMA.into_iter().find(|row| row.0 == tag).unwrap_or_default();
    let children = if (parent, tag) == ("observable", "port") { "attachedview" } else { children };
    for name in element.attribute_names() {
        if !attributes.split(' ').any(|known| known == name) {
            let hint = hint(name, attributes.split_whitespace());
            warn(
                element,
                format!("`<{tag}>` has no attribute `{name}`, so that is left out{hint}"),
            );
        }
    }
    if let Some(message) = departure(element) {
        warn(element, message);
    }
    for child in element.children() {
        let name = child.tag();
        if children.split(' ').any(|known| known == name) {
            visit(child, tag, warn);
        } else {
            let hint = hint(name, children.split_whitespace());
            warn(child, format!("`<{name}>` does not belong in `<{tag}>`, and is left out{hint}"));
        }
    }
}

/// Where the plain meaning, which Saltus takes, is not the one that VLE takes.
fn departure(element: Element<'_>) -> Option<String> {
    match (element.tag(), element.text().trim(), element.optional("enable")) {
        ("boolean", text, _) if text != "true" && text.eq_ignore_ascii_case("true") => {
            Some(format!("`{text}` is read as true, but VLE takes only `true` and `1` so"))
        }
        ("integer", text, _) if text.parse::<i64>().is_err() && text.parse::<f64>().is_ok() => {
            Some(format!(
                "`{text}` is read as it stands, but VLE reads a whole number here: use `<double>`"
            ))
        }
        ("view", _, Some(flag)) if !matches!(flag, "true" | "false") => {
            let state = if is_off(flag) { "off" } else { "on" };
            Some(format!(
                "`enable=\"{flag}\"` turns this view {state}, which VLE may not do: write `true` or `false`"
            ))
        }
        _ => None,
    }
}

/// Whether the value of `enable` turns a view off.
pub(super) fn is_off(flag: &str) -> bool {
    flag == "0" || flag.eq_ignore_ascii_case("false")
}
