//! Every method goes through the conformance suite, on every kind of system that it takes.

#![cfg(all(feature = "experiment", feature = "jit"))]

use saltus::experiment::Registry;
use saltus::hybrid::conformance::Suite;
use saltus::modelica::{Options, Source};
use saltus::prelude::*;

fn symbolic() -> [Suite; 2] {
    let model = |text: &str| {
        let source = Source::parse("Problem.mo", text).unwrap();
        source.lower(&Options::default()).unwrap().model
    };
    [
        Suite::symbolic(move |text| model(text).interpreted()),
        Suite::symbolic(move |text| saltus::jit::compile(&model(text))),
    ]
}

fn all() -> impl Iterator<Item = Suite> {
    [Suite::default()].into_iter().chain(symbolic())
}

fn fixed<M: Method>(method: fn(f64) -> M, order: u32, step: f64, within: f64) {
    for suite in all() {
        suite.order(method, order);
        suite.events(|unit| method(step * unit), within);
    }
}

fn adaptive<M: Method>(suites: impl IntoIterator<Item = Suite>, method: fn(Tolerance) -> M) {
    for suite in suites {
        suite.tolerance(method, 1e-12, 20.0);
        suite.events(|_| method(Tolerance::new(1e-9, 1e-9)), 1e-6);
    }
}

/// The suite's problems are not linear. The command line's tests have this method's own.
fn on_a_ball() {
    let mut sim = Simulation::new(Hybrid::from_system(ball().interpreted(), Linear::default()));
    assert_eq!(sim.run(4.0).unwrap().steps, 3);
    assert!((sim.value("h").unwrap() - 5.0).abs() < 1e-12);
}

/// Falls for 1 s, and then bounces every 2 s to the same height.
fn ball() -> saltus::symbolic::Model {
    let m = Builder::new("ball");
    let (h, v) = (m.variable("h", 5.0), m.variable("v", 0.0));
    m.equation(h.der(), v);
    m.equation(v.der(), -10.0);
    m.when(h.lt(0.0), || m.reinit(v, -v.pre()));
    m.build().unwrap()
}

/// The error is in proportion to the quantum, whatever the order.
fn quantized(method: Qss, quantum: f64) {
    for suite in all() {
        suite.tolerance(|tolerance| method.clone().tolerance(tolerance), quantum, 20.0);
        let tolerance = Tolerance::new(quantum, quantum);
        suite.events(|_| method.clone().tolerance(tolerance), 100.0 * quantum);
    }
}

macro_rules! methods {
    ($($name:ident: $check:expr,)*) => {
        $(
            #[test]
            fn $name() {
                $check;
            }
        )*

        #[test]
        fn none_is_left_out() {
            let tested = [$(stringify!($name)),*];
            for name in Registry::default().methods() {
                assert!(tested.contains(&&*name.replace('-', "_")), "{name}");
            }
        }
    };
}

methods! {
    euler: fixed(Euler::new, 1, 2e-4, 5e-3),
    implicit_euler: fixed(ImplicitEuler::new, 1, 2e-4, 5e-3),
    rk4: fixed(Rk4::new, 4, 0.01, 1e-6),
    auto: adaptive(all(), Auto::new),
    rk45: adaptive(all(), Rk45::new),
    dop853: adaptive(all(), Dop853::new),
    bdf: adaptive(all(), Bdf::new),
    rosenbrock: adaptive(all(), Rosenbrock::new),
    taylor: adaptive(symbolic(), Taylor::new),
    linear: on_a_ball(),
    qs: quantized(Qss::qs(), 1e-4),
    qss1: quantized(Qss::qss1(), 1e-4),
    liqss1: quantized(Qss::liqss1(), 1e-4),
    qss2: quantized(Qss::qss2(), 1e-6),
    qss3: quantized(Qss::qss3(), 1e-6),
    liqss2: quantized(Qss::liqss2(), 1e-6),
    mliqss1: quantized(Qss::mliqss1(), 1e-4),
    mliqss2: quantized(Qss::mliqss2(), 1e-6),
    mixed_mode: quantized(Qss::mixed_mode(), 1e-6),
}
