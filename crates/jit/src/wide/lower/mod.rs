//! From a loop of `ir` to operations on vectors.

mod integers;

use std::collections::HashMap;

use saltus_ir::{
    Binary, Bitwise, Instruction, LEAST_WIDE_ROUNDS, Linear, Loop, Operation, Register, Rounds,
    Table, Type, Unary,
};

use super::body::{
    AT_MOST, Argument, Body, EQUAL, FIRST_SUM, LESS, NOT_EQUAL, Op, Row, UNORDERED, Value,
};
use super::encode::{self, Opcode};
use crate::library::Lanewise;

const SIGN: u64 = 1 << 63;

/// What a register holds from round to round.
#[derive(Clone)]
enum Kind {
    Invariant(Type),
    Vector(Value, Type),
    Integer(Integer),
}

/// `invariant + stride * counter + weight * varying`.
#[derive(Clone, Default)]
struct Integer {
    invariant: Linear,
    stride: i64,
    varying: Option<(Varying, i64)>,
}

#[derive(Clone, Copy)]
enum Varying {
    Entries(Row),
    /// The Integer that a Real is, if it is one.
    Converted(Value),
    /// A Real that is known to be a whole number, from 0 to below 2^52.
    Whole(Value),
}

struct Lowering<'a, 't> {
    body: Body<'a>,
    tables: &'t [Table],
    /// The type of each register from outside the loop.
    outer: &'t dyn Fn(Register) -> Type,
    kinds: HashMap<Register, Kind>,
    constants: HashMap<u64, Value>,
    /// The vector of each invariant register that has one.
    broadcasts: HashMap<Register, Value>,
    /// What each value that is a negation is the opposite of.
    opposites: HashMap<Value, Value>,
}

/// The body of a loop that can run in vectors.
pub(crate) fn lower<'a>(
    repeated: &'a Loop,
    tables: &[Table],
    outer: &dyn Fn(Register) -> Type,
) -> Option<Body<'a>> {
    let (true, Rounds::Fixed(rounds @ LEAST_WIDE_ROUNDS..)) =
        (repeated.independent, repeated.rounds)
    else {
        return None;
    };
    let counter = Kind::Integer(Integer { stride: 1, ..Integer::default() });
    let mut to = Lowering {
        body: Body {
            invariants: Vec::new(),
            arguments: Vec::new(),
            operations: Vec::new(),
            sums: repeated.sums.len(),
            rounds: rounds as usize,
        },
        tables,
        outer,
        kinds: HashMap::from([(repeated.counter, counter)]),
        constants: HashMap::new(),
        broadcasts: HashMap::new(),
        opposites: HashMap::new(),
    };
    for instruction in &repeated.body {
        to.instruction(instruction)?;
    }
    for (number, &(_, term)) in repeated.sums.iter().enumerate() {
        let term = to.vector(term)?;
        to.push(Op::Accumulate(number, term));
    }
    Some(to.body)
}

