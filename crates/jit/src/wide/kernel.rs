//! A whole kernel: its constants, a loop over full blocks, a last block for the rounds that are
//! left, and the ends of its sums.

use std::cmp::Reverse;

use saltus_ir::PARTIAL_SUMS;

use super::block::{self, Shared};
use super::body::{Body, Demand, END, FIRST_ROUND, FIRST_SUM, MOST_VECTORS, Op};
use super::encode::General::{Rax, Rsp};
use super::encode::{self, Assembler, CMP, LEA, MOV, Operand};
use super::frame::{self, FIRST_CONSTANT, FIRST_SUM_SLOT, ROUND, argument};
use super::registers::{Home, SLOT, slot};
use crate::extension::Extension;

/// The registers that one operation may need beside those of the live values: its invariant
/// operands and its result, or the total, the mask and the invariant term of a sum.
const WORKING_REGISTERS: usize = 5;

/// The most operations in a block of several vectors. The cache of decoded instructions has room for
/// at least 1,500 on processors with AVX2.
const MOST_INTERLEAVED: usize = 1000;

pub(super) struct Kernel {
    pub(super) bytes: Vec<u8>,
    /// Where the function begins.
    pub(super) entry: usize,
}

/// A kernel runs the rounds from a multiple of [`BLOCK`](super::BLOCK), up to another or to the last.
pub(super) fn write(body: &Body<'_>, extension: Extension) -> Kernel {
    let mut code = Assembler { extension, bytes: Vec::new() };
    let (shared, block) = lay_out(&mut code, body);
    code.bytes.resize(code.bytes.len().next_multiple_of(16), 0);

    let start = code.bytes.len();
    for &(home, register) in &shared.invariants {
        if let (Home::Scalar(place), Some(register)) = (home, register) {
            code.vector(encode::VBROADCASTSD, register, 0, place);
        }
    }
    clear_sums(&mut code, body.sums);
    code.general(MOV, ROUND, argument(FIRST_ROUND));
    let mut slots = shared.first_free_slot;
    if body.rounds >= block {
        let to_test = code.jump_ahead(encode::JMP);
        let top = code.bytes.len();
        slots = slots.max(block::write(&mut code, &shared, block));
        code.general(LEA, ROUND, Operand::At(ROUND, block as i32));
        code.land(to_test);
        code.general(LEA, Rax, Operand::At(ROUND, block as i32));
        code.general(CMP, Rax, argument(END));
        code.jump_back(encode::JLE, top);
    }
    if !body.rounds.is_multiple_of(block) {
        code.general(CMP, ROUND, argument(END));
        let is_done = code.jump_ahead(encode::JGE);
        slots = slots.max(block::write(&mut code, &shared, body.rounds % block));
        code.land(is_done);
    }
    finish_sums(&mut code, body.sums);
    code.plain(encode::VZEROUPPER);
    frame::leave(&mut code);

    // The size of the frame is known only now.
    let entry = code.bytes.len();
    frame::enter(&mut code, slots);
    code.jump_back(encode::JMP, start);
    Kernel { bytes: code.bytes, entry }
}

/// Writes the constants and the subroutine, shares out the registers, and gives the rounds of a block.
fn lay_out<'a>(code: &mut Assembler, body: &'a Body<'_>) -> (Shared<'a>, usize) {
    let (operations, Demand { reads, pressure }) = (&body.operations[..], body.demand());
    let is_needed = |&value: &usize| reads[value] > 0 || operations[value].has_effect();
    let (mut kept, order): (Vec<_>, Vec<_>) =
        (0..operations.len()).filter(is_needed).partition(|&it| operations[it].is_invariant());

    frame::write_first_constants(code);
    let (mut invariants, mut constants) =
        (vec![(Home::Nowhere, None); reads.len()], FIRST_CONSTANT..);
    for &value in &kept {
        invariants[value].0 = Home::Scalar(match operations[value] {
            Op::Argument(word) => argument(word),
            Op::Constant(bits) if let Some(number) = constants.next() => {
                code.plain(&bits.to_le_bytes());
                frame::constant(number)
            }
            _ => unreachable!("nothing else is invariant"),
        });
    }
    let library_call = code.bytes.len();
    if operations.iter().any(|it| matches!(it, Op::OrElse(..))) {
        frame::write_library_call(code);
    }

    let (registers, lanes) = (usize::from(code.extension.registers()), code.extension.lanes());
    // A block has a round for each partial sum, or several.
    let fewest = if body.sums > 0 { PARTIAL_SUMS / lanes } else { 1 };
    let mut vectors = MOST_VECTORS;
    while vectors > fewest
        && (vectors * pressure > registers || vectors * order.len() > MOST_INTERLEAVED)
    {
        vectors /= 2;
    }
    kept.sort_by_key(|&value| Reverse(reads[value]));
    kept.truncate(registers.saturating_sub(vectors * pressure + WORKING_REGISTERS));
    let free_registers = (registers - kept.len()) as u8;
    for (value, register) in kept.into_iter().zip(free_registers..) {
        invariants[value].1 = Some(register);
    }
    let mut stays_in_mask = vec![false; reads.len()];
    for &[value, next] in order.array_windows().filter(|_| code.extension == Extension::Avx512) {
        stays_in_mask[value] = matches!(operations[value], Op::Compare(..))
            && reads[value] == 1
            && matches!(operations[next], Op::Select([test, ..]) | Op::OrElse([_, test, ..], _) if test == value);
    }
    let first_free_slot = FIRST_SUM_SLOT + body.sums;
    let shared = Shared {
        operations,
        order,
        stays_in_mask,
        invariants,
        free_registers,
        first_free_slot,
        library_call,
    };
    (shared, vectors * lanes)
}

fn half_of_sum(sum: usize, half: usize) -> Operand {
    Operand::At(Rsp, (SLOT * (FIRST_SUM_SLOT + sum) + SLOT / 2 * half) as i32)
}

fn clear_sums(code: &mut Assembler, sums: usize) {
    code.vector(encode::VXORPD, 0, 0, 0);
    for sum in 0..sums {
        code.vector(encode::VMOVUPD_STORE, 0, 0, slot(FIRST_SUM_SLOT + sum));
        if code.extension.lanes() < PARTIAL_SUMS {
            code.vector(encode::VMOVUPD_STORE, 0, 0, half_of_sum(sum, 1));
        }
    }
}

/// Adds up the partial sums in the order of [`PARTIAL_SUMS`].
fn finish_sums(code: &mut Assembler, sums: usize) {
    for sum in 0..sums {
        code.narrow(4, encode::VMOVUPD_LOAD, 0, 0, half_of_sum(sum, 0));
        code.narrow(4, encode::VADDPD, 0, 0, half_of_sum(sum, 1));
        code.narrow(4, encode::VEXTRACT_PAIR.with(1), 0, 0, 1);
        code.narrow(2, encode::VADDPD, 0, 0, 1);
        code.narrow(2, encode::VUNPCKHPD, 1, 0, 0);
        code.narrow(2, encode::VADDPD, 0, 0, 1);
        code.narrow(2, encode::VMOVSD_STORE, 0, 0, argument(FIRST_SUM + sum));
    }
}
