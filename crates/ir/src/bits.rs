//! Operations on the 64 bits of a Real, by which the elementary functions take it apart.

/// An operator on the bits of two Reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the plain ones are what their names say")]
pub enum Bitwise {
    And,
    Or,
    Xor,
    /// Their sum as integers, which wraps round.
    Add,
}

impl Bitwise {
    /// The operator's value.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let (a, b) = (a.to_bits(), b.to_bits());
        f64::from_bits(match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Add => a.wrapping_add(b),
        })
    }
}

/// The bits of `a` moved up by fewer than 64 places, or down if `places` is negative. Zeros move in.
pub fn shift(a: f64, places: i8) -> f64 {
    let bits = a.to_bits();
    f64::from_bits(if places >= 0 { bits << places } else { bits >> -places })
}
