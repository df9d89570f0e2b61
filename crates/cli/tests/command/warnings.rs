//! What must not pass in silence.

use crate::{Folder, assert_has};

#[test]
fn runs_and_sweeps_warn_as_check_does() {
    for (body, words) in [
        ("Real x(start = 1), forgotten; equation der(x) = -x;", "`forgotten`"),
        ("parameter Real k; Real x(start = 1); equation der(x) = -k*x;", "`k` has no value"),
    ] {
        let folder = Folder::new().with_model(body);
        let checked = folder.expect(0, "check m.mo").stderr;
        let warning = &checked[checked.find("warning:").unwrap()..];
        assert_has(warning, words);
        for line in ["run m.mo", "sweep m.mo --replications 2"] {
            assert_eq!(folder.expect(0, line).stderr.matches(warning).count(), 1, "{line}");
        }
    }
}

#[test]
fn a_parameter_that_the_run_sets_has_a_value() {
    let folder =
        Folder::new().with_model("parameter Real k; Real x(start = 1); equation der(x) = -k*x;");
    for line in ["run m.mo --set k=1", "sweep m.mo --vary k=1,2"] {
        assert!(!folder.expect(0, line).stderr.contains("warning"), "{line}");
    }
}

#[test]
fn values_that_are_not_finite_are_named_with_their_first_time() {
    let folder =
        Folder::new().with_model("Real a = sqrt(abs(time - 0.5) - 0.2), b = 1/(1 - time);");
    let stderr = folder.expect(0, "run m.mo --out a.csv --plot a.svg --every 0.125").stderr;
    assert_eq!(
        stderr.matches("`a` is NaN in the results, first at t = 0.3").count(),
        1,
        "{stderr}"
    );
    assert_has(&stderr, "`b` is infinite in the results, first at t = 1\n");
    let stderr = folder
        .expect(0, "sweep m.mo --vary stop=0.25,0.75 --trajectories t.csv --every 0.25")
        .stderr;
    assert_has(&stderr, "`a` is NaN in the results, first at t = 0.5 of run 1");
}

#[cfg(target_os = "linux")]
#[test]
fn the_summary_lists_only_the_files_that_were_completed() {
    let folder =
        Folder::new().with_model("Real x; equation der(x) = 1; assert(x < 0.5, \"too far\");");
    std::os::unix::fs::symlink("/dev/full", folder.path("full.csv")).unwrap();
    // In the second run the disk is not the first failure.
    for model in ["ball.mo", "m.mo"] {
        let crate::Finished { stdout, stderr, .. } =
            folder.expect(1, &format!("run {model} --out full.csv --out good.csv"));
        let written: Vec<_> =
            stdout.lines().filter_map(|line| line.trim().strip_prefix("wrote")).collect();
        assert_eq!(written.concat().trim(), "good.csv");
        assert_eq!(stderr.matches("cannot write `full.csv`").count(), 1, "{stderr}");
    }
}

#[test]
fn a_run_that_fails_at_its_start_says_that_the_files_are_old() {
    let folder = Folder::new()
        .with_model("Real x; equation assert(time > 1, \"no\"); der(x) = 1;")
        .with("a.csv", "old");
    let finished = folder.expect(1, "run m.mo --out a.csv");
    assert!(!finished.stdout.contains("wrote"), "{}", finished.stdout);
    assert_has(&finished.stderr, "`a.csv` is older than this run");
    assert_eq!(folder.read("a.csv"), "old");
}

#[test]
fn a_guessed_encoding_is_shown() {
    let folder =
        Folder::new().with("e.toml", b"name = '\xcf\xf0\xf3\xe4'\nmodels.A.file = 'ball.mo'");
    for line in ["run e.toml", "check e.toml", "sweep e.toml --replications 2"] {
        let stderr = folder.expect(0, line).stderr;
        assert_has(&stderr, "warning: the file is not UTF-8");
        assert_has(&stderr, "e.toml:1:9");
    }
}

#[test]
fn a_choice_among_many_solutions_is_told() {
    let folder = Folder::new().with_model(
        "Real x, i, j; equation der(x) = i + j; i + j = 1;
         0 = if time > 0.5 then i - j else 0;",
    );
    assert_has(&folder.expect(0, "run m.mo").stderr, "their switches left many at t = ");
}
