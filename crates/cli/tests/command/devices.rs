//! The forms that libraries give their devices: switches in loops, flows that stop, and parts that
//! their parameters leave out.

use crate::Folder;

#[track_caller]
fn assert_finals(body: &str, flags: &str, expected: &[(&str, f64)]) {
    let summary =
        Folder::new().with_model(body).expect(0, &format!("run m.mo --json {flags}")).json();
    for &(name, value) in expected {
        let found = summary["final"][name].as_f64().unwrap();
        assert!((found - value).abs() < 1e-5, "{name} is {found}, not {value}");
    }
}

#[test]
fn a_trigger_jumps_to_its_other_branch() {
    // The output stays at -1 until the input passes 0.49, and is then 1.
    let body = "Real v(start = -1), e, area;
        equation e = time + v/2; v = noEvent(if 100*e > 1 then 1 elseif 100*e < -1 then -1 else 100*e);
        der(area) = v;";
    assert_finals(body, "--rtol 1e-8", &[("v", 1.0), ("area", 0.02)]);
}

#[test]
fn a_homotopy_keeps_the_positions_of_its_switches() {
    // Of the roots -1, 0 and 1, the path from -1 stays there.
    let body = "Real v; equation
        v = homotopy(if 100*v > 1 then 1 elseif 100*v < -1 then -1 else 100*v, -1);";
    assert_finals(body, "", &[("v", -1.0)]);
}

#[test]
fn a_capacitance_that_is_a_variable_may_vanish() {
    let body = "parameter Real c0 = 0; Real c, v, w(start = 1, fixed = true);
        equation c = c0*exp(v); c*der(v) + v + v^3 = 2*w/exp(-time); der(w) = -w;";
    assert_finals(body, "", &[("v", 1.0), ("w", f64::exp(-1.0))]);
}

#[test]
fn the_zeros_of_precomputed_data_take_terms_out() {
    let body = "record Data Real r, c; end Data;
        function prepare input Real size; output Data d; algorithm
          d.r := 0; d.c := 0; while d.c < size loop d.c := d.c + 1; end while;
        end prepare;
        parameter Real size = 2; final parameter Data data = prepare(size);
        Real v, i; equation data.r*i = sin(time) - v; i = data.c*der(v);";
    assert_finals(body, "", &[("i", 2.0 * f64::cos(1.0))]);
    assert_finals(body, "--set size=3", &[("i", 3.0 * f64::cos(1.0))]);
}

#[test]
fn what_a_flow_carries_is_known_when_it_stops() {
    // Between reservoirs at 1 and 3 lies a part that stores nothing, and may add heat.
    let body = |heat: &str| {
        format!(
            "Real m = if time < 0.5 then 1 else 0, q = {heat}, a, b, h, into, out;
             equation into = semiLinear(m, 1, a); into = semiLinear(m, a, h);
             out = semiLinear(m, h, b); out = semiLinear(m, b, 3); into + q - out = 0;"
        )
    };
    assert_finals(&body("0"), "", &[("h", 1.0), ("out", 0.0)]);
    assert_finals(&body("m^2"), "--stop 0.25", &[("h", 2.0)]);
    assert_finals(&body("m^2"), "", &[("out", 0.0)]);
}

#[test]
fn a_position_may_come_with_its_speed() {
    let body = "function position input Real q[2]; input Real t; output Real y = q[1];
          annotation(derivative(noDerivative = q) = speed, InlineAfterIndexReduction = true);
        end position;
        function speed input Real q[2]; input Real t; input Real dt; output Real y = q[2]; end speed;
        Real x, y, f; equation der(x) = 1 - f; y = position({x, der(x)}, time); 3*der(y) = f;";
    assert_finals(body, "", &[("x", 0.25), ("f", 0.75)]);
}

#[test]
fn a_preferred_state_needs_no_derivative_of_its_own() {
    let body = "Real a, b, u, current(stateSelect = StateSelect.prefer);
        equation a = 2*current; b = 3*current; der(a) = u; der(b) = 1 - u;";
    assert_finals(body, "", &[("current", 0.2), ("u", 0.4)]);
}
