//! Loops over whole vectors. Reductions keep a result for each of some lanes, so they vectorise.

use std::iter::zip;

use saltus_numerics::lesser;

const LANES: usize = 8;

#[inline(always)]
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in zip(sum, values) {
        *sum += factor * value;
    }
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce(a, b, |sum, a, b| sum + a * b).iter().sum()
}

/// The greatest magnitude, or infinity if a value is not finite.
#[inline(always)]
pub(crate) fn greatest(values: &[f64]) -> f64 {
    greatest_of(values, values, |value, _| value)
}

/// The same for the products of `values` and positive `weights`.
#[inline(always)]
pub(crate) fn greatest_weighted(values: &[f64], weights: &[f64]) -> f64 {
    greatest_of(values, weights, |value, weight| value * weight)
}

/// The bits of magnitudes are in their order, and those of NaN are above all.
#[inline(always)]
fn greatest_of(a: &[f64], b: &[f64], entry: impl Fn(f64, f64) -> f64) -> f64 {
    let bits = zip(a, b).fold(0, |most, (&a, &b)| most.max(entry(a, b).abs().to_bits() as i64));
    lesser(f64::from_bits(bits as u64), f64::INFINITY)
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
