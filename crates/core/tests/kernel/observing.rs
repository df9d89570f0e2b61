//! The observer hook and the trace.

use saltus_core::*;

use crate::models::*;

/// Writes down every call, with the first variable's value.
struct Diary {
    watch: Watch,
    samples: Vec<f64>,
    selection: Selection,
    lines: Vec<String>,
}

fn diary(watch: Watch, samples: &[f64]) -> Diary {
    Diary { watch, samples: samples.into(), selection: Selection::default(), lines: Vec::new() }
}

impl Diary {
    fn note(&mut self, what: &str, now: f64, probe: &Probe) -> Outcome {
        let mut value = [0.0];
        probe.read(&self.selection, &mut value);
        self.lines.push(format!("{what} {now}: {}", value[0]));
        Ok(())
    }
}

impl Observer for Diary {
    fn start(&mut self, probe: &Probe) -> Outcome {
        self.selection = probe.catalog().select([0]);
        Ok(())
    }

    fn next_sample(&self) -> Option<f64> {
        self.samples.first().copied()
    }

    fn sample(&mut self, now: f64, probe: &Probe) -> Outcome {
        self.samples.remove(0);
        self.note("sample", now, probe)
    }

    fn watch(&self) -> Watch {
        self.watch
    }

    fn before(&mut self, now: f64, transition: &Transition, probe: &Probe) -> Outcome {
        if self.selection.reads(transition.model()) {
            self.note("before", now, probe)
        } else {
            Ok(())
        }
    }

    fn after(&mut self, now: f64, transition: &Transition, probe: &Probe) -> Outcome {
        if self.selection.reads(transition.model()) {
            self.note("after", now, probe)
        } else {
            Ok(())
        }
    }

    fn finish(&mut self, now: f64, probe: &Probe) -> Outcome {
        self.note("finish", now, probe)
    }
}

fn lines(model: impl Model, diary: Diary, stop: f64) -> String {
    let mut sim = Simulation::new(model);
    let diary = sim.observe(diary);
    sim.run(stop).ok();
    sim.observer(diary).lines.join(", ")
}

#[test]
fn a_sample_comes_after_the_events_of_its_instant() {
    let watcher = diary(Watch::Nothing, &[0.0, 2.5, 4.0, 5.0, 6.0]);
    let expected = "sample 0: 0, sample 2.5: 2, sample 4: 4, sample 5: 5, finish 5: 5";
    assert_eq!(lines(clock(1.0), watcher, 5.0), expected);
}

#[test]
fn events_are_told_from_steps_alone_or_in_company() {
    let expected = "before 3: 2, after 3: 3, before 6: 5, after 6: 6, finish 7: 7";
    assert_eq!(lines(clock(1.0), diary(Watch::Events, &[]), 7.0), expected);
    assert_eq!(lines(logged_clock(1.0).0, diary(Watch::Events, &[]), 7.0), expected);
    let all = "before 1: 0, after 1: 1, before 2: 1, after 2: 2, finish 2: 2";
    assert_eq!(lines(clock(1.0), diary(Watch::Transitions, &[]), 2.0), all);
}

#[test]
fn a_removed_model_reads_as_nan_and_a_failure_still_finishes() {
    let (mut top, old, _) = logged_clock(0.25);
    let change = script(move |cx| match cx.now() {
        2.0 => cx.add("clock", clock(0.25)).map(drop),
        _ => cx.remove(old),
    });
    top.add("change", change);
    let expected = "sample 0.5: 2, sample 2.5: NaN, finish 3: NaN";
    assert_eq!(lines(top, diary(Watch::Nothing, &[0.5, 2.5, 3.5]), 9.0), expected);
}

#[test]
fn an_observer_that_would_hang_the_run_is_an_error() {
    for samples in [[1.0, 1.0], [1.0, f64::NAN]] {
        let mut sim = Simulation::new(clock(1.0));
        sim.observe(diary(Watch::Nothing, &samples));
        assert_eq!(sim.run(2.0).unwrap_err().kind, FaultKind::InvalidTime);
    }
}

#[test]
fn no_observer_is_finished_unless_all_have_started() {
    let mut sim = Simulation::new(clock(1.0));
    let first = sim.observe(diary(Watch::Nothing, &[0.0]));
    sim.observe(diary(Watch::Nothing, &[f64::NAN]));
    sim.run(2.0).unwrap_err();
    assert!(sim.observer(first).lines.is_empty());
}

#[test]
fn the_trace_shows_transitions_and_messages() {
    let (top, _, log) = logged_clock(2.0);
    let mut sim = Simulation::new(top);
    let trace = sim.observe(Trace::new(Vec::new()).show::<[u8; 2]>());
    sim.inject(2.0, log.port(&Input::new("pair")), [1_u8, 2]).unwrap();
    sim.inject(2.0, log.port(&Input::new("secret")), Some(1)).unwrap();
    sim.run(2.0).unwrap();
    let expected = "\
2.0 clock: internal
    next at 4.0
2.0 log: external
    pair <- outside: [1, 2]
    secret <- outside: ..
    in <- clock.out: 1
    passive
";
    assert_eq!(str::from_utf8(sim.observer(trace).writer()).unwrap(), expected);
}

#[test]
fn a_probe_tells_of_an_interrupt_that_comes_after_the_run() {
    let mut sim = Simulation::new(clock(1.0));
    sim.run(2.0).unwrap();
    assert!(!sim.probe().unwrap().is_interrupted());
    sim.control().interrupt();
    assert!(sim.probe().unwrap().is_interrupted());
}
