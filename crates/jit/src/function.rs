//! One part of a function in Cranelift's language: its entry and its flow of control.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, JumpTableData, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use saltus_ir::{Function, Instruction, Loop, Register, Rounds, Type};

use crate::frame::Frame;
use crate::memory::{FLAGS, Translator};
use crate::pairs;
use crate::parts::Part;

/// Returns whether the code reads its frame.
pub(crate) fn write(
    function: &Function,
    part: &Part<'_>,
    target: &dyn TargetIsa,
    result: &mut ir::Function,
) -> bool {
    result.signature.params = [F64, F64, I64, I64, I64, I64, I64, I64].map(AbiParam::new).into();
    result.signature.returns = vec![AbiParam::new(I32)];
    let mut context = FunctionBuilderContext::new();
    let mut translator = Translator::enter(FunctionBuilder::new(result, &mut context), function);

    let spilled = |register: Register| 8 * register.0 as i32;
    for &(register, of_type) in &part.takes {
        let of_type = match of_type {
            Type::Real => F64,
            Type::Integer => I64,
            Type::Boolean => I8,
        };
        let spills = translator.field(offset_of!(Frame, spills));
        let value = translator.builder.ins().load(of_type, FLAGS, spills, spilled(register));
        translator.define(register, value);
    }
    match function.per_case {
        Some(stride) => each_case(&mut translator, part.body, stride),
        None => list(&mut translator, part.body),
    }
    for &register in &part.leaves {
        let (value, spills) =
            (translator.value(register), translator.field(offset_of!(Frame, spills)));
        translator.builder.ins().store(FLAGS, value, spills, spilled(register));
    }
    end(&mut translator.builder, 0);
    translator.builder.seal_all_blocks();
    translator.builder.finalize(target.frontend_config());
    translator.needs_frame
}

fn end(builder: &mut FunctionBuilder<'_>, status: u32) {
    let status = builder.ins().iconst(I32, i64::from(status));
    builder.ins().return_(&[status]);
}

fn each_case(to: &mut Translator<'_>, body: &[Instruction], stride: usize) {
    let [cases, count] = to.cases;
    let builder = &mut to.builder;
    let [round, done] = [(); 2].map(|()| builder.create_block());
    let [at, output] = [(); 2].map(|()| builder.append_block_param(round, I64));
    let bytes = builder.ins().ishl_imm_u(count, 2);
    let last = builder.ins().iadd(cases, bytes);
    builder.ins().brif(count, round, &[cases.into(), to.output.into()], done, &[]);
    builder.switch_to_block(round);
    (to.case, to.output) = (Some(builder.ins().uload32(FLAGS, at, 0)), output);
    list(to, body);
    let builder = &mut to.builder;
    let at = builder.ins().iadd_imm_s(at, 4);
    let output = builder.ins().iadd_imm_s(output, 8 * stride as i64);
    let goes_on = builder.ins().icmp(IntCC::NotEqual, at, last);
    builder.ins().brif(goes_on, round, &[at.into(), output.into()], done, &[]);
    builder.switch_to_block(done);
}

fn list(to: &mut Translator<'_>, instructions: &[Instruction]) {
    let pointers = to.pointers.len();
    for instruction in instructions {
        match instruction {
            Instruction::Let(register, operation) => {
                let value = crate::operations::compute(to, operation);
                to.define(*register, value);
            }
            Instruction::Enclose(ends, enclosure, operands) => {
                crate::operations::enclose(to, *ends, *enclosure, operands);
            }
            Instruction::Store(address, value) => to.store(address, to.value(*value)),
            Instruction::If(test, then, otherwise) => {
                let test = to.value(*test);
                branch(to, test, [then, otherwise]);
            }
            Instruction::Switch(number, arms) => switch(to, to.value(*number), arms),
            Instruction::Loop(repeated) => repeat(to, repeated),
            Instruction::Return(status) => {
                end(&mut to.builder, *status);
                let unreachable = to.builder.create_block();
                to.builder.switch_to_block(unreachable);
            }
        }
    }
    to.pointers.truncate(pointers);
}

