//! The update of quantized states: each derivative's series, and then a method's own operations on it.

use std::sync::{Arc, OnceLock};

use saltus_dae::graph::{Binary, Id, Unary};
use saltus_ir::{self as ir, Bitwise, Buffer, Instruction, MachineCode, Register};
use saltus_ode::{Expansion, Operation};

use super::expansion::{OUTPUTS, record_of, write_series};
use crate::cases::Arm;
use crate::code::{CaseCode, Generator};
use crate::emit::{Emitter, Signals};
use crate::plan::Plan;

/// Compiling an instruction takes about 4 microseconds, and the code saves about 4 nanoseconds on each
/// update. As for a [`Routine`](ir::Routine), it is compiled once its lack has cost as much.
const UPDATES_FOR_INSTRUCTION: usize = 1000;

/// The code of [`saltus_ode::Abilities::update`]. It is never interpreted, since the method's Rust
/// code is far quicker than that.
pub(crate) struct Update {
    expansion: Expansion,
    pub(crate) operations: Vec<Operation>,
    code: OnceLock<Option<Arc<dyn MachineCode>>>,
}

impl Update {
    pub(crate) fn new(expansion: Expansion, operations: &[Operation]) -> Self {
        Self { expansion, operations: operations.to_vec(), code: OnceLock::new() }
    }

    /// Whether there can be such code. Each arm has its own copy of the operations, so a model with
    /// more arms than one function holds is better served by the one copy in Rust.
    pub(crate) fn is_possible(generator: &Generator, plan: &Plan) -> bool {
        generator.backend.is_some()
            && !plan.derivatives.reads_blocks()
            && plan.derivatives.cases.chunks() == 1
    }

    /// The updates that a run makes without the code, given that of the `series` alone.
    pub(crate) fn delay(&self, generator: &Generator, plan: &Plan, series: &CaseCode) -> usize {
        if self.code.get().is_some() || generator.backend.is_some_and(|it| it.is_eager) {
            return 0;
        }
        let own = plan.derivatives.cases.arms.len() * size(&self.operations);
        UPDATES_FOR_INSTRUCTION * (own + series.functions().map(ir::Function::size).sum::<usize>())
    }

    /// None if the operations are not well formed.
    pub(crate) fn code(&self, generator: &Generator, plan: &Plan) -> Option<Arc<dyn MachineCode>> {
        let compile = || {
            let is_valid = std::cell::Cell::new(true);
            let arm = |to: &mut Emitter<'_>, arm: &Arm| {
                let mut series = [None; OUTPUTS];
                write_series(to, arm, self.expansion, |to, place, value| {
                    series[place] = Some(to.as_real(value));
                });
                let record = record_of(to, arm, self.expansion);
                let length = 4 * self.expansion.stride;
                let mut writer = Writer { record, length, series, values: Vec::new() };
                is_valid.set(writer.list(to, &self.operations).is_some() && is_valid.get());
            };
            let mut function =
                generator.function("update", generator.fast(Signals::Output), |to| {
                    plan.derivatives.cases.dispatch(to, 0, &arm);
                });
            function.per_case = Some(0);
            let backend = generator.backend.filter(|_| is_valid.get())?;
            (backend.compile)(&function).map(Arc::from)
        };
        self.code.get_or_init(compile).clone()
    }
}

fn size(operations: &[Operation]) -> usize {
    let of_one = |operation: &Operation| match operation {
        Operation::IfLess(_, _, then, otherwise) => 2 + size(then) + size(otherwise),
        _ => 1,
    };
    operations.iter().map(of_one).sum()
}

/// Writes the operations for one arm.
struct Writer {
    /// The address of the state's record, and its length.
    record: Id,
    length: usize,
    series: [Option<Register>; OUTPUTS],
    /// The value of each operation that is in sight.
    values: Vec<Option<Register>>,
}

impl Writer {
    fn list(&mut self, to: &mut Emitter<'_>, operations: &[Operation]) -> Option<()> {
        let before = self.values.len();
        for operation in operations {
            let value = match *operation {
                Operation::Store(place, value) => {
                    let address = self.address(to, place)?;
                    to.code.store(address, self.value(value)?);
                    None
                }
                Operation::IfLess(a, b, ref then, ref otherwise) => {
                    let test = ir::Operation::Compare(Binary::Less, self.value(a)?, self.value(b)?);
                    let test = to.code.compute(test);
                    let [then, otherwise] = [then, otherwise].map(|list| {
                        let mut written = None;
                        let list = to.list(|to| written = self.list(to, list));
                        written.map(|()| list)
                    });
                    to.code.push(Instruction::If(test, then?, otherwise?));
                    None
                }
                _ => Some(self.compute(to, operation)?),
            };
            self.values.push(value);
        }
        self.values.truncate(before);
        Some(())
    }

    fn compute(&self, to: &mut Emitter<'_>, operation: &Operation) -> Option<Register> {
        let binary = |op, a, b| Some(ir::Operation::Binary(op, self.value(a)?, self.value(b)?));
        let operation = match *operation {
            Operation::Constant(value) => ir::Operation::Real(value),
            Operation::Time => ir::Operation::Time,
            Operation::Series(entry) => match *self.series.get(entry)? {
                Some(register) => return Some(register),
                None => ir::Operation::Real(0.0),
            },
            Operation::Load(place) => ir::Operation::Load(self.address(to, place)?),
            Operation::Add(a, b) => binary(Binary::Add, a, b)?,
            Operation::Sub(a, b) => binary(Binary::Sub, a, b)?,
            Operation::Mul(a, b) => binary(Binary::Mul, a, b)?,
            Operation::Div(a, b) => binary(Binary::Div, a, b)?,
            Operation::Abs(a) => ir::Operation::Unary(Unary::Abs, self.value(a)?),
            Operation::Sqrt(a) => ir::Operation::Unary(Unary::Sqrt, self.value(a)?),
            Operation::Sign(a) => {
                let [mask, one] = [-0.0, 1.0].map(|it| to.code.compute(ir::Operation::Real(it)));
                let sign = ir::Operation::Bitwise(Bitwise::And, self.value(a)?, mask);
                ir::Operation::Bitwise(Bitwise::Or, to.code.compute(sign), one)
            }
            _ => return None,
        };
        Some(to.code.compute(operation))
    }

    fn value(&self, operand: usize) -> Option<Register> {
        *self.values.get(operand)?
    }

    fn address(&self, to: &mut Emitter<'_>, place: usize) -> Option<ir::Address> {
        (place < self.length).then(|| to.place(Buffer::Output, self.record, place as i64))
    }
}
