//! Running two rounds of a loop at a time, as the lanes of one of Cranelift's vectors.

use cranelift_codegen::ir::types::{F64, F64X2, I8, I64, I64X2};
use cranelift_codegen::ir::{InstBuilder, Value};
use saltus_ir::{
    Address, Binary, Instruction, LEAST_WIDE_ROUNDS, Loop, Operation, Register, Rounds,
};

use crate::library;
use crate::memory::Translator;

/// Whether the rounds are independent, read and write neighbouring numbers, and seldom call.
pub(crate) fn can_pair(to: &Translator<'_>, repeated: &Loop) -> bool {
    // How far an address moves in a round, if it has at most one term that moves it by one.
    let stride = |address: &Address| {
        let mut own = address.index.terms.iter().filter(|term| term.0 == repeated.counter);
        match (own.next(), own.next()) {
            _ if address.checked => None,
            (None, _) => Some(0),
            (Some((_, 1)), None) => Some(1),
            _ => None,
        }
    };
    let is_lanewise = |instruction: &Instruction| match instruction {
        Instruction::Store(address, _) => stride(address) == Some(1),
        Instruction::Let(_, Operation::Load(address)) => stride(address).is_some(),
        Instruction::Let(_, operation) if operation.operands().contains(&repeated.counter) => false,
        Instruction::Let(_, operation) => match *operation {
            Operation::Unary(op, _) => library::unary(op).is_none(),
            Operation::Binary(op, ..) => op != Binary::Subscript && library::binary(op).is_none(),
            Operation::Real(_) | Operation::Time | Operation::Step | Operation::Not(_) => true,
            Operation::MultiplyAdd(..) | Operation::Logic(..) | Operation::Select(..) => true,
            Operation::Compare(..) | Operation::ToReal(_) | Operation::OrElse(..) => true,
            Operation::Bitwise(..) | Operation::Shift(..) => true,
            _ => false,
        },
        _ => false,
    };
    repeated.independent
        && matches!(repeated.rounds, Rounds::Fixed(LEAST_WIDE_ROUNDS..))
        && repeated.body.iter().all(is_lanewise)
        && outer_operands(repeated).into_iter().all(|it| to.type_of(to.value(it)) != I64)
}

/// The registers from outside a loop that its body computes with, which addresses do not count as.
fn outer_operands(repeated: &Loop) -> Vec<Register> {
    let defined: std::collections::HashSet<_> =
        repeated.body.iter().flat_map(Instruction::results).collect();
    let mut outer: Vec<_> = repeated.sums.iter().map(|sum| sum.1).collect();
    for instruction in &repeated.body {
        match instruction {
            Instruction::Let(_, Operation::Load(_)) => {}
            Instruction::Store(_, value) => outer.push(*value),
            _ => outer.extend(instruction.operands()),
        }
    }
    outer.retain(|register| !defined.contains(register));
    outer.sort_unstable_by_key(|register| register.0);
    outer.dedup();
    outer
}

/// Puts those registers in both lanes, and gives their values as they were.
pub(crate) fn widen(to: &mut Translator<'_>, repeated: &Loop) -> Vec<(Register, Value)> {
    (to.lanes, to.paired) = (F64X2, Some(repeated.counter));
    let mut singles = Vec::new();
    for register in outer_operands(repeated) {
        let single = to.value(register);
        let pair = if to.type_of(single) == I8 {
            let mask = to.builder.ins().bmask(I64, single);
            to.builder.ins().splat(I64X2, mask)
        } else {
            to.widened(single)
        };
        to.define(register, pair);
        singles.push((register, single));
    }
    singles
}

/// Undoes [`widen`].
pub(crate) fn narrow(to: &mut Translator<'_>, singles: Vec<(Register, Value)>) {
    (to.lanes, to.paired) = (F64, None);
    for (register, single) in singles {
        to.define(register, single);
    }
}
