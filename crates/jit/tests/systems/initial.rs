//! Initialisation.

use crate::run::{ends_with, fails_with, finals, model};

#[test]
fn bindings_come_in_any_order() {
    ends_with(
        "Real x(start = b); parameter Real b = 2*a, a = 3; equation der(x) = 0;",
        1.0,
        &[("x", 6.0)],
    );
}

#[test]
fn a_steady_state_is_solved_for() {
    let body = "Real x(start = 1), u[20]; initial equation der(x) = 0; for i in 1:20 loop der(u[i]) = 0; end for;
        equation der(x) = 2 - x^2;
        for i in 1:20 loop der(u[i]) = (if i > 1 then u[i - 1] else 0) - 2*u[i] + (if i < 20 then u[i + 1] else 21); end for;";
    ends_with(body, 0.0, &[("x", 2f64.sqrt()), ("u[1]", 1.0), ("u[13]", 13.0)]);
}

#[test]
fn initial_equations_decide_states_through_algebraic_variables_and_each_other() {
    let body = "Real x, y, a, b; parameter Real k(fixed = false), twice = 2*k;
        initial equation y = 6; a = b + 1; b = 2*a; k = x;
        equation y = 3*x; der(x) = twice; der(a) = 0; der(b) = 0;";
    ends_with(body, 1.0, &[("x", 6.0), ("a", -1.0), ("b", -2.0)]);
}

#[test]
fn a_value_that_is_set_wins() {
    let model = model(
        "parameter Real a = 1, b = 2*a; Real u[3]; initial algorithm for i in 1:3 loop u[i] := i; end for;
        equation for i in 1:3 loop der(u[i]) = b; end for;",
    );
    let mut system = crate::run::compiled(&model);
    system.set("a", 5.0).unwrap();
    system.set("u[2]", 100.0).unwrap();
    assert!(system.set("u[4]", 0.0).unwrap_err().to_string().contains("dimensions [3]"));
    let values = finals(system, 1.0).unwrap();
    assert!(
        (values["u[1]"] - 11.0).abs() < 1e-12 && (values["u[2]"] - 110.0).abs() < 1e-12,
        "{values:?}"
    );
}

#[test]
fn a_start_that_cannot_be_found_is_refused() {
    fails_with(
        "Real x(start = 1); initial equation der(x) = 0; equation der(x) = 1 + x^2;",
        "could not be solved for `x`",
    );
    fails_with(
        "Real x(start = 1, fixed = true); initial equation x = 2; equation der(x) = 1;",
        "does not hold",
    );
    fails_with("parameter Real a = b, b = a; Real x; equation der(x) = a;", "depends on itself");
    fails_with(
        "parameter Real n = 1e15; Real x; initial algorithm for i in 1:n loop x := i; end for; equation der(x) = 1;",
        "rounds",
    );
}

#[test]
fn a_fixed_algebraic_variable_is_an_initial_equation() {
    let charge = "Real q, v(start = 1, fixed = true); parameter Real C = 2; equation q = C*v; der(q) = -2*v;";
    ends_with(charge, 1.0, &[("q", 2.0 / 1f64.exp())]);
    ends_with("Real x, d(fixed = true) = der(x); equation der(x) = 3 - 2*x;", 1.0, &[("x", 1.5)]);
    let many =
        "Real q[5000], v[5000](each start = 3, each fixed = true); equation q = 2*v; der(q) = -v;";
    ends_with(many, 0.0, &[("q[4321]", 6.0)]);
    let mixed = "Real x, y[2](start = {5, 2}, each fixed = true); equation der(x) = 0; der(y[1]) = 0; y[2] = x - 1;";
    ends_with(mixed, 0.0, &[("x", 3.0), ("y[1]", 5.0)]);
    ends_with(
        "Real x, y = 2*x; initial algorithm y := 4; equation der(x) = 0;",
        0.0,
        &[("x", 2.0)],
    );
    fails_with(
        "Real x(start = 1, fixed = true), y(start = 4, fixed = true) = 2*x; equation der(x) = 0;",
        "fixes the start of `y` at test.mo:2",
    );
    fails_with("parameter Real p = 1; Real y(start = 4, fixed = true) = p;", "does not hold");
}

#[test]
fn each_element_has_its_own_fixed() {
    let body = "Real x[2](start = {1, 2}, fixed = {true, false}), y[2] = p;
        parameter Real p[2](start = {1, 2}, fixed = {false, true});
        initial equation x[1] + x[2] = 4; p[1] + p[2] = 7; equation der(x) = zeros(2);";
    ends_with(body, 0.0, &[("x[1]", 1.0), ("x[2]", 3.0), ("y[1]", 5.0), ("y[2]", 2.0)]);
}

