//! Random loops at every width that this machine has, against the interpreter.

use std::sync::Arc;

use saltus_ir::{
    Address, Binary, Bitwise, Buffer, Call, Function, Linear, Operation, Register, Rounds, Table,
    Type, Unary, Writer, interpret,
};
use saltus_numerics::random::Uniform;

use crate::code::compile_with;
use crate::extension::Extension;

const UNARY: [Unary; 17] = {
    use Unary::*;
    [Neg, Not, Abs, Floor, Sqrt, Exp, Ln, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh]
};
const BINARY: [Binary; 13] = {
    use Binary::*;
    [Add, Sub, Mul, Div, Pow, Atan2, And, Or, Less, AtMost, Equal, Subscript, Remainder]
};
const SPECIAL: [f64; 8] = [0.0, -0.0, 1.0, -800.0, 1e12, 1e-310, f64::INFINITY, f64::NAN];

/// The rounds of the outer loop, the greatest stride, and the rows that the inner loop may store.
const OUTER: usize = 3;
const STRIDE: usize = 3;
const ROWS: usize = 4;

struct Generator {
    random: Uniform,
    code: Writer,
    rounds: usize,
    /// Whether all that varies is read and written with a stride of one, as pairs need.
    is_contiguous: bool,
    reals: Vec<Register>,
    booleans: Vec<Register>,
}

impl Generator {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.below(items.len())]
    }

    fn real(&mut self) -> Register {
        self.reals[self.random.below(self.reals.len())]
    }

    fn boolean(&mut self) -> Register {
        self.booleans[self.random.below(self.booleans.len())]
    }

    fn compute(&mut self, operation: Operation) -> Register {
        let register = self.code.compute(operation);
        match self.code.type_of(register) {
            Type::Real => self.reals.push(register),
            Type::Boolean => self.booleans.push(register),
            Type::Integer => {}
        }
        register
    }

    /// A different number below `STRIDE * rounds` for each round.
    fn index(&mut self, counter: Register) -> Linear {
        let (rounds, stride) = (self.rounds as i64, 1 + self.random.below(STRIDE) as i64);
        match if self.is_contiguous { 0 } else { self.random.below(4) } {
            0 => Linear::of(counter),
            1 => Linear::of(counter).scaled(stride, 0),
            2 => Linear::of(counter).scaled(-stride, stride * (rounds - 1)),
            _ => {
                let mut entries: Vec<_> = (0..rounds as u32).collect();
                (1..entries.len()).for_each(|k| entries.swap(k, self.random.below(k + 1)));
                let table = self.code.table(Table::Integers(entries.into()));
                let entry = self.compute(Operation::Entry(table, Linear::of(counter)));
                Linear::of(entry).scaled(stride, 0)
            }
        }
    }

    fn load(&mut self, [outer, counter]: [Register; 2]) -> Operation {
        let buffer = self.pick(&[Buffer::Input, Buffer::Memory]);
        let mut index = self.index(counter);
        let length = STRIDE * self.rounds;
        let entries: Arc<[f64]> = (0..length).map(|_| number(&mut self.random)).collect();
        match if self.is_contiguous { 0 } else { self.random.below(6) } {
            1 => Operation::Entry(self.code.table(Table::Reals(entries)), index),
            2 => Operation::ToReal(counter),
            kind @ (3 | 4) => {
                let real = self.real();
                let whole = self.compute(Operation::Unary(Unary::Floor, real));
                let real = self.pick(&[real, whole, whole]);
                let index = Linear::of(self.compute(Operation::ToInteger(real))).scaled(1, 1);
                if kind == 3 {
                    return Operation::Load(Address { buffer, index, checked: true });
                }
                let position = self.code.integer(index);
                let position = self.compute(Operation::Below(position, length as u32));
                Operation::Entry(self.code.table(Table::Reals(entries)), Linear::of(position))
            }
            _ => {
                index.terms.push((outer, self.random.below(2) as i64));
                Operation::Load(Address { buffer, index, checked: false })
            }
        }
    }

    /// The sign of a NaN is open, and so is that of the lesser of two zeros. So neither is exposed.
    fn operation(&mut self, counters: [Register; 2]) -> Operation {
        let [a, b, c] = [(); 3].map(|()| self.real());
        match self.random.below(16) {
            0..4 => self.load(counters),
            4 => Operation::Real(number(&mut self.random)),
            5 | 6 => Operation::Unary(self.pick(&UNARY), a),
            7 if !self.is_contiguous => Operation::Binary(self.pick(&BINARY), a, b),
            7..10 => Operation::Binary(self.pick(&BINARY[..4]), a, b),
            10 => Operation::MultiplyAdd(a, b, c),
            11 => {
                let extreme = Operation::Binary(self.pick(&[Binary::Min, Binary::Max]), a, b);
                let [extreme, zero] =
                    [extreme, Operation::Real(0.0)].map(|it| self.code.compute(it));
                Operation::Binary(Binary::Add, extreme, zero)
            }
            12 => Operation::Compare(self.pick(&BINARY[8..11]), a, b),
            13 => match self.random.below(3) {
                0 => Operation::Not(self.boolean()),
                1 => Operation::ToReal(self.boolean()),
                _ => Operation::Logic(self.pick(&BINARY[6..8]), self.boolean(), self.boolean()),
            },
            14 => Operation::Select(self.boolean(), a, b),
            _ => {
                let exponent = self.code.compute(Operation::Real(f64::INFINITY));
                Operation::Bitwise(Bitwise::And, a, exponent)
            }
        }
    }
}

