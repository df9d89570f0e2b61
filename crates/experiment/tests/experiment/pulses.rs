//! Derivatives that are flat for long stretches, or that end at the edge of their domain.

use std::f64::consts::PI;

use crate::common::{assert_near, model, run};

const METHODS: [&str; 8] =
    ["auto", "rk45", "rosenbrock", "taylor", "qss2", "qss3", "liqss2", "mixed-mode"];

/// Runs the body of a model under every method that controls its error, and checks `x`.
#[track_caller]
fn ends_at(body: &str, stop: f64, x: f64, within: f64) {
    let study = model(&format!("model m {body} end m;"));
    for method in METHODS {
        println!("{method}: {body}");
        assert_near(&run(&study, &format!("method = '{method}'; stop = {stop:?}")), "x", x, within);
    }
}

/// The area of one crest of a sine, above a level.
fn area_above(level: f64) -> f64 {
    2.0 * (level.acos().sin() - level * level.acos())
}

#[test]
fn no_summer_is_left_out_of_a_sum_of_degree_days() {
    let year = |base: f64| {
        let half = ((base - 10.0) / 12.0).acos();
        365.0 / PI * (12.0 * half.sin() - (base - 10.0) * half)
    };
    for base in [18.0, 20.0, 21.9] {
        let sum = format!("der(x) = max(0, 10 - 12*cos({:?}*day) - {base});", 2.0 * PI / 365.0);
        let x = 10.0 * year(base);
        ends_at(&format!("Real x, day = time; equation {sum}"), 3650.0, x, 2e-3 * x);
        ends_at(&format!("Real x, day; equation der(day) = 1; {sum}"), 3650.0, x, 2e-3 * x);
    }
}

#[test]
fn a_lone_pulse_is_found_whatever_its_shape() {
    let shapes = [
        ("exp(-(time - 37)^2/1e-4)", 0.01 * PI.sqrt()),
        ("2^(-(time - 37)^2/1e-4)", 0.01 * (PI / 2_f64.ln()).sqrt()),
        ("time*exp(-100*time)", 1e-4),
        ("max(0, time - 37)*exp(-100*max(0, time - 37))", 1e-4),
        ("if time > 37 then exp(-100*(time - 37)) - exp(-200*(time - 37)) else 0", 5e-3),
        ("max(0, 1 - 100*abs(time - 37))", 0.01),
        ("1/cosh(100*(time - 37))^2", 0.02),
        ("tanh(1000*(time - 37)) - tanh(1000*(time - 37.05))", 0.1),
        ("noEvent(if time < 37 then 0 elseif time < 37.01 then 1 else 0)", 0.01),
    ];
    for (pulse, area) in shapes {
        ends_at(&format!("Real x; equation der(x) = {pulse};"), 100.0, area, 1e-3 * area);
    }
}

#[test]
fn every_pulse_of_a_train_is_found() {
    let trains = [
        ("noEvent(if mod(time - 8, 24) < 0.5 then 1 else 0)", 5.0),
        ("noEvent(if mod(time, 2.4) < 1.2 then 1 else 0)", 120.0),
        ("(sin(time) - 0.99)/2 + abs(sin(time) - 0.99)/2", 38.0 * area_above(0.99)),
        ("sum(exp(-(time - 5*i)^2/1e-2) for i in 1:40)", 4.0 * PI.sqrt()),
        ("max(0, sin(5*time))*(if time > 240 - 4*3.141592653589793 then 1 else 0)", 4.0),
    ];
    for (train, area) in trains {
        ends_at(&format!("Real x; equation der(x) = {train};"), 240.0, area, 2e-3 * area);
    }
}

#[test]
fn a_term_that_is_switched_off_does_not_limit_the_step() {
    let wave = "max(0, sin(314*time))";
    for term in [format!("if time < 0.01 then {wave} else 0"), format!("A*{wave}")] {
        let study = model(&format!(
            "model m parameter Real A = 0; Real x; equation der(x) = {term}; end m;"
        ));
        let steps = run(&study, "method = 'rk45'; stop = 1e4").steps();
        assert!(steps < 100, "{term}: {steps}");
    }
}

