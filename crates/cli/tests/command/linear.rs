//! The method `linear`, on closed forms and against a stepper on random switched networks.
//!
//! `SALTUS_MODELS=0..2000` chooses other seeds.

use std::f64::consts::{E, LN_2, TAU};
use std::fmt::Write;

use serde_json::Value;

use crate::differential::{Dice, seeds};
use crate::{Folder, assert_has};

fn run(body: &str, flags: &str) -> Value {
    let line = format!("run m.mo --json --timeout 20 {flags}");
    Folder::new().with_model(body).saltus(&line).json()
}

/// Checks a variable at the `stop` to twelve digits, and returns the number of steps.
#[track_caller]
fn is_exact(body: &str, stop: f64, name: &str, exact: f64) -> u64 {
    let summary = run(body, &format!("--method linear --stop {stop}"));
    let found = summary["final"][name].as_f64().unwrap_or_else(|| panic!("{summary}"));
    assert!((found - exact).abs() <= 1e-12 * exact.abs(), "{name} = {found}, not {exact}");
    summary["steps"].as_u64().unwrap()
}

#[test]
fn stiffness_and_oscillation_cost_no_steps() {
    let stiff = "Real x(start = 1), y; equation der(x) = -x; der(y) = 1e12*(x - y);";
    assert_eq!(is_exact(stiff, 2.0, "y", (-2f64).exp() * 1e12 / (1e12 - 1.0)), 1);
    let spring = "Real x(start = 1), v; equation der(x) = v; der(v) = -1e4*x;";
    assert_eq!(is_exact(spring, 10.0, "x", 1000f64.cos()), 1);
}

#[test]
fn matrices_with_too_few_eigenvectors_are_exact_too() {
    let jerk = "Real x, v, a; equation der(x) = v; der(v) = a; der(a) = 6;";
    assert_eq!(is_exact(jerk, 7.0, "x", 343.0), 1);
    let critical = "Real x(start = 1), v; equation der(x) = v; der(v) = -x - 2*v;";
    is_exact(critical, 3.0, "x", 4.0 * (-3f64).exp());
    let resonant = "Real c(start = 1), s, x, v;
        equation der(c) = -s; der(s) = c; der(x) = v; der(v) = c - x;";
    is_exact(resonant, 20.0, "x", 10.0 * 20f64.sin());
    let drag = "Real x, v; equation der(x) = v; der(v) = 2 - 1e-13*v;";
    is_exact(drag, 1.0, "x", 1.0);
    let behind_a_stiff_lag = "Real u, v, x; equation der(u) = 1e9*(2 - u); der(v) = u; der(x) = v;";
    assert_eq!(is_exact(behind_a_stiff_lag, 1.0, "x", 1.0 - 2e-9), 1);
    let twin_lags =
        "Real t, x, y; equation der(t) = 1; der(x) = 1e6*(t - x); der(y) = 1e6*(x - y);";
    assert!(is_exact(twin_lags, 1.0, "y", 1.0 - 2e-6) < 40);
}

#[test]
fn a_weak_feedback_takes_nothing_from_a_strong_coupling() {
    let decay = (-1f64).exp();
    for weak in [1e-16, 1e-24, 1e-60, 1e-200] {
        let chain = format!(
            "Real a(start = 1), b, c; equation
            der(a) = -a + {weak:e}*b; der(b) = a - 2*b + {weak:e}*c; der(c) = b - 3*c + {weak:e}*a;"
        );
        assert_eq!(is_exact(&chain, 1.0, "c", 0.5 * decay * (1.0 - decay).powi(2)), 1);
        let drift = format!("Real x, v(start = 1); equation der(x) = v; der(v) = -v - {weak:e}*x;");
        assert_eq!(is_exact(&drift, 1.0, "x", 1.0 - decay), 1);
    }
}

#[test]
fn a_decay_through_many_orders_keeps_its_digits() {
    let summary = run("Real n(start = 6e23); equation der(n) = -n;", "--method linear --stop 60");
    let error = summary["final"]["n"].as_f64().unwrap() / (6e23 * (-60f64).exp()) - 1.0;
    assert!(error.abs() < 1e-6, "{summary}");
}

#[test]
fn each_grazing_crossing_is_found_and_no_near_miss_is() {
    let model = |level: &str| {
        format!(
            "Real x, v(start = 1); Integer n; equation der(x) = v; der(v) = -x;
            when x > {level} then n = pre(n) + 1; end when;"
        )
    };
    is_exact(&model("1 - 1e-10"), 100.0 * TAU, "n", 100.0);
    is_exact(&model("1 + 1e-10"), 100.0 * TAU, "n", 0.0);
    is_exact(&model("1 - 1e-10").replace("x > ", "x^3 > "), 100.0 * TAU, "n", 100.0);
}

#[test]
fn a_spike_of_a_stiff_mode_crosses_its_guard() {
    // y is exp(-1e9 t) - exp(-2e9 t), whose peak of 1/4 is at ln 2 nanoseconds.
    let spike = "Real x(start = 1), y; discrete Real seen; equation der(x) = -1e9*x;
        der(y) = 1e9*(x - 2*y); when y < 3/16 then seen = time; end when;";
    is_exact(spike, 1.0, "seen", 2e-9 * LN_2);
}

