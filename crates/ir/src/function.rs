//! The language.

use std::sync::Arc;

use saltus_numerics::bounds::Bounds;
use saltus_numerics::operators::{Binary, Unary};
use smallvec::{SmallVec, smallvec};

use crate::bits::Bitwise;
use crate::integers::Checked;

/// A list of instructions.
#[derive(Clone, Debug)]
pub struct Function {
    /// What it computes.
    pub name: String,
    /// The instructions. The status is 0 if they run to their end.
    pub body: Vec<Instruction>,
    /// If given, the body runs once for each of a call's cases, and after each the output moves on
    /// by this many numbers.
    pub per_case: Option<usize>,
    /// Its constant arrays.
    pub tables: Vec<Table>,
    /// One more than its highest register.
    pub registers: usize,
}

/// A constant array.
#[derive(Clone, Debug)]
pub enum Table {
    /// Of Reals.
    Reals(Arc<[f64]>),
    /// Of Integers.
    Integers(Arc<[u32]>),
}

/// A value, which is defined once and can be read until the end of the list that defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register(pub u32);

/// What a register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// An `f64`.
    Real,
    /// An `i64`.
    Integer,
    /// True or false.
    Boolean,
}

/// One of the three arrays of Reals that a call is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Buffer {
    /// Read and written, by the host too.
    Memory,
    /// Only read.
    Input,
    /// Read and written.
    Output,
}

/// A constant plus multiples of Integers. Its arithmetic wraps round.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Linear {
    /// The constant.
    pub offset: i64,
    /// The registers and their weights.
    pub terms: SmallVec<[(Register, i64); 1]>,
}

/// A place in a buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// The buffer.
    pub buffer: Buffer,
    /// The position in it.
    pub index: Linear,
    /// Whether it may lie outside the buffer. A load then gives NaN, and a store does nothing.
    /// Any other address must have a range that the verifier can find.
    pub checked: bool,
}

/// What defines a register.
#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    /// A constant.
    Real(f64),
    /// The call's time.
    Time,
    /// The call's step.
    Step,
    /// The case that the body is run for.
    Case,
    /// The number at an address.
    Load(Address),
    /// An entry of one of the function's tables.
    Entry(u32, Linear),
    /// A function of a Real.
    Unary(Unary, Register),
    /// A function of two Reals.
    Binary(Binary, Register, Register),
    /// `a * b + c`, rounded once.
    MultiplyAdd(Register, Register, Register),
    /// A function of the bits of two Reals.
    Bitwise(Bitwise, Register, Register),
    /// The bits of a Real, [shifted](crate::shift).
    Shift(Register, i8),
    /// The Real if the Boolean is true, and else a `Unary` or a `Binary`, which is computed only then.
    OrElse(Register, Register, Box<Operation>),
    /// A comparison of two Reals, or of two Integers.
    Compare(Binary, Register, Register),
    /// `And` or `Or` of two Booleans.
    Logic(Binary, Register, Register),
    /// The opposite of a Boolean.
    Not(Register),
    /// The second operand if the first is true, and else the third.
    Select(Register, Register, Register),
    /// An Integer for counting and addressing.
    Linear(Linear),
    /// An Integer if it is from 0 to below the count, and otherwise the last such.
    Below(Register, u32),
    /// The quotient of an Integer that is not negative, rounded down.
    Quotient(Register, u32),
    /// Arithmetic on Integers that notices overflow.
    Checked(Checked, Register, Register),
    /// A Boolean as 0 or 1, or [the Real nearest an Integer](crate::to_real).
    ToReal(Register),
    /// [The Integer that a Real is](crate::to_integer).
    ToInteger(Register),
    /// The result of a function of the [host](crate::Host), given an Integer and a Real.
    Call(u32, Register, Register),
    /// The value of an opaque function of Reals.
    Apply(Callee, Box<[Register]>),
}

/// A function of Reals that code calls and cannot see into. It has no effect but its value.
pub trait Opaque: std::fmt::Debug + Send + Sync {
    /// How listings speak of it.
    fn name(&self) -> String;

    /// Its value.
    fn apply(&self, operands: &[f64]) -> f64;
}

