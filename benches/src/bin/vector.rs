//! Array models and a sweep beside compiled code for this processor, and large models on two cores.

use std::ops::ControlFlow;

use saltus_benches::{Bench, Peer, Run, Timer};
use saltus_experiment::{Loader, Settings, Study, Sweep};
use saltus_numerics::processor::with_threads;

/// A model in `examples/models/bench`, its step under RK4, and its answer by a peer at a tight tolerance.
type Problem = (&'static str, f64, [(&'static str, f64); 3]);

const KURAMOTO: Problem = (
    "kuramoto",
    0.01,
    [("th[1]", 52.1304972585), ("th[500]", 49.7323025672), ("th[1000]", 51.8842545016)],
);
const LORENZ96: Problem = (
    "lorenz96",
    0.0005,
    [("x[1]", 6.71017782829), ("x[5000]", 3.9825169102), ("x[10000]", 4.68698375092)],
);
const NBODY: Problem = (
    "nbody",
    0.001,
    [("x[1]", -0.349942199545), ("x[15]", 1.89063330053), ("x[30]", 1.64409952328)],
);

const RUNS: u64 = 10_001;

fn read(name: &str) -> Study {
    let path = format!("{}/../examples/models/bench/{name}.mo", env!("CARGO_MANIFEST_DIR"));
    Loader::new().read(path).unwrap()
}

fn rk4(step: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.step) = (Some("rk4".into()), Some(step));
    settings
}

fn auto(tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.rtol, settings.atol) = (Some(tolerance), Some(tolerance));
    settings
}

/// The start, with the first step, counts as set-up.
fn run(timer: &mut Timer, study: &Study, settings: &Settings, shown: &[(&str, f64)]) -> Run {
    let mut run = study.prepare(settings).unwrap();
    run.check().unwrap();
    let report = timer.time(|| run.execute()).unwrap();
    let values: Vec<_> = shown.iter().map(|it| report.value(it.0).unwrap()).collect();
    Run::new(report.steps()).values(values)
}

fn main() {
    let mut bench = Bench::new("Vectors and threads");
    let arrays = |name: &str| Peer::cpp("arrays.cpp").native().arg(name);
    for (name, step, exact) in [KURAMOTO, LORENZ96, NBODY] {
        let study = read(name);
        let mut case = bench.case(format!("{name}, RK4"), "step").exact(exact.map(|it| it.1));
        case.ours("rk4", |timer| run(timer, &study, &rk4(step), &exact));
        case.program("C", arrays(name).arg("rk4").arg(step));
    }
    for (name, _, exact) in [LORENZ96, NBODY] {
        let study = read(name);
        let case = bench.case(format!("{name}, adaptive"), "step");
        let mut case = case.exact(exact.map(|it| it.1)).curves();
        for digits in 7..=12 {
            let settings = auto(10f64.powi(-digits));
            case.ours(&format!("auto at 1e-{digits}"), |it| run(it, &study, &settings, &exact));
        }
        for digits in 7..=13 {
            let peer = arrays(name).arg("rkf78").arg(10f64.powi(-digits));
            case.program(&format!("odeint rkf78 at 1e-{digits}"), peer);
        }
    }
    sweep(&mut bench);
    threads(&mut bench);
    bench.finish();
}

fn sweep(bench: &mut Bench) {
    let mut case = bench.case("lorenz, a sweep on one thread", "run").exact([-9.08187378142]);
    let sweep = Sweep::new().vary("rho=20:0.001:30").unwrap().outputs(["x"]);
    let plan = read("lorenz").plan(&sweep, &auto(1e-10)).unwrap().threads(1);
    case.ours("auto", |timer| {
        let mut last = Vec::new();
        let keep = |record: saltus_experiment::Record| {
            last = record.values;
            ControlFlow::Continue(())
        };
        timer.time(|| plan.run(0..RUNS, keep)).unwrap();
        Run::new(RUNS).values(last)
    });
    let peer = Peer::python("heyoka_batch.py").needs("heyoka");
    case.program("heyoka in batches", peer.arg(RUNS).arg(1e-10));
}

fn threads(bench: &mut Bench) {
    for ((name, step, _), size) in [(LORENZ96, 1_000_000), (KURAMOTO, 100_000)] {
        let (study, mut settings) = (read(name), rk4(step));
        settings.values.push(("N".into(), size.into()));
        settings.stop = Some(step * 1e8 / f64::from(size));
        let mut case = bench.case(format!("{name} with {size} states, RK4"), "step");
        for (row, threads) in [("two threads", 2), ("one thread", 1)] {
            case.ours(row, |timer| with_threads(threads, || run(timer, &study, &settings, &[])));
        }
    }
}
