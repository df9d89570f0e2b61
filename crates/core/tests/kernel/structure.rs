//! Models that add and remove models and connections.

use std::sync::{Arc, Mutex};

use saltus_core::*;

use crate::models::*;

#[test]
fn a_model_that_is_added_starts_then_and_hears_the_next_bag() {
    let (mut top, old, log) = logged_clock(1.0);
    let change = script(move |cx| match cx.now() {
        2.0 => {
            let new = cx.add("new", clock(0.75))?;
            cx.connect_map(new.port(&OUT), log.port(&IN), |value| Some(100 * value))?;
            cx.disconnect(old.port(&OUT), log.port(&IN))
        }
        _ => Ok(()),
    });
    top.add("change", change);
    let mut sim = Simulation::new(top);
    sim.run(4.0).unwrap();
    assert_eq!(sim.model(log).unwrap().0, [(1.0, 1), (2.0, 2), (2.75, 100), (3.5, 200)]);
    assert_eq!(sim.find::<Clock>("new").unwrap().ticks, 2);
}

#[test]
fn a_removed_model_makes_its_last_transition_and_is_finished() {
    struct Mortal(Arc<Mutex<Vec<String>>>);
    impl Atomic for Mortal {
        fn next(&self) -> Next {
            Next::After(if self.0.lock().unwrap().is_empty() { 1.0 } else { 0.0 })
        }
        fn internal(&mut self, cx: &mut Context) -> Outcome {
            self.0.lock().unwrap().push("internal".into());
            cx.remove(cx.id())
        }
        fn finish(&mut self, cx: &mut Context) -> Outcome {
            self.0.lock().unwrap().push(format!("{} at {}", cx.path(), cx.now()));
            assert!(cx.add("heir", Log::default()).is_err());
            Ok(())
        }
    }
    let (mut top, diary) = (Coupled::new("top"), Arc::default());
    let mortal = top.add("mortal", Mortal(Arc::clone(&diary)));
    let mut sim = Simulation::new(top);
    assert_eq!(sim.run(5.0).unwrap().events, 1);
    assert_eq!(*diary.lock().unwrap(), ["internal", "mortal at 1"]);
    assert_eq!(sim.model(mortal).err().unwrap().kind, FaultKind::StaleId);
}

#[test]
fn a_stale_id_is_an_error_even_when_its_place_is_taken_again() {
    let (mut top, old, log) = logged_clock(10.0);
    let change = script(move |cx| match cx.now() {
        1.0 => cx.remove(old),
        2.0 => cx.add("clock", clock(10.0)).map(drop),
        _ => cx.connect(old.port(&OUT), log.port(&IN)),
    });
    top.add("change", change);
    let error = Simulation::new(top).run(5.0).unwrap_err();
    assert_eq!((error.kind, error.time, error.path.as_str()), (FaultKind::StaleId, 3.0, "change"));
}

#[test]
fn changes_that_make_no_sense_are_refused_and_leave_no_trace() {
    let (inner, hidden, _) = logged_clock(10.0);
    let (mut top, clock, log) = logged_clock(10.0);
    top.add("inner", inner);
    let change = script(move |cx| {
        let mut twins = Coupled::new("twins");
        (0..2).for_each(|_| _ = twins.add("twin", Log::default()));
        let faults = [
            cx.remove(hidden).unwrap_err(),
            cx.add("log", Log::default()).unwrap_err(),
            cx.add("twins", twins).unwrap_err(),
            cx.disconnect(log.port(&OUT), clock.port(&IN)).unwrap_err(),
        ];
        let expected = [
            "`inner.clock` is a component of another coupled model",
            "two components are named `log`",
            "two components are named `twin`",
            "there is no connection from `log.out` to `clock.in`",
        ];
        assert_eq!(faults.map(|fault| fault.to_string()), expected);
        Ok(())
    });
    top.add("change", change);
    let mut sim = Simulation::new(top);
    sim.run(2.0).unwrap();
    assert!(sim.find::<Log>("twins.twin").is_err());
}

