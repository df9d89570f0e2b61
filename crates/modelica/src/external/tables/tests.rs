//! The expected values are from the library's documentation and from the papers. In the middle of
//! a piece of width h, a cubic is its chord plus h/8 times the fall of its slope.

use saltus_symbolic::Builder;

use super::axis::{Extrapolation, Smoothness};
use super::files::{Matrix, from_csv, from_text};
use super::lookup::Table;

fn matrix<const WIDTH: usize>(rows: &[[f64; WIDTH]]) -> Matrix {
    Matrix { entries: rows.concat(), width: WIDTH }
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: f64) {
    assert!(found.is_some_and(|it| (it - expected).abs() < 1e-12), "{found:?}, not {expected}");
}

fn curve(smoothness: Smoothness, extrapolation: Extrapolation, u: f64) -> Option<f64> {
    let points = matrix(&[[0.0, 0.0], [1.0, 1.0], [2.0, 4.0], [4.0, 5.0], [5.0, 3.0], [7.0, 3.5]]);
    let (m, table) =
        (Builder::new("test"), Table::curves(&points, &[2.0], smoothness, extrapolation, None));
    table.unwrap().on_curve(&m, 0, m.constant(u))?.value()
}

#[test]
fn curves_are_interpolated_and_extrapolated() {
    use Extrapolation::{Error, Hold, Periodic};
    use Smoothness::{Akima, Constant, FritschButland, Linear, ModifiedAkima, Steffen};
    for (smoothness, extrapolation, u, expected) in [
        (Linear, Hold, 3.0, 4.5),
        (Linear, Hold, -1.0, 0.0),
        (Linear, Hold, 9.0, 3.5),
        (Linear, Extrapolation::Linear, 9.0, 4.0),
        (Linear, Extrapolation::Linear, -2.0, -2.0),
        (Linear, Periodic, -4.0, 4.5),
        (Linear, Periodic, 7.0, 3.5),
        (Linear, Error, 7.0, 3.5),
        (Constant, Hold, 3.9, 4.0),
        (Constant, Hold, 4.0, 5.0),
        (Akima, Hold, 0.5, 0.5 - 17.0 / 72.0),
        (Akima, Hold, 6.0, 3.25 - (3.875 / 4.75 + 1.375) / 4.0),
        (ModifiedAkima, Hold, 3.0, 4.5 + (11.75 / 7.25 + 6.9375 / 7.375) / 4.0),
        (FritschButland, Hold, 3.0, 4.5 + 27.0 / 116.0),
        // The slope is 1 at 2, twice the lesser secant, and 0 at 4.
        (Steffen, Hold, 3.0, 4.75),
    ] {
        assert_near(curve(smoothness, extrapolation, u), expected);
    }
    assert_eq!(curve(Linear, Error, 7.1), None);
}

#[test]
fn a_surface_is_bilinear_or_keeps_a_biquadratic() {
    let m = Builder::new("test");
    let at = |table: &Table, u, v| table.on_surface(&m, [m.constant(u), m.constant(v)])?.value();
    let points = matrix(&[[0.0, 1.0, 2.0, 3.0], [1.0, 1.0, 3.0, 5.0], [2.0, 2.0, 4.0, 6.0]]);
    let plane = Table::surface(&points, Smoothness::Linear, Extrapolation::Linear).unwrap();
    assert_near(at(&plane, 2.0, 1.5), 3.0);
    assert_near(at(&plane, -1.0, 5.0), 7.0);

    let f = |u: f64, v: f64| (u * u + 1.0) * (v * v - 3.0 * v + 7.0);
    let mut rows = vec![[0.0, 0.0, 1.0, 2.0, 3.0]];
    rows.extend([1.0, 3.0, 5.0, 7.0].map(|u| [u, f(u, 0.0), f(u, 1.0), f(u, 2.0), f(u, 3.0)]));
    let spline = Table::surface(&matrix(&rows), Smoothness::Akima, Extrapolation::Hold).unwrap();
    assert_near(at(&spline, 1.5, 2.25), f(1.5, 2.25));
    assert_near(at(&spline, 9.0, 0.5), f(7.0, 0.5));
}

#[test]
fn a_time_table_goes_from_event_to_event_however_time_is_rounded() {
    let (m, points) =
        (Builder::new("test"), matrix(&[[0.0, 0.0], [0.1, 1.0], [0.1, 5.0], [0.3, 7.0]]));
    let table = Table::curves(
        &points,
        &[2.0],
        Smoothness::Linear,
        Extrapolation::Periodic,
        Some([0.7, 0.7]),
    )
    .unwrap();
    let mut time = 0.0_f64;
    for event in 0..2000 {
        let next = table.next_event(&m, m.constant(time.next_down())).unwrap();
        let value = table.at_time(&m, 0, m.constant(time), next).unwrap().value().unwrap();
        time = next.value().unwrap();
        assert_near(Some(time), 0.7 + 0.3 * f64::from(event / 2) + 0.1 * f64::from(event % 2));
        assert!((value - if event > 0 && event % 2 == 0 { 5.0 } else { 0.0 }).abs() < 1e-10);
    }
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let expected = Ok(matrix(&[[0.0, 1.5], [1.0, -2.0]]));
    for text in [
        "t,y\n0,1.5\n1,-2",
        "\"t\",\"y\",\r\n\"0\", \"1.5\",\r\n1,\u{2212}2,\r\n,,\r\n",
        "sep=;\nt;y\n0;1,5\n1;-2\n",
        "t\ty\n0\t1.5\n1\t-2E0\n",
    ] {
        assert_eq!(from_csv(text, ',', 1), expected, "{text:?}");
    }
    let text =
        "#1\r\nfloat other(1,1) 9\r\ndouble wanted (2, 2) # double x\r\n0 +1.5;\r\n1,\r\n-2.e0";
    assert_eq!(from_text(text, "wanted"), expected);
}

#[test]
fn mistakes_are_named() {
    let disordered = Table::curves(
        &matrix(&[[1.0], [1.0]]),
        &[1.0],
        Smoothness::Linear,
        Extrapolation::Hold,
        None,
    );
    for (error, words) in [
        (from_csv("t,y\n0,1", ',', 0).err(), "`t` on line 1 is no number: if that is a header"),
        (from_csv("0,1\n2", ',', 0).err(), "line 2 has 1 fields"),
        (from_text("double tab(2,2) 1 2 3", "tab").err(), "declared 2 by 2, but has 3 numbers"),
        (from_text("double table1(1,1) 1", "table2").err(), "table1"),
        (Matrix { entries: Vec::new(), width: 2 }.check(1).err(), "no values"),
        (disordered.err(), "1 follows 1"),
    ] {
        assert!(error.as_ref().is_some_and(|it| it.contains(words)), "{error:?}");
    }
}
