//! Steps that are taken in a row, while nothing looks at them.

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_modelica::{Options, Source};
use saltus_qss::Qss;

fn simulation(body: &str) -> Simulation {
    let source = Source::parse("m.mo", &format!("model m {body} end m;")).unwrap();
    let system = source.lower(&Options::default()).unwrap().model.interpreted();
    Simulation::new(Hybrid::from_system(system, Qss::qss2().quantum(1e-5))).stop(3.0)
}

#[test]
fn they_end_at_events_and_pauses_and_change_no_result() {
    let body = "Real x(start = 1), v; discrete Real k(start = 1), seen;
        equation der(x) = v; der(v) = -k*x;
        when time > 0.7 then k = 4; end when;
        when x < 0 then seen = time; end when;";
    let (mut in_a_row, mut one_by_one) = (simulation(body), simulation(body));
    for pause in [0.3, 1.0, 3.0] {
        in_a_row.run_until(pause).unwrap();
        one_by_one.run_while(pause, |_| true).unwrap();
        assert_eq!(in_a_row.values(), one_by_one.values());
        assert_eq!(in_a_row.summary().steps, one_by_one.summary().steps);
    }
    let crossing = 0.7 + (2.0 / 0.7_f64.tan()).atan() / 2.0;
    assert!((in_a_row.value("seen").unwrap() - crossing).abs() < 1e-4);
}

#[test]
fn a_fault_among_them_has_its_own_time() {
    let body = "Real x(start = 1), y; equation der(x) = -1; der(y) = log(x);";
    let in_a_row = simulation(body).run_until(3.0).unwrap_err();
    let one_by_one = simulation(body).run_while(3.0, |_| true).unwrap_err();
    assert_eq!(in_a_row.time, one_by_one.time);
    assert!((in_a_row.time - 1.0).abs() < 1e-4, "{in_a_row}");
}
