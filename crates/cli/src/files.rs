//! Keeps results from overwriting the inputs, or each other.

use std::path::{Path, PathBuf};

use crate::exit::Failure;

pub(crate) fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

pub(crate) fn refuse_clashes<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), Failure> {
    let inputs: Vec<_> = inputs.into_iter().map(resolve).collect();
    let mut earlier = Vec::new();
    for output in outputs {
        let resolved = resolve(output);
        let refuse = |why| Err(Failure::Usage(format!("`{}` {why}", output.display())));
        if inputs.contains(&resolved) {
            return refuse("is an input of this run, so it is not overwritten");
        }
        if earlier.contains(&resolved) {
            return refuse("is named for two results");
        }
        earlier.push(resolved);
    }
    Ok(())
}

/// The path without links or dots, whether or not the file exists yet.
fn resolve(path: &Path) -> PathBuf {
    let beside =
        || Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(beside).unwrap_or_else(|| path.to_owned())
}
