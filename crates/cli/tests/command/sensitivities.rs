//! `--sensitivity`, against closed forms and central differences.

use std::fs;

use proptest::prelude::*;
use serde_json::Value;

use crate::{Folder, assert_has, rows, tests_folder};

const TIGHT: &str = "--rtol 1e-10 --atol 1e-12 --json";

#[track_caller]
fn assert_near(found: &Value, expected: f64, within: f64, what: &str) {
    let found = found.as_f64().unwrap_or_else(|| panic!("{what} is {found}"));
    assert!(
        (found - expected).abs() <= within * (1.0 + expected.abs()),
        "{what}: {found}, not {expected}"
    );
}

/// Checks derivatives at t = 1, each given by its variable and its parameter.
#[track_caller]
fn assert_derivatives(body: &str, flags: &str, expected: &[(&str, &str, f64)]) {
    let folder = Folder::new().with_model(body);
    let parameters: Vec<_> = expected.iter().map(|it| it.1).collect();
    for method in ["rk45", "rosenbrock", "taylor", "qss3"] {
        let line = format!(
            "run m.mo --method {method} {flags} {TIGHT} --sensitivity {}",
            parameters.join(",")
        );
        let summary = folder.expect(0, &line).json();
        for &(variable, parameter, value) in expected {
            let what = format!("{body}\n{method}: d{variable}/d{parameter}");
            assert_near(&summary["sensitivities"][variable][parameter], value, 1e-6, &what);
        }
    }
}

#[track_caller]
fn assert_refused(code: i32, body: &str, parameter: &str, words: &str) {
    let line = format!("run m.mo --stop 3 --sensitivity {parameter}");
    assert_has(&Folder::new().with_model(body).expect(code, &line).stderr, words);
}

#[test]
fn every_method_meets_the_known_derivatives() {
    let cases = fs::read_to_string(tests_folder().join("cases/gradients.json")).unwrap();
    for case in serde_json::from_str::<Vec<Value>>(&cases).unwrap() {
        let file =
            tests_folder().join("../../../examples/models").join(case["model"].as_str().unwrap());
        let folder = Folder::new().with("m.mo", fs::read(file).unwrap());
        let expected = case["derivatives"].as_object().unwrap();
        let parameters = expected.values().next().unwrap().as_object().unwrap();
        let parameters = parameters.keys().cloned().collect::<Vec<_>>().join(",");
        let adaptive = ["auto", "rk45", "dop853", "rosenbrock", "bdf", "taylor", "qss3"];
        for method in adaptive.into_iter().chain(["rk4 --step 1e-3"]) {
            let line = format!("run m.mo --method {method} {TIGHT} --sensitivity {parameters}");
            let summary = folder.expect(0, &line).json();
            for (variable, row) in expected {
                for (parameter, value) in row.as_object().unwrap() {
                    let what =
                        format!("{} under {method}: d{variable}/d{parameter}", case["model"]);
                    let found = &summary["sensitivities"][variable][parameter];
                    assert_near(found, value.as_f64().unwrap(), 1e-5, &what);
                }
            }
        }
    }
}

#[test]
fn they_pass_through_the_start() {
    let e = 1f64.exp();
    let decay = "parameter Real k = 1, twice = 2*k; Real x(start = twice); equation der(x) = -k*x;";
    assert_derivatives(decay, "", &[("x", "k", 0.0), ("x", "twice", 1.0 / e), ("x", "x", 1.0 / e)]);
    // What is set no longer follows its binding.
    assert_derivatives(decay, "--set twice=2", &[("x", "k", -2.0 / e)]);
    assert_derivatives(decay, "--set x=3", &[("x", "k", -3.0 / e), ("x", "x", 1.0 / e)]);
    let steady = "parameter Real u = 8; Real x(start = 1); initial equation der(x) = 0; equation der(x) = u - x^3;";
    assert_derivatives(steady, "", &[("x", "u", 1.0 / 12.0)]);
    let solved = "parameter Real a = 9, r(fixed = false, start = 1); Real x; initial equation r^2 = a; x = 0;
        equation der(x) = r;";
    assert_derivatives(solved, "", &[("x", "a", 1.0 / 6.0)]);
    let script = "parameter Real a = 2; Real x[3]; initial algorithm x[1] := a;
        for i in 2:3 loop x[i] := a*x[i - 1]; end for; equation der(x) = -x;";
    assert_derivatives(script, "", &[("x[3]", "a", 12.0 / e)]);
    let array = "parameter Real k[2] = {1, 2}; Real x[2]; equation der(x) = k .* k;";
    assert_derivatives(array, "", &[("x[2]", "k[2]", 4.0), ("x[2]", "k[1]", 0.0)]);
}

