//! What a kernel keeps where, and its way to the standard library.
//!
//! A kernel is a function of the System V convention, whose one argument is an array of words. Its
//! code begins with its constants.

use saltus_ir::PARTIAL_SUMS;

use super::body::{BLOCK, MOST_VECTORS};
use super::encode::General::{self, R8, R9, R10, R11, Rax, Rbp, Rcx, Rdi, Rdx, Rsi, Rsp};
use super::encode::{
    AND_RSP_MINUS_64, Assembler, CALL_RAX, LEA, LEAVE, MOV, Operand, PUSH_RBP, RET, STORE,
    VMOVUPD_LOAD, VMOVUPD_STORE, VZEROUPPER,
};
use super::registers::{SLOT, slot};
use crate::extension::Extension;
use crate::library;

/// These hold the address of the arguments, and the first round of the present block.
pub(super) const ARGUMENTS: General = Rdi;
pub(super) const ROUND: General = Rcx;

/// These point into rows. With the two above and `rax`, they are all that a callee may overwrite.
pub(super) const POINTERS: [General; 6] = [Rdx, Rsi, R8, R9, R10, R11];

/// The first places on the stack hold the operands of a function of the library. Then come the
/// indices of a gather, and the partial sums.
pub(super) const INDEX_SLOT: usize = 4;
pub(super) const FIRST_SUM_SLOT: usize = 5;

/// The first constants count the rounds of a block. Then come eight lanes of ones and eight of zeros.
const ONES: usize = BLOCK;
pub(super) const FIRST_CONSTANT: usize = ONES + 2 * PARTIAL_SUMS;

/// The stack grows by this much at a time, so that it cannot jump over its guard page.
const PAGE: usize = 4096;

pub(super) fn argument(word: usize) -> Operand {
    Operand::At(ARGUMENTS, 8 * word as i32)
}

pub(super) fn constant(number: usize) -> Operand {
    Operand::Code(8 * number)
}

/// A vector whose first `lanes` are ones, and whose others are zeros.
pub(super) fn mask(lanes: usize) -> Operand {
    constant(ONES + PARTIAL_SUMS - lanes)
}

pub(super) fn write_first_constants(code: &mut Assembler) {
    let counts = (0..BLOCK).map(|round| (round as f64).to_bits());
    for bits in counts.chain([!0; PARTIAL_SUMS]).chain([0; PARTIAL_SUMS]) {
        code.plain(&bits.to_le_bytes());
    }
}

/// Begins a function that has so many places on the stack.
pub(super) fn enter(code: &mut Assembler, slots: usize) {
    code.plain(PUSH_RBP);
    code.general(MOV, Rbp, Rsp);
    code.plain(AND_RSP_MINUS_64);
    let mut left = SLOT * slots;
    while left > 0 {
        let bytes = left.min(PAGE - SLOT);
        code.general(LEA, Rsp, Operand::At(Rsp, -(bytes as i32)));
        code.general(STORE, Rax, slot(0));
        left -= bytes;
    }
}

pub(super) fn leave(code: &mut Assembler) {
    code.plain(LEAVE);
    code.plain(RET);
}

/// Writes a subroutine that gives `rax` and its caller's first places on the stack to
/// [`library::by_lanes`], and keeps every register but `rax`.
pub(super) fn write_library_call(code: &mut Assembler) {
    let (vectors, generals) = (code.extension.registers(), [ARGUMENTS, ROUND].into_iter());
    let masks = if code.extension == Extension::Avx512 { MOST_VECTORS } else { 0 };
    let transfer = |code: &mut Assembler, of_vectors, of_generals| {
        for register in 0..vectors {
            code.vector(of_vectors, register, 0, slot(register.into()));
        }
        for (number, register) in generals.clone().chain(POINTERS).enumerate() {
            let place = Operand::At(Rsp, (SLOT * usize::from(vectors) + 8 * number) as i32);
            code.general(of_generals, register, place);
        }
        for mask in 1..=masks {
            let place = Operand::At(Rsp, (SLOT * usize::from(vectors + 1) + mask) as i32);
            code.move_mask(of_generals == STORE, mask as u8, place);
        }
    };
    enter(code, usize::from(vectors) + 2);
    transfer(code, VMOVUPD_STORE, STORE);
    code.plain(VZEROUPPER);
    // Above the saved `rbp` is the return address, and above that the caller's stack.
    code.general(LEA, Rdi, Operand::At(Rbp, 16));
    code.general(MOV, Rsi, Rax);
    code.set_rax(library::by_lanes as *const () as u64);
    code.plain(CALL_RAX);
    transfer(code, VMOVUPD_LOAD, MOV);
    leave(code);
}
