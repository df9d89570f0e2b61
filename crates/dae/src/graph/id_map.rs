//! A value for each of many nodes.

use super::node::Id;

/// A map for a pass that meets much of a graph. Nodes that are met together mostly have neighbouring
/// numbers, so it stays in the cache where a hash table does not.
#[derive(Clone, Debug)]
pub struct IdMap<T>(Vec<Option<T>>);

impl<T> Default for IdMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> IdMap<T> {
    /// The value of a node, if it has one.
    #[inline]
    pub fn get(&self, id: Id) -> Option<T> {
        *self.0.get(id.0 as usize)?
    }

    /// Gives a node a value.
    #[inline]
    pub fn insert(&mut self, id: Id, value: T) {
        if self.0.len() <= id.0 as usize {
            self.0.resize(id.0 as usize + 1, None);
        }
        self.0[id.0 as usize] = Some(value);
    }
}
