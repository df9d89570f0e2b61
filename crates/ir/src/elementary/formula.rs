//! Writing operations down with Rust's operators.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Sub};

use saltus_numerics::operators::{Binary, Unary};

use crate::bits::Bitwise;
use crate::function::{Instruction, Operation, Register};

/// The bit of the sign.
pub(super) const SIGN: f64 = -0.0;

/// Around 1.5 × 2^52 the Reals are the whole numbers. So to add it rounds a smaller number, and
/// leaves the result in the lowest bits.
pub(super) const ROUNDER: f64 = (3_u64 << 51) as f64;

/// Operations that define consecutive registers.
pub(super) struct Formula {
    first: usize,
    operations: RefCell<Vec<Operation>>,
}

#[derive(Clone, Copy)]
pub(super) struct Real<'f> {
    pub(super) formula: &'f Formula,
    pub(super) register: Register,
}

#[derive(Clone, Copy)]
pub(super) struct Boolean<'f> {
    formula: &'f Formula,
    pub(super) register: Register,
}

/// The value of a function, and whether the formula covers the argument.
pub(super) struct Approximation<'f> {
    pub(super) value: Real<'f>,
    pub(super) holds: Boolean<'f>,
}

/// A [`Real`] or a constant.
pub(super) trait Operand: Copy {
    fn register_in(self, formula: &Formula) -> Register;
}

impl Operand for Real<'_> {
    fn register_in(self, _: &Formula) -> Register {
        self.register
    }
}

impl Operand for f64 {
    fn register_in(self, formula: &Formula) -> Register {
        formula.real(Operation::Real(self)).register
    }
}

impl Formula {
    /// One whose registers begin at `first`.
    pub(super) fn new(first: usize) -> Self {
        Self { first, operations: RefCell::default() }
    }

    /// Appends the operations to `list`, and gives the first register that is still free.
    pub(super) fn finish(self, list: &mut Vec<Instruction>) -> usize {
        let operations = self.operations.into_inner();
        let end = self.first + operations.len();
        let registers = (self.first as u32..).map(Register);
        list.extend(registers.zip(operations).map(|(to, it)| Instruction::Let(to, it)));
        end
    }

    fn real(&self, operation: Operation) -> Real<'_> {
        let mut operations = self.operations.borrow_mut();
        operations.push(operation);
        Real { formula: self, register: Register((self.first + operations.len() - 1) as u32) }
    }

    fn boolean(&self, operation: Operation) -> Boolean<'_> {
        Boolean { formula: self, register: self.real(operation).register }
    }
}

impl<'f> Real<'f> {
    /// A constant of the same formula.
    pub(super) fn constant(self, value: f64) -> Self {
        self.formula.real(Operation::Real(value))
    }

    /// `self * factor + addend`, rounded once.
    pub(super) fn mul_add(self, factor: impl Operand, addend: impl Operand) -> Self {
        let (factor, addend) = (factor.register_in(self.formula), addend.register_in(self.formula));
        self.formula.real(Operation::MultiplyAdd(self.register, factor, addend))
    }

    pub(super) fn abs(self) -> Self {
        self.formula.real(Operation::Unary(Unary::Abs, self.register))
    }

    pub(super) fn sqrt(self) -> Self {
        self.formula.real(Operation::Unary(Unary::Sqrt, self.register))
    }

    pub(super) fn reciprocal(self) -> Self {
        self.constant(1.0) / self
    }

    pub(super) fn shift(self, places: i8) -> Self {
        self.formula.real(Operation::Shift(self.register, places))
    }

    /// The sum of the bits, as integers.
    pub(super) fn add_bits(self, bits: u64) -> Self {
        let other = f64::from_bits(bits).register_in(self.formula);
        self.formula.real(Operation::Bitwise(Bitwise::Add, self.register, other))
    }

    pub(super) fn compare(self, op: Binary, other: impl Operand) -> Boolean<'f> {
        self.formula.boolean(Operation::Compare(op, self.register, other.register_in(self.formula)))
    }

    pub(super) fn at_most(self, other: impl Operand) -> Boolean<'f> {
        self.compare(Binary::AtMost, other)
    }

    /// Whether it is from `low` to `high`.
    pub(super) fn within(self, low: f64, high: f64) -> Boolean<'f> {
        self.constant(low).at_most(self) & self.at_most(high)
    }
}

impl<'f> Boolean<'f> {
    pub(super) fn select(self, then: impl Operand, otherwise: impl Operand) -> Real<'f> {
        let (a, b) = (then.register_in(self.formula), otherwise.register_in(self.formula));
        self.formula.real(Operation::Select(self.register, a, b))
    }
}

impl Neg for Real<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.formula.real(Operation::Unary(Unary::Neg, self.register))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $kind:ident $op:ident,)*) => {$(
        impl<T: Operand> $name<T> for Real<'_> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                let other = other.register_in(self.formula);
                self.formula.real(Operation::$kind($kind::$op, self.register, other))
            }
        }
    )*};
}

operators! {
    Add add Binary Add,
    Sub sub Binary Sub,
    Mul mul Binary Mul,
    Div div Binary Div,
    BitAnd bitand Bitwise And,
    BitOr bitor Bitwise Or,
    BitXor bitxor Bitwise Xor,
}

impl BitAnd for Boolean<'_> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.formula.boolean(Operation::Logic(Binary::And, self.register, other.register))
    }
}

impl BitOr for Boolean<'_> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.formula.boolean(Operation::Logic(Binary::Or, self.register, other.register))
    }
}
