//! Finding the node that equals a given one.
//!
//! A hash table of millions of nodes misses the cache at each look-up. Most nodes are sought near
//! those that were last made, so each has a slot by some number of its own: its newest operand, its
//! variable, or its value if that is small and whole, as an address is. The first node to ask for a
//! slot keeps it, and only the others are hashed.

use super::node::{Id, Node};
use crate::Map;

/// The slots of one page. A page is made when one of them is first needed.
const PAGE: usize = 512;

/// Whole numbers from this on are hashed, which keeps the list of pages short.
const LARGE: f64 = (1 << 22) as f64;

const FREE: Id = Id(u32::MAX);

#[derive(Clone, Debug, Default)]
struct Slots(Vec<Option<Box<[Id; PAGE]>>>);

impl Slots {
    fn at(&mut self, number: usize) -> &mut Id {
        if self.0.len() <= number / PAGE {
            self.0.resize(number / PAGE + 1, None);
        }
        &mut self.0[number / PAGE].get_or_insert_with(|| Box::new([FREE; PAGE]))[number % PAGE]
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Interner {
    by_operand: Slots,
    by_variable: Slots,
    by_value: Slots,
    others: Map<Node, Id>,
}

impl Interner {
    /// The id of `node`, which is `new` if it has had none. `node_of` gives the node of an older id.
    pub(super) fn find_or_add(&mut self, node: Node, new: Id, node_of: impl Fn(Id) -> Node) -> Id {
        let slot = match node {
            Node::Element(variable, _) => Some(self.by_variable.at(variable as usize)),
            Node::Constant(bits) => {
                let value = f64::from_bits(bits);
                let is_small = (0.0..LARGE).contains(&value) && value == f64::from(value as u32);
                is_small.then(|| self.by_value.at(value as usize))
            }
            _ => node.operands().iter().max().map(|it| self.by_operand.at(it.0 as usize)),
        };
        match slot {
            Some(slot) if *slot == FREE => {
                *slot = new;
                new
            }
            Some(&mut first) if node_of(first) == node => first,
            _ => *self.others.entry(node).or_insert(new),
        }
    }
}
