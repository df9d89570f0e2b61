//! The values in a table that is not a time series.

/// One value in a row of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A real number. NaN stands for a missing one.
    Real(f64),
    /// A whole number.
    Integer(i64),
    /// A whole number that may need all 64 bits, such as a seed.
    Unsigned(u64),
    /// Any text.
    Text(&'a str),
}

/// What a column of a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellType {
    /// [`Cell::Real`].
    Real,
    /// [`Cell::Real`], for a variable that takes whole values. CSV gives them no decimal point.
    Whole,
    /// [`Cell::Integer`].
    Integer,
    /// [`Cell::Unsigned`].
    Unsigned,
    /// [`Cell::Text`].
    Text,
}

impl Cell<'_> {
    pub(crate) fn fits(&self, column: CellType) -> bool {
        matches!(
            (self, column),
            (Self::Real(_), CellType::Real | CellType::Whole)
                | (Self::Integer(_), CellType::Integer)
                | (Self::Unsigned(_), CellType::Unsigned)
                | (Self::Text(_), CellType::Text)
        )
    }
}
