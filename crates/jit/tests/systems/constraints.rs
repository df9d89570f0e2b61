//! Index reduction. Each expected value is a closed form.

use std::f64::consts::E;

use crate::run::{compiled, ends_with, fails_with, finals, model};

fn states(body: &str) -> Vec<String> {
    model(body).states().map(|(state, _)| state.name.clone()).collect()
}

fn capacitors(first: &str, second: &str) -> String {
    format!(
        "Real a{first}, b{second}, i, j; equation der(a) = i; 3*der(b) = j; a - 2*b = 1; i + j = -2.5*a;"
    )
}

#[test]
fn state_select_and_start_values_choose_the_state() {
    for (first, second, state) in [
        ("(start = 1)", "", "a"),
        ("", "(start = 0)", "b"),
        ("(start = 1, fixed = true)", "(stateSelect = StateSelect.prefer)", "b"),
        ("(start = 1, stateSelect = StateSelect.never)", "", "b"),
        ("(start = 1, stateSelect = StateSelect.avoid)", "", "b"),
        ("(stateSelect = StateSelect.always)", "(fixed = true)", "a"),
    ] {
        let body = capacitors(first, second);
        assert_eq!(states(&body), [state], "{body}");
        ends_with(&body, 1.0, &[("a", 1.0 / E)]);
    }
}

#[test]
fn always_makes_a_state_of_what_has_no_derivative_written() {
    let body = "Real U(start = 6, fixed = true), T(stateSelect = StateSelect.always); equation U = 3*T; der(U) = -3*T;";
    assert_eq!(states(body), ["T"]);
    ends_with(body, 1.0, &[("T", 2.0 / E)]);
}

#[test]
fn what_reinit_moves_stays_a_state() {
    let body = capacitors("(start = 1)", "") + " when time > 1 then reinit(b, 0); end when;";
    ends_with(&body, 2.0, &[("a", 1.0 / E)]);
    let driven =
        "Real x, v = der(x); equation x + 1 = time; when time > 1 then reinit(x, 0); end when;";
    fails_with(driven, "`reinit` cannot move it");
}

#[test]
fn a_fixed_start_that_is_no_state_can_be_set() {
    let model =
        model(&capacitors("(start = 1, fixed = true)", "(stateSelect = StateSelect.prefer)"));
    let mut system = compiled(&model);
    system.set("a", 3.0).unwrap();
    assert!((finals(system, 1.0).unwrap()["a"] - 3.0 / E).abs() < 1e-8);
}

#[test]
fn an_array_of_gears_has_two_states() {
    let body = "Real phi[30], w[30], tau[31]; initial equation phi[1] = 1; w[1] = 0; equation
                tau[1] = -30*phi[1]; tau[31] = 0;
                for k in 1:30 loop der(phi[k]) = w[k]; der(w[k]) = tau[k] - tau[k + 1]; end for;
                for k in 1:29 loop phi[k + 1] = phi[k]; end for;";
    assert_eq!(model(body).states().map(|it| it.1).sum::<usize>(), 2);
    ends_with(body, 1.0, &[("phi[30]", 1f64.cos()), ("w[7]", -1f64.sin())]);
}

#[test]
fn a_bead_on_a_sphere_changes_its_states_and_keeps_to_a_great_circle() {
    let body = "Real x(start = 0, fixed = true), y(start = 0, fixed = true), z(start = 1);
                Real u(start = 0.6, fixed = true), v(start = 0.8, fixed = true), w, f; equation
                der(x) = u; der(y) = v; der(z) = w; der(u) = -f*x; der(v) = -f*y; der(w) = -f*z;
                x^2 + y^2 + z^2 = 1;";
    assert_eq!(states(body), ["chosen(u, v, w)", "chosen(x, y, z)"]);
    let (sin, cos) = 8f64.sin_cos();
    ends_with(body, 8.0, &[("x", 0.6 * sin), ("y", 0.8 * sin), ("z", cos), ("f", 1.0)]);
}

#[test]
fn each_of_many_rotors_chooses_its_own_states() {
    let body = "Real x[20](each fixed = true), y[20](each start = 1), u[20](start = 0.2*(1:20), each fixed = true), v[20], f[20];
                equation for k in 1:20 loop der(x[k]) = u[k]; der(y[k]) = v[k];
                der(u[k]) = -f[k]*x[k]; der(v[k]) = -f[k]*y[k]; x[k]^2 + y[k]^2 = 1; end for;";
    ends_with(body, 1.0, &[("x[5]", 1f64.sin()), ("y[15]", 3f64.cos()), ("f[20]", 16.0)]);
}

#[test]
fn constraints_that_repeat_each_other_are_refused() {
    let body = "Real x, y, f, g; equation der(x) = f; der(y) = g; x + y = 1; 2*x + 2*y = 2;";
    fails_with(body, "follows from the others or contradicts them");
}

#[test]
fn prefer_makes_a_state_of_a_relative_speed() {
    let body = "Real s1, s2, v1(start = 3), v2(start = 1), f;
        Real gap(stateSelect = StateSelect.prefer), closing(start = 0, stateSelect = StateSelect.prefer);
        equation der(s1) = v1; der(s2) = v2; der(v1) = -f; der(v2) = f;
        gap = s1 - s2; closing = der(gap); f = closing;";
    assert!(["gap", "closing"].iter().all(|&name| states(body).iter().any(|it| it == name)));
    // The start values of the speeds count, as they would if those were the states.
    ends_with(body, 1.0, &[("closing", 2.0 / (E * E)), ("v1", 2.0 + 1.0 / (E * E))]);
}

#[test]
fn prefer_does_not_differentiate_what_is_no_state_anyway() {
    let body =
        "Real s, gap(stateSelect = StateSelect.prefer), closing(stateSelect = StateSelect.prefer);
        equation gap = 2*s; closing = der(gap); der(s) + closing = abs(time - 1);";
    assert_eq!(states(body), ["gap"]);
    ends_with(body, 2.0, &[("s", 1.0 / 3.0)]);
}
