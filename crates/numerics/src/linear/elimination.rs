//! The steps of Gaussian elimination with partial pivoting, on single columns.

/// Turns a column, from its diagonal down, into the pivot's reciprocal and the multipliers.
/// Returns how far down the pivot was, unless there is none.
#[inline]
pub(super) fn pivot(column: &mut [f64]) -> Option<usize> {
    let larger =
        |best: usize, i: usize| if column[i].abs() > column[best].abs() { i } else { best };
    let swap = (1..column.len()).fold(0, larger);
    column.swap(0, swap);
    let reciprocal = 1.0 / column[0];
    column[0] = reciprocal;
    column[1..].iter_mut().for_each(|entry| *entry *= reciprocal);
    reciprocal.is_finite().then_some(swap)
}

/// Does to `other` the swap and the elimination that [`pivot`] found for `column`.
#[inline(always)]
pub(super) fn eliminate(column: &[f64], swap: usize, other: &mut [f64]) {
    if swap != 0 {
        other.swap(0, swap);
    }
    let top = other[0];
    // Besides work, this spares the slow subnormal numbers in which a far field would die away.
    if top.abs() < f64::MIN_POSITIVE {
        return;
    }
    other[1..]
        .iter_mut()
        .zip(&column[1..])
        .for_each(|(entry, multiplier)| *entry -= multiplier * top);
}

/// Solves for the last of `b` with a column of U down to its diagonal, and takes it out of the rest.
#[inline(always)]
pub(super) fn substitute(column: &[f64], b: &mut [f64]) {
    let (Some((reciprocal, column)), Some((last, rest))) =
        (column.split_last(), b.split_last_mut())
    else {
        return;
    };
    *last *= reciprocal;
    let solved = *last;
    if solved.abs() < f64::MIN_POSITIVE {
        return;
    }
    rest.iter_mut().zip(column).for_each(|(entry, above)| *entry -= above * solved);
}
