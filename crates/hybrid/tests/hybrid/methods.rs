use saltus_core::{FaultKind, Simulation};
use saltus_hybrid::{Hybrid, conformance};
use saltus_ode::{Direction, Equations, Layout, Method, Tolerance};
use saltus_rk::{ImplicitEuler, Rk45};
use saltus_tsm::{Euler, Rk4};

use crate::assert_near;
use crate::models::{Model, ball, crossings, lotka_volterra, rk45};

#[test]
fn each_method_has_its_order() {
    conformance::order(Euler::new, 1);
    conformance::order(ImplicitEuler::new, 1);
    conformance::order(Rk4::new, 4);
    conformance::order(|h| rk45(0.1).max_step(h), 5);
}

#[test]
fn rk45_follows_its_tolerance() {
    conformance::tolerance(Rk45::new, 1e-12, 20.0);
}

#[test]
fn euler_keeps_the_rules_of_events() {
    conformance::events(|unit| Euler::new(2e-4 * unit), 5e-3);
}

#[test]
fn implicit_euler_keeps_the_rules_of_events() {
    conformance::events(|unit| ImplicitEuler::new(2e-4 * unit), 5e-3);
}

#[test]
fn rk4_keeps_the_rules_of_events() {
    conformance::events(|unit| Rk4::new(0.01 * unit), 1e-6);
}

#[test]
fn rk45_keeps_the_rules_of_events() {
    conformance::events(|_| rk45(1e-9), 1e-6);
}

#[test]
fn lotka_volterra_has_the_values_that_vle_asserts() {
    let at_the_end = |mut sim: Simulation| {
        assert_eq!(sim.run(14.999).unwrap().steps, 14_999);
        [sim.value("X").unwrap(), sim.value("Y").unwrap()]
    };
    let [x, y] = at_the_end(lotka_volterra().alone(Euler::new(0.001)));
    assert_near(x, 0.5528446, 1e-7);
    assert_near(y, 0.09330513, 1e-8);
    let [x, y] = at_the_end(lotka_volterra().alone(Rk4::new(0.001)));
    assert_near(x, 0.7127354, 1e-7);
    assert_near(y, 0.07558043, 1e-8);
}

#[test]
fn a_step_is_one_bag_and_ends_on_the_grid() {
    let mut sim = lotka_volterra().alone(Rk4::new(0.07));
    for k in 1..=1000 {
        assert_eq!(sim.step().unwrap(), Some(f64::from(7 * k) / 100.0));
    }
}

#[test]
fn the_grid_restarts_after_a_bounce() {
    let mut sim = ball(0.0, 0.5).alone(Rk4::new(0.3));
    let times: Vec<f64> = (0..7).map(|_| sim.step().unwrap().unwrap()).collect();
    // The ball lands, and at once comes back up through the floor.
    for (got, exact) in times.into_iter().zip([0.3, 0.6, 0.9, 1.0, 1.0, 1.3, 1.6]) {
        assert_near(got, exact, 1e-14);
    }
}

/// Independent decays, as many as asked for.
struct Decays(usize);

impl Equations for Decays {
    fn layout(&self) -> Layout {
        Layout::new().states("x", (0..self.0).map(|k| 1.0 + k as f64))
    }

    fn derivatives(&self, t: f64, x: &[f64], _: &[f64], dx: &mut [f64]) {
        dx.iter_mut().zip(x).for_each(|(dx, x)| *dx = -t * x);
    }
}

#[test]
fn every_dimension_gets_the_same_answer() {
    for n in [0, 1, 2, 3, 4, 5, 6, 7, 40] {
        let methods: [(Box<dyn Method>, f64); 3] = [
            (Box::new(Euler::new(1e-4)), 1e-4),
            (Box::new(Rk4::new(0.01)), 1e-9),
            (Box::new(rk45(1e-10)), 1e-9),
        ];
        for (method, within) in methods {
            let mut sim = Simulation::new(Hybrid::new(Decays(n), method));
            sim.run(2.0).unwrap();
            for (k, (_, value)) in sim.values().into_iter().enumerate() {
                assert_near(value / (1.0 + k as f64), (-2f64).exp(), within);
            }
        }
    }
}

#[test]
fn observing_changes_no_bit() {
    let run = |looks: u32| {
        let mut sim = ball(0.0, 0.9).alone(rk45(1e-6)).stop(9.0);
        for k in 0..looks {
            sim.run_until(9.0 * f64::from(k) / f64::from(looks)).unwrap();
            sim.value("h").unwrap();
        }
        (sim.run(9.0).unwrap(), sim.values())
    };
    assert_eq!(run(0), run(1000));
}

