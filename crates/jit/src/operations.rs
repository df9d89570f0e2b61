//! Operations as instructions, on single numbers or on pairs.

use std::sync::Arc;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I32, I64, I64X2};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Type, Value};
use saltus_ir::{Binary, Bitwise, Callee, Enclosure, NO_INTEGER, Operation, Register, Unary};

use crate::memory::{FLAGS, Translator};
use crate::{frame, library};

pub(crate) fn compute(to: &mut Translator<'_>, operation: &Operation) -> Value {
    let operands = operation.operands();
    let [a, b, c] = [0, 1, 2].map(|k| operands.get(k).map_or(to.time, |&it| to.value(it)));
    match *operation {
        Operation::Real(value) => constant(to, value),
        Operation::Time => to.widened(to.time),
        Operation::Step => to.widened(to.step),
        Operation::Case => to.case.unwrap_or_else(|| to.builder.ins().iconst(I64, 0)),
        Operation::Load(ref address) => to.load(address),
        Operation::Entry(table, ref index) => to.entry(table, index),
        Operation::Unary(op, _) => unary(to, op, a),
        Operation::Binary(op, ..) => binary(to, op, a, b),
        Operation::MultiplyAdd(..) => to.builder.ins().fma(a, b, c),
        Operation::Bitwise(op, ..) => on_bits(to, [a, b], |to, [a, b]| match op {
            Bitwise::And => to.builder.ins().band(a, b),
            Bitwise::Or => to.builder.ins().bor(a, b),
            Bitwise::Xor => to.builder.ins().bxor(a, b),
            Bitwise::Add => to.builder.ins().iadd(a, b),
        }),
        Operation::Shift(_, places) => on_bits(to, [a], |to, [a]| match i64::from(places) {
            places @ 0.. => to.builder.ins().ishl_imm_u(a, places),
            places => to.builder.ins().ushr_imm_u(a, -places),
        }),
        Operation::OrElse(.., ref otherwise) => or_else(to, a, b, otherwise),
        Operation::Compare(op, ..) => compare(to, op, a, b),
        Operation::Logic(op, ..) => logic(to, op, a, b),
        Operation::Not(_) if to.lanes == F64 => to.builder.ins().icmp_imm_u(IntCC::Equal, a, 0),
        Operation::Not(_) => to.builder.ins().bnot(a),
        Operation::Select(..) => select(to, a, b, c),
        Operation::Linear(ref form) => to.linear(form),
        Operation::Below(_, count) => {
            let last = to.builder.ins().iconst(I64, i64::from(count) - 1);
            to.builder.ins().umin(a, last)
        }
        Operation::Quotient(_, divisor) => to.builder.ins().udiv_imm_u(a, i64::from(divisor)),
        Operation::Checked(op, ..) => call(to, library::checked(op), &[a, b], &[I64])[0],
        Operation::ToReal(_) if to.type_of(a) == I64 => {
            let (real, nan) = (to.builder.ins().fcvt_from_sint(F64, a), constant(to, f64::NAN));
            let none = to.builder.ins().iconst(I64, NO_INTEGER);
            let is_none = to.builder.ins().icmp(IntCC::Equal, a, none);
            select(to, is_none, nan, real)
        }
        Operation::ToReal(_) => number(to, a),
        Operation::ToInteger(_) => {
            let integer = to.builder.ins().fcvt_to_sint_sat(I64, a);
            let back = to.builder.ins().fcvt_from_sint(F64, integer);
            let is_exact = compare(to, Binary::Equal, back, a);
            let none = to.builder.ins().iconst(I64, NO_INTEGER);
            select(to, is_exact, integer, none)
        }
        Operation::Apply(ref callee, _) => apply(to, callee, &operands),
        Operation::Call(function, ..) => {
            let function = to.builder.ins().iconst(I32, i64::from(function));
            let frame = to.frame();
            call(to, frame::call_host as *const (), &[frame, function, a, b], &[F64])[0]
        }
    }
}

