//! Running a function without machine code.

use saltus_numerics::bounds::Bounds;
use saltus_numerics::operators::Binary;
use smallvec::SmallVec;

use crate::bits::shift;
use crate::call::{Call, Status};
use crate::function::{
    Address, Buffer, Function, Instruction, Linear, Loop, Operation, PARTIAL_SUMS, Register,
    Rounds, Table,
};
use crate::integers::{to_integer, to_real};

/// Runs a function that [verifies](Function::verify).
///
/// # Panics
///
/// If a buffer is shorter than the function's [extents](crate::Extents).
pub fn interpret(function: &Function, call: &mut Call<'_>) -> Status {
    let mut registers = SmallVec::<[Value; 32]>::from_elem(Value::Real(0.0), function.registers);
    let cases = call.cases;
    let mut machine =
        Machine { tables: &function.tables, registers: &mut registers, call, case: 0, output: 0 };
    let Some(stride) = function.per_case else {
        return machine.run(&function.body).err().unwrap_or(0);
    };
    for &case in cases {
        machine.case = case;
        if let Err(status) = machine.run(&function.body) {
            return status;
        }
        machine.output += stride;
    }
    0
}

#[derive(Clone, Copy)]
enum Value {
    Real(f64),
    Integer(i64),
    Boolean(bool),
}

struct Machine<'m, 'a> {
    tables: &'m [Table],
    registers: &'m mut [Value],
    call: &'m mut Call<'a>,
    case: u32,
    /// Where the output of this case begins.
    output: usize,
}

impl Machine<'_, '_> {
    fn run(&mut self, list: &[Instruction]) -> Result<(), Status> {
        for instruction in list {
            match instruction {
                Instruction::Let(register, operation) => {
                    self.registers[register.0 as usize] = self.compute(operation);
                }
                Instruction::Enclose([low, high], enclosure, operands) => {
                    let operands = operands.map(|[a, b]| Bounds(self.real(a), self.real(b)));
                    let result = enclosure.apply(operands);
                    self.registers[low.0 as usize] = Value::Real(result.0);
                    self.registers[high.0 as usize] = Value::Real(result.1);
                }
                Instruction::Store(address, value) => self.store(address, self.real(*value)),
                Instruction::If(test, then, otherwise) => {
                    self.run(if self.boolean(*test) { then } else { otherwise })?;
                }
                Instruction::Switch(number, arms) => {
                    if let Some(arm) = arms.get(self.integer(*number) as usize) {
                        self.run(arm)?;
                    }
                }
                Instruction::Loop(repeated) => self.repeat(repeated)?,
                Instruction::Return(status) => return Err(*status),
            }
        }
        Ok(())
    }

    fn repeat(&mut self, repeated: &Loop) -> Result<(), Status> {
        let Loop { counter, rounds, independent, sums, body } = repeated;
        let rounds = match *rounds {
            Rounds::Fixed(rounds) => rounds.into(),
            Rounds::Counted(register) => self.integer(register),
        };
        let mut totals = SmallVec::<[_; 4]>::from_elem([0.0; PARTIAL_SUMS], sums.len());
        for round in 0..rounds {
            self.registers[counter.0 as usize] = Value::Integer(round);
            self.run(body)?;
            let partial = if *independent { round as usize % PARTIAL_SUMS } else { 0 };
            for (total, &(_, term)) in totals.iter_mut().zip(sums) {
                total[partial] += self.real(term);
            }
        }
        for ([a, b, c, d, e, f, g, h], &(register, _)) in totals.into_iter().zip(sums) {
            let total = ((a + e) + (c + g)) + ((b + f) + (d + h));
            self.registers[register.0 as usize] = Value::Real(total);
        }
        Ok(())
    }

