//! The `saltus` binary, as a user meets it.

mod answers;
mod checkpoints;
mod choices;
mod circuits;
mod derivatives;
mod describing;
mod devices;
mod differential;
#[cfg(unix)]
mod external;
mod fmus;
mod libraries;
mod linear;
mod manual;
mod mistakes;
mod plots;
mod refusals;
mod releases;
mod results;
mod rounds;
mod sensitivities;
mod singularities;
mod sliding;
#[cfg(unix)]
mod stopping;
mod sweeps;
mod switches;
mod warnings;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// Falls for 1 s, and then bounces every 2 s to the same height.
const BALL: &str = "\
model ball
  parameter Real g = 10 \"gravity\";
  Real h(start = 5) \"height\", v;
  Integer bounces;
equation
  der(h) = v;
  der(v) = -g;
  when h < 0 then
    reinit(v, -pre(v));
    bounces = pre(bounces) + 1;
  end when;
  annotation(experiment(StopTime = 4));
end ball;
";

/// A scratch folder that holds `ball.mo`, in which commands run.
struct Folder(TempDir);

struct Finished {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap()).with("ball.mo", BALL)
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    fn with_model(self, body: &str) -> Self {
        self.with("m.mo", format!("model m\n{body}\nend m;\n"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_saltus"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    fn saltus(&self, line: &str) -> Finished {
        self.command(line).output().unwrap().into()
    }

    /// Runs a command that must end with `code`.
    #[track_caller]
    fn expect(&self, code: i32, line: &str) -> Finished {
        let finished = self.saltus(line);
        assert_eq!(finished.code, Some(code), "saltus {line}\n{}", finished.stderr);
        finished
    }
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }
}

impl Finished {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.stderr))
    }
}

#[track_caller]
fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "expected {words:?} in:\n{text}");
}

/// The rows of a CSV table of numbers, without its header.
fn rows(csv: &str) -> Vec<Vec<f64>> {
    csv.lines()
        .skip(1)
        .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect()
}

fn column(csv: &str, name: &str) -> Vec<f64> {
    let position = csv.lines().next().unwrap().split(',').position(|cell| cell == name).unwrap();
    csv.lines().skip(1).map(|row| row.split(',').nth(position).unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn assert_close(table: &str, expected: &str, within: f64) {
    let (table, expected) = (rows(table), rows(expected));
    assert_eq!(table.len(), expected.len());
    for (row, expected) in table.iter().zip(&expected) {
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= within || a.is_nan() && b.is_nan();
        assert!(row.iter().zip(expected).all(is_close), "{row:?} is not {expected:?}");
    }
}

fn tests_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests")
}
