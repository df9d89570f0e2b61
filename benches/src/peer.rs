//! Peers that are programs of their own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::measure::{Measurement, Miss, Run};
use crate::process::finish;
use crate::scratch;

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
    flags: Vec<String>,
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
        let (needs, arguments, flags) = (Vec::new(), Vec::new(), Vec::new());
        Self { language, source, needs, arguments, is_native: false, flags }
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

    /// Compiles it against shared `libraries` that are installed under `prefix`.
    pub fn linked(mut self, prefix: &Path, includes: &[&str], libraries: &[&str]) -> Self {
        let prefix = prefix.display();
        self.flags.extend(includes.iter().map(|it| format!("-I{prefix}/{it}")));
        self.flags.extend([format!("-L{prefix}/lib"), format!("-Wl,-rpath,{prefix}/lib")]);
        self.flags.extend(libraries.iter().map(|it| format!("-l{it}")));
        self
    }

    /// Adds an argument to its command line.
    pub fn arg(mut self, argument: impl ToString) -> Self {
        self.arguments.push(argument.to_string());
        self
    }

    /// Runs it, and stops it at the `limit`.
    pub fn measure(&self, limit: Duration) -> Result<Measurement, Miss> {
        self.check_installed()?;
        best_line(&finish(self.command()?, limit)?)
            .ok_or_else(|| Miss::Failed("it printed no well-formed line with `seconds=`".into()))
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

    fn check_installed(&self) -> Result<(), Miss> {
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
                return Err(Miss::Absent(format!("{library} is not installed")));
            }
        }
        Ok(())
    }

    fn command(&self) -> Result<Command, Miss> {
        let mut command = self.tool();
        command.arg(&self.source);
        if let Language::Cpp = self.language {
            let program = scratch().join(self.source.file_stem().unwrap_or_default());
            let modified = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
            if modified(&program) <= modified(&self.source) {
                command.args(["-O3", "-DNDEBUG", "-std=c++17", "-o"]).arg(&program);
                command.args(NATIVE.iter().filter(|_| self.is_native));
                command.args(&self.flags);
                finish(command, Duration::MAX)?;
            }
            command = Command::new(program);
        }
        command.args(&self.arguments).current_dir(scratch());
        Ok(command)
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
        let peer = Peer::python("none.py").needs("saltus_has_no_such_module");
        let miss = peer.measure(Duration::MAX).err();
        assert!(matches!(miss, Some(Miss::Absent(reason)) if reason.contains("not installed")));
    }
}
