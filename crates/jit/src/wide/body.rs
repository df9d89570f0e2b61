//! The body of a loop as operations on vectors. A Boolean is a lane of ones or of zeros.

use saltus_ir::{Buffer, Instruction, Linear, Register};

use super::encode::Opcode;
use crate::library::Lanewise;

/// The number of the operation that gives it.
pub(super) type Value = usize;

/// The most vectors that a kernel works on at a time. A multiply-add takes four cycles, so with
/// four of them a chain of dependent operations keeps a unit busy.
pub(super) const MOST_VECTORS: usize = 4;

/// The most rounds that a kernel runs at a time.
pub(crate) const BLOCK: usize = 8 * MOST_VECTORS;

/// The first words of a kernel's arguments are the round at which it begins, and that before which it
/// ends. Its sums are written to those that follow.
pub(super) const FIRST_ROUND: usize = 0;
pub(super) const END: usize = 1;
pub(super) const FIRST_SUM: usize = 2;

/// The predicates of `vcmppd`.
pub(super) const EQUAL: u8 = 0;
pub(super) const LESS: u8 = 1;
pub(super) const AT_MOST: u8 = 2;
pub(super) const UNORDERED: u8 = 3;
pub(super) const NOT_EQUAL: u8 = 4;

pub(crate) struct Body<'a> {
    /// The instructions that give the same in all rounds. They are run before the kernel.
    pub(super) invariants: Vec<&'a Instruction>,
    /// The words that follow the sums.
    pub(super) arguments: Vec<Argument>,
    pub(super) operations: Vec<Op>,
    pub(super) sums: usize,
    pub(super) rounds: usize,
}

#[derive(Clone, PartialEq)]
pub(super) enum Argument {
    /// A Real or a Boolean.
    Value(Register),
    /// The address of an element of a buffer, or of a table.
    Element(Buffer, Linear),
    Entry(u32, Linear),
    /// The length of a buffer, as a Real.
    Length(Buffer),
    /// The address of a buffer, or of some number if it is empty.
    Readable(Buffer),
}

#[derive(Clone, Copy)]
pub(super) enum Op {
    Constant(u64),
    /// A word of the arguments, in every lane.
    Argument(usize),
    /// The number of the round, as a Real.
    Counter,
    Load(Access),
    Store(Access, Value),
    Unary(Opcode, Value),
    Binary(Opcode, Value, Value),
    Compare(u8, Value, Value),
    Shift(Value, i8),
    /// With whether the product is negated, and whether the addend is.
    MultiplyAdd([Value; 3], [bool; 2]),
    Select([Value; 3]),
    /// The first operand where the second is true, and elsewhere a function of the other two.
    OrElse([Value; 4], Lanewise),
    /// Adds to the sum with this number.
    Accumulate(usize, Value),
}

/// A place for each round: `offset + stride * round` bytes from an address among the arguments.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Row {
    pub(super) word: usize,
    pub(super) offset: i32,
    pub(super) stride: i32,
}

/// The places of a row, each moved on by so many Reals if there is an index.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub(super) row: Row,
    pub(super) index: Option<Index>,
}

#[derive(Clone, Copy)]
pub(super) enum Index {
    /// The entries of a table of Integers, times a weight.
    Entries(Row, i32),
    /// Integers of 64 bits.
    Lanes(Value),
}

impl Op {
    pub(super) fn is_invariant(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Argument(_))
    }

    pub(super) fn has_effect(&self) -> bool {
        matches!(self, Self::Store(..) | Self::Accumulate(..))
    }

    pub(super) fn operands(&self) -> impl Iterator<Item = Value> + use<> {
        let lanes = |access: Access| match access.index {
            Some(Index::Lanes(value)) => Some(value),
            _ => None,
        };
        let operands = match *self {
            Self::Constant(_) | Self::Argument(_) | Self::Counter => [None; 4],
            Self::Load(access) => [lanes(access), None, None, None],
            Self::Store(access, value) => [lanes(access), Some(value), None, None],
            Self::Unary(_, a) | Self::Shift(a, _) | Self::Accumulate(_, a) => {
                [Some(a), None, None, None]
            }
            Self::Binary(_, a, b) | Self::Compare(_, a, b) => [Some(a), Some(b), None, None],
            Self::MultiplyAdd([a, b, c], _) | Self::Select([a, b, c]) => {
                [Some(a), Some(b), Some(c), None]
            }
            Self::OrElse(operands, _) => operands.map(Some),
        };
        operands.into_iter().flatten()
    }
}

/// What a body needs of the registers.
pub(super) struct Demand {
    /// How often each value is read by the operations that are needed.
    pub(super) reads: Vec<u32>,
    /// The most values that are live at once, apart from the invariant ones.
    pub(super) pressure: usize,
}

impl Body<'_> {
    /// Liveness analysis, in one pass from the end.
    pub(super) fn demand(&self) -> Demand {
        let mut demand = Demand { reads: vec![0; self.operations.len()], pressure: 1 };
        let mut live = 0;
        for (value, op) in self.operations.iter().enumerate().rev() {
            if op.is_invariant() || !op.has_effect() && demand.reads[value] == 0 {
                continue;
            }
            live -= usize::from(!op.has_effect());
            for operand in op.operands() {
                let is_new = demand.reads[operand] == 0 && !self.operations[operand].is_invariant();
                live += usize::from(is_new);
                demand.reads[operand] += 1;
            }
            demand.pressure = demand.pressure.max(live);
        }
        demand
    }
}
