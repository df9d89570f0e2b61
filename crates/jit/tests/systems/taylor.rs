//! The Taylor method, and both forms of its kernel.

use std::f64::consts::PI;

use saltus_core::{Error, FaultKind, Simulation};
use saltus_hybrid::Hybrid;
use saltus_ode::{Equations, Layout, Tolerance};
use saltus_taylor::Taylor;

use crate::run::model;

/// A sum is enough to make a system run as loops.
const AS_LOOPS: &str = "Real padding[20]; equation
    for i in 1:20 loop der(padding[i]) = sum(padding); end for;";

fn tight() -> Taylor {
    Taylor::new(Tolerance::new(1e-10, 1e-12))
}

/// The final `x` and the number of steps.
fn run(body: &str, method: Taylor, stop: f64) -> Result<(f64, u64), Error> {
    let mut simulation =
        Simulation::new(Hybrid::from_system(crate::run::compiled(&model(body)), method));
    let steps = simulation.run(stop)?.steps;
    Ok((simulation.values().into_iter().find(|(name, _)| name == "x").unwrap().1, steps))
}

/// Checks the end of x' = `derivative` from `start`, unrolled and as loops.
#[track_caller]
fn ends_at(derivative: &str, start: f64, stop: f64, expected: f64) {
    for middle in ["equation", AS_LOOPS] {
        let body = format!("Real x(start = {start:e}); {middle} der(x) = {derivative};");
        let (x, steps) =
            run(&body, tight(), stop).unwrap_or_else(|error| panic!("{body}: {error}"));
        assert!(
            (x - expected).abs() <= 1e-8 * expected.abs() + 1e-10,
            "{body}: {x}, not {expected}"
        );
        assert!(steps < 400, "{body}: {steps} steps");
    }
}

#[test]
fn every_function_integrates_to_its_antiderivative() {
    let t = 0.5_f64;
    ends_at("exp(-x)", 0.0, t, (1.0 + t).ln());
    ends_at("x*log(x)", 2.0, t, 2_f64.powf(t.exp()));
    ends_at("x*log10(x)", 2.0, t, 2_f64.powf((t / 10_f64.ln()).exp()));
    ends_at("sqrt(x)", 1.0, t, 1.5625);
    ends_at("cos(x)", 0.0, t, t.tanh().asin());
    ends_at("tan(x)", 0.1, t, (0.1_f64.sin() * t.exp()).asin());
    ends_at("tanh(x)", 0.1, t, (0.1_f64.sinh() * t.exp()).asinh());
    ends_at("1/cosh(x)", 0.0, t, t.asinh());
    ends_at("sin(time) + sinh(time)", 0.0, t, t.cosh() - t.cos());
    ends_at(
        "asin(time) - acos(time)",
        2.0,
        t,
        t * (t.asin() - t.acos()) + 2.0 * (1.0 - t * t).sqrt(),
    );
    ends_at("atan(time) + atan2(2*time, 2)", 0.0, t, 2.0 * t * t.atan() - (1.0 + t * t).ln());
    ends_at("x^1.5", 1.0, t, 16.0 / 9.0);
    ends_at("2^time", 0.0, t, (2_f64.sqrt() - 1.0) / 2_f64.ln());
}

#[test]
fn a_zero_coefficient_is_not_a_zero_error() {
    ends_at("5*time^4", 0.0, 3.0, 243.0);
    ends_at("time^30", 0.0, 2.0, 2_f64.powi(31) / 31.0);
    ends_at("sin(time)", 0.0, 3.0, 1.0 - 3_f64.cos());
    ends_at("1e-3*cos(time) + time^30", 0.0, 1.0, 1e-3 * 1_f64.sin() + 1.0 / 31.0);
    // Zero to every order that is computed, at both ends of the run.
    ends_at("(sin(time)^16)^2", 0.0, 5.0 * PI, 5.0 * PI * 601_080_390.0 / 2_f64.powi(32));
}

#[test]
fn no_time_scale_overflows() {
    for scale in [1e-30, 1e-17, 1e17, 1e30] {
        ends_at(&format!("{:e}*(1 + x^2)", 1.0 / scale), 0.0, scale, 1_f64.tan());
    }
    // The first steps are a trillionth of a trillionth of the run.
    ends_at("-x^2", 1e24, 1.0, 1.0);
}

#[test]
fn no_kink_is_stepped_over() {
    ends_at("abs(sin(time))", 0.0, 10.0 * PI, 20.0);
    ends_at("max(0, 1 - 1000*abs(time - 7))", 0.0, 10.0, 1e-3);
    ends_at(
        "max(0, sin(time) - 0.999)",
        0.0,
        3.0,
        2.0 * (0.999_f64.asin().cos() - 0.999 * 0.999_f64.acos()),
    );
    ends_at("noEvent(if time >= 5 and time < 5.01 then 100 else 0)", 0.0, 10.0, 1.0);
    ends_at("noEvent(floor(time))", 0.0, 4.5, 8.0);
    ends_at("min(1, 2 - x)", 0.0, 2.0, 2.0 - (-1_f64).exp());
}

