//! Which class the user means to run.

use std::path::Path;

use saltus_diagnostics::{Diagnostic, ErrorKind, advice, hint};

use super::storage::Result;
use crate::grammar::{Class, Name, Restriction};

/// The parts of `target`, if it is no file but reads as the name of a class.
pub(super) fn class_name(target: &Path) -> Option<Vec<Name>> {
    let text = target.to_str().filter(|_| !target.exists())?;
    let is_file = target.extension().is_some_and(|it| it.eq_ignore_ascii_case("mo"));
    names(text).ok().filter(|_| !is_file)
}

/// The parts of a dotted name. A dot between quotes divides nothing.
pub(super) fn names(dotted: &str) -> Result<Vec<Name>> {
    let mut is_quoted = false;
    let parts = dotted.split(|character| {
        is_quoted ^= character == '\'';
        character == '.' && !is_quoted
    });
    let is_name = |part: &&str| {
        let is_plain = part.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_');
        part.starts_with('\'') || is_plain && part.starts_with(|it: char| !it.is_ascii_digit())
    };
    let names: Option<_> = parts.map(|part| Some(part).filter(is_name).map(Name::new)).collect();
    names.ok_or_else(|| {
        Diagnostic::new(ErrorKind::Syntax, format!("`{dotted}` is not the name of a class"))
    })
}

pub(super) fn dotted(names: &[Name]) -> String {
    names.iter().map(|name| name.as_str()).collect::<Vec<_>>().join(".")
}

pub(super) fn can_run(class: &Class) -> bool {
    matches!(class.restriction, Restriction::Model | Restriction::Block | Restriction::Class)
}

/// The path from the top of a file to the class to run: the one called `model`, or the last model.
pub(super) fn choose(classes: &[Class], within: &[Name], model: Option<&str>) -> Result<Vec<Name>> {
    let mut found = Vec::new();
    collect(&mut classes.iter(), &mut Vec::new(), &mut found);
    if let Some(model) = model {
        let names = names(model)?;
        let names = names.strip_prefix(within).filter(|it| !it.is_empty()).unwrap_or(&names);
        let matching = found.iter().map(|it| &it.0).filter(|path| path.ends_with(names));
        return Ok(match (matching.rev().min_by_key(|path| path.len()), classes) {
            (Some(path), _) => path.clone(),
            (None, [package]) if package.folder.is_some() && names[0] != package.name => {
                [&[package.name], names].concat()
            }
            (None, _) if classes.iter().any(|class| class.name == names[0]) => names.to_vec(),
            (None, _) => {
                let known = advice(model, found.iter().map(|it| it.1.name.as_str()));
                let message = format!("the file has no model `{model}`{known}");
                return Err(Diagnostic::new(ErrorKind::UnknownName, message));
            }
        });
    }
    // Of equals, this takes the last.
    let best = found.into_iter().max_by_key(|(path, class)| {
        (!class.partial, path.len() == 1, class.restriction == Restriction::Model)
    });
    best.map(|it| it.0).ok_or_else(|| match classes.last() {
        Some(class) => not_a_model(class, &[]),
        None => Diagnostic::new(ErrorKind::Syntax, "expected `model`, but the file has no class"),
    })
}

/// The classes that can run, among `classes` and in the packages among them.
fn collect<'a>(
    classes: &mut dyn Iterator<Item = &'a Class>,
    path: &mut Vec<Name>,
    found: &mut Vec<(Vec<Name>, &'a Class)>,
) {
    for class in classes {
        path.push(class.name);
        if can_run(class) {
            found.push((path.clone(), class));
        } else if let (Restriction::Package, Some(body)) = (class.restriction, class.composition())
        {
            collect(&mut body.classes(), path, found);
        }
        path.pop();
    }
}

pub(super) fn not_a_model(class: &Class, members: &[Name]) -> Diagnostic {
    let (name, keyword) = (class.name, class.restriction.keyword());
    let choice = match members {
        [] if class.folder.is_some() => "; choose a model in it with `--model`".to_owned(),
        [] => String::new(),
        _ => advice("", members.iter().map(|it| it.as_str())),
    };
    let message = format!("the `{keyword}` `{name}` is no model to run{choice}");
    Diagnostic::new(ErrorKind::Invalid, message).at(class.span)
}

/// The error for a `name` that is not among the `known` classes of `parent`.
pub(super) fn unknown(parent: &[Name], name: Name, known: &[Name]) -> Diagnostic {
    let known = known.iter().map(|it| it.as_str());
    let message = match parent {
        [] => format!(
            "there is no such file, and no library has a class `{name}`{}",
            hint(&name, known)
        ),
        _ => format!("`{}` has no class `{name}`{}", dotted(parent), advice(&name, known)),
    };
    Diagnostic::new(ErrorKind::UnknownName, message)
}
