//! Co-Simulation.

use saltus_core::{Coupled, FaultKind, Simulation, Status};
use saltus_fmi::CoSimulation;
use saltus_fmus::{Parts, ball, decays, tank};
use saltus_hybrid::Hybrid;
use saltus_ode::Signal;
use saltus_rk::Rk45;

use crate::{VERSIONS, assert_has, assert_near, read};

fn model(parts: &Parts, values: &[(&str, f64)]) -> CoSimulation {
    read(parts, values).co_simulation().unwrap()
}

fn with_fixed_step(parts: Parts) -> Parts {
    parts.replace("StepSize=\"true", "StepSize=\"false").quirk("fixed")
}

/// A simulation of one model, whose `inputs` are connected.
fn fed(model: CoSimulation, inputs: &[&str]) -> Simulation {
    let mut top = Coupled::new("top");
    let id = top.add("m", model);
    for name in inputs {
        top.connect(&Signal::input(name), id.port(&Signal::input(name)));
    }
    top.connect(id.port(&Signal::output("ticks")), &Signal::output("ticks"));
    Simulation::new(top)
}

#[test]
fn the_last_step_ends_at_the_stop_whatever_the_start() {
    for (version, origin) in [(2, 0.0), (3, 0.0), (2, 0.7), (3, -1e4 / 3.0)] {
        let mut sim = Simulation::new(model(&tank(version), &[]).step(0.1)).origin(origin);
        assert_eq!(sim.run(1.05).unwrap().steps, 11);
        assert_near(sim.value("outflow").unwrap(), f64::exp(-1.05), 1e-12);
        assert_eq!(sim.value("resource").unwrap(), 42.0);
    }
}

#[test]
fn an_early_return_gives_the_event_its_own_time() {
    let mut sim = Simulation::new(model(&ball(3), &[("e", 0.5)]).step(0.3));
    let sent = sim.listen(&Signal::output("bounces")).unwrap();
    assert_eq!(sim.run(2.25).unwrap().events, 2);
    assert_near(sim.value("h").unwrap(), 5.0 / 16.0, 1e-12);
    let sent: Vec<_> = sent.try_iter().collect();
    assert_eq!(sent.len(), 3);
    for (count, (time, signal)) in (0..).map(f64::from).zip(sent) {
        assert_near(time, count, 1e-12);
        assert_eq!((signal.value(time), signal.is_discontinuous()), (count, count > 0.0));
    }
}

#[test]
fn the_fmu_may_end_the_run() {
    // FMI 2 tells of it only at the end of the step.
    for (version, time) in [(2, 2.1), (3, 2.0)] {
        let mut sim =
            Simulation::new(model(&ball(version), &[("e", 0.5), ("last", 2.0)]).step(0.3));
        let summary = sim.run(10.0).unwrap();
        assert_eq!(summary.status, Status::Terminated);
        assert_near(summary.time, time, 1e-12);
        assert_near(sim.value("v").unwrap(), 2.5, 1e-12);
    }
}

#[test]
fn a_time_event_is_a_communication_point() {
    // Every third tick is within rounding of the grid, and makes no step of its own.
    let mut sim = Simulation::new(model(&tank(3), &[("period", 0.1)]).step(0.3));
    let summary = sim.run(0.95).unwrap();
    assert_eq!((summary.steps, summary.events), (10, 9));
    assert_eq!(sim.value("ticks").unwrap(), 9.0);
}

#[test]
fn a_time_event_that_is_due_when_it_is_announced_is_handled_once() {
    for (quirk, ticks) in [("eager", 4.0), ("stale", 1.0)] {
        let mut sim = Simulation::new(model(&tank(3).quirk(quirk), &[("period", 0.3)]));
        sim.run(1.0).unwrap();
        assert_eq!(sim.value("ticks").unwrap(), ticks, "{quirk}");
    }
}

#[test]
fn rounding_neither_loses_a_time_event_nor_puts_it_off() {
    // The third tick is just after 0.3, and 0.2 + (0.9 - 0.2) is just before 0.9.
    for (period, jump, stop, ticks) in [(0.1, 0.3, 0.35, 3.0), (0.9, 0.2, 0.95, 1.0)] {
        let mut sim = fed(model(&tank(3), &[("period", period)]).step(1.0), &["pumps"]);
        let sent = sim.listen(&Signal::output("ticks")).unwrap();
        sim.inject(jump, &Signal::input("pumps"), Signal::held(0.0)).unwrap();
        sim.run(stop).unwrap();
        assert_eq!(sim.value("m.ticks").unwrap(), ticks);
        assert_near(sent.try_iter().last().unwrap().0, ticks * period, 1e-15);
    }
}

#[test]
fn a_jump_ends_the_step_and_an_update_waits_for_the_next() {
    for version in VERSIONS {
        let mut sim = fed(model(&tank(version), &[("level", 0.0)]).step(1.0), &["inflow", "pumps"]);
        let inflow = Signal::input("inflow");
        sim.inject(0.25, &inflow, Signal::held(1.0).discontinuous()).unwrap();
        sim.inject(0.5, &inflow, Signal::held(2.0)).unwrap();
        sim.inject(1.5, &Signal::input("pumps"), Signal::held(0.0)).unwrap();
        sim.run(2.0).unwrap();
        let at_one = 1.0 - f64::exp(-0.75);
        let exact = (2.0 + (at_one - 2.0) * f64::exp(-0.5)) * f64::exp(-0.5);
        assert_near(sim.value("m.level").unwrap(), exact, 1e-12);
    }
}

