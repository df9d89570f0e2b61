//! Guards follow x, and no crossing is lost.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use saltus_core::Simulation;
use saltus_hybrid::{Hybrid, conformance};
use saltus_modelica::{Options, Source};
use saltus_ode::Tolerance;
use saltus_qss::Qss;

use crate::support::{assert_ends_at, assert_near, methods, run_text};

#[test]
fn the_rules_of_time_and_events_hold() {
    for method in [Qss::qss2(), Qss::qss3(), Qss::liqss2()] {
        conformance::events(|_| method.clone().tolerance(Tolerance::new(1e-6, 1e-6)), 1e-4);
    }
}

#[test]
fn a_crossing_is_exact_however_coarse_the_quantum() {
    let body = "Real x; discrete Real line, curve; equation der(x) = 1;
        when x > 0.3 then line = time; end when;
        when x^2 > 2 then curve = time; end when;";
    for (method, _) in methods() {
        let (sim, _) = run_text(body, &method.clone().quantum(10.0), 2.0);
        assert_near(sim.value("line").unwrap(), 0.3, 1e-15, &method);
        assert_near(sim.value("curve").unwrap(), 2_f64.sqrt(), 1e-15, &method);
    }
}

#[test]
fn guards_that_cross_together_make_one_event() {
    let body = "Real x[20](each start = 1); discrete Real at[20], twice; equation
        for i in 1:20 loop der(x[i]) = -x[i]; when x[i] < 0.5 then at[i] = time; end when; end for;
        when 4*x[7] < 2 then twice = time; end when;";
    for (method, _) in methods() {
        let (sim, summary) = run_text(body, &method.clone().quantum(1e-3), 1.0);
        assert_eq!(summary.events, 1);
        for name in ["at[1]", "at[20]", "twice"] {
            assert_near(sim.value(name).unwrap(), 2_f64.ln(), 2e-3, &method);
        }
    }
}

#[test]
fn a_guard_on_two_states_and_time() {
    let body = "Real x(start = 1), v; discrete Real n, last; equation der(x) = v; der(v) = -x;
        when x + v > time - 100 and x > v then n = pre(n) + 1; last = time; end when;";
    assert_ends_at(body, 11.0, &[("n", 1.0), ("last", 1.75 * std::f64::consts::PI)]);
}

/// When the diode blocks, the current's slow solution is less than a coarse quantum from the guard.
#[test]
fn a_stiff_state_leaves_a_guard_on_the_right_side() {
    let body = "Real i(start = 1), v(start = 30), u; discrete Real r(start = 1e-4); equation
        u = r*(1e5*i - 48)/(1e5 + r); der(i) = (-u - v)/1e-4; der(v) = 0;
        when u > 0 then r = 1e-4; elsewhen u < 0 then r = 1e5; end when;";
    for method in [Qss::liqss1(), Qss::liqss2(), Qss::mliqss1(), Qss::mliqss2()] {
        for quantum in [1e-1, 1e-2, 1e-3, 1e-5] {
            let (sim, summary) = run_text(body, &method.clone().quantum(quantum), 1.0);
            assert_near(sim.value("i").unwrap(), -1.2e-4, quantum, &method);
            assert_eq!(sim.value("r").unwrap(), 1e5);
            assert!(summary.events < 20, "{} events", summary.events);
        }
    }
}

#[test]
fn an_event_moves_only_what_it_touches() {
    let steps = |rooms: usize| {
        let body = format!(
            "Real T[{rooms}](each start = 20); discrete Real on[{rooms}], switches; equation
            for i in 1:{rooms} loop der(T[i]) = if i == 1 then 5 + 30*on[i] - T[i] else 0; end for;
            algorithm for i in 1:{rooms} loop
                when T[i] < 19.5 then on[i] := 1; switches := switches + 1; end when;
                when T[i] > 20.5 then on[i] := 0; switches := switches + 1; end when;
            end for;"
        );
        let (sim, summary) = run_text(&body, &Qss::qss3().quantum(1e-5), 10.0);
        // The first switch comes after ln(15/14.5), and the others ln(15.5/14.5) apart.
        assert_eq!(sim.value("switches").unwrap(), 150.0);
        summary.steps
    };
    assert_eq!(steps(2), steps(500));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default()
    })]

    #[test]
    fn each_crossing_of_a_sine_is_found_once(level in -0.99..0.99_f64, frequency in 0.5..20.0_f64) {
        let body = format!(
            "Real x(start = -1), v; discrete Real ups, downs; equation
            der(x) = {frequency}*v; der(v) = -{frequency}*x;
            when x > {level} then ups = pre(ups) + 1; end when;
            when x < {level} then downs = pre(downs) + 1; end when;"
        );
        for method in [Qss::qss2(), Qss::qss3(), Qss::liqss2()] {
            let stop = 3.0 * std::f64::consts::TAU / frequency;
            let (sim, _) = run_text(&body, &method.quantum(1e-4), stop);
            prop_assert_eq!([sim.value("ups").unwrap(), sim.value("downs").unwrap()], [3.0; 2]);
        }
    }
}

#[test]
fn a_state_that_is_reset_to_an_equilibrium_stays_there() {
    let body = "Real x(start = 1); equation der(x) = x; when time > 1 then reinit(x, 0); end when;";
    for (method, _) in methods() {
        let (sim, _) = run_text(body, &method.clone().quantum(1e-2), 30.0);
        assert_near(sim.value("x").unwrap(), 0.0, 0.0, &method);
    }
}

#[test]
fn a_bounce_below_the_quantum_keeps_its_gravity() {
    let body = "Real h(start = 5), v; equation der(h) = v; der(v) = -10;
        when h < 0 then reinit(v, -0.6*pre(v)); end when;";
    for method in [Qss::qss2(), Qss::qss3(), Qss::liqss2()] {
        let (sim, _) = run_text(body, &method.clone().quantum(2.0), 3.9);
        assert_near(sim.value("h").unwrap(), 0.003_201_276_928, 1e-9, &method);
    }
}

#[test]
fn a_pole_of_the_derivative_ends_the_run() {
    // x = sqrt(1 - 2t) meets the pole at t = 1/2.
    let text = "model m Real x(start = 1); equation der(x) = -1/x; end m;";
    let model = Source::parse("m.mo", text).unwrap().lower(&Options::default()).unwrap().model;
    for method in [Qss::qss2(), Qss::qss3(), Qss::liqss2()] {
        let mut sim = Simulation::new(Hybrid::from_system(model.interpreted(), method));
        let error = sim.run(1.0).unwrap_err();
        assert!((error.time - 0.5).abs() < 1e-5 && error.message.contains("`x`"), "{error}");
    }
}

/// The level goes up and down at a rate of 1 between 0 and 1, and turns ten times.
#[test]
fn a_when_that_turns_its_state_round_takes_one_event_and_fires_again() {
    let body = "Real x(start = 0.5); discrete Real rate(start = 1), turns; equation der(x) = rate;
        algorithm when x > 1 then rate := -1; turns := turns + 1; end when;
        when x < 0 then rate := 1; turns := turns + 1; end when;";
    for (method, _) in methods() {
        let (sim, summary) = run_text(body, &method.clone().quantum(0.3), 10.25);
        assert_near(sim.value("turns").unwrap(), 10.0, 0.0, &method);
        assert_near(sim.value("x").unwrap(), 0.75, 1e-12, &method);
        // At the level 0, rounding is too fine to hide the way back.
        assert!(summary.events <= 15, "{method:?}: {}", summary.events);
    }
}
