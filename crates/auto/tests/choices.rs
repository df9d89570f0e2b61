//! Which methods `auto` takes for large systems in Rust.

use saltus_auto::Auto;
use saltus_core::{Outcome, Simulation};
use saltus_hybrid::Hybrid;
use saltus_ode::{Equations, Event, Layout, Tolerance};

const N: usize = 40;

/// States that are each drawn to cos t at some rate. Beside them, time events reset a saw tooth.
struct Relaxation {
    rate: f64,
    period: f64,
    events: u32,
}

impl Equations for Relaxation {
    fn layout(&self) -> Layout {
        Layout::new().states("x", vec![1.0; N]).state("saw", 0.0)
    }

    fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
        for (dx, x) in dx.iter_mut().zip(x) {
            *dx = self.rate * (t.cos() - x) - t.sin();
        }
        dx[N] = 1.0;
    }

    fn next_time_event(&self) -> f64 {
        self.period * f64::from(self.events + 1)
    }

    fn action(&mut self, event: &mut Event<'_>) -> Outcome {
        self.events += 1;
        event.x[N] = 0.0;
        Ok(())
    }
}

fn chosen(rate: f64, period: f64, rtol: f64) -> String {
    let auto = Auto::new(Tolerance::new(rtol, rtol));
    let mut sim = Simulation::new(Hybrid::new(Relaxation { rate, period, events: 0 }, auto));
    sim.run(100.0).unwrap();
    assert!((sim.value("x[1]").unwrap() - f64::cos(100.0)).abs() < 20.0 * rtol);
    sim.find::<Hybrid>("").unwrap().method().to_owned()
}

#[test]
fn a_high_order_is_taken_at_a_tight_tolerance_unless_events_cut_its_steps() {
    assert_eq!(chosen(0.5, f64::INFINITY, 1e-6), "rk45");
    assert_eq!(chosen(0.5, f64::INFINITY, 1e-11), "dop853");
    assert_eq!(chosen(0.5, 0.01, 1e-11), "rk45");
}

#[test]
fn a_stiff_system_gets_bdf_unless_events_keep_restarting_it() {
    assert_eq!(chosen(1e6, f64::INFINITY, 1e-6), "bdf");
    assert_eq!(chosen(1e6, 0.1, 1e-6), "rosenbrock");
}

#[test]
fn a_large_system_starts_with_a_high_order_at_a_tight_tolerance() {
    let first = |rtol| {
        let system = Relaxation { rate: 0.5, period: f64::INFINITY, events: 0 };
        let mut sim = Simulation::new(Hybrid::new(system, Auto::new(Tolerance::new(rtol, rtol))));
        sim.start().unwrap();
        sim.find::<Hybrid>("").unwrap().method().to_owned()
    };
    assert_eq!([first(1e-6), first(1e-7)], ["rk45", "dop853"]);
}
