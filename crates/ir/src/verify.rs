//! The verifier. It checks scopes and types, and finds the range of each address that is not
//! checked as it runs. The memory safety of machine code rests on it.

use saltus_numerics::operators::Binary;

use crate::function::{
    Address, Buffer, Function, Instruction, Linear, Loop, Operation, Register, Rounds, Table, Type,
};

/// The least length of each buffer. That of the output is for one case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is that of the buffer with its name")]
pub struct Extents {
    pub memory: usize,
    pub input: usize,
    pub output: usize,
}

/// Why a function is not well formed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Invalid {
    #[error("{0} is read where it is not defined")]
    Undefined(Register),
    #[error("{0} is defined twice, or is no register of the function")]
    Redefined(Register),
    #[error("{0} is not of type {1:?}")]
    Type(Register, Type),
    #[error("the index {0} is not sure to lie within its buffer or table")]
    Range(Linear),
    #[error("an operation has an operator or a constant that it cannot have")]
    Operator,
    #[error("the input is written")]
    InputWritten,
}

/// The least and the greatest value of an Integer.
type Range = (i64, i64);

#[derive(Clone, Copy)]
struct Definition {
    of_type: Type,
    range: Option<Range>,
}

const REAL: Definition = Definition { of_type: Type::Real, range: None };

struct Verifier<'a> {
    tables: &'a [Table],
    /// The range of the entries of each table of Integers.
    entries: Vec<Option<Range>>,
    registers: Vec<Option<Definition>>,
    extents: Extents,
}

impl Function {
    /// Checks the function, and says how long its buffers must be.
    pub fn verify(&self) -> Result<Extents, Invalid> {
        let range = |table: &Table| match table {
            Table::Integers(entries) => {
                Some((i64::from(*entries.iter().min()?), i64::from(*entries.iter().max()?)))
            }
            Table::Reals(_) => None,
        };
        let mut verifier = Verifier {
            tables: &self.tables,
            entries: self.tables.iter().map(range).collect(),
            registers: vec![None; self.registers],
            extents: Extents::default(),
        };
        verifier.list(&self.body, &[])?;
        Ok(verifier.extents)
    }
}

