//! One part of a function in Cranelift's language: its entry and its flow of control.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, JumpTableData, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::JITModule;
use cranelift_module::Module;
use saltus_ir::{Function, Instruction, Loop, Register, Rounds, Type};

use crate::extension::Extension;
use crate::frame::Frame;
use crate::memory::{FLAGS, Translator};
use crate::pairs;
use crate::parts::Part;
use crate::sums::PartialSums;
use crate::wide;

/// Returns whether the code reads its frame.
pub(crate) fn write(
    function: &Function,
    part: &Part<'_>,
    module: &mut JITModule,
    extension: Option<Extension>,
    result: &mut ir::Function,
) -> bool {
    result.signature.params = [F64, F64, I64, I64, I64, I64, I64, I64].map(AbiParam::new).into();
    result.signature.returns = vec![AbiParam::new(I32)];
    let mut context = FunctionBuilderContext::new();
    let (builder, config) = (FunctionBuilder::new(result, &mut context), module.target_config());
    let mut translator = Translator::enter(builder, module, extension, function);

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
    match (function.per_case, part.body) {
        (Some(stride), _) => each_case(&mut translator, part.body, stride),
        (_, [Instruction::Loop(repeated)]) if part.shared.is_some() => {
            let rounds = [0, 8].map(|it| translator.field(offset_of!(Frame, rounds) + it));
            repeat_some(&mut translator, repeated, rounds);
        }
        _ => list(&mut translator, part.body),
    }
    for &register in &part.leaves {
        let (value, spills) =
            (translator.value(register), translator.field(offset_of!(Frame, spills)));
        translator.builder.ins().store(FLAGS, value, spills, spilled(register));
    }
    end(&mut translator.builder, 0);
    translator.builder.seal_all_blocks();
    translator.builder.finalize(config);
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
    let end = match repeated.rounds {
        Rounds::Fixed(rounds) => to.builder.ins().iconst(I64, i64::from(rounds)),
        Rounds::Counted(rounds) => to.value(rounds),
    };
    let first = to.builder.ins().iconst(I64, 0);
    repeat_some(to, repeated, [first, end]);
}

/// Runs the rounds from a multiple of [`wide::BLOCK`] to before another, or to the last.
fn repeat_some(to: &mut Translator<'_>, repeated: &Loop, [first, end]: [Value; 2]) {
    if to.extension.and_then(|it| wide::repeat(to, it, repeated, [first, end])).is_some() {
        return;
    }
    let partial_sums = PartialSums::new(to, repeated);
    let mut rest = Some(first);
    if pairs::can_pair(to, repeated) {
        let (singles, even) = (pairs::widen(to, repeated), to.builder.ins().band_imm_s(end, -2));
        count(to, repeated, [first, even], 2, partial_sums.as_ref());
        pairs::narrow(to, singles);
        rest = matches!(repeated.rounds, Rounds::Fixed(rounds) if rounds % 2 == 1).then_some(even);
    }
    if let Some(first) = rest {
        count(to, repeated, [first, end], 1, partial_sums.as_ref());
    }
    if let Some(sums) = partial_sums {
        sums.finish(to, repeated);
    }
}

/// Runs a loop's body with its counter at `first`, `first + step` and so on below `end`.
fn count(
    to: &mut Translator<'_>,
    repeated: &Loop,
    [first, end]: [Value; 2],
    step: i64,
    partial_sums: Option<&PartialSums>,
) {
    let sums = if partial_sums.is_some() { &[] } else { &repeated.sums[..] };
    let builder = &mut to.builder;
    let [round, after] = [(); 2].map(|()| builder.create_block());
    let counter = builder.append_block_param(round, I64);
    let mut totals =
        |block| -> Vec<_> { sums.iter().map(|_| builder.append_block_param(block, F64)).collect() };
    let (so_far, totals) = (totals(round), totals(after));
    let mut start: Vec<BlockArg> = vec![first.into()];
    start.extend(totals.iter().map(|_| BlockArg::from(builder.ins().f64const(0.0))));
    let begins = builder.ins().icmp(IntCC::SignedLessThan, first, end);
    builder.ins().brif(begins, round, &start, after, &start[1..]);
    builder.switch_to_block(round);
    to.define(repeated.counter, counter);
    list(to, &repeated.body);
    if let Some(sums) = partial_sums {
        sums.add(to, repeated);
    }
    let next = to.builder.ins().iadd_imm_s(counter, step);
    let mut carried: Vec<BlockArg> = vec![next.into()];
    for (total, &(_, term)) in so_far.into_iter().zip(sums) {
        let term = to.value(term);
        carried.push(to.builder.ins().fadd(total, term).into());
    }
    let goes_on = to.builder.ins().icmp(IntCC::SignedLessThan, next, end);
    to.builder.ins().brif(goes_on, round, &carried, after, &carried[1..]);
    to.builder.switch_to_block(after);
    for (total, &(register, _)) in totals.into_iter().zip(sums) {
        to.define(register, total);
    }
}
