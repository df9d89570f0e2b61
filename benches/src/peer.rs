//! Peers that are programs of their own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::table::Row;
use crate::{Measurement, Run, scratch};

/// The status with which a program says that what it needs is not installed.
const NOT_INSTALLED: i32 = 77;

/// The compiler's flags for a [native](Peer::native) peer.
const NATIVE: &[&str] = &[
    "-march=native",
    "-ffast-math",
    #[cfg(target_arch = "x86_64")]
    "-mprefer-vector-width=512",
];

#[derive(Clone, Copy)]
enum Language {
    Python,
    R,
    Cpp,
}

/// A small program in `peers/` that solves a case with another library.
///
/// It times itself, so that starting an interpreter does not count, and prints a line for each of a
/// few runs. Only `seconds` is required, and other lines are ignored:
///
/// ```text
/// seconds=0.054 setup=0.013 count=1520 values=0.2796,1.04
/// ```
///
/// It may give `error=` in place of `values=`. If it exits with status 77 it is skipped, with the
/// last line of its standard error as the reason.
pub struct Peer {
    language: Language,
    source: PathBuf,
    needs: Vec<String>,
    arguments: Vec<String>,
    is_native: bool,
}

impl Peer {
    /// A script for `$SALTUS_PYTHON`, or else `python3`.
    pub fn python(file: &str) -> Self {
        Self::new(Language::Python, file)
    }

    /// A script for `Rscript`.
    pub fn r(file: &str) -> Self {
        Self::new(Language::R, file)
    }

    /// A program that `$CXX`, or else `c++`, compiles with `-O3`.
    pub fn cpp(file: &str) -> Self {
        Self::new(Language::Cpp, file)
    }

    fn new(language: Language, file: &str) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(file);
        Self { language, source, needs: Vec::new(), arguments: Vec::new(), is_native: false }
    }

    /// Names a module, a package or a header without which the peer is skipped.
    pub fn needs(mut self, library: &str) -> Self {
        self.needs.push(library.into());
        self
    }

    /// Compiles it for this processor, with leave to reorder sums and to call vector functions.
    pub fn native(self) -> Self {
        Self { is_native: true, ..self }
    }

    /// Adds an argument to its command line.
    pub fn arg(mut self, argument: impl ToString) -> Self {
        self.arguments.push(argument.to_string());
        self
    }

    pub(crate) fn run(&self) -> Row {
        eprintln!("running {} {}", self.source.display(), self.arguments.join(" "));
        let output = self.check_installed().and_then(|()| self.command()).and_then(finish);
        match output.map(|text| best_line(&text)) {
            Ok(Some(measurement)) => Row::Measured(measurement),
            Ok(None) => Row::Failed("it printed no well-formed line with `seconds=`".into()),
            Err(row) => row,
        }
    }

    fn tool(&self) -> Command {
        let chosen =
            |variable, default| std::env::var_os(variable).unwrap_or(OsString::from(default));
        Command::new(match self.language {
            Language::Python => chosen("SALTUS_PYTHON", "python3"),
            Language::R => "Rscript".into(),
            Language::Cpp => chosen("CXX", "c++"),
        })
    }

    fn check_installed(&self) -> Result<(), Row> {
        for library in &self.needs {
            let mut probe = self.tool();
            match self.language {
                Language::Python => probe.args(["-c", &format!("import {library}")]),
                Language::R => probe.args(["-e", &format!("library({library})")]),
                Language::Cpp => probe.args(["-E", "-xc++", "-include", library, "-"]),
            };
            let status =
                probe.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status();
            if !status.is_ok_and(|status| status.success()) {
                return Err(Row::Skipped(format!("{library} is not installed")));
            }
        }
        Ok(())
    }

    fn command(&self) -> Result<Command, Row> {
        let mut command = self.tool();
        command.arg(&self.source);
        if let Language::Cpp = self.language {
            let program = scratch().join(self.source.file_stem().unwrap_or_default());
            let modified = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
            if modified(&program) <= modified(&self.source) {
                command.args(["-O3", "-DNDEBUG", "-std=c++17", "-o"]).arg(&program);
                command.args(NATIVE.iter().filter(|_| self.is_native));
                finish(command)?;
            }
            command = Command::new(program);
        }
        command.args(&self.arguments).current_dir(scratch());
        Ok(command)
    }
}

/// Runs a command to its end, and returns what it printed.
fn finish(mut command: Command) -> Result<String, Row> {
    let program = command.get_program().display().to_string();
    let output =
        command.output().map_err(|_| Row::Skipped(format!("{program} is not installed")))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    let last_line = complaint.lines().last().map_or(output.status.to_string(), str::to_owned);
    match output.status.code() {
        Some(0) => Ok(String::from_utf8_lossy(&output.stdout).into()),
        Some(NOT_INSTALLED) => Err(Row::Skipped(last_line)),
        _ => {
            eprint!("{complaint}");
            Err(Row::Failed(last_line))
        }
    }
}

fn best_line(output: &str) -> Option<Measurement> {
    output.lines().filter_map(parse).reduce(|mut best, next| {
        best.keep_best(&next);
        best
    })
}

fn parse(line: &str) -> Option<Measurement> {
    let field =
        |key: &str| line.split_whitespace().find_map(|it| it.strip_prefix(key)?.strip_prefix('='));
    let number = |key| field(key)?.parse::<f64>().ok();
    let values = field("values").into_iter().flat_map(|list| list.split(','));
    let values = values.map(|it| it.parse().ok()).collect::<Option<_>>()?;
    let run = Run { count: number("count").unwrap_or(0.0) as u64, values, error: number("error") };
    Some(Measurement { seconds: number("seconds")?, setup: number("setup"), run })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_of_a_peers_lines_is_kept() {
        let best =
            best_line("warming up\nseconds=2 count=1e+05 values=1,2.5\nseconds=1.5 setup=3\n")
                .unwrap();
        assert_eq!((best.seconds, best.setup, best.run.count), (1.5, Some(3.0), 100_000));
        assert_eq!(best.run.values, [1.0, 2.5]);
    }

    #[test]
    fn a_peer_that_is_not_installed_is_skipped() {
        let row = Peer::python("none.py").needs("saltus_has_no_such_module").run();
        assert!(matches!(row, Row::Skipped(reason) if reason.contains("not installed")));
    }
}
