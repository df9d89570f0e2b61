//! Tests of the tools that all integrators share.

mod search;
mod stages;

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

/// The product of `root - s` over the roots, which is positive before the first.
fn with_roots(roots: &[f64]) -> Vec<f64> {
    roots.iter().fold(vec![1.0], |p, root| {
        let at = |k: usize| p.get(k).copied().unwrap_or(0.0);
        (0..=p.len()).map(|k| root * at(k) - at(k.wrapping_sub(1))).collect()
    })
}

/// Increasing numbers between 0 and 1, from the gaps between them.
fn spread(gaps: &[f64]) -> Vec<f64> {
    let total = gaps.iter().sum::<f64>() + 0.1;
    (1..=gaps.len()).map(|k| gaps[..k].iter().sum::<f64>() / total).collect()
}
