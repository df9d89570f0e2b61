//! `der` of a variable that an equation gives outright. Every answer is a closed form at t = 1.

use crate::{Folder, assert_has};

#[track_caller]
fn assert_ends_at(body: &str, name: &str, expected: f64) {
    let folder = Folder::new().with_model(body);
    for method in ["rk45", "taylor", "qss3"] {
        let line = format!("run m.mo --method {method} --rtol 1e-10 --atol 1e-10 --json");
        let found = folder.expect(0, &line).json()["final"][name].as_f64().unwrap();
        assert!((found - expected).abs() < 1e-7, "{body}\n{method}: {found}, not {expected}");
    }
}

/// `v` is 1 - exp(-t).
fn with_lag(declarations: &str, equations: &str) -> String {
    format!("Real v; {declarations}\nequation\nder(v) = 1 - v;\n{equations}")
}

#[test]
fn it_is_the_derivative_of_the_definition() {
    assert_ends_at("Real z = sin(time), w = der(z);", "w", 1f64.cos());
    assert_ends_at("Real z = sin(time), w = der(der(z));", "w", -1f64.sin());
    assert_ends_at("Real z = if time < 0.5 then time else time^3, w = der(z);", "w", 3.0);
    let rate = (-1f64).exp();
    for (declarations, equations, expected) in [
        ("Real e = 1 - v, d = der(e);", "", -rate),
        ("Real e, d;", "v = e; der(e) = d;", rate),
        ("Real e, d = der(e);", "e + v = 1;", -rate),
        ("Real e, d = der(e);", "v = 1 - e;", -rate),
        ("Real e = 1 - y, y, d = der(e);", "y/2 = v;", -2.0 * rate),
        ("Real e = 1 - y, y = 2*v, d = der(e) + 3*der(y);", "", 4.0 * rate),
        ("Real e = der(v), d = der(e);", "", -rate),
        ("Real e = 1 - v, d = der(der(e));", "", rate),
        ("Real e = 1 - v, u = e + 3*der(e), f = u - v, d = der(f);", "", rate),
    ] {
        assert_ends_at(&with_lag(declarations, equations), "d", expected);
    }
}

#[test]
fn arrays_and_sums_are_followed() {
    let rate = (-1f64).exp();
    let each = "for i in 1:40 loop e[i] = i*v; d[i] = der(e[i]); end for;";
    assert_ends_at(&with_lag("Real e[40], d[40];", each), "d[7]", 7.0 * rate);
    let summed = "for i in 1:40 loop y[i] = i*v; end for;";
    assert_ends_at(&with_lag("Real y[40], e = sum(y), d = der(e);", summed), "d", 820.0 * rate);
    let edge = "Real u[3]; equation u[1] = sin(time);
        for i in 2:3 loop der(u[i]) = 2*der(u[i - 1]); end for;";
    assert_ends_at(edge, "u[3]", 4.0 * 1f64.sin());
}

#[test]
fn a_when_may_read_it() {
    let peak = "Real z = sin(2*time); discrete Real at; equation when der(z) < 0 then at = time; end when;";
    assert_ends_at(peak, "at", std::f64::consts::FRAC_PI_4);
}

/// With x'' = e + 2 e' and e = 1 - x, x is 1 - (1 + t) exp(-t).
#[test]
fn states_stay_states_beside_it() {
    let controlled = "Real x, v = der(x), e = 1 - x, u = e + 2*der(e); equation der(v) = u;";
    assert_ends_at(controlled, "x", 1.0 - 2.0 / 1f64.exp());
    // Here the derivative depends on itself: 2 v' = 1 - v.
    assert_ends_at("Real v, e = 1 - v; equation der(v) = e + der(e);", "v", 1.0 - (-0.5f64).exp());
}

#[test]
fn what_cannot_be_found_is_shown_with_what_to_write() {
    for (rest, words) in [
        ("input Real r = 1; Real e = r - v;\nequation der(v) = 1;", "the input `r`"),
        ("input Real r = 1; Real e = r - v;\nequation der(v) = 1;", "`T*der(f) = e - f`"),
    ] {
        let folder = Folder::new().with_model(&format!("Real v;\nReal d = der(e);\n{rest}"));
        let message = folder.expect(2, "run m.mo").stderr;
        ["`der(e)`", "3 | Real d = der(e);", words].iter().for_each(|it| assert_has(&message, it));
    }
    let tied = Folder::new().with_model("Real x, y; equation der(x) = 1; der(y) = 2; x = y;");
    assert_has(&tied.expect(2, "run m.mo").stderr, "constraints between states");
}
