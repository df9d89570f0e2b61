//! The release's examples, snippets and tests, built and run on today's code.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::build::Build;
use super::trees::Trees;
use crate::commands::{Result, about, items, metadata, run, text};

/// Each example checks its own result.
pub(super) fn examples(trees: &Trees, build: &Build) -> Result {
    let folder = trees.released.join("examples");
    let workspace = metadata(&trees.released)?;
    let targets = items(&workspace["packages"]).flat_map(|package| items(&package["targets"]));
    for example in targets.filter(|it| it["kind"][0] == "example") {
        let name = text(&example["name"]);
        println!("{name}");
        let rustc = build.compiler("rustc", name, Path::new(text(&example["src_path"])));
        let mut program = compile(rustc, &folder, &trees.scratch)?;
        let status = program.stdout(Stdio::null()).status().map_err(about(name))?;
        if !status.success() {
            return Err(about(name)(status));
        }
    }

    let (heun, library) = (folder.join("heun"), trees.scratch.join("libsaltus_heun.rlib"));
    let mut rustc = build.compiler("rustc", "saltus_heun", &heun.join("src/lib.rs"));
    run(rustc.args(["--crate-type", "lib", "-o"]).arg(&library))?;
    let mut rustc = build.compiler("rustc", "conformance", &heun.join("tests/conformance.rs"));
    rustc.args(["--test", "--extern"]).arg(format!("saltus_heun={}", library.display()));
    run(compile(rustc, &heun, &trees.scratch)?.arg("--quiet"))
}

pub(super) fn manual(trees: &Trees, build: &Build) -> Result {
    let package = trees.released.join("crates/saltus");
    let mut rustdoc = build.compiler("rustdoc", "manual", &package.join("src/manual.rs"));
    run(rustdoc.args(["--test", "--test-args", "--quiet"]).current_dir(package))
}

pub(super) fn command_line(trees: &Trees, build: &Build) -> Result {
    let package = trees.released.join("crates/cli");
    let mut rustc = build.compiler("rustc", "command", &package.join("tests/command/main.rs"));
    rustc.arg("--test").env("CARGO_BIN_EXE_saltus", build.product("saltus")?);
    run(compile(rustc, &package, &trees.scratch)?.arg("--quiet"))
}

pub(super) fn experiments(trees: &Trees, build: &Build) -> Result {
    let package = trees.released.join("crates/experiment");
    let source = package.join("tests/experiment/main.rs");
    let mut rustc = build.compiler("rustc", "experiment", &source);
    rustc.arg("--test");
    run(compile(rustc, &package, &trees.scratch)?.arg("--quiet"))
}

/// Today's tests of the files that each release wrote.
pub(super) fn stored(_: &Trees, build: &Build) -> Result {
    run(Command::new(build.product("command")?).arg("releases::"))
}

pub(super) fn python(trees: &Trees, build: &Build) -> Result {
    let python = std::env::var_os("SALTUS_PYTHON")
        .map_or_else(|| trees.target.join("python/tools/bin/python"), PathBuf::from);
    let advice = |error| format!("{error}; run `bash .ci/python`, or set SALTUS_PYTHON");
    run(Command::new(&python).args(["-m", "pytest", "--version"])).map_err(advice)?;

    let package = trees.scratch.join("saltus");
    let sources = trees.current.join("crates/python/python/saltus");
    run(Command::new("cp").arg("-R").arg(sources).arg(&package))?;
    let extension = package.join("_native.abi3.so");
    fs::copy(build.product("saltus_python")?, &extension).map_err(about(&extension))?;

    let mut pytest = Command::new(python);
    pytest.args(["-m", "pytest", "--quiet"]).env("PYTHONPATH", &trees.scratch);
    run(pytest.current_dir(trees.released.join("crates/python")))
}

/// Compiles a program of `package`, and gives the command that runs it as cargo would.
fn compile(mut rustc: Command, package: &Path, scratch: &Path) -> Result<Command> {
    let program = scratch.join("program");
    run(rustc.arg("-o").arg(&program).env("CARGO_MANIFEST_DIR", package))?;
    let mut command = Command::new(program);
    command.current_dir(package);
    Ok(command)
}
