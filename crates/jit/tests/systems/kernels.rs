//! What a system tells an integrator, against derivatives worked by hand.

use saltus_ode::{Abilities, Expansion, Shape};

use crate::run::model;

#[test]
fn an_expansion_follows_the_quantized_states_and_time() {
    let model = model("Real x, y; equation der(x) = x*y; der(y) = time^3 - 2*y;");
    for mut system in [crate::run::compiled(&model), model.interpreted()] {
        assert!(system.prepare_expansion(Expansion::new(2, 4, true)));
        // About t = 1: x = 6 + 8 s + 3 s^2 and y = 2 - s.
        let quantized = [[0.0, 1.0, 2.0, 3.0], [1.0, 2.0, -1.0, 0.0]];
        let mut series = [[0.0; 5]; 2];
        system.expand(1.0, &[1, 0], &quantized, &mut series);
        assert_eq!(series, [[-3.0, 5.0, 3.0, 1.0, -2.0], [12.0, 10.0, -2.0, -3.0, 2.0]]);
    }
}

#[test]
fn the_structure_is_sparse_and_a_sum_is_one_signal() {
    let body = "Real u[100], s; Integer n; equation der(s) = sin(sum(u));
        for i in 1:100 loop der(u[i]) = if i == 1 then abs(s) else u[i - 1] - u[i]; end for;
        when u[7] > s then n = 1; end when;";
    let structure = model(body).interpreted().structure().unwrap();
    let rows =
        [0, 50, 100].map(|state| (structure.derivatives.row(state), structure.shapes[state]));
    assert_eq!(
        rows,
        [(&[100][..], Shape::Kinked), (&[49, 50], Shape::Affine), (&[101], Shape::Smooth)]
    );
    assert_eq!((structure.guards.row(0), structure.terms.row(9)), (&[6, 100][..], &[9][..]));
    assert_eq!(structure.sum_ends, [100]);
}

#[test]
fn a_huge_expression_does_not_overflow_the_stack() {
    let m = saltus_symbolic::Builder::new("huge");
    let x = m.variable("x", 0.0);
    m.equation(
        x.der(),
        (1..=20_000).fold(m.constant(0.0), |sum, k| sum + (x + f64::from(k)).sin()),
    );
    let (mut system, mut series) = (crate::run::compiled(&m.build().unwrap()), [[0.0; 5]]);
    assert!(system.prepare_expansion(Expansion::new(2, 4, true)));
    system.expand(0.0, &[0], &[[0.0; 4]], &mut series);
    let sum_of_sines = 10_000f64.sin() * 10_000.5f64.sin() / 0.5f64.sin();
    assert!((series[0][0] - sum_of_sines).abs() < 1e-9);
}
