//! Running cargo and other programs, and reading the JSON that they print.

use std::fmt::Display;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

pub(crate) type Result<T = ()> = std::result::Result<T, String>;

pub(crate) fn cargo(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.args(arguments);
    command
}

/// Runs a command that must succeed.
pub(crate) fn run(command: &mut Command) -> Result {
    output(command.stdout(Stdio::inherit())).map(drop)
}

/// The standard output of a command that must succeed.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_owned();
    let output = command.stderr(Stdio::inherit()).output().map_err(about(&program))?;
    if !output.status.success() {
        return Err(about(&program)(output.status));
    }
    String::from_utf8(output.stdout).map_err(about(&program))
}

/// Puts the name of a file or a program before an error.
pub(crate) fn about<E: Display>(path: impl AsRef<Path>) -> impl FnOnce(E) -> String {
    move |error| format!("`{}`: {error}", path.as_ref().display())
}

/// What cargo knows of the workspace in `folder`.
pub(crate) fn metadata(folder: &Path) -> Result<Value> {
    let mut command = cargo(&["metadata", "--no-deps", "--format-version", "1"]);
    serde_json::from_str(&output(command.current_dir(folder))?).map_err(about("cargo metadata"))
}

pub(crate) fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

pub(crate) fn text(string: &Value) -> &str {
    string.as_str().unwrap_or_default()
}