#[test]
fn implicit_euler_is_stable_on_a_stiff_nonlinear_system() {
    let robertson = Model::default()
        .state("a", 1.0, |at| -0.04 * at.x[0] + 1e4 * at.x[1] * at.x[2])
        .state("b", 0.0, |at| 0.04 * at.x[0] - 1e4 * at.x[1] * at.x[2] - 3e7 * at.x[1] * at.x[1])
        .state("c", 0.0, |at| 3e7 * at.x[1] * at.x[1]);
    let mut sim = robertson.alone(ImplicitEuler::new(0.1));
    assert_eq!(sim.run(40.0).unwrap().steps, 400);
    // From Hairer and Wanner's reference solution.
    assert_near(sim.value("a").unwrap(), 0.715_827_07, 1e-3);
}

#[test]
fn rk45_takes_a_state_from_zero_with_no_absolute_tolerance() {
    let late_start = Model::default()
        .state("x", 0.0, |at| at.mode * 7.0 * (at.t - 1.0).powi(6))
        .when(("t > 1", Direction::Rising), |at| at.t - 1.0, |_, mode| *mode = 1.0);
    let mut sim = late_start.alone(Rk45::new(Tolerance::new(1e-9, 0.0)));
    sim.run(2.0).unwrap();
    assert_eq!(crossings(&sim, "").len(), 1);
    assert_near(sim.value("x").unwrap(), 1.0, 1e-8);
}

#[test]
fn settings_that_make_no_sense_are_refused() {
    let methods: [(Box<dyn Method>, &str); 8] = [
        (Box::new(Euler::new(0.0)), "positive"),
        (Box::new(Rk4::new(f64::NAN)), "NaN"),
        (Box::new(Rk4::new(1e-20)), "rounding"),
        (Box::new(ImplicitEuler::new(-1.0)), "-1"),
        (Box::new(rk45(0.0)), "both"),
        (Box::new(Rk45::new(Tolerance::new(-1.0, 1.0))), "`rtol`"),
        (Box::new(Rk45::new(Tolerance::new(0.1, f64::INFINITY))), "`atol`"),
        (Box::new(Rk45::default().max_step(0.0)), "longest step"),
    ];
    for (method, word) in methods {
        let error = lotka_volterra().alone(method).run(1.0).unwrap_err();
        assert!(error.kind == FaultKind::Setup && error.message.contains(word), "{error}");
    }
}

#[test]
fn under_a_maximum_step_no_method_passes_over_a_pulse() {
    let methods = || -> [Box<dyn Method>; 5] {
        let qss = saltus_qss::Qss::qss2().quantum(1e-3);
        let rosenbrock = saltus_rk::Rosenbrock::default();
        [
            Box::new(rk45(1e-8)),
            Box::new(rosenbrock),
            Box::new(Rk4::new(50.0)),
            Box::new(Euler::new(50.0)),
            Box::new(qss),
        ]
    };
    // A smooth pulse that lasts from 613 to 615, with an area of 1.
    let pulse = || {
        Model::default().state("q", 0.0, |at| match at.t - 614.0 {
            s @ -1.0..1.0 => 0.5 + 0.5 * (std::f64::consts::PI * s).cos(),
            _ => 0.0,
        })
    };
    for (free, limited) in methods().into_iter().zip(methods()) {
        let name = free.name().to_owned();
        let mut sim = pulse().alone(free);
        sim.run(1000.0).unwrap();
        assert_eq!(sim.value("q"), Ok(0.0), "{name}");
        let mut sim = Simulation::new(pulse().under(limited).max_step(0.125));
        assert_eq!(sim.run(1000.0).unwrap().events, 0, "{name}");
        assert_near(sim.value("q").unwrap(), 1.0, 0.02);
    }
}

#[test]
fn a_maximum_step_that_a_fixed_step_keeps_changes_nothing() {
    let run = |max_step| {
        let mut sim = Simulation::new(lotka_volterra().under(Rk4::new(0.01)).max_step(max_step));
        (sim.run(10.0), sim.values())
    };
    assert_eq!(run(0.01), run(f64::INFINITY));
    assert_eq!(run(0.005).0.unwrap().steps, 2000);
    for max_step in [0.0, -1.0, f64::NAN, 1e-300] {
        let error = run(max_step).0.unwrap_err();
        assert!(
            error.kind == FaultKind::Setup && error.message.contains("maximum step"),
            "{error}"
        );
    }
}
