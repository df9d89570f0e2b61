//! The generated update of quantized states.

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_ir::Backend;
use saltus_ode::Operation::{Add, Constant, IfLess, Load, Series, Sign, Store, Time};
use saltus_ode::{Expander, Expansion, Method, Operation, Tolerance};
use saltus_qss::Qss;
use saltus_symbolic::SymbolicSystem;

use crate::run::{compiled, model};

/// Runs `operations` at time 1 on the records of x = 3 and y = -2, and gives their second halves.
fn updated(mut system: SymbolicSystem, operations: &[Operation]) -> Option<[[f64; 4]; 2]> {
    let mut expansion = Expansion::new(0, 1, true);
    expansion.stride = 2;
    let expander = Expander::new(&mut system, expansion).unwrap();
    let mut records = [[0.0, 3.0, 0.0, 0.0], [10.0; 4], [0.0, -2.0, 0.0, 0.0], [20.0; 4]];
    let is_done = expander.offer(&mut system, operations)
        && expander.update(&mut system, 1.0, &[1, 0], &mut records);
    is_done.then_some([records[1], records[3]])
}

#[test]
fn operations_follow_the_series_of_each_state() {
    let model = model("Real x, y; equation der(x) = x*y; der(y) = 5*time - y;");
    let (negative, other) = (vec![Time, Store(6, 7)], vec![Series(4), Sign(7), Store(7, 8)]);
    let mut operations = vec![Series(0), Load(4), Add(0, 1), Store(4, 2), Series(2), Store(5, 4)];
    operations.extend([Constant(0.0), IfLess(0, 6, negative, other)]);
    let expected = [[4.0, 0.0, 1.0, 10.0], [27.0, 0.0, 20.0, -1.0]];
    assert_eq!(updated(compiled(&model), &operations), Some(expected));
    assert_eq!(updated(model.interpreted(), &operations), None);
}

#[test]
fn operations_that_are_not_well_formed_are_declined() {
    let model = model("Real x, y; equation der(x) = y; der(y) = -x;");
    for wrong in [Load(8), Series(5), Add(0, 2), Store(4, 1), IfLess(0, 0, vec![Sign(2)], vec![])] {
        assert_eq!(updated(compiled(&model), &[Time, Store(4, 0), wrong]), None);
    }
}

#[test]
fn generated_updates_give_the_bits_of_those_in_rust() {
    let models = [
        "Real x(start = 1), y(start = 0.1); equation der(x) = x - x*y; der(y) = x*y - y;",
        "Real h(start = 1), v, s; equation der(h) = v; der(v) = -9.81; der(s) = sin(3*h) - s;
            when h < 0 then reinit(v, -0.9*pre(v)); end when;",
        "Real u[40], m; equation der(u[1]) = 1 - u[1]; der(m) = sum(u) - m;
            for i in 2:40 loop der(u[i]) = 20*(u[i - 1] - u[i]) + u[i]^2*(1 - u[i]); end for;",
    ];
    let methods = [Qss::qs(), Qss::qss1(), Qss::qss2(), Qss::qss3()]
        .into_iter()
        .chain([Qss::liqss1(), Qss::liqss2(), Qss::mliqss1(), Qss::mixed_mode()])
        .map(|method| method.tolerance(Tolerance::new(1e-2, 1e-2)));
    let no_code = saltus_jit::backend().map(|backend| Backend { compile: |_| None, ..backend });
    for method in methods {
        for model in models.map(model) {
            let [generated, in_rust] = [compiled(&model), model.system(no_code)].map(|system| {
                let mut simulation = Simulation::new(Hybrid::from_system(system, method.clone()));
                (simulation.run(1.5).unwrap().steps, simulation.values())
            });
            assert_eq!(generated, in_rust, "{}", method.name());
        }
    }
}
