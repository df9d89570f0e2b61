//! A hash of a model's equations, by which a checkpoint is known for its own.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHasher};
use saltus_dae::flat::Action;
use saltus_dae::graph::{Binary, Graph, Id, Node, ZERO};
use saltus_dae::{FlatModel, Map};

/// It leaves out the values of parameters, start values, and places in the text. It holds only
/// within one release.
pub(crate) fn of_equations(model: &FlatModel) -> u64 {
    let (mut hasher, mut known) = (FxHasher::default(), Map::default());
    for mut statement in model.statements.iter().cloned() {
        statement.visit(&mut |it| {
            if matches!(it.action, Action::Bind(..)) {
                return;
            }
            std::mem::discriminant(&it.action).hash(&mut hasher);
            let (written, read) = it.parts();
            for &mut root in written.into_iter().chain(read) {
                hasher.write_u64(of_expression(&model.graph, root, &mut known));
            }
        });
    }
    hasher.finish()
}

/// A hash that does not depend on the order in which the nodes were made.
fn of_expression(graph: &Graph, root: Id, known: &mut Map<Id, u64>) -> u64 {
    let mut pending = vec![root];
    while let Some(&id) = pending.last() {
        let (node, waiting) = (graph.node(id), pending.len());
        pending.extend(node.operands().into_iter().filter(|it| !known.contains_key(it)));
        if pending.len() == waiting {
            let mut operands: Vec<u64> = node.operands().iter().map(|it| known[it]).collect();
            if matches!(node, Node::Binary(Binary::Add | Binary::Mul, ..)) {
                operands.sort_unstable();
            }
            known.insert(id, FxBuildHasher.hash_one((node.map(|_| ZERO), operands)));
            pending.pop();
        }
    }
    known[&root]
}
