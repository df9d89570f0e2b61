//! Random expressions give the same values from machine code, the interpreter and a plain evaluator.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use saltus_ode::{Abilities, System};
use saltus_symbolic::{Array, Builder, Declaration, Expr, Model, Role};

/// Odd, so that a loop that takes two rounds at a time has one left over.
const N: usize = 11;

#[derive(Clone, Debug)]
enum Tree {
    Number(f64),
    Time,
    Counter,
    /// The state that many places on from the equation's own.
    State(usize),
    Unary(usize, Box<Tree>),
    Binary(usize, Box<[Tree; 2]>),
    IfLess(Box<[Tree; 4]>),
}

type Unary = (fn(f64) -> f64, for<'m> fn(Expr<'m>) -> Expr<'m>);
type Binary = (fn(f64, f64) -> f64, for<'m> fn(Expr<'m>, Expr<'m>) -> Expr<'m>);

/// Arguments are kept within each function's domain and away from its poles.
const UNARY: [Unary; 17] = [
    (|x| -x, |x| -x),
    (|x| x.abs(), |x| x.abs()),
    (|x| x * x * x, |x| x.pow(3.0)),
    (|x| (1.0 + x * x).sqrt(), |x| (1.0 + x * x).sqrt()),
    (|x| (1.0 + x * x).powi(-2), |x| (1.0 + x * x).pow(-2.0)),
    (|x| x.atan().exp(), |x| x.atan().exp()),
    (|x| (1.0 + x * x).ln(), |x| (1.0 + x * x).ln()),
    (|x| (1.0 + x * x).log10(), |x| (1.0 + x * x).log10()),
    (|x| x.sin(), |x| x.sin()),
    (|x| x.cos(), |x| x.cos()),
    (|x| x.tanh().tan(), |x| x.tanh().tan()),
    (|x| (0.9 * x.sin()).asin(), |x| (0.9 * x.sin()).asin()),
    (|x| (0.9 * x.sin()).acos(), |x| (0.9 * x.sin()).acos()),
    (|x| x.atan().sinh(), |x| x.atan().sinh()),
    (|x| x.atan().cosh(), |x| x.atan().cosh()),
    (|x| (x + 0.123_456).floor(), |x| (x + 0.123_456).floor()),
    (
        |x| f64::from(x >= 0.123 || x > -0.321 && x < -0.1),
        |x| (!x.lt(0.123)).or(x.gt(-0.321).and(x.lt(-0.1))),
    ),
];

const BINARY: [Binary; 9] = [
    (|x, y| x + y, |x, y| x + y),
    (|x, y| x - y, |x, y| x - y),
    (|x, y| x * y, |x, y| x * y),
    (|x, y| 0.5 - x * y, |x, y| 0.5 - x * y),
    (|x, y| x / (1.0 + y * y), |x, y| x / (1.0 + y * y)),
    (|x, y| (1.0 + x * x).powf(y.sin()), |x, y| (1.0 + x * x).pow(y.sin())),
    (|x, y| x.atan2(1.0 + y * y), |x, y| x.atan2(1.0 + y * y)),
    (|x, y| x.min(y), |x, y| x.min(y)),
    (|x, y| x.max(y), |x, y| x.max(y)),
];

impl Tree {
    fn plain(&self, t: f64, i: usize, x: &[f64]) -> f64 {
        let of = |tree: &Tree| tree.plain(t, i, x);
        match self {
            Self::Number(value) => *value,
            Self::Time => t,
            Self::Counter => (i + 1) as f64,
            Self::State(ahead) => x[i + ahead],
            Self::Unary(op, a) => UNARY[*op].0(of(a)),
            Self::Binary(op, pair) => BINARY[*op].0(of(&pair[0]), of(&pair[1])),
            Self::IfLess(parts) => {
                of(&parts[if of(&parts[0]) + 0.0123 < of(&parts[1]) { 2 } else { 3 }])
            }
        }
    }

