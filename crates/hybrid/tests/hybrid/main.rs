//! Tests of the hybrid model, and of the steppers through it.

mod allocations;
mod coupling;
mod discontinuities;
mod events;
mod failures;
mod lockstep;
mod methods;
mod models;
mod thresholds;
mod zeno;

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

#[track_caller]
fn assert_near(got: f64, exact: f64, within: f64) {
    assert!((got - exact).abs() <= within, "{got} is not within {within:e} of {exact}");
}
