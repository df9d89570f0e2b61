//! Model Exchange.

use saltus_auto::Auto;
use saltus_bdf::Bdf;
use saltus_core::{Coupled, FaultKind, Simulation, Status};
use saltus_fmi::Fmu;
use saltus_fmus::{ball, decays, tank};
use saltus_hybrid::{Hybrid, PERTURB};
use saltus_ode::{Abilities, Method, Perturbation, Signal};
use saltus_qss::Qss;
use saltus_rk::{Dop853, Rk45, Rosenbrock};
use saltus_tsm::Rk4;

use crate::{VERSIONS, assert_has, assert_near, read};

fn methods() -> [Box<dyn Method>; 9] {
    [
        Box::new(Auto::default()),
        Box::new(Rk45::default()),
        Box::new(Dop853::default()),
        Box::new(Rosenbrock::default()),
        Box::new(Bdf::default()),
        Box::new(Rk4::new(0.001)),
        Box::new(Qss::qss3()),
        Box::new(Qss::liqss2()),
        Box::new(Qss::mixed_mode()),
    ]
}

fn under(fmu: &Fmu, method: impl Method) -> Hybrid {
    Hybrid::from_system(fmu.model_exchange().unwrap(), method)
}

#[test]
fn state_events_are_located_under_every_method() {
    for fmu in VERSIONS.map(|version| read(&ball(version), &[("e", 0.5)])) {
        for method in methods() {
            // It bounces at 1 and 2, and is at the top of its next flight at 2.25.
            let mut sim = Simulation::new(under(&fmu, method));
            assert_eq!(sim.run(2.25).unwrap().events, 2);
            assert_near(sim.value("h").unwrap(), 5.0 / 16.0, 1e-4);
            assert_eq!(sim.value("bounces").unwrap(), 2.0);
        }
    }
}