#[test]
fn they_pass_through_loops_and_constraints() {
    let root = "parameter Real a = 3; Real q(start = 1), p, x; equation q = sqrt(p); p + 2*q = a; der(x) = q;";
    assert_derivatives(root, "", &[("x", "a", 0.25), ("p", "a", 0.5)]);
    let parallel = "parameter Real C = 1; Real u(start = 0, fixed = true), v, i;
        equation C*der(u) = i; 3*der(v) = 1 - i; u = v;";
    assert_derivatives(parallel, "", &[("v", "C", -1.0 / 16.0), ("i", "C", 3.0 / 16.0)]);
    // It turns at the rate w, and changes its states on the way.
    let circle = "parameter Real w = 5; Real x(start = 1), y(start = 0, fixed = true), f;
        Real u(start = 0), v(start = w, fixed = true);
        equation der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y; x^2 + y^2 = 1;";
    assert_derivatives(
        circle,
        "",
        &[("x", "w", -5f64.sin()), ("y", "w", 5f64.cos()), ("f", "w", 10.0)],
    );
}

#[test]
fn they_follow_the_time_of_an_event() {
    let sampled = "parameter Real t0 = 0.1, h = 0.25; discrete Real y; Real x;
        equation der(x) = y; when sample(t0, h) then y = pre(y) + 1; end when;";
    assert_derivatives(sampled, "", &[("x", "t0", -4.0), ("x", "h", -6.0)]);
    let scheduled = "parameter Real h = 0.3; discrete Real next(start = h), last;
        algorithm when time >= next then last := time^2; next := time + h; end when;";
    assert_derivatives(scheduled, "", &[("next", "h", 4.0), ("last", "h", 5.4)]);
    for jump in ["if x > 1 then 3 else 0", "noEvent(if x > 1 then 3 else 0)", "3*floor(x)"] {
        let body =
            format!("parameter Real k = 1.6; Real x, y; equation der(x) = k; der(y) = {jump};");
        assert_derivatives(&body, "", &[("y", "k", 3.0 / 1.6 / 1.6)]);
    }
    let algebraic = "parameter Real k = 4; Real x, z(start = 1); discrete Real seen, at;
        equation der(x) = k; z^3 = 1 + x + 6*time; when z > 2 then seen = z + x; at = time; end when;";
    assert_derivatives(algebraic, "", &[("at", "k", -0.07), ("seen", "k", 0.42)]);
}

#[test]
fn events_that_coincide_each_move_by_themselves() {
    let twins = "parameter Real k[2] = {2, 2}; Real x[2]; equation der(x) = k;
        for i in 1:2 loop when x[i] > 1.5 then reinit(x[i], 0); end when; end for;";
    assert_derivatives(
        twins,
        "",
        &[("x[1]", "k[1]", 1.0), ("x[2]", "k[1]", 0.0), ("x[2]", "k[2]", 1.0)],
    );
    let timed = "parameter Real at = 0.5; discrete Real a, b;
        equation when time >= at then a = time; end when; when sample(0.5, 1) then b = time; end when;";
    assert_derivatives(timed, "", &[("a", "at", 1.0), ("b", "at", 0.0)]);
    let finished = Folder::new().with_model(timed).expect(0, "run m.mo --sensitivity at");
    assert_has(&finished.stderr, "events coincide");
}

#[test]
fn values_that_an_algorithm_swaps_keep_their_derivatives() {
    let swap = "parameter Real k = 3; discrete Real v[2](start = {k^2, 1}, each fixed = true);
        algorithm when time > 0.5 then v := {v[2], v[1]}; end when;";
    assert_derivatives(swap, "", &[("v[2]", "k", 6.0)]);
}

#[test]
fn what_has_no_derivative_is_an_error() {
    let sized = "parameter Integer n = 2, m = 1; constant Real c = 1; parameter Real k = 1; Real x[n], y = k;
        equation der(x) = fill(c*m, n);";
    assert_refused(2, sized, "n", "`n` is a constant or a structural parameter");
    assert_refused(2, sized, "c", "`c` is a constant or a structural parameter");
    assert_refused(2, sized, "m", "`m` is not a Real");
    assert_refused(2, sized, "y", "`y` is given by an equation");
    assert_refused(2, sized, "kk", "did you mean `k`?");
    let grazing = "parameter Real w = 1.0000001; Real h, v(start = w); discrete Real at;
        equation der(h) = v; der(v) = -1; when h > 0.5 then at = time; end when;";
    assert_refused(1, grazing, "w", "is a grazing contact");
    let sliding =
        "parameter Real k = 1; Real x(start = 1); equation der(x) = if x > 0 then -k else k;";
    assert_refused(1, sliding, "k", "cannot follow a sliding mode");
}

