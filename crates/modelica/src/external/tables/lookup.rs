//! Tables as polynomial pieces, and the expressions that look values up in them.

use saltus_symbolic::{Builder, Expr};

use super::axis::{Axis, Cubic, Extrapolation, FAR, Smoothness};
use super::files::Matrix;
use super::slopes::{akima_weights, slopes, weighted};

/// How far the time of an event may be from its point, as a part of the terms that it is made of.
/// It has been shifted, scaled and scaled back, with a rounding each time.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// One of the library's external objects.
#[derive(Debug)]
pub(super) struct Table {
    axes: Vec<Axis>,
    /// The pieces of each output. A surface has four: the coefficients of the powers of its second
    /// distance, each a cubic in the first for every pair of pieces.
    outputs: Vec<Vec<Cubic>>,
    /// Those of a time table: it gives 0 before the first, and its points count from the second.
    start_and_shift: Option<[f64; 2]>,
}

impl Table {
    /// Some `columns`, which count from 1, as functions of the first.
    pub(super) fn curves(
        matrix: &Matrix,
        columns: &[f64],
        smoothness: Smoothness,
        extrapolation: Extrapolation,
        start_and_shift: Option<[f64; 2]>,
    ) -> Result<Self, String> {
        matrix.check(1)?;
        let axis =
            Axis::new(matrix.column(0), smoothness, extrapolation, start_and_shift.is_some())?;
        let pieces = |&column: &f64| {
            if !(1.0..=matrix.width as f64).contains(&column) {
                return Err(format!(
                    "the table has {} columns, so it has no column {column}",
                    matrix.width
                ));
            }
            let values = matrix.column(column as usize - 1);
            Ok(axis.pieces(&values, &slopes(&axis, &values)))
        };
        let outputs = columns.iter().map(pieces).collect::<Result<_, _>>()?;
        Ok(Self { axes: vec![axis], outputs, start_and_shift })
    }

    /// A function of the first column and the first row. Its splines are those of Akima, *A Method of
    /// Bivariate Interpolation and Smooth Surface Fitting Based on Local Procedures* (1974).
    pub(super) fn surface(
        matrix: &Matrix,
        smoothness: Smoothness,
        extrapolation: Extrapolation,
    ) -> Result<Self, String> {
        matrix.check(2)?;
        if smoothness.is_spline() && smoothness != Smoothness::Akima {
            return Err("the only splines of a table of two dimensions are Akima's".to_owned());
        }
        let down = Axis::new(matrix.column(0).split_off(1), smoothness, extrapolation, false)?;
        let across =
            Axis::new(matrix.entries[1..matrix.width].to_vec(), smoothness, extrapolation, false)?;
        let columns: Vec<_> = (1..matrix.width).map(|it| matrix.column(it).split_off(1)).collect();
        let rows = transposed(&columns);

        // Each column gives the pieces of the values along it, and those of the slopes across it.
        let mut along = Vec::new();
        let slopes_across =
            transposed(&rows.iter().map(|row| slopes(&across, row)).collect::<Vec<_>>());
        let twists = twists([&down, &across], &rows, &columns);
        for ((values, slopes_across), twists) in columns.iter().zip(&slopes_across).zip(&twists) {
            along.push([
                down.pieces(values, &slopes(&down, values)),
                down.pieces(slopes_across, twists),
            ]);
        }
        let mut outputs = vec![Vec::new(); 4];
        for piece in 0..=rows.len() {
            let by_power: [Vec<Cubic>; 4] = std::array::from_fn(|power| {
                let [values, slopes] = [0, 1]
                    .map(|part| along.iter().map(|it| it[part][piece][power]).collect::<Vec<_>>());
                across.pieces(&values, &slopes)
            });
            for (power, output) in outputs.iter_mut().enumerate() {
                output.extend(
                    (0..=columns.len()).map(|cell| by_power.each_ref().map(|it| it[cell][power])),
                );
            }
        }
        Ok(Self { axes: vec![down, across], outputs, start_and_shift: None })
    }

    /// The first and the last point of each axis.
    pub(super) fn limits(&self) -> impl Iterator<Item = [f64; 2]> {
        self.axes.iter().map(Axis::limits)
    }

