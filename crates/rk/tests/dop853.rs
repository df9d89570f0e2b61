//! The order of DOP853, measured on single steps.

use saltus_ode::{Equations, Layout, Method, Opaque, Solver, Tolerance, polynomial};
use saltus_rk::Dop853;

/// A pair that is coupled, nonlinear and forced, whose solution is sin t and exp t.
struct Forced;

impl Equations for Forced {
    fn layout(&self) -> Layout {
        Layout::new().states("x", vec![0.0; 2])
    }

    fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
        dx[0] = t.cos() + x[0] * x[1] - t.sin() * t.exp();
        dx[1] = x[1] + t.sin().powi(2) - x[0] * x[0];
    }
}

/// The error of a step of length `h` at its end, and the greatest within it.
fn errors(h: f64) -> [f64; 2] {
    let (t, mut system) = (0.3_f64, Opaque::new(Forced));
    let x = [t.sin(), t.exp()];
    // A run this long makes the first step reach for the limit.
    let solver = Dop853::new(Tolerance::new(0.5, 1.0)).start(&mut system, &x, 1e12);
    let Ok(Solver::Stepper(mut stepper)) = solver else { panic!("it moves all states together") };
    assert_eq!(stepper.step(&mut system, t, &x, t + h), Ok(t + h));
    let mut dense = [0.0; 8];
    stepper.polynomial(0, &mut dense);
    let error = |s: f64| (polynomial::evaluate(&dense, s) - (t + s * h).sin()).abs();
    let within = (1..10).map(|tenths| error(0.1 * f64::from(tenths))).fold(0.0, f64::max);
    let end = stepper.end();
    [(end[0] - (t + h).sin()).hypot(end[1] - (t + h).exp()), within]
}

#[test]
fn the_step_has_order_eight_and_the_dense_output_seven() {
    let (long, short) = (errors(0.2), errors(0.1));
    // The leading error term is small by design, so the next one shows until rounding takes over.
    let orders = [0, 1].map(|k| (long[k] / short[k]).log2() - 1.0);
    assert!((7.5..9.0).contains(&orders[0]) && (6.5..8.0).contains(&orders[1]), "{orders:?}");
}
