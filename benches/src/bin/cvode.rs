//! Stiff models beside CVODE, at the error that Saltus has with no settings.

use std::path::Path;
use std::time::Duration;

use saltus_benches::{Bench, Best, Goal, Miss, Peer, Problem, models};

const HINT: &str = "install an optimised SUNDIALS 7 with KLU, such as conda-forge's `sundials`, \
                    and name its prefix";

/// A peer's run is given up when it has taken this many times as long as ours.
const PATIENCE: f64 = 20.0;

fn cvode(prefix: &Path, problem: &Problem, solvers: &[&str], goal: Goal) -> Result<Best, Miss> {
    let model = problem.file.file_stem().unwrap_or_default().display().to_string();
    goal.quickest(solvers, |solver, rtol, limit| {
        let libraries = ["sundials_cvode", "sundials_sunlinsolklu", "sundials_core"];
        let peer = Peer::cpp("cvode.cpp").native();
        let peer = peer.linked(prefix, &["include", "include/suitesparse"], &libraries);
        let peer =
            peer.arg(&model).arg(solver).arg(problem.stop).arg(rtol).arg(rtol * problem.atol);
        let run = peer.arg(problem.size.unwrap_or_default()).measure(limit)?;
        Ok(run.judged_by(|values| problem.distance(values, &problem.exact)))
    })
}

fn main() {
    let mut bench = Bench::new("Stiff models beside CVODE");
    let prefix = bench.installation("SALTUS_SUNDIALS", HINT);
    let [small_mesh, large_mesh] = models::bruss2d();
    let problems: [(Problem, &[&str]); 6] = [
        (models::robertson(), &["dense"]),
        (models::van_der_pol(), &["dense"]),
        (models::pollu(), &["dense"]),
        (models::bruss1d(), &["band", "klu"]),
        (small_mesh, &["gmres", "klu"]),
        (large_mesh, &["gmres", "klu"]),
    ];
    for (problem, solvers) in problems {
        if !bench.wants(&problem.name) {
            continue;
        }
        let problem = problem.compiled_once();
        let defaults = problem.measure(&problem.settings(None, None), Duration::MAX);
        let defaults = defaults.expect("Saltus runs it");
        let (error, seconds) = (defaults.error(), defaults.seconds());
        let mut case = bench.case(&problem.name, "step");
        case.add("Saltus, no settings", Ok(defaults));
        let ours = problem.quickest(problem.goal(error, seconds), &["bdf", "rosenbrock"]);
        case.add_best("Saltus", ours);
        let goal = problem.goal(error, PATIENCE * seconds);
        let prefix = prefix.clone().map_err(Miss::Absent);
        case.add_best("CVODE", prefix.and_then(|it| cvode(&it, &problem, solvers, goal)));
    }
    bench.finish();
}
