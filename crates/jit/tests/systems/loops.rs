//! Algebraic loops. Each expected value is a closed form.

use std::f64::consts::{E, PI};

use saltus_ode::{Abilities, Expansion, System};
use saltus_symbolic::Builder;

use crate::run::{compiled, ends_with, fails_with, finals, model};

fn kinds(body: &str) -> Vec<String> {
    model(body).blocks().into_iter().map(|row| row.0).filter(|it| it != "assignments").collect()
}

#[test]
fn a_divider_from_rust_operators() {
    let m = Builder::new("divider");
    let (v, middle, i) = (m.variable("v", 1.0), m.variable("middle", 0.0), m.variable("i", 0.0));
    m.equation(v - middle, m.parameter("R1", 1.0) * i);
    m.equation(middle, m.parameter("R2", 3.0) * i);
    m.equation(v.der(), -4.0 * i);
    let values = finals(compiled(&m.build().unwrap()), 1.0).unwrap();
    assert!((values["middle"] - 0.75 / E).abs() < 1e-9, "{values:?}");
}

#[test]
fn no_assignment_divides_by_what_may_be_zero() {
    // At the start, solving the first for `a` or the second for `b` would divide by zero.
    let body = "parameter Real k = 0; Real a, b; equation k*a + b + b^3 = 2; a + k*b^3 = time;";
    ends_with(body, 2.0, &[("a", 2.0), ("b", 1.0)]);
}

#[test]
fn tearing_keeps_start_values_through_aliases() {
    let body = |start| {
        format!(
            "Real x, square, other(start = {start}), shifted; equation
             square = x*x; shifted = square - x; other = -x; shifted = 2 + time*(3 + time);"
        )
    };
    ends_with(&body(-5), 1.0, &[("x", 3.0)]);
    ends_with(&body(5), 1.0, &[("x", -2.0)]);
    assert_eq!(kinds(&body(5)), ["nonlinear system of 2, torn to 1"]);
    let ring = "Real a(start = 1), b, c; equation b = exp(a); c = 2*b + a; a + c = 7;";
    assert_eq!(kinds(ring), ["nonlinear system of 3, torn to 1"]);
}

#[test]
fn a_root_is_followed_whether_or_not_a_derivative_reads_it() {
    // From its start value, Newton's method would find a root a whole turn away.
    let body = "Real y(start = 0); equation sin(y - 3*time) = 0;";
    ends_with(body, 10.0, &[("y", 30.0)]);
    ends_with(&format!("Real x; {body} der(x) = y;"), 10.0, &[("y", 30.0), ("x", 150.0)]);
}

#[test]
fn a_lost_root_names_the_unknowns() {
    let body = "Real v(start = 10), i; equation v = 10 - i; v*i = 10*time;";
    fails_with(body, "no root can be found of the equations for `v`, `i` at test.mo:2");
    fails_with(&format!("Real q; {body} der(q) = i;"), "equations for `v`, `i` at test.mo:2");
    let singular =
        "Real x, a, b; equation der(x) = a; a + b = 1; a + (if time > 1 then 1 else 2)*b = 3;";
    fails_with(singular, "no unique solution of the linear equations for `a`, `b`");
}

#[test]
fn a_loop_may_go_through_a_sum_or_a_computed_subscript() {
    let shares = "Real i[40], v; equation sum(i) = 820; for k in 1:40 loop i[k] = k*v; end for;";
    ends_with(shares, 1.0, &[("v", 1.0), ("i[17]", 17.0)]);
    let pointer =
        "Real a[3]; Integer k(start = 2); equation a[1] = 1 + a[k]/2; a[2] = 4; a[3] = a[1];
                   when time > 1 then k = 3; end when;";
    ends_with(pointer, 0.5, &[("a[1]", 3.0)]);
    ends_with(pointer, 2.0, &[("a[1]", 2.0)]);
}

#[test]
fn each_cell_of_an_array_has_a_loop_of_its_own() {
    let body = "Real x[300], y[300]; equation for k in 1:300 loop
                y[k] + y[k]^3 = x[k]; der(x[k]) = (k/300 + (k/300)^3); end for;";
    ends_with(body, 1.0, &[("y[150]", 0.5), ("y[300]", 1.0)]);
    assert_eq!(model(body).blocks()[0].2, 300);
}

#[test]
fn a_narrow_crossing_behind_a_nonlinear_loop_is_found() {
    // y > 1 just where the bump is above a half, which no sample of the one long step comes near.
    let body = "Real x, y, width; equation der(x) = 1;
                y + y^3 = 4*exp(-((x - 7)/1e-3)^2); der(width) = if y > 1 then 1e3 else 0;";
    ends_with(body, 100.0, &[("width", 2.0 * 2f64.ln().sqrt())]);
}

#[test]
fn a_when_sees_only_the_solution_of_a_mixed_system() {
    // When the source reverses, the first diode turns on, and on the way so does the second.
    let body = "Real s[2], u[2], i[2]; Boolean off[2](each start = true); Integer n; equation
                for k in 1:2 loop off[k] = s[k] < 0;
                  u[k] = if off[k] then s[k] else 0; i[k] = if off[k] then 0 else s[k]; end for;
                u[1] = (if time > 1 then 4 else -4) - (i[1] + i[2]) - i[1];
                u[2] = (if time > 1 then 1 else -4) - (i[1] + i[2]) - i[2];
                when not off[2] then n = pre(n) + 1; end when;";
    ends_with(body, 2.0, &[("i[1]", 2.0), ("i[2]", 0.0), ("u[2]", -1.0), ("n", 0.0)]);
    fails_with("Real y; equation y = if y > 0 then -1 else 1;", "keep changing `y > 0`");
}

