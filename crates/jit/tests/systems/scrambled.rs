//! Random systems with known solutions keep them, however their equations are written.
//!
//! State k decays as exp(-r t), with the rate r = 1 + k/4. It does so through y = r x, which is not
//! given outright but as the solution of `M g(y) = M g(r x)`, where `M` is a random regular matrix and
//! `g` is monotone. Variables are then hidden behind aliases and tied to extra states by constraints,
//! and the equations are turned round and shuffled.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_ode::Tolerance;
use saltus_symbolic::{Builder, Declaration, Expr, Model, Role};
use saltus_taylor::Taylor;

use crate::run::{compiled, finals};

#[derive(Clone, Debug)]
struct Unit {
    /// Other units that its equation of the loop holds, with weights that sum to less than 1.
    couplings: Vec<(usize, f64)>,
    is_nonlinear: bool,
    /// For each alias between y and where it is used, how that equation is written.
    aliases: Vec<u8>,
    /// Whether the state has a twin, which a constraint keeps at twice its value.
    has_twin: bool,
}

fn unit() -> impl Strategy<Value = Unit> {
    let couplings = prop::collection::vec((0..6usize, -0.3..0.3), 0..3);
    (couplings, any::<bool>(), prop::collection::vec(0..4u8, 0..3), any::<bool>()).prop_map(
        |(couplings, is_nonlinear, aliases, has_twin)| Unit {
            couplings,
            is_nonlinear,
            aliases,
            has_twin,
        },
    )
}

fn rate(unit: usize) -> f64 {
    1.0 + unit as f64 / 4.0
}

fn build(units: &[Unit], keys: &[u32]) -> Model {
    let m = Builder::new("scrambled");
    let declare = |name: String| m.declare(Declaration::new(name, Role::Variable)).at(&[]);
    let x: Vec<_> = (0..units.len()).map(|k| m.variable(&format!("x{k}"), 1.0)).collect();
    let y: Vec<_> = (0..units.len()).map(|k| declare(format!("y{k}"))).collect();
    let mut equations: Vec<[Expr<'_>; 2]> = Vec::new();
    for (k, unit) in units.iter().enumerate() {
        let error = |j: usize| {
            let g = |v| if units[j].is_nonlinear { v + v * v * v } else { v };
            g(y[j]) - g(rate(j) * x[j])
        };
        let others = unit.couplings.iter().map(|&(j, weight)| weight * error(j % units.len()));
        equations.push([error(k), others.fold(m.constant(0.0), |sum, term| sum + term)]);
        let mut flow = y[k];
        for (depth, form) in unit.aliases.iter().enumerate() {
            let alias = declare(format!("a{k}_{depth}"));
            let zero = m.constant(0.0);
            equations.push(
                [[alias, flow], [alias - flow, zero], [alias, -flow], [zero, flow + alias]]
                    [usize::from(*form)],
            );
            flow = if *form < 2 { alias } else { -alias };
        }
        if unit.has_twin {
            let (twin, force) = (declare(format!("twin{k}")), declare(format!("force{k}")));
            equations.extend([
                [x[k].der(), force - 3.0 * flow],
                [twin.der(), -force],
                [twin - x[k], x[k]],
            ]);
        } else {
            equations.push([x[k].der() + flow, m.constant(0.0)]);
        }
    }
    let mut keyed: Vec<_> = keys.iter().zip(equations).collect();
    keyed.sort_by_key(|(key, _)| **key);
    for (key, sides) in keyed {
        m.equation(sides[*key as usize % 2], sides[1 - *key as usize % 2]);
    }
    m.build().unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_solution_does_not_depend_on_how_it_is_written(units in prop::collection::vec(unit(), 1..7), keys in prop::collection::vec(any::<u32>(), 48)) {
        let model = build(&units, &keys);
        prop_assert_eq!(model.verify().map(drop), Ok(()));
        prop_assert_eq!(model.states().count(), units.len());
        let mut by_series = Simulation::new(Hybrid::from_system(model.interpreted(), Taylor::new(Tolerance::new(1e-10, 1e-12))));
        by_series.run(1.0).unwrap();
        for values in [finals(compiled(&model), 1.0).unwrap(), by_series.values().into_iter().collect()] {
            for k in 0..units.len() {
                let expected = (-rate(k)).exp();
                prop_assert!((values[&format!("x{k}")] - expected).abs() < 1e-8, "x{k} in {values:?}");
                prop_assert!((values[&format!("y{k}")] - rate(k) * expected).abs() < 1e-8, "y{k} in {values:?}");
            }
        }
    }
}
