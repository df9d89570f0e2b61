//! Equations whose roots are known in closed form, or that have none.

use proptest::prelude::*;
use saltus_numerics::linear::Pattern;
use saltus_numerics::newton::{Equations, Newton, NoRoot};

/// Residuals with the rows of their Jacobian. It checks the order of the calls.
struct Dense<F, const N: usize> {
    function: F,
    latest: Vec<f64>,
    evaluations: usize,
}

impl<F: Fn([f64; N]) -> ([f64; N], [[f64; N]; N]), const N: usize> Equations for Dense<F, N> {
    fn residuals(&mut self, x: &[f64], out: &mut [f64]) {
        (self.latest, self.evaluations) = (x.to_vec(), self.evaluations + 1);
        out.copy_from_slice(&(self.function)(x.try_into().unwrap()).0);
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        assert_eq!(x, self.latest);
        values.copy_from_slice((self.function)(x.try_into().unwrap()).1.as_flattened());
    }
}

/// The root, and the numbers of residuals and Jacobians that it took.
fn solve<const N: usize>(
    guess: [f64; N],
    function: impl Fn([f64; N]) -> ([f64; N], [[f64; N]; N]),
) -> Result<([f64; N], [usize; 2]), NoRoot> {
    let entries: Vec<_> = (0..N * N).map(|k| (k / N, k % N)).collect();
    let mut newton = Newton::new(&Pattern::new(N, &entries));
    let mut equations = Dense { function, latest: Vec::new(), evaluations: 0 };
    let [first, second] = [(); 2].map(|()| {
        let mut x = guess;
        equations.evaluations = 0;
        let result = newton.solve(&mut equations, &mut x, &[1.0; N], 1e-12);
        assert_eq!(x, if result.is_ok() { &equations.latest[..] } else { &guess });
        result.map(|jacobians| (x, [equations.evaluations, jacobians]))
    });
    assert_eq!(first, second, "a result must depend on the guess alone");
    first
}

fn scalar(guess: f64, function: impl Fn(f64) -> (f64, f64)) -> Result<f64, NoRoot> {
    solve([guess], |[x]| ([function(x).0], [[function(x).1]])).map(|([x], _)| x)
}

#[track_caller]
fn assert_root(found: Result<f64, NoRoot>, root: f64, within: f64) {
    assert!(found.is_ok_and(|x| (x - root).abs() <= within), "{found:?} for {root}");
}

fn diode(v: f64) -> (f64, f64) {
    (1e-14 * ((v / 0.025).exp() - 1.0), 4e-13 * (v / 0.025).exp())
}

#[test]
fn an_unknown_of_any_size_is_solved_for() {
    for guess in [0.0, 1.0] {
        assert_root(scalar(guess, |x| (1e13 * x - 1.0, 1e13)), 1e-13, 1e-24);
        assert_root(scalar(guess, |x| (2.0 * x - 3e9, 2.0)), 1.5e9, 1e-2);
        assert_root(scalar(guess, |x| (x + 10.0 - 8e18, 1.0)), 8e18, 1e7);
        assert_root(scalar(guess, |x| (x.powi(3) - 8e54, 3.0 * x * x)), 2e18, 1e7);
        let cubic = |x: f64| (1e15 * x + (1e15 * x).powi(3) - 2.0, 1e15 + 3e45 * x * x);
        assert_root(scalar(guess, cubic), 1e-15, 1e-26);
    }
}

#[test]
fn a_large_unknown_does_not_hide_a_small_one() {
    let (x, _) = solve([1.0, 0.0], |[a, q]| {
        let residuals = [a * a - 2.0, 1e15 * q + (1e15 * q).powi(3) - a * a];
        (residuals, [[2.0 * a, 0.0], [-2.0 * a, 1e15 + 3e45 * q * q]])
    })
    .unwrap();
    assert_root(Ok(x[1]), 1e-15, 1e-26);
}

