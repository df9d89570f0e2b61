use saltus_core::{Coupled, FaultKind, ModelId, Simulation};
use saltus_hybrid::{Hybrid, PERTURB};
use saltus_ode::{Direction, Method, Perturbation, Signal};
use saltus_tsm::{Euler, Rk4};

use crate::assert_near;
use crate::models::{Model, Script, crossings, lotka_volterra, rk45};

pub(crate) fn wire(top: &mut Coupled, from: ModelId<Hybrid>, name: &str, to: ModelId<Hybrid>) {
    top.connect(from.port(&Signal::output(name)), to.port(&Signal::input(name)));
}

pub(crate) fn prey() -> Model {
    Model::default().state("X", 10.0, |at| at.x[0] * (1.5 - at.u[0])).input("Y")
}

pub(crate) fn predator() -> Model {
    Model::default().state("Y", 5.0, |at| at.x[0] * (at.u[0] - 3.0)).input("X")
}

pub(crate) fn split(prey: Hybrid, predator: Hybrid) -> (Simulation, ModelId<Hybrid>) {
    let mut top = Coupled::new("top");
    let (prey, predator) = (top.add("prey", prey), top.add("predator", predator));
    wire(&mut top, prey, "X", predator);
    wire(&mut top, predator, "Y", prey);
    (Simulation::new(top), prey)
}

fn split_under(method: impl Method + Copy) -> (Simulation, ModelId<Hybrid>) {
    split(prey().under(method), predator().under(method))
}

fn finals(sim: &mut Simulation, stop: f64) -> [f64; 2] {
    sim.run(stop).unwrap();
    ["prey.X", "predator.Y"].map(|name| sim.value(name).unwrap())
}

/// A model whose input `name` is fed by a script.
fn fed(model: Hybrid, name: &str, script: Vec<(f64, Signal)>) -> Simulation {
    let mut top = Coupled::new("top");
    let (source, model) = (top.add("source", Script(script)), top.add("model", model));
    top.connect(source.port(&Script::OUT), model.port(&Signal::input(name)));
    Simulation::new(top)
}

fn integral() -> Model {
    Model::default().state("x", 0.0, |at| at.u[0]).input("u")
}

#[test]
fn split_euler_equals_one_model_euler() {
    let mut whole = lotka_volterra().alone(Euler::new(0.001));
    whole.run(14.999).unwrap();
    let split = finals(&mut split_under(Euler::new(0.001)).0, 14.999);
    assert_eq!(split, ["X", "Y"].map(|name| whole.value(name).unwrap()));
}

#[test]
fn a_split_step_is_one_bag() {
    let mut sim = split_under(Rk4::new(0.01)).0;
    assert_eq!(sim.step().unwrap(), Some(0.0));
    for k in 1..=100 {
        assert_eq!(sim.step().unwrap(), Some(f64::from(k) / 100.0));
    }
}

#[test]
fn held_inputs_give_the_values_of_vle() {
    assert_near(finals(&mut split_under(Rk4::new(0.001)).0, 14.999)[0], 0.545555, 1e-6);
    let lagging = |model: Model| model.under(Euler::new(0.001)).synchronisation(false);
    let [x, y] = finals(&mut split(lagging(prey()), lagging(predator())).0, 14.999);
    assert_near(x, 0.313035, 1e-6);
    assert_near(y, 0.164427, 1e-6);
}

#[test]
fn a_perturbation_cuts_the_step_of_every_dependent_model() {
    let (mut sim, prey) = split_under(Euler::new(0.001));
    sim.inject(4.3545, prey.port(&PERTURB), Perturbation::reset("X", 0.0)).unwrap();
    let [x, y] = finals(&mut sim, 4.3555);
    assert_eq!(x, 0.0);
    assert_near(y, 6.62948339477899, 1e-4);
}

#[test]
fn a_plain_update_counts_from_the_next_step_and_a_jump_at_once() {
    let y_at = |stop, update: Signal| {
        let mut sim = fed(
            predator().under(Euler::new(0.01)),
            "X",
            vec![(0.0, Signal::held(10.0)), (0.405, update)],
        );
        sim.run(stop).unwrap();
        sim.value("model.Y").unwrap()
    };
    let at_40 = 5.0 * 1.07f64.powi(40);
    assert_near(y_at(0.42, Signal::held(1.0)), at_40 * 1.07 * 0.98, 1e-10);
    assert_near(y_at(0.415, Signal::held(1.0).discontinuous()), at_40 * 1.035 * 0.98, 1e-10);
}

