//! Runs that cannot go on say where and why.

use saltus_core::*;

use crate::models::*;

fn echo_loop(connections: usize) -> Simulation {
    let (mut inner, mut top) = (Coupled::new("inner"), Coupled::new("top"));
    let (ping, pong) = (inner.add("ping", Echo::default()), inner.add("pong", Echo::default()));
    (0..connections).for_each(|_| inner.connect(ping.port(&OUT), pong.port(&IN)));
    inner.connect(pong.port(&OUT), ping.port(&IN));
    top.add("bystander", clock(1.5));
    top.add("loop", inner);
    let mut sim = Simulation::new(top).origin(100.0);
    sim.inject(1.5, ping.port(&IN), 0).unwrap();
    sim
}

#[test]
fn an_endless_loop_at_one_instant_names_its_models() {
    let error = echo_loop(1).run(2.0).unwrap_err();
    assert_eq!(error.kind, FaultKind::Illegitimate);
    assert_eq!(
        error.to_string(),
        "at time 101.5 in `loop.ping`: time does not advance: after 1000050 bags, \
         `loop.ping`, `loop.pong` keep falling due"
    );
}

#[test]
fn a_loop_that_multiplies_its_messages_ends_before_the_memory_does() {
    let error = echo_loop(3).run(2.0).unwrap_err();
    assert_eq!(error.kind, FaultKind::Illegitimate);
    assert!(error.message.contains("`loop.p"), "{error}");
}

#[test]
fn the_limit_on_bags_is_exact_and_holds_for_each_instant_anew() {
    struct Burst(u64);
    impl Atomic for Burst {
        fn next(&self) -> Next {
            Next::After(if self.0.is_multiple_of(500) { 1.0 } else { 0.0 })
        }
        fn internal(&mut self, _: &mut Context) -> Outcome {
            self.0 += 1;
            Ok(())
        }
    }
    let run = |limit| Simulation::new(Burst(0)).max_bags_per_instant(limit).run(9.0);
    assert_eq!(run(500).unwrap().events, 4500);
    assert_eq!(run(499).unwrap_err().kind, FaultKind::Illegitimate);
}

#[test]
fn a_cascade_through_many_models_is_no_error() {
    let mut top = Coupled::new("top");
    let echoes: Vec<_> = (0..20_000).map(|it| top.add(it.to_string(), Echo::default())).collect();
    echoes.windows(2).for_each(|pair| top.connect(pair[0].port(&OUT), pair[1].port(&IN)));
    let mut sim = Simulation::new(top);
    sim.inject(0.0, echoes[0].port(&IN), 1).unwrap();
    assert_eq!(sim.run(0.0).unwrap().events, 40_000);
}

#[test]
fn delays_that_shrink_to_nothing_are_illegitimate() {
    struct Zeno(f64);
    impl Atomic for Zeno {
        fn next(&self) -> Next {
            Next::After(self.0)
        }
        fn internal(&mut self, _: &mut Context) -> Outcome {
            self.0 /= 2.0;
            Ok(())
        }
    }
    let error = Simulation::new(Zeno(1.0)).max_bags_per_instant(1000).run(3.0).unwrap_err();
    assert_eq!((error.kind, error.time), (FaultKind::Illegitimate, 2.0));
}

#[test]
fn an_impossible_time_is_an_error_on_every_path() {
    struct Sour(Next, u32);
    impl Atomic for Sour {
        fn next(&self) -> Next {
            if self.1 == 0 { self.0 } else { Next::After(1.0) }
        }
        fn internal(&mut self, _: &mut Context) -> Outcome {
            self.1 -= 1;
            Ok(())
        }
    }
    let cases = [
        (Next::After(-1e-300), "the time advance is -1e-300, but must be 0 or more"),
        (Next::After(f64::NAN), "the time advance is NaN, but must be 0 or more"),
        (Next::At(f64::NAN), "the time of the next transition is NaN"),
        (Next::At(-1.0), "the next transition is set for -1.0, which is past"),
    ];
    for (next, message) in cases {
        // At the start, alone, and in a bag with another model.
        for (after, period) in [(0, 9.0), (3, 9.0), (3, 1.0)] {
            let (mut top, ..) = logged_clock(period);
            top.add("sour", Sour(next, after));
            let error = Simulation::new(top).run(5.0).unwrap_err();
            assert_eq!(error.kind, FaultKind::InvalidTime);
            assert_eq!(error.to_string(), format!("at time {after}.0 in `sour`: {message}"));
        }
    }
}

#[test]
fn a_failed_run_keeps_its_values_and_its_error() {
    let (mut top, ..) = logged_clock(0.75);
    let fail = |cx: &mut Context| {
        if cx.now() < 2.0 { Ok(()) } else { Err(Fault::new(FaultKind::Model, "no")) }
    };
    top.add("fail", script(fail));
    let mut sim = Simulation::new(top);
    let error = sim.run(5.0).unwrap_err();
    assert_eq!(sim.values(), [("clock.ticks".into(), 2.0), ("clock.time".into(), 2.0)]);
    assert_eq!((sim.summary().status, sim.summary().time), (Status::Failed, 2.0));
    assert_eq!(sim.step().unwrap_err(), error);
    assert_eq!(sim.finish().unwrap_err(), error);
}

#[test]
fn mistakes_in_building_are_reported_at_the_start() {
    let complaint = |spoil: fn(&mut Coupled, ModelId<Log>)| {
        let ((mut inner, ..), (mut top, _, stranger)) = (logged_clock(1.0), logged_clock(1.0));
        spoil(&mut inner, stranger);
        top.add("inner", inner);
        let error = Simulation::new(top).run(1.0).unwrap_err();
        assert_eq!((error.kind, error.path.as_str()), (FaultKind::Setup, "inner"));
        error.message
    };
    assert_eq!(
        complaint(|it, _| _ = it.add("log", Log::default())),
        "two components are named `log`"
    );
    assert_eq!(complaint(|it, _| _ = it.add("", Log::default())), "a component's name is empty");
    assert!(
        complaint(|it, stranger| it.connect(&IN, stranger.port(&IN))).contains("not a component")
    );
    assert!(complaint(|it, _| it.connect(&IN, &OUT)).contains("straight to its output `out`"));
}

#[test]
fn times_that_cannot_be_reached_are_refused() {
    for stop in [-1.0, f64::NAN] {
        assert_eq!(Simulation::new(clock(1.0)).run(stop).unwrap_err().kind, FaultKind::Setup);
    }
    assert!(Simulation::new(clock(1.0)).origin(f64::NAN).run(1.0).is_err());
    let mut sim = Simulation::new(clock(1.0));
    sim.run_until(2.0).unwrap();
    assert_eq!(sim.inject(1.0, &IN, 0).unwrap_err().kind, FaultKind::InvalidTime);
    assert_eq!(sim.run(3.0).unwrap().events, 3, "a refusal does no harm");
    assert_eq!(sim.run(4.0).unwrap_err().message, "the run has ended");
}

#[test]
fn a_fault_of_the_models_own_has_a_kind_that_the_manual_lists() {
    let error =
        Simulation::new(script(|_| Err(Fault::model("the tank is dry")))).run(2.0).unwrap_err();
    assert_eq!(
        (error.kind, error.to_string().as_str()),
        (FaultKind::Model, "at time 1.0: the tank is dry")
    );
    assert!(include_str!("../../../../docs/devs.md").contains("| `Model` |"));
}
