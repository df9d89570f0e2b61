//! Bad input ends with status 2, names its cause, and touches no file.

use crate::{BALL, Folder, assert_has};

#[track_caller]
fn assert_refused(folder: Folder, line: &str, words: &str) {
    let folder = folder.with("old.csv", "earlier results");
    let finished = folder.expect(2, &format!("{line} --out old.csv"));
    assert_has(&finished.stderr, words);
    assert_eq!((&*finished.stdout, &*folder.read("old.csv")), ("", "earlier results"));
}

#[test]
fn bad_numbers() {
    for flag in ["step", "rtol", "atol", "quantum", "every", "timeout"] {
        for number in ["0", "-1e-3", "nan", "inf", "1e999", "fast"] {
            assert_refused(
                Folder::new(),
                &format!("run ball.mo --{flag} {number}"),
                &format!("--{flag}"),
            );
        }
    }
    for (flags, words) in [
        ("--stop NaN", "finite"),
        ("--stop 1,5", "decimal point"),
        ("--start 5", "start"),
        ("--rtol 2", "rtol"),
        ("--max-step 0", "--max-step"),
        ("--hysteresis -1", "--hysteresis"),
        ("--seed -1", "--seed"),
        ("--set g", "NAME=VALUE"),
        ("--set g=nan", "finite"),
    ] {
        assert_refused(Folder::new(), &format!("run ball.mo {flags}"), words);
    }
}

#[test]
fn misspelt_names() {
    for (flags, words) in [
        ("--metod rk4", "'--method'"),
        ("--method tailor", "'taylor'"),
        ("--set gg=1", "did you mean `g`?"),
        ("--vars bounce", "did you mean `bounces`?"),
        ("--method qss2 --quantum hh=1", "did you mean `h`?"),
        ("--plot p.svg --phase h,vv", "did you mean `v`?"),
    ] {
        assert_refused(Folder::new(), &format!("run ball.mo {flags}"), words);
    }
}

#[test]
fn bad_files() {
    for (line, words) in [
        ("run nothing.mo", "nothing.mo"),
        ("run ball.mo --out ball.mo", ".csv or .parquet"),
        ("run ball.mo --out p.svg", "use --plot"),
        ("run ball.mo --plot missing/p.svg", "missing"),
        ("run ball.mo --out ./old.csv", "named for two results"),
    ] {
        assert_refused(Folder::new(), line, words);
    }
    assert_refused(Folder::new().with("m.mo", ""), "run m.mo", "expected `model`");
    assert_refused(
        Folder::new().with("m.mo", b"\x7fELF\0\0\0\0\0\0"),
        "run m.mo",
        "not a text file",
    );
}

#[test]
fn errors_of_the_equations_show_their_line() {
    for (body, words) in [
        ("Real x, y;\nequation\nx = y^2 + 1;\ny = x^2;", "m.mo:4:1"),
        ("Real x;\nequation\nder(x) = 1;\nder(x) = 2;", "| der(x) = "),
        ("Real x, y;\nequation\nder(x) = y;", "`y`"),
        (
            "Real x[3];\nequation\nfor i in 1:3 loop\nder(x[i]) = x[i + 1];\nend for;",
            "5 | der(x[i]) = x[i + 1];",
        ),
    ] {
        assert_refused(Folder::new().with_model(body), "run m.mo", words);
    }
}

#[test]
fn a_singular_loop_at_the_start_is_not_blamed_on_its_switches() {
    let body = "parameter Real a = 2; Real s, y; Boolean off = s < 0 or time > 2;
        equation a*s + a*y = 1; s*(if off then 2 else a) + a*y = 2;";
    assert_refused(Folder::new().with_model(body), "run m.mo", "could not be solved for `s`, `y`");
}

#[test]
fn input_beyond_the_limits() {
    let nested = format!("Real x = {}1{};", "(".repeat(100_000), ")".repeat(100_000));
    assert_refused(Folder::new().with_model(&nested), "run m.mo", "limit of 200 levels");
    assert_refused(
        Folder::new().with_model("Real x[10^12];"),
        "run m.mo",
        "limit of 20000000 elements",
    );
}

#[test]
fn a_sum_of_a_hundred_thousand_terms_runs() {
    let terms: String = (1..=100_000).map(|k| format!(" + {k}*v")).collect();
    let folder = Folder::new()
        .with_model(&format!("Real x, v(start = 1); equation der(v) = 0; der(x) = {terms};"));
    let json = folder.expect(0, "run m.mo --method euler --step 0.5 --json").json();
    assert_eq!(json["final"]["x"], 5_000_050_000.0);
}

#[test]
fn a_file_saved_on_windows_runs_the_same() {
    let text = format!("\u{feff}// 20 °C\r\n{}", BALL.replace('\n', "\r\n"));
    let folder = Folder::new()
        .with("wide.mo", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let [clean, wide] =
        ["ball", "wide"].map(|name| folder.expect(0, &format!("run {name}.mo --json")).json());
    assert_eq!(wide["final"], clean["final"]);
}

#[cfg(target_os = "linux")]
#[test]
fn states_that_do_not_fit_in_memory_are_an_error_and_not_an_abort() {
    let folder = Folder::new().with_model(
        "Real u[3000000](each start = 1); equation for i in 1:3000000 loop der(u[i]) = -u[i]; end for;",
    );
    for method in ["rosenbrock", "dop853", "bdf"] {
        let saltus = env!("CARGO_BIN_EXE_saltus");
        let line = format!("ulimit -v 700000; exec '{saltus}' run m.mo --method {method}");
        let mut shell = std::process::Command::new("sh");
        let finished: crate::Finished =
            shell.args(["-c", &line]).current_dir(folder.path(".")).output().unwrap().into();
        assert_eq!(finished.code, Some(2), "{}", finished.stderr);
        assert_has(&finished.stderr, "not enough memory: 3000000 states");
    }
}
