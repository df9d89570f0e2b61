//! The points of a table along one axis, and the polynomial pieces between and beyond them.

use saltus_symbolic::{Builder, Expr, Format, Level, Text};

/// Beyond every point, and small enough to compute with.
pub(super) const FAR: f64 = 1e300;

/// The library's `Smoothness`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Smoothness {
    Linear,
    Akima,
    Constant,
    FritschButland,
    Steffen,
    ModifiedAkima,
}

/// The library's `Extrapolation`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extrapolation {
    Hold,
    Linear,
    Periodic,
    Error,
}

impl Smoothness {
    pub(super) fn numbered(number: f64) -> Result<Self, String> {
        use Smoothness::{Akima, Constant, FritschButland, Linear, ModifiedAkima, Steffen};
        literal(
            &[Linear, Akima, Constant, FritschButland, Steffen, ModifiedAkima],
            number,
            "smoothness",
        )
    }

    pub(super) fn is_spline(self) -> bool {
        !matches!(self, Self::Linear | Self::Constant)
    }
}

impl Extrapolation {
    pub(super) fn numbered(number: f64) -> Result<Self, String> {
        literal(&[Self::Hold, Self::Linear, Self::Periodic, Self::Error], number, "extrapolation")
    }
}

fn literal<T: Copy>(literals: &[T], number: f64, name: &str) -> Result<T, String> {
    let literal = literals.get((number as usize).wrapping_sub(1));
    literal.copied().ok_or_else(|| format!("a table has no {name} {number}"))
}

/// The coefficients of a cubic, lowest first.
pub(super) type Cubic = [f64; 4];

/// Points in order. Piece `k` is where `k` of them are not above the argument, and is a polynomial
/// in the distance from the last of those. Piece 0 is one in the distance from the first point.
#[derive(Debug)]
pub(super) struct Axis {
    pub(super) points: Vec<f64>,
    pub(super) smoothness: Smoothness,
    pub(super) extrapolation: Extrapolation,
}

impl Axis {
    /// A point may come twice, for a jump, if the axis `may_jump` and has no splines.
    pub(super) fn new(
        points: Vec<f64>,
        smoothness: Smoothness,
        extrapolation: Extrapolation,
        may_jump: bool,
    ) -> Result<Self, String> {
        let may_repeat = may_jump && !smoothness.is_spline();
        let is_disordered = |pair: &&[f64]| pair[1] < pair[0] || pair[1] == pair[0] && !may_repeat;
        if let Some(&[before, after]) = points.windows(2).find(is_disordered) {
            return Err(format!(
                "the points of a table must increase, but {after} follows {before}"
            ));
        }
        let has_length = points.first() < points.last();
        Ok(Self {
            points,
            smoothness,
            extrapolation: if has_length { extrapolation } else { Extrapolation::Hold },
        })
    }

    pub(super) fn limits(&self) -> [f64; 2] {
        [self.points[0], self.points[self.points.len() - 1]]
    }

    /// The slope from each point to the next. That of a jump counts as 0.
    pub(super) fn secants(&self, values: &[f64]) -> Vec<f64> {
        let slope = |(x, y): (&[f64], &[f64])| {
            if x[0] == x[1] { 0.0 } else { (y[1] - y[0]) / (x[1] - x[0]) }
        };
        self.points.windows(2).zip(values.windows(2)).map(slope).collect()
    }

    /// The pieces through `values`. Splines have these `slopes` there, by Hermite interpolation.
    pub(super) fn pieces(&self, values: &[f64], slopes: &[f64]) -> Vec<Cubic> {
        let secants = self.secants(values);
        let slopes = if self.smoothness.is_spline() { slopes } else { &secants };
        let beyond = |value: f64, slope: Option<&f64>| {
            let slope = slope.filter(|_| self.extrapolation != Extrapolation::Hold);
            [value, slope.copied().unwrap_or(0.0), 0.0, 0.0]
        };
        let mut pieces = vec![beyond(values[0], slopes.first())];
        for (k, &secant) in secants.iter().enumerate() {
            pieces.push(match self.smoothness {
                Smoothness::Constant => [values[k], 0.0, 0.0, 0.0],
                Smoothness::Linear => [values[k], secant, 0.0, 0.0],
                _ => {
                    let (width, left, right) =
                        (self.points[k + 1] - self.points[k], slopes[k], slopes[k + 1]);
                    let square = (3.0 * secant - 2.0 * left - right) / width;
                    [values[k], left, square, (left + right - 2.0 * secant) / (width * width)]
                }
            });
        }
        pieces.push(beyond(values[values.len() - 1], slopes.last()));
        pieces
    }

    /// The whole periods by which `u` is past the first point, as a distance.
    pub(super) fn periods<'m>(&self, m: &'m Builder, u: Expr<'m>) -> Expr<'m> {
        let [first, last] = self.limits();
        match self.extrapolation {
            Extrapolation::Periodic => {
                (last - first) * ((u - first) / (last - first)).floor().literally()
            }
            _ => m.constant(0.0),
        }
    }

    /// The number of the piece that holds `u`, by a binary search with an array for each level.
    pub(super) fn search<'m>(&self, m: &'m Builder, u: Expr<'m>) -> Expr<'m> {
        let count = (self.points.len() + 1).next_power_of_two();
        let mut piece = m.constant(0.0);
        for half in (0..count.ilog2()).rev().map(|level| 1 << level) {
            let middles = (half - 1..count).step_by(2 * half);
            let middles = middles.map(|it| self.points.get(it).copied().unwrap_or(FAR)).collect();
            piece = 2.0 * piece + m.entry(middles, piece).le(u).literally();
        }
        piece
    }

    /// The point that a piece's distance is measured from.
    pub(super) fn origin<'m>(&self, m: &'m Builder, piece: Expr<'m>) -> Expr<'m> {
        m.entry([&self.points[..1], &self.points].concat(), piece)
    }

    /// The piece for `u`, and the distance from its origin.
    pub(super) fn locate<'m>(&self, m: &'m Builder, u: Expr<'m>) -> [Expr<'m>; 2] {
        let u = self.holds(u, 0.0).select(u, u - self.periods(m, u));
        let piece = self.search(m, u);
        [piece, u - self.origin(m, piece)]
    }

    fn holds<'m>(&self, u: Expr<'m>, slack: f64) -> Expr<'m> {
        let [first, last] = self.limits();
        u.ge(first - slack).literally().and(u.le(last + slack).literally())
    }

    /// `value`, unless `u` is more than `slack` outside a table that must not be extrapolated.
    pub(super) fn checked<'m>(
        &self,
        m: &'m Builder,
        u: Expr<'m>,
        slack: f64,
        value: Expr<'m>,
    ) -> Expr<'m> {
        if self.extrapolation != Extrapolation::Error {
            return value;
        }
        let failure = m.procedure("table", || {
            let [first, last] = self.limits();
            let mut text = Text::from(
                &format!("it goes from {first} to {last}, and must not be extrapolated to ")[..],
            );
            text.push_value(u, Format::Real { digits: 17 });
            m.require(m.constant(0.0), Level::Error, text);
            vec![u]
        });
        self.holds(u, slack).select(value, failure[0])
    }
}
