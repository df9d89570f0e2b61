//! `saltus sweep`.

use crate::releases::interrupted_sweep;
use crate::{Folder, assert_has, column};

const DECAY: &str =
    "parameter Real k = 1; Real x(start = 1); equation der(x) = -k*x; assert(x < 2, \"grows\");";

#[test]
fn grids_hypercubes_and_plans_give_the_closed_form() {
    let folder = Folder::new().with_model(DECAY).with("plan.csv", "k\n0.5\n3\n");
    for (flags, runs) in [
        ("--vary k=0:0.5:2", 5),
        ("--vary k=0..1 --samples 7", 7),
        ("--plan plan.csv --replications 2", 4),
    ] {
        let csv = folder.expect(0, &format!("sweep m.mo {flags} --method rk45 --rtol 1e-9")).stdout;
        let (rates, ends) = (column(&csv, "k"), column(&csv, "x"));
        assert_eq!(rates.len(), runs);
        assert!(rates.iter().zip(ends).all(|(k, x)| (x - (-k).exp()).abs() < 1e-7), "{csv}");
    }
}

#[test]
fn threads_do_not_change_the_table() {
    let folder = Folder::new().with_model(DECAY);
    let [one, three] = [1, 3]
        .map(|n| folder.expect(0, &format!("sweep m.mo --vary k=0:0.01:1 --threads {n}")).stdout);
    assert_eq!(one, three);
}

#[test]
fn a_failed_run_has_its_row_and_the_rest_go_on() {
    let folder = Folder::new().with_model(DECAY);
    let flags = "--vary k=-1,1 --out runs.csv --means means.csv --trajectories paths.csv --every 0.5 --json";
    let json = folder.expect(1, &format!("sweep m.mo {flags}")).json();
    assert_eq!((json["runs"].as_u64(), json["failed"].as_u64()), (Some(2), Some(1)));
    assert_has(&folder.read("runs.csv"), "grows");
    assert_has(&folder.read("means.csv"), "0.36787");
    assert!(column(&folder.read("paths.csv"), "time").ends_with(&[0.0, 0.5, 1.0]));
}

#[test]
fn bad_designs_are_refused() {
    let folder = Folder::new()
        .with_model(DECAY)
        .with("plan.csv", "k\n1\n")
        .with("remarks.csv", "k,remark\n1,dry\n");
    for (flags, words) in [
        ("", "nothing varies"),
        ("--vary kk=1,2", "did you mean `k`?"),
        ("--vary k=1:10:1", "FROM:STEP:TO"),
        ("--vary colour=red,green", "no parameter or variable `colour`"),
        ("--plan remarks.csv", "no parameter or variable `remark`"),
        ("--plan remarks.csv", "remarks.csv:1:3"),
        ("--vary k=1 --threads 0", "--threads"),
        ("--plan plan.csv --out plan.csv", "is an input"),
    ] {
        assert_has(&folder.expect(2, &format!("sweep m.mo {flags}")).stderr, words);
    }
}

#[test]
fn a_range_may_end_where_it_begins() {
    let file = "models.m.file = 'm.mo'\nsweep.grid.k = { from = 1, to = 1, step = 10 }";
    let folder = Folder::new().with_model(DECAY).with("e.toml", file);
    for line in ["sweep m.mo --vary k=1:0.5:1", "sweep e.toml"] {
        assert_eq!(column(&folder.expect(0, line).stdout, "k"), [1.0], "{line}");
    }
}

#[test]
fn integers_have_no_decimal_point() {
    let folder = Folder::new().with_model(
        "parameter Integer n = 1; parameter Real k = 1; Integer twice = 2*n; Real x = k;",
    );
    let csv =
        folder.expect(0, "sweep m.mo --vary n=3 --vary k=2 --trajectories t.csv --every 1").stdout;
    assert_has(&csv, ",3,2.0,6,2.0,finished");
    assert_has(&folder.read("t.csv"), "\n0,3,2.0,0.0,6,2.0\n");
}

#[test]
fn a_sweep_that_does_not_resume_sets_an_unfinished_journal_aside() {
    let folder = interrupted_sweep(1).with("runs.csv.journal.1", "taken");
    let line = "sweep e.toml --out runs.csv --means means.csv --json";
    assert_has(&folder.expect(0, line).stderr, "is kept as `runs.csv.journal.2`");
    assert!(!folder.expect(0, line).stderr.contains("journal"));
    std::fs::rename(folder.path("runs.csv.journal.2"), folder.path("runs.csv.journal")).unwrap();
    assert_eq!(folder.expect(0, &format!("{line} --resume")).json()["resumed"], 2);
}
