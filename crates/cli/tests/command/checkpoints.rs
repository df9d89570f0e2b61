//! `--checkpoint` and `--restore`.

use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::{Finished, Folder, assert_close, assert_has, rows};

const FILES: [&str; 3] = ["a.csv", "a.parquet", "a.svg"];
const RECORDED: &str = "--out a.csv --out a.parquet --plot a.svg --json";

/// The summary but for its timings, and the bytes of the files.
fn results(folder: &Folder, finished: &Finished) -> ([Value; 5], [Vec<u8>; 3]) {
    let json = finished.json();
    let summary = ["status", "time", "steps", "events", "final"].map(|key| json[key].clone());
    (summary, FILES.map(|name| fs::read(folder.path(name)).unwrap()))
}

#[test]
fn saving_changes_nothing_and_files_continue() {
    for flags in ["", "--every step --method qss2", "--every 0.1 --events --method rk4"] {
        let (folder, line) = (Folder::new(), format!("run ball.mo {flags} {RECORDED}"));
        let expected = results(&folder, &folder.expect(0, &line));
        for at in [0.0, 1.0, 2.5, 4.0] {
            let saving = folder.expect(0, &format!("{line} --checkpoint c --checkpoint-at {at}"));
            assert_eq!(saving.json()["checkpoint"], at);
            assert!(results(&folder, &saving) == expected, "{flags}: saved at {at}");
            let restored = folder.expect(0, &format!("{line} --restore c"));
            assert!(results(&folder, &restored) == expected, "{flags}: restored from {at}");
        }
    }
}

#[test]
fn a_run_that_is_not_interrupted_saves_only_when_told() {
    let folder = Folder::new();
    assert!(folder.expect(0, "run ball.mo --checkpoint c --json").json()["checkpoint"].is_null());
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn an_interrupted_run_goes_on_with_its_own_settings() {
    let folder = Folder::new();
    let flags = "--method rk4 --step 1e-5 --set g=12";
    let line = format!("run ball.mo {flags} --stop 1e9 --every 0.5 --out a.csv --checkpoint c");
    let json = folder.expect(130, &format!("{line} --timeout 2 --json")).json();
    assert_eq!(json["checkpoint"], json["time"]);
    let stop = json["time"].as_f64().unwrap().ceil() + 1.0;
    let line = format!("run ball.mo --stop {stop} --every 0.5 --json");
    let restored = folder.expect(0, &format!("{line} --restore c --out a.csv")).json();
    folder.expect(0, &format!("{line} {flags} --out b.csv"));
    assert_eq!(restored["method"], "rk4");
    assert_close(&folder.read("a.csv"), &folder.read("b.csv"), 1e-6);
}

#[test]
fn another_file_gets_the_rows_after_the_checkpoint() {
    let (folder, line) = (Folder::new(), "run ball.mo --method rk4 --step 0.25 --every 0.5");
    folder.expect(0, &format!("{line} --out a.csv --checkpoint c --checkpoint-at 2"));
    let whole = folder.read("a.csv");
    let restored = folder.expect(0, &format!("{line} --out b.csv --restore c"));
    assert_has(&restored.stderr, "`b.csv` holds only what follows the checkpoint");
    assert_eq!(rows(&folder.read("b.csv")), rows(&whole)[5..]);
    fs::rename(folder.path("a.csv"), folder.path("moved.csv")).unwrap();
    folder.expect(0, &format!("{line} --out moved.csv --restore c"));
    assert_eq!(folder.read("moved.csv"), whole);
}

#[test]
fn what_is_refused_destroys_nothing() {
    let folder = Folder::new()
        .with_model("Real x; equation der(x) = 1;")
        .with("m.fmu", saltus_fmus::ball(3).zip());
    folder.expect(0, "run ball.mo --out a.csv --out b.csv --checkpoint c --checkpoint-at 2");
    let (table, mut bytes) = (folder.read("a.csv"), fs::read(folder.path("c")).unwrap());
    let middle = bytes.len() / 2;
    let folder = folder.with("short", &bytes[..middle]).with("b.csv", "time,h\n0,1\n");
    bytes[middle] ^= 1;
    let folder = folder.with("flipped", bytes);
    for (line, words) in [
        ("ball.mo --restore none", "cannot read `none`: there is no such file"),
        ("ball.mo --restore ball.mo", "it is not a checkpoint"),
        ("ball.mo --restore short", "the checkpoint is damaged: it is shorter"),
        ("ball.mo --restore flipped", "its checksum is wrong"),
        ("m.mo --stop 4 --restore c", "c: the checkpoint is of another model"),
        ("ball.mo --restore c --stop 1", "stops before"),
        ("ball.mo --restore c --seed 1", "had the seed 0"),
        ("ball.mo --restore c --vars h", "`a.csv` was recorded with other variables"),
        ("ball.mo --restore c --out b.csv", "`b.csv` no longer holds the rows"),
        ("ball.mo --checkpoint ball.mo", "is an input of this run"),
        ("ball.mo --checkpoint a.csv", "is named for two results"),
        ("ball.mo --checkpoint no/c", "its folder does not exist"),
        ("ball.mo --checkpoint .", "it is not a regular file"),
        ("ball.mo --checkpoint d --checkpoint-at 5", "in a run from 0.0 to 4.0"),
        ("ball.mo --checkpoint-every 1", "--checkpoint <FILE>"),
        ("m.fmu --checkpoint d", "an FMU cannot be saved"),
        ("m.fmu --method co-simulation --checkpoint d", "an FMU cannot be saved"),
    ] {
        assert_has(&folder.expect(2, &format!("run {line} --out a.csv")).stderr, words);
        assert_eq!(folder.read("a.csv"), table, "{line}");
    }
}

/// With a save after each millisecond, much of the run is spent saving. Every other kill waits until
/// it sees a save under way.
#[test]
fn a_run_that_is_killed_again_and_again_gets_there() {
    let folder = Folder::new();
    let line = format!("run ball.mo --method rk4 --step 1e-4 --stop 60 --every 8e-4 {RECORDED}");
    let expected = results(&folder, &folder.expect(0, &line));
    FILES.iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());

    let (mut kills, mut random) = (0, 21_u64);
    let finished: Finished = loop {
        let before = fs::read(folder.path("c")).ok();
        let restore = if before.is_some() { "--restore c" } else { "" };
        let mut command =
            folder.command(&format!("{line} --checkpoint c --checkpoint-every 0.001 {restore}"));
        if kills == 12 {
            break command.args(["--checkpoint-every", "0.2"]).output().unwrap().into();
        }
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut wait_for = |condition: &dyn Fn() -> bool| {
            let began = Instant::now();
            while !condition() && child.try_wait().unwrap().is_none() {
                assert!(began.elapsed() < Duration::from_secs(60), "the run saves nothing");
                std::thread::sleep(Duration::from_micros(50));
            }
        };
        wait_for(&|| fs::read(folder.path("c")).ok() != before);
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        std::thread::sleep(Duration::from_micros((random >> 33) % 20_000));
        wait_for(&|| kills % 2 == 0 || folder.path("c.partial").exists());
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        if output.status.success() {
            break output.into();
        }
        assert!(!String::from_utf8_lossy(&output.stderr).contains("error"), "{output:?}");
        kills += 1;
    };
    assert_eq!(finished.code, Some(0), "{}", finished.stderr);
    assert!(kills > 0 && results(&folder, &finished) == expected, "after {kills} kills");
}