#[test]
fn many_indicators_share_their_samples_and_change_nothing() {
    let twice = r#"<EventIndicator valueReference="1"/>"#.repeat(2);
    let parts = ball(3).replace(r#"<EventIndicator valueReference="1"/>"#, &twice);
    let mut sim = Simulation::new(under(&read(&parts, &[("e", 0.5)]), Rk45::default()));
    assert_eq!(sim.run(2.25).unwrap().events, 2);
    assert_near(sim.value("h").unwrap(), 5.0 / 16.0, 1e-12);
}

#[test]
fn the_fmu_may_end_the_run() {
    for fmu in VERSIONS.map(|version| read(&ball(version), &[("e", 0.5), ("last", 2.0)])) {
        let mut sim = Simulation::new(under(&fmu, Rk45::default()));
        let summary = sim.run(10.0).unwrap();
        assert_eq!(summary.status, Status::Terminated);
        assert_near(summary.time, 2.0, 1e-12);
        assert_near(sim.value("der(h)").unwrap(), 2.5, 1e-12);
    }
}

#[test]
fn time_events_fall_on_the_fmu_s_own_numbers_whatever_the_start() {
    for fmu in VERSIONS.map(|version| read(&tank(version), &[("period", 0.1)])) {
        for (method, origin) in methods().into_iter().zip([0.0, 0.7, -3.3, 1e4 / 3.0].repeat(2)) {
            let mut sim = Simulation::new(under(&fmu, method)).origin(origin);
            assert_eq!(sim.run(1.05).unwrap().events, 10);
            assert_eq!(sim.value("ticks").unwrap(), 10.0);
            assert_near(sim.value("outflow").unwrap(), f64::exp(-1.05), 1e-4);
        }
    }
}

#[test]
fn a_time_event_that_is_due_when_it_is_announced_is_handled_once() {
    for version in VERSIONS {
        for (quirk, ticks) in [("eager", 4.0), ("stale", 1.0)] {
            let fmu = read(&tank(version).quirk(quirk), &[("period", 0.3)]);
            let mut sim = Simulation::new(under(&fmu, Rk45::default()));
            sim.run(1.0).unwrap();
            assert_eq!(sim.value("ticks").unwrap(), ticks, "{quirk}");
        }
    }
}

#[test]
fn states_are_read_once_event_mode_has_been_left() {
    for fmu in VERSIONS.map(|it| read(&tank(it).quirk("reselecting"), &[("period", 0.6)])) {
        let mut sim = Simulation::new(under(&fmu, Rk45::default()));
        sim.run(1.0).unwrap();
        assert_near(sim.value("level").unwrap(), 4.0 * f64::exp(-1.0), 1e-5);
    }
}

#[test]
fn new_nominal_values_change_the_absolute_tolerance() {
    for parts in VERSIONS.map(|version| tank(version).quirk("rescaling")) {
        for method in methods() {
            let mut sim = Simulation::new(under(&read(&parts, &[("period", 0.6)]), method));
            sim.run(1.0).unwrap();
            assert_near(sim.value("level").unwrap(), f64::exp(-1.0), 1e-4);
        }
        let mut sim = Simulation::new(under(&read(&parts, &[("period", 9.0)]), Rk45::default()));
        sim.run(35.0).unwrap();
        assert_near(sim.value("level").unwrap() / f64::exp(-35.0), 1.0, 1e-3);
    }
}

#[test]
fn a_step_event_comes_at_the_end_of_a_step() {
    // The level is 2 - exp(-t), which passes 1.5 within the seventh step.
    for fmu in VERSIONS.map(|version| read(&tank(version), &[("inflow", 2.0), ("rim", 1.5)])) {
        let mut sim = Simulation::new(under(&fmu, Rk4::new(0.1)));
        sim.run(1.0).unwrap();
        assert_eq!(sim.value("spills").unwrap(), 1.0);
        assert_near(sim.value("level").unwrap(), 2.0 - 2.0 * f64::exp(-0.3), 1e-6);
    }
}

#[test]
fn inputs_that_jump_are_set_in_event_mode() {
    for fmu in VERSIONS.map(|version| read(&tank(version), &[("level", 0.0)])) {
        for method in methods() {
            let mut sim = Simulation::new(under(&fmu, method));
            let jump = |value| Signal::held(value).discontinuous();
            sim.inject(0.2505, &Signal::input("inflow"), jump(1.0)).unwrap();
            sim.inject(1.2505, &Signal::input("pumps"), Signal::held(0.0)).unwrap();
            sim.inject(1.5, &PERTURB, Perturbation::add("level", 1.0)).unwrap();
            sim.run(2.2505).unwrap();
            let exact = (1.0 - f64::exp(-1.0)) * f64::exp(-1.0) + f64::exp(-0.7505);
            assert_near(sim.value("level").unwrap(), exact, 1e-4);
            assert_eq!(sim.value("jumps").unwrap(), 1.0);
        }
    }
}

#[test]
fn an_event_begins_with_the_inputs_as_they_were_just_before_it() {
    let parts = tank(3).replace("Step=\"true", "Step=\"false").quirk("no steps");
    for method in methods() {
        let mut sim = Simulation::new(under(&read(&parts, &[]), method));
        let inflow = Signal::input("inflow");
        sim.inject(0.0, &inflow, Signal::line(0.0, 0.0, 2.0).known_ahead()).unwrap();
        sim.inject(0.2505, &inflow, Signal::held(7.0).discontinuous()).unwrap();
        sim.run(0.3).unwrap();
        assert_near(sim.value("inflow_before").unwrap(), 0.501, 1e-12);
    }
}

#[test]
fn time_never_goes_back_over_two_completed_steps() {
    // Each message completes a step, and only the jump ends the step that the method has planned.
    for fmu in VERSIONS.map(|version| read(&tank(version), &[])) {
        for method in methods() {
            let mut sim = Simulation::new(under(&fmu, method).sample_input("inflow", 10.0));
            for time in [0.0, 0.5001, 0.5002] {
                sim.inject(time, &Signal::input("inflow"), Signal::held(0.0)).unwrap();
            }
            sim.inject(0.5003, &Signal::input("pumps"), Signal::held(0.0)).unwrap();
            sim.run(1.0).unwrap();
            assert_near(sim.value("level").unwrap(), f64::exp(-1.0), 1e-4);
        }
    }
}

#[test]
fn two_fmus_feed_each_other() {
    for (first, second) in methods().into_iter().zip(methods()) {
        let mut top = Coupled::new("top");
        let a = top.add("a", under(&read(&tank(2), &[("level", 3.0)]), first));
        let b = top.add("b", under(&read(&tank(3), &[]), second));
        top.connect(a.port(&Signal::output("outflow")), b.port(&Signal::input("inflow")));
        top.connect(b.port(&Signal::output("level")), a.port(&Signal::input("inflow")));
        let mut sim = Simulation::new(top);
        sim.inject(0.5, a.port(&PERTURB), Perturbation::add("level", 2.0)).unwrap();
        sim.run(1.0).unwrap();
        // Their sum stays, and their difference decays at the rate 2.
        assert_near(sim.value("a.level").unwrap(), 3.0 + f64::exp(-2.0) + f64::exp(-1.0), 2e-3);
    }
}

#[test]
fn dependencies_and_directional_derivatives_are_used() {
    for version in VERSIONS {
        let structure = read(&ball(version), &[]).model_exchange().unwrap().structure().unwrap();
        assert_eq!(
            (structure.derivatives.row(0), structure.derivatives.row(1)),
            (&[1][..], &[][..])
        );

        let stiff = read(&tank(version), &[("k", 1e6), ("inflow", 1e6), ("level", 0.0)]);
        let mut sim = Simulation::new(under(&stiff, Rosenbrock::default()));
        assert!(sim.run(1.0).unwrap().steps < 100);
        assert_near(sim.value("level").unwrap(), 1.0, 1e-6);
        assert!(sim.value("jacobians").unwrap() > 10.0 && sim.warnings().is_empty());
    }
}

#[test]
fn wrong_directional_derivatives_give_way_to_differences() {
    let fmu = read(&tank(3).quirk("wrong slopes"), &[]);
    let mut sim = Simulation::new(under(&fmu, Rosenbrock::default()));
    assert!(sim.run(1.0).unwrap().steps < 30);
    assert_near(sim.value("level").unwrap(), f64::exp(-1.0), 1e-6);
    assert_has(format!("{:?}", sim.warnings()), "differences were used");
}

#[test]
fn arrays_have_the_size_of_their_structural_parameter() {
    let fmu = read(&decays(), &[("n", 3.0), ("x", 2.0), ("rates[3]", 4.0)]);
    let mut sim = Simulation::new(under(&fmu, Rk45::default()));
    sim.run(1.0).unwrap();
    assert_near(sim.value("x[2]").unwrap(), 2.0 * f64::exp(-1.0), 1e-5);
    assert_near(sim.value("der(x)[3]").unwrap(), -8.0 * f64::exp(-4.0), 1e-5);
}

#[test]
fn a_binary_with_other_states_than_its_description_is_refused() {
    let parts = decays().replace(r#"<Dimension valueReference="1""#, r#"<Dimension start="2""#);
    let mut sim = Simulation::new(under(&read(&parts, &[("n", 3.0)]), Rk45::default()));
    assert_has(sim.run(1.0).unwrap_err(), "has 3 states, but its description gives 2");
}

#[test]
fn an_element_of_a_structural_parameter_is_set_without_reading_the_others() {
    let parts = decays().replace("\"parameter", "\"structuralParameter").quirk("structural rates");
    let mut sim = Simulation::new(under(&read(&parts, &[("rates[2]", 3.0)]), Rk45::default()));
    sim.run(1.0).unwrap();
    assert_near(sim.value("x[1]").unwrap(), f64::exp(-1.0), 1e-5);
    assert_near(sim.value("x[2]").unwrap(), f64::exp(-3.0), 1e-5);
}

#[test]
fn an_fmu_with_no_category_for_its_errors_gives_its_reason_too() {
    let parts = tank(3).replace("logStatusError", "other").quirk("no categories");
    let mut sim = Simulation::new(under(&read(&parts, &[("fails_at", 0.5)]), Rk45::default()));
    assert_has(sim.run(1.0).unwrap_err(), "it leaks");
}

#[test]
fn an_error_has_the_path_and_the_fmu_s_reason() {
    for fmu in VERSIONS.map(|version| read(&tank(version), &[("fails_at", 0.5)])) {
        for method in methods() {
            let mut top = Coupled::new("top");
            top.add("Tank", under(&fmu, method));
            let error = Simulation::new(top).run(1.0).unwrap_err();
            assert_eq!((error.kind, error.path.as_str()), (FaultKind::Model, "Tank"), "{error}");
            assert_has(&error, "Derivatives` failed: it leaks (level, at t = 0.");
            assert_has(&error, ", 100%)");
        }
    }
}

#[test]
fn a_declined_evaluation_shortens_the_step() {
    for fmu in VERSIONS.map(|it| read(&tank(it), &[("fails_at", 0.5), ("failure", 2.0)])) {
        let error = Simulation::new(under(&fmu, Rk45::default())).run(1.0).unwrap_err();
        assert_near(error.time, 0.5, 1e-6);
        assert_has(error, "declined: it leaks");
    }
}

#[test]
fn a_fatal_error_stops_every_instance() {
    let healthy = read(&tank(3), &[]);
    let mut doomed = healthy.clone();
    doomed.set("fails_at", 0.5).unwrap();
    doomed.set("failure", 4.0).unwrap();
    let mut bystander = Simulation::new(under(&healthy, Rk45::default()));
    bystander.run_until(0.1).unwrap();
    assert_has(Simulation::new(under(&doomed, Rk45::default())).run(1.0).unwrap_err(), "it leaks");
    assert_has(bystander.run(1.0).unwrap_err(), "fatal error");
}

#[test]
fn an_fmu_may_allow_only_one_instance() {
    let once = r#"canBeInstantiatedOnlyOncePerProcess="true" modelIdentifier"#;
    let parts = tank(2).replace("modelIdentifier", once).replace("guid=\"tank", "guid=\"tank once");
    let mut first = Simulation::new(under(&read(&parts, &[]), Rk45::default()));
    first.run_until(0.1).unwrap();
    let second = || Simulation::new(under(&read(&parts, &[]), Rk45::default())).run(1.0);
    assert_has(second().unwrap_err(), "only one instance in a process");
    drop(first);
    assert_eq!(second().unwrap().status, Status::Finished);
}
