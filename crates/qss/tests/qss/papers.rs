//! The stiff circuit of Kofman, Lee and Zeigler, and Lotka-Volterra.

use saltus_qss::Qss;

use crate::support::{Run, assert_near};

/// The greatest error in the current, and the number of steps.
fn circuit(method: Qss) -> (f64, u64) {
    let (r, l, c, u) = (100.01, 0.01, 0.01, 100.0);
    let method = method.quantum_of("x1", 1e-2).quantum_of("x2", 1e-4);
    let mut run = Run::start(&method, &[0.0, 0.0], 10.0, move |_, x, dx| {
        dx[0] = x[1] / l;
        dx[1] = u - x[0] / c - r / l * x[1];
    })
    .unwrap();
    let exact = |t: f64| 10000.0 / 9999.0 * ((-t).exp() - (-10000.0 * t).exp());
    let mut error: f64 = 0.0;
    // At every step, and on a grid that is fine both in the fast rise and in the slow fall.
    for t in (0..=20000).map(|k| 10.0 * (f64::from(k) / 20000.0).powi(3)) {
        run.watch(t, |t, x| error = error.max((x[1] / l - exact(t)).abs())).unwrap();
    }
    (error, run.engine.steps())
}

#[test]
fn the_circuit_stays_within_the_papers_error_in_the_papers_steps() {
    let (error, steps) = circuit(Qss::qss1());
    assert!(error <= 0.01 && steps <= 366, "{error} in {steps} steps");
}

#[test]
fn the_quantized_system_pays_a_step_for_each_turn() {
    let (with, without) = (circuit(Qss::qss1()), circuit(Qss::qs()));
    assert!(without.0 < 0.0101 && without.1 > with.1, "{with:?} and {without:?}");
}

#[test]
fn lotka_volterra_takes_the_steps_of_plain_qss2() {
    let method = Qss::qss2().quantum(1e-6);
    let mut run = Run::start(&method, &[1.0, 0.1], 1500.0, |_, x, dx| {
        dx[0] = 0.2 * x[0] - 0.2 * x[0] * x[1];
        dx[1] = -0.5 * x[1] + 0.5 * x[0] * x[1];
    })
    .unwrap();
    let x = run.to(1500.0).unwrap();
    assert_near(x[0], 0.279_603_537_540_301_4, 1.5e-3, &method);
    assert_near(x[1], 1.199_647_328_120_22, 1.5e-3, &method);
    // QSS Solver takes 622,368.
    assert_near(run.engine.steps() as f64, 622_368.0, 6000.0, &method);
}

#[test]
fn the_implicit_methods_keep_to_the_global_bound_on_the_circuit() {
    for method in [Qss::liqss1(), Qss::liqss2(), Qss::mliqss1(), Qss::mliqss2()] {
        let (error, steps) = circuit(method);
        assert!(error < 0.03 && steps < 500, "{error} in {steps} steps");
    }
}
