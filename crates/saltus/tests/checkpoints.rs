//! Models written in Rust, saved and restored in memory.

use std::sync::Arc;

use saltus::auto::Auto;
use saltus::bdf::Bdf;
use saltus::discrete::{
    self, Aggregate, Discipline, Distribution, Histogram, Net, Server, Step, Tally, ports,
};
use saltus::hybrid::{Dess, Hybrid, Upcoming};
use saltus::observers::{Table, View};
use saltus::ode::{Direction, Equations, Event, Layout, Method, Signal, Solver, Stepper, System};
use saltus::qss::{Qss, Quantizer};
use saltus::rk::{Dop853, ImplicitEuler, Rk45, Rosenbrock};
use saltus::symbolic::Builder;
use saltus::tsm::{Euler, Rk4};
use saltus::{
    Context, Coupled, FaultKind, Inputs, Model, Outcome, Simulation, Snapshot, Summary, Variable,
};
use serde::{Deserialize, Serialize};

const STOP: f64 = 6.0;

fn simulation(model: impl Model) -> Simulation {
    Simulation::new(model).stop(STOP).seed(7)
}

/// All that a run gives, with its floats as text so that NaN equals itself.
fn results(mut sim: Simulation, view: saltus::ObserverId<View>) -> (Summary, String) {
    let summary = sim.run(STOP).unwrap();
    let table: &Table = sim.observer(view).table();
    (summary, format!("{:?} {table:?} {:?}", sim.values(), sim.notes()))
}

/// Saving changes nothing, and both a twin and the run itself go on from a checkpoint bit for bit.
#[track_caller]
fn assert_restores_exactly<M: Model>(what: &str, build: impl Fn() -> M) {
    let observed = || {
        let mut sim = simulation(build());
        let view = sim.observe(View::timed(0.25).with_events().to_memory());
        (sim, view)
    };
    let (sim, view) = observed();
    let expected = results(sim, view);
    let (mut original, view) = observed();
    for time in [0.0, 1.0, 2.37, STOP] {
        original.run_until(time).unwrap();
        let checkpoint = original.save().unwrap();
        let (mut twin, view) = observed();
        twin.restore(&checkpoint).unwrap();
        assert!(results(twin, view) == expected, "{what}, from {time}");
        if time == 1.0 {
            original.run_until(4.0).unwrap();
            original.restore(&checkpoint).unwrap();
        }
    }
    assert!(results(original, view) == expected, "{what}, saved");
}

#[derive(Serialize, Deserialize)]
struct Ball {
    #[serde(skip)]
    gravity: f64,
    bounces: u32,
}

fn ball(gravity: f64) -> Ball {
    Ball { gravity, bounces: 0 }
}

impl Equations for Ball {
    fn layout(&self) -> Layout {
        Layout::new().state("h", 5.0).state("v", 0.0).guard("h < 0", Direction::Falling)
    }
    fn derivatives(&self, _: f64, x: &[f64], _: &[f64], dx: &mut [f64]) {
        dx.copy_from_slice(&[x[1], -self.gravity]);
    }
    fn guard(&self, _: usize, _: f64, x: &[f64], _: &[f64]) -> f64 {
        x[0]
    }
    fn action(&mut self, event: &mut Event<'_>) -> Outcome {
        self.bounces += 1;
        event.x[1] *= -1.0 + 0.01 * f64::from(self.bounces);
        Ok(())
    }
    fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("ball", self)
    }
    fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        *self = Self { gravity: self.gravity, ..snapshot.get("ball")? };
        Ok(())
    }
}

struct Lag;

impl Equations for Lag {
    fn layout(&self) -> Layout {
        Layout::new().state("y", 0.0).input("u")
    }
    fn derivatives(&self, _: f64, x: &[f64], inputs: &[f64], dx: &mut [f64]) {
        dx[0] = inputs[0] - x[0];
    }
    fn save(&self, _: &mut Snapshot) -> Outcome {
        Ok(())
    }
}

