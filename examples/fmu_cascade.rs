//! An FMU, a text model and a DEVS model in one simulation.
//!
//! A tank from another tool drains into a basin. Once the basin holds 0.5, an operator hears of it,
//! walks over, and shuts off the tank's pump.

use saltus::fmi::Fmu;
use saltus::modelica::{Options, Source};
use saltus::prelude::*;

const BASIN: &str = "
model Basin
  input Real inflow;
  Real volume(start = 0);
  Boolean full(start = false);
equation
  der(volume) = inflow;
  when volume > 0.5 then full = true; end when;
end Basin;";

const FULL: Output<f64> = Output::new("full");
const ALARM: Input<f64> = Input::new("alarm");
const PUMPS: Output<Signal> = Output::new("pumps");

/// The time that the operator takes to reach the pump.
const WALK: f64 = 0.25;

struct Operator(Next);

impl Atomic for Operator {
    fn next(&self) -> Next {
        self.0
    }

    fn output(&self, out: &mut Outputs) {
        out.send(&PUMPS, Signal::held(0.0));
    }

    fn internal(&mut self, _: &mut Context) -> Outcome {
        self.0 = Next::Never;
        Ok(())
    }

    fn external(&mut self, _: &mut Context, _: &Inputs) -> Outcome {
        self.0 = Next::After(WALK);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // `Fmu::read` takes a file. This one has der(level) = pumps*inflow - level, from a level of 1.
    let mut tank = Fmu::from_bytes("tank.fmu", saltus_fmus::tank(3).zip())?;
    tank.set("inflow", 1.0)?;
    let tank = Hybrid::from_system(tank.model_exchange()?, Auto::default()).fix_input("pumps", 1.0);

    let basin = Source::parse("basin.mo", BASIN)?.lower(&Options::default())?.model;
    let basin =
        Hybrid::from_system(basin.interpreted(), Rk45::default()).send_changes("full", &FULL);

    let mut plant = Coupled::new("plant");
    let (tank, basin) = (plant.add("tank", tank), plant.add("basin", basin));
    let operator = plant.add("operator", Operator(Next::Never));
    plant.connect(tank.port(&Signal::output("outflow")), basin.port(&Signal::input("inflow")));
    plant.connect(basin.port(&FULL), operator.port(&ALARM));
    plant.connect(operator.port(&PUMPS), tank.port(&Signal::input("pumps")));

    let mut sim = Simulation::new(plant);
    sim.run(2.75)?;
    let volume = sim.value("basin.volume")?;
    println!("the basin holds {volume:.6}");

    // The flow is 1 until the pump stops at 0.75, and then it decays.
    assert!((volume - (0.75 + 1.0 - f64::exp(-2.0))).abs() < 1e-5);
    Ok(())
}
