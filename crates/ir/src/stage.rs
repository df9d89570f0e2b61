//! Loop fusion of a function with a weighted sum of its output and of other rows, as in a stage of
//! a Runge-Kutta step.
//!
//! A light loop over long rows waits for the cache, and so does the sum. Together they read one row
//! less, and each computes while the other waits.

use saltus_numerics::operators::Binary;

use crate::function::{
    Address, Buffer, Function, Instruction, LEAST_WIDE_ROUNDS, Linear, Loop, Operation, Register,
    Rounds,
};

/// An output that is not written in whole vectors has each of its terms loaded alone, at the cost of
/// a vector. So at most one in this many may be such.
const LANES: usize = LEAST_WIDE_ROUNDS as usize;

/// Hands out new registers.
struct Registers(usize);

impl Registers {
    fn compute(&mut self, list: &mut Vec<Instruction>, operation: Operation) -> Register {
        let register = Register(self.0 as u32);
        self.0 += 1;
        list.push(Instruction::Let(register, operation));
        register
    }
}

struct Fuser {
    registers: Registers,
    /// Where these rows begin.
    point: Register,
    start: Register,
    next: Register,
    /// The weight and the row of each term. The function writes the last.
    terms: Vec<[Register; 2]>,
    /// The outputs so far that are written one by one, and in whole vectors.
    written: [usize; 2],
}

impl Function {
    /// The first output of the longest loop that writes whole vectors, if there is such a loop.
    pub fn first_output_in_vectors(&self) -> Option<usize> {
        let (mut lists, mut firsts) = (vec![&self.body], Vec::new());
        while let Some(list) = lists.pop() {
            for instruction in list {
                let Instruction::Loop(repeated) = instruction else { continue };
                lists.push(&repeated.body);
                let Some(rounds) = rounds_in_vectors(repeated) else { continue };
                firsts.extend(repeated.body.iter().find_map(|instruction| match instruction {
                    Instruction::Store(at, _) if is_contiguous(at, repeated.counter) => {
                        Some((rounds, usize::try_from(at.index.offset).ok()?))
                    }
                    _ => None,
                }));
            }
        }
        Some(firsts.into_iter().max()?.1)
    }

    /// The function with a sum of so many `terms`, of which its own output is the last.
    ///
    /// All rows have `width` numbers, and lie in an output of `length`. The input says where they begin:
    /// that which was the input, that which is added after the terms, and that of the sum. Then it
    /// has the weight and the row of each term. Products are rounded before they are added.
    ///
    /// There is none unless the function writes all its output, and mostly to neighbouring places.
    pub fn with_sum(&self, terms: usize, width: usize, length: usize) -> Option<Self> {
        let places = u32::try_from(length.checked_sub(width)? + 1).ok()?;
        let (mut registers, mut body) = (Registers(self.registers), Vec::new());
        let mut inputs = 0..;
        let mut read = |is_row: bool| {
            let load = Operation::Load(Address::at(Buffer::Input, inputs.next()?));
            let mut value = registers.compute(&mut body, load);
            if is_row {
                let place = registers.compute(&mut body, Operation::ToInteger(value));
                value = registers.compute(&mut body, Operation::Below(place, places));
            }
            Some(value)
        };
        let (point, start, next) = (read(true)?, read(true)?, read(true)?);
        let terms = (0..terms).map(|_| Some([read(false)?, read(true)?])).collect::<Option<_>>()?;
        let mut fuser = Fuser { registers, point, start, next, terms, written: [0; 2] };
        body.extend(fuser.list(&self.body, 1, None)?);
        let [alone, in_vectors] = fuser.written;
        let is_suited = alone + in_vectors == width && LANES * alone <= width;
        (is_suited && self.per_case.is_none()).then(|| Self {
            name: format!("{} with a sum", self.name),
            body,
            per_case: None,
            tables: self.tables.clone(),
            registers: fuser.registers.0,
        })
    }
}

impl Fuser {
    /// A list that runs so many `times`. If it is the body of a loop in vectors, that has this `counter`.
    fn list(
        &mut self,
        old: &[Instruction],
        times: usize,
        counter: Option<Register>,
    ) -> Option<Vec<Instruction>> {
        let mut list = Vec::with_capacity(old.len());
        for instruction in old {
            match instruction {
                Instruction::Let(register, Operation::Load(address))
                    if address.buffer != Buffer::Memory =>
                {
                    if address.checked || address.buffer == Buffer::Output {
                        return None;
                    }
                    let load = Operation::Load(in_row(self.point, &address.index));
                    list.push(Instruction::Let(*register, load));
                }
                Instruction::Store(address, value) if address.buffer == Buffer::Output => {
                    let is_in_vectors = counter.is_some_and(|it| is_contiguous(address, it));
                    self.written[usize::from(is_in_vectors)] += times;
                    self.store(&mut list, Some(address).filter(|it| !it.checked)?, *value)?;
                }
                Instruction::Loop(repeated) => {
                    let Rounds::Fixed(rounds) = repeated.rounds else { return None };
                    let counter = rounds_in_vectors(repeated).map(|_| repeated.counter);
                    let times = times.checked_mul(rounds as usize)?;
                    let mut fused = repeated.clone();
                    fused.body = self.list(&repeated.body, times, counter)?;
                    list.push(Instruction::Loop(fused));
                }
                Instruction::Let(..) | Instruction::Store(..) => list.push(instruction.clone()),
                _ => return None,
            }
        }
        Some(list)
    }

    /// Writes an output, and its sum.
    fn store(&mut self, list: &mut Vec<Instruction>, at: &Address, value: Register) -> Option<()> {
        let &[_, own] = self.terms.last()?;
        let mut compute = |operation| self.registers.compute(list, operation);
        let mut sum = None;
        for &[weight, row] in &self.terms {
            let term =
                if row == own { value } else { compute(Operation::Load(in_row(row, &at.index))) };
            let product = compute(Operation::Binary(Binary::Mul, weight, term));
            sum = Some(
                sum.map_or(product, |it| compute(Operation::Binary(Binary::Add, it, product))),
            );
        }
        let start = compute(Operation::Load(in_row(self.start, &at.index)));
        let sum = compute(Operation::Binary(Binary::Add, sum?, start));
        list.push(Instruction::Store(in_row(own, &at.index), value));
        list.push(Instruction::Store(in_row(self.next, &at.index), sum));
        Some(())
    }
}

/// The rounds of a loop, if it is one that runs in vectors.
fn rounds_in_vectors(repeated: &Loop) -> Option<u32> {
    let Rounds::Fixed(rounds @ LEAST_WIDE_ROUNDS..) = repeated.rounds else { return None };
    (repeated.independent && repeated.body.iter().all(|it| it.lists().is_empty())).then_some(rounds)
}

/// Whether an address moves along the output with a counter.
fn is_contiguous(address: &Address, counter: Register) -> bool {
    address.buffer == Buffer::Output && address.index.terms.contains(&(counter, 1))
}

fn in_row(row: Register, index: &Linear) -> Address {
    let mut index = index.clone();
    index.terms.push((row, 1));
    Address { buffer: Buffer::Output, index, checked: false }
}
