//! Diodes, clamps, relays and their Zeno points. Each answer is in closed form.

use std::f64::consts::PI;

use crate::Folder;

const IMPLICIT: &[&str] = &["auto", "rosenbrock", "bdf"];
const ALL: &[&str] = &["auto", "rk45", "dop853", "taylor", "rosenbrock", "bdf", "qss3", "liqss2"];

#[track_caller]
pub(crate) fn ends_with(
    methods: &[&str],
    body: &str,
    stop: f64,
    answers: &[(&str, f64)],
    within: f64,
) {
    let folder = Folder::new().with_model(body);
    for method in methods {
        let line = format!("run m.mo --json --stop {stop} --timeout 60 --method {method}");
        let summary = folder.expect(0, &line).json();
        for &(name, answer) in answers {
            let found = summary["final"][name].as_f64().unwrap();
            let is_close = (found - answer).abs() < within * answer.abs().max(1.0);
            assert!(is_close, "{method}: {name} is {found}, not {answer}, in {body}");
        }
    }
}

/// The voltage across the diode is below the tolerance all the while that it conducts.
#[test]
fn a_peak_detector_holds_the_peak_however_ideal_its_diode() {
    // The diode blocks once the source falls faster than the capacitor leaks.
    let release = 9.0 * PI - 10f64.atan();
    let leaked = release.sin() * ((release - 30.0) / 10.0).exp();
    for resistance in [1e-4, 1e-5, 1e-6, 1e-7, 1e-9] {
        let diodes = [
            format!("equation i = if u > y then (u - y)/{resistance:e} else 0;"),
            format!(
                "Real s; Boolean off = s < 0; equation
                u - y = s*(if off then 1 else {resistance:e}); i = s*(if off then 1e-12 else 1);"
            ),
        ];
        for diode in diodes {
            let circuit =
                |leak| format!("Real u = sin(time), y, i; {diode} der(y) = i - {leak}*y;");
            ends_with(IMPLICIT, &circuit(0.0), 3.0, &[("y", 1.0)], 1e-5);
            ends_with(IMPLICIT, &circuit(0.1), 30.0, &[("y", leaked)], 1e-5);
        }
    }
}

#[test]
fn a_controller_that_spirals_in_is_reported_at_its_zeno_point() {
    let fails = |rates: &str, methods: &[&str]| {
        let folder = Folder::new().with_model(&format!("Real x(start = 1), v; equation {rates}"));
        let time = |method| {
            let line = format!("run m.mo --json --stop 10 --timeout 60 --method {method}");
            let summary = folder.expect(1, &line).json();
            assert_eq!(summary["error"]["kind"], "zeno", "{method}: {rates}");
            assert!(summary["events"].as_u64().unwrap() < 10_000, "{method}: {rates}");
            assert!(summary["final"]["x"].as_f64().unwrap().abs() < 1e-8, "{method}: {rates}");
            summary["time"].as_f64().unwrap()
        };
        methods.iter().map(time).collect::<Vec<_>>()
    };
    // The first half turn takes 1 + 1/2, and each later one 1/√2 of the time of the one before.
    for time in fails("der(x) = v; der(v) = -3*sign(x) - sign(v);", ALL) {
        assert!((time - 1.5 / (1.0 - 0.5f64.sqrt())).abs() < 1e-5, "{time}");
    }
    let tracking = Folder::new().with_model(
        "Real x(start = 2), v; equation
        der(x) = v; der(v) = (if x > sin(time) then -5 else 5) + (if v > cos(time) then -2 else 2);",
    );
    for method in ALL {
        let line = format!("run m.mo --json --stop 10 --timeout 60 --method {method}");
        assert_eq!(tracking.expect(1, &line).json()["error"]["kind"], "zeno", "{method}");
    }
    // Under `liqss2` the ripple that remains is wider than the tolerance, and the run goes on.
    let methods = &ALL[..ALL.len() - 1];
    fails("der(x) = v - 1.5*sqrt(abs(x))*sign(x); der(v) = -1.1*sign(x);", methods);
    fails("der(x) = v - 3*sqrt(abs(x))*sign(x) + sin(time)/2; der(v) = -2*sign(x);", methods);
}

