//! Saving and restoring, and the file of a checkpoint.

use std::io::ErrorKind;

use saltus_core::*;

const TICK: Output<u64> = Output::new("tick");
const ADD: Input<u64> = Input::new("add");

/// Sends 8 in each period, and passes on at once half of what it gets.
struct Relay {
    period: f64,
    sum: u64,
    reply: Option<u64>,
}

impl Atomic for Relay {
    fn next(&self) -> Next {
        Next::After(if self.reply.is_some() { 0.0 } else { self.period })
    }
    fn output(&self, out: &mut Outputs) {
        out.send(&TICK, self.reply.unwrap_or(8));
    }
    fn internal(&mut self, _: &mut Context) -> Outcome {
        self.reply = None;
        Ok(())
    }
    fn external(&mut self, _: &mut Context, inputs: &Inputs) -> Outcome {
        let got = inputs.get(&ADD).sum::<u64>();
        (self.sum, self.reply) = (self.sum + got, Some(got / 2).filter(|&half| half > 0));
        Ok(())
    }
    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        assert_eq!(self.reply, None, "the instant is complete");
        snapshot.put("sum", &self.sum)
    }
    fn restore(&mut self, _: &mut Context, snapshot: &Snapshot) -> Outcome {
        (self.sum, self.reply) = (snapshot.get("sum")?, None);
        Ok(())
    }
}

fn relay(period: f64) -> Relay {
    Relay { period, sum: 0, reply: None }
}

fn pair_of(second: &str) -> Simulation {
    let mut top = Coupled::new("top");
    let (a, b) = (top.add("a", relay(0.7)), top.add(second, relay(1.1)));
    top.connect(&ADD, a.port(&ADD));
    top.connect(a.port(&TICK), b.port(&ADD));
    top.connect(b.port(&TICK), a.port(&ADD));
    Simulation::new(top)
}

fn pair() -> Simulation {
    pair_of("b")
}

fn ending(mut sim: Simulation) -> (Summary, u64, u64) {
    let summary = sim.run(10.0).unwrap();
    (summary, sim.find::<Relay>("a").unwrap().sum, sim.find::<Relay>("b").unwrap().sum)
}

fn saved_at(time: f64) -> Checkpoint {
    let mut sim = pair();
    sim.run_until(time).unwrap();
    sim.save().unwrap()
}

#[test]
fn a_run_that_is_saved_after_any_bag_ends_the_same() {
    let expected = ending(pair());
    for bags in 0..20 {
        let (mut original, mut twin) = (pair(), pair());
        (0..bags).for_each(|_| _ = original.step().unwrap());
        let checkpoint = Checkpoint::from_bytes(&original.save().unwrap().to_bytes()).unwrap();
        twin.restore(&checkpoint).unwrap();
        assert_eq!(twin.now(), checkpoint.time());
        assert_eq!([&ending(original), &ending(twin)], [&expected; 2], "after {bags} bags");
    }
}

#[test]
fn an_interrupted_run_completes_its_instant() {
    let (mut original, mut twin) = (pair(), pair());
    original.step().unwrap();
    original.control().interrupt();
    twin.restore(&original.save().unwrap()).unwrap();
    assert_eq!(original.status(), Status::Interrupted);
    assert_eq!(ending(twin), ending(pair()));
}

#[test]
fn a_run_can_go_back() {
    let mut sim = pair();
    sim.run_until(2.0).unwrap();
    let checkpoint = sim.save().unwrap();
    sim.inject(3.0, &ADD, 100).unwrap();
    sim.run_until(7.0).unwrap();
    sim.restore(&checkpoint).unwrap();
    assert_eq!(ending(sim), ending(pair()));
}

#[test]
fn injected_messages_come_once() {
    let injected = || {
        let mut sim = pair();
        [1.0, 5.0].into_iter().for_each(|time| sim.inject(time, &ADD, 100).unwrap());
        sim
    };
    let (mut original, mut twin, mut forgetful) = (injected(), injected(), pair());
    original.run_until(2.0).unwrap();
    let checkpoint = original.save().unwrap();
    twin.restore(&checkpoint).unwrap();
    assert_eq!(ending(twin), ending(original));
    forgetful.restore(&checkpoint).unwrap();
    assert!(forgetful.warnings()[0].contains("1 were waiting"), "{:?}", forgetful.warnings());
}

#[test]
fn a_model_that_has_not_opted_in_is_named() {
    struct Silent;
    impl Atomic for Silent {
        fn next(&self) -> Next {
            Next::Never
        }
    }
    let mut top = Coupled::new("top");
    top.add("quiet", Box::new(Silent));
    let mut sim = Simulation::new(top);
    let error = sim.save().unwrap_err();
    assert_eq!((error.kind, &*error.path), (FaultKind::Checkpoint, "quiet"));
    assert!(error.message.contains("Silent` has no checkpoints"), "{error}");
    assert_eq!(sim.run(1.0).unwrap().status, Status::Finished);
}

#[test]
fn a_change_of_structure_is_refused() {
    struct Parent(Next);
    impl Atomic for Parent {
        fn next(&self) -> Next {
            self.0
        }
        fn internal(&mut self, cx: &mut Context) -> Outcome {
            self.0 = Next::Never;
            cx.add("child", relay(1.0)).map(drop)
        }
    }
    let mut top = Coupled::new("top");
    top.add("parent", Parent(Next::At(1.0)));
    let mut sim = Simulation::new(top);
    sim.run_until(2.0).unwrap();
    assert!(sim.save().unwrap_err().message.contains("`parent` has changed the structure"));
}

#[test]
fn another_run_is_refused_and_left_as_it_was() {
    for (mut sim, cause) in [
        (pair_of("c"), "it holds `b`"),
        (pair().seed(3), "seed 0, not 3"),
        (pair().origin(5.0), "started at 0.0"),
        (pair().stop(1.0), "stops before"),
    ] {
        let error = sim.restore(&saved_at(2.0)).unwrap_err();
        assert!(error.message.contains(cause), "{error}");
        assert_eq!((sim.now(), sim.status()), (0.0, Status::Running));
    }
}

#[test]
fn an_observer_cannot_sample_the_past() {
    struct Early;
    impl Observer for Early {
        fn next_sample(&self) -> Option<f64> {
            Some(1.0)
        }
    }
    let mut sim = pair();
    sim.observe(Early);
    assert!(sim.restore(&saved_at(2.0)).unwrap_err().message.contains("Observer::restore"));
}

#[test]
fn any_damage_is_found() {
    let bytes = saved_at(2.0).to_bytes();
    let kind = |bytes: &[u8]| Checkpoint::from_bytes(bytes).unwrap_err().kind();
    for at in 0..bytes.len() {
        assert_eq!(kind(&bytes[..at]), ErrorKind::InvalidData);
        for bit in 0..8 {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << bit;
            assert_eq!(kind(&flipped), ErrorKind::InvalidData);
        }
    }
    assert_eq!(kind(&[&bytes[..], &[0]].concat()), ErrorKind::InvalidData);
}

#[test]
fn a_later_format_is_named() {
    let mut bytes = saved_at(2.0).to_bytes();
    bytes.truncate(bytes.len() - 4);
    bytes[8] = 2;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    assert!(Checkpoint::from_bytes(&bytes).unwrap_err().to_string().contains("has format 2"));
}