impl<'a> Lowering<'a, '_> {
    fn instruction(&mut self, instruction: &'a Instruction) -> Option<()> {
        match instruction {
            Instruction::Let(_, Operation::Call(..)) => return None,
            Instruction::Let(register, operation) => {
                let of_type = operation.result(self.tables, |it| match self.kind(it) {
                    Kind::Invariant(of_type) | Kind::Vector(_, of_type) => of_type,
                    Kind::Integer(_) => Type::Integer,
                });
                let is_invariant = |it: &Register| matches!(self.kind(*it), Kind::Invariant(_));
                let kind = if operation.operands().iter().all(is_invariant) {
                    self.body.invariants.push(instruction);
                    if let Operation::Real(value) = *operation {
                        let constant = self.real(value);
                        self.broadcasts.insert(*register, constant);
                    }
                    Kind::Invariant(of_type)
                } else if of_type == Type::Integer {
                    Kind::Integer(self.integer_operation(operation)?)
                } else {
                    Kind::Vector(self.operation(operation)?, of_type)
                };
                self.kinds.insert(*register, kind);
            }
            Instruction::Store(address, value) if !address.checked => {
                let (access, value) = (self.element(address)?, self.vector(*value)?);
                self.push(Op::Store(access, value));
            }
            _ => return None,
        }
        Some(())
    }

    fn kind(&self, register: Register) -> Kind {
        let known = self.kinds.get(&register).cloned();
        known.unwrap_or_else(|| Kind::Invariant((self.outer)(register)))
    }

    fn push(&mut self, op: Op) -> Value {
        self.body.operations.push(op);
        self.body.operations.len() - 1
    }

    fn bits(&mut self, bits: u64) -> Value {
        self.constants.get(&bits).copied().unwrap_or_else(|| {
            let value = self.push(Op::Constant(bits));
            self.constants.insert(bits, value);
            value
        })
    }

    fn real(&mut self, value: f64) -> Value {
        self.bits(value.to_bits())
    }

    /// The word of an argument.
    fn word(&mut self, argument: Argument) -> usize {
        let arguments = &mut self.body.arguments;
        let number = arguments.iter().position(|it| *it == argument).unwrap_or_else(|| {
            arguments.push(argument);
            arguments.len() - 1
        });
        FIRST_SUM + self.body.sums + number
    }

    /// A Real or a Boolean as a vector.
    fn vector(&mut self, register: Register) -> Option<Value> {
        match self.kind(register) {
            Kind::Vector(value, _) => Some(value),
            Kind::Integer(_) | Kind::Invariant(Type::Integer) => None,
            Kind::Invariant(_) if let Some(&known) = self.broadcasts.get(&register) => Some(known),
            Kind::Invariant(_) => {
                let word = self.word(Argument::Value(register));
                let value = self.push(Op::Argument(word));
                self.broadcasts.insert(register, value);
                Some(value)
            }
        }
    }

    fn vectors<const N: usize>(&mut self, registers: [Register; N]) -> Option<[Value; N]> {
        let mut values = [0; N];
        for (value, register) in values.iter_mut().zip(registers) {
            *value = self.vector(register)?;
        }
        Some(values)
    }

    fn two(&mut self, opcode: Opcode, a: Value, b: Value) -> Value {
        self.push(Op::Binary(opcode, a, b))
    }

    fn with_bits(&mut self, opcode: Opcode, a: Value, bits: u64) -> Value {
        let constant = self.bits(bits);
        self.two(opcode, a, constant)
    }

    /// A Boolean as 0 or 1.
    fn number(&mut self, test: Value) -> Value {
        self.with_bits(encode::VANDPD, test, 1.0_f64.to_bits())
    }

    /// Whether all the comparisons hold.
    fn all<const N: usize>(&mut self, comparisons: [(u8, Value, Value); N]) -> Value {
        let tests = comparisons.map(|(predicate, a, b)| self.push(Op::Compare(predicate, a, b)));
        tests[1..].iter().fold(tests[0], |all, &test| self.two(encode::VANDPD, all, test))
    }

    fn operation(&mut self, operation: &Operation) -> Option<Value> {
        let op = match *operation {
            Operation::Load(ref address) if address.checked => return self.checked_load(address),
            Operation::Load(ref address) => Op::Load(self.element(address)?),
            Operation::Entry(table, ref index) => {
                Op::Load(self.access(index, 8, |first| Argument::Entry(table, first))?)
            }
            Operation::Unary(..) | Operation::Binary(..)
                if let Some((function, operands)) = Lanewise::of(operation) =>
            {
                let ([x, y], never) = (self.vectors(operands)?, self.bits(0));
                Op::OrElse([x, never, x, y], function)
            }
            Operation::OrElse(test, value, ref otherwise) => {
                let (function, [x, y]) = Lanewise::of(otherwise)?;
                Op::OrElse(self.vectors([value, test, x, y])?, function)
            }
            Operation::Unary(op, a) => return self.vector(a).map(|a| self.unary(op, a)),
            Operation::Binary(op, a, b) => {
                return self.vectors([a, b]).map(|[a, b]| self.binary(op, a, b));
            }
            Operation::MultiplyAdd(a, b, c) => {
                let operands = self.vectors([a, b, c])?;
                let [a, b, c] = operands.map(|it| self.opposites.contains_key(&it));
                let plain = operands.map(|it| self.opposites.get(&it).copied().unwrap_or(it));
                Op::MultiplyAdd(plain, [a != b, c])
            }
            Operation::Bitwise(op, a, b) => {
                let opcode = match op {
                    Bitwise::And => encode::VANDPD,
                    Bitwise::Or => encode::VORPD,
                    Bitwise::Xor => encode::VXORPD,
                    Bitwise::Add => encode::VPADDQ,
                };
                Op::Binary(opcode, self.vector(a)?, self.vector(b)?)
            }
            Operation::Shift(a, places) => Op::Shift(self.vector(a)?, places),
            Operation::Compare(op, a, b) => {
                Op::Compare(predicate(op), self.vector(a)?, self.vector(b)?)
            }
            Operation::Logic(op, a, b) => Op::Binary(logic(op), self.vector(a)?, self.vector(b)?),
            Operation::Not(a) => Op::Binary(encode::VXORPD, self.vector(a)?, self.bits(!0)),
            Operation::Select(test, a, b) => Op::Select(self.vectors([test, a, b])?),
            Operation::ToReal(a) => match self.kind(a) {
                Kind::Vector(test, _) => return Some(self.number(test)),
                Kind::Integer(Integer { invariant, stride: 1, varying: None })
                    if invariant == Linear::default() =>
                {
                    Op::Counter
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(self.push(op))
    }

    fn unary(&mut self, op: Unary, a: Value) -> Value {
        match op {
            Unary::Neg => {
                let opposite = self.with_bits(encode::VXORPD, a, SIGN);
                self.opposites.insert(opposite, a);
                opposite
            }
            Unary::Abs => self.with_bits(encode::VANDPD, a, !SIGN),
            Unary::Floor => self.push(Op::Unary(encode::VFLOORPD, a)),
            Unary::Sqrt => self.push(Op::Unary(encode::VSQRTPD, a)),
            _ => {
                let zero = self.real(0.0);
                self.binary(Binary::Equal, a, zero)
            }
        }
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let test = match op {
            Binary::Add => return self.two(encode::VADDPD, a, b),
            Binary::Sub => return self.two(encode::VSUBPD, a, b),
            Binary::Mul => return self.two(encode::VMULPD, a, b),
            Binary::Div => return self.two(encode::VDIVPD, a, b),
            // These instructions give their second operand for a NaN, and for two zeros.
            Binary::Min => {
                let [one, other] = [(a, b), (b, a)].map(|it| self.two(encode::VMINPD, it.0, it.1));
                return self.two(encode::VORPD, one, other);
            }
            Binary::Max => {
                let [one, other] = [(a, b), (b, a)].map(|it| self.two(encode::VMAXPD, it.0, it.1));
                let greater = self.two(encode::VANDPD, one, other);
                let is_nan = self.push(Op::Compare(UNORDERED, a, b));
                return self.two(encode::VORPD, greater, is_nan);
            }
            Binary::Subscript => {
                let (one, nan) = (self.real(1.0), self.real(f64::NAN));
                let whole = self.unary(Unary::Floor, a);
                let is_valid = self.all([(AT_MOST, one, a), (EQUAL, a, whole), (AT_MOST, a, b)]);
                return self.push(Op::Select([is_valid, a, nan]));
            }
            Binary::And | Binary::Or => {
                let zero = self.real(0.0);
                let [a, b] = [a, b].map(|it| self.push(Op::Compare(NOT_EQUAL, it, zero)));
                self.two(logic(op), a, b)
            }
            Binary::Undershoots => {
                let (zero, least) = (self.real(0.0), self.unary(Unary::Neg, b));
                self.all([(AT_MOST, least, a), (AT_MOST, a, zero)])
            }
            _ => self.push(Op::Compare(predicate(op), a, b)),
        };
        self.number(test)
    }
}

fn predicate(op: Binary) -> u8 {
    match op {
        Binary::Less => LESS,
        Binary::AtMost => AT_MOST,
        _ => EQUAL,
    }
}

fn logic(op: Binary) -> Opcode {
    if op == Binary::And { encode::VANDPD } else { encode::VORPD }
}