/// Applies an operation on integers to the bits of Reals.
fn on_bits<const N: usize>(
    to: &mut Translator<'_>,
    reals: [Value; N],
    operation: impl FnOnce(&mut Translator<'_>, [Value; N]) -> Value,
) -> Value {
    let (lanes, of_bits) = (to.lanes, if to.lanes == F64 { I64 } else { I64X2 });
    let bits = reals.map(|it| to.builder.ins().bitcast(of_bits, MemFlagsData::new(), it));
    let result = operation(to, bits);
    to.builder.ins().bitcast(lanes, MemFlagsData::new(), result)
}

fn or_else(to: &mut Translator<'_>, test: Value, value: Value, otherwise: &Operation) -> Value {
    let [seldom, after] = [(); 2].map(|()| to.builder.create_block());
    let result = to.builder.append_block_param(after, to.lanes);
    let holds = if to.lanes == F64 { test } else { to.builder.ins().vall_true(test) };
    to.builder.ins().brif(holds, after, &[value.into()], seldom, &[]);
    to.builder.set_cold_block(seldom);
    to.builder.switch_to_block(seldom);
    let other = compute(to, otherwise);
    let chosen = select(to, test, value, other);
    to.builder.ins().jump(after, &[chosen.into()]);
    to.builder.switch_to_block(after);
    result
}

/// Calls a function of the library, once for each lane.
fn call_by_lanes<const N: usize>(
    to: &mut Translator<'_>,
    function: *const (),
    operands: [Value; N],
) -> Value {
    if to.lanes == F64 {
        return call(to, function, &operands, &[F64])[0];
    }
    let [low, high] = [0, 1].map(|lane| {
        let operands = operands.map(|it| to.builder.ins().extractlane(it, lane));
        call(to, function, &operands, &[F64])[0]
    });
    let both = to.builder.ins().splat(F64X2, low);
    to.builder.ins().insertlane(both, high, 1)
}

/// Calls an opaque function, with its operands on the stack.
fn apply(to: &mut Translator<'_>, callee: &Callee, operands: &[Register]) -> Value {
    let first = to.room(operands.len());
    for (offset, &register) in (0..).step_by(8).zip(operands) {
        let value = to.value(register);
        to.builder.ins().store(FLAGS, value, first, offset);
    }
    let [callee, count] = [Arc::as_ptr(&callee.0) as i64, operands.len() as i64]
        .map(|it| to.builder.ins().iconst(I64, it));
    let frame = to.frame();
    call(to, frame::call_opaque as *const (), &[frame, callee, first, count], &[F64])[0]
}

pub(crate) fn enclose(
    to: &mut Translator<'_>,
    ends: [Register; 2],
    enclosure: Enclosure,
    operands: &[[Register; 2]; 3],
) {
    let room = to.scratch();
    for (offset, &register) in (0..).step_by(8).zip(operands.as_flattened()) {
        let value = to.value(register);
        to.builder.ins().store(FLAGS, value, room, offset);
    }
    call(to, library::enclosure(enclosure), &[room], &[]);
    for (offset, end) in [0, 8].into_iter().zip(ends) {
        let value = to.builder.ins().load(F64, FLAGS, room, offset);
        to.define(end, value);
    }
}

fn unary(to: &mut Translator<'_>, op: Unary, x: Value) -> Value {
    if let Some(function) = library::unary(op) {
        return call_by_lanes(to, function, [x]);
    }
    match op {
        Unary::Neg => to.builder.ins().fneg(x),
        Unary::Abs => to.builder.ins().fabs(x),
        Unary::Floor => to.builder.ins().floor(x),
        Unary::Sqrt => to.builder.ins().sqrt(x),
        _ => {
            let zero = constant(to, 0.0);
            binary(to, Binary::Equal, x, zero)
        }
    }
}

fn binary(to: &mut Translator<'_>, op: Binary, x: Value, y: Value) -> Value {
    if let Some(function) = library::binary(op) {
        return call_by_lanes(to, function, [x, y]);
    }
    match op {
        Binary::Add => to.builder.ins().fadd(x, y),
        Binary::Sub => to.builder.ins().fsub(x, y),
        Binary::Mul => to.builder.ins().fmul(x, y),
        Binary::Div => to.builder.ins().fdiv(x, y),
        Binary::Min => to.builder.ins().fmin(x, y),
        Binary::Max => to.builder.ins().fmax(x, y),
        Binary::And | Binary::Or => {
            let zero = constant(to, 0.0);
            let [a, b] = [x, y].map(|it| to.builder.ins().fcmp(FloatCC::NotEqual, it, zero));
            let test = logic(to, op, a, b);
            number(to, test)
        }
        Binary::Subscript => {
            let [one, nan] = [1.0, f64::NAN].map(|value| constant(to, value));
            let whole = to.builder.ins().floor(x);
            let [positive, is_whole, within] =
                [(one, whole), (x, whole), (x, y)].map(|(a, b)| compare(to, Binary::AtMost, a, b));
            let is_natural = logic(to, Binary::And, positive, is_whole);
            let is_valid = logic(to, Binary::And, is_natural, within);
            select(to, is_valid, x, nan)
        }
        _ => {
            let test = compare(to, op, x, y);
            number(to, test)
        }
    }
}

fn compare(to: &mut Translator<'_>, op: Binary, a: Value, b: Value) -> Value {
    let (of_integers, of_reals) = match op {
        Binary::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Binary::AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        _ => (IntCC::Equal, FloatCC::Equal),
    };
    if to.type_of(a) == I64 {
        to.builder.ins().icmp(of_integers, a, b)
    } else {
        to.builder.ins().fcmp(of_reals, a, b)
    }
}

fn logic(to: &mut Translator<'_>, op: Binary, a: Value, b: Value) -> Value {
    if op == Binary::And { to.builder.ins().band(a, b) } else { to.builder.ins().bor(a, b) }
}

fn number(to: &mut Translator<'_>, test: Value) -> Value {
    let [one, zero] = [1.0, 0.0].map(|value| constant(to, value));
    select(to, test, one, zero)
}

fn select(to: &mut Translator<'_>, test: Value, a: Value, b: Value) -> Value {
    if to.lanes == F64 {
        return to.builder.ins().select(test, a, b);
    }
    let of_type = to.type_of(a);
    let mask = to.builder.ins().bitcast(of_type, MemFlagsData::new(), test);
    to.builder.ins().bitselect(mask, a, b)
}

fn constant(to: &mut Translator<'_>, value: f64) -> Value {
    let value = to.builder.ins().f64const(value);
    to.widened(value)
}

fn call<'t>(
    to: &'t mut Translator<'_>,
    function: *const (),
    arguments: &[Value],
    results: &[Type],
) -> &'t [Value] {
    let mut signature = Signature::new(to.builder.func.signature.call_conv);
    signature.params = arguments.iter().map(|&it| AbiParam::new(to.type_of(it))).collect();
    signature.returns = results.iter().copied().map(AbiParam::new).collect();
    let signature = to.builder.import_signature(signature);
    let address = to.builder.ins().iconst(I64, function as i64);
    let call = to.builder.ins().call_indirect(signature, address, arguments);
    to.builder.inst_results(call)
}
