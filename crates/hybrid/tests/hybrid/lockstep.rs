//! The fast path of fixed-step models that read only each other.

use saltus_core::{Coupled, Observer, Outcome, Probe, Simulation, Summary, Watch};
use saltus_hybrid::{Hybrid, PERTURB};
use saltus_ode::{Direction, Perturbation, Signal};
use saltus_tsm::{Euler, Rk4};

use crate::models::{Model, crossings};

/// Samples all variables. If it watches transitions, every exchange goes by messages.
struct Sampler {
    watch: Watch,
    rows: Vec<Vec<f64>>,
}

impl Observer for Sampler {
    fn watch(&self) -> Watch {
        self.watch
    }

    fn next_sample(&self) -> Option<f64> {
        Some(0.375 * self.rows.len() as f64)
    }

    fn sample(&mut self, _: f64, probe: &Probe) -> Outcome {
        let catalog = probe.catalog();
        let mut row = vec![0.0; catalog.len()];
        probe.read(&catalog.select(0..catalog.len()), &mut row);
        self.rows.push(row);
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Twist {
    None,
    Guard,
    Perturbation,
    Update,
    Map,
    OtherGrid,
    Failure,
}

fn run(twist: Twist, watch: Watch) -> (Result<Summary, saltus_core::Error>, Vec<Vec<f64>>) {
    let mut prey = Model::default().state("x", 1.0, |at| at.x[0] * (1.0 - at.u[0])).input("y");
    if twist == Twist::Guard {
        prey = prey.when(("x > 1.5", Direction::Rising), |at| at.x[0] - 1.5, |it, _| it.x[0] = 1.2);
    }
    let predator = Model::default().state("y", 0.5, |at| at.x[0] * (at.u[0] - 1.0)).input("x");
    let edge = if twist == Twist::Failure { 1.4 } else { 100.0 };
    let reader = Model::default().state("z", 0.0, move |at| (edge - at.u[0]).sqrt()).input("x");

    let mut top = Coupled::new("top");
    let prey = top.add("prey", prey.under(Rk4::new(0.0625)));
    let predator = top.add("predator", predator.under(Euler::new(0.0625)));
    let step = if twist == Twist::OtherGrid { 0.25 } else { 0.0625 };
    let reader = top.add("reader", Hybrid::new(reader, Rk4::new(step)));
    let (x, y) = (Signal::output("x"), Signal::output("y"));
    top.connect(prey.port(&x), predator.port(&Signal::input("x")));
    top.connect(predator.port(&y), prey.port(&Signal::input("y")));
    if twist == Twist::Map {
        let double = |t, x: &Signal| Some(Signal::held(2.0 * x.value(t)));
        top.connect_map_timed(prey.port(&x), reader.port(&Signal::input("x")), double);
    } else {
        top.connect(prey.port(&x), reader.port(&Signal::input("x")));
    }

    let mut sim = Simulation::new(top);
    for t in [1.0, 2.01] {
        if twist == Twist::Perturbation {
            sim.inject(t, prey.port(&PERTURB), Perturbation::add("x", 0.1)).unwrap();
        } else if twist == Twist::Update {
            sim.inject(t, prey.port(&Signal::input("y")), Signal::line(t, 3.0, 1.0)).unwrap();
        }
    }
    let sampler = sim.observe(Sampler { watch, rows: Vec::new() });
    let outcome = sim.run(10.0);
    assert_eq!(outcome.is_err(), twist == Twist::Failure);
    assert_eq!(crossings(&sim, "prey").is_empty(), twist != Twist::Guard);
    (outcome, std::mem::take(&mut sim.observer_mut(sampler).rows))
}

#[test]
fn lockstep_gives_the_bits_that_messages_give() {
    use Twist::*;
    for twist in [None, Guard, Perturbation, Update, Map, OtherGrid, Failure] {
        assert_eq!(run(twist, Watch::Nothing), run(twist, Watch::Transitions), "{twist:?}");
    }
}

#[test]
fn a_listener_that_comes_later_gets_every_step_from_then_on() {
    let half = |state, input| Model::default().state(state, 1.0, |at| -at.u[0]).input(input);
    let mut top = Coupled::new("top");
    let a = top.add("a", half("x", "y").under(Euler::new(0.125)));
    let b = top.add("b", half("y", "x").under(Euler::new(0.125)));
    top.connect(a.port(&Signal::output("x")), b.port(&Signal::input("x")));
    top.connect(b.port(&Signal::output("y")), a.port(&Signal::input("y")));
    let mut sim = Simulation::new(top);
    sim.run_until(1.0).unwrap();
    assert_eq!(sim.step(), Ok(Some(1.125)));
    let listener = sim.listen(a.port(&Signal::output("x"))).unwrap();
    sim.run(2.0).unwrap();
    let heard: Vec<_> = listener.try_iter().map(|(t, signal)| (t, signal.value(t))).collect();
    let exact: Vec<_> = (10..=16).map(|k| (0.125 * f64::from(k), 0.875f64.powi(k))).collect();
    assert_eq!(heard, exact);
}
