//! Examples of the Modelica Standard Library beside rumoca, from the library's files to the end of a run.
//!
//! `SALTUS_MSL` names the folder that holds the library's `Modelica` folder.

use std::path::Path;

use saltus_benches::{Bench, Peer, Run};
use saltus_experiment::{Loader, Settings, Status};

const RTOL: f64 = 1e-6;

/// Each example below `Modelica`, and its stop time.
const EXAMPLES: [(&str, f64); 20] = [
    ("Blocks.Examples.PID_Controller", 4.0),
    ("Blocks.Examples.InverseModel", 1.0),
    ("Blocks.Examples.LogicalNetwork1", 10.0),
    ("Electrical.Analog.Examples.CauerLowPassAnalog", 60.0),
    ("Electrical.Analog.Examples.CharacteristicIdealDiodes", 1.0),
    ("Electrical.Analog.Examples.ChuaCircuit", 5e4),
    ("Electrical.Analog.Examples.ShowVariableResistor", 1.0),
    ("Electrical.Analog.Examples.ShowSaturatingInductor", 6.0),
    ("Electrical.Analog.Examples.OpAmps.LowPass", 1.0),
    ("Electrical.Machines.Examples.DCMachines.DCPM_Start", 2.0),
    ("Magnetic.FluxTubes.Examples.BasicExamples.SaturatedInductor", 0.1),
    ("Mechanics.Rotational.Examples.First", 1.0),
    ("Mechanics.Rotational.Examples.ElasticBearing", 10.0),
    ("Mechanics.Rotational.Examples.RollingWheel", 4.0),
    ("Mechanics.Translational.Examples.Damper", 1.0),
    ("Mechanics.Translational.Examples.Oscillator", 1.0),
    ("Mechanics.Translational.Examples.Sensors", 1.0),
    ("Thermal.HeatTransfer.Examples.TwoMasses", 1.0),
    ("Thermal.HeatTransfer.Examples.ControlledTemperature", 10.0),
    ("Thermal.FluidHeatFlow.Examples.SimpleCooling", 1.0),
];

fn run(folder: &Path, class: &str, stop: f64) -> Result<Run, saltus_experiment::Error> {
    let mut settings = Settings::default();
    (settings.stop, settings.rtol) = (Some(stop), Some(RTOL));
    let report = Loader::new().library(folder).read(class)?.prepare(&settings)?.execute()?;
    assert_eq!(report.status(), Status::Finished, "{class}");
    Ok(Run::new(1))
}

fn main() {
    let mut bench = Bench::new("Examples of the standard library");
    let folder = std::env::var_os("SALTUS_MSL").and_then(|it| Path::new(&it).canonicalize().ok());
    for (name, stop) in EXAMPLES {
        let (mut case, class) = (bench.case(name, "run"), format!("Modelica.{name}"));
        let Some(folder) = &folder else {
            case.skip("Saltus", "SALTUS_MSL names no folder that has the standard library");
            break;
        };
        case.ours("Saltus", |timer| timer.time(|| run(folder, &class, stop)).expect("it runs"));
        let peer = Peer::python("library_example.py").needs("rumoca").needs("numpy");
        case.program("rumoca", peer.arg(folder.display()).arg(&class).arg(stop).arg(RTOL));
    }
    bench.finish();
}