fn methods() -> Vec<Arc<dyn Method>> {
    let quantized = [
        Qss::qss1(),
        Qss::qss2(),
        Qss::qss3(),
        Qss::liqss1(),
        Qss::liqss2(),
        Qss::mliqss1(),
        Qss::mliqss2(),
        Qss::mixed_mode(),
    ];
    let mut methods: Vec<Arc<dyn Method>> = vec![
        Arc::new(Euler::new(0.01)),
        Arc::new(Rk4::new(0.01)),
        Arc::new(ImplicitEuler::new(0.01)),
        Arc::new(Rk45::default()),
        Arc::new(Dop853::default()),
        Arc::new(Rosenbrock::default()),
        Arc::new(Bdf::default()),
        Arc::new(Auto::default()),
    ];
    methods.extend(quantized.map(|method| Arc::new(method.quantum(0.01)) as _));
    methods
}

/// A ball whose height is read as it is, once in each period, and through a quantizer.
fn followed(gravity: f64, method: &Arc<dyn Method>) -> Coupled {
    let (mut top, lag) = (Coupled::new("top"), || Hybrid::new(Lag, method.clone()));
    let height =
        top.add("ball", Hybrid::new(ball(gravity), method.clone())).port(&Signal::output("h"));
    let (plain, sampled) =
        (top.add("plain", lag()), top.add("sampled", lag().sample_input("u", 0.3)));
    let (quantizer, coarse) = (
        top.add("quantizer", Quantizer::with_levels([0.4, 1.5, 2.6, 3.7])),
        top.add("coarse", lag()),
    );
    top.connect(height, plain.port(&Signal::input("u")));
    top.connect(height, sampled.port(&Signal::input("u")));
    top.connect(height, quantizer.port(&Quantizer::IN));
    top.connect(quantizer.port(&Quantizer::OUT), coarse.port(&Signal::input("u")));
    top
}

#[test]
fn equations_go_on_exactly_under_every_method() {
    for method in methods() {
        assert_restores_exactly(method.name(), || Hybrid::new(ball(10.0), method.clone()));
        assert_restores_exactly(method.name(), || followed(10.0, &method));
    }
}

#[test]
fn coupled_equations_go_on_to_a_later_stop() {
    let method: Arc<dyn Method> = Arc::new(Rk45::default());
    let later = || Simulation::new(followed(10.0, &method)).stop(9.0).seed(7);
    let (mut first, mut second, mut whole) =
        (simulation(followed(10.0, &method)), later(), later());
    first.run_until(5.2).unwrap();
    second.restore(&first.save().unwrap()).unwrap();
    assert_eq!(
        second.notes(),
        ["the integration starts anew at the checkpoint, t = 5.2: the stop time is another"]
    );
    second.run(9.0).unwrap();
    whole.run(9.0).unwrap();
    for ((name, value), (_, expected)) in second.values().into_iter().zip(whole.values()) {
        assert!((value - expected).abs() < 1e-4, "{name}: {value} is not {expected}");
    }
}

#[test]
fn a_new_parameter_acts_from_the_checkpoint_on() {
    let new = |gravity| simulation(Hybrid::new(ball(gravity), Rk45::default()));
    let (mut earth, mut space) = (new(10.0), new(0.0));
    earth.run_until(1.5).unwrap();
    space.restore(&earth.save().unwrap()).unwrap();
    space.run(STOP).unwrap();
    assert!((space.value("v").unwrap() - 4.9).abs() < 1e-9);
    assert!((space.value("h").unwrap() - (3.7 + 4.9 * 4.5)).abs() < 1e-9);
    assert_eq!(space.find::<Hybrid>("").unwrap().equations::<Ball>().unwrap().bounces, 1);
}

#[test]
fn a_delay_keeps_its_past() {
    let m = Builder::new("echo");
    let y = m.variable("y", 1.0);
    m.equation(y.der(), -y.delay(1.3, None));
    let model = m.build().unwrap();
    let new = || Hybrid::from_system(model.interpreted(), Rk45::default());
    assert_restores_exactly("delay", new);

    for time in [0.5, 4.0] {
        let (mut first, [mut second, mut whole]) =
            (simulation(new()), [(); 2].map(|()| simulation(new()).stop(9.0)));
        first.run_until(time).unwrap();
        second.restore(&first.save().unwrap()).unwrap();
        let [value, expected] =
            [&mut second, &mut whole].map(|sim| sim.run(9.0).and(sim.value("y")).unwrap());
        assert!((value - expected).abs() < 1e-5, "from {time}: {value} is not {expected}");
    }
}

