//! `auto` beside the best method that could have been named, at equal error.

use saltus_benches::qss_solver::{self, EXAMPLES};
use saltus_benches::{Bench, Problem, models};

/// The time after which `auto` is given up.
const SECONDS: f64 = 10.0;

/// The named method comes first, so that the ratio is `auto`'s time over its own.
fn compare(bench: &mut Bench, problem: &Problem) {
    let auto = problem.quickest(problem.goal(problem.error, SECONDS), &["auto"]);
    let seconds = auto.as_ref().map_or(SECONDS, |it| it.measurement.seconds());
    let mut case = bench.case(format!("{}, to {:e}", problem.name, problem.error), "step");
    case.add_best("named", problem.quickest_named(problem.goal(problem.error, seconds)));
    case.add_best("chosen", auto);
}

fn main() {
    let mut bench = Bench::new("The choice of method");
    let own = [
        models::robertson(),
        models::van_der_pol(),
        models::pollu(),
        models::lotka_volterra(),
        models::lorenz(),
        models::kuramoto(),
        models::lorenz96(),
        models::nbody(),
        models::front(),
        models::chopper(),
        models::thermostats(),
        models::bruss1d(),
    ];
    for problem in own.into_iter().chain(models::bruss2d()) {
        if bench.wants(&problem.name) {
            compare(&mut bench, &problem);
        }
    }
    match qss_solver::installation(&bench) {
        Ok(root) => {
            for example in &EXAMPLES {
                if bench.wants(example.name()) {
                    compare(&mut bench, &example.problem(&root).expect("Saltus runs it"));
                }
            }
        }
        Err(reason) => bench.case("QSS Solver's models", "step").skip("All", &reason),
    }
    bench.finish();
}
