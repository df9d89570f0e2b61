//! Crossings of a margin that is a polynomial along the trajectory, by isolating its roots.

use saltus_numerics::polynomial::{beyond_roots, evaluate, piece_end, root_between, trimmed};

use super::margin::{Found, Margin};
use super::subdivision;
use crate::AffineGuard;

/// How far the polynomial may be from the true margin, relative to the size of its terms.
/// Horner's rule rounds twice for each degree, and no method's degree is above 32.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The growth of the distance at which a margin that falls for ever is sampled. Any would do: this
/// one passes the 53 bits that may hide the fall in seven samples.
const STRIDE: f64 = 256.0;

/// Windows up to this long are their own unit of time, which keeps high powers in range.
const LONGEST_UNIT: f64 = 1e30;

/// The polynomial says where to look, and the true margin decides.
pub(super) fn search(
    margin: &mut Margin<'_>,
    form: &AffineGuard,
    scratch: &mut Vec<f64>,
    start: f64,
    end: f64,
) -> Found {
    let width = end - start;
    let unit = if width > 0.0 && width < LONGEST_UNIT { width } else { 1.0 };
    let terms = margin.path.degree().max(1) + 1;
    scratch.resize(3 * terms, 0.0);
    let (polynomial, rest) = scratch.split_at_mut(terms);
    let (size, series) = rest.split_at_mut(terms);
    expand(margin, form, start, unit, [polynomial, size, series]);

    let span = width / unit;
    let at_worst = polynomial[1..].iter().map(|c| c.min(0.0)).sum::<f64>() + polynomial[0];
    let total = size.iter().sum::<f64>();
    if span <= 1.0 && at_worst > ROUNDING * total {
        return Found::Clear;
    }
    if !total.is_finite() {
        return subdivision::search(margin, start, end);
    }

    let mut good = margin.at(start);
    if !good.is_clear() {
        return Found::at(good);
    }
    polynomial[0] = polynomial[0].max(0.0);
    let polynomial = trimmed(polynomial);
    let last = if span <= 1.0 { span } else { span.min(beyond_roots(polynomial)) };
    let mut low = 0.0;
    while low < last {
        let high = piece_end(polynomial, low, last);
        let time = if high == span { end } else { (start + unit * high).min(end) };
        if evaluate(polynomial, high) <= ROUNDING * evaluate(size, high) {
            let point = margin.at(time.min(f64::MAX));
            if !point.is_clear() {
                let guess = start + unit * root_between(polynomial, low, high);
                return Found::at(margin.narrow([good, point], Some(guess))[1]);
            }
            good = point;
        }
        low = high;
    }
    if last < span && polynomial.len() > 1 && polynomial[polynomial.len() - 1] < 0.0 {
        // It falls for ever, but has not yet fallen by as much as the true margin can show.
        let mut ahead = unit * last;
        while good.time < end.min(f64::MAX) {
            ahead *= STRIDE;
            let point = margin.at((start + ahead).min(end).min(f64::MAX));
            if !point.is_clear() {
                return Found::at(margin.narrow([good, point], None)[1]);
            }
            good = point;
        }
    }
    Found::Clear
}

/// Writes the margin's coefficients about `start`, and for each the sum of its terms' sizes.
#[inline]
fn expand(margin: &Margin<'_>, form: &AffineGuard, start: f64, unit: f64, rows: [&mut [f64]; 3]) {
    let [polynomial, size, series] = rows;
    for (k, (polynomial, size)) in polynomial.iter_mut().zip(size.iter_mut()).enumerate() {
        (*polynomial, *size) = match k {
            0 => (form.offset + form.rate * start, form.offset.abs() + (form.rate * start).abs()),
            1 => (form.rate * unit, (form.rate * unit).abs()),
            _ => (0.0, 0.0),
        };
    }
    for &(signal, weight) in &form.terms {
        margin.path.scaled_series(signal as usize, start, unit, series);
        for ((polynomial, size), c) in polynomial.iter_mut().zip(size.iter_mut()).zip(series.iter())
        {
            *polynomial += weight * c;
            *size += (weight * c).abs();
        }
    }
}
