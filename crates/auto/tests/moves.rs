//! A model that others read, under `linear` and while `auto` moves it there.

use saltus_auto::Auto;
use saltus_core::{Coupled, Simulation};
use saltus_hybrid::Hybrid;
use saltus_linear::Linear;
use saltus_ode::{Method, Signal};
use saltus_rk::Rk45;
use saltus_symbolic::Builder;

/// A ball on a spring, which bounces off a wall at its rest position: x is |cos t|. A stiff sensor
/// reads it, and another model integrates that. Gives the method's name and the integral.
fn integral_to(stop: f64, method: impl Method) -> (String, f64) {
    let m = Builder::new("ball");
    let (x, v, sensed) = (m.variable("x", 1.0), m.variable("v", 0.0), m.variable("sensed", 1.0));
    m.equation(x.der(), v);
    m.equation(v.der(), -x);
    m.equation(sensed.der(), 1e9 * (x - sensed));
    m.when(x.lt(0.0), || m.reinit(v, -v.pre()));
    let reader = Builder::new("reader");
    reader.equation(reader.variable("area", 0.0).der(), reader.input("u"));

    let mut top = Coupled::new("top");
    let ball = top.add("ball", Hybrid::from_system(m.build().unwrap().interpreted(), method));
    let reader = top
        .add("reader", Hybrid::from_system(reader.build().unwrap().interpreted(), Rk45::default()));
    top.connect(ball.port(&Signal::output("sensed")), reader.port(&Signal::input("u")));
    let mut sim = Simulation::new(top);
    sim.run(stop).unwrap();
    (sim.model(ball).unwrap().method().to_owned(), sim.value("reader.area").unwrap())
}

#[test]
fn readers_follow_within_the_tolerance() {
    let (stop, exact) = (100.0 * std::f64::consts::PI, 200.0);
    for (name, area) in [integral_to(stop, Linear::default()), integral_to(stop, Auto::default())] {
        assert!((area / exact - 1.0).abs() < 1e-6, "{name}: {area}");
        assert!(name.ends_with("linear"), "{name}");
    }
}
