//! The stages of a system without a fused step, against the definition of a tableau.

use saltus_numerics::processor::with_threads;
use saltus_ode::{Equations, Layout, Opaque, Stages, Tableau};

/// Heun's method with Euler's for its estimate, a stage at the new state, and one after that.
static DENSE: Tableau = Tableau {
    order: 2,
    c: &[0.0, 1.0, 1.0, 0.5],
    a: &[&[], &[1.0], &[0.5, 0.5], &[0.375, 0.0, 0.125]],
    b: &[0.5, 0.5, 0.0, 0.0],
    error: &[-0.5, 0.5, 0.0, 0.0],
    dense: &[&[1.0, 0.0, 0.0, 0.0], &[-0.5, 0.5, 0.0, 0.0]],
};

/// The same with an estimate that reads the stage at the new state.
static LATE: Tableau = Tableau { error: &[-0.5, 0.0, 0.5, 0.0], ..DENSE };

/// The midpoint rule, which has neither.
static PLAIN: Tableau = Tableau {
    order: 2,
    c: &[0.0, 0.5],
    a: &[&[], &[0.5]],
    b: &[0.0, 1.0],
    error: &[],
    dense: &[&[1.0, 0.0], &[-1.0, 1.0]],
};

struct Ring(usize);

impl Equations for Ring {
    fn layout(&self) -> Layout {
        Layout::new().states("x", vec![0.0; self.0])
    }

    fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
        for (state, dx) in dx.iter_mut().enumerate() {
            *dx = t - x[state] * x[(state + 1) % self.0];
        }
    }
}

/// The new state and the estimate.
fn by_definition(tableau: &Tableau, t: f64, h: f64, x: &[f64]) -> [Vec<f64>; 2] {
    let sum = |weights: &[f64], stages: &[Vec<f64>], state: usize| -> f64 {
        weights.iter().zip(stages).map(|(weight, stage)| h * weight * stage[state]).sum()
    };
    let moved = |weights, stages: &[Vec<f64>]| -> Vec<_> {
        (0..x.len()).map(|state| x[state] + sum(weights, stages, state)).collect()
    };
    let mut stages = Vec::new();
    for (c, weights) in tableau.c.iter().zip(tableau.a) {
        let mut stage = vec![0.0; x.len()];
        Ring(x.len()).derivatives(t + c * h, &moved(weights, &stages), &[], &mut stage);
        stages.push(stage);
    }
    [moved(tableau.b, &stages), (0..x.len()).map(|it| sum(tableau.error, &stages, it)).collect()]
}

#[test]
fn steps_of_every_size_follow_the_tableau_to_the_bit() {
    for tableau in [&DENSE, &LATE, &PLAIN] {
        for (states, threads) in [(31, 1), (32, 1), (33, 2), (1000, 1), (140_001, 3)] {
            let mut system = Opaque::new(Ring(states));
            let mut stages = Stages::new(tableau, &mut system);
            let mut x: Vec<_> = (0..states).map(|it| (it as f64).sin()).collect();
            stages.start_from(&x);
            for t in [0.0, 0.25, 0.5] {
                with_threads(threads, || {
                    stages.attempt(&mut system, t, 1e300);
                    assert!(!stages.is_end_finite());
                    stages.attempt(&mut system, t, 0.25);
                });
                let [end, error] = by_definition(tableau, t, 0.25, &x);
                assert!(stages.is_end_finite() && stages.start() == x && stages.end() == end);
                assert!(stages.error() == error, "{states} states of {tableau:?}");
                let mut dense = [0.0; 3];
                stages.polynomial(states - 1, &mut dense);
                assert!((dense.iter().sum::<f64>() - end[states - 1]).abs() < 1e-15);
                let mut all = vec![0.0; 3 * states];
                assert!(stages.polynomials(&mut all));
                for (state, together) in all.chunks(3).enumerate() {
                    stages.polynomial(state, &mut dense);
                    assert_eq!(together, dense, "state {state} of {states}");
                }
                stages.start_from_end();
                x = end;
            }
        }
    }
}
