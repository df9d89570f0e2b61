//! Functions that run during the run, delays and messages, under each family of methods.

use std::collections::HashMap;
use std::f64::consts::LN_2;
use std::sync::Arc;

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_ode::{Method, Tolerance};
use saltus_qss::Qss;
use saltus_rk::{Rk45, Rosenbrock};
use saltus_symbolic::{Builder, Expr, Format, Level, Model, Native, Text};
use saltus_taylor::Taylor;

use crate::run::{compiled, finals};

fn model(write: impl FnOnce(&Builder)) -> Model {
    let m = Builder::new("test");
    write(&m);
    let model = m.build().unwrap();
    model.verify().unwrap();
    model
}

fn run(model: &Model, method: impl Method, stop: f64) -> Simulation {
    let mut simulation = Simulation::new(Hybrid::from_system(compiled(model), method));
    simulation.run(stop).unwrap();
    simulation
}

#[track_caller]
fn all_methods_give(model: &Model, stop: f64, expected: &[(&str, f64)]) {
    let tolerance = Tolerance::new(1e-9, 1e-12);
    let quantized = |method: Qss| method.tolerance(Tolerance::new(1e-7, 1e-8));
    let runs = [
        ("rk45", run(model, Rk45::new(tolerance), stop)),
        ("rosenbrock", run(model, Rosenbrock::new(tolerance), stop)),
        ("taylor", run(model, Taylor::new(tolerance), stop)),
        ("qss3", run(model, quantized(Qss::qss3()), stop)),
        ("liqss2", run(model, quantized(Qss::liqss2()), stop)),
    ];
    let runs = runs.map(|(method, run)| (method, HashMap::from_iter(run.values())));
    let interpreted = ("interpreted", finals(model.interpreted(), stop).unwrap());
    for (method, values) in runs.into_iter().chain([interpreted]) {
        for &(name, value) in expected {
            let found = values[name];
            assert!((found - value).abs() < 1e-5, "{method}: {name} is {found}, not {value}");
        }
    }
}

#[track_caller]
fn fails_with(write: impl FnOnce(&Builder), words: &str) {
    let message = finals(compiled(&model(write)), 3.0).unwrap_err();
    assert!(message.contains(words), "{message}");
}

fn scalar<'m>(m: &'m Builder, start: Expr<'m>) -> Expr<'m> {
    let local = m.local("local", &[]).at(&[]);
    m.assign(local, start);
    local
}

/// The square root, by Heron's method.
fn root<'m>(m: &'m Builder, square: Expr<'m>) -> Expr<'m> {
    m.procedure("root", || {
        let r = scalar(m, square + 1.0);
        m.while_loop((r * r - square).abs().gt(1e-14 * square), || {
            m.assign(r, 0.5 * (r + square / r))
        });
        vec![r]
    })[0]
}

#[test]
fn a_loop_runs_to_convergence_and_a_relation_on_it_is_located() {
    let model = model(|m| {
        let (x, hit) = (m.variable("x", 1.0), m.discrete("hit", 0.0));
        m.equation(x.der(), 2.0 * root(m, x));
        m.when(root(m, x).gt(2.5), || m.equation(hit, m.time()));
    });
    all_methods_give(&model, 2.0, &[("x", 9.0), ("hit", 1.5)]);
}

#[test]
fn a_search_reads_an_array_from_outside_and_breaks() {
    let model = model(|m| {
        let (x, levels) = (m.variable("x", 0.0), m.array("level", &[3], 0.0));
        m.for_each(1.0, 1, 3.0, |i| m.equation(levels.get(i), i));
        let rate = m.procedure("rate", || {
            let rate = scalar(m, m.constant(8.0));
            m.for_each(1.0, 1, 3.0, |i| {
                m.if_then(x.lt(levels.get(i)), || {
                    m.assign(rate, i);
                    m.break_loop();
                });
            });
            vec![rate]
        });
        m.equation(x.der(), rate[0]);
    });
    all_methods_give(&model, 2.0, &[("x", 3.0 + 8.0 / 6.0)]);
}

#[test]
fn a_recursion_with_two_results_is_solved_for_and_differentiated() {
    let model = model(|m| {
        // Gives x^n and the sum of the powers below that.
        let powers = m.function("powers", 2, 2);
        m.define(powers, |it| {
            let (x, is_last) = (it[0], it[1].le(0.0));
            let lower = m.call(powers, &[x, it[1] - 1.0]);
            vec![is_last.select(1.0, x * lower[0]), is_last.select(0.0, lower[0] + lower[1])]
        });
        assert_eq!(
            m.call(powers, &[m.constant(2.0), m.constant(40.0)])[1].value(),
            Some(2f64.powi(40) - 1.0)
        );
        let (x, v) = (m.variable("x", 1.1), m.variable("v", 0.0));
        m.equation(m.call(powers, &[x, m.constant(3.0)])[0], 1.0 + m.time());
        m.equation(x.der(), v);
        m.equation(m.variable("y", 0.0).der(), v);
    });
    all_methods_give(&model, 7.0, &[("x", 2.0), ("v", 1.0 / 12.0), ("y", 1.0)]);
}

#[derive(Debug)]
struct Cube;

impl Native for Cube {
    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        results[0] = arguments[0].powi(3);
        if arguments[0] < 2.0 { Ok(()) } else { Err("too large".to_owned()) }
    }
}

