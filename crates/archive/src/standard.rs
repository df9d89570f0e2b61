//! Numbers and containers.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem::take;
use std::ops::Range;

use smallvec::{Array, SmallVec};

use crate::archive::{Archive, Persist};

macro_rules! numbers {
    ($($type:ty),+) => {$(
        impl Persist for $type {
            fn persist(&mut self, archive: &mut Archive<'_>) {
                let mut bytes = self.to_le_bytes();
                archive.bytes(&mut bytes);
                *self = Self::from_le_bytes(bytes);
            }
        }
    )+};
}

numbers!(u8, u16, u32, u64, usize, i32, i64, f32, f64);

macro_rules! tuples {
    ($(($($Type:ident $index:tt),+))+) => {$(
        impl<$($Type: Persist),+> Persist for ($($Type,)+) {
            fn persist(&mut self, archive: &mut Archive<'_>) {
                $(self.$index.persist(archive);)+
            }
        }
    )+};
}

tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));

impl Persist for bool {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        *self = archive.kept(u8::from(*self)) != 0;
    }
}

impl Persist for String {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        match Self::from_utf8(archive.kept(take(self).into_bytes())) {
            Ok(text) => *self = text,
            Err(_) => archive.refuse(),
        }
    }
}

/// The twin's slice must be as long.
impl<T: Persist> Persist for [T] {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        archive.same(&mut self.len());
        self.iter_mut().for_each(|item| item.persist(archive));
    }
}

impl<T: Persist, const N: usize> Persist for [T; N] {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        self.iter_mut().for_each(|item| item.persist(archive));
    }
}

macro_rules! sequences {
    ($([$($generics:tt)+] $type:ty;)+) => {$(
        impl<$($generics)+> Persist for $type {
            fn persist(&mut self, archive: &mut Archive<'_>) {
                let length = archive.length(self.len());
                self.resize_with(length, Default::default);
                self.iter_mut().for_each(|item| item.persist(archive));
            }
        }
    )+};
}

sequences! {
    [T: Persist + Default] Vec<T>;
    [T: Persist + Default] VecDeque<T>;
    [A: Array<Item: Persist + Default>] SmallVec<A>;
}

impl<T: Persist + Default + Ord> Persist for BTreeSet<T> {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        *self = archive.kept(Vec::from_iter(take(self))).into_iter().collect();
    }
}

impl<K: Persist + Default + Ord, V: Persist + Default> Persist for BTreeMap<K, V> {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        *self = archive.kept(Vec::from_iter(take(self))).into_iter().collect();
    }
}

impl<T: Persist + Default> Persist for Option<T> {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        if archive.kept(self.is_some()) {
            self.get_or_insert_default().persist(archive);
        } else {
            *self = None;
        }
    }
}

impl<T: Persist> Persist for Range<T> {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        self.start.persist(archive);
        self.end.persist(archive);
    }
}

impl<T: Persist + ?Sized> Persist for Box<T> {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        (**self).persist(archive);
    }
}

impl<T: Persist> Persist for RefCell<T> {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        self.get_mut().persist(archive);
    }
}