fn number(random: &mut Uniform) -> f64 {
    if random.below(50) == 0 {
        SPECIAL[random.below(SPECIAL.len())]
    } else {
        9.0 * random.open() - 3.0
    }
}

/// Two nested loops, and the rounds of the inner one. That stores some rows and has some sums.
fn random_function(seed: u64) -> (Function, usize) {
    let mut random = Uniform::new(seed);
    let (rounds, size, sums) = (8 + random.below(70), 2 << random.below(7), random.below(4));
    let (code, is_contiguous) = (Writer::default(), seed.is_multiple_of(3));
    let mut to = Generator { random, code, rounds, is_contiguous, reals: vec![], booleans: vec![] };
    let (outer_scope, outer) = to.code.open_loop();
    let [a, b] = [Operation::Time, Operation::ToReal(outer)].map(|it| to.compute(it));
    to.compute(Operation::Compare(Binary::Less, a, b));

    let (scope, counter) = to.code.open_loop();
    for _ in 0..size {
        let operation = to.operation([outer, counter]);
        to.compute(operation);
    }
    let row_length = STRIDE * rounds;
    let in_row = |row: usize, mut index: Linear| {
        index.terms.push((outer, ((ROWS + 1) * row_length) as i64));
        let index = index.scaled(1, (row * row_length) as i64);
        Address { buffer: Buffer::Output, index, checked: false }
    };
    // Values are stored in an order of their own, so that many are live at once.
    for row in 0..ROWS {
        let mut value = to.real();
        for _ in 0..row * size / 8 {
            let operation = Operation::Select(to.boolean(), value, to.real());
            value = to.code.compute(operation);
        }
        let index = to.index(counter);
        to.code.store(in_row(row, index), value);
    }
    let terms: Vec<_> = (0..sums).map(|_| to.real()).collect();
    let totals = to.code.close_loop(scope, Rounds::Fixed(rounds as u32), true, &terms);
    for (number, total) in totals.into_iter().enumerate() {
        to.code.store(in_row(ROWS, Linear::constant(number as i64)), total);
    }
    to.code.close_loop(outer_scope, Rounds::Fixed(OUTER as u32), true, &[]);
    let mut function = to.code.finish("random");
    if !seed.is_multiple_of(4) {
        function.inline_elementary_functions();
    }
    (function, rounds)
}

#[test]
fn every_width_gives_the_bits_of_the_interpreter() {
    for seed in 0..300 {
        let ((function, rounds), mut random) = (random_function(seed), Uniform::new(seed));
        let [input, memory] = [(); 2].map(|()| {
            (0..STRIDE * rounds + OUTER).map(|_| number(&mut random)).collect::<Vec<_>>()
        });
        let outcome = |run: &dyn Fn(&mut Call<'_>) -> u32| {
            let mut output = vec![7.0; OUTER * (ROWS + 1) * STRIDE * rounds];
            run(&mut Call::new(0.5, &mut memory.clone()).input(&input).output(&mut output));
            output
        };
        let expected = outcome(&|call| interpret(&function, call));
        for extension in Extension::available().map(Some).chain([None]) {
            let code = compile_with(&function, extension).unwrap();
            for (at, (got, want)) in
                outcome(&|call| code.run(call)).iter().zip(&expected).enumerate()
            {
                let is_same = got.to_bits() == want.to_bits() || got.is_nan() && want.is_nan();
                assert!(
                    is_same,
                    "{seed}, {extension:?}: {got:e} at {at}, not {want:e}\n{function}"
                );
            }
        }
    }
}

#[test]
fn each_random_loop_has_a_kernel() {
    for seed in 0..300 {
        let function = random_function(seed).0;
        let [saltus_ir::Instruction::Loop(outer)] = &function.body[..] else {
            panic!("{function}")
        };
        let inner = outer.body.iter().find_map(|it| match it {
            saltus_ir::Instruction::Loop(inner) => Some(inner),
            _ => None,
        });
        let type_of =
            |it: Register| [Type::Integer, Type::Real, Type::Real, Type::Boolean][it.0 as usize];
        assert!(
            crate::wide::lower(inner.unwrap(), &function.tables, &type_of).is_some(),
            "{function}"
        );
    }
}
