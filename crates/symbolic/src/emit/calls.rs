//! Calls of functions.

use saltus_dae::graph::Call;
use saltus_ir::{Callee, Operation, Register};

use super::Emitter;
use crate::procedures::{Bound, Output, link};

impl Emitter<'_> {
    pub(super) fn value_of_call(&mut self, call: &Call) -> Register {
        let operands =
            [&call.condition].into_iter().chain(&call.arguments).map(|&it| self.real(it)).collect();
        let callee = Callee::new(self.output_of(call));
        self.code.compute(Operation::Apply(callee, operands))
    }

    pub(super) fn bounds_of_call(&mut self, call: &Call) -> [Register; 2] {
        let operands: Box<[_]> = [&call.condition]
            .into_iter()
            .chain(&call.arguments)
            .flat_map(|&it| self.ends(it))
            .collect();
        [0, 1].map(|end| {
            let callee = Callee::new(Bound(self.output_of(call), end));
            self.code.compute(Operation::Apply(callee, operands.clone()))
        })
    }

    fn output_of(&mut self, call: &Call) -> Output {
        let link =
            || link(self.graph, call.function).expect("all functions of a model are defined");
        let program = self.programs.entry(call.function).or_insert_with(link).clone();
        Output { program, number: call.output as usize }
    }
}
