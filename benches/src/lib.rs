//! The harness behind `cargo xtask bench`.
//!
//! A benchmark is a program that states *cases*. A case is one problem, and each of its *rows* is
//! one way to solve it: ours, a peer crate's, or that of a [program](Peer) in `peers/`. Ratios are
//! to the case's first row.
//!
//! ```no_run
//! use saltus_benches::{Bench, Peer, Run};
//!
//! let mut bench = Bench::new("Decay");
//! let mut case = bench.case("to t = 1", "step").exact([(-1.0_f64).exp()]);
//! case.ours("Euler", |timer| {
//!     let steps = 1000; // What comes before `time` counts as set-up.
//!     let x = timer.time(|| (0..steps).fold(1.0, |x, _| x - x / steps as f64));
//!     Run::new(steps).values([x])
//! });
//! case.program("SciPy", Peer::python("decay.py").needs("scipy"));
//! bench.finish();
//! ```

mod curves;
mod measure;
#[cfg(feature = "studies")]
pub mod models;
mod peer;
#[cfg(feature = "studies")]
mod problem;
mod process;
mod profile;
#[cfg(feature = "studies")]
pub mod qss_solver;
mod search;
mod table;

use std::path::PathBuf;
use std::time::Duration;

pub use measure::{Measurement, Miss, Run, Timer};
pub use peer::Peer;
#[cfg(feature = "studies")]
pub use problem::{Norm, Problem};
pub use search::{Best, Goal};
use table::{Row, Section};

enum Mode {
    Table,
    Profile,
    /// Runs the row with this id, for at least so many seconds, under a profiler.
    Subject(String, f64),
}

/// A benchmark: some cases, and the table of their results.
pub struct Bench {
    title: String,
    mode: Mode,
    filter: String,
    with_peers: bool,
    is_quick: bool,
    sections: Vec<Section>,
}

impl Bench {
    /// Reads the options that `cargo xtask bench` passes on.
    pub fn new(title: &str) -> Self {
        let arguments: Vec<String> = std::env::args().skip(1).collect();
        let has = |flag: &str| arguments.iter().any(|it| it == flag);
        let filter = arguments.iter().find(|it| !it.starts_with("--")).cloned().unwrap_or_default();
        let mode = match profile::subject() {
            Some((id, seconds)) => Mode::Subject(id, seconds),
            None if has("--profile") => Mode::Profile,
            None => Mode::Table,
        };
        let (with_peers, is_quick) = (!has("--no-peers"), has("--quick"));
        Self { title: title.into(), mode, filter, with_peers, is_quick, sections: Vec::new() }
    }

    /// Whether the table is to have the case of this name, whose rows are [added](Case::add) whole.
    pub fn wants(&self, name: &str) -> bool {
        let is_wanted = matches!(self.mode, Mode::Table) && name.contains(&self.filter);
        if is_wanted {
            eprintln!("measuring {name}");
        }
        is_wanted
    }

    /// Whether `--quick` was given.
    pub fn is_quick(&self) -> bool {
        self.is_quick
    }

    /// The folder of a peer that an environment variable names. Without one, `hint` says how to get it.
    pub fn installation(&self, variable: &str, hint: &str) -> Result<PathBuf, String> {
        if !self.with_peers {
            return Err("--no-peers".into());
        }
        let folder = std::env::var_os(variable).and_then(|it| std::fs::canonicalize(it).ok());
        folder.ok_or_else(|| format!("{variable} names no folder; {hint}"))
    }

    /// Opens a case. `unit` is what its runs count, in the singular: `step`, `transition`.
    pub fn case(&mut self, name: impl Into<String>, unit: &str) -> Case<'_> {
        self.sections.push(Section { name: name.into(), unit: unit.into(), ..Section::default() });
        Case(self)
    }

    /// Prints the table. The program fails if a peer that is installed did.
    pub fn finish(self) {
        if let Mode::Table = self.mode {
            print!("{}", table::render(&self.title, &self.sections));
        }
        if self
            .sections
            .iter()
            .flat_map(|it| &it.rows)
            .any(|(_, row)| matches!(row, Row::Failed(_)))
        {
            std::process::exit(1);
        }
    }
}