#[test]
fn the_start_follows_dependencies_and_not_sections() {
    for rest in [
        "Real x(start = 2*p, fixed = true); initial equation p = 3;",
        "Real x(start = q); initial algorithm p := 3;",
        "Real x(start = 18/p); initial equation q = 6;",
        "Real x(start = q); initial equation p = q - 3;",
        "Real x; initial algorithm x := 2*p; initial equation p = 3;",
        "Real x; initial algorithm x := 2*p; initial algorithm p := 3;",
        "Real x; initial algorithm p := 3; x := q;",
        "Real x(start = p); initial algorithm assert(p > 0, \"p\"); x := x + p; initial equation 2*p = 6;",
        "Real x; discrete Real d(start = q, fixed = true); initial equation p = 3; x = d;",
        "Real x; Integer n; initial equation x = 2*n; algorithm when initial() then n := n + 3; end when;",
        "Real x, y; initial equation x = 2*y; equation der(y) = 0; when initial() then reinit(y, 3); end when;",
    ] {
        let body = format!("parameter Real p(fixed = false), q = 2*p; {rest} equation der(x) = 0;");
        ends_with(&body, 1.0, &[("x", 6.0)]);
    }
    fails_with(
        "parameter Real p(fixed = false); initial equation p = -1; initial algorithm assert(p > 0, \"low\");",
        "low",
    );
}

#[test]
fn a_start_that_is_repeated_draws_once() {
    let body =
        "import math; parameter Real p(fixed = false); Real x(start = rand(p)), y; discrete Real d;
        initial equation 2*p = 6; y = x + d;
        equation der(x) = 0; der(y) = 0; when initial() then d = rand(1); end when;";
    let values = finals(model(body).interpreted(), 0.0).unwrap();
    assert!(values["x"] > 0.0 && values["d"] > 0.0, "{values:?}");
    assert!((values["y"] - values["x"] - values["d"]).abs() < 1e-12, "{values:?}");
}

#[test]
fn the_elements_of_an_array_may_read_each_other() {
    ends_with("parameter Real p[3] = {2*p[2], p[3] + 2, 1}; Real y = p[1];", 0.0, &[("y", 6.0)]);
    fails_with("parameter Real p[2] = {p[2], p[1]}; Real y = p[1];", "depends on itself");
    let with = |n, equations| {
        format!(
            "constant Integer N = {n}; Real x[N]; equation der(x) = zeros(N); initial equation {equations}"
        )
    };
    let backwards = "for i in 1:N - 1 loop x[i] = x[i + 1] + 1; end for; x[N] = 1;";
    ends_with(&with(30_000, backwards), 0.0, &[("x[1]", 30_000.0)]);
    let line = "x[1] = 0; x[N] = 1; for i in 2:N - 1 loop x[i] = (x[i - 1] + x[i + 1])/2; end for;";
    ends_with(&with(21, line), 0.0, &[("x[6]", 0.25)]);
    ends_with(
        &with(2, "x[1] = 2*x[2] - 1; x[2] = 2*x[1] - 1;"),
        0.0,
        &[("x[1]", 1.0), ("x[2]", 1.0)],
    );
    fails_with(&with(3, "x = ones(N); x[2] = 5;"), "does not hold");
}

#[test]
fn pre_is_an_unknown_of_its_own() {
    let body = "Integer n; Boolean b; discrete Real z, w;
        initial equation pre(n) = 5; pre(b) = true; pre(z) = z; w = 5;
        equation when initial() then n = pre(n) + 1; b = not pre(b); z = pre(z)/2 + 1; w = pre(w) + 1; end when;";
    ends_with(body, 1.0, &[("n", 6.0), ("b", 0.0), ("z", 2.0), ("w", 5.0)]);
    let hysteresis = |x| {
        format!(
            "Real x = {x}; Boolean on = x > 2 or pre(on) and x > 0; initial equation on = true;"
        )
    };
    ends_with(&hysteresis(1), 1.0, &[("on", 1.0)]);
    fails_with(&hysteresis(-1), "does not hold");
}

#[test]
fn discrete_variables_are_solved_for_and_through() {
    let held = "discrete Real d; equation when time > 2 then d = 1; end when;";
    let body = format!("Real x; {held} der(x) = 0; initial equation 2*d = 6; x = d;");
    ends_with(&body, 1.0, &[("x", 3.0)]);
    let body = format!(
        "Real x(start = 2, fixed = true); {held} der(x) = d - x; initial equation der(x) = 0;"
    );
    ends_with(&body, 1.0, &[("d", 2.0)]);
    let sampled = "Real x; discrete Real u; initial equation der(x) = 0;
        equation der(x) = 2 - x - u; when {initial(), sample(2, 1)} then u = x; end when;";
    ends_with(sampled, 1.0, &[("x", 1.0), ("u", 1.0)]);
}

#[test]
fn arrays_that_are_given_whole_mix_with_those_that_are_solved_for() {
    let body = "parameter Real k[3] = {1, 2, 3}, twice[3] = 2*k, sums[3], late[3](each fixed = false);
        Real x[3], y[3], z[3](start = sums); Boolean high[3];
        initial algorithm sums[1] := twice[1]; for i in 2:3 loop sums[i] := sums[i - 1] + twice[i]; end for;
        initial equation der(x) = zeros(3); late = 10*x;
        equation der(x) = k - x; der(z) = zeros(3);
        for i in 1:3 loop y[i] = z[i] + late[4 - i]; high[i] = y[i] > 25; end for;";
    let expected =
        [("y[1]", 32.0), ("y[2]", 26.0), ("y[3]", 22.0), ("high[2]", 1.0), ("high[3]", 0.0)];
    ends_with(body, 1.0, &expected);
}