    pub(super) fn on_curve<'m>(
        &self,
        m: &'m Builder,
        output: usize,
        u: Expr<'m>,
    ) -> Option<Expr<'m>> {
        let [axis] = &self.axes[..] else { return None };
        let value = cubic(m, self.outputs.get(output)?, axis.locate(m, u));
        Some(axis.checked(m, u, 0.0, value))
    }

    pub(super) fn on_surface<'m>(&self, m: &'m Builder, [u, v]: [Expr<'m>; 2]) -> Option<Expr<'m>> {
        let [down, across] = &self.axes[..] else { return None };
        let ([row, x], [column, y]) = (down.locate(m, u), across.locate(m, v));
        let cell = row * (across.points.len() + 1) as f64 + column;
        let value = self
            .outputs
            .iter()
            .rfold(m.constant(0.0), |higher, it| cubic(m, it, [cell, x]) + y * higher);
        Some(down.checked(m, u, 0.0, across.checked(m, v, 0.0, value)))
    }

    /// The first point of a time table after `time`, or its start.
    pub(super) fn next_event<'m>(&self, m: &'m Builder, time: Expr<'m>) -> Option<Expr<'m>> {
        let (axis, [start, shift]) = (&self.axes[0], self.start_and_shift?);
        let just_after = time + self.rounding(time);
        let periods = axis.periods(m, just_after - shift);
        let piece = axis.search(m, just_after - shift - periods);
        let mut ends: Vec<_> = axis.points.iter().map(|point| point + shift).collect();
        // Only rounding leads beyond a period, and then the event is that of the next period.
        ends.push(match (axis.extrapolation, axis.limits()) {
            (Extrapolation::Periodic, [first, last]) => {
                shift + last - first + axis.points.iter().find(|&&it| it > first)?
            }
            _ => f64::MAX,
        });
        Some(just_after.lt(start).literally().select(start, m.entry(ends, piece) + periods))
    }

    /// The value of a time table, on the piece that ends at the next event. So between events it is
    /// a polynomial in time.
    pub(super) fn at_time<'m>(
        &self,
        m: &'m Builder,
        output: usize,
        time: Expr<'m>,
        next_event: Expr<'m>,
    ) -> Option<Expr<'m>> {
        let (axis, [start, shift]) = (&self.axes[0], self.start_and_shift?);
        let just_before =
            next_event.min(0.5 * FAR) - 0.5 * self.rounding(next_event.min(0.5 * FAR));
        let periods = axis.periods(m, just_before - shift);
        let piece = axis.search(m, just_before - shift - periods);
        let origin = axis.origin(m, piece) + periods + shift;
        let value = cubic(m, self.outputs.get(output)?, [piece, time - origin]);
        let value = axis.checked(m, time - shift, ROUNDING * self.extent(), value);
        Some(just_before.lt(start).literally().select(0.0, value))
    }

    fn rounding<'m>(&self, time: Expr<'m>) -> Expr<'m> {
        ROUNDING * (time.abs() + self.extent()) + f64::MIN_POSITIVE
    }

    /// The size of the constants that the times of events are made of.
    fn extent(&self) -> f64 {
        let ([first, last], shift) =
            (self.axes[0].limits(), self.start_and_shift.map_or(0.0, |it| it[1]));
        let is_unbounded =
            !matches!(self.axes[0].extrapolation, Extrapolation::Periodic | Extrapolation::Error);
        shift.abs() + if is_unbounded { 0.0 } else { first.abs() + last.abs() }
    }
}

/// The mixed derivative at each point of a surface, column by column.
fn twists([down, across]: [&Axis; 2], rows: &[Vec<f64>], columns: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let weights_across: Vec<_> = rows.iter().map(|row| akima_weights(across, row)).collect();
    // The slopes across, were they all of the secant before each column, and all of that after.
    let sides = [1.0, 0.0].map(|share| {
        let weights = vec![share; columns.len()];
        transposed(
            &rows
                .iter()
                .map(|row| weighted(across, &weights, &across.secants(row)))
                .collect::<Vec<_>>(),
        )
    });
    let mut twists = Vec::new();
    for (number, column) in columns.iter().enumerate() {
        let weights_down = akima_weights(down, column);
        let [before, after] =
            sides.each_ref().map(|it| weighted(down, &weights_down, &down.secants(&it[number])));
        let mean = |row: usize| {
            let weight = weights_across[row][number];
            weight * before[row] + (1.0 - weight) * after[row]
        };
        twists.push((0..rows.len()).map(mean).collect());
    }
    twists
}

fn transposed(lines: &[Vec<f64>]) -> Vec<Vec<f64>> {
    (0..lines[0].len()).map(|k| lines.iter().map(|line| line[k]).collect()).collect()
}

/// The value of one of `pieces` at a distance from its origin.
fn cubic<'m>(m: &'m Builder, pieces: &[Cubic], [piece, distance]: [Expr<'m>; 2]) -> Expr<'m> {
    (0..4).rfold(m.constant(0.0), |higher, power| {
        m.entry(pieces.iter().map(|it| it[power] + 0.0).collect(), piece) + distance * higher
    })
}
