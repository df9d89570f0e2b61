//! Models made of components, from the small library in `examples/models/components`.

use std::fs;

use serde_json::Value;

use crate::{Finished, Folder, assert_has, rows, tests_folder};

/// A folder with that library in `parts`.
fn folder() -> Folder {
    let folder = Folder::new();
    let library = tests_folder().join("../../../examples/models/components/Circuits");
    fs::create_dir_all(folder.path("parts/Circuits")).unwrap();
    for file in ["package.mo", "Charger.mo"] {
        fs::copy(library.join(file), folder.path("parts/Circuits").join(file)).unwrap();
    }
    folder
}

/// The voltage of `Charger` at its end, for a time constant `tau`.
fn charged(tau: f64) -> f64 {
    5.0 * (1.0 - f64::exp(-3.0 / tau))
}

#[track_caller]
fn assert_final(summary: &Value, name: &str, expected: f64) {
    let found = summary["final"][name].as_f64().unwrap_or_else(|| panic!("no {name}: {summary}"));
    assert!((found - expected).abs() < 1e-5, "{name} is {found}, not {expected}");
}

#[test]
fn a_class_runs_however_it_is_named() {
    let folder = folder();
    for target in [
        "Circuits.Charger --library . --library parts",
        "Circuits.Charger --library parts/Circuits",
        "parts/Circuits/Charger.mo",
        "parts/Circuits --model Charger",
        "Circuits --library parts --model Circuits.Charger",
    ] {
        let summary = folder.expect(0, &format!("run {target} --set on=1 --json")).json();
        assert_final(&summary, "capacitor.v", charged(1.0));
    }
    let mut command = folder.command("check Circuits.Charger --set on=1");
    let checked: Finished =
        command.env("MODELICAPATH", folder.path("parts")).output().unwrap().into();
    assert_has(&checked.stdout, "resistor.R");
    assert_has(&folder.expect(2, "run Circuits.Chager --library parts").stderr, "`Charger`?");
}

#[test]
fn every_variable_is_recorded_and_set_by_its_full_name() {
    let line =
        "run parts/Circuits/Charger.mo --set on=1 --set resistor.R=2000 --set capacitor.v=1 --json";
    let summary = folder().expect(0, line).json();
    let voltage = 5.0 - 4.0 * f64::exp(-1.5);
    for alias in ["capacitor.v", "capacitor.p.v", "resistor.n.v"] {
        assert_final(&summary, alias, voltage);
    }
    assert_final(&summary, "source.i", (voltage - 5.0) / 2000.0);

    let line =
        "run parts/Circuits/Charger.mo --set on=1 --set resistor.n.v=1 --vars capacitor.v --json";
    assert_final(&folder().expect(0, line).json(), "capacitor.v", 5.0 - 4.0 * f64::exp(-3.0));
}

#[test]
fn a_sweep_and_an_experiment_take_a_class() {
    let experiment = "libraries = ['parts']\nrun.stop = 3\n\
        [models.a]\ntype = 'Circuits.Charger'\nparameters = { 'capacitor.C' = 2e-3 }\n\
        [models.b]\nfile = 'two.mo'\nmodel = 'first'\n";
    let two =
        "model first extends Circuits.Charger(resistor(R = 500)); end first; model last end last;";
    let folder = folder().with("e.toml", experiment).with("two.mo", two);
    let summary = folder.expect(0, "run e.toml --set on=1 --json").json();
    assert_final(&summary, "a.capacitor.v", charged(2.0));
    assert_final(&summary, "b.capacitor.v", charged(0.5));

    let line = "sweep Circuits.Charger --library parts --set on=1 --vary resistor.R=1000,3000 --vars capacitor.v";
    let table = folder.expect(0, line).stdout;
    let column = table.lines().next().unwrap().split(',').position(|it| it == "capacitor.v");
    for (row, tau) in table.lines().skip(1).zip([1.0, 3.0]) {
        let found: f64 = row.split(',').nth(column.unwrap()).unwrap().parse().unwrap();
        assert!((found - charged(tau)).abs() < 1e-5, "{table}");
    }
}

#[test]
fn a_large_model_shows_its_outputs_and_states() {
    let folder =
        folder().with_model("Circuits.Charger a(on = 1), b(on = 1); output Real y = a.source.i;");
    let summary = folder.expect(0, "run m.mo --library parts --plot m.svg --out m.csv").stdout;
    let plot = folder.read("m.svg");
    for shown in [&summary, &plot] {
        assert_has(shown, "b.capacitor.v");
        assert!(!shown.contains("resistor"), "{shown}");
    }
    assert_has(&summary, "\n  y ");
    assert_has(&plot, "[V]");
    assert_eq!(rows(&folder.read("m.csv"))[0].len(), 1 + 2 * 23 + 1);
}

#[test]
fn without_the_standard_library_a_few_of_its_names_work() {
    let folder = Folder::new().with_model(
        "Modelica.Units.SI.Angle a = Modelica.Math.asin(1)/Modelica.Constants.pi;
         equation when time > 0.5 then Modelica.Utilities.Streams.print(\"half way\"); end when;",
    );
    let finished = folder.expect(0, "run m.mo --json");
    assert_final(&finished.json(), "a", 0.5);
    assert_has(&finished.stderr, "half way");
    let folder = folder.with_model("Modelica.Blocks.Sources.Sine sine;");
    assert_has(&folder.expect(2, "run m.mo").stderr, "github.com/modelica/ModelicaStandardLibrary");
}
