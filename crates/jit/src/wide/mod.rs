//! Innermost loops in AVX2 or AVX-512, which Cranelift cannot write.
//!
//! Such a loop becomes a *kernel*: a function of our own making with one round in each lane.
//! Cranelift's code computes what is the same in all rounds, and calls it. A kernel reads and writes
//! just the places that the loop does, so what the verifier has proved holds for it too.

mod access;
mod block;
mod body;
mod encode;
mod frame;
mod kernel;
mod lower;
mod registers;

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_module::Module;
use saltus_ir::{Instruction, Loop, Register, Type};

pub(crate) use self::body::BLOCK;
use self::body::{Argument, END, FIRST_ROUND, FIRST_SUM};
pub(crate) use self::lower::lower;
use crate::extension::Extension;
use crate::memory::{FLAGS, Translator};
use crate::operations;

/// Runs the rounds from `first` to before `end` by a kernel, unless the loop cannot have one.
pub(crate) fn repeat(
    to: &mut Translator<'_>,
    extension: Extension,
    repeated: &Loop,
    [first, end]: [Value; 2],
) -> Option<()> {
    let type_of = |register: Register| match to.type_of(to.value(register)) {
        I8 => Type::Boolean,
        I64 => Type::Integer,
        _ => Type::Real,
    };
    let body = lower(repeated, to.tables, &type_of)?;
    let kernel = kernel::write(&body, extension);
    let mut signature = Signature::new(CallConv::SystemV);
    signature.params.push(AbiParam::new(I64));
    let id = to.module.declare_anonymous_function(&signature).ok()?;
    to.module.define_function_bytes(id, registers::SLOT as u64, &kernel.bytes, &[]).ok()?;

    for instruction in &body.invariants {
        if let Instruction::Let(register, operation) = instruction {
            let value = operations::compute(to, operation);
            to.define(*register, value);
        }
    }
    let first_argument = FIRST_SUM + body.sums;
    let words = to.room(first_argument + body.arguments.len());
    let arguments: Vec<_> = body.arguments.iter().map(|it| argument(to, it)).collect();
    for (word, value) in
        [FIRST_ROUND, END].into_iter().zip([first, end]).chain((first_argument..).zip(arguments))
    {
        to.builder.ins().store(FLAGS, value, words, 8 * word as i32);
    }
    let callee = to.module.declare_func_in_func(id, to.builder.func);
    // The pages of a module may be far apart.
    to.builder.func.dfg.ext_funcs[callee].colocated = false;
    let start = to.builder.ins().func_addr(I64, callee);
    let entry = to.builder.ins().iadd_imm_s(start, kernel.entry as i64);
    let signature = to.builder.import_signature(signature);
    to.builder.ins().call_indirect(signature, entry, &[words]);
    for (word, &(total, _)) in (FIRST_SUM..).zip(&repeated.sums) {
        let value = to.builder.ins().load(F64, FLAGS, words, 8 * word as i32);
        to.define(total, value);
    }
    Some(())
}

fn argument(to: &mut Translator<'_>, argument: &Argument) -> Value {
    match *argument {
        Argument::Value(register) => match to.value(register) {
            test if to.type_of(test) == I8 => to.builder.ins().bmask(I64, test),
            real => real,
        },
        Argument::Element(buffer, ref index) => to.pointer(to.base(buffer), index, 8).0,
        Argument::Entry(table, ref index) => to.entry_pointer(table, index).0,
        Argument::Length(buffer) => {
            let length = to.length(buffer);
            to.builder.ins().fcvt_from_sint(F64, length)
        }
        Argument::Readable(buffer) => {
            let (base, length, missing) = (to.base(buffer), to.length(buffer), to.missing());
            to.builder.ins().select(length, base, missing)
        }
    }
}