#[test]
fn a_stepper_that_does_not_opt_in_starts_anew() {
    struct Stranger;
    struct Steps(Box<dyn Stepper>);
    impl Method for Stranger {
        fn name(&self) -> &str {
            "stranger"
        }
        fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
            let Solver::Stepper(stepper) = Rk45::default().start(system, x, stop)? else {
                unreachable!()
            };
            Ok(Solver::Stepper(Box::new(Steps(stepper))))
        }
    }
    impl Stepper for Steps {
        fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
            self.0.step(system, t, x, limit)
        }
        fn end(&self) -> &[f64] {
            self.0.end()
        }
        fn degree(&self) -> usize {
            self.0.degree()
        }
        fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
            self.0.polynomial(state, coefficients);
        }
    }
    let [mut original, mut twin] = [(); 2].map(|()| simulation(Hybrid::new(ball(10.0), Stranger)));
    original.run_until(1.5).unwrap();
    twin.restore(&original.save().unwrap()).unwrap();
    assert!(twin.notes()[0].contains("does not save its private state"));
    let [expected, value] =
        [original, twin].map(|mut sim| sim.run(STOP).and(sim.value("h")).unwrap());
    assert!((value - expected).abs() < 1e-9);
}

#[test]
fn equations_that_have_not_opted_in_are_named() {
    struct Decay;
    impl Equations for Decay {
        fn layout(&self) -> Layout {
            Layout::new().state("x", 1.0)
        }
        fn derivatives(&self, _: f64, x: &[f64], _: &[f64], dx: &mut [f64]) {
            dx[0] = -x[0];
        }
    }
    let error = simulation(Hybrid::new(Decay, Rk45::default())).save().unwrap_err();
    assert_eq!(error.kind, FaultKind::Checkpoint);
    assert!(error.message.contains("Decay` has no checkpoints"), "{error}");
}

/// Fills at a rate of 2, and is drained at 3.
struct Bucket(f64);

impl Dess for Bucket {
    fn next_event(&mut self, cx: &mut Context<'_>) -> Outcome<Upcoming> {
        Ok(Upcoming::Event(cx.now() + (3.0 - self.0) / 2.0))
    }
    fn evolve(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.0 += 2.0 * cx.elapsed();
        Ok(())
    }
    fn discrete_action(&mut self, _: &mut Context<'_>, _: bool, _: &Inputs<'_>) -> Outcome {
        self.0 *= 0.3;
        Ok(())
    }
    fn variables(&self) -> Vec<Variable> {
        vec![Variable::new("volume")]
    }
    fn observe(&self, _: f64, _: &[usize], values: &mut [f64]) {
        values.fill(self.0);
    }
    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("volume", &self.0)
    }
    fn restore(&mut self, _: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        snapshot.get("volume").map(|volume| self.0 = volume)
    }
}

#[test]
fn a_dess_model_goes_on_exactly() {
    assert_restores_exactly("bucket", || Bucket(0.0).into_model());
}

fn shop(discipline: Discipline, units: usize) -> Coupled {
    let mut top = Coupled::new("shop");
    let sizes = Distribution::repeated([1.0, 2.0, 0.5]);
    let walking =
        top.add("walking", discrete::Source::new(Distribution::exponential(0.05)).sizes(sizes));
    let booked = top.add("booked", discrete::Source::new(0.3).class(1));
    let queue = top.add("queue", discrete::Queue::new().discipline(discipline).capacity(9));
    let desk = top.add("desk", Server::new(Distribution::uniform(0.05, 0.2)).units(2));
    let till =
        top.add("till", Server::new(Distribution::exponential(0.2)).units(units).warm_up(0.5));
    let exit = top.add("exit", discrete::Sink::new().histogram(Histogram::new(0.0, 3.0, 4)));
    top.connect(walking.port(&ports::OUT), queue.port(&ports::IN));
    top.connect(booked.port(&ports::OUT), queue.port(&ports::IN));
    top.connect(queue.port(&ports::OUT), desk.port(&ports::IN));
    top.connect(desk.port(&ports::READY), queue.port(&ports::REQUEST));
    top.connect(desk.port(&ports::OUT), till.port(&ports::IN));
    top.connect(till.port(&ports::OUT), exit.port(&ports::IN));
    top
}