#[test]
fn outputs_are_sent_at_the_start_and_once_in_each_period() {
    let mut sim = Simulation::new(lotka_volterra().under(Rk4::new(0.001)).output_period(100));
    let sent = sim.listen(&Signal::output("X")).unwrap();
    sim.run(15.0).unwrap();
    let times: Vec<f64> = sent.try_iter().map(|(time, _)| time).collect();
    assert_eq!(times, (0..=150).map(|k| f64::from(k) / 10.0).collect::<Vec<_>>());
}

#[test]
fn split_adaptive_models_converge_to_the_one_model_solution() {
    let mut whole = lotka_volterra().alone(rk45(1e-13));
    whole.run(15.0).unwrap();
    for tolerance in [1e-5, 1e-7, 1e-9] {
        let [x, _] = finals(&mut split_under(rk45(tolerance)).0, 15.0);
        assert_near(x, whole.value("X").unwrap(), 2000.0 * tolerance);
    }
}

#[test]
fn strongly_coupled_adaptive_models_come_to_agree() {
    let x = Model::default().state("X", 1.0, |at| 200.0 * at.u[0]).input("Y");
    let y = Model::default().state("Y", 0.0, |at| -200.0 * at.u[0]).input("X");
    let [x, y] = finals(&mut split(x.under(rk45(1e-8)), y.under(rk45(1e-8))).0, 0.5);
    assert_near(x, 100f64.cos(), 1e-5);
    assert_near(y, -100f64.sin(), 1e-5);
}

#[test]
fn mixed_methods_converge_as_the_fixed_step_shrinks() {
    let error = |step| {
        let [x, _] =
            finals(&mut split(prey().under(rk45(1e-9)), predator().under(Rk4::new(step))).0, 1.0);
        let mut whole = lotka_volterra().alone(rk45(1e-12));
        whole.run(1.0).unwrap();
        (x - whole.value("X").unwrap()).abs()
    };
    assert_near(error(2e-3) / error(1e-3), 2.0, 0.1);
}

/// A source of sin t, a gain with no state, and the integral of what that gives.
fn chain(method: impl Method + Copy) -> Simulation {
    let mut top = Coupled::new("top");
    let source = top.add("source", Model::default().state("s", 1.0, |at| at.t.cos()).under(method));
    let gain =
        Model::default().input("s").computed("u", |at| 1.0 / (at.u[0] + 1.0) + at.u[0].ln_1p());
    let (gain, sink) =
        (top.add("gain", gain.under(method)), top.add("sink", integral().under(method)));
    wire(&mut top, source, "s", gain);
    wire(&mut top, gain, "u", sink);
    Simulation::new(top)
}

#[test]
fn an_output_that_is_no_state_has_no_lag() {
    let whole = |method: Box<dyn Method>| {
        let flow = |s: f64| 1.0 / (s + 1.0) + s.ln_1p();
        let mut sim = Model::default()
            .state("s", 1.0, |at| at.t.cos())
            .state("x", 0.0, move |at| flow(at.x[0]))
            .alone(method);
        sim.run(4.0).unwrap();
        sim.value("x").unwrap()
    };
    let mut sim = chain(Euler::new(0.01));
    sim.run(4.0).unwrap();
    assert_near(sim.value("sink.x").unwrap(), whole(Box::new(Euler::new(0.01))), 1e-13);
    let mut sim = chain(rk45(1e-9));
    sim.run(4.0).unwrap();
    assert_near(sim.value("sink.x").unwrap(), whole(Box::new(rk45(1e-12))), 1e-7);
}

#[test]
fn an_algebraic_loop_with_no_solution_is_refused() {
    let x = Model::default().input("Y").computed("X", |at| at.u[0] + 1.0);
    let y = Model::default().input("X").computed("Y", |at| at.u[0]);
    let error = split(x.under(Euler::new(0.1)), y.under(Euler::new(0.1))).0.run(1.0).unwrap_err();
    assert!(
        error.kind == FaultKind::Illegitimate && error.message.contains("never comes to rest"),
        "{error}"
    );
}

