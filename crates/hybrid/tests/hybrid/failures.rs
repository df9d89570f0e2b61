use std::f64::consts::FRAC_PI_2;

use saltus_core::{Coupled, Error, FaultKind, Simulation};
use saltus_hybrid::PERTURB;
use saltus_ode::{Direction, Method, Perturbation};
use saltus_rk::ImplicitEuler;
use saltus_tsm::{Euler, Rk4};

use crate::assert_near;
use crate::models::{Model, ball, crossings, rk45};

#[track_caller]
fn assert_fails(error: &Error, kind: FaultKind, name: &str) {
    assert!(error.kind == kind && error.message.contains(name), "{}: {error}", error.kind);
}

fn exact_on_parabolas() -> [Box<dyn Method>; 2] {
    [Box::new(Rk4::new(0.05)), Box::new(rk45(1e-9))]
}

#[test]
fn a_ball_never_falls_through_its_floor_in_silence() {
    for floor in [0.0, 1.0, -1e4] {
        for e in [0.01, 0.1, 0.6, 0.9, 0.99] {
            for method in exact_on_parabolas() {
                let limit = 1.0 + 2.0 * e / (1.0 - e);
                let mut sim = ball(floor, e).alone(method);
                let error = sim.run(limit + 1.0).expect_err(&format!("floor {floor}, e {e}"));
                assert_fails(&error, FaultKind::Zeno, "`h < floor`");
                assert_near(error.time, limit, 1e-3);
                assert_near(sim.value("h").unwrap(), floor, 1e-4);
            }
        }
    }
}

#[test]
fn a_ball_that_settles_itself_is_no_error() {
    for floor in [0.0, 1.0, -1.0, 0.3, 1024.0, -1e4] {
        for e in [0.1, 0.5, 0.9, 0.99] {
            for method in exact_on_parabolas() {
                // It lies still once the top of a flight is under the floor.
                let apex = move |event: &mut saltus_ode::Event, mode: &mut f64| {
                    if event.x[0] <= floor {
                        (event.x[1], *mode) = (0.0, 1.0);
                    }
                };
                let mut sim = ball(floor, e)
                    .when(("v < 0", Direction::Falling), |at| at.x[1], apex)
                    .alone(method);
                sim.run(250.0).unwrap_or_else(|error| panic!("floor {floor}, e {e}: {error}"));
                assert_near(sim.value("h").unwrap(), floor, 1e-12 * (1.0 + floor.abs()));
                assert!(crossings(&sim, "").len() > 10);
            }
        }
    }
}

#[test]
fn an_action_that_does_nothing_does_not_settle_a_ball() {
    for floor in [0.0, 1.0] {
        let counting =
            ball(floor, 0.6).when(("v < 0", Direction::Falling), |at| at.x[1], |_, _| {});
        let error = counting.alone(rk45(1e-9)).run(5.0).unwrap_err();
        assert_fails(&error, FaultKind::Zeno, "`h < floor`");
    }
}

#[test]
fn bounces_that_never_end_are_a_zeno_point() {
    let mut sim = Model::default()
        .state("h", 5.0, |at| at.x[1])
        .state("v", 0.0, |_| -10.0)
        .when(
            ("h < 0", Direction::Falling),
            |at| at.x[0],
            |event, _| {
                (event.x[0], event.x[1]) = (0.0, 0.6 * event.x[1].abs());
            },
        )
        .alone(rk45(1e-9));
    let error = sim.run(5.0).unwrap_err();
    assert_fails(&error, FaultKind::Zeno, "`h < 0`");
    assert_near(error.time, 4.0, 1e-9);
}

#[test]
fn two_guards_that_take_turns_have_a_zeno_point() {
    let error = Model::default()
        .state("a", 1.0, |at| 1.5 * (1.0 - at.mode) - 1.0)
        .state("b", 1.0, |at| 1.5 * at.mode - 1.0)
        .when(("a < 0", Direction::Falling), |at| at.x[0], |_, mode| *mode = 0.0)
        .when(("b < 0", Direction::Falling), |at| at.x[1], |_, mode| *mode = 1.0)
        .alone(rk45(1e-9))
        .run(6.0)
        .unwrap_err();
    assert_fails(&error, FaultKind::Zeno, " < 0`");
    assert_near(error.time, 4.0, 1e-9);
}

/// Goes towards `level` from either side, at these speeds.
fn slider(start: f64, [up, down]: [f64; 2], guard: impl Fn(f64) -> f64 + Send + 'static) -> Model {
    Model::default().state("x", start, move |at| if at.mode == 0.0 { up } else { -down }).when(
        ("x > level", Direction::Both),
        move |at| guard(at.x[0]),
        |_, mode| *mode = 1.0 - *mode,
    )
}

#[test]
fn chattering_is_found_at_any_time_level_and_speeds() {
    for level in [0.0, 1.0, 1e6f64] {
        for delay in [1e-9, 1.0] {
            for speeds in [[1.0, 1.0], [1.0, 1e4], [1.0, 1e-3]] {
                let mut sim = slider(level - delay, speeds, move |x| x - level).alone(rk45(1e-9));
                let error = sim.run(10.0).expect_err(&format!("{level} {delay} {speeds:?}"));
                assert_fails(&error, FaultKind::Chattering, "`x > level`");
                assert_near(error.time, delay, 1e-3);
            }
        }
    }
}

