//! A method's own arithmetic, as data from which a system can generate code.

/// One step of what a quantized method does to a state's record, once the derivative has been
/// [expanded](crate::Abilities::expand).
///
/// The operations of a list are numbered from 0, and an operand is the number of an earlier one.
/// Each of the two lists of a branch counts on from the branch's own number, and is out of sight
/// after it. Arithmetic rounds as that of `f64` does, so Rust code can give the same bits.
///
/// This type, and all that takes it or runs it, may change in any release.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Operation {
    /// A number.
    Constant(f64),
    /// The time of the expansion.
    Time,
    /// This entry of the state's series, or 0 if it was not prepared.
    Series(usize),
    /// The number at this place of the record.
    Load(usize),
    /// Writes the operand, which comes second, to this place of the record. It has no value.
    Store(usize, usize),
    /// The sum.
    Add(usize, usize),
    /// The difference.
    Sub(usize, usize),
    /// The product.
    Mul(usize, usize),
    /// The quotient.
    Div(usize, usize),
    /// The absolute value.
    Abs(usize),
    /// 1 with the sign of the operand.
    Sign(usize),
    /// The square root.
    Sqrt(usize),
    /// Runs the first list if the first operand is less than the second, and otherwise the second
    /// list. It has no value.
    IfLess(usize, usize, Vec<Operation>, Vec<Operation>),
}