/// One problem. Each row is measured as it is added.
pub struct Case<'a>(&'a mut Bench);

impl Case<'_> {
    /// Sets the true answer. A run's error is the greatest distance of its values from these.
    pub fn exact(mut self, values: impl Into<Vec<f64>>) -> Self {
        self.section().exact = values.into();
        self
    }

    /// Divides each distance by the true value.
    pub fn relative(mut self) -> Self {
        self.section().relative = true;
        self
    }

    /// Compares the time per unit and not the whole time, for rows that do unequal amounts of work.
    pub fn per_unit(mut self) -> Self {
        self.section().per_unit = true;
        self
    }

    /// Joins rows named `METHOD at TOLERANCE`, the loosest first, into a curve for each method.
    /// They are compared at equal error, and drawn.
    pub fn curves(mut self) -> Self {
        self.section().curves = true;
        self
    }

    /// Measures our own code. `run` is called many times, and must call [`Timer::time`].
    pub fn ours(&mut self, name: &str, run: impl FnMut(&mut Timer) -> Run) {
        let Some(id) = self.id(name) else { return };
        match &self.0.mode {
            Mode::Table => self.record(name, Row::Measured(measure::best(&id, run))),
            Mode::Profile => profile::report(&id, &self.section().unit),
            Mode::Subject(subject, seconds) if *subject == id => profile::serve(*seconds, run),
            Mode::Subject(..) => {}
        }
    }

    /// Measures a peer that is a crate, in the same way.
    pub fn peer(&mut self, name: &str, run: impl FnMut(&mut Timer) -> Run) {
        self.peer_row(name, |id| Row::Measured(measure::best(id, run)));
    }

    /// Runs a peer that is a program, or says that it is not installed.
    pub fn program(&mut self, name: &str, peer: Peer) {
        self.peer_row(name, |id| {
            eprintln!("running {id}");
            peer.measure(Duration::MAX).into()
        });
    }

    /// Adds a row that has been measured already.
    pub fn add(&mut self, name: &str, result: Result<Measurement, Miss>) {
        self.record(name, result.into());
    }

    /// Adds the winner of a [search](Goal::quickest), under its method and tolerance.
    pub fn add_best(&mut self, name: &str, result: Result<Best, Miss>) {
        match result {
            Ok(best) => self.add(&format!("{name}, {}", best.settings), Ok(best.measurement)),
            Err(miss) => self.add(name, Err(miss)),
        }
    }

    /// Adds a sentence below the table.
    pub fn note(&mut self, sentence: &str) {
        self.section().notes += &format!("\n{sentence}\n");
    }

    /// Says that a peer is left out, and why.
    pub fn skip(&mut self, name: &str, reason: &str) {
        self.peer_row(name, |_| Row::Skipped(reason.into()));
    }

    fn peer_row(&mut self, name: &str, measure: impl FnOnce(&str) -> Row) {
        if let (Mode::Table, Some(id)) = (&self.0.mode, self.id(name)) {
            let row =
                if self.0.with_peers { measure(&id) } else { Row::Skipped("--no-peers".into()) };
            self.record(name, row);
        }
    }

    /// The row's full name, if the filter lets it through.
    fn id(&self, name: &str) -> Option<String> {
        let id = format!("{}/{name}", self.0.sections.last()?.name);
        id.contains(&self.0.filter).then_some(id)
    }

    fn record(&mut self, name: &str, row: Row) {
        self.section().rows.push((name.into(), row));
    }

    fn section(&mut self) -> &mut Section {
        self.0.sections.last_mut().expect("a case has opened its section")
    }
}

/// A folder inside Cargo's target folder, for what benchmarks build and write.
pub fn scratch() -> PathBuf {
    let program = std::env::current_exe().expect("the program has a path");
    let folder = program.with_file_name("bench-scratch");
    std::fs::create_dir_all(&folder).expect("the target folder can be written");
    folder
}
