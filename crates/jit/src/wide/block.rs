//! The instructions for a block of rounds. It has a few vectors, and each operation is applied to
//! all of them before the next, so that they hide each other's latency.

use saltus_ir::PARTIAL_SUMS;

use super::access::{Lanes, Pointers};
use super::body::{Access, Index, Op, Value};
use super::encode::{self, Assembler, General, Opcode, Operand, Vector};
use super::frame::{self, FIRST_SUM_SLOT, INDEX_SLOT, ROUND};
use super::registers::{Entry, Home, Registers, SLOT, slot};
use crate::extension::Extension;
use crate::library::Lanewise;

/// The mask register that the comparisons of a vector go through.
fn mask_of(vector: usize) -> u8 {
    1 + vector as u8
}

/// The truth table of `vpternlogq` for `if a then b else c`.
const SELECT: u8 = 0xCA;

/// What the blocks of a kernel have in common.
pub(super) struct Shared<'a> {
    pub(super) operations: &'a [Op],
    /// Those that are needed and not invariant.
    pub(super) order: Vec<Value>,
    /// The comparisons that only the next operation reads, as its test. They stay in mask registers.
    pub(super) stays_in_mask: Vec<bool>,
    /// For each invariant value its home, and the register that keeps it if one does.
    pub(super) invariants: Vec<(Home, Option<Vector>)>,
    pub(super) free_registers: u8,
    pub(super) first_free_slot: usize,
    /// Where the subroutine that calls the library begins.
    pub(super) library_call: usize,
}

struct Block<'a> {
    code: &'a mut Assembler,
    shared: &'a Shared<'a>,
    registers: Registers,
    pointers: Pointers,
    vectors: Vec<Lanes>,
}

/// Writes a block of so many rounds, and gives the number of places that it needs on the stack.
pub(super) fn write(code: &mut Assembler, shared: &Shared<'_>, rounds: usize) -> usize {
    let width = code.extension.lanes();
    let lanes = |first| Lanes { first, count: width.min(rounds - first) };
    let vectors: Vec<_> = (0..rounds).step_by(width).map(lanes).collect();
    let count = vectors.len();
    let homes = shared.invariants.iter().flat_map(|&it| std::iter::repeat_n(it, count));
    let mut entries: Vec<_> =
        homes.map(|(home, register)| Entry { register, home, reads: Vec::new() }).collect();
    for (place, &value) in shared.order.iter().enumerate().rev() {
        for vector in (0..count).rev() {
            for operand in shared.operations[value].operands() {
                let entry = &mut entries[shared.entry(operand, vector, count)];
                entry.reads.push((place * count + vector) as u32);
            }
        }
    }
    let registers = Registers::new(entries, shared.free_registers, shared.first_free_slot);
    let mut block = Block { code, shared, registers, pointers: Pointers::new(), vectors };
    for &value in &shared.order {
        if let Op::Accumulate(sum, term) = shared.operations[value] {
            block.accumulate(sum, term);
            continue;
        }
        for vector in 0..count {
            if let Some(result) = block.operation(value, vector) {
                block.registers.define(shared.entry(value, vector, count), result);
            }
            block.registers.finish_operation();
        }
    }
    block.registers.slots
}

impl Shared<'_> {
    /// The number by which the registers know a value in one of `count` vectors.
    fn entry(&self, value: Value, vector: usize, count: usize) -> usize {
        value * count + if self.operations[value].is_invariant() { 0 } else { vector }
    }
}