#[test]
fn a_step_that_cannot_vary_does_not() {
    let mut sim = fed(model(&with_fixed_step(tank(2)), &[("level", 0.0)]).step(0.1), &["inflow"]);
    sim.inject(0.25, &Signal::input("inflow"), Signal::held(1.0).discontinuous()).unwrap();
    assert_eq!(sim.run(1.05).unwrap().steps, 10);
    assert_near(sim.value("m.level").unwrap(), 1.0 - f64::exp(-0.7), 1e-12);
}

#[test]
fn a_step_that_cannot_vary_reaches_a_stop_that_it_misses_by_rounding() {
    let mut sim = Simulation::new(model(&with_fixed_step(tank(2)), &[]).step(0.9 / 7.0));
    assert_eq!(sim.run(0.9).unwrap().steps, 7);
    assert_near(sim.value("level").unwrap(), f64::exp(-0.9), 1e-12);
}

#[test]
fn a_step_that_cannot_vary_is_not_left_early() {
    let mut sim = Simulation::new(model(&with_fixed_step(ball(3)), &[("e", 0.5)]).step(0.75));
    assert_eq!(sim.run(2.25).unwrap().steps, 3);
    assert_near(sim.value("h").unwrap(), 5.0 / 16.0, 1e-12);
}

#[test]
fn a_jump_within_a_step_that_cannot_vary_is_an_event_at_its_end() {
    let values = [("level", 0.0), ("inflow", 1.0)];
    let mut sim = fed(model(&with_fixed_step(tank(3)), &values).step(0.5), &["pumps"]);
    sim.inject(0.25, &Signal::input("pumps"), Signal::held(0.0)).unwrap();
    assert_eq!(sim.run(1.0).unwrap().events, 1);
    assert_near(sim.value("m.level").unwrap(), f64::exp(-0.5) - f64::exp(-1.0), 1e-12);
}

#[test]
fn a_step_that_cannot_vary_loses_no_time_event_to_rounding() {
    // 0.7 + 0.1 is just short of the first tick, which so comes a step later.
    let mut sim = Simulation::new(model(&with_fixed_step(tank(3)), &[("period", 0.8)]).step(0.1));
    sim.run(10.0).unwrap();
    assert_eq!(sim.value("ticks").unwrap(), 12.0);
}

#[test]
fn coupled_fmus_exchange_their_values_at_each_point() {
    let mut top = Coupled::new("top");
    let a = top.add("a", model(&tank(2), &[("level", 3.0)]).step(0.1));
    let b = top.add("b", model(&tank(3), &[]).step(0.1));
    top.connect(a.port(&Signal::output("level")), b.port(&Signal::input("inflow")));
    top.connect(b.port(&Signal::output("level")), a.port(&Signal::input("inflow")));
    let mut sim = Simulation::new(top);
    sim.run(1.0).unwrap();
    // Under the Jacobi scheme, each step multiplies their difference by 2 exp(-h) - 1.
    assert_near(sim.value("a.level").unwrap(), 2.0 + (2.0 * f64::exp(-0.1) - 1.0).powi(10), 1e-12);
}

#[test]
fn an_equation_model_reads_and_feeds_a_co_simulation() {
    let mut top = Coupled::new("top");
    let system = read(&tank(3), &[("level", 3.0)]).model_exchange().unwrap();
    let a = top.add("a", Hybrid::from_system(system, Rk45::default()));
    let b = top.add("b", model(&tank(3), &[]).step(0.001));
    top.connect(a.port(&Signal::output("level")), b.port(&Signal::input("inflow")));
    top.connect(b.port(&Signal::output("level")), a.port(&Signal::input("inflow")));
    let mut sim = Simulation::new(top);
    sim.run(1.0).unwrap();
    assert_near(sim.value("a.level").unwrap(), 2.0 + f64::exp(-2.0), 1e-3);
}

#[test]
fn an_event_mode_that_is_only_claimed_is_done_without() {
    let parts = ball(3).quirk("no events");
    let mut sim = Simulation::new(model(&parts, &[("e", 0.5)]));
    sim.run(2.25).unwrap();
    assert_near(sim.value("h").unwrap(), 5.0 / 16.0, 1e-12);
    assert_has(format!("{:?}", sim.warnings()), "refused the Event Mode");
}

#[test]
fn arrays_are_read_whole() {
    let mut sim = Simulation::new(model(&decays(), &[("n", 4.0), ("rates[4]", 2.0)]));
    sim.run(1.0).unwrap();
    assert_near(sim.value("der(x)[4]").unwrap(), -2.0 * f64::exp(-2.0), 1e-12);
}

#[test]
fn failures_have_their_time_and_path() {
    for (version, fails_at) in [(2, 0.5), (3, 0.5), (2, 0.0), (3, 0.0)] {
        let mut sim = fed(model(&tank(version), &[("fails_at", fails_at)]), &["inflow"]);
        let error = sim.run(1.0).unwrap_err();
        assert_eq!((error.kind, error.path.as_str()), (FaultKind::Model, "m"));
        assert_near(error.time, fails_at, 1e-300);
        assert_has(error, "it leaks");
    }
}

#[test]
fn bad_steps_ports_and_values_are_refused() {
    for step in [0.0, -1.0, 1e-300, f64::NAN] {
        let error = Simulation::new(model(&tank(3), &[]).step(step)).run(1.0).unwrap_err();
        assert_has(error, "the communication step");
    }
    assert_has(
        fed(model(&tank(3), &[]), &["inflo"]).run(1.0).unwrap_err(),
        "did you mean `inflow`?",
    );
    let mut sim = fed(model(&tank(3), &[]), &["pumps"]);
    sim.inject(0.5, &Signal::input("pumps"), Signal::held(1.5)).unwrap();
    assert_has(sim.run(1.0).unwrap_err(), "`pumps` must be a whole number");
}