/// An opaque function, at an address that machine code can hold.
#[derive(Clone, Debug)]
pub struct Callee(pub Arc<Box<dyn Opaque>>);

impl Callee {
    /// Gives `function` an address.
    pub fn new(function: impl Opaque + 'static) -> Self {
        Self(Arc::new(Box::new(function)))
    }
}

impl PartialEq for Callee {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// An operation of interval arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is the function of `Bounds` with that name")]
pub enum Enclosure {
    Unary(Unary),
    Binary(Binary),
    Square,
    Select,
}

/// One step of a function.
#[derive(Clone, Debug, PartialEq)]
pub enum Instruction {
    /// Defines a register.
    Let(Register, Operation),
    /// Defines the two ends of an interval from those of three others, not all of which may count.
    Enclose([Register; 2], Enclosure, [[Register; 2]; 3]),
    /// Writes a Real.
    Store(Address, Register),
    /// Runs the first list if the Boolean is true, and else the second.
    If(Register, Vec<Instruction>, Vec<Instruction>),
    /// Runs the list that an Integer numbers, if there is one.
    Switch(Register, Vec<Vec<Instruction>>),
    /// Repeats a list.
    Loop(Box<Loop>),
    /// Ends the call with a status.
    Return(u32),
}

/// A counted loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    /// An Integer that counts the rounds from 0.
    pub counter: Register,
    /// How many there are.
    pub rounds: Rounds,
    /// Whether no round reads or writes what another writes, so that several may run at once.
    pub independent: bool,
    /// Reals that are defined after the loop, each as the sum of a register of the body. Independent
    /// rounds add to [`PARTIAL_SUMS`] sums in turn, and any others to one.
    pub sums: Vec<(Register, Register)>,
    /// The instructions of a round.
    pub body: Vec<Instruction>,
}

/// The partial sums of an independent loop: as many as the widest vector has lanes, so that every
/// machine adds in the same order. In the end their upper half is added to their lower half, until
/// one is left.
pub const PARTIAL_SUMS: usize = 8;

/// The fewest rounds of a loop that is worth running in vectors: those of the widest.
pub const LEAST_WIDE_ROUNDS: u32 = PARTIAL_SUMS as u32;

/// How often a loop runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounds {
    /// So many times.
    Fixed(u32),
    /// As often as an Integer says, if it is positive.
    Counted(Register),
}

impl Linear {
    /// A constant.
    pub fn constant(offset: i64) -> Self {
        Self { offset, terms: SmallVec::new() }
    }

    /// The value of a register.
    pub fn of(register: Register) -> Self {
        Self { offset: 0, terms: smallvec![(register, 1)] }
    }

    /// `factor * self + offset`.
    pub fn scaled(mut self, factor: i64, offset: i64) -> Self {
        self.offset = factor * self.offset + offset;
        for (_, weight) in &mut self.terms {
            *weight *= factor;
        }
        self
    }

    fn registers(&self) -> SmallVec<[Register; 6]> {
        self.terms.iter().map(|term| term.0).collect()
    }
}

impl Address {
    /// A constant address.
    pub fn at(buffer: Buffer, index: usize) -> Self {
        Self { buffer, index: Linear::constant(index as i64), checked: false }
    }
}

impl Table {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Reals(entries) => entries.len(),
            Self::Integers(entries) => entries.len(),
        }
    }
}

impl Enclosure {
    /// The result for these operands.
    pub fn apply(self, [a, b, c]: [Bounds; 3]) -> Bounds {
        match self {
            Self::Unary(op) => Bounds::unary(op, a),
            Self::Binary(op) => Bounds::binary(op, a, b),
            Self::Square => Bounds::square(a),
            Self::Select => Bounds::select(a, b, c),
        }
    }
}

impl Operation {
    /// The type of its result, given those of the registers.
    pub fn result(&self, tables: &[Table], type_of: impl Fn(Register) -> Type) -> Type {
        match *self {
            Self::Select(_, a, _) => type_of(a),
            Self::Compare(..) | Self::Logic(..) | Self::Not(_) => Type::Boolean,
            Self::Entry(table, _) if matches!(tables[table as usize], Table::Integers(_)) => {
                Type::Integer
            }
            Self::Case | Self::Linear(_) | Self::Below(..) | Self::Quotient(..) => Type::Integer,
            Self::Checked(..) | Self::ToInteger(_) => Type::Integer,
            _ => Type::Real,
        }
    }

