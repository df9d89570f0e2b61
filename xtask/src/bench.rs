//! `cargo xtask bench`: builds each benchmark with the features that it needs, and runs it.

use std::path::Path;

use serde_json::Value;

use crate::commands::{Result, cargo, items, metadata, text};

pub(crate) const USAGE: &str = "\
cargo xtask bench [OPTIONS] [NAME [FILTER]]

Runs the benchmark NAME, or all of them, and prints a table of time, error and ratio to each peer.
FILTER keeps only the rows whose `case/row` contains it.

  --quick     only the table, from the best of a few runs, without criterion
  --profile   instructions per step, and the functions that take them and the time
  --no-peers  neither build nor run the peers
  --list      name the benchmarks";

const PACKAGE: &str = "saltus-benches";

struct Benchmark {
    name: String,
    features: Vec<String>,
    /// The feature that brings in the crates that it is compared with.
    peers: Option<String>,
}

pub(crate) fn bench(arguments: &[String]) -> Result {
    let (flags, words): (Vec<&str>, Vec<&str>) =
        arguments.iter().map(String::as_str).partition(|it| it.starts_with("--"));
    let known = ["--quick", "--profile", "--no-peers", "--list"];
    if let Some(stray) = flags.iter().find(|it| !known.contains(it)).or(words.get(2)) {
        return Err(format!("unexpected `{stray}`\n\nusage: {USAGE}"));
    }
    let all = benchmarks()?;
    let names = all.iter().map(|it| it.name.as_str()).collect::<Vec<_>>();
    if flags.contains(&"--list") {
        println!("{}", names.join("\n"));
        return Ok(());
    }
    if let Some(name) = words.first().filter(|name| !names.contains(name)) {
        return Err(format!("there is no benchmark `{name}`; there are {}", names.join(", ")));
    }
    let chosen = all.iter().filter(|it| words.first().is_none_or(|name| it.name == *name));
    let failed = chosen.filter(|it| !run(it, &flags, words.get(1).copied()));
    match failed.map(|it| it.name.as_str()).collect::<Vec<_>>() {
        failed if failed.is_empty() => Ok(()),
        failed => Err(format!("failed: {}", failed.join(", "))),
    }
}

fn run(benchmark: &Benchmark, flags: &[&str], filter: Option<&str>) -> bool {
    let lacks = |flag| !flags.contains(&flag);
    let mut features: Vec<&str> = benchmark.features.iter().map(String::as_str).collect();
    features
        .extend(benchmark.peers.as_deref().filter(|_| lacks("--no-peers") && lacks("--profile")));
    features.extend((lacks("--quick") && lacks("--profile")).then_some("criterion"));
    let mut command = cargo(&["run", "--release", "--package", PACKAGE, "--bin", &benchmark.name]);
    command.args(["--features", &features.join(","), "--"]).args(flags).args(filter);
    command.status().is_ok_and(|status| status.success())
}

fn benchmarks() -> Result<Vec<Benchmark>> {
    let metadata = metadata(Path::new("."))?;
    let package = items(&metadata["packages"]).find(|it| it["name"] == PACKAGE);
    let package = package.ok_or(format!("the workspace has no package `{PACKAGE}`"))?;
    let text = |value: &Value| text(value).to_owned();
    let binaries = items(&package["targets"]).filter(|it| it["kind"][0] == "bin");
    let benchmarks = binaries.map(|target| {
        let name = text(&target["name"]);
        let peers =
            Some(format!("{name}-peers")).filter(|it| package["features"].get(it).is_some());
        Benchmark { name, features: items(&target["required-features"]).map(text).collect(), peers }
    });
    Ok(benchmarks.collect())
}
