//! When each kind of view records.

use saltus_core::{Atomic, Context, Coupled, FaultKind, Next, Outcome, Simulation, Variable};
use saltus_observers::View;

use crate::models::{Formula, Saw};
use crate::record;

#[test]
fn a_timed_view_does_not_drift_and_ends_at_the_final_time() {
    let table = record(Saw::default(), View::timed(0.1), 0.45).unwrap();
    assert_eq!(table["time"], [0.0, 0.1, 0.2, 0.3, 0.4, 0.45]);
    assert_eq!(table["x"], table["time"]);
}

#[test]
fn a_tick_at_an_event_shows_the_values_after_it() {
    let table = record(Saw::default(), View::timed(1.0), 2.0).unwrap();
    assert_eq!(table["teeth"], [0.0, 1.0, 2.0]);
    assert_eq!(table["x"], [0.0; 3]);
}

#[test]
fn an_interval_that_divides_the_run_gives_no_second_last_row() {
    for parts in 1..200 {
        let table = record(Saw::default(), View::timed(0.7 / parts as f64), 0.7).unwrap();
        assert_eq!((table.len(), table["time"][parts]), (parts + 1, 0.7));
    }
}

#[test]
fn times_include_the_origin_and_stay_round() {
    let mut sim = Simulation::new(Saw::default()).origin(0.1);
    let view = sim.observe(View::timed(0.2).to_memory());
    sim.run(0.7 - 0.1).unwrap();
    assert_eq!(sim.observer(view).table()["time"], [0.1, 0.3, 0.5, 0.7]);
}

#[test]
fn a_view_at_given_times_has_exactly_those_rows() {
    let times = [0.3, 1.1, 1.1, 2.35];
    let mut sim = Simulation::new(Saw::default()).origin(0.1);
    let view = sim.observe(View::at(times).to_memory());
    sim.run(5.0).unwrap();
    assert_eq!(sim.observer(view).table()["time"], times);
    assert_eq!(sim.observer(view).table()["teeth"], [0.0, 1.0, 1.0, 2.0]);
    for wrong in [[-1.0, 0.0], [0.5, 0.25], [0.5, 1.5], [f64::NAN, 1.0]] {
        assert_eq!(
            record(Saw::default(), View::at(wrong), 1.0).unwrap_err().kind,
            FaultKind::Setup
        );
    }
}

#[test]
fn a_step_view_records_every_transition() {
    let table = record(Saw::default(), View::steps(), 1.75).unwrap();
    assert_eq!(table["time"], [0.0, 0.5, 1.0, 1.5, 1.75]);
    assert_eq!(table["x"], [0.0, 0.5, 0.0, 0.5, 0.75]);
}

#[test]
fn an_event_view_has_both_sides_of_each_event_and_no_steps() {
    let table = record(Saw::default(), View::events(), 2.0).unwrap();
    assert_eq!(table["time"], [0.0, 1.0, 1.0, 2.0, 2.0]);
    assert_eq!(table["x"], [0.0, 1.0, 0.0, 1.0, 0.0]);
    assert_eq!(table.events(), [1.0, 2.0]);
}

#[test]
fn events_join_a_timed_view_without_a_third_row() {
    let table = record(Saw::default(), View::timed(2.0).with_events(), 2.25).unwrap();
    assert_eq!(table["time"], [0.0, 1.0, 1.0, 2.0, 2.0, 2.25]);
    assert_eq!(table["teeth"], [0.0, 0.0, 1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn simultaneous_events_share_their_rows_and_unrecorded_models_add_none() {
    let top = || {
        let mut top = Coupled::new("top");
        top.add("a", Saw::default());
        top.add("b", Saw::default());
        top.add("calm", Formula(vec![Variable::new("t")], |now, _| now));
        top
    };
    let table = record(top(), View::events(), 1.0).unwrap();
    assert_eq!([&table["a.x"], &table["b.x"]], [[0.0, 1.0, 0.0]; 2]);
    let table = record(top(), View::events().variables(["calm"]), 3.0).unwrap();
    assert_eq!(table["time"], [0.0, 3.0]);
}

#[test]
fn finish_and_null_views_have_one_row_and_none() {
    assert_eq!(record(Saw::default(), View::finish(), 2.25).unwrap()["x"], [0.25]);
    assert!(record(Saw::default(), View::null().with_events(), 2.25).unwrap().is_empty());
}

#[test]
fn the_last_row_shows_what_a_model_does_as_it_finishes() {
    struct Closing(f64);
    impl Atomic for Closing {
        fn next(&self) -> Next {
            Next::Never
        }
        fn finish(&mut self, _: &mut Context<'_>) -> Outcome {
            self.0 = 7.0;
            Ok(())
        }
        fn variables(&self) -> Vec<Variable> {
            vec![Variable::new("total")]
        }
        fn observe(&self, _: f64, _: &[usize], values: &mut [f64]) {
            values.fill(self.0);
        }
    }
    assert_eq!(record(Closing(0.0), View::timed(1.0), 1.0).unwrap()["total"], [0.0, 0.0, 7.0]);
}

#[test]
fn a_view_can_join_a_run_and_be_emptied_as_it_goes() {
    let mut sim = Simulation::new(Saw::default());
    sim.run_until(1.25).unwrap();
    let view = sim.observe(View::timed(1.0).to_memory());
    sim.run_until(2.0).unwrap();
    assert_eq!(sim.observer_mut(view).take_table()["time"], [1.25, 2.0]);
    sim.run(4.0).unwrap();
    assert_eq!(sim.observer(view).table()["teeth"], [3.0, 4.0]);
}

#[test]
fn senseless_intervals_are_refused() {
    for interval in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-300] {
        let error = record(Saw::default(), View::timed(interval), 1.0).unwrap_err();
        assert_eq!(error.kind, FaultKind::Setup);
        assert!(error.message.contains("interval"), "{error}");
    }
}

/// Half a million steps of 1000 variables, with a row for each, would be 4 GB.
#[test]
fn an_envelope_follows_the_steps_at_a_bounded_cost() {
    struct Wide(u32);
    impl saltus_core::Atomic for Wide {
        fn next(&self) -> saltus_core::Next {
            saltus_core::Next::At(f64::from(self.0 + 1))
        }
        fn internal(&mut self, _: &mut saltus_core::Context<'_>) -> saltus_core::Outcome {
            self.0 += 1;
            Ok(())
        }
        fn is_event(&self, _: bool, _: &saltus_core::Inputs<'_>) -> bool {
            false
        }
        fn variables(&self) -> Vec<saltus_core::Variable> {
            vec![saltus_core::Variable::new("u").dimensions([1000])]
        }
        fn observe(&self, now: f64, _: &[usize], values: &mut [f64]) {
            values.fill(now);
        }
    }
    let table = record(Wide(0), View::envelope(1e5), 5e5).unwrap();
    assert_eq!(table.times()[..7], [0.0, 1.0, 1.25, 1.5, 1.75, 2.0, 2.25]);
    assert!(table.len() < 8100, "{} rows", table.len());
    assert!(table.times().windows(2).all(|pair| pair[1] - pair[0] < 200.0));
}
