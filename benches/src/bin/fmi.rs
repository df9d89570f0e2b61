//! Model Exchange beside FMPy, on two of the Modelica Association's Reference-FMUs.
//!
//! `SALTUS_FMUS` names the folder that has them. Both sides start with the FMU unpacked and its
//! description read, and make an instance for each run.

use std::path::{Path, PathBuf};

use saltus_auto::Auto;
use saltus_benches::{Bench, Peer, Run};
use saltus_core::Simulation;
use saltus_fmi::Fmu;
use saltus_hybrid::Hybrid;
use saltus_ode::Tolerance;

const TOLERANCES: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12];

struct Problem {
    name: &'static str,
    stop: f64,
    outputs: [&'static str; 2],
    exact: [f64; 2],
}

/// The height and the speed at `stop` of a ball that falls from 1, and keeps 0.7 of its speed.
fn ball(stop: f64) -> [f64; 2] {
    let g = 9.81;
    let (mut bounce, mut speed) = (f64::sqrt(2.0 / g), 0.7 * f64::sqrt(2.0 * g));
    while bounce + 2.0 * speed / g < stop {
        (bounce, speed) = (bounce + 2.0 * speed / g, 0.7 * speed);
    }
    let t = stop - bounce;
    [speed * t - 0.5 * g * t * t, speed - g * t]
}

fn compare(bench: &mut Bench, folder: &Path, Problem { name, stop, outputs, exact }: Problem) {
    let mut case = bench.case(name, "step").exact(exact).curves();
    let path = folder.join(format!("{name}.fmu"));
    let Ok(fmu) = Fmu::read(&path) else {
        return case.skip("Saltus", "SALTUS_FMUS names no folder that has the Reference-FMUs");
    };
    for rtol in TOLERANCES {
        case.ours(&format!("auto at {rtol:e}"), |timer| {
            timer.time(|| {
                let method = Auto::new(Tolerance::new(rtol, rtol));
                let mut sim =
                    Simulation::new(Hybrid::from_system(fmu.model_exchange().unwrap(), method));
                let steps = sim.run(stop).unwrap().steps;
                Run::new(steps).values(outputs.map(|name| sim.value(name).unwrap()))
            })
        });
    }
    for rtol in TOLERANCES {
        let peer = Peer::python("fmpy_exchange.py").needs("fmpy").arg(path.display()).arg(stop);
        case.program(&format!("FMPy at {rtol:e}"), peer.arg(rtol).arg(outputs.join(",")));
    }
}

fn main() {
    let folder = PathBuf::from(std::env::var_os("SALTUS_FMUS").unwrap_or_default());
    let mut bench = Bench::new("Model Exchange");
    // Van der Pol's end is from mpmath's Taylor solver, at 25 digits.
    let exact = [2.0081497621749484, -0.04250887527320215];
    compare(
        &mut bench,
        &folder,
        Problem { name: "VanDerPol", stop: 20.0, outputs: ["x0", "x1"], exact },
    );
    let exact = ball(2.0);
    compare(
        &mut bench,
        &folder,
        Problem { name: "BouncingBall", stop: 2.0, outputs: ["h", "v"], exact },
    );
    bench.finish();
}
