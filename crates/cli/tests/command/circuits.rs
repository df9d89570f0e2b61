//! Circuits whose switches lie in algebraic loops. Each answer is in closed form.

use crate::switches::ends_with;

/// `Square` is a source that goes from 10 V to -10 V and back, every 0.01 s.
const PARTS: &str = "
    connector Pin Real v; flow Real i; end Pin;
    partial model Port Pin p, n; Real v = p.v - n.v, i = p.i; equation p.i + n.i = 0; end Port;
    model Ground Pin p; equation p.v = 0; end Ground;
    model Resistor extends Port; parameter Real R; equation v = R*i; end Resistor;
    model Inductor extends Port; parameter Real L; equation L*der(i) = v; end Inductor;
    model Capacitor extends Port; parameter Real C; equation C*der(v) = i; end Capacitor;
    model Square extends Port; Boolean up(start = true); equation
      when sample(0.01, 0.01) then up = not pre(up); end when; v = if up then 10 else -10; end Square;
    model Diode extends Port; parameter Real r, knee = 0; Real s; Boolean off(start = true); equation
      off = s < 0; v = knee + s*(if off then 1 else r); i = r*knee + s*(if off then r else 1); end Diode;";

/// Each commutation begins within a transient of a nanosecond or less, in which the currents move by
/// less than the tolerance.
#[test]
fn a_bridge_commutates_at_once_however_ideal_its_diodes() {
    let mut current = 0.0_f64;
    for _ in 0..20 {
        // All four diodes conduct until the line's current has reversed.
        let load = |t: f64| current * (-20.0 * t).exp();
        let overlap = (0..20).fold(0.0, |t, _| (current + load(t)) / 1e4);
        current = 5.0 + (load(overlap) - 5.0) * (-2.0 / 0.101 * (0.01 - overlap)).exp();
    }
    for r in [1e-6, 1e-7, 1e-8, 1e-9] {
        let bridge = format!(
            "{PARTS} Ground g; Square s; Diode d[4](each r = {r:e}); Resistor b(R = 2);
            Inductor c(L = 0.1), l(L = 1e-3);
            equation connect(s.p, l.p); connect(l.n, d[1].p); connect(l.n, d[3].n);
            connect(s.n, d[2].p); connect(s.n, d[4].n); connect(c.p, d[1].n); connect(c.p, d[2].n);
            connect(c.n, b.p); connect(g.p, b.n); connect(g.p, d[3].p); connect(g.p, d[4].p);"
        );
        ends_with(
            &["auto", "linear", "rosenbrock", "bdf"],
            &bridge,
            0.2,
            &[("c.i", current)],
            1e-5,
        );
    }
}

/// Several diodes switch at one instant, and rounding contradicts each of their positions.
#[test]
fn diodes_that_short_a_coil_settle() {
    for r in [1e-3, 1e-4] {
        let network = format!(
            "{PARTS} parameter Real r = {r:e}; Ground g; Square s; Resistor rs(R = 1);
            Diode d1(r = r), d2(r = r), d3(r = r), d4(r = r), d5(r = r), d6(r = r); Inductor l(L = 0.01);
            equation connect(s.p, rs.p); connect(g.p, s.n); connect(g.p, d3.n); connect(g.p, d4.p);
            connect(g.p, d6.p); connect(g.p, l.p); connect(rs.n, d1.n); connect(rs.n, d5.n);
            connect(d1.p, d2.n); connect(d1.p, d3.p); connect(d1.p, d6.n); connect(d2.p, d4.n);
            connect(d2.p, d5.p); connect(d2.p, l.n);"
        );
        // Two paths of two diodes each are in parallel.
        ends_with(
            &["auto", "rosenbrock"],
            &network,
            0.095,
            &[("rs.i", -10.0 / (1.0 + r))],
            0.1 * r,
        );
    }
}

#[test]
fn a_diode_between_equal_voltages_starts_in_either_position() {
    let network = format!(
        "{PARTS} parameter Real r = 1e-5; Ground g; Square s; Diode d1(r = r); Resistor load(R = 100);
        Capacitor c1(C = 1e-4, v(start = 5, fixed = true)); Diode d2(r = r, knee = 0.7), d3(r = r, knee = 0.7);
        Capacitor c2(C = 1e-6, v(start = 5, fixed = true));
        equation connect(g.p, s.n); connect(g.p, d2.p); connect(d1.n, load.p); connect(d1.n, d3.p);
        connect(d1.n, c2.p); connect(d1.p, c1.p); connect(d1.p, d3.n); connect(load.n, c1.n);
        connect(load.n, d2.n); connect(load.n, c2.n);"
    );
    ends_with(&["auto"], &network, 0.01, &[("c1.v", 5.0 * (-1.0 / 1.01_f64).exp())], 1e-5);
}

/// The capacitor of an astable multivibrator at t = 0.01. It starts at 1 V, and swings between ±7.499 V.
fn astable_voltage() -> f64 {
    let (first, half) = ((16.0 / 7.501_f64).ln(), (22.499 / 7.501_f64).ln());
    let (turns, rest) = (((10.0 - first) / half).floor(), (10.0 - first) % half);
    (-1.0_f64).powf(turns) * (15.0 - 22.499 * (-rest).exp())
}

/// The loop has three roots, and only its past says which one holds.
#[test]
fn a_schmitt_trigger_with_no_events_keeps_the_branch_that_it_has_jumped_to() {
    let circuit = "Real v(start = 1), u(start = -15); Integer n; equation
        u = max(-15, min(15, 15000*(u/2 - v))); 1e-3*der(v) = u - v;";
    let answers = [("v", astable_voltage())];
    for counter in ["n = 0;", "when v > 0 then n = pre(n) + 1; end when;"] {
        let methods = ["rk45", "dop853", "rosenbrock", "bdf"];
        ends_with(&methods, &format!("{circuit} {counter}"), 0.01, &answers, 5e-4);
    }
}

/// At the corner, the saturated position and the linear one are both wrong by no more than rounding.
#[test]
fn a_schmitt_trigger_with_events_jumps_at_each_corner() {
    for gain in [1e3, 15000.0, 1e6] {
        for ratio in [0.3, 0.5, 0.7] {
            let circuit = format!(
                "Real v(start = -15), u, d, i; equation
                u = if {gain}*d > 15 then 15 elseif {gain}*d < -15 then -15 else {gain}*d;
                u - (d + v) = (1 - {ratio})*i; d + v = {ratio}*i; der(v) = u;"
            );
            // It rises to the threshold, and then goes down and up in straight lines.
            let threshold: f64 = 15.0 * (ratio - 1.0 / gain);
            let phase = (150.0 - 15.0 - threshold) % (4.0 * threshold);
            let last = (phase - 2.0 * threshold).abs() - threshold;
            ends_with(
                &["auto", "linear", "rk45", "rosenbrock", "qss3"],
                &circuit,
                10.0,
                &[("v", last)],
                1e-6,
            );
        }
    }
}
