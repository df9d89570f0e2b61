use std::f64::consts::PI;

use proptest::prelude::*;
use saltus_core::{Coupled, Input, Outcome, Output, Outputs, Simulation, Status};
use saltus_hybrid::{Hybrid, PERTURB};
use saltus_ode::{Direction, Equations, Event, Layout, Locator, Method, Perturbation};
use saltus_tsm::{Euler, Rk4};

use crate::models::{Model, Script, ball, crossings, rk45};
use crate::{assert_near, seeded};

const DOUSE: Input<()> = Input::new("douse");
const BOOM: Output<f64> = Output::new("boom");

/// Explodes at a time event, and keeps what each action was called for.
#[derive(Default)]
struct Fuse {
    actions: Vec<(f64, bool, usize)>,
}

impl Equations for Fuse {
    fn layout(&self) -> Layout {
        Layout::new().state("burnt", 0.0)
    }

    fn derivatives(&self, _: f64, _: &[f64], _: &[f64], dx: &mut [f64]) {
        dx[0] = 1.0;
    }

    fn next_time_event(&self) -> f64 {
        2.0
    }

    fn output(&self, event: &Event, out: &mut Outputs) {
        out.send(&BOOM, event.t);
    }

    fn action(&mut self, event: &mut Event) -> Outcome {
        self.actions.push((event.x[0], event.is_timed(), event.messages(&DOUSE).count()));
        Ok(())
    }
}

#[test]
fn an_input_brings_the_state_to_its_instant_and_joins_an_event_there() {
    let mut top = Coupled::new("top");
    let fuse = top.add("fuse", Hybrid::new(Fuse::default(), Rk4::new(0.5)));
    let mut sim = Simulation::new(top);
    let booms = sim.listen(fuse.port(&BOOM)).unwrap();
    for time in [0.75, 2.0] {
        sim.inject(time, fuse.port(&DOUSE), ()).unwrap();
    }
    sim.run(3.0).unwrap();
    let actions = &sim.model(fuse).unwrap().equations::<Fuse>().unwrap().actions;
    assert_eq!(
        actions.iter().map(|&(_, timed, n)| (timed, n)).collect::<Vec<_>>(),
        [(false, 1), (true, 1)]
    );
    assert_near(actions[0].0, 0.75, 1e-15);
    assert_near(actions[1].0, 2.0, 1e-15);
    assert_eq!(booms.try_iter().collect::<Vec<_>>(), [(2.0, 2.0)]);
}

#[test]
fn precision_follows_the_time_since_the_origin() {
    let mut sim = ball(0.0, 0.5).alone(rk45(1e-9)).origin(1e9);
    sim.run(1.5).unwrap();
    assert_near(sim.value("h").unwrap(), 1.25, 1e-12);
    assert_eq!(crossings(&sim, ""), [(1e9 + 1.0, 0)]);
}

#[test]
fn an_action_can_end_the_run() {
    let decay = Model::default().state("x", 8.0, |at| -0.5 * at.x[0]);
    let mut sim = decay
        .when(
            ("x < 1", Direction::Falling),
            |at| at.x[0] - 1.0,
            |event, _| event.terminate("reached"),
        )
        .alone(rk45(1e-10));
    let summary = sim.run(f64::INFINITY).unwrap();
    assert_eq!((summary.status, summary.reason.as_deref()), (Status::Terminated, Some("reached")));
    assert_near(summary.time, 2.0 * 8f64.ln(), 1e-8);
}

#[test]
fn a_jump_across_another_guard_fires_it_at_once_even_at_the_stop() {
    let model = || {
        Model::default()
            .state("x", 0.0, |_| 0.0)
            .when(
                ("t > 1", Direction::Rising),
                |at| at.t - 1f64.next_down(),
                |event, _| event.x[0] = 5.0,
            )
            .when(("x > 2", Direction::Rising), |at| at.x[0] - 2.0, |_, _| {})
    };
    for stop in [1.0, 2.0] {
        let mut sim = model().alone(rk45(1e-6));
        sim.run(stop).unwrap();
        assert_eq!(crossings(&sim, ""), [(1.0, 0), (1.0, 1)]);
    }
}

#[test]
fn guards_that_cross_together_make_one_event() {
    let mut model = Model::default().state("x", 0.0, |_| 1.0);
    for name in ["a", "b", "c"] {
        model = model.when((name, Direction::Rising), |at| at.x[0] - 0.3, |_, _| {});
    }
    let mut sim = model.alone(Rk4::new(0.25));
    assert_eq!(sim.run(1.0).unwrap().events, 1);
    assert_eq!(crossings(&sim, "").len(), 3);
}

#[test]
fn perturbations_reset_and_add_in_their_order() {
    let mut top = Coupled::new("top");
    let tank = top.add("tank", Model::default().state("x", 0.0, |_| 1.0).under(Euler::new(0.3)));
    let script = vec![(0.5, Perturbation::reset("x", 10.0)), (0.5, Perturbation::add("x", 2.0))];
    let agent = top.add("agent", Script(script));
    top.connect(agent.port(&Script::OUT), tank.port(&PERTURB));
    let mut sim = Simulation::new(top);
    sim.run(1.0).unwrap();
    assert_near(sim.value("tank.x").unwrap(), 12.5, 1e-14);
}

