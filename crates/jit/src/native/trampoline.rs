//! The entry of a function in a shared library, made by Cranelift so that no C compiler is needed.

use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::Module;

use super::slots::{Entry, Member, Shape, Slot};
use crate::code::Pages;
use crate::memory::FLAGS;

/// The entry, which is valid as long as the pages are kept.
pub(super) fn make(shape: &Shape) -> Option<(Entry, Pages)> {
    let mut pages = Pages::new()?;
    let module = pages.module()?;
    let mut context = module.make_context();
    context.func.signature.params = vec![AbiParam::new(I64); 2];
    let parameter = |member: &Member| match member {
        Member::Real => AbiParam::new(F64),
        Member::Integer => AbiParam::new(I32).sext(),
        Member::Size | Member::Pointer => AbiParam::new(I64),
    };
    let mut signature = Signature::new(context.func.signature.call_conv);
    signature.params = shape.arguments.iter().map(parameter).collect();
    signature.returns = shape.result.iter().map(parameter).collect();

    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    builder.seal_block(block);
    let &[function, slots] = builder.block_params(block) else { return None };
    let load = |(slot, it): (i32, &AbiParam)| {
        builder.ins().load(it.value_type, FLAGS, slots, slot * size_of::<Slot>() as i32)
    };
    let arguments: Vec<_> = (1..).zip(&signature.params).map(load).collect();
    let signature = builder.import_signature(signature);
    let call = builder.ins().call_indirect(signature, function, &arguments);
    if let Some(&result) = builder.inst_results(call).first() {
        builder.ins().store(FLAGS, result, slots, 0);
    }
    builder.ins().return_(&[]);
    builder.finalize(module.target_config());

    let id = module.declare_anonymous_function(&context.func.signature).ok()?;
    module.define_function(id, &mut context).ok()?;
    module.finalize_definitions().ok()?;
    // SAFETY: it was written with this signature, in the host's C calling convention.
    let entry =
        unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
    Some((entry, pages))
}