/// Each member sends on every port at every half time, so what arrives shows the wiring.
#[test]
fn random_changes_deliver_what_a_plain_list_of_connections_would() {
    const PORTS: usize = 7;
    type Origin = (u64, usize);
    type Heard = Arc<Mutex<Vec<(u64, usize, u64, usize)>>>;
    let input = |port: usize| Input::<Origin>::named(port.to_string());
    let output = |port: usize| Output::<Origin>::named(port.to_string());

    struct Member(u64, f64, Vec<(Input<Origin>, Output<Origin>)>, Heard);
    impl Atomic for Member {
        fn next(&self) -> Next {
            Next::At(self.1)
        }
        fn output(&self, out: &mut Outputs) {
            (0..PORTS).for_each(|port| out.send(&self.2[port].1, (self.0, port)));
        }
        fn internal(&mut self, _: &mut Context) -> Outcome {
            self.1 += 1.0;
            Ok(())
        }
        fn external(&mut self, _: &mut Context, inputs: &Inputs) -> Outcome {
            for port in 0..PORTS {
                let messages = inputs.get(&self.2[port].0).map(|it| (it.0, it.1, self.0, port));
                self.3.lock().unwrap().extend(messages);
            }
            Ok(())
        }
    }

    for seed in 0..10 {
        let (mut dice, heard, mut born) = (Dice(seed), Heard::default(), 0);
        let (mut members, mut links) = (Vec::<(u64, ModelId)>::new(), Vec::new());
        let change = script(move |cx| {
            let mut got = std::mem::take(&mut *heard.lock().unwrap());
            got.sort_unstable();
            links.sort_unstable();
            assert_eq!(got, links, "seed {seed} at {}", cx.now());
            for _ in 0..8 {
                match dice.below(20) {
                    choice if choice == 0 || members.len() < 2 => {
                        born += 1;
                        let ports = (0..PORTS).map(|it| (input(it), output(it))).collect();
                        let (member, mut shell) =
                            (Member(born, cx.now() + 0.5, ports, heard.clone()), Coupled::new(""));
                        if dice.below(2) == 0 {
                            members.push((born, cx.add(born.to_string(), member)?.untyped()));
                            continue;
                        }
                        let member = shell.add("member", member);
                        for port in 0..PORTS {
                            shell.connect(&input(port), member.port(&input(port)));
                            shell.connect(member.port(&output(port)), &output(port));
                        }
                        members.push((born, cx.add(born.to_string(), shell)?.untyped()));
                    }
                    1 => {
                        let (number, id) = members.swap_remove(dice.below(members.len()));
                        links.retain(|it: &(_, _, _, _)| it.0 != number && it.2 != number);
                        cx.remove(id)?;
                    }
                    2..8 if !links.is_empty() => {
                        let (from, a, to, b) = links.swap_remove(dice.below(links.len()));
                        let id = |number| members.iter().find(|it| it.0 == number).unwrap().1;
                        cx.disconnect(id(from).port(&output(a)), id(to).port(&input(b)))?;
                    }
                    choice => {
                        let [(from, a), (to, b)] = [(); 2]
                            .map(|()| (members[dice.below(members.len())], dice.below(PORTS)));
                        links.push((from.0, a, to.0, b));
                        let (from, to) = (from.1.port(&output(a)), to.1.port(&input(b)));
                        if choice < 11 {
                            cx.connect_map(from, to, |&it| Some(it))
                        } else {
                            cx.connect(from, to)
                        }?;
                    }
                }
            }
            Ok(())
        });
        let mut top = Coupled::new("top");
        top.add("change", change);
        Simulation::new(top).run(300.0).unwrap();
    }
}

#[test]
fn a_map_that_is_added_during_the_run_reads_the_clock() {
    let mut top = Coupled::new("top");
    let (clock, log) = (top.add("clock", clock(2.0)), top.add("log", Log::default()));
    let connect = script(move |cx| match cx.now() {
        1.0 => cx.connect_map_timed(clock.port(&OUT), log.port(&IN), |t, n| Some(n * t as u64)),
        _ => Ok(()),
    });
    top.add("connect", connect);
    let mut sim = Simulation::new(top).origin(100.0);
    sim.run(4.0).unwrap();
    assert_eq!(sim.model(log).unwrap().0, [(2.0, 2), (4.0, 8)]);
}
