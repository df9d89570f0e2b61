//! A circuit of Modelica components, switched by a DEVS controller.
//!
//! A comparator tells the controller when a capacitor is full or empty. A fifth of a second later,
//! the controller turns the source off or on.

use saltus::modelica::{Options, Search};
use saltus::prelude::*;

const FULL: Output<f64> = Output::new("full");
const COMPARATOR: Input<f64> = Input::new("comparator");
const ON: Output<Signal> = Output::new("on");

const LATENCY: f64 = 0.2;

#[derive(Default)]
struct Controller {
    order: Option<f64>,
}

impl Atomic for Controller {
    fn next(&self) -> Next {
        self.order.map_or(Next::Never, |_| Next::After(LATENCY))
    }

    fn output(&self, out: &mut Outputs) {
        out.send(&ON, Signal::held(self.order.unwrap_or_default()).discontinuous());
    }

    fn internal(&mut self, _: &mut Context) -> Outcome {
        self.order = None;
        Ok(())
    }

    fn external(&mut self, _: &mut Context, inputs: &Inputs) -> Outcome {
        self.order = inputs.get(&COMPARATOR).last().map(|full| 1.0 - full);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut search = Search::default();
    search.libraries.push(concat!(env!("CARGO_MANIFEST_DIR"), "/models/components").into());
    let model = search.open("Circuits.Charger")?.lower(&Options::default())?.model;
    let circuit = Hybrid::from_system(model.interpreted(), Rk45::default());

    let mut top = Coupled::new("oscillator");
    let circuit = top.add("circuit", circuit.fix_input("on", 1.0).send_changes("full", &FULL));
    let controller = top.add("controller", Controller::default());
    top.connect(circuit.port(&FULL), controller.port(&COMPARATOR));
    top.connect(controller.port(&ON), circuit.port(&Signal::input("on")));

    let mut sim = Simulation::new(top);
    sim.run(4.0)?;
    let voltage = sim.value("circuit.capacitor.v")?;
    println!("the capacitor has {voltage:.6} V");

    // RC is 1 s. The voltage passes 4 at ln 5, and on its way down passes 1 at ln(peak) later.
    let (peak, trough) = (5.0 - f64::exp(-LATENCY), f64::exp(-LATENCY));
    let restart = f64::ln(5.0) + LATENCY + peak.ln() + LATENCY;
    assert!((voltage - (5.0 - (5.0 - trough) * f64::exp(restart - 4.0))).abs() < 1e-4);
    Ok(())
}