#[test]
fn tables_get_their_columns() {
    let line = "run ball.mo --sensitivity g --vars h,bounces --every 0.5 --stop 0.5 --out -";
    let table = Folder::new().expect(0, line).stdout;
    assert_eq!(table.lines().next(), Some("time,h,bounces,sensitivity.g.h"));
    assert!((rows(&table)[1][3] + 0.125).abs() < 1e-9, "{table}");
}

#[test]
fn experiments_are_differentiated_if_they_are_one_system() {
    let folder = Folder::new()
        .with("source.mo", "model Source parameter Real k = 2; Real y; equation der(y) = k; end Source;")
        .with("sink.mo", "model Sink parameter Real level = 1; input Real u; discrete Real at;
            equation when u > level then at = time; end when; end Sink;")
        .with("u.csv", "time,u\n0,0\n1,4\n")
        .with("both.toml", "format = 1\nconnections = [{ from = \"A.y\", to = \"B.u\" }]\n[models.A]\nfile = \"source.mo\"\n[models.B]\nfile = \"sink.mo\"\n")
        .with("fed.toml", "format = 1\nconnections = [{ from = \"S.u\", to = \"B.u\" }]\n[models.S]\nseries = \"u.csv\"\n[models.B]\nfile = \"sink.mo\"\n");
    let both = folder.expect(0, "run both.toml --sensitivity k,B.level --json").json();
    assert_near(&both["sensitivities"]["B.at"]["A.k"], -0.25, 1e-9, "by k");
    assert_near(&both["sensitivities"]["B.at"]["B.level"], 0.5, 1e-9, "by the level");
    let fed = folder.expect(0, "run fed.toml --sensitivity level --json").json();
    assert_near(&fed["sensitivities"]["B.at"]["B.level"], 0.25, 1e-9, "along an input");
    let apart = folder.expect(2, "run both.toml --sensitivity k --method rk4");
    assert_has(&apart.stderr, "messages between models cannot be differentiated");
}

/// A driven oscillator with one of several switches, one of several resets, and a loop.
fn hybrid_model(switch: usize, reset: usize, p: [f64; 3]) -> String {
    let force = [
        "if x > b - 1 then -a else c",
        "abs(x - c) - max(v, a)",
        "if z > 0.2*c and time > b then a*z else -z",
        "0.3*floor(c*time + b*x/10)",
    ][switch];
    let when = [
        "when x > 0.5*b then reinit(v, -0.7*a*pre(v)); d = pre(d) + time*pre(v); end when;",
        "when sample(0.4*a, b) then reinit(x, 0.5*pre(x) + 0.1*c); d = z; end when;",
        "when time > c + pre(d) then d = time + 0.2*a*x^2; end when;",
    ][reset];
    let [a, b, c] = p;
    format!(
        "parameter Real a = {a}, b = {b}, c = {c}; Real x(start = 0.1*c), v(start = a), z; discrete Real d;
        equation der(x) = v; der(v) = -3*x - 0.2*b*v + 0.1*d + ({force}); z + a*z^3 = x; {when}"
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        failure_persistence: None,
        rng_seed: proptest::test_runner::RngSeed::Fixed(21),
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_hybrid_models_agree_with_central_differences(
        switch in 0..4_usize,
        reset in 0..3_usize,
        p in [0.7..1.3, 0.7..1.3, 0.7..1.3_f64],
    ) {
        const STEP: f64 = 1e-5;
        let folder = Folder::new().with_model(&hybrid_model(switch, reset, p));
        let run = |flags: &str| folder.expect(0, &format!("run m.mo --stop 4 --rtol 1e-12 --atol 1e-13 --json {flags}")).json();
        let exact = run("--sensitivity a,b,c");
        for (name, value) in ["a", "b", "c"].into_iter().zip(p) {
            let [above, below] = [STEP, -STEP].map(|step| run(&format!("--set {name}={}", value + step)));
            for variable in ["x", "v", "z", "d"] {
                let [above, below] = [&above, &below].map(|it| it["final"][variable].as_f64().unwrap());
                let what = format!("d{variable}/d{name}");
                assert_near(&exact["sensitivities"][variable][name], (above - below) / (2.0 * STEP), 1e-5, &what);
            }
        }
    }
}