#[test]
fn a_jacobian_may_be_singular_at_the_guess_or_at_the_root() {
    assert_root(scalar(0.0, |x| (x * x - 2.0, 2.0 * x)), 2_f64.sqrt(), 1e-11);
    let chain = solve([0.0; 2], |[b, a]| ([2.0 - a * b, 1.0 - a], [[-a, -b], [0.0, -1.0]]));
    assert_root(chain.map(|(x, _)| x[0]), 2.0, 1e-11);
    let cubic = solve([1.0, 0.0], |[b, a]| ([-b * b * b, -a], [[-3.0 * b * b, 0.0], [0.0, -1.0]]));
    assert_root(cubic.map(|(x, _)| x[0]), 0.0, 1e-20);
    let symmetric = solve([0.0; 2], |[x, y]| ([x * y - 6.0, x + y - 5.0], [[y, x], [1.0, 1.0]]));
    assert_root(symmetric.map(|(x, _)| x[0].max(x[1])), 3.0, 1e-10);
    for power in 2..8 {
        let multiple = |x: f64| (x.powi(power), f64::from(power) * x.powi(power - 1));
        assert_root(scalar(1.0, |x| multiple(x - 2.0)), 2.0, 1e-10);
        assert_root(scalar(3.0, multiple), 0.0, 1e-20);
        if power <= 3 {
            assert_root(scalar(3.0, |x| multiple((x + 2.0) - 2.0)), 0.0, 1e-14);
        }
    }
}

#[test]
fn the_edge_of_a_domain_is_kept_to() {
    for guess in [0.0, 1.0, 1e6] {
        assert_root(scalar(guess, |x| (x.ln() + 30.0, 1.0 / x)), (-30_f64).exp(), 1e-24);
        assert_root(scalar(guess, |x| (x.sqrt() - 1e-5, 0.5 / x.sqrt())), 1e-10, 1e-21);
        assert_root(scalar(guess, |x| (x.sqrt(), 0.5 / x.sqrt())), 0.0, 1e-20);
        assert_root(scalar(guess, |x| (x.atan() - 0.5, 1.0 / (1.0 + x * x))), 0.5_f64.tan(), 1e-11);
    }
}

#[test]
fn rounding_errors_are_no_obstacle() {
    assert_root(scalar(1.0, |x| ((x + 0.1) + 0.2 - 0.3, 1.0)), 0.0, 1e-15);
    assert_root(scalar(1.0, |x| (x.exp() - 1.0 - 1e-20, x.exp())), 0.0, 1e-15);
    assert_root(scalar(1.0, |x| ((x + 1e6) - 1e6 - 0.1, 1.0)), 0.1, 1e-9);
}

#[test]
fn a_small_residual_is_no_root() {
    let equations: [fn(f64) -> (f64, f64); 9] = [
        |x| (x.abs() + 1e-8, x.signum()),
        |x| ((x - 2.0).abs() + 1e-8, (x - 2.0).signum()),
        |x| (x * x + 1e-16, 2.0 * x),
        |x| ((1e15 * x).powi(2) + 1.0, 2e30 * x),
        |x| (1e-30 * (x.sin() + 1.5), 1e-30 * x.cos()),
        |x| (x.exp(), x.exp()),
        |x| (1.0 / x, -1.0 / (x * x)),
        |x| (x + x.signum(), 1.0),
        |_| (f64::NAN, 1.0),
    ];
    for (k, equation) in equations.into_iter().enumerate() {
        for guess in [1.0, 0.0, -0.3, 77.0] {
            let found = scalar(guess, equation);
            assert!(found.is_err(), "equation {k} from {guess}: {found:?}");
        }
    }
    let beside = solve([1.0; 2], |[a, b]| ([a - 3.0, b * b + 1e-20], [[1.0, 0.0], [0.0, 2.0 * b]]));
    assert_eq!(beside.map_err(|error| (error.equation, error.unknown)), Err((1, 1)));
}

#[test]
fn a_good_guess_is_cheap() {
    let cost =
        |error: f64| solve([2_f64.sqrt() + error], |[x]| ([x * x - 2.0], [[2.0 * x]])).unwrap().1;
    assert_eq!([cost(0.0), cost(1e-7), cost(1e-4)], [[1, 1], [2, 1], [3, 2]]);
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn a_diode_is_solved_from_any_guess(guess in -40.0..40.0, decades in -12.0..2.0) {
        let current = 10_f64.powf(decades);
        let v = 0.025 * (1e14 * current).ln_1p();
        assert_root(scalar(guess, |v| (diode(v).0 - current, diode(v).1)), v, 1e-11);
        // The same diode behind a resistor, with the current as a second unknown.
        let source = v + 1e3 * current;
        let found = solve([guess, 0.0], |[v, i]| {
            ([diode(v).0 - i, v + 1e3 * i - source], [[diode(v).1, -1.0], [1.0, 1e3]])
        });
        assert_root(found.map(|(x, _)| x[1]), current, 1e-9 * current);
    }

    #[test]
    fn a_double_root_survives_the_rounding_of_its_terms(root in 0.01..100.0, guess in -9.0..9.0) {
        let expanded = |x: f64| (x * x - 2.0 * root * x + root * root, 2.0 * (x - root));
        assert_root(scalar(guess, expanded), root, 1e-6 * root);
    }
}
