//! Writing a function down.

use crate::function::{
    Address, Enclosure, Function, Instruction, Linear, Loop, Operation, Register, Rounds, Table,
    Type,
};

/// A function that is being written. Registers are handed out as on a stack, so lists that do not
/// hold each other use the same ones.
#[derive(Debug, Default)]
pub struct Writer {
    /// The innermost list that is open.
    list: Vec<Instruction>,
    /// The type of each register that is in scope.
    types: Vec<Type>,
    registers: usize,
    tables: Vec<Table>,
}

/// What was being written when an inner list was [opened](Writer::open).
#[derive(Debug)]
#[must_use]
pub struct Scope {
    list: Vec<Instruction>,
    registers: usize,
}

impl Writer {
    /// Defines a register.
    pub fn compute(&mut self, operation: Operation) -> Register {
        let of_type = operation.result(&self.tables, |register| self.type_of(register));
        let register = self.register(of_type);
        self.push(Instruction::Let(register, operation));
        register
    }

    /// A register that holds `form`.
    pub fn integer(&mut self, form: Linear) -> Register {
        match form.terms[..] {
            [(register, 1)] if form.offset == 0 => register,
            _ => self.compute(Operation::Linear(form)),
        }
    }

    /// Defines the ends of an interval from those of up to three others.
    pub fn enclose(&mut self, enclosure: Enclosure, operands: &[[Register; 2]]) -> [Register; 2] {
        let ends = [(); 2].map(|()| self.register(Type::Real));
        let operands = std::array::from_fn(|k| operands[k.min(operands.len() - 1)]);
        self.push(Instruction::Enclose(ends, enclosure, operands));
        ends
    }

    /// Writes a Real.
    pub fn store(&mut self, address: Address, value: Register) {
        self.push(Instruction::Store(address, value));
    }

    /// Adds an instruction that defines no register.
    pub fn push(&mut self, instruction: Instruction) {
        self.list.push(instruction);
    }

    /// Adds a table, and gives its number.
    pub fn table(&mut self, table: Table) -> u32 {
        self.tables.push(table);
        self.tables.len() as u32 - 1
    }

    /// The type of a register that is in scope.
    pub fn type_of(&self, register: Register) -> Type {
        self.types[register.0 as usize]
    }

    /// Begins an inner list.
    pub fn open(&mut self) -> Scope {
        Scope { list: std::mem::take(&mut self.list), registers: self.types.len() }
    }

    /// Ends an inner list, and gives it.
    pub fn close(&mut self, scope: Scope) -> Vec<Instruction> {
        self.types.truncate(scope.registers);
        std::mem::replace(&mut self.list, scope.list)
    }

    /// Begins the body of a loop, and gives its counter.
    pub fn open_loop(&mut self) -> (Scope, Register) {
        (self.open(), self.register(Type::Integer))
    }

    /// Ends a loop, and gives the sum of each of `terms` over its rounds.
    pub fn close_loop(
        &mut self,
        scope: Scope,
        rounds: Rounds,
        independent: bool,
        terms: &[Register],
    ) -> Vec<Register> {
        let counter = Register(scope.registers as u32);
        let body = self.close(scope);
        let totals: Vec<_> = terms.iter().map(|_| self.register(Type::Real)).collect();
        let sums = totals.iter().copied().zip(terms.iter().copied()).collect();
        self.push(Instruction::Loop(Box::new(Loop { counter, rounds, independent, sums, body })));
        totals
    }

    /// The function, without the values that nothing reads.
    pub fn finish(mut self, name: impl Into<String>) -> Function {
        remove_dead(&mut self.list, &mut vec![false; self.registers]);
        let Self { list: body, registers, tables, .. } = self;
        Function { name: name.into(), body, per_case: None, tables, registers }
    }

    fn register(&mut self, of_type: Type) -> Register {
        self.types.push(of_type);
        self.registers = self.registers.max(self.types.len());
        Register(self.types.len() as u32 - 1)
    }
}

/// Dead code elimination, in one pass from the end.
fn remove_dead(list: &mut Vec<Instruction>, is_live: &mut [bool]) {
    let mut kept = Vec::with_capacity(list.len());
    for mut instruction in list.drain(..).rev() {
        let mut is_read = false;
        for register in instruction.results() {
            is_read |= std::mem::take(&mut is_live[register.0 as usize]);
        }
        match &mut instruction {
            Instruction::Let(_, Operation::Call(..)) => {}
            Instruction::Let(..) | Instruction::Enclose(..) if !is_read => continue,
            Instruction::If(_, then, otherwise) => {
                remove_dead(then, is_live);
                remove_dead(otherwise, is_live);
            }
            Instruction::Switch(_, arms) => {
                for arm in arms {
                    remove_dead(arm, is_live);
                }
            }
            Instruction::Loop(repeated) => {
                for (_, term) in &repeated.sums {
                    is_live[term.0 as usize] = true;
                }
                remove_dead(&mut repeated.body, is_live);
                is_live[repeated.counter.0 as usize] = false;
            }
            _ => {}
        }
        for register in instruction.operands() {
            is_live[register.0 as usize] = true;
        }
        kept.push(instruction);
    }
    list.extend(kept.into_iter().rev());
}
