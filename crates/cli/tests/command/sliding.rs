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
fn surfaces_that_move_each_other_slide_together() {
    // Both blocks have stopped by 1/2. The upper one slips again at 1, and the lower one never does.
    let stack = "Real v(start = 1), w, below = 3*sign(v), between = sign(w - v); equation
        der(v) = between - below; der(w) = time - between;";
    ends_with(stack, &[("v", 0.0), ("w", 0.5), ("below", 1.0), ("between", 1.0)]);
    // Here the lower contact lets go, at 1, and the two go on as one.
    let carried = "Real v(start = 0.1), w, below = sign(v), between = 3*sign(w - v); equation
        der(v) = between - below; der(w) = time - between;";
    ends_with(carried, &[("v", 0.25), ("w", 0.25), ("below", 1.0), ("between", 1.5)]);
    // Two relays that push each other reach the origin, where they balance the bias.
    let relays = "Real x(start = 0.5), y(start = 0.2), p = sign(x), q = sign(y); equation
        der(x) = -p + 0.5*q + 0.25; der(y) = -0.5*p - q;";
    ends_with(relays, &[("x", 0.0), ("y", 0.0), ("p", 0.2), ("q", -0.1)]);
}

#[test]
fn a_stack_of_blocks_slips_at_its_weakest_contact() {
    // Contact 3 lets go at 1, and the three blocks above it then gain (t - 1)/3.
    let stack = "parameter Real limit[5] = {5, 4, 1, 3, 2.5}; Real v[5], f[5]; equation
        f[1] = limit[1]*sign(v[1]); der(v[5]) = time - f[5];
        for i in 2:5 loop f[i] = limit[i]*sign(v[i] - v[i - 1]); der(v[i - 1]) = f[i] - f[i - 1]; end for;";
    ends_with(
        stack,
        &[("v[2]", 0.0), ("v[3]", 1.0 / 6.0), ("v[5]", 1.0 / 6.0), ("f[5]", 5.0 / 3.0)],
    );
}

#[test]
fn sliding_can_be_forbidden() {
    let folder = || Folder::new().with_model(RELAY);
    chatters(folder(), "m.mo --no-sliding");
    chatters(folder().with("e.toml", "run.sliding = false\nmodels.A.file = 'm.mo'"), "e.toml");
}

#[test]
fn a_linear_loop_may_lie_between() {
    // The first mass stops at 1/1.4, with the second at 4/7. That then has a third of the force.
    let masses = "Real v(start = 1), w, a, b; equation
        2*a + b = -2*sign(v); a + 3*b = 1; der(v) = a; der(w) = b;";
    ends_with(masses, &[("v", 0.0), ("w", 1.0), ("b", 1.0 / 3.0)]);
    let ladder = "Real x(start = 0.1), u[4], y = if x > 0 then -9 else 9; equation
        3*u[1] + u[2] + u[3] + u[4] = y; u[1] + 3*u[2] + u[3] + u[4] = 1;
        u[1] + u[2] + 3*u[3] + u[4] = 2; u[1] + u[2] + u[3] + 3*u[4] = 2 + x; der(x) = u[1];";
    ends_with(ladder, &[("x", 0.0), ("u[2]", 0.0), ("y", 1.0)]);
}

#[test]
fn it_slides_along_a_step_of_floor_and_goes_on_to_the_next() {
    // It rests at 1 from √2 - 1 until 1/2. Then it has the speed t - 1/2, and above 2 one less.
    let rising = "Real x(start = sqrt(0.5)); equation der(x) = 0.5 + time - floor(x);";
    let arrival = 0.5 + 2f64.sqrt();
    let x = 2.0 + 0.5 * (0.25 - (arrival - 1.5).powi(2));
    ends_with(rising, &[("x", x)]);
    let falling = "Real x(start = 3.5), level = ceil(x); equation der(x) = 2.25 - level;";
    ends_with(falling, &[("x", 2.0), ("level", 2.25)]);
}

#[test]
fn a_relation_that_rests_on_zero_gets_no_warning() {
    let body = "Real x, z; equation der(x) = cos(time); der(z) = if x > sin(time) then 1 else 0;";
    assert_eq!(
        Folder::new().with_model(body).expect(0, "run m.mo --method rk45 --stop 20").stderr,
        ""
    );
}

/// The derivative of a stiff state is in doubt by more than its size, so it gets a wide hysteresis.
#[test]
fn a_wide_hysteresis_hides_no_reversal() {
    let body = "Real x, rising, u = if time < 5 then time else 10 - time; equation
        der(x) = 1e5*(u - x - x^3); der(rising) = if der(x) > 0 then 1 else 0;";
    let summary = Folder::new().with_model(body).expect(0, "run m.mo --json --stop 10").json();
    let rising = summary["final"]["rising"].as_f64().unwrap();
    // The turn itself moves `x` by less than the tolerance, so it is seen some way into the step.
    assert!((rising - 5.0).abs() < 0.05, "{rising}");
}

#[test]
fn a_change_that_numerical_error_has_delayed_gets_a_warning() {
    let body = "Real x(start = 1e3), rising; equation
        der(x) = 1e7*(1e3 + sin(time) - x); der(rising) = if der(x) > 0 then 1 else 0;";
    let finished = Folder::new().with_model(body).expect(0, "run m.mo --stop 30");
    assert_has(&finished.stderr, "late, which shows in `rising`: tighten the tolerance");
}
