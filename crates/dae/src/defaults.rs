//! The values that parameters have unless the user sets them.

use std::collections::hash_map::Entry;

use crate::classify::Equations;
use crate::flat::{FlatModel, Role, Statement};
use crate::graph::{Graph, Id, Node, Uses};
use crate::{Map, Set};

/// The elements of a longer array are not looked at one by one, and count as unknown.
const MOST_INSTANCES: usize = 256;

pub(crate) struct Defaults {
    /// The binding of each element of a parameter that nothing else decides.
    bindings: Map<Id, Id>,
    /// The value of each node that has been asked for, or NaN if that is not known.
    values: Map<Id, f64>,
}

impl Defaults {
    pub(crate) fn new(model: &mut FlatModel, equations: &Equations) -> Self {
        let by_algorithms = Statement::effects(&mut equations.initial_algorithms.concat()).0;
        let by_algorithms: Set<_> = model.variables_in(&by_algorithms).into_iter().collect();
        let mut bindings = Map::default();
        for binding in equations.bindings.iter().filter(|it| it.domain.size() <= MOST_INSTANCES) {
            let Some((variable, _)) = model.element(binding.item[0]) else { continue };
            let declaration = model.declaration(variable);
            if declaration.role == Role::Parameter
                && declaration.fixed
                && !by_algorithms.contains(&variable)
            {
                for instance in 0..binding.domain.size() {
                    let counters = model.graph.pick(binding.domain, instance);
                    let [element, value] =
                        binding.item.map(|it| model.graph.substitute(it, &counters));
                    bindings.insert(element, value);
                }
            }
        }
        Self { bindings, values: Map::default() }
    }

    /// The parameters in `roots`, with those that stand for other expressions replaced by theirs.
    pub(crate) fn declared_parameters(&self, model: &FlatModel, mut roots: Vec<Id>) -> Vec<u32> {
        let (mut declared, mut seen) = (Vec::new(), Set::default());
        while !roots.is_empty() {
            for id in model.graph.under(&std::mem::take(&mut roots), Uses::ELEMENT) {
                match model.element(id).filter(|_| seen.insert(id)) {
                    Some((variable, _)) if model.variables[variable as usize].hidden => {
                        roots.extend(self.bindings.get(&id));
                    }
                    other => declared.extend(other.map(|it| it.0)),
                }
            }
        }
        declared
    }

    /// The value of an expression, if it depends on such parameters alone.
    pub(crate) fn value(&mut self, graph: &Graph, root: Id) -> Option<f64> {
        if !graph.uses(root).only(Uses::ELEMENT) {
            return None;
        }
        if let Some(value) = graph.value(root).or_else(|| self.values.get(&root).copied()) {
            return Some(value).filter(|it| !it.is_nan());
        }
        let mut pending = vec![(root, false)];
        while let Some((id, has_operands)) = pending.pop() {
            let node = graph.node(id);
            if has_operands {
                let of = |id| self.values[&id];
                let value = match node {
                    Node::Constant(bits) => f64::from_bits(bits),
                    Node::Element(..) => self.bindings.get(&id).map_or(f64::NAN, |&it| of(it)),
                    Node::Unary(op, a) if !of(a).is_nan() => op.apply(of(a)),
                    Node::Binary(op, a, b) if !(of(a).is_nan() || of(b).is_nan()) => {
                        op.apply(of(a), of(b))
                    }
                    Node::Select(test, a, b) if !of(test).is_nan() => {
                        of(if of(test) != 0.0 { a } else { b })
                    }
                    _ => f64::NAN,
                };
                self.values.insert(id, value);
            } else if let Entry::Vacant(entry) = self.values.entry(id) {
                // A binding that depends on itself finds this.
                entry.insert(f64::NAN);
                pending.push((id, true));
                let operands = node.operands().into_iter().chain(self.bindings.get(&id).copied());
                pending.extend(operands.map(|it| (it, false)));
            }
        }
        Some(self.values[&root]).filter(|it| !it.is_nan())
    }
}