    fn symbolic<'m>(&self, m: &'m Builder, i: Expr<'m>, x: Array<'m>) -> Expr<'m> {
        let of = |tree: &Tree| tree.symbolic(m, i, x);
        match self {
            Self::Number(value) => m.constant(*value),
            Self::Time => m.time(),
            Self::Counter => i,
            Self::State(ahead) => x.at(&[i + *ahead as f64]),
            Self::Unary(op, a) => UNARY[*op].1(of(a)),
            Self::Binary(op, pair) => BINARY[*op].1(of(&pair[0]), of(&pair[1])),
            Self::IfLess(parts) => {
                (of(&parts[0]) + 0.0123).lt(of(&parts[1])).select(of(&parts[2]), of(&parts[3]))
            }
        }
    }

    /// The tree is the derivative of the first `N` states, and of two more that are not in the loop.
    fn model(&self) -> Model {
        let m = Builder::new("random");
        let mut declaration = Declaration::new("x", Role::Variable);
        declaration.dimensions = vec![N + 2];
        let x = m.declare(declaration);
        let value = |i| self.symbolic(&m, i, x).no_event();
        m.for_each(1.0, 1, N as f64, |i| m.equation(x.at(&[i]).der(), value(i)));
        for k in [1.0, 2.0] {
            m.equation(x.at(&[m.constant(N as f64 + k)]).der(), value(m.constant(k)));
        }
        m.build().unwrap()
    }

    fn all(&self, t: f64, x: &[f64]) -> Vec<f64> {
        (0..N + 2).map(|i| self.plain(t, i % N, x)).collect()
    }
}

fn tree() -> impl Strategy<Value = Tree> {
    let leaf = prop_oneof![
        2 => (-2.0..2.0).prop_map(Tree::Number),
        1 => (-1..3i32).prop_map(|n| Tree::Number(n.into())),
        1 => prop_oneof![Just(Tree::Time), Just(Tree::Time), Just(Tree::Counter)],
        6 => (0..3usize).prop_map(Tree::State),
    ];
    leaf.prop_recursive(4, 24, 3, |inner| {
        prop_oneof![
            2 => (0..UNARY.len(), inner.clone()).prop_map(|(op, a)| Tree::Unary(op, a.into())),
            3 => (0..BINARY.len(), [inner.clone(), inner.clone()]).prop_map(|(op, pair)| Tree::Binary(op, pair.into())),
            3 => (0..4usize, [inner.clone(), inner.clone()]).prop_map(|(op, pair)| Tree::Binary(op, pair.into())),
            1 => [inner.clone(), inner.clone(), inner.clone(), inner].prop_map(|parts| Tree::IfLess(parts.into())),
        ]
    })
}

fn point() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-1.5..1.5, N + 2)
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn values_and_directional_derivatives_agree(tree in tree(), t in 0.0..2.0f64, x in point(), direction in point()) {
        const H: f64 = 1e-7;
        let moved = |by: f64| tree.all(t + 0.5 * by, &x.iter().zip(&direction).map(|(x, d)| x + by * d).collect::<Vec<_>>());
        let (model, expected, ahead, behind) = (tree.model(), moved(0.0), moved(H), moved(-H));
        for mut system in [crate::run::compiled(&model), model.interpreted()] {
            let (mut values, mut slopes) = ([0.0; N + 2], [0.0; N + 2]);
            system.derivatives(t, &x, &mut values);
            prop_assert!(system.prepare_directional());
            system.directional(t, &x, 0.5, &direction, &mut slopes);
            for i in 0..N + 2 {
                let size = 1.0 + expected[i].abs();
                prop_assert!((values[i] - expected[i]).abs() <= 1e-11 * size, "{i}: {} and {}", values[i], expected[i]);
                let difference = (ahead[i] - behind[i]) / (2.0 * H);
                prop_assert!((slopes[i] - difference).abs() <= 1e-5 * (size + difference.abs()), "{i}: {} and {difference}", slopes[i]);
            }
        }
    }
}
