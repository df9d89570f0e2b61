//! Array models, whose loops run in vectors and on several threads.

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_hybrid::ensemble::step_together;
use saltus_numerics::processor::with_threads;
use saltus_ode::{Abilities, Method, Stages, System, Tableau, Tolerance};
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

/// Kutta's method of order 3 with the midpoint rule for its estimate, a stage at the new state, and two
/// after that. The dense output is not meant to be accurate.
static KUTTA: Tableau = Tableau {
    order: 3,
    c: &[0.0, 0.5, 1.0, 1.0, 0.5, 0.25],
    a: &[
        &[],
        &[0.5],
        &[-1.0, 2.0],
        &[1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0],
        &[0.375, 0.0, 0.0, 0.125],
        &[0.125, 0.0, 0.0, 0.0, 0.125],
    ],
    b: &[1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0, 0.0, 0.0],
    error: &[1.0 / 6.0, -2.0 / 6.0, 1.0 / 6.0],
    dense: &[&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0], &[-2.0, 0.0, 0.0, 0.0, 1.0, 1.0]],
};

const CHAIN: &str = "constant Integer N = 83; constant Real k = 3;
    Real x[N](start = {sin(i) for i in 1:N}), v[N]; equation der(x) = v;
    der(v[1]) = time - k*x[1]; der(v[N]) = k*(x[N - 1] - x[N]);
    for i in 2:N - 1 loop der(v[i]) = k*(x[i - 1] - 2*x[i] + x[i + 1]) - x[i]^3; end for;";

#[test]
fn fused_and_deferred_stages_follow_the_tableau_to_the_bit() {
    let grid = "constant Integer N = 40; Real u[N, N](each start = 1); equation
        for i in 1:N loop der(u[i, 1]) = time - u[i, 1];
        for j in 2:N loop der(u[i, j]) = u[i, j - 1]*u[N + 1 - i, j] - 2*u[i, j]; end for; end for;";
    let mean = "Real x[45]; equation for i in 1:45 loop der(x[i]) = i - x[i]*sum(x)/45; end for;";
    for body in [CHAIN, grid, mean] {
        let model = model(body);
        let [mut system, mut plain] = [(); 2].map(|()| compiled(&model));
        assert!(system.prepare_fused_stages().is_some() && system.detached_derivatives().is_some());
        let (mut stages, h) = (Stages::new(&KUTTA, &mut system), 0.125);
        let mut x: Vec<_> = (0..plain.dimension()).map(|it| (it as f64).cos()).collect();
        stages.start_from(&x);
        for t in [0.0, h, 2.0 * h] {
            stages.attempt(&mut system, t, h);
            let mut expected: Vec<Vec<f64>> = Vec::new();
            let moved = |weights: &[f64], stages: &[Vec<f64>]| -> Vec<_> {
                let terms = || weights.iter().zip(stages);
                let sum =
                    |state| terms().map(|(w, k): (_, &Vec<f64>)| h * w * k[state]).sum::<f64>();
                (0..x.len()).map(|state| x[state] + sum(state)).collect()
            };
            for (c, weights) in KUTTA.c.iter().zip(KUTTA.a) {
                let mut stage = vec![0.0; x.len()];
                plain.derivatives(t + c * h, &moved(weights, &expected), &mut stage);
                expected.push(stage);
            }
            for (number, stage) in expected.iter().enumerate() {
                assert!(stages.stage(number) == stage, "stage {number} at {t} of {body}");
            }
            x = moved(KUTTA.b, &expected);
            assert!(stages.end() == x);
            stages.start_from_end();
        }
    }
}

#[test]
fn deferred_stages_follow_events_and_checkpoints() {
    // Each oscillator has x = cos(phase), and the phase runs twice as fast from time 1 on.
    let model = model(
        "constant Integer N = 20; discrete Real w(start = 1); Real x[N](each start = 1), y[N];
         equation der(x) = -w*y; der(y) = w*x; when time > 1 then w = 2; end when;",
    );
    let simulation = || {
        let method = Dop853::new(Tolerance::new(1e-11, 1e-11));
        Simulation::new(Hybrid::from_system(compiled(&model), method)).stop(4.0)
    };
    let (mut watched, mut unwatched) = (simulation(), simulation());
    for t in (1..40).map(|it| 0.1 * f64::from(it)) {
        watched.run_until(t).unwrap();
        let mut twin = simulation();
        twin.restore(&watched.save().unwrap()).unwrap();
        assert_eq!(twin.values(), watched.values());
        let error = watched.value("x[20]").unwrap() - (t + (t - 1.0).max(0.0)).cos();
        assert!(error.abs() < 1e-9, "{error} at {t}");
        watched = twin;
    }
    assert_eq!(watched.run(4.0).unwrap().steps, unwatched.run(4.0).unwrap().steps);
    assert_eq!(watched.values(), unwatched.values());
}

#[test]
fn runs_in_lanes_take_all_their_steps_there() {
    fn check(method: impl Method + Copy, events: &str) {
        let model = model(&format!(
            "parameter Real k = 1; Real x(start = 1), v, c; equation
             der(x) = v; der(v) = -k*sin(x); der(c) = x*x; {events}"
        ));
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
    for events in ["", "when c > 20 then reinit(c, 0); end when;"] {
        check(Rk45::default(), events);
        check(Taylor::new(Tolerance::new(1e-10, 1e-10)), events);
    }
}
