//! Each storage must solve systems whose solution is known.

use std::collections::BTreeSet;

use proptest::prelude::*;
use saltus_numerics::linear::{Lu, Pattern, bandwidth};
use saltus_numerics::processor::with_threads;

type Entries = Vec<(usize, usize)>;

fn entries(n: usize, reads: impl Fn(usize) -> Vec<usize>) -> Entries {
    let row = |i| reads(i).into_iter().filter(|&j| j < n).chain([i]).map(move |j| (i, j));
    (0..n).flat_map(row).collect::<BTreeSet<_>>().into_iter().collect()
}

fn chain(n: usize) -> Entries {
    entries(n, |i| vec![i.wrapping_sub(1), i + 1])
}

fn grid(side: usize) -> Entries {
    entries(side * side, |i| vec![i.wrapping_sub(side), i.wrapping_sub(1), i + 1, i + side])
}

/// Numbers from -1 to 1 with no order to them.
fn scattered(count: usize) -> Vec<f64> {
    (1..=count).map(|k| ((k * k) as f64).sin()).collect()
}

fn permutation(n: usize, seed: usize) -> Vec<usize> {
    let (keys, mut order) = (scattered(n + seed), Vec::from_iter(0..n));
    order.sort_by(|a, b| keys[a + seed].total_cmp(&keys[b + seed]));
    order
}

fn scrambled(n: usize, entries: &[(usize, usize)], seeds: [usize; 2]) -> Entries {
    let [rows, columns] = seeds.map(|seed| permutation(n, seed));
    let moved = |k: usize| (rows[entries[k].0], columns[entries[k].1]);
    permutation(entries.len(), 3).into_iter().map(moved).collect()
}

/// Solves with values that need row swaps, in rows from 1e-9 to 1e9 in size.
fn solve_known(n: usize, entries: &[(usize, usize)]) -> Lu {
    let mut lu = Lu::new(&Pattern::new(n, entries));
    let size = |row: usize| [1e-9, 1.0, 1e9][row % 3];
    let values: Vec<_> =
        scattered(entries.len()).iter().zip(entries).map(|(a, entry)| a * size(entry.0)).collect();
    let times = |x: &[f64]| {
        let mut b = vec![0.0; n];
        for (&(i, j), a) in entries.iter().zip(&values) {
            b[i] += a * x[j];
        }
        b
    };
    let b = times(&scattered(n));
    for _ in 0..2 {
        let mut x = b.clone();
        lu.factor(&values).unwrap();
        lu.solve(&mut x);
        let largest = x.iter().fold(1.0, |largest, x| x.abs().max(largest));
        for (row, got) in times(&x).iter().enumerate() {
            assert!((got - b[row]).abs() < 1e-10 * size(row) * largest, "row {row} of {n}");
        }
    }
    lu
}

#[test]
fn full_matrices_are_dense() {
    for n in 1..20 {
        assert_eq!(solve_known(n, &entries(n, |_| (0..n).collect())).storage(), "dense");
    }
    assert_eq!(Lu::new(&Pattern::new(0, &[])).factor(&[]), Ok(()));
}

#[test]
fn a_large_full_matrix_has_the_same_factors_on_any_number_of_threads() {
    for n in [33, 64, 203] {
        let [one, three] = [1, 3].map(|threads| {
            let mut lu =
                with_threads(threads, || solve_known(n, &entries(n, |_| (0..n).collect())));
            let mut x = scattered(n);
            lu.solve(&mut x);
            x
        });
        assert_eq!(one, three);
    }
}

#[test]
fn chains_rings_and_coupled_arrays_are_banded() {
    let ring = entries(500, |i| vec![(i + 499) % 500, (i + 1) % 500]);
    let arrays = entries(500, |i| vec![i.wrapping_sub(1), i + 1, (i + 250) % 500]);
    let (down, up) = (entries(500, |i| vec![i.wrapping_sub(2)]), entries(500, |i| vec![i + 1]));
    for entries in [chain(500), ring, arrays, down, up, entries(500, |_| vec![])] {
        assert!(bandwidth(&Pattern::new(500, &entries)) <= 16);
        assert_eq!(solve_known(500, &entries).storage(), "banded");
    }
}

