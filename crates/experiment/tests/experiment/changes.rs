//! Messages that an equation model sends when a discrete variable changes.

use saltus_core::{FaultKind, Output, Simulation};
use saltus_hybrid::{Hybrid, PERTURB};
use saltus_ode::{Method, Perturbation};
use saltus_qss::Qss;
use saltus_rk::Rk45;
use saltus_symbolic::Builder;
use saltus_tsm::Euler;

const SIDE: Output<f64> = Output::new("side");
const LAP: Output<f64> = Output::new("lap");

/// `x` rises from 0 to 1, again and again.
fn sawtooth(method: impl Method) -> Hybrid {
    let m = Builder::new("sawtooth");
    let (x, upper, laps) =
        (m.variable("x", 0.0), m.discrete("upper", 0.0), m.discrete("laps", 0.0));
    m.equation(x.der(), 1.0);
    m.when(x.gt(0.5), || m.equation(upper, 1.0));
    m.else_when(x.lt(0.5), || m.equation(upper, 0.0));
    m.when(x.gt(1.0), || {
        m.reinit(x, 0.0);
        m.equation(laps, laps.pre() + 1.0);
    });
    Hybrid::from_system(m.build().unwrap().interpreted(), method)
}

#[test]
fn each_change_is_sent_once_and_nothing_else_is() {
    let methods: [Box<dyn Method>; 3] =
        [Box::new(Rk45::default()), Box::new(Euler::new(0.03)), Box::new(Qss::qss2())];
    for method in methods {
        let model = sawtooth(method).send_changes("upper", &SIDE).send_when("laps", "x", &LAP);
        let mut sim = Simulation::new(model);
        let (sides, laps) = (sim.listen(&SIDE).unwrap(), sim.listen(&LAP).unwrap());
        sim.inject(0.7, &PERTURB, Perturbation::add("x", 0.1)).unwrap();
        sim.run(2.0).unwrap();
        let rounded = |(time, value): (f64, f64)| ((time * 1e6).round() / 1e6, value);
        let sides: Vec<_> = sides.try_iter().map(rounded).collect();
        assert_eq!(sides, [(0.5, 1.0), (0.9, 0.0), (1.4, 1.0), (1.9, 0.0)]);
        assert_eq!(laps.try_iter().map(rounded).collect::<Vec<_>>(), [(0.9, 0.0), (1.9, 0.0)]);
    }
}

#[test]
fn only_a_discrete_variable_can_be_watched() {
    for (name, words) in [("x", "changes all the time"), ("uper", "did you mean `upper`?")] {
        let model = sawtooth(Rk45::default()).send_changes(name, &SIDE);
        let error = Simulation::new(model).run(1.0).unwrap_err();
        assert_eq!(error.kind, FaultKind::Setup);
        assert!(error.message.contains(words), "{error}");
    }
}
