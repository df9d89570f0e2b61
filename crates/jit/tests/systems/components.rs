//! What the equations of connected components ask of the compiler.

use saltus_symbolic::Builder;

use crate::run::{compiled, ends_with, fails_with, finals, model};

#[test]
fn aliases_and_constants_leave_no_loop() {
    let body = "Real ground, p[2], n[2], v[2], i[2], u(start = 0, fixed = true);
        equation ground = 0; n[1] = ground; p[2] - n[2] = v[2]; p[1] - n[1] = v[1]; n[2] = n[1];
        p[1] = p[2] + ground*i[1]; v[1] = 2; i[1] + i[2] + ground = 0; v[2] = 4*i[2]; der(u) = i[1];";
    assert!(model(body).blocks().iter().all(|block| block.0 == "assignments"));
    ends_with(body, 1.0, &[("u", -0.5), ("p[2]", 2.0), ("n[2]", 0.0)]);
}

#[test]
fn a_resistance_at_a_fixed_temperature_makes_a_constant_matrix() {
    let body = "parameter Real R = 2, T0 = 300; Real T, actual, a, b;
        equation actual = R*T/200; T = T0; a + b = time; a = actual*b;";
    assert_eq!(model(body).blocks()[0].0, "linear system of 2");
    ends_with(body, 2.0, &[("actual", 3.0), ("b", 0.5)]);
}

#[test]
fn only_a_zero_that_changes_the_structure_is_structural() {
    let m = Builder::new("capacitor");
    let [c, r] = ["C", "R"].map(|name| m.parameter(name, 0.0));
    let [v, i] = ["v", "i"].map(|name| m.variable(name, 0.0));
    m.equation(c * v.der(), i);
    m.equation(m.variable("drop", 0.0), r * i);
    m.equation(v + i, m.time());
    assert_eq!(m.build().unwrap().structural_parameters(), ["C"]);
}

#[test]
fn a_dummy_derivative_needs_a_pivot_that_is_not_zero() {
    let body = "parameter Real a = 0, b = cos(1.5707963267948966); Real x(start = 1), y(start = 1), z(start = 1), f;
        equation der(x) = f; der(y) = -y + f; der(z) = -z; x + a*y + b*z = time;";
    ends_with(body, 1.0, &[("x", 1.0), ("y", 1.0), ("z", (-1.0_f64).exp())]);
}

#[test]
fn an_enthalpy_has_a_value_where_nothing_flows() {
    let m = Builder::new("pipes");
    let flow = (m.time() - 2.0).max(0.0);
    for (name, upstream) in [("two", &[3.0, 5.0][..]), ("three", &[3.0, 5.0, 10.0])] {
        let (mixed, mut total) = (m.variable(name, 0.0), m.constant(0.0));
        let inflow = m.variable(&format!("{name}.m"), 0.0);
        m.equation(inflow, flow);
        let shares = if upstream.len() == 2 {
            vec![inflow, -inflow]
        } else {
            vec![inflow, inflow, -2.0 * inflow]
        };
        for (number, (share, &h)) in shares.into_iter().zip(upstream).enumerate() {
            let carried = m.variable(&format!("{name}.H{number}"), 0.0);
            m.equation(carried, share.semi_linear(mixed, h));
            total = total + carried;
        }
        m.equation(total, 0.0);
    }
    let model = m.build().unwrap();
    for (stop, two, three) in [(1.0, 5.0, 6.0), (3.0, 5.0, 10.0)] {
        let values = finals(compiled(&model), stop).unwrap();
        assert!(
            (values["two"] - two).abs() + (values["three"] - three).abs() < 1e-12,
            "{values:?}"
        );
    }
}

#[test]
fn a_circuit_with_no_ground_is_told_so() {
    let circuit = |more: &str, joints: &str| {
        format!(
            "connector Pin Real v; flow Real i; end Pin;
             model Branch parameter Real E = 0; Pin p, n; equation p.v - n.v = E + p.i; p.i + n.i = 0; end Branch;
             model Ground Pin p; equation p.v = 0; end Ground;
             Branch a(E = 6), b; {more} equation connect(a.p, b.p); connect(a.n, b.n); {joints}"
        )
    };
    let parallel = "connect(c.p, a.p); connect(c.n, a.n);";
    fails_with(&circuit("", ""), "differences of `a.p.v`, `a.n.v`, `b.p.v`, `b.n.v`, and");
    fails_with(&circuit("Branch c;", parallel), "needs a connection to a ground");
    fails_with(&circuit("Ground g;", ""), "needs a connection to a ground");
    ends_with(&circuit("Ground g;", "connect(g.p, a.n);"), 1.0, &[("b.p.v", 3.0)]);
}
