//! Loops over whole vectors. Reductions keep a result for each of some lanes, so they vectorise.

use std::iter::zip;

use saltus_numerics::greater;

const LANES: usize = 8;

pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in zip(sum, values) {
        *sum += factor * value;
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce(a, b, |sum, a, b| sum + a * b).iter().sum()
}

/// The greatest magnitude, or infinity if a value is not finite.
pub(crate) fn greatest(values: &[f64]) -> f64 {
    if dot(values, values).is_nan() {
        return f64::INFINITY;
    }
    reduce(values, values, |most, value, _| greater(value.abs(), most))
        .into_iter()
        .fold(0.0, greater)
}

/// The same for the products of `values` and positive `weights`.
pub(crate) fn greatest_weighted(values: &[f64], weights: &[f64]) -> f64 {
    if reduce(values, values, |sum, value, _| sum + value).iter().any(|sum| sum.is_nan()) {
        return f64::INFINITY;
    }
    let lanes = reduce(values, weights, |most, value, weight| greater(value.abs() * weight, most));
    lanes.into_iter().fold(0.0, greater)
}

#[inline(always)]
fn reduce(a: &[f64], b: &[f64], add: impl Fn(f64, f64, f64) -> f64) -> [f64; LANES] {
    let (a, b, mut lanes) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>(), [0.0; LANES]);
    for (a, b) in zip(a.0, b.0) {
        lanes = std::array::from_fn(|lane| add(lanes[lane], a[lane], b[lane]));
    }
    let rest = zip(a.1, b.1).fold(lanes[0], |result, (&a, &b)| add(result, a, b));
    lanes[0] = rest;
    lanes
}
