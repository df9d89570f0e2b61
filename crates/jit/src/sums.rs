//! The partial sums of an independent loop that has no kernel. They are kept on the stack.

use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{InstBuilder, Value};
use saltus_ir::{Loop, PARTIAL_SUMS};

use crate::memory::{FLAGS, Translator};

pub(crate) struct PartialSums {
    first: Value,
}

fn offset(sum: usize, partial: usize) -> i32 {
    (8 * (PARTIAL_SUMS * sum + partial)) as i32
}

impl PartialSums {
    /// Sets them to zero, if the loop has any.
    pub(crate) fn new(to: &mut Translator<'_>, repeated: &Loop) -> Option<Self> {
        if !repeated.independent || repeated.sums.is_empty() {
            return None;
        }
        let words = PARTIAL_SUMS * repeated.sums.len();
        let (first, zero) = (to.room(words), to.builder.ins().f64const(0.0));
        for word in 0..words {
            to.builder.ins().store(FLAGS, zero, first, offset(0, word));
        }
        Some(Self { first })
    }

    /// Adds the terms of the present round, or pair of rounds.
    pub(crate) fn add(&self, to: &mut Translator<'_>, repeated: &Loop) {
        let (counter, lanes) = (to.value(repeated.counter), to.lanes);
        let partial = to.builder.ins().band_imm_u(counter, PARTIAL_SUMS as i64 - 1);
        let bytes = to.builder.ins().ishl_imm_u(partial, 3);
        let pointer = to.builder.ins().iadd(self.first, bytes);
        for (sum, &(_, term)) in repeated.sums.iter().enumerate() {
            let term = to.value(term);
            let so_far = to.builder.ins().load(lanes, FLAGS, pointer, offset(sum, 0));
            let total = to.builder.ins().fadd(so_far, term);
            to.builder.ins().store(FLAGS, total, pointer, offset(sum, 0));
        }
    }

    /// Defines the totals.
    pub(crate) fn finish(self, to: &mut Translator<'_>, repeated: &Loop) {
        for (sum, &(total, _)) in repeated.sums.iter().enumerate() {
            let load =
                |partial| to.builder.ins().load(F64, FLAGS, self.first, offset(sum, partial));
            let mut values: Vec<_> = (0..PARTIAL_SUMS).map(load).collect();
            while values.len() > 1 {
                let upper = values.split_off(values.len() / 2);
                for (lower, upper) in values.iter_mut().zip(upper) {
                    *lower = to.builder.ins().fadd(*lower, upper);
                }
            }
            to.define(total, values[0]);
        }
    }
}
