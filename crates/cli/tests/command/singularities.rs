//! Poles, near misses and edges of domains that the control of the error does not see.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, SQRT_2};

use serde_json::Value;

use crate::{Finished, Folder, assert_has};

const METHODS: [&str; 7] = ["auto", "rk45", "dop853", "rosenbrock", "bdf", "qss3", "liqss2"];

fn runs(body: &str, stop: f64) -> impl Iterator<Item = (&'static str, Value)> {
    let folder = Folder::new().with_model(body);
    METHODS.into_iter().map(move |method| {
        let line = format!("run m.mo --json --stop {stop} --timeout 60 --method {method}");
        (method, Finished::from(folder.command(&line).output().unwrap()).json())
    })
}

#[track_caller]
fn ends_with(body: &str, stop: f64, (name, answer): (&str, f64), within: f64) {
    for (method, summary) in runs(body, stop) {
        assert_eq!(summary["status"], "finished", "{method}: {}", summary["error"]);
        let found = summary["final"][name].as_f64().unwrap();
        assert!((found - answer).abs() < within, "{method}: {name} is {found}, not {answer}");
    }
}

#[test]
fn no_step_passes_a_pole_whose_residue_is_below_the_tolerance() {
    for rate in [
        "1e-10/(time - 1.1)",
        "1 + 1e-10*tan(1.1*time)",
        "1e-10*x/(1 - exp(1.1 - x))",
        "1e-26/(x - 1.1)^2",
        "1e-10*(x - 1.1)^(-1)",
    ] {
        for (method, summary) in
            runs(&format!("Real x, y; equation der(x) = 1; der(y) = {rate};"), 2.0)
        {
            assert_eq!(summary["error"]["kind"], "vanishing-step", "{method}: {rate}");
            assert_has(summary["error"]["message"].as_str().unwrap(), "`y`");
        }
    }
}

#[test]
fn a_substrate_stops_short_of_a_pole_that_is_nearer_than_the_tolerance() {
    let folder = Folder::new().with_model("Real s(start = 1); equation der(s) = -s/(1e-12 + s);");
    for method in ["auto", "rosenbrock", "taylor"] {
        let summary =
            folder.expect(0, &format!("run m.mo --json --stop 3 --method {method}")).json();
        assert!(summary["final"]["s"].as_f64().unwrap().abs() < 1e-9, "{method}");
    }
    assert_has(&folder.expect(1, "run m.mo --stop 3 --method qss2").stderr, "lower `atol`");
}

#[test]
fn a_divisor_may_pass_through_a_zero_that_is_no_pole() {
    let passes = |rate: &str, answer| {
        let body = format!("Real x(start = -1), y; equation der(x) = 1; der(y) = {rate};");
        ends_with(&body, 2.3, ("y", answer), 1e-4);
    };
    // Si(1) + Si(1.3), from Abramowitz and Stegun, table 5.1.
    passes("sin(x)/x", 0.946_083_07 + 1.183_958_01);
    // By the series of Bernoulli numbers.
    let debye =
        |x: f64| x + x * x / 4.0 + x.powi(3) / 36.0 - x.powi(5) / 3600.0 + x.powi(7) / 211_680.0;
    passes("x/(1 - exp(-x))", debye(1.3) - debye(-1.0));
    passes("1/tanh(x) - 1/x", (1.3f64.sinh() / 1.3 / 1f64.sinh()).ln());
    passes("(x*x - 0.09)/(x - 0.1*3)", 0.345 + 0.69);
    passes("1e-3/sqrt(abs(x))", 2e-3 * (1.0 + 1.3f64.sqrt()));
}

#[test]
fn a_close_flyby_of_a_light_body_is_not_missed() {
    // Rutherford's formula: half of the deflection has the tangent 0.01.
    let answer = -(2.0 * 0.01f64.atan()).sin();
    let orbit =
        "Real x(start = -1e3), y(start = 1e-3), u(start = 1), v; equation der(x) = u; der(y) = v;";
    for pull in
        ["1e-5*@/(x^2 + y^2)^1.5", "sum(1e-5/40*@/((x - 1e-9*k)^2 + y^2)^1.5 for k in 1:40)"]
    {
        let [along, across] = ["x", "y"].map(|it| pull.replace('@', it));
        let body = format!("{orbit} der(u) = -{along}; der(v) = -{across};");
        ends_with(&body, 2.3e3, ("v", answer), 4e-4);
    }
    let dose = "Real x(start = -100), y(start = -100), dose; equation
        der(x) = 1; der(y) = 1; der(dose) = 1e-12/(1e-6 + x^2 + y^2)^2;";
    ends_with(dose, 230.0, ("dose", 1e-3 * FRAC_PI_2 / SQRT_2), 1e-7);
}

#[test]
fn a_divisor_that_only_comes_near_zero_is_not_missed() {
    let parabola = "Real x(start = -500), y; equation
        der(x) = 1; der(y) = 1e-9/(x^2 - 2*x + 1.000001)^2;";
    ends_with(parabola, 1300.0, ("y", FRAC_PI_2), 1e-3);
    let wave = "Real y; equation der(y) = 1e-9/(1.000001 - cos(time - 30))^2;";
    let each = 2e-9 * PI * 1.000001 / (1.000001f64.powi(2) - 1.0).powf(1.5);
    ends_with(wave, 20.0 * PI, ("y", 10.0 * each), 1e-2);
}

#[test]
fn a_pulse_that_comes_through_an_algebraic_loop_is_not_missed() {
    let linear = "Real a, b, y; equation
        2*a + b = 3*sin(time - 50); a + 2*b = 0; der(y) = max(0, a - 1.99);";
    let each = 4.0 * (1.0 - 0.995f64.powi(2)).sqrt() - 3.98 * 0.995f64.acos();
    ends_with(linear, 40.0 * PI, ("y", 20.0 * each), 1e-5);
    let cubic = "Real a, y; equation
        a + a^3 = 2*exp(-(time - 50)^2/100); der(y) = noEvent(if a > 0.999 then 1 else 0);";
    let duration = 20.0 * (2.0 / (0.999 + 0.999f64.powi(3))).ln().sqrt();
    ends_with(cubic, 200.0, ("y", duration), 1e-3);
    let finished = Folder::new().with_model(cubic).expect(0, "run m.mo");
    assert_has(&finished.stderr, "depend on an algebraic loop were sought by samples");
}

#[test]
fn a_state_may_decay_to_the_edge_of_a_logarithm_or_an_arc() {
    for rate in ["x*log(x)", "-2*x*log(3/x)"] {
        ends_with(
            &format!("Real x(start = 0.5); equation der(x) = {rate};"),
            30.0,
            ("x", 0.0),
            1e-8,
        );
    }
    const CATALAN: f64 = 0.915_965_594;
    let arc = "Real x, y; equation der(x) = 5*(1 - x); der(y) = acos(x);";
    // A root turns the tolerance of x into 1e-3.
    ends_with(arc, 5.0, ("y", (FRAC_PI_2 * LN_2 + 2.0 * CATALAN) / 5.0), 5e-3);
}
