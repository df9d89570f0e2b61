//! The models and experiments that the manual shows.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Folder;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn blocks_of(page: &str, language: &str) -> Vec<String> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)).map(str::to_owned).collect()
}

/// The blocks of a language, in the README and in every page but those of `docs/guide`.
fn blocks(language: &str) -> Vec<String> {
    let root = root();
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let texts = pages.chain([root.join("README.md")]).map(|path| fs::read_to_string(path).unwrap());
    let blocks: Vec<_> = texts.flat_map(|text| blocks_of(&text, language)).collect();
    assert!(!blocks.is_empty());
    blocks
}

#[test]
fn every_model_runs() {
    for block in blocks("modelica") {
        let caller = if block.trim_start().starts_with("function") { "model m end m;" } else { "" };
        let command =
            if block.contains("input Real Y") { "run m.mo --set Y=1" } else { "run m.mo" };
        Folder::new().with("m.mo", block + caller).expect(0, command);
    }
}

#[test]
fn every_experiment_runs() {
    let tank = |input, output| {
        format!(
            "model m parameter Real alpha = 1; input Real {input}; output Real {output};
            equation der({output}) = {input} - alpha*{output}; end m;"
        )
    };
    let folder = Folder::new()
        .with("prey.mo", tank("Y", "X"))
        .with("predator.mo", tank("X", "Y"))
        .with("soil.mo", tank("inflow", "water"))
        .with("weather.csv", "day,rain\n0,1\n1,2\n");
    for block in blocks("toml") {
        // One block reads the series that the next one shows.
        let weather = "[models.Weather]\nseries = 'weather.csv'\n";
        let rest = if block.contains("Weather.rain") { weather } else { "" };
        fs::write(folder.path("e.toml"), block + rest).unwrap();
        folder.expect(0, "run e.toml");
    }
}

/// Saves a page's models under their own names and its experiment under the page's, as a reader
/// would. Returns their folder, and the arguments of the page's commands.
fn follow(page: &str) -> (Folder, Vec<String>) {
    let text = fs::read_to_string(root().join(format!("docs/guide/{page}.md"))).unwrap();
    let mut folder = Folder::new();
    for model in blocks_of(&text, "modelica") {
        let name = model.split_whitespace().nth(1).unwrap();
        folder = folder.with(&format!("{name}.mo"), &model);
    }
    for experiment in blocks_of(&text, "toml") {
        folder = folder.with(&format!("{page}.toml"), experiment);
    }
    let shell = blocks_of(&text, "sh").concat();
    let commands = shell.lines().filter_map(|line| line.strip_prefix("saltus "));
    (folder, commands.map(str::to_owned).collect())
}

#[test]
fn the_guides_commands_draw_its_pictures() {
    for page in ["population", "fmu"] {
        let (folder, commands) = follow(page);
        let folder = folder.with("tank.fmu", saltus_fmus::tank(2).zip());
        for command in commands {
            folder.expect(0, &command);
        }
        assert!(folder.path(&format!("{page}.svg")).is_file());
    }
}

/// The circuit runs if `SALTUS_MSL` names the standard library's folder, and is only parsed if not.
#[test]
fn the_guides_circuit_needs_only_the_standard_library() {
    let (folder, commands) = follow("circuit");
    if let Ok(library) = std::env::var("SALTUS_MSL") {
        for command in commands {
            folder.expect(0, &command.replace("ModelicaStandardLibrary", &library));
        }
        assert!(folder.path("circuit.svg").is_file());
    } else {
        let output = folder.command("check Rectifier.mo").env_remove("MODELICAPATH").output();
        let error = String::from_utf8(output.unwrap().stderr).unwrap();
        assert!(error.contains("needs the Modelica Standard Library"), "{error}");
    }
}
