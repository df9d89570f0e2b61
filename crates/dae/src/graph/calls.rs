//! Calls of functions, as nodes.

use super::{Code, Function, Graph, Id, Node, ONE, Uses, ZERO};

/// The parts of a [`Node::Call`].
#[derive(Clone, Debug)]
pub struct Call {
    /// The function's number.
    pub function: u32,
    /// Which result is meant. The one after the last is 1 if the call succeeds, and else 0.
    pub output: u32,
    /// Where this is false, the call is not made and gives 0. Both branches of an `if` are
    /// computed, so this keeps a function from running where its author has ruled that out.
    pub condition: Id,
    /// The arguments.
    pub arguments: Vec<Id>,
}

impl Graph {
    /// Adds a function, and gives its number.
    pub fn add_function(&mut self, name: &str, inputs: usize, outputs: usize, code: Code) -> u32 {
        let name = name.to_owned();
        self.functions.push(Function {
            name,
            inputs,
            outputs,
            code,
            derivative: None,
            tangent: None,
        });
        self.functions.len() as u32 - 1
    }

    /// Adds a local array of some function, and gives its number.
    pub fn add_local(&mut self, size: usize) -> u32 {
        self.locals.push(size);
        self.locals.len() as u32 - 1
    }

    /// The element of a local at a position.
    pub fn local_at(&mut self, local: u32, position: usize) -> Id {
        let position = self.constant(position as f64);
        self.make(Node::Local(local, position))
    }

    /// The node for a call.
    pub fn call(&mut self, call: &Call) -> Id {
        let list = self.list(call.condition, &call.arguments);
        self.make(Node::Call(call.function, call.output, list))
    }

    /// The operand of each call that has this condition and these arguments.
    pub fn list(&mut self, condition: Id, arguments: &[Id]) -> Id {
        let items = [&condition].into_iter().chain(arguments);
        items.rfold(ZERO, |rest, &first| self.make(Node::List(first, rest)))
    }

    /// The parts of `node`, if it is a call.
    pub fn as_call(&self, node: Node) -> Option<Call> {
        let Node::Call(function, output, mut list) = node else { return None };
        let mut arguments = Vec::new();
        while let Node::List(first, rest) = self.node(list) {
            arguments.push(first);
            list = rest;
        }
        let condition = arguments.remove(0);
        Some(Call { function, output, condition, arguments })
    }

    /// `root`, with its calls made only where `condition` is true.
    pub fn calling_only_if(&mut self, condition: Id, root: Id) -> Id {
        if condition == ONE {
            return root;
        }
        self.rewrite(root, Uses::CALL, |graph, node| {
            let Node::Call(function, output, list) = node else { return None };
            let Node::List(own, arguments) = graph.node(list) else { return None };
            let both = graph.and(own, condition);
            let list = graph.make(Node::List(both, arguments));
            Some(graph.make(Node::Call(function, output, list)))
        })
    }

    /// The derivative of a call, given those of its arguments.
    pub(super) fn derive_call(&mut self, mut call: Call, mut rates: Vec<Id>) -> Id {
        let outputs = self.functions[call.function as usize].outputs as u32;
        // Differences are taken along the true rates, so that none are while the arguments rest.
        let is_differenced = self.is_differenced(call.function);
        let mut moving = rates.iter_mut().filter(|rate| **rate != ZERO);
        let factor = match (moving.next(), moving.next()) {
            _ if call.output == outputs => return ZERO,
            (None, _) => return ZERO,
            // As a factor, the one derivative is seen to enter linearly.
            (Some(only), None) if !is_differenced => std::mem::replace(only, ONE),
            _ => ONE,
        };
        call.arguments.extend(rates);
        call.output += outputs;
        call.function = self.tangent_of(call.function);
        let slope = self.call(&call);
        self.mul(slope, factor)
    }

    /// Whether the tangent of a function is a difference quotient.
    fn is_differenced(&self, function: u32) -> bool {
        match &self.functions[function as usize] {
            Function { derivative: Some(_), .. } => false,
            Function { code: Code::Tangent(primal), .. } => self.is_differenced(*primal),
            Function { code, .. } => matches!(code, Code::Native(_)),
        }
    }

    fn tangent_of(&mut self, function: u32) -> u32 {
        let Function { name, inputs, outputs, tangent, .. } =
            self.functions[function as usize].clone();
        tangent.unwrap_or_else(|| {
            let tangent =
                self.add_function(&name, 2 * inputs, 2 * outputs, Code::Tangent(function));
            self.functions[function as usize].tangent = Some(tangent);
            tangent
        })
    }
}
