//! Text models and experiments that are saved, and restored with the same settings or with others.

use std::ops::ControlFlow;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use saltus_core::Checkpoint;
use saltus_experiment::{Error, Loader, Registry, Report, Status, Study};
use saltus_observers::View;

use crate::common::*;

/// Has state and time events, a delay, random numbers, an Integer and a nonlinear loop.
const PLANT: &str = "
    model Plant
      import math;
      parameter Real k = 1, high = 0.8;
      Real x, y(start = 1), z(start = 1);
      discrete Real noise;
      Boolean on(start = true);
      Integer switches, ticks, alarms;
    equation
      z^3 + z = 2 + x;
      der(x) = (if on then 2 else 0) - k*x*z + noise;
      der(y) = x - delay(y, 0.3);
      when x > high then on = false; elsewhen x < 0.3 then on = true; end when;
      when on then switches = pre(switches) + 1; end when;
      when sample(0.1, 0.2) then noise = uniform(-0.1, 0.1); ticks = pre(ticks) + 1; end when;
      when time > 1.5 then alarms = pre(alarms) + 1; end when;
      annotation(experiment(StopTime = 3));
    end Plant;";

const BALL: &str = "
    model Ball
      parameter Real e = 0.9;
      Real h(start = 5), v;
      Integer bounces;
    equation
      der(h) = v;
      der(v) = -10;
      when h < 0 then reinit(v, -e*pre(v)); bounces = pre(bounces) + 1; end when;
      annotation(experiment(StopTime = 3));
    end Ball;";

fn example(name: &str) -> Study {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/models");
    Loader::new().read(folder.join(name)).unwrap()
}

/// The flags of each method that takes any model, loose enough for those of first order to be quick.
fn every_method() -> Vec<String> {
    let registry = Registry::default();
    registry
        .methods()
        .filter(|&name| name != "linear")
        .map(|name| format!("method = '{name}'; step = 0.01; rtol = 1e-3; atol = 1e-3"))
        .collect()
}

/// All that a run gives, with its floats as text so that NaN equals itself.
fn execute(
    study: &Study,
    settings: &str,
    from: Option<&Checkpoint>,
    save: Option<(&Path, f64)>,
) -> (Report, String) {
    let settings = from.iter().fold(flags(settings), |settings, from| settings.resuming(from));
    let mut run = study.prepare_without_views(&settings).unwrap();
    let span = run.stop_time() - run.start_time();
    let view = run.observe(View::timed(span / 40.0).with_events().to_memory());
    if let Some((file, share)) = save {
        run.checkpoint(file, Some(run.start_time() + share * span), None).unwrap();
    }
    from.into_iter().for_each(|checkpoint| run.restore(checkpoint.clone()));
    let report = run.execute().unwrap();
    assert_eq!(report.status(), Status::Finished, "{settings:?}: {:?}", report.error());
    let mut all =
        format!("{:?}", (report.steps(), report.events(), report.chosen(), report.notes()));
    all += &format!("{:?}", report.observer(view).table());
    report.final_values(|_, value, _| {
        all += &format!(" {value:?}");
        ControlFlow::Continue(())
    });
    (report, all)
}

/// A checkpoint at a `share` of the run, and all that the run gives.
fn saved(
    study: &Study,
    settings: &str,
    from: Option<&Checkpoint>,
    share: f64,
) -> (Checkpoint, String) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.ckpt");
    let (_, all) = execute(study, settings, from, Some((&file, share)));
    (Checkpoint::read(file).unwrap(), all)
}

fn restored(study: &Study, settings: &str, from: &Checkpoint) -> Report {
    execute(study, settings, Some(from), None).0
}

fn refusal_of(study: &Study, settings: &str, from: &Checkpoint) -> Error {
    let mut run = study.prepare(&flags(settings).resuming(from)).unwrap();
    run.restore(from.clone());
    run.execute().unwrap_err()
}

/// Saves at each share in turn, each time in the run that goes on from the one before.
#[track_caller]
fn assert_restores_exactly(study: &Study, settings: &str, shares: &[f64]) {
    let ((_, expected), mut from) = (execute(study, settings, None, None), None);
    for &share in shares {
        let (checkpoint, all) = saved(study, settings, from.as_ref(), share);
        assert!(all == expected, "{}, {settings}: differs when saved at {share}", study.name());
        from = Some(checkpoint);
    }
    let (_, all) = execute(study, "", from.as_ref(), None);
    assert!(all == expected, "{}, {settings}: differs when restored", study.name());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(21), ..ProptestConfig::with_cases(3) })]

    #[test]
    fn every_method_goes_on_with_the_same_bits(first in 0.0..0.5, second in 0.5..1.0) {
        let study = model(PLANT);
        for settings in every_method() {
            assert_restores_exactly(&study, &settings, &[first, second]);
        }
    }
}