#[test]
fn a_point_with_no_series_is_left_or_rested_on() {
    ends_at("sqrt(time)", 0.0, 1.0, 2.0 / 3.0);
    ends_at("time^2.5", 0.0, 1.0, 2.0 / 7.0);
    ends_at("-sqrt(x)", 0.0, 1.0, 0.0);
    ends_at("sqrt(max(0, time - 1))", 0.0, 2.0, 2.0 / 3.0);
    ends_at("-sqrt(x)", 1.0, 3.0, 0.0);
    ends_at("-sqrt(max(x, 0))", 1.0, 3.0, 0.0);
    ends_at("if x > 0 then -sqrt(x) else 0", 1.0, 3.0, 0.0);
    // A tank that fills from empty, until the time at which its level is 1/4.
    ends_at("1 - sqrt(x)", 0.0, 2.0 * 2_f64.ln() - 1.0, 0.25);
}

#[test]
fn loops_sums_and_computed_subscripts_keep_their_meaning() {
    // The mean is cos t, whatever the differences are that die away about it.
    let body = "Real u[37], x; Integer next[37];
        initial algorithm for i in 1:37 loop u[i] := 1 + (i - 19)/20; next[i] := mod(i, 37) + 1; end for;
        equation x = sum(u)/37;
        for i in 1:37 loop der(u[i]) = u[next[i]]^3 - u[i]^3 + (x - u[i]) - sin(time); end for;
        for i in 1:37 loop when time > 1 then next[i] = 38 - i; end when; end for;";
    let (x, _) = run(body, tight(), 2.0).unwrap();
    assert!((x - 2_f64.cos()).abs() < 1e-9, "{x}");
}

#[test]
fn the_error_falls_with_the_order_that_is_asked_for() {
    for order in [4, 8] {
        let body = "Real u(start = 1), v, x; equation der(u) = v; der(v) = -u;
            x = sqrt((u - cos(time))^2 + (v + sin(time))^2);";
        let [loose, tight] = [1e-6, 1e-9].map(|tolerance| {
            let method = Taylor::new(Tolerance::new(0.0, tolerance)).order(order);
            let (error, steps) = run(body, method, 100.0).unwrap();
            (error, steps as f64)
        });
        let measured = (loose.0 / tight.0).ln() / (tight.1 / loose.1).ln();
        assert!((measured - order as f64).abs() < 0.5, "{order}: {measured}");
    }
}

#[test]
fn the_order_falls_and_rises_again_with_no_loss() {
    let body =
        "Real x(start = 1), v; discrete Real tick(start = 0.001); equation der(x) = v; der(v) = -x;
        when time >= pre(tick) then tick = if time < 3 then time + 0.001 else 1e9; end when;";
    let (x, steps) = run(body, tight(), 3000.0).unwrap();
    assert!((x - 3000_f64.cos()).abs() < 1e-7 && steps < 6500, "{x} {steps}");
}

#[test]
fn failures_are_named() {
    let error = run("Real x; equation der(x) = 1 + x^2;", tight(), 2.0).unwrap_err();
    assert!(
        error.kind == FaultKind::VanishingStep && (error.time - PI / 2.0).abs() < 1e-8,
        "{error}"
    );
    let error = run("Real x; equation der(x) = sqrt(1 - time);", tight(), 2.0).unwrap_err();
    assert!(error.kind == FaultKind::NotANumber && (error.time - 1.0).abs() < 1e-8, "{error}");
    let error = run("Real x; equation der(x) = 1;", tight().order(99), 1.0).unwrap_err();
    assert!(error.kind == FaultKind::Setup && error.message.contains("99"), "{error}");
}

#[test]
fn an_opaque_system_is_refused() {
    struct Decay;
    impl Equations for Decay {
        fn layout(&self) -> Layout {
            Layout::new().state("x", 1.0)
        }
        fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
            dx[0] = -x[0];
        }
    }
    let error = Simulation::new(Hybrid::new(Decay, tight())).run(1.0).unwrap_err();
    assert!(error.kind == FaultKind::Setup && error.message.contains("`rk45`"), "{error}");
}

#[test]
fn the_order_falls_while_steps_are_cut_short() {
    use saltus_ode::{Method, Solver, Tolerance};

    let mut system = crate::run::model("Real x; equation der(x) = cos(time) - x;").interpreted();
    let solver =
        saltus_taylor::Taylor::new(Tolerance::new(1e-12, 1e-12)).start(&mut system, &[1.0], 10.0);
    let Ok(Solver::Stepper(mut stepper)) = solver else { panic!("it moves all states together") };
    let full = stepper.degree();
    for step in 0..2100 {
        let t = 1e-4 * f64::from(step);
        stepper.step(&mut system, t, &[1.0], t + 1e-4).unwrap();
    }
    assert_eq!((full, stepper.degree()), (17, 6));
}