#[test]
fn a_tank_runs_dry_although_trial_steps_leave_the_domain() {
    let methods: [Box<dyn Method>; 3] =
        [Box::new(Euler::new(1e-3)), Box::new(Rk4::new(0.01)), Box::new(rk45(1e-8))];
    for method in methods {
        let mut sim = Model::default()
            .state("h", 1.0, |at| if at.mode == 0.0 { -at.x[0].sqrt() } else { 0.0 })
            .when(("h < 0", Direction::Falling), |at| at.x[0], |_, mode| *mode = 1.0)
            .alone(method);
        sim.run(3.0).unwrap();
        assert_near(crossings(&sim, "")[0].0, 2.0, 0.01);
        assert_near(sim.value("h").unwrap(), 0.0, 1e-12);
    }
}

#[test]
fn the_busiest_guards_are_named() {
    let mut sim = Model::default()
        .state("x", 0.0, |_| 1.0)
        .when(("never", Direction::Both), |_| 1.0, |_, _| {})
        .when(("slow", Direction::Both), |at| at.t.cos(), |_, _| {})
        .when(("fast", Direction::Both), |at| (3.0 * at.t).cos(), |_, _| {})
        .alone(rk45(1e-6));
    sim.run(2.0 * PI).unwrap();
    let busiest = sim.find::<Hybrid>("").unwrap().busiest_guards(5);
    assert_eq!(busiest, [("fast".to_owned(), 6), ("slow".to_owned(), 2)]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn random_guards_cross_at_each_root_once_and_in_order(
        gaps in prop::collection::vec(0.001..2.0f64, 1..7),
        (frequency, phase, level) in (0.5..60.0f64, 0.0..6.0f64, -0.999..0.999f64),
        (method, bisects) in (0..3usize, any::<bool>()),
    ) {
        let roots: Vec<f64> = (1..=gaps.len()).map(|k| gaps[..k].iter().sum()).collect();
        let angles = (0..130).flat_map(|k| [level.asin(), PI - level.asin()].map(|a| a + 2.0 * PI * f64::from(k)));
        let waves = angles.map(|angle| (angle - phase) / frequency).filter(|t| (0.0..13.0).contains(t));
        let mut expected: Vec<_> = roots.iter().map(|&t| (t, 0)).chain(waves.map(|t| (t, 1))).collect();
        expected.sort_by(|a, b| a.0.total_cmp(&b.0));

        let methods: [Box<dyn Method>; 3] = [Box::new(Euler::new(3.0)), Box::new(Rk4::new(0.7)), Box::new(rk45(1e-6))];
        let model = Model::default()
            .state("x", 0.0, |_| 1.0)
            .when(("polynomial", Direction::Both), move |at| roots.iter().map(|r| at.x[0] - r).product(), |_, _| {})
            .when(("wave", Direction::Both), move |at| (frequency * at.x[0] + phase).sin() - level, |_, _| {})
            .under(methods.into_iter().nth(method).unwrap());
        let mut sim = Simulation::new(model.locator(if bisects { Locator::Bisection } else { Locator::Secant }));
        sim.run(13.0).unwrap();

        let found = crossings(&sim, "");
        prop_assert_eq!(found.len(), expected.len());
        for (found, expected) in found.into_iter().zip(expected) {
            prop_assert!(found.1 == expected.1 && (found.0 - expected.0).abs() < 1e-10, "{found:?} for {expected:?}");
        }
    }
}

#[test]
fn a_switch_that_turns_its_state_straight_back_is_one_event() {
    // A triangle wave between 0 and 1, which turns at t = 0.5, 1.5, ..., 9.5.
    let relay = || {
        Model::default()
            .state("x", 0.5, |at| 1.0 - 2.0 * at.mode)
            .when(("x > 1", Direction::Rising), |at| at.x[0] - 1.0, |_, mode| *mode = 1.0)
            .when(("x < 0", Direction::Falling), |at| at.x[0], |_, mode| *mode = 0.0)
    };
    let qss = saltus_qss::Qss::qss2().quantum(1e-6);
    for mut sim in [relay().alone(rk45(1e-6)), relay().alone(Rk4::new(0.3)), relay().alone(qss)] {
        assert_eq!(sim.run(10.0).unwrap().events, 10);
        assert_near(sim.value("x").unwrap(), 0.5, 1e-12);
    }
}

#[test]
fn an_observer_is_told_what_caused_each_event() {
    use saltus_core::{Observer, Outcome, Probe, Transition, Watch};

    struct Causes(Vec<String>);
    impl Observer for Causes {
        fn watch(&self) -> Watch {
            Watch::Transitions
        }
        fn after(&mut self, _: f64, transition: &Transition, probe: &Probe) -> Outcome {
            self.0.extend(probe.event_causes(transition));
            Ok(())
        }
    }
    let rising = Model::default().state("x", 0.0, |_| 1.0);
    let mut sim = rising
        .when(("x > 1", Direction::Rising), |at| at.x[0] - 1.0, |_, _| {})
        .alone(Rk4::new(0.3));
    sim.inject(2.0, &saltus_hybrid::PERTURB, saltus_ode::Perturbation::add("x", 1.0)).unwrap();
    let causes = sim.observe(Causes(Vec::new()));
    sim.run(3.0).unwrap();
    assert_eq!(sim.observer(causes).0, ["x > 1", "perturbation of x"]);
}