#[test]
fn chattering_is_found_behind_a_coarse_or_boolean_guard() {
    let guards: [fn(f64) -> f64; 3] = [
        |x| (x + 1e6) - (1e6 + 1.0),
        |x| (x + 1e6) - (1e6 + 1.0) - 1e-11,
        |x| if x + 1e6 > 1e6 + 1.0 { 1.0 } else { -1.0 },
    ];
    for guard in guards {
        let error = slider(0.0, [1.0, 2.0], guard).alone(Euler::new(0.1)).run(10.0).unwrap_err();
        assert_fails(&error, FaultKind::Chattering, "`x > level`");
    }
}

#[test]
fn a_fast_boolean_guard_that_makes_progress_is_no_chattering() {
    let model = Model::default().state("x", 0.0, |_| 1.0);
    let mut sim = model
        .when(("wave", Direction::Both), |at| (1e4 * at.x[0]).sin().signum(), |_, _| {})
        .alone(Rk4::new(1e-4))
        .stop(1e9);
    sim.run_until(1.0).unwrap();
    assert_near(crossings(&sim, "").len() as f64, 1e4 / std::f64::consts::PI, 2.0);
}

#[test]
fn a_narrow_band_far_from_zero_is_no_chattering() {
    let mut sim = Model::default()
        .state("x", 1e6, |at| if at.mode == 0.0 { 1.0 } else { -1.0 })
        .when(("high", Direction::Rising), |at| at.x[0] - 1e6 - 1e-6, |_, mode| *mode = 1.0)
        .when(("low", Direction::Falling), |at| at.x[0] - 1e6, |_, mode| *mode = 0.0)
        .alone(rk45(1e-6))
        .stop(1e4);
    sim.run_until(5e-3).unwrap();
    assert_near(crossings(&sim, "").len() as f64, 5000.0, 5.0);
}

#[test]
fn a_blow_up_names_its_state_and_keeps_what_came_before() {
    let methods: [(Box<dyn Method>, f64); 4] = [
        (Box::new(rk45(1e-9)), 1e-7),
        (Box::new(Rk4::new(1e-3)), 0.01),
        (Box::new(Euler::new(1e-3)), 0.03),
        (Box::new(ImplicitEuler::new(1e-3)), 0.03),
    ];
    for (method, within) in methods {
        let mut sim = Model::default()
            .state("calm", 1.0, |at| -at.x[0])
            .state("x", 0.0, |at| 1.0 + at.x[1] * at.x[1])
            .when(("x > 10", Direction::Rising), |at| at.x[1] - 10.0, |_, _| {})
            .alone(method);
        let error = sim.run(2.0).unwrap_err();
        assert!(error.message.contains("`x`"), "{error}");
        assert_near(error.time, FRAC_PI_2, within);
        assert_eq!(crossings(&sim, "").len(), 1);
        assert_near(sim.value("calm").unwrap(), (-error.time).exp(), 1e-3);
    }
}

#[test]
fn an_unstable_fixed_step_fails() {
    let mut sim = Model::default().state("x", 1.0, |at| -1000.0 * at.x[0]).alone(Rk4::new(0.1));
    assert_fails(&sim.run(100.0).unwrap_err(), FaultKind::NotANumber, "`x`");
}

#[test]
fn a_state_stuck_on_the_edge_of_its_domain_fails_at_once() {
    for method in exact_on_parabolas() {
        let mut sim =
            Model::default().state("x", 1e6, |at| -1.0 - (at.x[0] - 1e6).sqrt()).alone(method);
        let error = sim.run(1.0).unwrap_err();
        assert_fails(&error, FaultKind::NotANumber, "`x`");
        assert!(sim.summary().steps < 300);
    }
}

#[test]
fn a_derivative_that_jumps_back_and_forth_with_no_guard_fails() {
    let mut sim = Model::default().state("x", 1.0, |at| -at.x[0].signum()).alone(rk45(1e-13));
    assert_fails(&sim.run(2.0).unwrap_err(), FaultKind::VanishingStep, "`x`");
}

#[test]
fn a_perturbation_can_come_before_a_failure() {
    let run = |name: &'static str, value| {
        let mut top = Coupled::new("top");
        let model =
            Model::default().state("level", 1.0, |_| -1.0).state("y", 0.0, |at| at.x[0].sqrt());
        let tank = top.add("tank", model.under(Rk4::new(0.4)));
        let mut sim = Simulation::new(top);
        sim.inject(0.99, tank.port(&PERTURB), Perturbation::reset(name, value)).unwrap();
        sim.run(2.0)
    };
    run("level", 5.0).unwrap();
    assert_fails(&run("levl", 5.0).unwrap_err(), FaultKind::Model, "did you mean `level`?");
    assert_fails(&run("level", f64::NAN).unwrap_err(), FaultKind::NotANumber, "`level`");
    assert_eq!(run("y", 5.0).unwrap_err().path, "tank");
}

#[test]
fn a_layout_that_makes_no_sense_is_refused() {
    let twice = Model::default().state("x", 0.0, |_| 0.0).input("x");
    let error = Simulation::new(twice.under(rk45(1e-6)).fix_input("x", 0.0)).run(1.0).unwrap_err();
    assert_fails(&error, FaultKind::Setup, "two variables are named `x`");
    let error =
        Model::default().state("x", f64::NAN, |_| 0.0).alone(rk45(1e-6)).run(1.0).unwrap_err();
    assert_fails(&error, FaultKind::Setup, "`x`");
}