    #[inline(always)]
    fn compute(&mut self, operation: &Operation) -> Value {
        use Value::{Boolean, Integer, Real};
        match *operation {
            Operation::Real(value) => Real(value),
            Operation::Time => Real(self.call.time),
            Operation::Step => Real(self.call.step),
            Operation::Case => Integer(self.case.into()),
            Operation::Load(ref address) => Real(self.load(address)),
            Operation::Entry(table, ref index) => match &self.tables[table as usize] {
                Table::Reals(entries) => Real(entries[self.linear(index) as usize]),
                Table::Integers(entries) => Integer(entries[self.linear(index) as usize].into()),
            },
            Operation::Unary(op, a) => Real(op.apply(self.real(a))),
            Operation::Binary(op, a, b) => Real(op.apply(self.real(a), self.real(b))),
            Operation::MultiplyAdd(a, b, c) => {
                Real(self.real(a).mul_add(self.real(b), self.real(c)))
            }
            Operation::Bitwise(op, a, b) => Real(op.apply(self.real(a), self.real(b))),
            Operation::Shift(a, places) => Real(shift(self.real(a), places)),
            Operation::OrElse(test, value, _) if self.boolean(test) => self.value(value),
            Operation::OrElse(.., ref otherwise) => self.compute_seldom(otherwise),
            Operation::Compare(op, a, b) => Boolean(match self.value(a) {
                Integer(a) => compare(op, a, self.integer(b)),
                _ => compare(op, self.real(a), self.real(b)),
            }),
            Operation::Logic(Binary::And, a, b) => Boolean(self.boolean(a) && self.boolean(b)),
            Operation::Logic(_, a, b) => Boolean(self.boolean(a) || self.boolean(b)),
            Operation::Not(a) => Boolean(!self.boolean(a)),
            Operation::Select(test, a, b) => self.value(if self.boolean(test) { a } else { b }),
            Operation::Linear(ref form) => Integer(self.linear(form)),
            Operation::Below(a, count) => {
                Integer((self.integer(a) as u64).min(u64::from(count) - 1) as i64)
            }
            Operation::Quotient(a, divisor) => Integer(self.integer(a) / i64::from(divisor)),
            Operation::Checked(op, a, b) => Integer(op.apply(self.integer(a), self.integer(b))),
            Operation::ToReal(a) => Real(match self.value(a) {
                Integer(integer) => to_real(integer),
                _ => self.boolean(a).into(),
            }),
            Operation::ToInteger(a) => Integer(to_integer(self.real(a))),
            Operation::Apply(ref callee, ref operands) => {
                let operands: SmallVec<[f64; 8]> =
                    operands.iter().map(|&it| self.real(it)).collect();
                Real(callee.0.apply(&operands))
            }
            Operation::Call(function, index, value) => {
                let (index, value) = (self.integer(index), self.real(value));
                let Call { host, memory, .. } = &mut *self.call;
                Real(host.as_mut().map_or(f64::NAN, |it| it.call(function, index, value, memory)))
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn compute_seldom(&mut self, operation: &Operation) -> Value {
        self.compute(operation)
    }

    fn load(&self, address: &Address) -> f64 {
        let numbers = match address.buffer {
            Buffer::Memory => &*self.call.memory,
            Buffer::Input => self.call.input,
            Buffer::Output => &self.call.output[self.output..],
        };
        let index = self.linear(&address.index) as usize;
        if address.checked && index >= numbers.len() { f64::NAN } else { numbers[index] }
    }

    fn store(&mut self, address: &Address, value: f64) {
        let index = self.linear(&address.index) as usize;
        let numbers = match address.buffer {
            Buffer::Memory => &mut *self.call.memory,
            _ => &mut self.call.output[self.output..],
        };
        if !address.checked || index < numbers.len() {
            numbers[index] = value;
        }
    }

    fn linear(&self, form: &Linear) -> i64 {
        form.terms.iter().fold(form.offset, |sum, &(register, weight)| {
            sum.wrapping_add(weight.wrapping_mul(self.integer(register)))
        })
    }

    fn value(&self, register: Register) -> Value {
        self.registers[register.0 as usize]
    }

    fn real(&self, register: Register) -> f64 {
        let Value::Real(value) = self.value(register) else { unreachable!("types are verified") };
        value
    }

    fn integer(&self, register: Register) -> i64 {
        let Value::Integer(value) = self.value(register) else {
            unreachable!("types are verified")
        };
        value
    }

    fn boolean(&self, register: Register) -> bool {
        matches!(self.value(register), Value::Boolean(true))
    }
}

fn compare<T: PartialOrd>(op: Binary, a: T, b: T) -> bool {
    match op {
        Binary::Less => a < b,
        Binary::AtMost => a <= b,
        _ => a == b,
    }
}
