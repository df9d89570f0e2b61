//! Differentiating a function in the forward mode, by transforming its source (Griewank and Walther,
//! *Evaluating Derivatives*, chapter 3). Each local gets another for its derivative. The result
//! is a function like any other, so higher derivatives come of doing it again.

use std::sync::Arc;

use super::function::Differenced;
use super::{Algorithm, Call, Code, Effect, Function, Graph, Id, Node, ONE, Step, Uses, ZERO};
use crate::Map;

impl Graph {
    /// The code of a function. That of a tangent is made now, if it has not been.
    pub fn code(&mut self, function: u32) -> Code {
        if let Code::Tangent(primal) = self.functions[function as usize].code {
            let code = match (self.functions[primal as usize].derivative, self.code(primal)) {
                (Some(derivative), _) => {
                    Code::Algorithm(self.given_tangent(primal, derivative).into())
                }
                (_, Code::Algorithm(algorithm)) => {
                    let mut writer = TangentWriter { graph: self, of_local: Map::default() };
                    Code::Algorithm(writer.algorithm(&algorithm).into())
                }
                (_, Code::Native(native)) => Code::Native(Arc::new(Differenced(native))),
                _ => Code::Undefined,
            };
            self.functions[function as usize].code = code;
        }
        self.functions[function as usize].code.clone()
    }

    /// The tangent that calls a function and then its author's derivative.
    fn given_tangent(&mut self, primal: u32, derivative: u32) -> Algorithm {
        let Function { inputs, outputs, .. } = self.functions[primal as usize];
        let parameter = self.add_local(2 * inputs);
        let all: Vec<_> = (0..2 * inputs).map(|it| self.local_at(parameter, it)).collect();
        let mut results = Vec::new();
        for (function, arguments) in [(primal, &all[..inputs]), (derivative, &all)] {
            for output in 0..outputs as u32 {
                let arguments = arguments.to_vec();
                results.push(self.call(&Call { function, output, condition: ONE, arguments }));
            }
        }
        Algorithm { parameters: vec![parameter], results, ..Algorithm::default() }
    }
}

struct TangentWriter<'a> {
    graph: &'a mut Graph,
    of_local: Map<u32, u32>,
}

impl TangentWriter<'_> {
    fn algorithm(&mut self, primal: &Algorithm) -> Algorithm {
        let mut tangent = primal.clone();
        for &parameter in &primal.parameters {
            tangent.parameters.push(tangent_of(self.graph, &mut self.of_local, parameter));
        }
        tangent.steps = self.steps(&primal.steps);
        tangent.results.extend(primal.results.iter().map(|&result| self.rate(result)));
        tangent
    }

    fn steps(&mut self, primal: &[Step]) -> Vec<Step> {
        let mut steps = Vec::new();
        for (effect, place) in primal {
            let effect = match *effect {
                // The derivative reads the target as it was, so it goes first.
                Effect::Assign(target, value) => {
                    steps
                        .push((Effect::Assign(self.rate(target), self.rate(value)), place.clone()));
                    effect.clone()
                }
                Effect::If(test, ref then, ref otherwise) => {
                    Effect::If(test, self.steps(then), self.steps(otherwise))
                }
                Effect::While(test, ref body) => Effect::While(test, self.steps(body)),
                Effect::Break | Effect::Return | Effect::Assert(..) => effect.clone(),
            };
            steps.push((effect, place.clone()));
        }
        steps
    }

    fn rate(&mut self, root: Id) -> Id {
        self.graph.derive(root, Uses::LOCAL, |graph, node| {
            let Node::Local(local, position) = node else { return ZERO };
            let tangent = tangent_of(graph, &mut self.of_local, local);
            graph.make(Node::Local(tangent, position))
        })
    }
}

fn tangent_of(graph: &mut Graph, tangents: &mut Map<u32, u32>, local: u32) -> u32 {
    *tangents.entry(local).or_insert_with(|| graph.add_local(graph.locals[local as usize]))
}
