//! An `.fmu` in the place of a `.mo`.

use saltus_fmus::{Parts, ball, decays, tank};

use crate::{Finished, Folder, assert_has, rows};

fn with(parts: Parts) -> Folder {
    Folder::new().with("m.fmu", parts.zip())
}

#[track_caller]
fn assert_final(finished: &Finished, name: &str, exact: f64, within: f64) {
    let got = finished.json()["final"][name].as_f64().unwrap();
    assert!((got - exact).abs() <= within, "{name} is {got}, not {exact}");
}

#[test]
fn model_exchange_is_the_default_and_the_fmu_gives_the_times_and_the_columns() {
    for version in [2, 3] {
        let folder = with(ball(version));
        for (flags, method) in [("", "auto"), ("--method co-simulation", "co-simulation")] {
            let line = format!("run m.fmu --set e=0.6 --set h=1.25 --out o.csv --json {flags}");
            assert_eq!(folder.expect(0, &line).json()["method"], method);
            let table = folder.read("o.csv");
            assert!(table.starts_with("time,h,v,bounces\n"), "{table}");
            // It bounces at 0.5, and leaves at a speed of 3.
            let row = &rows(&table)[3];
            assert!(row[0] == 0.75 && (row[1] - 0.4375).abs() < 1e-9, "{table}");
        }
    }
}

#[test]
fn an_fmu_with_one_interface_runs_under_that() {
    let own_solver = with(tank(3).replace("<ModelExchange", "<Other"));
    let finished = own_solver.expect(0, "run m.fmu --method rk45 --step 0.5 --json");
    assert_has(&finished.stderr, "its own solver runs in the place of `rk45`");
    assert_eq!(finished.json()["steps"], 4);
    let folder = with(tank(3).replace("<CoSimulation", "<Other"));
    for file in ["m.fmu", "ball.mo"] {
        let refused = folder.expect(2, &format!("run {file} --method co-simulation"));
        assert_has(&refused.stderr, "needs an FMU that offers Co-Simulation");
    }
}

#[test]
fn an_experiment_couples_fmus_series_and_text_models() {
    let text = "connections = [
            { from = 'Rain.rate', to = 'Upper.inflow' },
            { from = 'Upper.outflow', to = 'Lower.u' },
        ]
        run.stop = 1
        models.Rain.series = 'rain.csv'
        models.Upper = { file = 'm.fmu', parameters = { k = 2, label = 'hello' }, variables.level = 0 }
        models.Lower.modelica = 'model L input Real u; Real x; equation der(x) = u; end L;'";
    for version in [2, 3] {
        let folder =
            with(tank(version)).with("e.toml", text).with("rain.csv", "time,rate\n0,2\n1,2\n");
        for (flags, within) in [("", 1e-5), ("--method co-simulation --step 0.001", 2e-3)] {
            let finished = folder.expect(0, &format!("run e.toml --json {flags}"));
            assert_final(&finished, "Upper.level", 1.0 - f64::exp(-2.0), 1e-5);
            assert_final(&finished, "Lower.x", 1.0 + f64::exp(-2.0), within);
            assert_has(&finished.stderr, "[Upper] warning: hello");
        }
    }
}

#[test]
fn sizes_are_set_before_elements() {
    let finished = with(decays()).expect(0, "run m.fmu --set rates[3]=2 --set n=3 --json");
    assert_final(&finished, "x[3]", f64::exp(-4.0), 1e-5);
}

#[test]
fn subscripts_in_the_name_of_a_scalar_are_part_of_it() {
    let folder = with(tank(2).replace("level", "a[1].x[2]").replace("\"k\"", "\"k[1]\""));
    let finished = folder.expect(0, "run m.fmu --set k[1]=2 --vars a[1].x[2] --json");
    assert_final(&finished, "a[1].x[2]", f64::exp(-4.0), 1e-5);
}

#[test]
fn a_sweep_gives_the_same_rows_on_two_threads_as_on_one() {
    let once = "canBeInstantiatedOnlyOncePerProcess=\"true\" modelIdentifier";
    for parts in [tank(2), tank(3), tank(3).replace("modelIdentifier", once)] {
        let folder = with(parts);
        let line = "sweep m.fmu --vary k=0.1:0.1:5 --vary method=rk45,co-simulation --vars level --threads";
        let [one, two] =
            [1, 2].map(|threads| folder.expect(0, &format!("{line} {threads}")).stdout);
        assert_eq!(one, two);
        assert_eq!(one.matches("finished").count(), 100);
    }
}

#[test]
fn a_sweep_does_not_resume_with_another_fmu() {
    let (folder, line) = (with(tank(3)), "sweep m.fmu --vary k=1,2 --out runs.csv --resume");
    folder.expect(0, line);
    let folder = folder.with("m.fmu", tank(3).replace("1/s", "1/h").zip());
    assert_has(&folder.expect(2, line).stderr, "changed");
}

#[test]
fn check_runs_none_of_its_code() {
    let mut parts = ball(3);
    parts.files[0].1.clear();
    let folder = with(parts);
    let listing = folder.expect(0, "check m.fmu").stdout;
    assert_has(&listing, "FMI 3.0, with Model Exchange and Co-Simulation");
    assert_has(&listing, "States (2)");
    assert_has(&folder.expect(2, "run m.fmu").stderr, "cannot load the binary");
    assert_has(&folder.expect(2, "check m.fmu --set G=1").stderr, "did you mean `g`?");
    assert_has(&folder.expect(2, "check m.fmu --set e=2").stderr, "`e` must be at most 1");
}

#[test]
#[cfg(unix)]
fn nothing_is_left_in_the_temporary_folder() {
    let (folder, temporary) = (with(tank(2)), tempfile::tempdir().unwrap());
    for (line, code) in [
        ("run m.fmu", 0),
        ("run m.fmu --set fails_at=1", 1),
        ("run m.fmu --set fails_at=1 --set failure=4", 1),
        ("run m.fmu --max-step 1e-9 --timeout 0.3", 130),
        ("sweep m.fmu --vary k=1,2", 0),
    ] {
        let output = folder.command(line).env("TMPDIR", temporary.path()).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{line}");
        assert_eq!(temporary.path().read_dir().unwrap().count(), 0, "{line}");
    }
}