impl Verifier<'_> {
    /// Checks a list, at the end of which the terms of `sums` are read.
    fn list(&mut self, list: &[Instruction], sums: &[(Register, Register)]) -> Result<(), Invalid> {
        for instruction in list {
            self.instruction(instruction)?;
        }
        for &(_, term) in sums {
            self.expect(&[term], Type::Real)?;
        }
        for register in list.iter().flat_map(Instruction::results) {
            self.registers[register.0 as usize] = None;
        }
        Ok(())
    }

    fn instruction(&mut self, instruction: &Instruction) -> Result<(), Invalid> {
        match instruction {
            Instruction::Let(register, operation) => {
                let definition = self.operation(operation)?;
                self.define(*register, definition)
            }
            Instruction::Enclose(ends, _, operands) => {
                self.expect(operands.as_flattened(), Type::Real)?;
                ends.iter().try_for_each(|&end| self.define(end, REAL))
            }
            Instruction::Store(address, _) if address.buffer == Buffer::Input => {
                Err(Invalid::InputWritten)
            }
            Instruction::Store(address, value) => {
                self.expect(&[*value], Type::Real)?;
                self.address(address)
            }
            Instruction::If(test, then, otherwise) => {
                self.expect(&[*test], Type::Boolean)?;
                self.list(then, &[])?;
                self.list(otherwise, &[])
            }
            Instruction::Switch(number, arms) => {
                self.expect(&[*number], Type::Integer)?;
                arms.iter().try_for_each(|arm| self.list(arm, &[]))
            }
            Instruction::Loop(repeated) => self.repeat(repeated),
            Instruction::Return(_) => Ok(()),
        }
    }

    fn repeat(&mut self, Loop { counter, rounds, sums, body, .. }: &Loop) -> Result<(), Invalid> {
        let range = match *rounds {
            Rounds::Fixed(0) => return Err(Invalid::Operator),
            Rounds::Fixed(rounds) => Some((0, i64::from(rounds) - 1)),
            Rounds::Counted(register) => self.expect(&[register], Type::Integer).map(|()| None)?,
        };
        self.define(*counter, Definition { of_type: Type::Integer, range })?;
        self.list(body, sums)?;
        self.registers[counter.0 as usize] = None;
        sums.iter().try_for_each(|&(total, _)| self.define(total, REAL))
    }

    fn operation(&mut self, operation: &Operation) -> Result<Definition, Invalid> {
        let operands = operation.operands();
        let mut range = None;
        let wanted = match *operation {
            Operation::Real(_) | Operation::Time | Operation::Step | Operation::Case => Type::Real,
            Operation::Unary(..) | Operation::Binary(..) | Operation::MultiplyAdd(..) => Type::Real,
            Operation::Bitwise(..) | Operation::Shift(_, -63..=63) => Type::Real,
            Operation::OrElse(test, _, ref otherwise)
                if matches!(**otherwise, Operation::Unary(..) | Operation::Binary(..)) =>
            {
                self.expect(&[test], Type::Boolean)?;
                return self.expect(&operands[1..], Type::Real).map(|()| REAL);
            }
            Operation::ToInteger(_) | Operation::Apply(..) => Type::Real,
            Operation::Logic(Binary::And | Binary::Or, ..) | Operation::Not(_) => Type::Boolean,
            Operation::Checked(..) => Type::Integer,
            Operation::Load(ref address) => self.address(address).map(|()| Type::Integer)?,
            Operation::Entry(table, ref index) => {
                let length = self.tables.get(table as usize).ok_or(Invalid::Operator)?.len();
                if self.extent(index)? > length {
                    return Err(Invalid::Range(index.clone()));
                }
                range = self.entries[table as usize];
                Type::Integer
            }
            Operation::Linear(ref form) => {
                range = self.range(form)?;
                Type::Integer
            }
            Operation::Below(_, count @ 1..) => {
                range = Some((0, i64::from(count) - 1));
                Type::Integer
            }
            Operation::Quotient(a, divisor @ 1..) => {
                range = Some((0, (self.extent(&Linear::of(a))? as i64 - 1) / i64::from(divisor)));
                Type::Integer
            }
            Operation::Compare(op, a, _) if op.is_comparison() => match self.read(a)?.of_type {
                Type::Integer => Type::Integer,
                _ => Type::Real,
            },
            Operation::ToReal(a) => match self.read(a)?.of_type {
                Type::Integer => Type::Integer,
                _ => Type::Boolean,
            },
            Operation::Select(test, a, b) => {
                let of_type = self.read(a)?.of_type;
                self.expect(&[test], Type::Boolean)?;
                return self.expect(&[b], of_type).map(|()| Definition { of_type, range });
            }
            Operation::Call(_, index, value) => {
                self.expect(&[index], Type::Integer)?;
                return self.expect(&[value], Type::Real).map(|()| REAL);
            }
            _ => return Err(Invalid::Operator),
        };
        self.expect(&operands, wanted)?;
        Ok(Definition { of_type: operation.result(self.tables, |_| wanted), range })
    }

    fn address(&mut self, address: &Address) -> Result<(), Invalid> {
        if address.checked {
            return self.range(&address.index).map(drop);
        }
        let needed = self.extent(&address.index)?;
        let extent = match address.buffer {
            Buffer::Memory => &mut self.extents.memory,
            Buffer::Input => &mut self.extents.input,
            Buffer::Output => &mut self.extents.output,
        };
        *extent = needed.max(*extent);
        Ok(())
    }

    /// The length of an array within which `index` is sure to lie.
    fn extent(&self, index: &Linear) -> Result<usize, Invalid> {
        match self.range(index)? {
            Some((0.., high)) => Ok(high as usize + 1),
            _ => Err(Invalid::Range(index.clone())),
        }
    }

    fn range(&self, form: &Linear) -> Result<Option<Range>, Invalid> {
        let mut total = Some((form.offset, form.offset));
        for &(register, weight) in &form.terms {
            self.expect(&[register], Type::Integer)?;
            total = total.zip(self.read(register)?.range).and_then(|((low, high), term)| {
                let (a, b) = (term.0.checked_mul(weight)?, term.1.checked_mul(weight)?);
                Some((low.checked_add(a.min(b))?, high.checked_add(a.max(b))?))
            });
        }
        Ok(total)
    }

    fn read(&self, register: Register) -> Result<Definition, Invalid> {
        let definition = self.registers.get(register.0 as usize).copied().flatten();
        definition.ok_or(Invalid::Undefined(register))
    }

    fn expect(&self, registers: &[Register], wanted: Type) -> Result<(), Invalid> {
        for &register in registers {
            if self.read(register)?.of_type != wanted {
                return Err(Invalid::Type(register, wanted));
            }
        }
        Ok(())
    }

    fn define(&mut self, register: Register, definition: Definition) -> Result<(), Invalid> {
        let Some(free @ None) = self.registers.get_mut(register.0 as usize) else {
            return Err(Invalid::Redefined(register));
        };
        *free = Some(definition);
        Ok(())
    }
}