#[test]
fn pre_of_a_loop_is_its_value_before_the_event() {
    let body =
        "Real y; discrete Real before, after; equation y + y^3 = if time >= 1 then 10 else 2;
                when time >= 1 then before = pre(y); after = y; end when;";
    ends_with(body, 2.0, &[("before", 1.0), ("after", 2.0)]);
}

#[test]
fn derivatives_pass_through_a_loop_by_implicit_differentiation() {
    // y = sqrt(x), and along x = 4 + 4 s + s^2 that is 2 + s.
    let model = model("Real x, y; equation y*y = x; der(x) = y^3;");
    for mut system in [compiled(&model), model.interpreted()] {
        let (mut series, mut slope) = ([[0.0; 5]], [0.0]);
        assert!(
            system.prepare_expansion(Expansion::new(2, 4, true)) && system.prepare_directional()
        );
        system.derivatives(0.0, &[4.0], &mut slope);
        system.expand(0.0, &[0], &[[0.0, 4.0, 4.0, 1.0]], &mut series);
        system.directional(0.0, &[4.0], 0.0, &[2.0], &mut slope);
        // Without a start, the first guess is 0, from which either root may be found.
        let sign = series[0][0].signum();
        for (found, expected) in
            series[0].into_iter().chain(slope).zip([8.0, 12.0, 6.0, 1.0, 3.0, 6.0])
        {
            assert!((sign * found - expected).abs() < 1e-12, "{series:?} {slope:?}");
        }
    }
}

#[test]
fn homotopy_picks_the_root_that_the_simplified_equation_leads_to() {
    let body = |call| format!("Real y(start = -2), x; equation der(x) = y; 0 = {call};");
    ends_with(&body("sin(y)"), 1.0, &[("y", -PI)]);
    ends_with(&body("homotopy(sin(y), y - 6)"), 1.0, &[("y", 2.0 * PI), ("x", 2.0 * PI)]);
}

#[test]
fn without_a_loop_homotopy_serves_only_if_the_start_values_lead_to_no_root() {
    let steady = |start, rate| {
        format!("Real x(start = {start}); initial equation der(x) = 0; equation der(x) = {rate};")
    };
    ends_with(&steady(-2, "homotopy(sin(x), x - 6)"), 1.0, &[("x", -PI)]);
    // The square root has no value anywhere near the start value.
    let far = "homotopy(sqrt(1 - (x - 12345)^2) - 0.6, 12345.5 - x)";
    ends_with(&steady(0, far), 1.0, &[("x", 12345.8)]);
}

#[test]
fn a_start_value_that_is_set_picks_the_root() {
    let model = model("Real y(start = 1); equation y^2 = 4;");
    let mut system = compiled(&model);
    system.set("y", -1.0).unwrap();
    assert!((finals(system, 1.0).unwrap()["y"] + 2.0).abs() < 1e-12);
}

/// A Schmitt trigger on `input`. It switches where that passes 0.499 against its output.
fn trigger(input: &str) -> String {
    format!(
        "Real x, out, v = 1000*({input} + 0.5*out);
         equation der(x) = out; out = if v > 1 then 1 elseif v < -1 then -1 else v;"
    )
}

#[test]
fn a_mixed_loop_finds_the_position_that_its_iteration_passes_by() {
    let switch = (-0.499_f64).acos();
    for sign in [1.0, -1.0] {
        ends_with(
            &trigger(&format!("{sign}*cos(time)")),
            3.0,
            &[("x", sign * (2.0 * switch - 3.0))],
        );
        // These relations change only at events, so the integrator does not watch them.
        ends_with(&trigger(&format!("{sign}*(if time < 1 then 1 else -1)")), 3.0, &[("x", -sign)]);
    }
}

#[test]
fn a_mixed_loop_with_no_position_that_holds_fails() {
    fails_with(
        "Real x, y; equation der(x) = 1; y = if y > 1 - x then -1 else 0.5;",
        "never settle",
    );
}

#[test]
fn two_brakes_hold_one_shaft_with_their_sum() {
    let body = "Real w, s1, s2; equation
        der(w) = if s1 > 1 then s1 - 1 else 0;
        der(w) = if s2 > 2 then s2 - 2 else 0;
        der(w) = time - (if s1 > 1 then 1 else s1) - (if s2 > 2 then 2 else s2);";
    ends_with(body, 2.9, &[("w", 0.0)]);
    ends_with(body, 5.0, &[("w", 2.0)]);
}

#[test]
fn switches_that_contradict_each_other_have_no_solution() {
    let body = "Real x, v, i, j; equation der(x) = i; i + j = 1;
        0 = if time > 1 then v - 1 else i - v; 0 = if time > 1 then v - 2 else j - v;";
    fails_with(body, "no unique solution of the linear equations");
}
