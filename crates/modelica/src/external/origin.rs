//! The annotations that say where native code lies (Modelica 3.6, section 12.9.4).

use std::env::consts::OS;
use std::path::{Path, PathBuf};

use saltus_symbolic::foreign::Origin;

use crate::grammar::{Class, Expression, Form, Operator};
use crate::library::Library;

/// Besides the folders that the annotations name, those of the function's file and of its
/// package's resources are searched.
pub(super) fn origin(library: &Library, function: &Class) -> Result<Origin, String> {
    let external = function.composition().and_then(|it| it.external.as_ref());
    let values = |name: &str| {
        let annotations =
            external.map(|it| &it.annotation).into_iter().chain([&function.annotation]);
        let value = annotations.into_iter().find_map(|it| it.value(name));
        value
            .map_or(Some(Vec::new()), texts)
            .ok_or_else(|| format!("its `{name}` must be literal text"))
    };
    let file = library.file(function.span);
    let file = std::path::absolute(file.as_ref().map_or("", |it| it.name())).unwrap_or_default();
    let here = file.parent().unwrap_or(Path::new("."));
    let top =
        here.ancestors().take_while(|it| it.join("package.mo").is_file()).last().unwrap_or(here);
    let folders = |name: &str, resources: &str| {
        let named = values(name)?.into_iter().map(|uri| library.resolve_uri(&uri));
        let mut folders: Vec<PathBuf> = named.collect::<Result<_, _>>()?;
        folders.extend([top.join("Resources").join(resources), here.to_owned()]);
        Ok::<_, String>(folders.into_iter().flat_map(std::path::absolute))
    };
    let platform = match OS {
        "windows" => format!("win{}", usize::BITS),
        "macos" => format!("darwin{}", usize::BITS),
        other => format!("{other}{}", usize::BITS),
    };
    let library_folders =
        folders("LibraryDirectory", "Library")?.flat_map(|it| [it.join(&platform), it]);
    let system_name = |name: String| if name == "Lapack" { name.to_lowercase() } else { name };
    Ok(Origin {
        source: values("Include")?.join("\n"),
        include_folders: folders("IncludeDirectory", "Include")?.collect(),
        libraries: values("Library")?.into_iter().map(system_name).collect(),
        library_folders: library_folders.filter(|it| it.is_dir()).collect(),
    })
}

/// The strings of a literal, a sum of literals or an array of those.
fn texts(expression: &Expression) -> Option<Vec<String>> {
    let joined = |expression| Some(texts(expression)?.concat());
    match &expression.kind {
        Form::Text(text) => Some(vec![text.to_string()]),
        Form::Array(items) => items.iter().map(joined).collect(),
        Form::Chain(first, rest) if rest.iter().all(|link| link.0 == Operator::Add) => {
            let terms = [&**first].into_iter().chain(rest.iter().map(|link| &link.1));
            Some(vec![terms.map(joined).collect::<Option<String>>()?])
        }
        _ => None,
    }
}
