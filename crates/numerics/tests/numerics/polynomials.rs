use proptest::prelude::*;
use saltus_numerics::Interval;
use saltus_numerics::polynomial::{
    bounds_with_derivatives, evaluate, first_negative, shift, stretch,
};

use crate::{seeded, spread, with_roots};

const NO_END: f64 = f64::INFINITY;

#[test]
fn a_touch_is_no_sign_change() {
    assert_eq!(first_negative(&[1.0, -2.0, 1.0], 0.0, NO_END), None);
    assert_eq!(first_negative(&[0.0, 0.0, 0.0, 0.0], 0.0, NO_END), None);
    assert_eq!(first_negative(&[0.0, 0.0, 0.0, 1.0], 0.0, NO_END), None);
}

#[test]
fn a_polynomial_may_start_on_zero() {
    for degree in 1..8 {
        let mut falling = vec![0.0; degree + 1];
        falling[degree] = -1.0;
        assert!(first_negative(&falling, 0.0, 1.0).unwrap() < 1e-40, "degree {degree}");
    }
    assert_eq!(first_negative(&[0.0, 2.0, -1.0], 0.0, NO_END), Some(2.0));
}

#[test]
fn a_tiny_leading_coefficient_costs_no_digits() {
    for p in [&[1.0, -1.0, 1e-30][..], &[1.0, -1.0, 0.0, -1e-300], &[1.0, -1.0, 0.0, 0.0, 1e-200]] {
        assert!((first_negative(p, 0.0, NO_END).unwrap() - 1.0).abs() < 1e-15, "{p:?}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn every_fall_is_found_at_any_scale(
        gaps in prop::collection::vec(0.1..1.0, 1..7),
        time in -17..17,
        size in -170..170,
    ) {
        let (roots, unit) = (spread(&gaps), 10f64.powi(time));
        let mut p = with_roots(&roots);
        stretch(&mut p, 1.0 / unit);
        p.iter_mut().for_each(|c| *c *= 10f64.powi(size));
        for k in (0..roots.len()).step_by(2) {
            let low = if k == 0 { 0.0 } else { 0.5 * (roots[k - 1] + roots[k]) };
            let found = first_negative(&p, low * unit, NO_END).unwrap();
            prop_assert!((found / unit - roots[k]).abs() < 1e-7, "{found} for {}", roots[k]);
            prop_assert_eq!(first_negative(&p, low * unit, (roots[k] - 1e-3) * unit), None);
        }
    }

    #[test]
    fn bounds_hold_the_values_and_the_derivatives(
        p in prop::collection::vec(-1.0..1.0, 1..12),
        low in -1.0..1.0,
        width in 0.0..1.0,
    ) {
        let ranges = bounds_with_derivatives(&p, Interval::new(low, low + width));
        for k in 0..=20 {
            let s = low + width * f64::from(k) / 20.0;
            let mut series = [&p[..], &[0.0; 2]].concat();
            shift(&mut series, s);
            prop_assert!((series[0] - evaluate(&p, s)).abs() < 1e-9);
            for (range, value) in ranges.iter().zip([series[0], series[1], 2.0 * series[2]]) {
                prop_assert!(range.low - 1e-8 <= value && value <= range.high + 1e-8);
            }
        }
    }
}
