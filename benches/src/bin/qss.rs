//! The project's models beside QSS Solver, and the cost of a quantized step.

use std::path::PathBuf;
use std::time::Duration;

use saltus_benches::qss_solver::{self, Program};
use saltus_benches::{Bench, Miss, Problem, Run, Timer, models};
use saltus_experiment::{Loader, Report, Settings};

/// A peer's run is given up when it has taken this many times as long as ours with no settings.
const PATIENCE: f64 = 20.0;

/// The models that are written in its dialect, each with its methods, the likeliest first.
fn problems() -> [(Problem, &'static [&'static str]); 7] {
    const STIFF: &[&str] = &["CVODE_BDF", "LIQSS2", "LIQSS3", "mLIQSS2"];
    const SMOOTH: &[&str] = &["DOPRI", "CVODE_AM", "QSS3", "QSS2"];
    [
        (models::front(), &["LIQSS2", "LIQSS3", "QSS2", "DOPRI", "CVODE_BDF"]),
        (models::chopper(), &["LIQSS2", "LIQSS3", "mLIQSS2", "CVODE_BDF"]),
        (models::thermostats(), &["QSS3", "QSS2", "LIQSS2", "LIQSS3"]),
        (models::lotka_volterra(), SMOOTH),
        (models::lorenz(), SMOOTH),
        (models::robertson(), STIFF),
        (models::van_der_pol(), STIFF),
    ]
}

/// Saltus's time takes in its compiling, and QSS Solver's does not.
fn compare(bench: &mut Bench, root: &Result<PathBuf, String>, problem: &Problem, methods: &[&str]) {
    let defaults = problem.measure(&problem.settings(None, None), Duration::MAX);
    let defaults = defaults.expect("Saltus runs it");
    let root = root.clone().map_err(Miss::Absent);
    let programs = root.and_then(|root| Program::compile_each(&root, problem, methods));
    let seconds = defaults.seconds();
    let theirs = |error| {
        let run = |program: &Program, rtol, limit| program.run(problem, rtol, limit);
        let programs = programs.as_ref().map_err(Miss::clone)?;
        Program::quickest(programs, problem.goal(error, PATIENCE * seconds), run)
    };

    let mut case = bench.case(format!("{}, with no settings", problem.name), "step");
    let error = defaults.error();
    case.add("Saltus", Ok(defaults));
    case.add_best("QSS Solver", theirs(error));

    let mut case = bench.case(format!("{}, to {:e}", problem.name, problem.error), "step");
    let goal = problem.goal(problem.error, PATIENCE * seconds);
    case.add_best("Saltus", problem.quickest_of_all(goal));
    case.add_best("QSS Solver", theirs(problem.error));
}

/// The start counts as set-up here, so that the rows compare the cost of a step or of an event.
fn run(timer: &mut Timer, problem: &Problem, settings: &Settings) -> Report {
    let mut run = Loader::new().read(&problem.file).unwrap().prepare(settings).unwrap();
    run.check().unwrap();
    timer.time(|| run.execute()).unwrap()
}

fn main() {
    let mut bench = Bench::new("Quantized methods");
    let root = qss_solver::installation(&bench);
    for (problem, methods) in problems() {
        if bench.wants(&problem.name) {
            compare(&mut bench, &root, &problem, methods);
        }
    }

    let mut case = bench.case("a step", "step").per_unit();
    for (problem, method, quantum) in [
        (models::lotka_volterra(), "qss2", 1e-6),
        (models::front(), "liqss2", 1e-3),
        (models::chopper(), "liqss2", 1e-3),
    ] {
        let mut settings = problem.settings(Some(method), None);
        settings.quantum = Some(quantum);
        case.ours(&format!("{method} on {}", problem.name), |timer| {
            Run::new(run(timer, &problem, &settings).steps())
        });
    }

    for method in ["qss3", "auto"] {
        let mut case = bench.case(format!("a switch under {method}"), "event").per_unit();
        for (row, rooms) in [("10,000 rooms", 1e4), ("a million rooms", 1e6)] {
            let problem = Problem { size: Some(rooms), stop: 15.0, ..models::thermostats() };
            let settings = problem.settings(Some(method), Some(1e-5));
            case.ours(row, |timer| {
                Run::new(run(timer, &problem, &settings).value("switches").unwrap() as u64)
            });
        }
    }
    bench.finish();
}
