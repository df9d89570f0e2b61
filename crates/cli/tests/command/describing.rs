//! The summaries of `run` and `check`, and the completions.

use crate::{Folder, assert_has};

#[test]
fn the_summary_tells_what_happened() {
    let summary = Folder::new().expect(0, "run ball.mo --method qss2").stdout;
    for words in [
        "ball finished at t = 4\n",
        "method  qss2",
        " steps, ",
        "bounces  2\n",
        "Busiest variables",
        "h < 0",
    ] {
        assert_has(&summary, words);
    }
}

#[test]
fn a_large_model_s_summary_is_short_and_its_json_is_whole() {
    let folder = Folder::new().with_model("Real u[5000], x = 7; equation der(u) = 1:5000;");
    let summary = folder.expect(0, "run m.mo --method rk4 --step 0.5").stdout;
    assert_has(&summary, "u  5,000 values from 1 to 5000, mean 2500.5\n  x  7\n");
    let json = folder.expect(0, "run m.mo --method rk4 --step 0.5 --json").json();
    assert_eq!(json["final"].as_object().unwrap().len(), 5001);
    assert_eq!((json["method"].as_str(), json["steps"].as_u64()), (Some("rk4"), Some(2)));
    let json = folder.expect(0, "run m.mo --method euler --step 0.5 --json --vars u[2:3],x").json();
    assert_eq!(json["final"], serde_json::json!({"u[2]": 2.0, "u[3]": 3.0, "x": 7.0}));
}

#[test]
fn text_from_the_model_stays_text() {
    let body =
        "Real 'a \"b\"' = 1; equation when time > 0.5 then terminate(\"\u{1b}[2J\\\\\"); end when;";
    let folder = Folder::new().with_model(body);
    let json = folder.expect(0, "run m.mo --json").json();
    assert_eq!(json["final"]["'a \"b\"'"], 1.0);
    assert_eq!(json["reason"], "\u{1b}[2J\\");
    assert!(!folder.expect(0, "run m.mo").stdout.contains('\u{1b}'));
}

#[test]
fn a_missing_solver_is_noted_unless_it_is_overridden() {
    let folder = Folder::new()
        .with_model("Real x; equation der(x) = 1; annotation(experiment(MMO_Solver = CVODE_AM));");
    let finished = folder.expect(0, "run m.mo --json");
    assert_eq!(finished.json()["method"], "rk45");
    assert_has(&finished.stderr, "note: Saltus has no CVODE_AM");
    assert!(!folder.expect(0, "run m.mo --method rk4").stderr.contains("CVODE_AM"));
}

#[test]
fn check_lists_the_model() {
    let finished = Folder::new().expect(0, "check ball.mo");
    for words in [
        "ball runs from t = 0 to 4",
        "States (2)\n  h  height\n  v\n",
        "Discrete variables (1)\n  bounces\n",
        "Parameters (1)\n  g  gravity\n",
        "State events (1)\n  h < 0\n",
    ] {
        assert_has(&finished.stdout, words);
    }
    assert_eq!(finished.stderr, "");
}

#[test]
fn check_prints_the_stages_that_the_manual_shows() {
    let root = crate::tests_folder().join("../../..");
    let read = |path: &str| std::fs::read_to_string(root.join(path)).unwrap();
    let folder = Folder::new().with("m.mo", read("examples/models/algebraic/charger.mo"));
    assert_has(&folder.expect(0, "check m.mo").stdout, "nonlinear system of 2, torn to 1  ud, i");
    let manual = read("docs/architecture.md");
    let listings = manual[manual.find("charger.mo").unwrap()..].split("```text\n").skip(1);
    for (stage, listing) in ["flat", "blocks", "ir"].into_iter().zip(listings) {
        let printed = folder.expect(0, &format!("check m.mo --emit {stage}")).stdout;
        // The addresses are of no account.
        let words = |text: &str| text.replace(|it: char| it.is_ascii_digit(), "");
        assert_has(&words(&printed), &words(&listing[..listing.find("```").unwrap()]));
    }
}

#[test]
fn check_warns_of_likely_mistakes() {
    let body = "constant Real c[2] = {1, 2};\nparameter Real spare = 1, k;\nReal x; equation der(x) = k*c[2];";
    let finished = Folder::new().with_model(body).expect(0, "check m.mo");
    assert_has(&finished.stderr, "warning: `spare` is never used\n --> m.mo:3:16");
    assert_has(&finished.stderr, "`k` has no value");
    assert_eq!(finished.stderr.matches("warning").count(), 2);
}

#[test]
fn completions_know_the_flags_and_the_methods() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::new().expect(0, &format!("completions {shell}")).stdout;
        assert_has(&script, "replications");
        assert_has(&script, "implicit-euler");
    }
}

#[test]
fn a_listing_brackets_the_base_of_a_power() {
    let body = "Real a(start = 1), b(start = 1); equation der(a) = (a*b)^1.5; der(b) = (a/b)^a;";
    let printed = Folder::new().with_model(body).expect(0, "check m.mo --emit flat").stdout;
    assert_has(&printed, "(a*b)^1.5");
    assert_has(&printed, "(a/b)^a");
}

#[test]
fn a_relation_is_named_with_its_component() {
    let body =
        "model Relay Real x; equation der(x) = if x < 1 then 1 else -1; end Relay; Relay left;";
    let finished = Folder::new().with_model(body).expect(1, "run m.mo --stop 2 --no-sliding");
    assert_has(&finished.stderr, "x < 1 (in left)");
}
