//! What cargo has built of a tree, and the commands that compile other code against it.
//!
//! The checks call rustc and rustdoc themselves. Cargo would build every library once more for the
//! release's workspace, and again for the unstable flag by which rustdoc writes JSON.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::trees::Trees;
use crate::commands::{Result, about, cargo, items, output, text};

pub(super) struct Build {
    /// By the names of their crates.
    pub(super) libraries: BTreeMap<String, Library>,
    /// Programs and shared libraries, by the names of their targets.
    products: BTreeMap<String, PathBuf>,
}

pub(super) struct Library {
    pub(super) source: PathBuf,
    pub(super) features: Vec<String>,
    file: PathBuf,
}

impl Build {
    /// The command line with its tests, the Python extension, and so every library.
    pub(super) fn current(trees: &Trees) -> Result<Self> {
        let mut command = cargo(&["build", "--lib", "--bins", "--test", "command"]);
        command.args(["--package", "saltus-cli", "--package", "saltus-python"]);
        command.args(["--features", "saltus-python/extension"]);
        Self::of(command.env("PYO3_BUILD_EXTENSION_MODULE", "1"), &trees.current, &trees.target)
    }

    /// The interfaces of the release's libraries, without their code.
    pub(super) fn released(trees: &Trees) -> Result<Self> {
        let mut command = cargo(&["check", "--package", "saltus", "--features", "full"]);
        Self::of(command.env("CARGO_INCREMENTAL", "0"), &trees.released, &trees.target)
    }

    fn of(cargo: &mut Command, tree: &Path, target: &Path) -> Result<Self> {
        cargo.args(["--locked", "--message-format", "json-render-diagnostics"]);
        let messages = output(cargo.arg("--target-dir").arg(target).current_dir(tree))?;
        let mut build = Self { libraries: BTreeMap::new(), products: BTreeMap::new() };
        for line in messages.lines() {
            build.add(&serde_json::from_str(line).map_err(about("cargo"))?);
        }
        Ok(build)
    }

    fn add(&mut self, message: &Value) {
        let target = &message["target"];
        let (name, file) = (text(&target["name"]).into(), text(&message["filenames"][0]).into());
        // What is not optimised serves only build scripts and macros.
        let is_for_build = message["profile"]["opt_level"] == "0";
        match text(&target["kind"][0]) {
            "lib" if is_for_build && self.libraries.contains_key(&name) => {}
            "lib" | "proc-macro" => {
                let features = items(&message["features"]).map(|it| text(it).into()).collect();
                let source = text(&target["src_path"]).into();
                self.libraries.insert(name, Library { source, features, file });
            }
            "bin" | "test" | "cdylib" => _ = self.products.insert(name, file),
            _ => {}
        }
    }

    pub(super) fn product(&self, name: &str) -> Result<&Path> {
        self.products.get(name).map(PathBuf::as_path).ok_or(format!("cargo built no `{name}`"))
    }

    /// rustc or rustdoc for the crate `name` in `source`, which may use every other library.
    pub(super) fn compiler(&self, program: &str, name: &str, source: &Path) -> Command {
        let mut command = Command::new(program);
        command.arg(source).args(["--crate-name", name, "--edition", "2024"]);
        command.args(["--cap-lints", "allow"]);
        for (other, library) in self.libraries.iter().filter(|(other, _)| *other != name) {
            command.arg("--extern").arg(format!("{other}={}", library.file.display()));
        }
        if let Some(folder) = self.libraries.get("saltus_core").and_then(|it| it.file.parent()) {
            command.arg("-L").arg(folder);
        }
        command
    }
}
