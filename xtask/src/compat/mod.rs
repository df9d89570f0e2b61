//! `cargo xtask compat`: checks that all that release 0.1.0 offered still works.

mod api;
mod build;
mod differences;
mod programs;
mod trees;

use self::build::Build;
use self::trees::Trees;
use crate::commands::Result;

pub(crate) const USAGE: &str = "\
cargo xtask compat [CHECK...]

Checks that all that release 0.1.0 offered still works. By default it runs every check.

  api           its libraries, by cargo-semver-checks, as if this were a minor release
  examples      its examples
  manual        the Rust snippets of its manual
  command-line  its tests of the command line
  experiments   its tests of experiment files and sweeps
  stored        the journals and random numbers that it wrote
  python        its Python tests, by SALTUS_PYTHON or in the environment that .ci/python makes";

type Check = fn(&Trees, &Build) -> Result;

const CHECKS: [(&str, Check); 7] = [
    ("api", api::check),
    ("examples", programs::examples),
    ("manual", programs::manual),
    ("command-line", programs::command_line),
    ("experiments", programs::experiments),
    ("stored", programs::stored),
    ("python", programs::python),
];

pub(crate) fn compat(chosen: &[String]) -> Result {
    if let Some(stray) = chosen.iter().find(|it| CHECKS.iter().all(|(name, _)| name != it)) {
        return Err(format!("unexpected `{stray}`\n\nusage: {USAGE}"));
    }
    let trees = Trees::unpack()?;
    differences::apply(&trees.released)?;
    let build = Build::current(&trees)?;
    let mut failed = Vec::new();
    for (name, check) in CHECKS {
        if chosen.is_empty() || chosen.iter().any(|it| it == name) {
            println!("== {name}");
            failed.extend(check(&trees, &build).err().map(|cause| format!("{name}: {cause}")));
        }
    }
    if !failed.is_empty() {
        return Err(format!("failed:\n{}", failed.join("\n")));
    }
    println!("All passed.");
    Ok(())
}