#[test]
fn an_event_in_one_model_restarts_the_others() {
    let harvest = |model: Model, state: usize| {
        model.when(
            ("Y > 8", Direction::Rising),
            move |at| at.x[state] - 8.0,
            move |event, _| event.x[state] = 1.0,
        )
    };
    let mut whole = harvest(lotka_volterra(), 1).alone(Euler::new(0.01));
    whole.run(3.0).unwrap();
    let mut sim =
        split(prey().under(Euler::new(0.01)), harvest(predator(), 0).under(Euler::new(0.01))).0;
    let [x, _] = finals(&mut sim, 3.0);
    assert!(!crossings(&whole, "").is_empty());
    assert_near(x, whole.value("X").unwrap(), 1e-10);
}

#[test]
fn a_guard_on_an_input_follows_its_segment() {
    let model = integral().when(("u > 1", Direction::Rising), |at| at.u[0] - 1.0, |_, _| {});
    let mut sim = fed(model.under(rk45(1e-9)), "u", vec![(0.0, Signal::line(0.0, 0.0, 0.25))]);
    sim.run(8.0).unwrap();
    assert_near(crossings(&sim, "model")[0].0, 4.0, 1e-14);
    assert_near(sim.value("model.x").unwrap(), 8.0, 1e-12);
}

#[test]
fn a_sampled_input_is_read_at_the_readers_pace() {
    let methods: [Box<dyn Method>; 2] = [Box::new(rk45(1e-9)), Box::new(Euler::new(0.3))];
    for method in methods {
        let script = vec![
            (0.0, Signal::line(0.0, 0.0, 1.0)),
            (1.2, Signal::held(50.0)),
            (1.3, Signal::line(0.0, 0.0, 1.0)),
        ];
        let mut sim = fed(integral().under(method).sample_input("u", 0.5), "u", script);
        sim.run(2.0).unwrap();
        assert_near(sim.value("model.x").unwrap(), 0.5 * (0.0 + 0.5 + 1.0 + 1.5), 1e-12);
    }
}

#[test]
fn a_fixed_input_holds_until_a_message_comes() {
    let mut sim =
        fed(integral().under(rk45(1e-9)).fix_input("u", 2.0), "u", vec![(1.0, Signal::held(5.0))]);
    sim.run(2.0).unwrap();
    assert_near(sim.value("model.x").unwrap(), 7.0, 1e-12);
}

#[test]
fn bad_wiring_and_bad_inputs_are_named() {
    let model = || integral().under(rk45(1e-6));
    let one = || vec![(0.0, Signal::held(1.0))];
    let mut misnamed = Simulation::new(lotka_volterra().under(rk45(1e-6)));
    let _kept = misnamed.listen(&Signal::output("x")).unwrap();
    let cases = [
        (Simulation::new(model()), "nothing feeds the input `u`"),
        (fed(model(), "u", vec![(0.5, Signal::held(1.0))]), "`u` is connected, but got no value"),
        (fed(model(), "U", one()), "there is no input `U`; did you mean `u`?"),
        (misnamed, "there is no variable `x` to send; did you mean `X`?"),
        (fed(model().output_period(0), "u", one()), "at least 1"),
        (fed(model().sample_input("u", 0.0), "u", one()), "period of 0"),
        (fed(model().expect_gradients(true), "u", one()), "`u` came without one"),
        (fed(model(), "u", vec![(0.0, Signal::held(f64::NAN))]), "`u` is not finite"),
    ];
    for (mut sim, words) in cases {
        let error = sim.run(1.0).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
    let expecting = |model: Model| model.under(rk45(1e-6)).expect_gradients(true);
    split(expecting(prey()), expecting(predator())).0.run(1.0).unwrap();
}

#[test]
fn a_map_reads_a_signal_at_the_time_at_which_it_is_sent() {
    const LEVEL: saltus_core::Output<f64> = saltus_core::Output::new("level");
    let mut top = Coupled::new("top");
    let ramp = Model::default().state("x", 1.0, |_| 2.0).under(rk45(1e-9));
    let ramp = top.add("ramp", ramp);
    top.connect_map_timed(ramp.port(&Signal::output("x")), &LEVEL, |t, x| Some(x.value(t)));
    let mut sim = Simulation::new(top);
    let levels = sim.listen(&LEVEL).unwrap();
    sim.inject(3.0, ramp.port(&saltus_hybrid::PERTURB), saltus_ode::Perturbation::add("x", 10.0))
        .unwrap();
    sim.run(4.0).unwrap();
    let levels: Vec<_> = levels.try_iter().collect();
    assert_eq!((levels[0], levels[levels.len() - 1].0), ((0.0, 1.0), 3.0));
    assert_near(levels[levels.len() - 1].1, 17.0, 1e-12);
}