    /// The registers that it reads.
    pub fn operands(&self) -> SmallVec<[Register; 6]> {
        match *self {
            Self::Real(_) | Self::Time | Self::Step | Self::Case => smallvec![],
            Self::Load(Address { ref index, .. })
            | Self::Entry(_, ref index)
            | Self::Linear(ref index) => index.registers(),
            Self::Unary(_, a) | Self::Not(a) | Self::ToReal(a) | Self::ToInteger(a) => smallvec![a],
            Self::Below(a, _) | Self::Quotient(a, _) | Self::Shift(a, _) => smallvec![a],
            Self::OrElse(test, value, ref otherwise) => {
                [test, value].into_iter().chain(otherwise.operands()).collect()
            }
            Self::Binary(_, a, b) | Self::Compare(_, a, b) | Self::Logic(_, a, b) => {
                smallvec![a, b]
            }
            Self::Checked(_, a, b) | Self::Call(_, a, b) | Self::Bitwise(_, a, b) => {
                smallvec![a, b]
            }
            Self::MultiplyAdd(a, b, c) | Self::Select(a, b, c) => smallvec![a, b, c],
            Self::Apply(_, ref operands) => operands[..].into(),
        }
    }
}

impl Instruction {
    /// The registers that it reads itself, apart from the instructions within it.
    pub fn operands(&self) -> SmallVec<[Register; 6]> {
        match self {
            Self::Let(_, operation) => operation.operands(),
            Self::Enclose(_, _, operands) => operands.as_flattened().into(),
            Self::Store(address, value) => {
                address.index.registers().into_iter().chain([*value]).collect()
            }
            Self::If(register, ..) | Self::Switch(register, _) => smallvec![*register],
            Self::Loop(repeated) => match repeated.rounds {
                Rounds::Counted(register) => smallvec![register],
                Rounds::Fixed(_) => smallvec![],
            },
            Self::Return(_) => smallvec![],
        }
    }

    /// The registers that it defines for the instructions after it.
    pub fn results(&self) -> SmallVec<[Register; 2]> {
        match self {
            Self::Let(register, _) => smallvec![*register],
            Self::Enclose(ends, ..) => (*ends).into(),
            Self::Loop(repeated) => repeated.sums.iter().map(|sum| sum.0).collect(),
            _ => smallvec![],
        }
    }

    /// The lists of instructions within it.
    pub fn lists(&self) -> SmallVec<[&[Instruction]; 2]> {
        match self {
            Self::If(_, then, otherwise) => smallvec![&then[..], &otherwise[..]],
            Self::Switch(_, arms) => arms.iter().map(Vec::as_slice).collect(),
            Self::Loop(repeated) => smallvec![&repeated.body[..]],
            _ => smallvec![],
        }
    }

    /// Calls `visit` with each register that it or anything within it reads.
    pub fn visit_reads(&self, visit: &mut impl FnMut(Register)) {
        let terms = match self {
            Self::Loop(repeated) => &repeated.sums[..],
            _ => &[],
        };
        for register in self.operands().into_iter().chain(terms.iter().map(|sum| sum.1)) {
            visit(register);
        }
        for inner in self.lists().into_iter().flatten() {
            inner.visit_reads(visit);
        }
    }

    /// The number of instructions that it is made of.
    pub fn size(&self) -> usize {
        1 + self.lists().into_iter().flatten().map(Self::size).sum::<usize>()
    }
}

impl Function {
    /// The number of its instructions.
    pub fn size(&self) -> usize {
        self.body.iter().map(Instruction::size).sum()
    }

    /// The opaque functions that it applies.
    pub fn callees(&self) -> Vec<Callee> {
        let (mut callees, mut lists) = (Vec::new(), vec![&self.body[..]]);
        while let Some(list) = lists.pop() {
            for instruction in list {
                lists.extend(instruction.lists());
                if let Instruction::Let(_, Operation::Apply(callee, _)) = instruction {
                    callees.push(callee.clone());
                }
            }
        }
        callees
    }
}
