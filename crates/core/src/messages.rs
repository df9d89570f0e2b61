//! Where messages lie during a bag: one vector for each type, reused from bag to bag.

use std::any::{Any, TypeId};

use rustc_hash::FxHashMap;

/// A [`Batch`] of some type.
pub(crate) trait Pool: Any + Send {
    fn clear(&mut self);
    fn message(&self, index: u32) -> &dyn Any;
}

/// Messages, and the number of the bag that they belong to.
struct Batch<T> {
    messages: Vec<T>,
    bag: u64,
}

impl<T: Send + 'static> Pool for Batch<T> {
    fn clear(&mut self) {
        self.messages.clear();
    }

    fn message(&self, index: u32) -> &dyn Any {
        &self.messages[index as usize]
    }
}

pub(crate) fn new_pool<T: Send + 'static>() -> Box<dyn Pool> {
    Box::new(Batch::<T> { messages: Vec::new(), bag: 0 })
}

/// Where one message lies.
#[derive(Clone, Copy)]
pub(crate) struct MessageRef {
    pool: u32,
    index: u32,
}

/// The pools, for reading.
#[derive(Clone, Copy)]
pub(crate) struct Pools<'a>(&'a [Box<dyn Pool>]);

impl<'a> Pools<'a> {
    pub(crate) const EMPTY: Self = Self(&[]);

    /// The message, if it is a `T`.
    #[inline]
    pub(crate) fn get<T: 'static>(self, message: MessageRef) -> Option<&'a T> {
        let pool: &dyn Any = &**self.0.get(message.pool as usize)?;
        pool.downcast_ref::<Batch<T>>()?.messages.get(message.index as usize)
    }

    pub(crate) fn any(self, message: MessageRef) -> &'a dyn Any {
        self.0[message.pool as usize].message(message.index)
    }
}

#[derive(Default)]
pub(crate) struct MessageStore {
    pools: Vec<Box<dyn Pool>>,
    by_type: FxHashMap<TypeId, u32>,
    /// Counts up at the first message of a bag and at the end of that bag, so it is odd in between.
    bag: u64,
    /// The pools whose messages have a destructor to run. Others are emptied when next used.
    to_drop: Vec<u32>,
}

impl MessageStore {
    /// The pool for messages of one type.
    pub(crate) fn pool_for(&mut self, message: TypeId, new_pool: fn() -> Box<dyn Pool>) -> u32 {
        *self.by_type.entry(message).or_insert_with(|| {
            self.pools.push(new_pool());
            self.pools.len() as u32 - 1
        })
    }

    #[inline(always)]
    pub(crate) fn put<T: 'static>(&mut self, pool: u32, message: impl FnOnce() -> T) -> MessageRef {
        let batch: &mut dyn Any = &mut *self.pools[pool as usize];
        let batch: &mut Batch<T> = batch.downcast_mut().expect("the pool of the port's type");
        self.bag |= 1;
        if std::mem::replace(&mut batch.bag, self.bag) != self.bag {
            batch.messages.clear();
            if std::mem::needs_drop::<T>() {
                self.to_drop.push(pool);
            }
        }
        let index = batch.messages.len() as u32;
        // Making the message last lets a large one be written straight to its place.
        batch.messages.extend(std::iter::once_with(message));
        MessageRef { pool, index }
    }

    #[inline]
    pub(crate) fn pools(&self) -> Pools<'_> {
        Pools(&self.pools)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.bag.is_multiple_of(2)
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.bag += self.bag % 2;
        while let Some(pool) = self.to_drop.pop() {
            self.pools[pool as usize].clear();
        }
    }
}

/// The function on a connection, which is the output-to-input translation of DEVS. Given a message,
/// a pool and the time, it may put a new message in that pool.
pub(crate) type Translation =
    Box<dyn Fn(&mut MessageStore, MessageRef, u32, f64) -> Option<MessageRef> + Send>;

pub(crate) fn translation<A: 'static, B: 'static>(
    map: impl Fn(f64, &A) -> Option<B> + Send + 'static,
) -> Translation {
    Box::new(move |store, message, pool, now| {
        let mapped = map(now, store.pools().get(message)?)?;
        Some(store.put(pool, || mapped))
    })
}
