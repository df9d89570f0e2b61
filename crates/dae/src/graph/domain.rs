//! The instances of an equation in nested loops.

use super::{Graph, Id, Index, Node, Substitution, Uses};

/// The value of every loop counter.
pub type Counters = [u32; Index::LOOPS];

/// How many values each loop counter takes, outermost first. An absent loop counts 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Domain(pub [u32; Index::LOOPS]);

impl Domain {
    /// The domain of an equation in no loop.
    pub const POINT: Self = Self([1; Index::LOOPS]);

    /// The number of instances.
    pub fn size(self) -> usize {
        self.0.iter().fold(1, |size: usize, &count| size.saturating_mul(count as usize))
    }

    /// The counters that take more than one value, outermost first.
    pub fn indices(self) -> impl DoubleEndedIterator<Item = Index> {
        let index = move |slot: usize| Index { slot: slot as u8, count: self.0[slot] };
        (0..Index::LOOPS).map(index).filter(|index| index.count != 1)
    }

    /// The counters of an instance. Instances are numbered with the innermost loop fastest.
    pub fn counters(self, mut instance: usize) -> Counters {
        let mut counters = Counters::default();
        for (counter, &count) in counters.iter_mut().zip(&self.0).rev() {
            *counter = (instance % count as usize) as u32;
            instance /= count as usize;
        }
        counters
    }
}

impl Graph {
    /// The number of the instance that `indices` select, outermost first.
    pub fn instance(&mut self, indices: impl IntoIterator<Item = Index>) -> Id {
        indices.into_iter().fold(super::ZERO, |outer, index| {
            let (start, inner) = (self.scale(index.count.into(), outer), self.index(index));
            self.add(start, inner)
        })
    }

    /// The counters that `root` leaves free, in the order of their slots.
    pub fn free_indices(&self, root: Id) -> Vec<Index> {
        if !self.uses(root).any(Uses::INDEX) {
            return Vec::new();
        }
        let slots = (0..Index::SLOTS as u8).filter(|&slot| self.uses(root).any(Uses::index(slot)));
        let find = |slot| {
            self.under(&[root], Uses::index(slot)).into_iter().find_map(|id| match self.node(id) {
                Node::Index(index) => Some(index),
                _ => None,
            })
        };
        slots.filter_map(find).collect()
    }

    /// A domain of their own for `indices`, and the renaming that moves an expression into it.
    /// There is none for more counters than loops can nest.
    pub fn domain_of(&mut self, indices: &[Index]) -> Option<(Domain, Substitution)> {
        let (mut domain, mut renaming) = (Domain::POINT, Substitution::default());
        for (slot, index) in indices.iter().enumerate() {
            *domain.0.get_mut(slot)? = index.count;
            renaming[index.slot as usize] = Some(self.index(Index { slot: slot as u8, ..*index }));
        }
        Some((domain, renaming))
    }

    /// The substitution that picks one instance of `domain`.
    pub fn pick(&mut self, domain: Domain, instance: usize) -> Substitution {
        let (counters, mut values) = (domain.counters(instance), Substitution::default());
        for slot in domain.indices().map(|index| index.slot as usize) {
            values[slot] = Some(self.constant(counters[slot].into()));
        }
        values
    }
}
