//! Time series that are given to a study from memory.

use saltus_experiment::file::Interpolation::{Hold, Linear};
use saltus_experiment::{ErrorKind, Files, Sweep};

use crate::common::*;

const TIMES: [f64; 3] = [0.0, 1.0, 2.0];

#[test]
fn a_series_feeds_a_model_alone_or_in_an_experiment() {
    let inner = experiment("models.Site.models.Tank.file = 'tank.mo'");
    for (study, prefix) in [(model(TANK), ""), (inner, "Site.Tank.")] {
        for (interpolation, integral) in [(Linear, 4.0), (Hold, 3.0)] {
            let fed =
                study.with_input(&format!("{prefix}u"), &TIMES, &[0.0, 3.0, 2.0], interpolation);
            let report = run(&fed.unwrap(), "stop = 2");
            assert_near(&report, &format!("{prefix}x"), integral, 1e-9);
            assert_eq!(report.final_count(), 2);
        }
    }
}

#[test]
fn a_series_that_makes_no_sense_is_refused() {
    let study = model(TANK);
    for (times, values, words) in [
        (&TIMES[..], &[1.0][..], "3 times and 1 values"),
        (&[1.0, 0.0], &[1.0, 1.0], "go back"),
        (&[f64::NAN], &[1.0], "finite"),
        (&[0.0], &[f64::NAN], "no values"),
    ] {
        assert_says(&study.with_input("u", times, values, Linear).unwrap_err(), words);
    }
    let error = attempt(&study.with_input("U", &TIMES, &TIMES, Linear).unwrap(), "").unwrap_err();
    assert_says(&error, "no input `U`; did you mean `u`?");
    assert_eq!(error.kind(), ErrorKind::UnknownName);
}

#[test]
fn a_sweep_does_not_resume_with_another_series() {
    let folder = tempfile::tempdir().unwrap();
    let write = |level: f64| {
        let study = model(TANK).with_input("u", &[0.0], &[level], Linear)?;
        study
            .plan(&Sweep::new().replications(2), &flags(""))?
            .write(&Files::new(folder.path().join("a.csv")).resume(true))
    };
    assert_eq!([write(1.0).unwrap().resumed, write(1.0).unwrap().resumed], [0, 2]);
    assert_says(&write(2.0).unwrap_err(), "has changed");
}
