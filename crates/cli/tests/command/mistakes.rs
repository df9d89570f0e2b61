//! Input that would run, but not as its author meant.

use crate::{Folder, assert_has};

const TANK: &str =
    "models.Tank.modelica = 'model T input Real inflow; Real x; equation der(x) = inflow; end T;'";

/// `a` and `b` have values from t = 0 to 10.
fn fed(sources: &[&str], rest: &str) -> Folder {
    let link = |column| format!("{{ from = 'Data.{column}', to = 'Tank.inflow' }},");
    let links: String = sources.iter().map(link).collect();
    let text = format!("connections = [{links}]\nmodels.Data.series = 'd.csv'\n{TANK}\n{rest}");
    Folder::new().with("d.csv", "time,a,b\n0,0,1\n10,10,1\n").with("e.toml", text)
}

#[test]
fn a_value_for_a_connected_input() {
    for line in ["run e.toml --set Tank.inflow=3", "sweep e.toml --vary inflow=1,2"] {
        assert_has(&fed(&["a"], "").expect(2, line).stderr, "`Tank.inflow` is connected");
    }
    let own = fed(&["a"], "models.Tank.variables.inflow = 3");
    assert_has(&own.expect(0, "run e.toml").stderr, "note: the input `Tank.inflow` is connected");
    let shared = fed(
        &["a"],
        "models.Other.modelica = 'model O Real inflow; equation der(inflow) = 0; end O;'",
    );
    let json = shared.expect(0, "run e.toml --set inflow=3 --json").json();
    assert_eq!(json["final"]["Other.inflow"], 3.0);
}

#[test]
fn two_signals_on_one_input() {
    let words = "`Tank.inflow` is fed by both `Data.a` and `Data.b`";
    assert_has(&fed(&["a", "b"], "").expect(2, "run e.toml").stderr, words);
    assert_has(&fed(&["a", "b"], "ignore-unused = true").expect(0, "run e.toml").stderr, words);
}

#[test]
fn a_run_beyond_its_series() {
    let folder = fed(&["a"], "");
    for (flags, words) in [
        ("--stop 11", "at the end"),
        ("--start -1 --stop 5", "at the start"),
        ("--start 20 --stop 30", "throughout"),
    ] {
        let notes = folder.expect(0, &format!("run e.toml {flags}")).stderr;
        assert_has(
            &notes,
            &format!("`Data.a` has values from t = 0 to 10 only, so it stays level {words}"),
        );
    }
    assert_eq!(folder.expect(0, "run e.toml --stop 10").stderr, "");
}

#[test]
fn a_perturbation_that_never_happens() {
    let with =
        |times| fed(&["a"], &format!("[[perturbations]]\nvariable = 'Tank.x'\nset = 0\n{times}"));
    let backwards = with("at = 5\nevery = 1\nuntil = 2").expect(2, "run e.toml --stop 10");
    assert_has(&backwards.stderr, "`at` lies after `until`");
    assert_has(&with("at = 5").expect(0, "run e.toml --stop 4").stderr, "no time within the run");
    assert_eq!(with("at = -1\nevery = 2").expect(0, "run e.toml --stop 4").stderr, "");
}

#[test]
fn sweeps_that_would_lose_levels() {
    for (flags, words) in [
        ("--vary g=0.1:0.3", "write `g=0.1:STEP:0.3`"),
        ("--vary g=0:1:0.1", "the step is longer than the range"),
        ("--vary g=1,2 --vary g=3", "`g` is varied twice"),
        ("--vary g=1,2 --out x.png", "use --plot for a plot"),
    ] {
        assert_has(&Folder::new().expect(2, &format!("sweep ball.mo {flags}")).stderr, words);
    }
    let table = Folder::new().expect(0, "sweep ball.mo --vary g=0.1:2.1").stdout;
    assert_eq!(table.lines().count(), 1 + 3);
}

#[test]
fn a_plot_leaves_out_connected_inputs_unless_they_are_asked_for() {
    let folder = fed(&["a"], "views.all.file = 'view.svg'");
    folder.expect(0, "run e.toml --plot all.svg --out all.csv");
    folder.expect(0, "run e.toml --plot asked.svg --vars Tank");
    for plot in ["all.svg", "view.svg"].map(|name| folder.read(name)) {
        assert!(plot.contains("Tank.x") && plot.contains("Data.a") && !plot.contains("inflow"));
    }
    assert_has(&folder.read("asked.svg"), "inflow");
    assert_has(&folder.read("all.csv"), "Tank.inflow");
}

#[test]
fn a_start_value_and_the_time_are_suggested() {
    for (body, words) in [
        ("Real I = 0.01; equation der(I) = -I;", "write `I(start = 0.01)`"),
        ("Real x; equation der(x) = sin(t);", "did you mean `time`?"),
    ] {
        assert_has(&Folder::new().with_model(body).expect(2, "run m.mo").stderr, words);
    }
}

#[test]
fn a_plan_s_unknown_column_is_blamed_and_not_its_values() {
    let folder = Folder::new().with("plan.csv", "g,note\n1,first\n");
    let refused = folder.expect(2, "sweep ball.mo --plan plan.csv");
    assert_has(&refused.stderr, "there is no parameter or variable `note`");
}
