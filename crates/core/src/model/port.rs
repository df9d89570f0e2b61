//! Typed ports.

use std::any::{TypeId, type_name};
use std::collections::BTreeSet;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHasher};

use crate::hash::digest;
use crate::messages::{Pool, new_pool};

/// A port's direction, name and type of message, in one word that is quick to compare.
///
/// Keys differ from one build to the next, so do not store them or let results follow their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PortKey(pub(crate) u64);

/// An [`Input`] or an [`Output`].
pub trait Port: Copy + Described {}

/// Seals [`Port`].
pub trait Described {
    fn describe(&self) -> PortInfo;
}

macro_rules! port {
    ($(#[$doc:meta])* $Port:ident, $side:expr) => {
        $(#[$doc])*
        ///
        /// A port is a plain value that belongs to no model. Two ports with the same name and type
        /// of message are the same port.
        pub struct $Port<T> {
            name: &'static str,
            digest: u64,
            message: PhantomData<fn(T) -> T>,
        }

        impl<T: Send + 'static> $Port<T> {
            /// A port whose name is known when the program is compiled.
            pub const fn new(name: &'static str) -> Self {
                Self { name, digest: digest(name.as_bytes()), message: PhantomData }
            }

            /// A port named at run time. Each distinct name is kept until the program ends.
            pub fn named(name: impl AsRef<str>) -> Self {
                Self::new(intern(name.as_ref()))
            }

            /// The port's name.
            pub fn name(&self) -> &'static str {
                self.name
            }

            /// What tells this port from every other.
            #[inline]
            pub fn key(&self) -> PortKey {
                // For a constant port, all of this folds to a constant.
                let mut hasher = FxHasher::default();
                TypeId::of::<Self>().hash(&mut hasher);
                PortKey(self.digest ^ hasher.finish())
            }
        }

        impl<T: Send + 'static> Port for $Port<T> {}

        impl<T: Send + 'static> Described for $Port<T> {
            fn describe(&self) -> PortInfo {
                PortInfo {
                    key: self.key(),
                    name: self.name,
                    side: $side,
                    message: TypeId::of::<T>(),
                    new_pool: new_pool::<T>,
                }
            }
        }

        impl<T> Clone for $Port<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $Port<T> {}

        impl<T> PartialEq for $Port<T> {
            fn eq(&self, other: &Self) -> bool {
                self.name == other.name
            }
        }

        impl<T> Eq for $Port<T> {}

        impl<T> fmt::Debug for $Port<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}<{}>({:?})", stringify!($Port), type_name::<T>(), self.name)
            }
        }
    };
}

port! {
    /// A port on which messages of type `T` arrive.
    Input, Side::In
}

port! {
    /// A port by which messages of type `T` leave.
    Output, Side::Out
}

/// Keeping names for good is what lets ports be `Copy`.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let kept: &'static str = String::from(name).leak();
        names.insert(kept);
        kept
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    In,
    Out,
}

/// A port without its type parameter.
#[derive(Clone, Copy)]
#[allow(missing_debug_implementations, reason = "no user can name it")]
pub struct PortInfo {
    pub(crate) key: PortKey,
    pub(crate) name: &'static str,
    pub(crate) side: Side,
    pub(crate) message: TypeId,
    pub(crate) new_pool: fn() -> Box<dyn Pool>,
}

/// Numbers the distinct ports, so that a connection holds two small numbers and not two ports.
#[derive(Default)]
pub(crate) struct PortTable {
    pub(crate) ports: Vec<PortInfo>,
    numbers: FxHashMap<PortKey, u32>,
}

impl PortTable {
    pub(crate) fn number(&mut self, port: &PortInfo) -> u32 {
        *self.numbers.entry(port.key).or_insert_with(|| {
            self.ports.push(*port);
            self.ports.len() as u32 - 1
        })
    }

    pub(crate) fn get(&self, number: u32) -> &PortInfo {
        &self.ports[number as usize]
    }

    pub(crate) fn name_of(&self, key: PortKey) -> &'static str {
        self.numbers.get(&key).map_or("", |&number| self.get(number).name)
    }
}
