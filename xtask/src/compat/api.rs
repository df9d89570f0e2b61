//! The release's public items.
//!
//! cargo-semver-checks reads one crate at a time, so it sees nothing that a crate re-exports from
//! another, and takes an item that has moved for missing. Two programs make up for that. One is
//! generated, and uses every path of the release. The other, `moved.rs`, uses what each moved item
//! had: its fields, signatures and traits.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::build::Build;
use super::trees::Trees;
use crate::commands::{Result, about, items, metadata, run, text};

const INSTALL: &str = "install it with `cargo install --locked cargo-semver-checks`";
const MOVED: &str = "xtask/compat/moved.rs";
/// The lints that a moved item sets off.
const MISSING: [&str; 4] = ["enum_missing", "function_missing", "module_missing", "struct_missing"];

pub(super) fn check(trees: &Trees, current: &Build) -> Result {
    run(semver_checks().arg("--version")).map_err(|error| format!("{error}; {INSTALL}"))?;
    let released = Build::released(trees)?;
    let moved = trees.current.join(MOVED);
    let uses_of_moved = fs::read_to_string(&moved).map_err(about(&moved))?;
    let (mut paths, mut breaks) = (Vec::new(), lost_features(trees)?);
    for name in released.libraries.keys().filter(|name| name.starts_with("saltus")) {
        println!("{name}");
        let before = describe(&released, name, &trees.scratch.join("before"))?;
        let after = describe(current, name, &trees.scratch.join("after"))?;
        let has_moved = |finding: &Finding| {
            MISSING.contains(&&*finding.lint)
                && uses_of_moved.contains(&format!("use {};", finding.path()))
        };
        let findings = compare(&before, &after)?.into_iter().filter(|it| !has_moved(it));
        breaks.extend(findings.map(|it| format!("{}: {}", it.lint, it.item)));

        let json = fs::read(&before).map_err(about(&before))?;
        let json: Value = serde_json::from_slice(&json).map_err(about(&before))?;
        collect_paths(&json["index"], &json["root"], name, &mut paths);
    }

    let every_path = trees.scratch.join("paths.rs");
    let uses: Vec<_> = paths.iter().map(|path| format!("use {path} as _;\n")).collect();
    fs::write(&every_path, uses.concat()).map_err(about(&every_path))?;
    for (build, source) in [(current, &every_path), (&released, &moved), (current, &moved)] {
        let mut rustc = build.compiler("rustc", "uses", source);
        rustc.args(["--crate-type", "lib", "--emit", "metadata", "--out-dir"]).arg(&trees.scratch);
        breaks.extend(run(&mut rustc).map_err(about(source)).err());
    }
    println!("{} paths", paths.len());
    if breaks.is_empty() { Ok(()) } else { Err(breaks.join("\n")) }
}

fn semver_checks() -> Command {
    let mut command = Command::new("cargo-semver-checks");
    command.arg("semver-checks");
    command
}

fn lost_features(trees: &Trees) -> Result<Vec<String>> {
    let features = |tree: &Path| -> Result<Vec<String>> {
        let mut features = Vec::new();
        for package in items(&metadata(tree)?["packages"]).filter(|it| it["publish"].is_null()) {
            let names = package["features"].as_object().into_iter().flat_map(|it| it.keys());
            features.extend(names.map(|name| format!("{}/{name}", text(&package["name"]))));
        }
        Ok(features)
    };
    let current = features(&trees.current)?;
    let lost = features(&trees.released)?.into_iter().filter(|it| !current.contains(it));
    Ok(lost.map(|feature| format!("the feature {feature} is missing")).collect())
}

/// Has rustdoc describe a crate in JSON, as cargo-semver-checks wants it, and gives the file.
fn describe(build: &Build, name: &str, folder: &Path) -> Result<PathBuf> {
    let library = build.libraries.get(name).ok_or(format!("the crate {name} is missing"))?;
    let mut rustdoc = build.compiler("rustdoc", name, &library.source);
    rustdoc.env("RUSTC_BOOTSTRAP", "1").env("CARGO_PKG_VERSION", "0.0.0");
    rustdoc.args(["-Z", "unstable-options", "--output-format", "json", "--crate-type", "lib"]);
    rustdoc.args(["--document-private-items", "--document-hidden-items"]);
    for feature in &library.features {
        rustdoc.args(["--cfg", &format!("feature={feature:?}")]);
    }
    run(rustdoc.arg("--out-dir").arg(folder))?;
    Ok(folder.join(name).with_extension("json"))
}

struct Finding {
    lint: String,
    /// Such as `struct saltus_ode::Interval, previously in file src/trajectory.rs:9`.
    item: String,
}

impl Finding {
    fn path(&self) -> &str {
        self.item.split([' ', ',']).nth(1).unwrap_or_default()
    }
}

fn compare(before: &Path, after: &Path) -> Result<Vec<Finding>> {
    let mut command = semver_checks();
    command.args(["--release-type", "minor", "--color", "never"]);
    command.arg("--baseline-rustdoc").arg(before).arg("--current-rustdoc").arg(after);
    let output = command.output().map_err(about("cargo-semver-checks"))?;
    let findings = findings(&String::from_utf8_lossy(&output.stdout));
    if findings.is_empty() && !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into_owned());
    }
    Ok(findings)
}

fn findings(report: &str) -> Vec<Finding> {
    let mut findings = Vec::new();
    for section in report.split("--- failure ").skip(1) {
        let lint = section.split(':').next().unwrap_or_default();
        let items = section.split_once("Failed in:\n").map_or(section, |(_, items)| items);
        for item in items.lines().take_while(|line| !line.is_empty()) {
            findings.push(Finding { lint: lint.to_owned(), item: item.trim().to_owned() });
        }
    }
    findings
}

/// Adds the paths of all that a module offers, and does not hide.
fn collect_paths(index: &Value, module: &Value, path: &str, paths: &mut Vec<String>) {
    for id in items(&index[module.to_string()]["inner"]["module"]["items"]) {
        let item = &index[id.to_string()];
        if item["visibility"] != "public" || item["attrs"].to_string().contains("doc(hidden)") {
            continue;
        }
        let name = item["name"].as_str().unwrap_or(text(&item["inner"]["use"]["name"]));
        let path = format!("{path}::{name}");
        collect_paths(index, id, &path, paths);
        paths.push(path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_gives_each_item_with_its_lint() {
        let report = "\n--- failure struct_missing: pub struct removed ---\n\nDescription:\nGone.\n\n\
            Failed in:\n  struct a::B, previously in file b.rs:1\n  struct a::C, previously in file c.rs:2\n\
            \n--- failure trait_method_added: pub trait method added ---\n\n\
            Failed in:\n  trait method a::D::e in file d.rs:3\n";
        let found = findings(report);
        let lints: Vec<_> = found.iter().map(|it| it.lint.as_str()).collect();
        assert_eq!(lints, ["struct_missing", "struct_missing", "trait_method_added"]);
        assert_eq!([found[0].path(), found[1].path()], ["a::B", "a::C"]);
    }
}