impl Block<'_> {
    fn read<const N: usize>(&mut self, values: [Value; N], vector: usize) -> [Vector; N] {
        let count = self.vectors.len();
        values.map(|value| self.registers.read(self.code, self.shared.entry(value, vector, count)))
    }

    fn fresh(&mut self) -> Vector {
        self.registers.fresh(self.code)
    }

    /// An instruction that writes a fresh register.
    fn apply(&mut self, opcode: Opcode, a: Vector, b: impl Into<Operand>) -> Vector {
        let result = self.fresh();
        self.code.vector(opcode, result, a, b);
        result
    }

    fn operation(&mut self, value: Value, vector: usize) -> Option<Vector> {
        let (op, mask) = (self.shared.operations[value], mask_of(vector));
        let (lanes, has_masks) = (self.vectors[vector], self.code.extension == Extension::Avx512);
        Some(match op {
            Op::Counter => {
                let first = self.fresh();
                self.code.narrow(2, encode::VCVTSI2SD, first, first, ROUND);
                self.code.vector(encode::VBROADCASTSD, first, 0, first);
                self.apply(encode::VADDPD, first, frame::constant(lanes.first))
            }
            Op::Load(access) => {
                let (spare, to) = (self.prepare(access, vector), self.fresh());
                self.pointers.load(self.code, access, lanes, [to, spare.unwrap_or(to)]);
                to
            }
            Op::Store(access, value) => {
                let ([from], spare) = (self.read([value], vector), self.prepare(access, vector));
                self.pointers.store(self.code, access, lanes, [from, spare.unwrap_or(from)]);
                return None;
            }
            Op::Unary(opcode, a) => {
                let [a] = self.read([a], vector);
                self.apply(opcode, 0, a)
            }
            Op::Binary(opcode, a, b) => {
                let [a, b] = self.read([a, b], vector);
                self.apply(opcode, a, b)
            }
            Op::Compare(predicate, a, b) => {
                let ([a, b], compare) = (self.read([a, b], vector), encode::VCMPPD.with(predicate));
                if has_masks {
                    self.code.vector(compare, mask, a, b);
                    if self.shared.stays_in_mask[value] {
                        return None;
                    }
                    self.apply(encode::VPMOVM2Q, 0, mask)
                } else {
                    self.apply(compare, a, b)
                }
            }
            Op::Shift(a, places) => {
                let ([a], result) = (self.read([a], vector), self.fresh());
                let direction = if places >= 0 { 6 } else { 2 };
                let shift = encode::VPSHIFTQ.with(places.unsigned_abs());
                self.code.vector(shift, direction, result, a);
                result
            }
            Op::MultiplyAdd(operands, signs) => {
                let [a, b, c] = self.read(operands, vector);
                let (into_addend, [overwritten, second, third]) =
                    match [a, b].map(|it| self.registers.is_spent(it)) {
                        [true, _] => (false, [a, b, c]),
                        [_, true] => (false, [b, a, c]),
                        _ => (true, [c, a, b]),
                    };
                let result = self.registers.writable(self.code, overwritten);
                self.code.vector(Opcode::multiply_add(into_addend, signs), result, second, third);
                result
            }
            Op::Select([test, a, b]) if self.shared.stays_in_mask[test] => {
                let [a, b] = self.read([a, b], vector);
                self.apply(encode::VBLENDMPD.masked(mask), b, a)
            }
            Op::Select(operands) => {
                let [test, a, b] = self.read(operands, vector);
                if has_masks {
                    let result = self.registers.writable(self.code, test);
                    self.code.vector(encode::VPTERNLOGQ.with(SELECT), result, a, b);
                    result
                } else {
                    self.apply(encode::VBLENDVPD.with(test << 4), b, a)
                }
            }
            Op::OrElse(operands, function) => self.or_else(operands, function, vector),
            Op::Constant(_) | Op::Argument(_) | Op::Accumulate(..) => {
                unreachable!("these are not computed vector by vector")
            }
        })
    }

    /// Puts the indices of an access on the stack, and gives a spare register if it needs one.
    fn prepare(&mut self, access: Access, vector: usize) -> Option<Vector> {
        if let Some(Index::Lanes(indices)) = access.index {
            let [indices] = self.read([indices], vector);
            self.code.vector(encode::VMOVUPD_STORE, indices, 0, slot(INDEX_SLOT));
        }
        (!access.is_plain(self.code, self.vectors[vector])).then(|| self.fresh())
    }

    fn or_else(&mut self, operands: [Value; 4], function: Lanewise, vector: usize) -> Vector {
        let ([value, test, x, y], mask) = (operands, mask_of(vector));
        let ([value, x, y], is_in_mask) =
            (self.read([value, x, y], vector), self.shared.stays_in_mask[test]);
        let test = if is_in_mask { self.fresh() } else { self.read([test], vector)[0] };
        let (result, code) = (self.registers.writable(self.code, value), &mut *self.code);
        if code.extension == Extension::Avx2 {
            code.vector(encode::VMOVMSKPD, General::Rax as u8, 0, test);
        } else {
            if !is_in_mask {
                code.vector(encode::VPMOVQ2M, mask, 0, test);
            }
            code.mask_to_eax(mask);
        }
        code.compare_eax((1 << code.extension.lanes()) - 1);
        let all_hold = code.jump_ahead(encode::JE);
        if is_in_mask {
            code.vector(encode::VPMOVM2Q, test, 0, mask);
        }
        for (number, register) in [value, test, x, y].into_iter().enumerate() {
            code.vector(encode::VMOVUPD_STORE, register, 0, slot(number));
        }
        code.set_rax(function.request(self.vectors[vector].count));
        code.jump_back(encode::CALL, self.shared.library_call);
        code.vector(encode::VMOVUPD_LOAD, result, 0, slot(0));
        code.land(all_hold);
        result
    }

    /// Adds each vector to the partial sums of its rounds.
    fn accumulate(&mut self, sum: usize, term: Value) {
        let width = self.code.extension.lanes();
        let parts = PARTIAL_SUMS / width;
        for part in 0..parts.min(self.vectors.len()) {
            let offset = SLOT * (FIRST_SUM_SLOT + sum) + 8 * width * part;
            let place = Operand::At(General::Rsp, offset as i32);
            let total = self.apply(encode::VMOVUPD_LOAD, 0, place);
            for vector in (part..self.vectors.len()).step_by(parts) {
                let ([mut term], count) = (self.read([term], vector), self.vectors[vector].count);
                if count < width {
                    term = self.apply(encode::VANDPD, term, frame::mask(count));
                }
                self.code.vector(encode::VADDPD, total, total, term);
            }
            self.code.vector(encode::VMOVUPD_STORE, total, 0, place);
            self.registers.finish_operation();
        }
    }
}