#[test]
fn a_closed_form_goes_on_with_the_same_bits() {
    for study in [model(BALL), example("bench/chopper.mo")] {
        assert_restores_exactly(&study, "method = 'linear'", &[0.3, 0.6]);
    }
}

#[test]
fn the_start_and_the_end_can_be_saved() {
    assert_restores_exactly(&model(PLANT), "start = 0.7; seed = 5", &[0.0, 1.0]);
}

#[test]
fn sliding_switched_loops_and_changes_of_method_go_on_with_the_same_bits() {
    for (name, settings) in [
        ("sliding/relay_leaves.mo", ""),
        ("sliding/naive_friction.mo", "method = 'qss2'; rtol = 1e-3"),
        ("algebraic/full_bridge.mo", ""),
        ("algebraic/pendulum_over_the_top.mo", "method = 'taylor'"),
        ("algebraic/robertson.mo", "method = 'bdf'"),
        ("classic/oregonator.mo", ""),
        ("classic/arenstorf.mo", "rtol = 1e-10"),
        ("gradients/bouncing_ball.mo", "sensitivity = ['e']"),
    ] {
        assert_restores_exactly(&example(name), settings, &[0.1, 0.45, 0.8]);
    }
}

#[test]
fn coupled_models_go_on_with_the_same_bits() {
    let study = example("ladybirds/ladybirds.toml");
    for settings in [
        "",
        "join = false",
        "method = 'rk4'; step = 0.1",
        "method = 'qss3'; join = false; rtol = 1e-3",
    ] {
        assert_restores_exactly(&study, settings, &[0.3, 0.6, 0.9]);
    }
}

fn fed_shop(rain: &str) -> Study {
    let text = "run = { stop = 20, seed = 1 }
        connections = [
            { from = 'Weather.rain', to = 'Tank.u' },
            { from = 'Door.out', to = 'Shop.in' },
            { from = 'Shop.out', to = 'Exit.in' },
        ]
        perturbations = [{ variable = 'Tank.x', at = 1, every = 3, add = 1 }]
        models.Weather.series = 'weather.csv'
        models.Tank.file = 'tank.mo'
        models.Door = { type = 'Source', parameters = { interval = 'exponential(0.5)' } }
        models.Exit.type = 'Sink'
        models.Shop.type = 'PetriNet'
        [models.Shop.parameters]
        places = { waiting = 0 }
        inputs = { in = 'waiting' }
        transitions.serve = { delay = 'uniform(0.4, 1)', takes.waiting = 1, sends = 'out' }";
    let loader = loader().file("weather.csv", format!("time,rain\n0,1\n5,1\n20,{rain}\n"));
    loader.parse("test.toml", text).unwrap()
}

#[test]
fn series_perturbations_and_stock_models_go_on_with_the_same_bits() {
    assert_restores_exactly(&fed_shop("4"), "", &[0.2, 0.25, 0.7]);
}

#[test]
fn a_series_with_new_data_is_read_from_the_checkpoint_on() {
    let (checkpoint, _) = saved(&fed_shop("1"), "", None, 0.5);
    let (t, report) = (checkpoint.time(), restored(&fed_shop("16"), "", &checkpoint));
    assert_near(&report, "Tank.x", 7.0 + 20.0 + (15.0 * 15.0 - (t - 5.0) * (t - 5.0)) / 2.0, 1e-6);
}

#[test]
fn a_later_stop_goes_on_from_the_values() {
    let study = model(PLANT);
    let whole = run(&study, "stop = 5; rtol = 1e-9");
    // Among these are the instants of a sample and of a relation on time, and the old stop time.
    for share in [0.0, 0.1, 0.37, 0.5, 1.0] {
        let report = restored(&study, "stop = 5", &saved(&study, "rtol = 1e-9", None, share).0);
        for name in ["x", "y", "z", "noise", "on", "switches", "ticks", "alarms"] {
            assert_near(&report, name, whole.value(name).unwrap(), 1e-6);
        }
        assert!(report.notes()[0].ends_with("the stop time is another"));
    }
}

