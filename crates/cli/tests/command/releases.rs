//! Files that a release wrote. They stay as they are, and every later release must honour them.

use std::fs;

use crate::{Folder, assert_close, assert_has, column, tests_folder};

/// A scratch folder with the files of a folder of `tests`.
fn copy_of(name: &str) -> Folder {
    let files = fs::read_dir(tests_folder().join(name)).unwrap().map(Result::unwrap);
    files.fold(Folder::new(), |folder, file| {
        folder.with(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap())
    })
}

/// A sweep whose journal has the first two of its four runs. Release 0.1.0 wrote version 1, and
/// release 0.2.0 version 2.
pub(crate) fn interrupted_sweep(version: u8) -> Folder {
    let read = |name: &str| fs::read(tests_folder().join("journals").join(name)).unwrap();
    Folder::new()
        .with("e.toml", read("sweep.toml"))
        .with("runs.csv.journal", read(&format!("version{version}.journal")))
}

#[test]
fn a_journal_of_each_version_resumes() {
    for (version, release) in [(1, "0.1.0"), (2, "0.2.0")] {
        let folder = interrupted_sweep(version);
        let finished =
            folder.expect(0, "sweep e.toml --out runs.csv --means means.csv --resume --json");
        assert_eq!(finished.json()["resumed"], 2);
        let note = format!("release {release} of Saltus began this sweep");
        assert_eq!(finished.stderr.contains(&note), release != env!("CARGO_PKG_VERSION"));
        // Two Euler steps of 1/2 give 4 (1 - k/2)^2.
        assert_eq!(column(&folder.read("runs.csv"), "A.x"), [4.0, 2.25, 1.0, 0.25]);
    }
}

#[test]
fn a_checkpoint_of_format_1_is_restored() {
    let folder = copy_of("checkpoints");
    let whole = folder.read("format1.csv");
    let restored =
        folder.expect(0, "run format1.toml --restore format1.ckpt --every 0.25 --out format1.csv");
    assert_has(&restored.stderr, "another release");
    assert!(!restored.stderr.contains("holds only"), "{}", restored.stderr);
    assert_close(&folder.read("format1.csv"), &whole, 1e-5);

    let [restored, whole] = ["--restore delayed.ckpt", ""].map(|flags| {
        folder.expect(0, &format!("run delayed.mo --json {flags}")).json()["final"]["y"]
            .as_f64()
            .unwrap()
    });
    assert!((restored - whole).abs() < 1e-5, "{restored} is not {whole}");
}

/// Release 0.2.0 saved it at time 2, with the flags that the whole run has here.
#[test]
fn a_checkpoint_of_release_0_2_is_restored() {
    let folder = copy_of("checkpoints");
    let [restored, whole] = ["--restore 0.2.0.ckpt", "--set k=1.1 --rtol 1e-8"].map(|flags| {
        folder.expect(0, &format!("run format1.toml --every 0.25 --out - {flags}")).stdout
    });
    let rest: Vec<_> = whole.lines().take(1).chain(whole.lines().skip(1 + 9)).collect();
    assert_close(&restored, &rest.join("\n"), 1e-5);
}

#[test]
fn a_seed_gives_the_numbers_of_the_first_release() {
    let folder = copy_of("seeds");
    let (table, released) = (folder.expect(0, "sweep draws.toml").stdout, folder.read("draws.csv"));
    let names = released.split(',').take_while(|&name| name != "status");
    for name in names {
        assert_eq!(column(&table, name), column(&released, name), "{name}");
    }
}
