//! Runs that are cut short.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use crate::{Finished, Folder, assert_has, rows};

const ENDLESS: &str = "run ball.mo --method rk4 --step 1e-4 --stop 1e9 --every 0.01";

#[test]
fn the_time_limit_leaves_whole_files() {
    let folder = Folder::new();
    let json = folder.expect(130, &format!("{ENDLESS} --timeout 1 --out a.csv --json")).json();
    assert_eq!(json["status"], "interrupted");
    assert_has(json["reason"].as_str().unwrap(), "time limit");
    assert!(rows(&folder.read("a.csv")).iter().all(|row| row.len() == 4));
}

#[test]
fn ctrl_c_leaves_whole_files() {
    let folder = Folder::new();
    let mut command = folder.command(&format!("{ENDLESS} --out - --plot a.svg"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut reader, mut csv) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    reader.read_line(&mut csv).unwrap();
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
    reader.read_to_string(&mut csv).unwrap();
    let finished: Finished = child.wait_with_output().unwrap().into();
    assert_eq!(finished.code, Some(130));
    assert_has(&finished.stderr, "ball interrupted at t = ");
    assert!(csv.ends_with('\n') && rows(&csv).iter().all(|row| row.len() == 4));
    assert_has(&folder.read("a.svg"), "</svg>");
}

#[test]
fn a_reader_may_leave_early() {
    let folder = Folder::new().with_model("Real u[100000]; equation der(u) = -u;");
    let sweep = "sweep ball.mo --replications 100000000";
    for line in [&format!("{ENDLESS} --out -"), "run m.mo --method euler --step 1 --json", sweep] {
        let mut child =
            folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
        let finished: Finished = child.wait_with_output().unwrap().into();
        assert_eq!(finished.code, Some(0), "{line}: {}", finished.stderr);
        assert!(!finished.stderr.contains("error"), "{}", finished.stderr);
    }
}

/// The model comes through a pipe, which opens only once the command is reading it.
#[test]
fn ctrl_c_while_the_model_is_read_still_gives_json() {
    let folder = Folder::new();
    assert!(Command::new("mkfifo").arg(folder.path("m.mo")).status().unwrap().success());
    for line in ["run m.mo --json", "sweep m.mo --replications 2 --out a.csv --json"] {
        let child =
            folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let _pipe = std::fs::File::options().write(true).open(folder.path("m.mo")).unwrap();
        let kill = format!("kill -INT {}", child.id());
        assert!(Command::new("sh").arg("-c").arg(kill).status().unwrap().success());
        let finished: Finished = child.wait_with_output().unwrap().into();
        assert_eq!(finished.code, Some(130));
        assert_eq!(finished.json()["status"], "interrupted");
    }
}

/// Nobody reads the summary, so the command is still at its final values when the time is up.
#[test]
fn the_time_limit_and_signals_are_heard_during_the_final_values() {
    let folder = Folder::new().with_model("Real u[100000]; equation der(u) = -u;");
    for (flags, signal) in [("--timeout 5", None), ("", Some("TERM"))] {
        let mut command =
            folder.command(&format!("run m.mo --method euler --step 1 --json {flags}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut unread = child.stdout.take().unwrap();
        unread.read_exact(&mut [0; 4]).unwrap();
        if let Some(signal) = signal {
            let kill = format!("kill -{signal} {}", child.id());
            assert!(Command::new("sh").arg("-c").arg(kill).status().unwrap().success());
        }
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }
}

/// The reader is slow enough to keep the command at its final values for a while, but does not stop.
#[test]
fn final_values_that_are_cut_short_are_still_json() {
    let folder = Folder::new().with_model("Real u[300000]; equation der(u) = -u;");
    let mut command = folder.command("run m.mo --method euler --step 1 --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut stdout, mut text) = (child.stdout.take().unwrap(), vec![0; 4]);
    stdout.read_exact(&mut text).unwrap();
    let kill = format!("kill -TERM {}", child.id());
    assert!(Command::new("sh").arg("-c").arg(kill).status().unwrap().success());
    while stdout.by_ref().take(1 << 16).read_to_end(&mut text).unwrap() > 0 {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&text).unwrap()["incomplete"], true);
}
