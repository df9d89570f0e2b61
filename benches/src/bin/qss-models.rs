//! QSS Solver's own models, under Saltus and under QSS Solver.
//!
//! The two draw other random numbers, and differ on a relation that starts at equality. So each side
//! makes its own reference. QSS Solver's error is its distance from the nearer of the two.

use std::path::Path;
use std::time::Duration;

use saltus_benches::qss_solver::{self, EXAMPLES, Example, METHODS, Program};
use saltus_benches::{Bench, Measurement, Miss};

/// The time after which a run is given up.
const LIMIT: Duration = Duration::from_secs(5);

fn compare(bench: &mut Bench, root: &Path, example: &Example) -> Result<(), Miss> {
    let (problem, is_quick) = (example.problem(root)?, bench.is_quick());
    let (method, tight) = example.reference().theirs;
    let reference = Program::compile(root, &problem, Some(method))?.run(&problem, tight, LIMIT);
    let judged = |run: Measurement| {
        let references = reference.iter().map(Measurement::values).chain([&problem.exact[..]]);
        run.judged_by(|values| {
            references.map(|it| problem.distance(values, it)).fold(f64::NAN, f64::min)
        })
    };
    let program = Program::compile(root, &problem, None)?;
    let theirs = judged(program.measure(&problem, problem.error, LIMIT)?);
    let goal = problem.goal(theirs.error(), theirs.seconds());

    let mut case = bench.case(example.name(), "step");
    for (row, method) in [("Saltus, the file's settings", None), ("Saltus, auto", Some("auto"))] {
        case.add(row, problem.measure(&problem.settings(method, None), LIMIT));
    }
    case.add("QSS Solver, the file's settings", Ok(theirs));
    if !is_quick {
        let ours = problem.goal(goal.error, LIMIT.as_secs_f64());
        case.add_best("Saltus", problem.quickest_named(ours));
        let programs = Program::compile_each(root, &problem, &METHODS)?;
        let run = |it: &Program, rtol, limit| it.run(&problem, rtol, limit).map(judged);
        case.add_best("QSS Solver", Program::quickest(&programs, goal, run));
    }
    case.note(&match &reference {
        Ok(reference) => format!("The two references differ by {:.0e}.", reference.error()),
        Err(_) => format!("QSS Solver made no reference with {method}, so ours serves both."),
    });
    Ok(())
}

fn main() {
    let mut bench = Bench::new("QSS Solver's own models");
    match qss_solver::installation(&bench) {
        Ok(root) => {
            for example in &EXAMPLES {
                if bench.wants(example.name())
                    && let Err(miss) = compare(&mut bench, &root, example)
                {
                    bench.case(example.name(), "step").add("Both", Err(miss));
                }
            }
        }
        Err(reason) => bench.case("QSS Solver's models", "step").skip("All", &reason),
    }
    bench.finish();
}
