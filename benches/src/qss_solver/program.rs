//! Compiling a model with QSS Solver, and running what comes of it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use super::annotation::Annotated;
use crate::measure::{Measurement, Miss};
use crate::process::finish;
use crate::search::{Best, Goal};
use crate::{Problem, scratch};

/// The variables by which its compiler finds the parts of an installation.
const ENVIRONMENT: [(&str, &str); 7] = [
    ("MMOC_PATH", ""),
    ("MMOC_SRC", "src"),
    ("MMOC_ENGINE", "src/engine"),
    ("MMOC_INCLUDE", "src/usr/include"),
    ("MMOC_PACKAGES", "packages"),
    ("MMOC_LIBS", "lib"),
    ("MMOC_LIBRARIES", "lib"),
];

/// A model that has been compiled for one method and one thread.
pub struct Program {
    /// The program is this file, and its settings and its log lie beside it.
    path: PathBuf,
    compiling: Duration,
}

impl Program {
    /// Compiles a problem for a method, which is the file's unless it is given.
    pub fn compile(root: &Path, problem: &Problem, method: Option<&str>) -> Result<Self, Miss> {
        let name = problem.file.file_stem().unwrap_or_default();
        let folder = scratch().join("qss-solver").join(&problem.name).join(method.unwrap_or("own"));
        let path = folder.join(name);
        fs::create_dir_all(&folder).map_err(failed)?;
        fs::write(path.with_extension("mo"), text(problem, method)?).map_err(failed)?;

        let mut translate = Command::new(root.join("bin/mmoc"));
        translate.arg("-o").arg(&path).arg(path.with_extension("mo"));
        translate.envs(ENVIRONMENT.map(|(variable, part)| (variable, root.join(part))));
        let mut make = Command::new("make");
        // A model's own C lies beside it.
        make.arg("-f").arg(path.with_extension("makefile"));
        make.env("C_INCLUDE_PATH", problem.file.with_file_name(""));
        let began = Instant::now();
        for mut command in [translate, make] {
            command.current_dir(&folder);
            finish(command, Duration::MAX)?;
        }
        Ok(Self { path, compiling: began.elapsed() })
    }

    /// Compiles a problem for each of some methods.
    pub fn compile_each<'a>(
        root: &Path,
        problem: &Problem,
        methods: &[&'a str],
    ) -> Result<Vec<(&'a str, Self)>, Miss> {
        methods.iter().map(|&it| Ok((it, Self::compile(root, problem, Some(it))?))).collect()
    }

    /// The quickest `run` of one of these programs that meets a goal.
    pub fn quickest(
        programs: &[(&str, Self)],
        goal: Goal,
        mut run: impl FnMut(&Self, f64, Duration) -> Result<Measurement, Miss>,
    ) -> Result<Best, Miss> {
        let methods: Vec<_> = programs.iter().map(|it| it.0).collect();
        goal.quickest(&methods, |method, rtol, limit| {
            let (_, program) = programs.iter().find(|it| it.0 == method).expect("it is compiled");
            run(program, rtol, limit)
        })
    }

    /// Runs it once. The time is by its own clock, and its compiling is given as the set-up.
    pub fn run(&self, problem: &Problem, rtol: f64, limit: Duration) -> Result<Measurement, Miss> {
        self.set_tolerance(rtol, rtol * problem.atol)?;
        let mut command = Command::new(&self.path);
        command.current_dir(self.path.with_file_name(""));
        finish(command, limit)?;

        let log = fs::read_to_string(self.path.with_extension("log")).map_err(failed)?;
        // The quantized methods and the classic ones have their own words.
        let figure = |labels: [&str; 2]| {
            let rest =
                log.lines().find_map(|line| labels.iter().find_map(|it| line.strip_prefix(it)));
            rest?.split_whitespace().next()?.parse::<f64>().ok()
        };
        let milliseconds = figure(["Total time:", "Miliseconds:"]);
        let milliseconds = milliseconds.ok_or_else(|| failed("its log gives no time"))?;
        let steps = figure(["Simulation transitions:", "Simulation steps:"]).unwrap_or(0.0);
        let mut values = Vec::new();
        for variable in &problem.variables {
            let file = self.path.with_file_name(format!("{variable}.dat"));
            values.extend(sampled(&fs::read_to_string(file).map_err(failed)?, &problem.times()));
        }
        let (run, setup) = (problem.judged(steps as u64, values), self.compiling.as_secs_f64());
        Ok(Measurement { seconds: 1e-3 * milliseconds, setup: Some(setup), run })
    }

    /// The best of a few runs.
    pub fn measure(
        &self,
        problem: &Problem,
        rtol: f64,
        limit: Duration,
    ) -> Result<Measurement, Miss> {
        let once = || self.run(problem, rtol, limit);
        Ok(once()?.repeated(once))
    }

    fn set_tolerance(&self, rtol: f64, atol: f64) -> Result<(), Miss> {
        let file = self.path.with_extension("ini");
        let old = fs::read_to_string(&file).map_err(failed)?;
        let kept = old.lines().filter(|it| !it.starts_with("dqrel=") && !it.starts_with("dqmin="));
        let kept = Vec::from_iter(kept).join("\n");
        fs::write(file, format!("{kept}\ndqrel=({rtol:.5e});\ndqmin=({atol:.5e});\n"))
            .map_err(failed)
    }
}

/// The model, with the settings that make it write what the problem asks for.
fn text(problem: &Problem, method: Option<&str>) -> Result<String, Miss> {
    let text = fs::read_to_string(&problem.file).map_err(failed)?;
    let mut model = Annotated::parse(&text).ok_or_else(|| failed("it has no `experiment`"))?;
    let (mut stop, mut period) = (problem.stop, problem.period);
    if problem.samples == 1 && method.is_some_and(|it| it.starts_with("CVODE")) {
        // Its last row is from beyond the stop time, and takes the place of the one before.
        (stop, period) = (1.03 * stop, period / 50.0);
    }
    model.set("StopTime", stop);
    model.set("MMO_Output", format!("{{{}}}", problem.variables.join(",")));
    model.set("MMO_OutputType", "CI_Sampled");
    model.set("MMO_Period", format!("{{{period}}}"));
    model.set("MMO_RandomSeed", 1);
    model.remove("MMO_Parallel");
    model.remove("MMO_LPS");
    if let Some(method) = method {
        model.set("MMO_Solver", method);
        // Its large models all have a size `N`.
        model.set("Jacobian", if text.contains("Integer N") { "Sparse" } else { "Dense" });
    }
    Ok(model.text())
}

/// The values of a file of rows `time value` at some times. It may leave out rows that repeat a value.
fn sampled(rows: &str, times: &[f64]) -> Vec<f64> {
    let row = |line: &str| {
        let mut numbers = line.split_whitespace().map(|it| it.parse().unwrap_or(f64::NAN));
        Some((numbers.next()?, numbers.next()?))
    };
    let (mut rows, mut value) = (rows.lines().filter_map(row).peekable(), f64::NAN);
    let at = |time: &f64| {
        // It prints the times with fewer digits than they have.
        while let Some(row) = rows.next_if(|row: &(f64, f64)| row.0 <= time * (1.0 + 1e-9)) {
            value = row.1;
        }
        value
    };
    times.iter().map(at).collect()
}

fn failed(cause: impl ToString) -> Miss {
    Miss::Failed(cause.to_string())
}