#[test]
fn a_native_function_is_differentiated_by_differences_or_as_its_author_says() {
    let model = model(|m| {
        let [plain, given] = ["plain", "given"].map(|name| m.native(name, 1, 1, Arc::new(Cube)));
        let derivative = m.function("derivative", 2, 1);
        m.define(derivative, |it| vec![7.0 * it[1]]);
        m.differentiate_by(given, derivative);
        let x = m.variable("x", 1.0);
        m.equation(x.der(), -m.call(plain, &[x])[0]);
        m.equation(m.variable("a", 0.0), m.call(plain, &[m.time()])[0].der());
        m.equation(m.variable("b", 0.0), m.call(given, &[m.time()])[0].der());
    });
    all_methods_give(&model, 1.5, &[("x", 0.5), ("a", 6.75), ("b", 7.0)]);
}

#[test]
fn a_call_that_fails_says_why() {
    let with_rate = |rate: for<'m> fn(&'m Builder, Expr<'m>) -> Expr<'m>, words| {
        fails_with(|m| m.equation(m.variable("x", 0.0).der(), rate(m, m.time())), words);
    };
    with_rate(
        |m, t| {
            m.procedure("spin", || {
                let n = scalar(m, t);
                m.while_loop(n.gt(1.0), || m.assign(n, n + 1.0));
                vec![n]
            })[0]
        },
        "in `spin`, one call takes more than",
    );
    with_rate(
        |m, t| {
            let deep = m.function("deep", 1, 1);
            m.define(deep, |it| vec![m.call(deep, &[it[0] + 1.0])[0]]);
            m.call(deep, &[t])[0]
        },
        "the calls of `deep` nest more than",
    );
    with_rate(
        |m, t| {
            m.procedure("pick", || vec![m.local("a", &[2]).at(&[scalar(m, t).floor() + 1.0])])[0]
        },
        "subscript 3 is outside 1:2",
    );
    with_rate(|m, t| m.call(m.native("cube", 1, 1, Arc::new(Cube)), &[t])[0], "too large");
    fails_with(
        |m| {
            let check = m.function("check", 1, 0);
            m.define(check, |it| {
                m.require(it[0].lt(2.0), Level::Error, quoting("it is ", it[0]));
                Vec::new()
            });
            m.perform(check, &[m.time()]);
        },
        "it is 2",
    );
}

#[test]
fn a_call_in_a_branch_that_is_not_taken_is_not_made() {
    #[derive(Debug)]
    struct Positive;
    impl Native for Positive {
        fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
            assert!(arguments[0] > -0.1);
            results[0] = 1.0;
            Ok(())
        }
    }
    let model = model(|m| {
        let (u, positive) = (m.time() - 1.0, m.native("positive", 1, 1, Arc::new(Positive)));
        m.equation(m.variable("x", 0.0).der(), u.gt(0.0).select(m.call(positive, &[u])[0], 0.0));
    });
    all_methods_give(&model, 3.0, &[("x", 2.0)]);
}

fn quoting<'m>(words: &str, value: Expr<'m>) -> Text<'m> {
    let mut text = Text::from(words);
    text.push_value(value, Format::Real { digits: 6 });
    text
}

#[test]
fn warnings_come_once_and_lines_each_time() {
    let model = model(|m| {
        let x = m.variable("x", 0.0);
        m.equation(x.der(), m.time().cos());
        m.require(x.lt(0.5), Level::Warning, quoting("x is ", x));
        m.keep_within(x, Some(m.constant(-0.75)), Some(m.constant(1.0)));
        m.print(Text::from("begun"));
        m.when(m.sample(4.0, 4.0), || m.print(quoting("t = ", m.time())));
    });
    let run = run(&model, Rk45::new(Tolerance::new(1e-9, 1e-12)), 11.0);
    assert_eq!(run.printed(), ["begun", "t = 4", "t = 8"]);
    let [half, low] = run.warnings() else { panic!("{:?}", run.warnings()) };
    assert!(half.starts_with("at t = 0.523598") && half.ends_with("x is 0.5"), "{half}");
    assert!(
        low.starts_with("at t = 3.98965") && low.ends_with("`x` is below its min, -0.75"),
        "{low}"
    );
}

/// The answers are by the method of steps.
#[test]
fn a_delay_feeds_back() {
    let feedback = |lag: for<'m> fn(&'m Builder) -> Expr<'m>| {
        model(|m| {
            let x = m.variable("x", 1.0);
            m.equation(x.der(), -x.delay(lag(m), None));
        })
    };
    all_methods_give(&feedback(|m| m.constant(1.0)), 5.0, &[("x", 19.0 / 120.0)]);
    all_methods_give(&feedback(|m| 1.0 + m.time() / 2.0), 9.0, &[("x", 3.6875)]);
    all_methods_give(&feedback(|m| m.constant(0.0)), 1.0, &[("x", (-1.0_f64).exp())]);
}

#[test]
fn a_jump_arrives_sharp_and_on_time() {
    let model = model(|m| {
        let (x, hit) = (m.variable("x", 1.0), m.discrete("hit", 0.0));
        let y = x.lt(0.5).delay(0.55, None);
        m.equation(x.der(), -x);
        m.equation(m.variable("area", 0.0).der(), y);
        m.when(y.gt(0.9), || m.equation(hit, m.time()));
    });
    all_methods_give(&model, 2.0, &[("hit", LN_2 + 0.55), ("area", 1.45 - LN_2)]);
}

#[test]
fn a_delayed_time_may_run_backwards() {
    let model = model(|m| {
        let t = m.time();
        m.equation(m.variable("y", 0.0), t.exp().delay(t * t / 2.0, Some(m.constant(5.0))));
    });
    all_methods_give(&model, 1.8, &[("y", 0.18_f64.exp())]);
    all_methods_give(&model, 2.5, &[("y", 1.0)]);
    fails_with(
        |m| m.equation(m.variable("y", 0.0), m.time().delay(1.0 - m.time(), None)),
        "from 0 up to",
    );
}
