//! The tables of a sweep, and its journal.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use saltus_experiment::{Files, Pace, Plan, Registry, Sweep, SweepControl};
use saltus_ode::Tolerance;
use saltus_rk::Rk45;

use crate::common::*;
use crate::sweeps::NOISY;

const TABLES: [&str; 3] = ["runs.csv", "means.csv", "paths.csv"];

fn files(folder: &Path) -> Files {
    Files::new(folder.join(TABLES[0]))
        .means(folder.join(TABLES[1]))
        .trajectories(folder.join(TABLES[2]))
}

fn contents(folder: &Path) -> [String; 3] {
    TABLES.map(|name| fs::read_to_string(folder.join(name)).unwrap())
}

fn sweep() -> Sweep {
    Sweep::new().grid("k", [0, 1, 20]).replications(20)
}

/// A plan that interrupts itself as it builds its `limit`th run, and the count of those built.
fn plan(text: &str, sweep: &Sweep, limit: u64) -> (Plan, Arc<AtomicU64>) {
    let (built, control) = (Arc::new(AtomicU64::new(0)), Arc::new(OnceLock::<SweepControl>::new()));
    let shared = (Arc::clone(&built), Arc::clone(&control));
    let registry = Registry::default().with_method("counted", Pace::Adaptive, move |_| {
        if let Some(control) = shared.1.get()
            && shared.0.fetch_add(1, Ordering::SeqCst) + 1 == limit
        {
            control.interrupt();
        }
        Rk45::new(Tolerance::default())
    });
    let study = loader().registry(registry).parse("noisy.mo", text).unwrap();
    let plan =
        study.plan(sweep, &flags("method = 'counted'")).unwrap().trajectories(0.5).threads(1);
    control.set(plan.control()).unwrap();
    (plan, built)
}

#[test]
fn the_tables_are_tidy() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = Sweep::new().grid("x", [2, 4]).grid("stop", [1, -1]);
    let plan = model(DECAY)
        .plan(&sweep, &flags("method = 'euler'; step = 0.5"))
        .unwrap()
        .trajectories(1.0);
    let totals = plan.write(&files(folder.path())).unwrap();
    assert_eq!((totals.runs, totals.failed, totals.interrupted), (4, 2, false));
    let [runs, means, paths] = contents(folder.path());
    let expected = [
        "run,point,replication,seed,x.set,stop,x,status,time,steps,events,error".to_owned(),
        format!("0,0,0,{},2.0,1.0,0.5,finished,1.0,2,0,", plan.seed(0)),
        format!(
            "1,1,0,{},2.0,-1.0,NaN,failed,NaN,0,0,the run cannot stop at -1.0 when it starts at 0.0",
            plan.seed(1)
        ),
    ];
    assert_eq!(runs.lines().take(3).collect::<Vec<_>>(), expected);
    assert_eq!(
        paths,
        "run,x.set,stop,time,x\n0,2.0,1.0,0.0,2.0\n0,2.0,1.0,1.0,0.5\n2,4.0,1.0,0.0,4.0\n2,4.0,1.0,1.0,1.0\n"
    );

    // The mean of 0.5 and 1 has the standard error 0.25, and Student's t with 1 degree is Cauchy's.
    let row: Vec<f64> = means
        .lines()
        .nth(1)
        .unwrap()
        .split(',')
        .skip(1)
        .map(|cell| cell.parse().unwrap())
        .collect();
    let half = 0.25 * (0.475 * std::f64::consts::PI).tan();
    assert!(means.starts_with("output,runs,mean,deviation,low,high\nx,"));
    for (found, expected) in row.iter().zip([2.0, 0.75, 0.125f64.sqrt(), 0.75 - half, 0.75 + half])
    {
        assert!((found - expected).abs() < 1e-9, "{means}");
    }
}

#[test]
fn confidence_intervals_cover_the_true_mean_19_times_in_20() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = Sweep::new().vary("k=0:0.002:0.999").unwrap().replications(10);
    let files = Files::new(folder.path().join("runs.csv")).means(folder.path().join("means.csv"));
    model(NOISY).plan(&sweep, &flags("stop = 0")).unwrap().write(&files).unwrap();
    let means = fs::read_to_string(folder.path().join("means.csv")).unwrap();
    let covers = |line: &&str| {
        let ends: Vec<f64> = line.rsplit(',').take(2).map(|cell| cell.parse().unwrap()).collect();
        (ends[1]..ends[0]).contains(&0.5)
    };
    assert_eq!(means.lines().count(), 501);
    // 475 of 500, give or take three standard deviations.
    assert!((460..=490).contains(&means.lines().skip(1).filter(covers).count()));
}