#[test]
fn queues_go_on_exactly() {
    for discipline in
        [Discipline::Fifo, Discipline::Lifo, Discipline::Priority, Discipline::Shortest]
    {
        assert_restores_exactly("shop", || shop(discipline, 1));
    }
}

#[test]
fn more_units_serve_at_once_and_another_discipline_is_refused() {
    let mut original = simulation(shop(Discipline::Fifo, 1));
    original.run_until(4.0).unwrap();
    let (checkpoint, mut larger) =
        (original.save().unwrap(), simulation(shop(Discipline::Fifo, 3)));
    larger.restore(&checkpoint).unwrap();
    assert_eq!(larger.value("till.busy").unwrap(), 3.0);
    assert_eq!(larger.value("till.length").unwrap(), original.value("till.length").unwrap() - 2.0);
    let error = simulation(shop(Discipline::Lifo, 1)).restore(&checkpoint).unwrap_err();
    assert_eq!(
        error.to_string(),
        "in `queue`: the discipline cannot differ from that of the run that was saved"
    );
}

#[test]
fn a_higher_limit_starts_a_source_again() {
    let new = |limit| simulation(discrete::Source::new(1.0).limit(limit));
    let (mut original, mut more) = (new(2), new(100));
    original.run_until(3.5).unwrap();
    more.restore(&original.save().unwrap()).unwrap();
    assert_eq!(more.next_time().unwrap(), 4.5);
    more.run(STOP).unwrap();
    assert_eq!(more.value("count").unwrap(), 4.0);
}

#[derive(Default, Serialize, Deserialize)]
struct Gauge(Tally);

impl Aggregate for Gauge {
    type Event = ();
    fn control_sequences(&self) -> Vec<((), Distribution)> {
        vec![((), Distribution::exponential(0.2))]
    }
    fn start(&mut self, step: &mut Step<'_, '_, ()>) -> Outcome {
        step.schedule(())
    }
    fn internal(&mut self, (): (), step: &mut Step<'_, '_, ()>) -> Outcome {
        self.0.add(step.random().uniform());
        step.schedule(())
    }
    fn variables(&self) -> Vec<Variable> {
        vec![Variable::new("mean")]
    }
    fn value(&self, _: f64, _: usize) -> f64 {
        self.0.mean()
    }
    fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("gauge", self)
    }
    fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        snapshot.get("gauge").map(|saved| *self = saved)
    }
}

#[test]
fn an_aggregate_goes_on_exactly() {
    assert_restores_exactly("gauge", || Gauge::default().into_model());
}

fn boiler<T: Clone + Default + Send + 'static>() -> Net<T> {
    let mut net = Net::default();
    let (on, off, broken) = (net.place("on", 1), net.place("off", 0), net.place("broken", 0));
    let water = net.fluid("water", 1.0, 2.0);
    net.continuous("fill").reads(on, 1).fills(water, 3.0);
    net.continuous("leak").drains(water, 1.1);
    net.immediate("stop").takes(on, 1).gives(off, 1).at_least(water, 2.0);
    net.timed("start", Distribution::repeated([0.3, 1.9])).takes(off, 1).gives(on, 1);
    net.stochastic("fail", 2.0).takes(on, 1).gives(broken, 1);
    net.stochastic("mend", 5.0).takes(broken, 1).gives(on, 1);
    net
}

#[test]
fn a_net_goes_on_exactly() {
    assert_restores_exactly("plain tokens", boiler::<()>);
    assert_restores_exactly("coloured tokens", || {
        let mut net = boiler::<u8>();
        net.save_tokens();
        net
    });
    let error = simulation(boiler::<u8>()).save().unwrap_err();
    assert!(error.message.contains("`Net::save_tokens`"), "{error}");
}
