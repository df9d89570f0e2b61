//! What is written is read back bit for bit, and bytes that do not fit are refused.

use std::collections::{BTreeMap, VecDeque};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use saltus_archive::{Archive, Persist, persist};

#[derive(Clone, Debug, Default, PartialEq)]
enum Side {
    #[default]
    Above,
    On,
    Below,
}

persist!(
    enum Side {
        Above,
        On,
        Below,
    }
);

#[derive(Clone, Debug, Default, PartialEq)]
struct State {
    rows: VecDeque<(u32, Vec<u64>)>,
    last: Option<Side>,
    names: BTreeMap<usize, String>,
}

persist!(State { keep: rows, last, names; });

fn states() -> impl Strategy<Value = State> {
    let side = prop::sample::select(vec![Side::Above, Side::On, Side::Below]);
    (any::<Vec<(u32, [u64; 2])>>(), prop::option::of(side), any::<(usize, String)>()).prop_map(
        |(rows, last, name)| State {
            rows: rows.into_iter().take(4).map(|(key, row)| (key, row.into())).collect(),
            last,
            names: [name].into(),
        },
    )
}

fn bytes_of(value: &mut impl Persist) -> Vec<u8> {
    Archive::write(|archive| archive.keep(value)).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(64) })]

    #[test]
    fn any_twin_becomes_the_original(original in states(), mut twin in states()) {
        let mut written = original.clone();
        let bytes = bytes_of(&mut written);
        prop_assert!(Archive::read(&bytes, |archive| archive.keep(&mut twin)));
        prop_assert_eq!([&written, &twin], [&original; 2]);
    }

    #[test]
    fn a_comparison_changes_nothing(mut original in states(), other in states()) {
        let (bytes, mut twin) = (bytes_of(&mut original), other.clone());
        prop_assert_eq!(Archive::read(&bytes, |archive| archive.same(&mut twin)), other == original);
        prop_assert_eq!(twin, other);
    }

    #[test]
    fn bytes_that_are_cut_short_are_refused(mut original in states(), cut in any::<prop::sample::Index>()) {
        let bytes = bytes_of(&mut original);
        let bytes = &bytes[..cut.index(bytes.len())];
        prop_assert!(!Archive::read(bytes, |archive| archive.keep(&mut State::default())));
    }

    #[test]
    fn a_float_keeps_its_bits(bits in any::<u64>()) {
        let (bytes, mut twin) = (bytes_of(&mut f64::from_bits(bits)), 0.0_f64);
        prop_assert!(Archive::read(&bytes, |archive| archive.keep(&mut twin)));
        prop_assert_eq!(twin.to_bits(), bits);
    }
}

#[test]
fn a_length_beyond_the_bytes_is_refused() {
    let (bytes, mut twin) = (bytes_of(&mut (usize::MAX, 0_u8)), vec![1.0]);
    assert!(!Archive::read(&bytes, |archive| archive.keep(&mut twin)));
    assert_eq!(twin, [1.0]);
}

#[test]
fn other_fields_of_the_same_size_are_refused() {
    struct Old {
        step: f64,
    }
    struct New {
        error: f64,
    }
    persist!(Old { keep: step; });
    persist!(New { keep: error; });
    let bytes = bytes_of(&mut Old { step: 1.0 });
    assert!(!Archive::read(&bytes, |archive| archive.keep(&mut New { error: 0.0 })));
}

#[test]
fn a_twin_with_more_or_fewer_items_is_refused() {
    let bytes = Archive::write(|archive| archive.each(&mut [1_u8, 2])).unwrap();
    let fits = |count| Archive::read(&bytes, |archive| archive.each(&mut vec![0_u8; count]));
    assert_eq!([1, 2, 3].map(fits), [false, true, false]);
}