#[test]
fn a_sweep_resumes_from_wherever_it_was_cut_off() {
    let (whole, folder) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    plan(NOISY, &sweep(), 0).0.write(&files(whole.path())).unwrap();
    let (files, path) = (files(folder.path()).resume(true), folder.path().join("runs.csv.journal"));

    let totals = plan(NOISY, &sweep(), 51).0.write(&files).unwrap();
    assert_eq!((totals.runs, totals.failed, totals.interrupted), (50, 10, true));
    assert_eq!(contents(folder.path())[0].lines().count(), 51);

    let journal = fs::read(&path).unwrap();
    let mut damaged = journal.clone();
    damaged[journal.len() / 2] ^= 1;
    let cuts = (0..journal.len())
        .step_by(397)
        .chain([39, 40, 41, journal.len()])
        .map(|cut| journal[..cut].to_vec());
    for left in cuts.chain([damaged, [&journal[..], &[0; 100]].concat()]) {
        fs::write(&path, &left).unwrap();
        fs::write(folder.path().join("runs.csv"), "run,poi").unwrap();
        let (plan, built) = plan(NOISY, &sweep(), 0);
        let totals = plan.threads(2).write(&files).unwrap();
        assert_eq!(contents(folder.path()), contents(whole.path()));
        assert_eq!(
            (totals.runs, totals.failed, totals.resumed + built.load(Ordering::SeqCst)),
            (60, 20, 60)
        );
        assert!(totals.resumed == 50 || !left.starts_with(&journal));
    }

    let (complete, built) = plan(NOISY, &sweep(), 0);
    assert_eq!((complete.write(&files).unwrap().resumed, built.load(Ordering::SeqCst)), (60, 0));
    assert_eq!(contents(folder.path()), contents(whole.path()));
}

#[test]
fn a_changed_model_or_plan_does_not_resume() {
    let folder = tempfile::tempdir().unwrap();
    let files = files(folder.path()).resume(true);
    plan(NOISY, &sweep(), 30).0.write(&files).unwrap();
    let before = contents(folder.path());
    for (changed, words) in [
        (plan(&NOISY.replace("-k*x", "k*x"), &sweep(), 0).0, "the model"),
        (plan(NOISY, &sweep().grid("k", [0, 1, 21]), 0).0, "the plan"),
        (plan(NOISY, &sweep().replications(21), 0).0, "the plan"),
        (plan(NOISY, &sweep(), 0).0.trajectories(0.25), "the plan"),
    ] {
        assert_says(&changed.write(&files).unwrap_err(), words);
        assert_eq!(contents(folder.path()), before);
    }
    assert_eq!(plan(NOISY, &sweep(), 0).0.write(&files).unwrap().resumed, 29);
}

#[test]
fn a_sweep_does_not_overwrite_its_plan() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.csv");
    fs::write(&path, "k\n1\n2\n").unwrap();
    let plan = model(DECAY).plan(&Sweep::new().csv(&path), &flags("")).unwrap();
    assert_says(&plan.write(&Files::new(&path)).unwrap_err(), "is an input");
    assert_eq!(fs::read_to_string(&path).unwrap(), "k\n1\n2\n");
}

#[test]
fn another_release_resumes_with_a_note() {
    let folder = tempfile::tempdir().unwrap();
    let (files, path) = (files(folder.path()).resume(true), folder.path().join("runs.csv.journal"));
    plan(NOISY, &sweep(), 30).0.write(&files).unwrap();
    assert!(plan(NOISY, &sweep(), 0).0.writer(&files).unwrap().notes().is_empty());

    let mut journal = fs::read(&path).unwrap();
    journal[40..56].copy_from_slice(b"0.0.7-elsewhere\0");
    fs::write(&path, journal).unwrap();
    let mut writer = plan(NOISY, &sweep(), 0).0.writer(&files).unwrap();
    assert!(writer.notes()[0].starts_with("release 0.0.7-elsewhere of Saltus began this sweep"));
    let totals = writer.run().unwrap();
    assert_eq!((totals.resumed, totals.runs), (29, 60));
}
