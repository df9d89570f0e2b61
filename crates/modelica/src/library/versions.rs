//! The versions of libraries, and the choice among them (Modelica 3.6, section 18.8).

use crate::grammar::{Annotation, Expression, Form, Name};

/// The name and the version in a folder's name, as in `Modelica 4.0.0+maint.om` or `Lib-1.2`.
pub(super) fn split(stem: &str) -> (&str, Option<&str>) {
    match stem.split_once([' ', '-']) {
        Some((name, version)) if !stem.starts_with('\'') => (name, Some(version)),
        _ => (stem, None),
    }
}

/// The numbers at the head of `version`, without zeros at the end: `3.2` is `3.2.0`.
pub(super) fn numbers(version: &str) -> Vec<u64> {
    let head = version.split(|it: char| it != '.' && !it.is_ascii_digit()).next();
    let mut numbers: Vec<u64> =
        head.unwrap_or("").split('.').map_while(|it| it.parse().ok()).collect();
    while numbers.len() > 1 && numbers.last() == Some(&0) {
        numbers.pop();
    }
    numbers
}

/// How well `version` serves for `wanted`, where less is better: it is the same, it is a later
/// release of the same major version, it is an earlier one, or it is of another major version.
pub(super) fn distance(version: &str, wanted: &str) -> u8 {
    let (own, asked) = (numbers(version), numbers(wanted));
    match () {
        () if version == wanted || own == asked && !own.is_empty() => 0,
        () if own.first() != asked.first() => 3,
        () if own > asked => 1,
        () => 2,
    }
}

/// The `version` annotation.
pub(super) fn stated(annotation: &Annotation) -> Option<&str> {
    text(annotation.value("version")?)
}

/// The libraries in a `uses` annotation, each with its version, which may be empty.
pub(super) fn uses(annotation: &Annotation) -> impl Iterator<Item = (Name, &str)> {
    annotation.all("uses").flat_map(|uses| &uses.arguments).map(|library| {
        let mut settings = library.modification().into_iter().flat_map(|it| &it.arguments);
        let version = settings.find(|it| it.name == "version").and_then(|it| text(it.value()?));
        (library.name, version.unwrap_or_default())
    })
}

fn text(expression: &Expression) -> Option<&str> {
    match &expression.kind {
        Form::Text(text) => Some(text),
        _ => None,
    }
}
