//! Loads and stores of vectors.
//!
//! Lanes that are not neighbours in memory go in pairs, which on Zen 4 takes fewer operations than
//! the instructions for gathering and scattering (Fog, *Instruction Tables*). So do those of a last
//! vector that is not full. No lane touches a place that its round would not.

use super::body::{Access, Index, Row};
use super::encode::General::{self, Rax, Rsp};
use super::encode::{
    ADD, Assembler, MOV, Operand, VBROADCASTSD, VEXTRACT_PAIR, VINSERT_PAIR, VMOVHPD_LOAD,
    VMOVHPD_STORE, VMOVSD_LOAD, VMOVSD_STORE, VMOVUPD_LOAD, VMOVUPD_STORE, Vector,
};
use super::frame::{INDEX_SLOT, POINTERS, ROUND, argument};
use super::registers::SLOT;

/// The rounds of one vector.
#[derive(Clone, Copy)]
pub(super) struct Lanes {
    /// Counted from the first of the block.
    pub(super) first: usize,
    pub(super) count: usize,
}

/// The general registers that point to the block's first round in a row.
pub(super) struct Pointers {
    /// Each with the word and the stride of its row, the least recently used first.
    cache: [(General, Option<(usize, i32)>); POINTERS.len()],
}

impl Access {
    fn is_contiguous(&self) -> bool {
        self.index.is_none() && self.row.stride == 8
    }

    /// Whether it is one instruction.
    pub(super) fn is_plain(&self, code: &Assembler, lanes: Lanes) -> bool {
        self.is_contiguous() && lanes.count == code.extension.lanes()
    }
}

impl Pointers {
    pub(super) fn new() -> Self {
        Self { cache: POINTERS.map(|register| (register, None)) }
    }

    /// Lanes past the last round repeat it, so that they raise no doubt that it does not.
    /// `spare` is overwritten unless the access is plain.
    pub(super) fn load(
        &mut self,
        code: &mut Assembler,
        access: Access,
        lanes: Lanes,
        [to, spare]: [Vector; 2],
    ) {
        if access.is_plain(code, lanes) {
            let place = self.place(code, access, lanes, 0);
            return code.vector(VMOVUPD_LOAD, to, 0, place);
        }
        let is_full = lanes.count == code.extension.lanes();
        if !is_full {
            let last = self.place(code, access, lanes, lanes.count - 1);
            code.vector(VBROADCASTSD, to, 0, last);
        }
        for pair in 0..lanes.count / 2 {
            let insert = VINSERT_PAIR.with(pair as u8);
            let low = self.place(code, access, lanes, 2 * pair);
            if access.is_contiguous() {
                code.vector(insert, to, to, low);
                continue;
            }
            let register = if is_full && pair == 0 { to } else { spare };
            code.narrow(2, VMOVSD_LOAD, register, 0, low);
            let high = self.place(code, access, lanes, 2 * pair + 1);
            code.narrow(2, VMOVHPD_LOAD, register, register, high);
            if register != to {
                code.vector(insert, to, to, register);
            }
        }
    }

    /// `spare` is overwritten unless the access is plain.
    pub(super) fn store(
        &mut self,
        code: &mut Assembler,
        access: Access,
        lanes: Lanes,
        [from, spare]: [Vector; 2],
    ) {
        if access.is_plain(code, lanes) {
            let place = self.place(code, access, lanes, 0);
            return code.vector(VMOVUPD_STORE, from, 0, place);
        }
        for lane in 0..lanes.count {
            let register = if lane < 2 { from } else { spare };
            if lane >= 2 && lane % 2 == 0 {
                code.vector(VEXTRACT_PAIR.with(lane as u8 / 2), from, 0, spare);
            }
            let place = self.place(code, access, lanes, lane);
            code.narrow(2, [VMOVSD_STORE, VMOVHPD_STORE][lane % 2], register, 0, place);
        }
    }

    /// The place of one lane. Indices that are a vector must have been put on the stack.
    fn place(
        &mut self,
        code: &mut Assembler,
        access: Access,
        lanes: Lanes,
        lane: usize,
    ) -> Operand {
        let (pointer, offset) = self.in_row(code, access.row, lanes.first + lane);
        match access.index {
            None => return Operand::At(pointer, offset),
            Some(Index::Lanes(_)) => {
                code.general(MOV, Rax, Operand::At(Rsp, (SLOT * INDEX_SLOT + 8 * lane) as i32));
            }
            Some(Index::Entries(table, weight)) => {
                let (entries, entry) = self.in_row(code, table, lanes.first + lane);
                code.load_eax(Operand::At(entries, entry));
                if weight != 1 {
                    code.multiply(Rax, Rax, weight);
                }
            }
        }
        Operand::Indexed(pointer, offset)
    }

    fn in_row(&mut self, code: &mut Assembler, row: Row, round: usize) -> (General, i32) {
        let key = Some((row.word, row.stride));
        let found = self.cache.iter().position(|it| it.1 == key);
        self.cache[found.unwrap_or(0)..].rotate_left(1);
        let [.., (register, holds)] = &mut self.cache;
        if found.is_none() {
            *holds = key;
            code.multiply(*register, ROUND, row.stride);
            code.general(ADD, *register, argument(row.word));
        }
        (*register, row.offset + row.stride * round as i32)
    }
}