#[test]
fn a_remainder_stays_in_its_range() {
    let table = "parameter Real c[3] = {1, 2, 3}; Real x, y; equation";
    for (angle, rate) in [("time", 1.0), ("y", 1.0), ("y", -1.0)] {
        let pick = format!("der(y) = {rate}; der(x) = c[integer(mod({angle}, 0.3)*10) + 1];");
        ends_at(&format!("{table} {pick}"), 6.0, 12.0, 1e-6);
        let root = format!("der(y) = {rate}; der(x) = mod({angle}, 0.1)^1.5;");
        ends_at(&format!("Real x, y; equation {root}"), 3.0, 12.0 * 0.1_f64.powf(2.5), 1e-5);
        let outside = format!("mod({angle}, 0.1) < 0 or mod({angle}, 0.1) >= 0.1");
        let count = format!("der(y) = {rate}; when {outside} then x = pre(x) + 1; end when;");
        ends_at(&format!("Real y; Integer x; equation {count}"), 3.0, 0.0, 0.0);
    }
}

#[test]
fn an_array_of_pulses_is_found() {
    let body = "Real y[100], x = sum(y)/100; equation for i in 1:100 loop
        der(y[i]) = max(0, sin(time + i/1000) - 0.99); end for;";
    ends_at(body, 20.0 * PI, 10.0 * area_above(0.99), 2e-5);
}

/// The value is that of SciPy's Radau method, with steps of at most 1e-5.
#[test]
fn a_diode_conducts_in_every_cycle() {
    let body = "Real x; equation
        1e-4*der(x) = 1e-12*(exp((10*sin(314.159265*time) - x)/0.026) - 1) - x/1000;";
    ends_at(body, 1.0, 8.1057, 1e-3);
}

#[test]
fn a_current_that_starts_with_no_slope_does_not_turn_its_diode_off() {
    let body = "Real x; Boolean on; equation der(x) = if on then 1e5*sin(314*time) else 0;
        when sin(314*time) > 0 then on = true; elsewhen x < 0 then on = false; end when;";
    ends_at(body, 0.01, 1e5 * (1.0 - f64::cos(314.0 * 0.01)) / 314.0, 0.01);
}

#[test]
fn one_tank_runs_dry_into_another() {
    let body = "Real h(start = 1), x(start = 0.5), q = if h > 0 then 0.5*sqrt(h) else 0;
        equation der(h) = -q; der(x) = q;";
    ends_at(body, 10.0, 1.5, 1e-5);
}

#[test]
fn an_empty_tank_fills() {
    // With u = sqrt(x), the time is -2u - 2 log(1 - u).
    let stop = -1.0 - 2.0 * 0.5_f64.ln();
    ends_at("Real x; equation der(x) = 1 - (if x > 0 then sqrt(x) else 0);", stop, 0.25, 1e-5);
}

#[test]
fn a_contact_force_keeps_the_energy() {
    let body = "Real h(start = 1), v, depth = if h < 0 then -h else 0,
        x = v^2/2 + 10*h + 4e3*depth^2.5;
        equation der(h) = v; der(v) = -10 + (if h < 0 then 1e4*(-h)^1.5 else 0);";
    ends_at(body, 3.0, 10.0, 5e-3);
}

#[test]
fn a_remainder_may_be_rooted_as_it_wraps_round() {
    ends_at(
        "Real x; equation der(x) = sqrt(mod(time, 0.1));",
        1.0,
        20.0 / 3.0 * 0.1_f64.powf(1.5),
        1e-4,
    );
}

#[test]
fn an_angle_that_wraps_round_is_followed() {
    let x = PI * PI / 2.0 + ((4.0 - 2.0 * PI).powi(2) - PI * PI) / 2.0;
    ends_at("Real x; equation der(x) = atan2(sin(time), cos(time));", 4.0, x, 1e-3);
}
