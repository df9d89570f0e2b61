//! Zeno points behind guards that move or are flat, and accumulations that a model ends itself.

use saltus_core::{Error, FaultKind, Simulation};
use saltus_ode::{Direction, Event, Method};
use saltus_qss::Qss;
use saltus_rk::{ImplicitEuler, Rosenbrock};
use saltus_tsm::Rk4;

use crate::assert_near;
use crate::models::{At, Model, rk45};

const ANY: f64 = f64::INFINITY;

/// Runs a model under several methods.
fn runs(
    model: impl Fn() -> Model,
    stop: f64,
    max_step: f64,
) -> impl Iterator<Item = Result<Simulation, Error>> {
    let methods: [Box<dyn Method>; 4] = [
        Box::new(Rk4::new(0.005)),
        Box::new(rk45(1e-9)),
        Box::new(Rosenbrock::default()),
        Box::new(Qss::qss3().quantum(1e-8)),
    ];
    methods.into_iter().map(move |method| {
        let mut sim = Simulation::new(model().under(method).max_step(max_step));
        sim.run(stop).map(|_| sim)
    })
}

#[track_caller]
fn assert_zeno_at(model: impl Fn() -> Model, time: f64, max_step: f64) {
    for (method, run) in runs(model, time + 0.1, max_step).enumerate() {
        let error = run.expect_err(&format!("method {method}"));
        assert_eq!(error.kind, FaultKind::Zeno, "{error}");
        assert_near(error.time, time, 1e-3);
    }
}

/// A body that falls from `height` until its mode is 1, and then has the acceleration `resting`.
fn falling(height: f64, resting: fn(&At) -> f64) -> Model {
    let acceleration = move |at: &At| if at.mode == 0.0 { -10.0 } else { resting(at) };
    Model::default().state("h", height, |at| at.x[1]).state("v", 0.0, acceleration)
}

const LANDS: (&str, Direction) = ("lands", Direction::Falling);

#[test]
fn a_guard_that_is_flat_or_jumps_hides_no_zeno_point() {
    let guards: [fn(f64) -> f64; 3] =
        [|h| if h > 0.0 { 1.0 } else { -1.0 }, |h| h.floor() + 0.5, |h| h.min(1e-300)];
    for guard in guards {
        let ball =
            || falling(5.0, |_| 0.0).when(LANDS, move |at| guard(at.x[0]), |it, _| it.x[1] *= -0.6);
        // Such a guard is only sampled, so the last flight that is seen lasts about a step.
        assert_zeno_at(ball, 4.0, 2e-4);
    }
}

#[test]
fn an_action_that_ignores_the_way_back_hides_no_zeno_point() {
    let bounce = |event: &mut Event, _: &mut f64| event.x[1] = event.x[1].max(-0.6 * event.x[1]);
    let ball =
        || falling(6.0, |_| 0.0).when(("h = 1", Direction::Both), |at| at.x[0] - 1.0, bounce);
    assert_zeno_at(ball, 4.0, ANY);
}

/// A ball on a table at the height 0.1 sin t, to which it sticks below the speed `least`.
fn on_a_shaker(least: f64) -> Model {
    let bounce = move |event: &mut Event, mode: &mut f64| {
        let table = 0.1 * event.t.cos();
        if (event.x[1] - table).abs() < least {
            *mode = 1.0;
        }
        event.x[1] = table - (1.0 - *mode) * 0.5 * (event.x[1] - table);
    };
    falling(1.0, |at| -0.1 * at.t.sin()).when(LANDS, |at| at.x[0] - 0.1 * at.t.sin(), bounce)
}

#[test]
fn a_guard_that_moves_hides_no_zeno_point() {
    // The sum of the flights, each found by SciPy's DOP853.
    assert_zeno_at(|| on_a_shaker(0.0), 1.336_798_4, ANY);
}

#[test]
fn a_ball_that_sticks_to_a_moving_table_rides_on_it() {
    for run in runs(|| on_a_shaker(1e-3), 1.5, ANY) {
        assert_near(run.unwrap().value("h").unwrap(), 0.1 * 1.5f64.sin(), 1e-6);
    }
}

#[test]
fn guards_that_take_turns_have_a_zeno_point_whichever_wins_a_tie() {
    // One pipe serves whichever of three tanks runs dry. Together they lose 3 at a rate of 0.5.
    for order in [[0, 1, 2], [2, 1, 0], [1, 0, 2]] {
        let tanks = || {
            let mut model = Model::default();
            for (tank, (name, level)) in
                [("a", 1.0), ("b", 1.3), ("c", 0.7)].into_iter().enumerate()
            {
                model = model.state(
                    name,
                    level,
                    move |at| if at.mode == tank as f64 { 1.5 } else { -1.0 },
                );
            }
            order.into_iter().fold(model, |model, tank| {
                model.when(
                    ("dry", Direction::Falling),
                    move |at| at.x[tank],
                    move |_, mode| *mode = tank as f64,
                )
            })
        };
        assert_zeno_at(tanks, 6.0, ANY);
    }
}

#[test]
fn an_accumulation_that_the_model_ends_is_no_zeno_point() {
    let endings: [fn(&mut Event, &mut f64); 3] = [
        |event, mode| (event.x[1], *mode) = (0.0, 1.0),
        |event, _| event.x[1] = 3.0,
        |event, _| event.x[1] *= 0.5,
    ];
    // It lies still, is kicked up again, or breaks through, in the last case while that shows.
    for (ending, least) in endings.into_iter().zip([1e-5, 1e-3, 0.1]) {
        let bounce = move |event: &mut Event, mode: &mut f64| {
            if event.x[1] > -least { ending(event, mode) } else { event.x[1] *= -0.5 }
        };
        for run in runs(|| falling(5.0, |_| 0.0).when(LANDS, |at| at.x[0], bounce), 6.0, ANY) {
            run.unwrap();
        }
    }
}

#[test]
fn a_relay_that_a_coarse_step_carries_past_its_threshold_is_no_zeno_point() {
    let heating = |at: &At| 3.0 - 4.0 * at.mode + 2.5 * (1.3 * at.t).sin();
    let room = Model::default()
        .state("T", 15.0, heating)
        .when(("T > 21", Direction::Rising), |at| at.x[0] - 21.0, |_, mode| *mode = 1.0)
        .when(("T < 20.9", Direction::Falling), |at| at.x[0] - 20.9, |_, mode| *mode = 0.0);
    room.alone(ImplicitEuler::new(0.1)).run(300.0).unwrap();
}
