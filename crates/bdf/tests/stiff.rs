//! Stiff problems whose solutions are known, and the work that they take.

use std::f64::consts::PI;

use saltus_bdf::Bdf;
use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_ode::{Abilities, Equations, Guards, Layout, Method, Solver, System, Tolerance};

struct Closure<F>(Vec<f64>, F);

impl<F: Fn(f64, &[f64], &mut [f64]) + Send + 'static> Equations for Closure<F> {
    fn layout(&self) -> Layout {
        Layout::new().states("x", self.0.clone())
    }

    fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
        self.1(t, x, dx);
    }
}

/// The first state at the end, and the number of steps.
fn run(
    start: &[f64],
    stop: f64,
    tolerance: Tolerance,
    f: impl Fn(f64, &[f64], &mut [f64]) + Send + 'static,
) -> (f64, u64) {
    let mut sim = Simulation::new(Hybrid::new(Closure(start.to_vec(), f), Bdf::new(tolerance)));
    let steps = sim.run(stop).unwrap().steps;
    (sim.value("x[1]").unwrap(), steps)
}

/// The value is that of Hairer and Wanner's test set.
#[test]
fn robertson_is_followed_for_eleven_decades() {
    let (x, steps) = run(&[1.0, 0.0, 0.0], 1e11, Tolerance::new(1e-6, 1e-16), |_, x, dx| {
        dx[0] = 1e4 * x[1] * x[2] - 0.04 * x[0];
        dx[2] = 3e7 * x[1] * x[1];
        dx[1] = -dx[0] - dx[2];
    });
    assert!((x / 2.083_340_149_701_255e-8 - 1.0).abs() < 1e-4 && steps < 2000, "{x} in {steps}");
}

#[test]
fn an_old_jacobian_does_not_outlive_the_stiffness() {
    // It follows t until the rate falls, and then lags behind.
    let rate = |t: f64| if t < 1.0 { 1e12 } else { 1.0 };
    let (x, _) =
        run(&[0.0], 2.0, Tolerance::default(), move |t, x, dx| dx[0] = rate(t) * (t - x[0]));
    assert!((x - (1.0 + f64::exp(-1.0))).abs() < 1e-4, "{x}");
}

#[test]
fn a_state_may_start_from_zero_with_no_absolute_tolerance() {
    let (x, _) = run(&[0.0], 2.0, Tolerance::new(1e-6, 0.0), |t, _, dx| dx[0] = t.sin().powi(2));
    assert!((x - (1.0 - f64::sin(4.0) / 4.0)).abs() < 1e-4, "{x}");
}

/// The heat equation on a line. It counts its Jacobians by the directions that they ask for.
struct Heat {
    directions: usize,
}

const N: usize = 20;
const RATE: f64 = ((N + 1) * (N + 1)) as f64;

impl Guards for Heat {}

impl Abilities for Heat {
    fn prepare_directional(&mut self) -> bool {
        true
    }

    fn directional(&mut self, t: f64, _x: &[f64], _dt: f64, dx: &[f64], df: &mut [f64]) {
        self.directions += 1;
        self.derivatives(t, dx, df);
    }
}

impl System for Heat {
    fn dimension(&self) -> usize {
        N
    }

    fn state_name(&self, state: usize) -> String {
        format!("u[{state}]")
    }

    fn derivatives(&mut self, _t: f64, x: &[f64], dx: &mut [f64]) {
        let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
        for (i, dx) in dx.iter_mut().enumerate() {
            *dx = RATE * (at(i.wrapping_sub(1)) - 2.0 * x[i] + at(i + 1));
        }
    }
}

/// Runs the slowest mode to time 1, using `share` of each step. Returns the steps and Jacobians.
fn decay(share: f64) -> (usize, usize) {
    let angle = PI / (N + 1) as f64;
    let mut x: Vec<_> = (1..=N).map(|i| (angle * i as f64).sin()).collect();
    let exact = x[0] * (-4.0 * RATE * (angle / 2.0).sin().powi(2)).exp();
    let mut heat = Heat { directions: 0 };
    let Ok(Solver::Stepper(mut bdf)) = Bdf::default().start(&mut heat, &x, 1.0) else { panic!() };
    let (mut t, mut steps) = (0.0, 0);
    while t < 1.0 {
        let end = bdf.step(&mut heat, t, &x, 1.0).unwrap();
        let share = if end == 1.0 { 1.0 } else { share };
        let mut dense = vec![0.0; bdf.degree() + 1];
        for (state, x) in x.iter_mut().enumerate() {
            bdf.polynomial(state, &mut dense);
            *x = saltus_ode::polynomial::evaluate(&dense, share);
        }
        (t, steps) = (end - (1.0 - share) * (end - t), steps + 1);
    }
    assert!((x[0] - exact).abs() < Tolerance::default().atol, "{} for {exact}", x[0]);
    (steps, heat.directions / N)
}

#[test]
fn one_jacobian_serves_many_steps() {
    let (steps, jacobians) = decay(1.0);
    assert!(steps < 160 && (1..steps / 6).contains(&jacobians), "{jacobians} in {steps}");
}

#[test]
fn steps_that_are_cut_short_keep_their_order() {
    // Halves take twice as many. At order 1 it would be over ten thousand.
    let (whole, halves) = (decay(1.0).0, decay(0.5).0);
    assert!(halves < 3 * whole, "{halves} against {whole}");
}