fn branch(to: &mut Translator<'_>, test: Value, arms: [&[Instruction]; 2]) {
    let [then, otherwise, after] = [(); 3].map(|()| to.builder.create_block());
    to.builder.ins().brif(test, then, &[], otherwise, &[]);
    for (label, arm) in [then, otherwise].into_iter().zip(arms) {
        to.builder.switch_to_block(label);
        list(to, arm);
        to.builder.ins().jump(after, &[]);
    }
    to.builder.switch_to_block(after);
}

fn switch(to: &mut Translator<'_>, number: Value, arms: &[Vec<Instruction>]) {
    let builder = &mut to.builder;
    let labels: Vec<_> = arms.iter().map(|_| builder.create_block()).collect();
    let after = builder.create_block();
    if arms.len() <= 3 {
        // A few tests cost less than an indirect jump.
        for (value, &label) in (0..).zip(&labels) {
            let (is_it, next) =
                (builder.ins().icmp_imm_u(IntCC::Equal, number, value), builder.create_block());
            builder.ins().brif(is_it, label, &[], next, &[]);
            builder.switch_to_block(next);
        }
        builder.ins().jump(after, &[]);
    } else {
        let calls: Vec<_> = labels.iter().map(|&it| builder.func.dfg.block_call(it, &[])).collect();
        let otherwise = builder.func.dfg.block_call(after, &[]);
        let jumps = builder.create_jump_table(JumpTableData::new(otherwise, &calls));
        let beyond = builder.ins().iconst(I64, arms.len() as i64);
        let number = builder.ins().umin(number, beyond);
        let number = builder.ins().ireduce(I32, number);
        builder.ins().br_table(number, jumps);
    }
    for (label, arm) in labels.into_iter().zip(arms) {
        to.builder.switch_to_block(label);
        list(to, arm);
        to.builder.ins().jump(after, &[]);
    }
    to.builder.switch_to_block(after);
}

fn repeat(to: &mut Translator<'_>, repeated: &Loop) {
    match repeated.rounds {
        Rounds::Fixed(rounds) if pairs::can_pair(to, repeated) => {
            let singles = pairs::widen(to, repeated);
            let end = to.builder.ins().iconst(I64, i64::from(rounds & !1));
            count(to, repeated, end, 2);
            pairs::narrow(to, singles);
            if rounds % 2 == 1 {
                to.define(repeated.counter, end);
                list(to, &repeated.body);
            }
        }
        Rounds::Fixed(rounds) => {
            let end = to.builder.ins().iconst(I64, i64::from(rounds));
            count(to, repeated, end, 1);
        }
        Rounds::Counted(rounds) => count(to, repeated, to.value(rounds), 1),
    }
}

/// Runs a loop's body with its counter at 0, `step` and so on below `end`.
fn count(to: &mut Translator<'_>, repeated: &Loop, end: Value, step: i64) {
    let builder = &mut to.builder;
    let [round, after] = [(); 2].map(|()| builder.create_block());
    let counter = builder.append_block_param(round, I64);
    let mut totals = |block| -> Vec<_> {
        repeated.sums.iter().map(|_| builder.append_block_param(block, F64)).collect()
    };
    let (so_far, totals) = (totals(round), totals(after));
    let mut start: Vec<BlockArg> = vec![builder.ins().iconst(I64, 0).into()];
    start.extend(totals.iter().map(|_| BlockArg::from(builder.ins().f64const(0.0))));
    let begins = builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, end, 0);
    builder.ins().brif(begins, round, &start, after, &start[1..]);
    builder.switch_to_block(round);
    to.define(repeated.counter, counter);
    list(to, &repeated.body);
    let next = to.builder.ins().iadd_imm_s(counter, step);
    let mut carried: Vec<BlockArg> = vec![next.into()];
    for (total, &(_, term)) in so_far.into_iter().zip(&repeated.sums) {
        let term = to.value(term);
        carried.push(to.builder.ins().fadd(total, term).into());
    }
    let goes_on = to.builder.ins().icmp(IntCC::SignedLessThan, next, end);
    to.builder.ins().brif(goes_on, round, &carried, after, &carried[1..]);
    to.builder.switch_to_block(after);
    for (total, &(register, _)) in totals.into_iter().zip(&repeated.sums) {
        to.define(register, total);
    }
}