#[test]
fn a_fixed_step_keeps_its_grid_to_a_later_stop() {
    let (study, method) = (example("ladybirds/ladybirds.toml"), "method = 'rk4'; step = 0.1");
    let whole = run(&study, method);
    let checkpoint = saved(&study, &format!("{method}; stop = 50"), None, 0.8).0;
    assert_near(
        &restored(&study, "stop = 100", &checkpoint),
        "Field.Lice.X",
        whole.value("Field.Lice.X").unwrap(),
        1e-6,
    );
}

#[test]
fn an_event_at_the_checkpoint_does_not_fire_again() {
    let study = model(BALL);
    for settings in every_method() {
        let mut probe = study.prepare(&flags(&settings)).unwrap();
        let view = probe.observe(View::events().to_memory());
        let bounce = probe.execute().unwrap().observer(view).table().events()[0];
        let (checkpoint, _) = saved(&study, &settings, None, bounce * (1.0 - 1e-15) / 3.0);
        let report = restored(&study, "stop = 2", &checkpoint);
        assert_near(&report, "bounces", 1.0, 0.0);
        assert_near(&report, "h", 4.0, 0.2);
    }
}

#[test]
fn a_run_that_started_anew_can_be_restored_exactly() {
    let study = model(PLANT);
    for settings in every_method() {
        let (first, _) = saved(&study, "", None, 0.3);
        let (second, expected) =
            saved(&study, &format!("{settings}; values.k = 1.2"), Some(&first), 0.6);
        assert!(execute(&study, "", Some(&second), None).1 == expected, "{settings}");
    }
}

#[test]
fn other_parameters_act_from_the_checkpoint_on() {
    let study = model(DECAY);
    let (checkpoint, _) = saved(&study, "rtol = 1e-10", None, 0.4);
    let (t, report) =
        (checkpoint.time(), restored(&study, "values = { k = 3, x = 9 }", &checkpoint));
    assert_near(&report, "x", (-t - 3.0 * (1.0 - t)).exp(), 1e-8);
    assert!(report.notes()[0].starts_with("`x` goes on from its value in the checkpoint"));
}

#[test]
fn a_threshold_that_is_moved_past_the_state_fires() {
    let study = model(
        "model M parameter Real high = 9; Real x; discrete Real fired(start = -1);
        equation der(x) = 1; when x > high then fired = time; end when; end M;",
    );
    let (checkpoint, _) = saved(&study, "", None, 0.5);
    assert_near(
        &restored(&study, "values.high = 0.1", &checkpoint),
        "fired",
        checkpoint.time(),
        0.0,
    );
}

#[test]
fn a_loop_stays_on_its_branch() {
    let study = model(
        "model M Real x, z(start = 0.1); equation der(x) = 1; sin(z - 3*x) = 0;
        annotation(experiment(StopTime = 4)); end M;",
    );
    let (checkpoint, _) = saved(&study, "max-step = 0.05", None, 0.9);
    assert_near(&restored(&study, "stop = 5", &checkpoint), "z", 15.0, 1e-9);
}

#[test]
fn another_model_is_refused() {
    let (checkpoint, _) = saved(&model(BALL), "", None, 0.5);
    for (study, words) in [
        (model(DECAY), "it has no variable `x`"),
        (model(&BALL.replace("Ball", "Stone")), "it holds `Ball`, not `Stone`"),
        (model(&BALL.replace("der(v) = -10", "der(v) = -10 - v")), "its equations"),
        (fed_shop("1"), "it holds a single model"),
    ] {
        assert_says(&refusal_of(&study, "seed = 0; stop = 3", &checkpoint), words);
    }
    assert_says(&refusal_of(&model(BALL), "stop = 1", &checkpoint), "stops before");
}

#[test]
fn comments_and_the_defaults_of_parameters_may_be_edited() {
    let (checkpoint, _) = saved(&model(BALL), "", None, 0.1);
    let commented =
        restored(&model(&BALL.replace("equation", "// It falls.\nequation")), "", &checkpoint);
    assert!(commented.notes().is_empty());
    assert_near(
        &restored(&model(&BALL.replace("e = 0.9", "e = 1")), "stop = 2", &checkpoint),
        "h",
        5.0,
        1e-9,
    );
}
