//! Sliding modes in the forms that people write them. Each answer is Filippov's, in closed form.

use crate::{Folder, assert_has};

const METHODS: [&str; 7] =
    ["rk45", "rosenbrock", "bdf", "taylor", "qss2", "liqss2", "rk4 --step 1e-3"];

/// A relay that brings `x` from 1 to 0 by t = 2/3, and then holds it there with a mean of -1/2.
const RELAY: &str = "Real x(start = 1), u = if x > 0 then -2 else 1; equation der(x) = u + 0.5;";

#[track_caller]
fn ends_with(body: &str, answers: &[(&str, f64)]) {
    let folder = Folder::new().with_model(body);
    for method in METHODS {
        let finished =
            folder.expect(0, &format!("run m.mo --json --stop 2 --timeout 60 --method {method}"));
        for &(name, answer) in answers {
            let found = finished.json()["final"][name].as_f64().unwrap();
            assert!(
                (found - answer).abs() < 1e-4 * (1.0 + answer.abs()),
                "{method}: {name} is {found}, not {answer}"
            );
        }
    }
}

#[track_caller]
fn chatters(folder: Folder, line: &str) {
    assert_eq!(
        folder.expect(1, &format!("run --json {line}")).json()["error"]["kind"],
        "chattering"
    );
}

#[test]
fn a_note_says_what_slid_and_results_show_the_mean() {
    ends_with(RELAY, &[("x", 0.0), ("u", -0.5)]);
    let finished = Folder::new().with_model(RELAY).expect(0, "run m.mo --stop 2");
    assert_has(
        &finished.stderr,
        "note: the solution slid along `x > 0` from t = 0.6666667 to the end",
    );
}

#[test]
fn the_relay_may_be_a_boolean_or_have_no_events() {
    let boolean = "Real x(start = 1), work; Boolean high = x > 0, low = not high;
        equation der(x) = if low then 1.5 else -1.5; der(work) = if high then 1 else 0;";
    ends_with(boolean, &[("x", 0.0), ("work", 4.0 / 3.0)]);
    ends_with(
        "Real x(start = 1); equation der(x) = noEvent(if x > 0 then -1.5 else 1.5);",
        &[("x", 0.0)],
    );
}

#[test]
fn many_surfaces_slide_at_once_and_add_up() {
    // Room i gets there at i/40, and is then heated for half of the time.
    let rooms = "Real x[40](start = {-i/40 for i in 1:40}), heat[40], energy; equation
        for i in 1:40 loop heat[i] = if x[i] < 0 then 2 else 0; der(x[i]) = heat[i] - 1; end for;
        der(energy) = sum(heat);";
    ends_with(rooms, &[("x[7]", 0.0), ("heat[7]", 1.0), ("energy", 80.0 + 20.5)]);
}

#[test]
fn a_long_chain_of_equations_may_lie_between() {
    let chain = "Real x(start = 1), u[300]; equation u[1] = if x > 0 then -1.5 else 1.5;
        for i in 2:300 loop u[i] = 0.5*u[i - 1] + 0.5*u[1]; end for; der(x) = u[300];";
    ends_with(chain, &[("x", 0.0), ("u[300]", 0.0)]);
}

#[test]
fn a_jump_of_the_state_or_of_the_surface_ends_it() {
    let kicked = format!("{RELAY} when time > 1.5 then reinit(x, 1); end when;");
    ends_with(&kicked, &[("x", 0.25)]);
    let stepped = "Real x, aim = if time > 1.5 then 3 else 0.1; equation der(x) = sign(aim - x);";
    ends_with(stepped, &[("x", 0.6)]);
}

#[test]
fn a_watched_or_ambiguous_surface_chatters() {
    let counted = format!("Integer n; {RELAY} when x < 0 then n = pre(n) + 1; end when;");
    let multiplied = "Real x(start = 0.2), y(start = 0.3), z; equation
        der(x) = -sign(x); der(y) = -sign(y); der(z) = sign(x)*sign(y);";
    for body in [&counted, multiplied] {
        chatters(Folder::new().with_model(body), "m.mo");
    }
}

#[test]
fn sliding_can_be_forbidden() {
    let folder = || Folder::new().with_model(RELAY);
    chatters(folder(), "m.mo --no-sliding");
    chatters(folder().with("e.toml", "run.sliding = false\nmodels.A.file = 'm.mo'"), "e.toml");
}

#[test]
fn a_hysteresis_that_could_hide_a_crossing_gets_a_warning() {
    let run = |gain: &str| {
        let body = format!(
            "Real x, z; equation der(x) = cos(time); der(z) = if {gain}*(x - sin(time)) > 0 then 1 else 0;"
        );
        Folder::new().with_model(&body).expect(0, "run m.mo --method rk45 --stop 20").stderr
    };
    assert_has(&run("1e12"), "are ignored for now: if they matter, tighten the tolerance");
    assert_eq!(run("2"), "");
}
