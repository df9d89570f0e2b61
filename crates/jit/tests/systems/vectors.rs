//! Array models, whose loops run in vectors and on several threads.

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_hybrid::ensemble::step_together;
use saltus_numerics::processor::with_threads;
use saltus_ode::{Method, Tolerance};
use saltus_rk::{Dop853, Rk45};
use saltus_taylor::Taylor;

use crate::run::{compiled, finals, model};

fn ring(n: usize) -> String {
    format!(
        "constant Integer N = {n}; Real x[N](start = {{cos(3*i) for i in 1:N}});
         equation der(x[1]) = sin(x[N] - x[1]) - sum(x)/N;
         for i in 2:N loop der(x[i]) = sin(x[i - 1] - x[i]) - sum(x)/N; end for;"
    )
}

fn bodies(n: usize) -> String {
    format!(
        "constant Integer N = {n}; Real x[N](start = {{sin(i) for i in 1:N}});
         equation for i in 1:N loop
           der(x[i]) = sum(tanh(x[j] - x[i])*exp(-(x[j] - x[i])^2) for j in 1:N)/N;
         end for;"
    )
}

#[test]
fn loops_in_vectors_agree_with_the_standard_library() {
    let scattered = "constant Integer N = 45; parameter Integer to[N] = {mod(7*i, N) + 1 for i in 1:N};
        Real x[N](start = {1 + i/N for i in 1:N});
        equation for i in 1:N loop der(x[i]) = log(x[to[i]]) - atan(x[N + 1 - i])^1.7*i/N; end for;";
    for body in [&ring(37), &bodies(21), scattered] {
        let model = model(body);
        let [wide, plain] =
            [compiled(&model), model.interpreted()].map(|it| finals(it, 0.5).unwrap());
        for (name, value) in wide {
            assert!((value - plain[&name]).abs() < 1e-12, "{name} of {body}");
        }
    }
}

#[test]
fn cells_at_the_edge_round_as_the_others_do() {
    let body = "Real x[20](each start = 0.3); equation der(x[1]) = exp(x[20]) - 3*cos(x[1]);
        for i in 2:20 loop der(x[i]) = exp(x[i - 1]) - 3*cos(x[i]); end for;";
    let values = finals(compiled(&model(body)), 2.0).unwrap();
    assert!(values.values().all(|&it| it == values["x[1]"]), "{values:?}");
}

#[test]
fn the_bits_do_not_depend_on_the_number_of_threads() {
    fn check(body: &str, method: impl Method + Copy) {
        let model = model(body);
        let [one, two, three] = [1, 2, 3].map(|threads| {
            let mut simulation = Simulation::new(Hybrid::from_system(compiled(&model), method));
            with_threads(threads, || simulation.run(0.01)).unwrap();
            simulation.values()
        });
        assert!(one == two && one == three);
    }
    check(&ring(131_111), Rk45::default());
    check(&bodies(211), Dop853::new(Tolerance::new(1e-9, 1e-9)));
}

#[test]
fn runs_in_lanes_take_all_their_steps_there() {
    fn check(method: impl Method + Copy) {
        let model = model(
            "parameter Real k = 1; Real x(start = 1), v; equation der(x) = v; der(v) = -k*sin(x);",
        );
        let simulation = |k: u32| {
            let mut system = compiled(&model);
            system.set("k", 1.0 + 0.01 * f64::from(k)).unwrap();
            let mut simulation = Simulation::new(Hybrid::from_system(system, method)).stop(1e3);
            simulation.start().unwrap();
            simulation
        };
        let mut together: Vec<_> = (0..7).map(simulation).collect();
        assert!(step_together(together.iter_mut(), || false).is_empty());
        for (mut ahead, mut alone) in together.into_iter().zip((0..7).map(simulation)) {
            // On its own a run would have been left to the kernel after 511 steps.
            let (taken, steps) = (ahead.summary().steps, alone.run(1e3).unwrap().steps);
            assert!(steps > 1000 && 10 * taken > 9 * steps, "{taken} of {steps}");
            assert_eq!((ahead.run(1e3).unwrap().steps, ahead.values()), (steps, alone.values()));
        }
    }
    check(Rk45::default());
    check(Taylor::new(Tolerance::new(1e-10, 1e-10)));
}
