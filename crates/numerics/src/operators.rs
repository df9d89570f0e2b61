//! The operators, and what they do to numbers. Truth values are 0 and 1.

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is the function of `f64` with that name")]
pub enum Unary {
    Neg,
    Not,
    Abs,
    Floor,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

impl Unary {
    /// The function's value.
    #[inline(never)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Not => f64::from(x == 0.0),
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
        }
    }

    /// Applied to `x`, as Modelica writes it.
    pub fn show(self, x: &str) -> String {
        match self {
            Self::Neg => format!("-{x}"),
            Self::Not => format!("not {x}"),
            Self::Ln => format!("log({x})"),
            _ => format!("{}({x})", format!("{self:?}").to_lowercase()),
        }
    }
}

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the plain ones are what their names say")]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Atan2,
    /// The lesser, or NaN if either is.
    Min,
    /// The greater, or NaN if either is.
    Max,
    And,
    Or,
    Less,
    AtMost,
    Equal,
    /// The first if it is a whole number from 1 to the second, and otherwise NaN.
    Subscript,
    /// The first, which is a remainder on division by the second. If rounding has put it just
    /// outside its range, it is put back.
    Remainder,
    /// Whether the first is zero, or below it by no more than the second. No step need end for it.
    Undershoots,
}

impl Binary {
    /// The function's value.
    #[inline]
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Sub => x - y,
            Self::Mul => x * y,
            Self::Div => x / y,
            Self::Pow => x.powf(y),
            Self::Atan2 => x.atan2(y),
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::And => f64::from(x != 0.0 && y != 0.0),
            Self::Or => f64::from(x != 0.0 || y != 0.0),
            Self::Less => f64::from(x < y),
            Self::AtMost => f64::from(x <= y),
            Self::Equal => f64::from(x == y),
            Self::Subscript if 1.0 <= x && x <= y && x == (x as i64) as f64 => x,
            Self::Subscript => f64::NAN,
            Self::Remainder => within_divisor(x, y),
            Self::Undershoots => f64::from(-y <= x && x <= 0.0),
        }
    }

    /// Whether it compares its operands.
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Equal)
    }

    /// Whether its operands may change places.
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Equal)
    }

    /// Applied to `x` and `y`, as Modelica writes it.
    pub fn show(self, x: &str, y: &str) -> String {
        let sign = match self {
            Self::Add => " + ",
            Self::Sub => " - ",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Pow => "^",
            Self::And => " and ",
            Self::Or => " or ",
            Self::Less => " < ",
            Self::AtMost => " <= ",
            Self::Equal => " == ",
            Self::Subscript | Self::Remainder => return x.to_owned(),
            Self::Atan2 | Self::Min | Self::Max | Self::Undershoots => {
                return format!("{}({x}, {y})", format!("{self:?}").to_lowercase());
            }
        };
        let is_signed = self == Self::Pow && x.starts_with('-');
        if is_signed { format!("({x}){sign}{y}") } else { format!("{x}{sign}{y}") }
    }
}

/// Farther out, a remainder belongs to a trial step past its jump, and must stay smooth.
fn within_divisor(remainder: f64, divisor: f64) -> f64 {
    const NEAR: f64 = 1e-9;
    const TOP: f64 = 1.0 - 4.0 * f64::EPSILON;
    match remainder / divisor {
        part if (-NEAR..=0.0).contains(&part) => 0.0,
        part if (TOP..1.0 + NEAR).contains(&part) => TOP * divisor,
        _ => remainder,
    }
}
