//! Integers of 64 bits. One that overflows becomes [`NO_INTEGER`], which spreads as NaN does, so
//! that an overflow in a branch that is not taken does no harm.

/// The result of an overflow, or of a division by zero.
pub const NO_INTEGER: i64 = i64::MIN;

/// An operator on Integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[allow(missing_docs, reason = "the plain ones are what their names say")]
pub enum Checked {
    Add,
    Sub,
    Mul,
    /// The quotient, rounded towards minus infinity.
    FloorDiv,
    Min,
    Max,
}

impl Checked {
    /// The operator's value.
    pub fn apply(self, a: i64, b: i64) -> i64 {
        let result = match self {
            _ if a == NO_INTEGER || b == NO_INTEGER => None,
            Self::Add => a.checked_add(b),
            Self::Sub => a.checked_sub(b),
            Self::Mul => a.checked_mul(b),
            Self::FloorDiv => (a * b.signum()).checked_div_euclid(b.abs()),
            Self::Min => Some(a.min(b)),
            Self::Max => Some(a.max(b)),
        };
        result.unwrap_or(NO_INTEGER)
    }
}

/// The Integer that `real` is, or else [`NO_INTEGER`]. 2^63 is the Real nearest the largest
/// Integer, and so stands for it.
pub fn to_integer(real: f64) -> i64 {
    let integer = real as i64;
    if integer as f64 == real { integer } else { NO_INTEGER }
}

/// The Real nearest `integer`, or NaN for [`NO_INTEGER`].
pub fn to_real(integer: i64) -> f64 {
    if integer == NO_INTEGER { f64::NAN } else { integer as f64 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overflow_spreads() {
        let overflow = Checked::Mul.apply(1 << 62, 2);
        assert_eq!([overflow, Checked::Mul.apply(overflow, 0)], [NO_INTEGER; 2]);
        assert_eq!(Checked::Add.apply(i64::MAX - 1, 1), i64::MAX);
        assert_eq!([0.5, f64::NAN, 1e19].map(to_integer), [NO_INTEGER; 3]);
    }

    #[test]
    fn a_quotient_is_rounded_down() {
        let pairs = [(7, 2), (-7, 2), (7, -2), (-7, -2), (7, 0)];
        assert_eq!(pairs.map(|(a, b)| Checked::FloorDiv.apply(a, b)), [3, -4, -4, 3, NO_INTEGER]);
    }
}
