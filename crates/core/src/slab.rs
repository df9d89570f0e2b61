//! A vector whose indices are reused.
//!
//! It holds what the kernel numbers for itself. The ids that users get are slot map keys.

use std::ops::{Index, IndexMut};

/// The index that points nowhere. It is past the end of every vector, so `get` tests for it.
pub(crate) const NONE: u32 = u32::MAX;

pub(crate) struct Slab<T> {
    items: Vec<T>,
    free: Vec<u32>,
}

impl<T> Slab<T> {
    pub(crate) fn insert(&mut self, item: T) -> u32 {
        let Some(index) = self.free.pop() else {
            self.items.push(item);
            return self.items.len() as u32 - 1;
        };
        self[index] = item;
        index
    }

    /// One more than the highest index.
    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    /// Lets an index be reused. The item stays there until then.
    pub(crate) fn release(&mut self, index: u32) {
        self.free.push(index);
    }

    /// The item, or nothing if the index is `NONE`.
    #[inline]
    pub(crate) fn get(&self, index: u32) -> Option<&T> {
        self.items.get(index as usize)
    }

    pub(crate) fn get_mut(&mut self, index: u32) -> Option<&mut T> {
        self.items.get_mut(index as usize)
    }
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { items: Vec::new(), free: Vec::new() }
    }
}

impl<T> Index<u32> for Slab<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        &self.items[index as usize]
    }
}

impl<T> IndexMut<u32> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.items[index as usize]
    }
}
