//! Stiffness that lies between states: mLIQSS and the mixed mode.

use std::f64::consts::PI;

use saltus_ode::{Method, Tolerance};
use saltus_qss::Qss;

use crate::support::{Run, assert_near, run_text};

/// The sum of two states decays at the rate 1, and their difference at the rate 2e6.
fn fast_exchange(method: &Qss) -> (f64, f64) {
    let mut run = Run::start(method, &[1.0, 0.0], 4.0, |_, x, dx| {
        let flow = 1e6 * (x[0] - x[1]);
        dx.copy_from_slice(&[-flow - x[0], flow - x[1]]);
    })
    .unwrap();
    let exact = |t: f64| 0.5 * (-t).exp() * (1.0 + (-2e6 * t).exp());
    let mut error: f64 = 0.0;
    run.watch(4.0, |t, x| error = error.max((x[0] - exact(t)).abs())).unwrap();
    (error, run.engine.steps() as f64)
}

#[test]
fn joint_steps_have_their_order_on_a_stiff_pair() {
    let named = Qss::mixed_mode().implicit_part("x1").implicit_part("x2");
    for (method, order, quantum, most) in [
        (Qss::mliqss1(), 1, 1e-3, 1900.0),
        (Qss::mliqss2(), 2, 1e-5, 680.0),
        (Qss::mixed_mode(), 2, 1e-5, 680.0),
        (named, 2, 1e-5, 850.0),
    ] {
        let [coarse, fine] =
            [quantum, quantum / 100.0].map(|q| fast_exchange(&method.clone().quantum(q)));
        assert_near(100_f64.ln() / (fine.1 / coarse.1).ln(), order.into(), 0.15, &method);
        assert!(coarse.0 < 2.0 * quantum && fine.0 < 2.0 * quantum / 100.0, "{}", method.name());
        assert!(coarse.1 < most, "{}: {} steps", method.name(), coarse.1);
    }
}

/// The example of Di Pietro, Migoni and Kofman, whose equilibrium at (-0.5, 0.7) is a spiral.
#[test]
fn a_pair_comes_to_rest() {
    let mut run = Run::start(&Qss::mliqss1().quantum(1.0), &[-4.0, 4.0], 1000.0, |_, x, dx| {
        dx.copy_from_slice(&[-x[0] - x[1] + 0.2, x[0] - x[1] + 1.2]);
    })
    .unwrap();
    run.to(20.0).unwrap();
    let before = run.engine.steps();
    let x = run.to(1000.0).unwrap();
    let (steps, distance) = (run.engine.steps() - before, (x[0] + 0.5).hypot(x[1] - 0.7));
    assert!(steps <= 4 && distance < 0.01, "{steps} steps, {distance} away");
}

#[test]
fn a_nonlinear_equilibrium_is_followed() {
    // The binding a + b = c is fast, and the total of a and c decays at the rate 1.
    let body = "Real a(start = 1), c(start = 1); equation
        der(a) = -1e7*(a^2 - c) - a; der(c) = 1e7*(a^2 - c) - c;";
    for method in [Qss::mliqss2(), Qss::mixed_mode()] {
        let method = method.quantum(1e-4);
        let (sim, summary) = run_text(body, &method, 2.0);
        let a = (0.25 + 2.0 * f64::exp(-2.0)).sqrt() - 0.5;
        assert_near(sim.value("a").unwrap(), a, 2e-4, &method);
        assert!(summary.steps < 20_000, "{} steps", summary.steps);
    }
}

/// A rod that starts in its slowest mode, beside an oscillator that has nothing to do with it.
#[test]
fn a_stiff_mesh_takes_steps_of_its_own_length() {
    let body = "constant Integer N = 99; Real u[N], p(start = 1), v;
        initial equation for i in 1:N loop u[i] = sin(3.141592653589793*i/100); end for;
        equation der(p) = 100*v; der(v) = -100*p;
        der(u[1]) = 1e4*(u[2] - 2*u[1]); der(u[N]) = 1e4*(u[N-1] - 2*u[N]);
        for i in 2:N-1 loop der(u[i]) = 1e4*(u[i-1] - 2*u[i] + u[i+1]); end for;";
    let rate = 4e4 * (PI / 200.0).sin().powi(2);
    for method in [Qss::mixed_mode(), Qss::mixed_mode().implicit_part("u")] {
        let method = method.quantum(1e-4);
        let (sim, summary) = run_text(body, &method, 0.2);
        assert_near(sim.value("u[50]").unwrap(), (-0.2 * rate).exp(), 2e-4, &method);
        assert_near(sim.value("p").unwrap(), 20_f64.cos(), 1e-3, &method);
        // At the pace of the oscillator, the rod alone would take 45,000.
        assert!(summary.steps < 7300, "{} steps", summary.steps);
    }
}

#[test]
fn a_saddle_is_left_from_within_a_quantum() {
    let named = Qss::mixed_mode().implicit_part("x1").implicit_part("x2");
    for method in [Qss::mliqss2(), named] {
        let method = method.tolerance(Tolerance::new(1e-6, 1e-9));
        let swapped = |_, x: &[f64], dx: &mut [f64]| dx.copy_from_slice(&[x[1], x[0]]);
        let mut run = Run::start(&method, &[1e-10, 1e-10], 3000.0, swapped).unwrap();
        assert!(run.to(30.0).unwrap()[0] > 10.0, "{}", method.name());
    }
}

/// While both switches of a Ćuk converter are open, the sum of its currents is stiff. It then lies
/// within a quantum of the diode's guard, and must not cross it.
#[test]
fn a_converter_has_only_its_own_events() {
    let body = "Real i1(start = 1), i2(start = 1), v(start = 0), u;
        discrete Real r(start = 1e-5), flips; equation
        u = r*(1e5*(i1 + i2) - 48)/(1e5 + r);
        der(i1) = (-24 - u)/1e-4; der(i2) = (-20 - v - u)/1e-4; der(v) = i2/1e-2;
        when u > 0 then r = 1e-5; elsewhen u < 0 then r = 1e5; end when;
        when change(r) then flips = pre(flips) + 1; end when;";
    for method in [Qss::mliqss2(), Qss::mixed_mode()] {
        for quantum in [1e-2, 1e-3, 1e-4] {
            let (sim, summary) = run_text(body, &method.clone().quantum(quantum), 1e-3);
            assert_eq!(sim.value("flips").unwrap(), 1.0, "{} at {quantum}", method.name());
            assert!(summary.steps < 270, "{} steps", summary.steps);
        }
    }
}