#[test]
fn dry_friction_stops_an_oscillator_after_seven_swings() {
    let body = "Real x(start = 1), v; equation der(x) = v; der(v) = -x - 0.07*sign(v);";
    ends_with(ALL, body, 40.0, &[("x", -0.02), ("v", 0.0)], 1e-4);
}

#[test]
fn a_rectifier_fires_anew_in_each_period() {
    let body = "Real i, u = sin(time); equation der(i) = if i > 0 or u > 0.5 then u - 0.5 else 0;";
    ends_with(ALL, body, 4.5 * PI, &[("i", 0.75f64.sqrt() - PI / 6.0)], 1e-5);
}

#[test]
fn a_backlash_lags_by_its_play() {
    let body = "Real x, y; equation der(x) = 2*cos(time);
        der(y) = if x - y >= 0.5 and der(x) > 0 or x - y <= -0.5 and der(x) < 0 then der(x) else 0;";
    ends_with(ALL, body, 4.0 * PI, &[("y", -0.5)], 1e-4);
}

#[test]
fn a_solution_slides_round_a_circle() {
    let body = "Real x(start = 1), y, k = if x^2 + y^2 > 4 then -1 else 1; equation
        der(x) = k*x - y; der(y) = k*y + x;";
    ends_with(ALL, body, 100.0, &[("x", 2.0 * 100f64.cos()), ("y", 2.0 * 100f64.sin())], 1e-4);
}

#[test]
fn a_queue_grazes_empty_in_each_period() {
    let body = "Real q, waited; equation
        der(q) = if q > 0 or sin(time) > 0 then sin(time) else 0; der(waited) = q;";
    ends_with(ALL, body, 20.0 * PI, &[("q", 0.0), ("waited", 20.0 * PI)], 1e-5);
}

#[test]
fn a_heater_slides_along_each_of_its_stages_in_turn() {
    let body = "Real T, energy, power = if T < 1 then 5 else if T < 2 then 3 else 0; equation
        der(T) = power - 4 + time/2; der(energy) = power;";
    ends_with(ALL, body, 10.0, &[("T", 3.0), ("energy", 18.0)], 1e-5);
}

#[test]
fn narrow_windows_of_a_state_are_all_met() {
    let once =
        "Real x, y; equation der(x) = 1; der(y) = if x > 0.5 and x < 0.5 + 1e-9 then 1e9 else 0;";
    ends_with(ALL, once, 100.0, &[("y", 1.0)], 1e-5);
    let comb = "Real x(start = 0.3), y; equation der(x) = 1; der(y) = if mod(x, 1) < 1e-4 then 1e4 else 0;";
    ends_with(ALL, comb, 20.0, &[("y", 20.0)], 1e-5);
}

#[test]
fn a_state_that_arrives_in_a_finite_time_stays() {
    let body = "Real x(start = 1), y; equation der(x) = -sign(x)*abs(x)^(1/3); der(y) = x;";
    ends_with(ALL, body, 3.0, &[("x", 0.0), ("y", 0.6)], 1e-5);
}

#[test]
fn a_logarithmic_peak_is_integrated() {
    let body = "Real x(start = -1), y; equation der(x) = 1; der(y) = log(abs(x));";
    ends_with(ALL, body, 2.0, &[("y", -2.0)], 1e-4);
}

#[test]
fn an_oscillation_that_decays_to_rounding_about_its_guard_is_no_chattering() {
    let spring = "Real x, v, z; equation
        der(x) = v; der(v) = 1000*(1 - x) - 0.1*v; der(z) = if x > 1 then x - 1 else 0;";
    ends_with(&["auto", "linear"], spring, 1000.0, &[("x", 1.0)], 1e-12);
}
