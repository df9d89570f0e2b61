//! Diffusion on a square, with a source that makes its solution known.

use std::f64::consts::PI;
use std::sync::Arc;

use saltus_bdf::Bdf;
use saltus_ode::{Abilities, Guards, Method, Solver, Structure, System};

const SIDE: usize = 30;
const ANGLE: f64 = PI / (SIDE + 1) as f64;

/// Each cell is drawn to its neighbours at `rate`, and the solution is `shape (2 + sin t)`.
struct Mesh {
    rate: f64,
    /// Only Jacobians ask for directional derivatives.
    directions: usize,
}

fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    let (i, j) = (cell / SIDE, cell % SIDE);
    let places = [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)];
    places.into_iter().filter(|&(i, j)| i < SIDE && j < SIDE).map(|(i, j)| i * SIDE + j)
}

/// A shape in which every mode has a part.
fn shape(cell: usize) -> f64 {
    2.0 + (ANGLE * (cell * cell) as f64).sin()
}

impl Mesh {
    fn diffusion(&self, cell: usize, value: impl Fn(usize) -> f64) -> f64 {
        self.rate * (neighbours(cell).map(&value).sum::<f64>() - 4.0 * value(cell))
    }
}

impl Guards for Mesh {}

impl Abilities for Mesh {
    fn structure(&mut self) -> Option<Arc<Structure>> {
        let mut structure = Structure::default();
        for cell in 0..SIDE * SIDE {
            structure.derivatives.push(neighbours(cell).chain([cell]).map(|k| k as u32));
        }
        Some(Arc::new(structure))
    }

    fn prepare_directional(&mut self) -> bool {
        true
    }

    fn directional(&mut self, _t: f64, _x: &[f64], _dt: f64, dx: &[f64], df: &mut [f64]) {
        self.directions += 1;
        for (cell, df) in df.iter_mut().enumerate() {
            *df = self.diffusion(cell, |k| dx[k]);
        }
    }
}

impl System for Mesh {
    fn dimension(&self) -> usize {
        SIDE * SIDE
    }

    fn state_name(&self, state: usize) -> String {
        format!("u[{state}]")
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        let exact: Vec<_> = (0..x.len()).map(|cell| shape(cell) * (2.0 + t.sin())).collect();
        for (cell, dx) in dx.iter_mut().enumerate() {
            *dx = self.diffusion(cell, |k| x[k] - exact[k]) + shape(cell) * t.cos();
        }
    }
}

/// Checks the solution, and says whether it took any Jacobian.
fn takes_jacobians(rate: f64) -> bool {
    let mut mesh = Mesh { rate, directions: 0 };
    let mut x: Vec<_> = (0..SIDE * SIDE).map(|cell| 2.0 * shape(cell)).collect();
    let Ok(Solver::Stepper(mut bdf)) = Bdf::default().start(&mut mesh, &x, 5.0) else { panic!() };
    let (mut t, mut steps) = (bdf.step(&mut mesh, 0.0, &x, 5.0).unwrap(), 1);
    while t < 5.0 {
        (t, steps) = (bdf.advance(&mut mesh, t, &mut x, 5.0).unwrap(), steps + 1);
    }
    let error = |(cell, x): (usize, &f64)| (x / shape(cell) - 2.0 - t.sin()).abs();
    let error = bdf.end().iter().enumerate().map(error).fold(0.0, f64::max);
    assert!(error < 1e-5 && steps < 150, "{error:e} in {steps} steps");
    mesh.directions > 0
}

#[test]
fn mild_stiffness_needs_no_matrix() {
    assert!(!takes_jacobians(50.0));
}

#[test]
fn severe_stiffness_gets_factors() {
    assert!(takes_jacobians(1e8));
}