#[test]
fn narrow_bands_with_no_swaps_are_solved() {
    for width in 1..6 {
        let entries = entries(60, |i| (i.saturating_sub(width)..=i + width).collect());
        let (values, x) = (scattered(entries.len()), scattered(60));
        let mut b: Vec<_> = x.iter().map(|x| 20.0 * x).collect();
        for (&(i, j), a) in entries.iter().zip(&values) {
            b[i] -= a * x[j];
        }
        let mut lu = Lu::new(&Pattern::new(60, &entries));
        lu.factor_shifted(20.0, &values).unwrap();
        lu.solve(&mut b);
        assert!(b.iter().zip(x).all(|(got, x)| (got - x).abs() < 1e-14), "{width}");
    }
}

#[test]
fn a_long_scrambled_chain_is_tridiagonal_again() {
    let n = 100_000;
    for seeds in [[1, 1], [1, 2]] {
        let lu = solve_known(n, &scrambled(n, &chain(n), seeds));
        assert_eq!(lu.storage(), "banded");
        assert!(lu.entries() <= 7 * n, "{}", lu.entries());
    }
}

#[test]
fn meshes_trees_and_arrows_have_little_fill() {
    let n = 2500;
    let tree = entries(n, |i| vec![i.saturating_sub(1) / 2, 2 * i + 1, 2 * i + 2]);
    let arrow = entries(n, |i| if i == 0 { (0..n).collect() } else { vec![0] });
    // Nested dissection leaves 7.75 n log2(side) entries in each factor of a mesh (George).
    let mesh = (2.0 * 7.75 * 50_f64.log2()) as usize;
    for (entries, per_row) in [(grid(50), mesh / 2), (tree, 3), (arrow, 3)] {
        let lu = solve_known(n, &entries);
        assert_eq!(lu.storage(), "sparse");
        assert!(lu.entries() <= per_row * n, "{}", lu.entries());
        assert_eq!(solve_known(n, &scrambled(n, &entries, [1, 2])).storage(), "sparse");
    }
}

#[test]
fn a_large_row_does_not_win_the_pivot() {
    let mut lu = Lu::new(&Pattern::new(2, &[(0, 0), (0, 1), (1, 0), (1, 1)]));
    lu.factor(&[1e-8, 1e9, 1e-9, 1e-9]).unwrap();
    let mut x = [1e9, 2e-9];
    lu.solve(&mut x);
    assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-15), "{x:?}");
}

#[test]
fn a_singular_matrix_names_its_column_and_leaves_no_trace() {
    for (n, entries) in [(3, chain(3)), (100, scrambled(100, &chain(100), [1, 1])), (900, grid(30))]
    {
        let mut lu = Lu::new(&Pattern::new(n, &entries));
        let regular: Vec<_> =
            entries.iter().map(|(i, j)| if i == j { 5.0 } else { -1.0 }).collect();
        let solution = |lu: &mut Lu| {
            let mut x = scattered(n);
            lu.factor(&regular).unwrap();
            lu.solve(&mut x);
            x
        };
        let first = solution(&mut lu.clone());
        for bad in [0.0, f64::NAN, f64::INFINITY] {
            let spoil = |(entry, &a): (&(usize, usize), &f64)| if entry.1 == 2 { bad } else { a };
            let values: Vec<_> = entries.iter().zip(&regular).map(spoil).collect();
            assert_eq!(lu.factor(&values).unwrap_err().column, 2);
            assert_eq!(solution(&mut lu), first);
        }
    }
}

#[test]
fn a_shift_goes_on_the_diagonal() {
    let mut lu = Lu::new(&Pattern::new(2, &[(0, 0), (1, 0), (1, 1)]));
    lu.factor_shifted(3.0, &[1.0, 4.0, 2.0]).unwrap();
    let mut x = [2.0, 1.0];
    lu.solve(&mut x);
    assert_eq!(x, [1.0, 5.0]);
}

#[test]
fn columns_of_one_colour_share_no_row() {
    for (n, entries, most) in [(100, chain(100), 3), (400, grid(20), 7)] {
        let pattern = Pattern::new(n, &entries);
        let colours = pattern.colours();
        assert!(colours.rows() <= most);
        assert_eq!(colours.entries(), n);
        for colour in 0..colours.rows() {
            let rows: Vec<_> =
                colours.row(colour).iter().flat_map(|&j| pattern.column(j as usize)).collect();
            assert_eq!(rows.iter().collect::<BTreeSet<_>>().len(), rows.len());
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn any_pattern_is_solved(
        n in 1..300_usize,
        reads in prop::collection::vec(0..300_usize, 900),
        seed in 1..3_usize,
    ) {
        let entries = entries(n, |i| reads[3 * i..][..3].to_vec());
        solve_known(n, &scrambled(n, &entries, [1, seed]));
    }
}
