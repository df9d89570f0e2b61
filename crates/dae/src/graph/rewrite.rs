//! Making new expressions from old.

use super::{Graph, Id, Index, Node, SmallMap, Uses};

/// New values for some loop counters, by slot.
pub type Substitution = [Option<Id>; Index::SLOTS];

impl Graph {
    /// Rebuilds `roots` from the leaves up. Each node that uses any of `wanted` is given to `rule`
    /// with its operands rewritten, and is replaced by what `rule` returns, if anything.
    pub fn rewrite_all(
        &mut self,
        roots: &mut [Id],
        wanted: Uses,
        mut rule: impl FnMut(&mut Self, Node) -> Option<Id>,
    ) {
        if !roots.iter().any(|&root| self.uses(root).any(wanted)) {
            return;
        }
        let mut changed = SmallMap::default();
        for id in self.under(roots, wanted) {
            let old = self.node(id);
            let node = old.map(|operand| changed.get(operand).unwrap_or(operand));
            let new =
                rule(self, node).unwrap_or_else(|| if node == old { id } else { self.make(node) });
            if new != id {
                changed.insert(id, new);
            }
        }
        roots.iter_mut().for_each(|root| *root = changed.get(*root).unwrap_or(*root));
    }

    /// [`rewrite_all`](Self::rewrite_all) for one expression.
    pub fn rewrite(
        &mut self,
        root: Id,
        wanted: Uses,
        rule: impl FnMut(&mut Self, Node) -> Option<Id>,
    ) -> Id {
        let mut roots = [root];
        self.rewrite_all(&mut roots, wanted, rule);
        roots[0]
    }

    /// `root` with `values` for its free loop counters.
    pub fn substitute(&mut self, mut root: Id, values: &Substitution) -> Id {
        if !self.uses(root).any(Uses::INDEX) {
            return root;
        }
        let (mut replaced, mut brought) = (Uses::NOTHING, Uses::NOTHING);
        for (slot, value) in values.iter().enumerate() {
            if let Some(value) = *value {
                replaced = replaced | Uses::index(slot as u8);
                brought = brought | self.uses(value);
            }
        }
        if self.uses(root).any(Uses::SUM) && self.uses(root).any(replaced) {
            root = self.rename_binders(root, replaced, replaced | brought);
        }
        self.rewrite(root, replaced, |_, node| match node {
            Node::Index(index) => values[index.slot as usize],
            _ => None,
        })
    }

    /// Gives each sum that uses any of `wanted` a counter that is not `taken`.
    fn rename_binders(&mut self, root: Id, wanted: Uses, taken: Uses) -> Id {
        self.rewrite(root, wanted, |graph, node| {
            let Node::Sum(old, term) = node else { return None };
            if !taken.any(Uses::index(old.slot)) {
                return None;
            }
            let busy = taken | graph.uses(term);
            let is_free = |&slot: &u8| !busy.any(Uses::index(slot) | Uses::binder(slot));
            let slot = (Index::LOOPS as u8..Index::SLOTS as u8).find(is_free);
            graph.too_deep |= slot.is_none();
            let new = Index { slot: slot?, ..old };
            let term = graph.rewrite(term, Uses::index(old.slot), |graph, node| {
                (node == Node::Index(old)).then(|| graph.index(new))
            });
            Some(graph.make(Node::Sum(new, term)))
        })
    }

    /// `root` with its relations and jumps taken literally, so that they cause no events.
    pub fn without_events(&mut self, root: Id) -> Id {
        self.rewrite(root, Uses::EVENT, |_, node| match node {
            Node::Event(inner, _) => Some(inner),
            _ => None,
        })
    }
}
