//! Where the variables of a `delay` are, for the model that declares them and the run that sets them.

/// The hidden variables of one `delay`. The run keeps the pieces, and sets `line`.
#[derive(Clone, Copy, Debug)]
pub struct Delay {
    /// What is delayed.
    pub signal: u32,
    /// A parameter: the longest delay.
    pub longest: u32,
    /// Discrete values, at the positions that the constants here give.
    pub line: u32,
    /// Three truth values: that the signal has left its piece, and that the delayed time is after
    /// and before the piece that is played.
    pub requests: u32,
}

impl Delay {
    /// The numbers of a piece: its origin, and the coefficients of a quartic.
    pub const PIECE: usize = 6;
    /// The piece that stands for the signal now.
    pub const RECORDED: usize = 0;
    /// How far the signal may be from that.
    pub const QUANTUM: usize = Self::PIECE;
    /// The piece that is played.
    pub const PLAYED: usize = Self::QUANTUM + 1;
    /// The time at which that ends.
    pub const END: usize = Self::PLAYED + Self::PIECE;
    /// Whether any is played. Before the start the signal has its start value.
    pub const HAS_BEGUN: usize = Self::END + 1;
}