#[test]
fn a_chain_that_starts_from_rest_does_not_dip_through_zero() {
    let chain = "Real x[6]; Integer dips; equation der(x[1]) = 1 - 2*x[1] + x[2];
        for i in 2:5 loop der(x[i]) = x[i - 1] - 2*x[i] + x[i + 1]; end for;
        der(x[6]) = x[5] - 2*x[6];
        when {x[6] < 0, x[4]*(1 + x[5]) < 0} then dips = pre(dips) + 1; end when;";
    is_exact(chain, 200.0, "dips", 0.0);
    is_exact(chain, 200.0, "x[6]", 1.0 / 7.0);
}

#[test]
fn an_event_starts_only_the_block_that_it_reaches() {
    let cells =
        "Real x[100](each start = 1); equation for i in 1:100 loop der(x[i]) = -x[i]/i; end for;
        when x[1] < 0.5 then reinit(x[1], 1); end when;";
    assert_eq!(is_exact(cells, 100.0, "x[100]", 1.0 / E), 100 + (100.0 / LN_2) as u64);
}

#[test]
fn growth_without_bound_is_an_error() {
    let summary = run("Real x(start = 1); equation der(x) = x;", "--method linear --stop 1000");
    assert_has(summary["error"]["message"].as_str().unwrap(), "`x` is infinite");
}

#[test]
fn what_is_not_linear_is_refused_by_name() {
    let refusal =
        |body| Folder::new().with_model(body).expect(2, "run m.mo --method linear").stderr;
    assert_has(&refusal("Real x, y; equation der(x) = y; der(y) = x*y;"), "that of `y` is not");
    assert_has(&refusal("Real x; equation der(x) = time;"), "free of time");
    let rod = "Real x[65]; equation der(x[1]) = 1; der(x[2:65]) = x[1:64];";
    assert_has(&refusal(rod), "at most 64 states");
}

/// Two to six states, a relay on one of them, and an event that counts, resets or moves a switch.
fn network(seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    let count = 2 + dice.below(5);
    let mut text = "Integer n; discrete Real on(start = 1), g(start = 1), seen;\n".to_owned();
    for k in 0..count {
        writeln!(text, "Real x{k}(start = {});", dice.level()).unwrap();
    }
    text.push_str("equation\n");
    for k in 0..count {
        let (a, c) = (dice.size(), dice.level());
        let [x, before, after, any] =
            [k, k + count - 1, k + 1, dice.below(count)].map(|it| format!("x{}", it % count));
        let rate = match if k == 0 { 0 } else { dice.below(9) } {
            0 => format!("{a}*(3*on - 1 - {x}) - {c}*0.1*{any}"),
            1 => format!("{a}*({before} - {x})"),
            2 => format!("{before} - {x}"),
            3 => format!("1e6*({before} - {x})*g"),
            4 => format!("{before} - {c}"),
            5 => format!("{a}*({before} - {after})"),
            6 => format!("g*({before} - 2*{x} + {after})"),
            7 => format!("{a}*on*({any} - {x})"),
            _ => format!("4*({before} - {after}) - {c}*{x}"),
        };
        writeln!(text, "der({x}) = {rate};").unwrap();
    }
    let [x, y] = [(); 2].map(|()| format!("x{}", dice.below(count)));
    let level = 0.013 + dice.level();
    let condition = match dice.below(5) {
        0 => format!("{x} > {level}"),
        1 => format!("{x} - 0.9*{y} <= {level} - 0.5"),
        2 => format!("{x}*{y} > {level}"),
        3 => format!("{x} + time/3 >= {level} + 1"),
        _ => "sample(0.37, 0.53)".to_owned(),
    };
    let action = ["", "g = 3 - pre(g);", "reinit(x0, 0.41);"][dice.below(3) as usize];
    let unused = if action.starts_with('g') { "" } else { "g = 1;" };
    text + &format!(
        "when x0 > 1.21 then on = 0; elsewhen x0 < 0.23 then on = 1; end when; {unused}
        when {condition} then n = pre(n) + 1; seen = time; {action} end when;"
    )
}

#[test]
fn it_agrees_with_a_stepper_on_random_networks() {
    let disagrees = |&seed: &u64| {
        let [ours, theirs] = ["linear", "rosenbrock --rtol 1e-11 --atol 1e-12"]
            .map(|method| run(&network(seed), &format!("--stop 6 --method {method}")));
        let is_close = |(name, exact): (&String, &Value)| {
            let (found, exact) = (ours["final"][name].as_f64(), exact.as_f64().unwrap());
            found.is_some_and(|found| (found - exact).abs() <= 1e-6 * (1.0 + exact.abs()))
        };
        let agrees = match theirs["status"].as_str().unwrap() {
            "finished" => theirs["final"].as_object().unwrap().iter().all(is_close),
            _ => ours["error"]["kind"] == theirs["error"]["kind"],
        };
        let agrees = agrees && ours["steps"].as_u64() < Some(2000);
        if !agrees {
            eprintln!("seed {seed}\n{}\n{ours}\n{theirs}\n", network(seed));
        }
        !agrees
    };
    assert_eq!(seeds().filter(disagrees).collect::<Vec<_>>(), [0; 0]);
}
