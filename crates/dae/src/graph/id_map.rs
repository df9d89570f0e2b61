//! Maps and sets of nodes.

use smallvec::SmallVec;

use super::node::Id;
use crate::Map;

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

/// A map for a pass over one expression. Most are so small that a list is quicker than a table.
#[derive(Debug)]
pub struct SmallMap<T> {
    few: SmallVec<[(Id, T); 12]>,
    /// All entries, once they outgrow the list.
    many: Map<Id, T>,
}

impl<T> Default for SmallMap<T> {
    #[inline]
    fn default() -> Self {
        Self { few: SmallVec::new(), many: Map::default() }
    }
}

impl<T: Copy> SmallMap<T> {
    /// The value of a node, if it has one.
    #[inline]
    pub fn get(&self, id: Id) -> Option<T> {
        if self.many.is_empty() {
            self.few.iter().find(|it| it.0 == id).map(|it| it.1)
        } else {
            self.many.get(&id).copied()
        }
    }

    /// Gives a node a value.
    #[inline]
    pub fn insert(&mut self, id: Id, value: T) {
        *self.get_or_insert(id, value) = value;
    }

    #[inline]
    fn get_or_insert(&mut self, id: Id, value: T) -> &mut T {
        if self.many.is_empty() {
            let at = self.few.iter().position(|it| it.0 == id).unwrap_or(self.few.len());
            if at < self.few.inline_size() {
                if at == self.few.len() {
                    self.few.push((id, value));
                }
                return &mut self.few[at].1;
            }
            self.many.extend(self.few.iter().copied());
        }
        self.many.entry(id).or_insert(value)
    }
}

/// A set of nodes, as the words of a bit set that are not 0. Nodes that are met together mostly
/// have neighbouring numbers, so there are few.
#[derive(Default)]
pub(super) struct IdSet(SmallMap<u64>);

impl IdSet {
    /// Adds a node, and says whether it is new.
    #[inline]
    pub(super) fn insert(&mut self, id: Id) -> bool {
        let (word, bit) = (self.0.get_or_insert(Id(id.0 / u64::BITS), 0), 1 << (id.0 % u64::BITS));
        let is_new = *word & bit == 0;
        *word |= bit;
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_outlive_the_change_from_a_list_to_a_table() {
        let (mut map, mut set) = (SmallMap::default(), IdSet::default());
        for count in 0..100 {
            assert_eq!(map.get(Id(37 * count)), None);
            map.insert(Id(37 * count), 0);
            map.insert(Id(37 * count), count);
            assert!(set.insert(Id(37 * count)));
            assert!((0..=count).all(|it| map.get(Id(37 * it)) == Some(it)));
            assert!((0..=count).all(|it| !set.insert(Id(37 * it))));
        }
    }
}
