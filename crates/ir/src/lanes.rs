//! A function for several calls at once, each in a round of one loop.
//!
//! Every number that a call reads or writes becomes a row with a place for each. The operations stay
//! as they are, so each round gives the bits of its call.

use std::collections::HashMap;

use crate::function::{
    Address, Buffer, Function, Instruction, Linear, Operation, Register, Rounds, Table,
};
use crate::writer::Writer;

/// The most instructions that loops are unrolled to. So many compile in about a millisecond.
const MOST_INSTRUCTIONS: usize = 20_000;

/// What a register of the original is.
#[derive(Clone, Copy)]
enum Known {
    Register(Register),
    Integer(i64),
}

struct Rewriter<'a> {
    tables: &'a [Table],
    code: Writer,
    lanes: u32,
    lane: Register,
    inputs: usize,
    known: Vec<Known>,
    /// The row of each address of the memory that is read, counted from the first such.
    constants: HashMap<usize, usize>,
    written: usize,
}

impl Function {
    /// The function for so many `lanes`, and the addresses of the memory that it reads.
    ///
    /// The rows of its input are the time, the step, so many `inputs`, and then those of the memory.
    /// There is none if it branches, calls, writes to the memory or computes an address as it runs.
    pub fn in_lanes(&self, lanes: u32, inputs: usize) -> Option<(Self, Vec<usize>)> {
        let mut code = Writer::default();
        let (scope, lane) = code.open_loop();
        let mut to = Rewriter {
            tables: &self.tables,
            code,
            lanes,
            lane,
            inputs,
            known: vec![Known::Integer(0); self.registers],
            constants: HashMap::new(),
            written: 0,
        };
        to.list(&self.body).filter(|()| self.per_case.is_none())?;
        to.code.close_loop(scope, Rounds::Fixed(lanes), true, &[]);
        let mut addresses = vec![0; to.constants.len()];
        to.constants.into_iter().for_each(|(address, row)| addresses[row] = address);
        Some((to.code.finish(format!("{} in lanes", self.name)), addresses))
    }
}

impl Rewriter<'_> {
    fn list(&mut self, list: &[Instruction]) -> Option<()> {
        self.written = Some(self.written + list.len()).filter(|&it| it <= MOST_INSTRUCTIONS)?;
        for instruction in list {
            match instruction {
                Instruction::Let(register, operation) => {
                    self.known[register.0 as usize] = self.operation(operation)?;
                }
                Instruction::Store(address, value) if address.buffer == Buffer::Output => {
                    let (place, value) = (self.place(address)?, self.register(*value)?);
                    self.code.store(place, value);
                }
                Instruction::Loop(repeated) if repeated.sums.is_empty() => {
                    let Rounds::Fixed(rounds) = repeated.rounds else { return None };
                    for round in 0..rounds {
                        self.known[repeated.counter.0 as usize] = Known::Integer(round.into());
                        self.list(&repeated.body)?;
                    }
                }
                _ => return None,
            }
        }
        Some(())
    }

    fn operation(&mut self, operation: &Operation) -> Option<Known> {
        let operation = match *operation {
            Operation::Time => Operation::Load(self.row(Buffer::Input, 0)),
            Operation::Step => Operation::Load(self.row(Buffer::Input, 1)),
            Operation::Load(ref address) => Operation::Load(self.place(address)?),
            Operation::Linear(ref form) => return self.integer(form).map(Known::Integer),
            Operation::Entry(table, ref index) => {
                let index = usize::try_from(self.integer(index)?).ok()?;
                match &self.tables[table as usize] {
                    Table::Reals(entries) => Operation::Real(entries[index]),
                    Table::Integers(entries) => return Some(Known::Integer(entries[index].into())),
                }
            }
            Operation::ToReal(a) if let Known::Integer(integer) = self.known[a.0 as usize] => {
                Operation::Real(crate::integers::to_real(integer))
            }
            _ => self.arithmetic(operation)?,
        };
        Some(Known::Register(self.code.compute(operation)))
    }

    /// An operation on Reals and Booleans, with its registers renamed.
    fn arithmetic(&self, operation: &Operation) -> Option<Operation> {
        let new = |register| self.register(register);
        Some(match *operation {
            Operation::Real(value) => Operation::Real(value),
            Operation::Unary(op, a) => Operation::Unary(op, new(a)?),
            Operation::Binary(op, a, b) => Operation::Binary(op, new(a)?, new(b)?),
            Operation::MultiplyAdd(a, b, c) => Operation::MultiplyAdd(new(a)?, new(b)?, new(c)?),
            Operation::Bitwise(op, a, b) => Operation::Bitwise(op, new(a)?, new(b)?),
            Operation::Shift(a, places) => Operation::Shift(new(a)?, places),
            Operation::OrElse(test, value, ref otherwise) => {
                Operation::OrElse(new(test)?, new(value)?, Box::new(self.arithmetic(otherwise)?))
            }
            Operation::Compare(op, a, b) => Operation::Compare(op, new(a)?, new(b)?),
            Operation::Logic(op, a, b) => Operation::Logic(op, new(a)?, new(b)?),
            Operation::Not(a) => Operation::Not(new(a)?),
            Operation::Select(test, a, b) => Operation::Select(new(test)?, new(a)?, new(b)?),
            Operation::ToReal(a) => Operation::ToReal(new(a)?),
            _ => return None,
        })
    }

    fn register(&self, register: Register) -> Option<Register> {
        match self.known[register.0 as usize] {
            Known::Register(new) => Some(new),
            Known::Integer(_) => None,
        }
    }

    fn integer(&self, form: &Linear) -> Option<i64> {
        form.terms.iter().try_fold(form.offset, |sum, &(register, weight)| {
            let Known::Integer(term) = self.known[register.0 as usize] else { return None };
            sum.checked_add(weight.checked_mul(term)?)
        })
    }

    fn place(&mut self, address: &Address) -> Option<Address> {
        let index = usize::try_from(self.integer(&address.index)?).ok();
        let index = index.filter(|_| !address.checked)?;
        let next = self.constants.len();
        let (buffer, row) = match address.buffer {
            Buffer::Output => (Buffer::Output, index),
            Buffer::Input if index < self.inputs => (Buffer::Input, 2 + index),
            Buffer::Input => return None,
            Buffer::Memory => {
                (Buffer::Input, 2 + self.inputs + *self.constants.entry(index).or_insert(next))
            }
        };
        Some(self.row(buffer, row))
    }

    fn row(&self, buffer: Buffer, row: usize) -> Address {
        let index = Linear::of(self.lane).scaled(1, row as i64 * i64::from(self.lanes));
        Address { buffer, index, checked: false }
    }
}
