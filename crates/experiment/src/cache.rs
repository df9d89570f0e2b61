//! Text models that have been lowered, so that each is compiled once.

use std::collections::VecDeque;
use std::sync::{Arc, PoisonError, RwLock};

use saltus_modelica::{Details, Options, Source};
use saltus_symbolic::Model;

use crate::error::Result;
use crate::network::Network;

/// The versions of a model that are kept beyond one for each use in the experiment. A sweep over a
/// constant makes a version for each level.
const SPARE: usize = 32;

/// A text model under some values of its constants.
pub(crate) struct Lowering {
    pub(crate) model: Model,
    pub(crate) details: Details,
    /// The values that were built in.
    pub(crate) folded: Vec<(String, f64)>,
}

/// Several text models as one.
pub(crate) struct Union {
    /// Each with its leaf.
    pub(crate) parts: Vec<(usize, Arc<Lowering>)>,
    pub(crate) internal_wires: Vec<usize>,
    pub(crate) model: Model,
}

pub(crate) struct Cache {
    /// By source.
    lowerings: Vec<FifoCache<Lowering>>,
    /// By first leaf.
    unions: Vec<FifoCache<Union>>,
}

impl Cache {
    pub(crate) fn new(network: &Network) -> Self {
        let leaves = network.leaves.len();
        Self {
            lowerings: network.sources.iter().map(|_| FifoCache::new(leaves + SPARE)).collect(),
            unions: network.leaves.iter().map(|_| FifoCache::new(SPARE)).collect(),
        }
    }

    /// The `index`th source, with those of `values` built in that its structure depends on.
    pub(crate) fn lowering<'a>(
        &self,
        index: usize,
        source: &Source,
        values: impl Iterator<Item = (&'a str, f64)> + Clone,
    ) -> Result<Arc<Lowering>> {
        let fits = |known: &Lowering| {
            let mut wanted = values.clone().filter(|(name, _)| known.details.is_folded(name));
            let mut had = known.folded.iter();
            had.all(|(name, value)| wanted.next() == Some((name, *value)))
                && wanted.next().is_none()
        };
        self.lowerings[index].get_or_make(fits, || {
            let mut options = Options::default();
            options.values = values.clone().map(|(name, value)| (name.to_owned(), value)).collect();
            let lowered = source.lower(&options)?;
            let mut folded = options.values;
            folded.retain(|(name, _)| lowered.details.is_folded(name));
            Ok(Lowering { model: lowered.model, details: lowered.details, folded })
        })
    }

    pub(crate) fn union(
        &self,
        parts: &[(usize, Arc<Lowering>)],
        internal_wires: &[usize],
        make: impl FnOnce() -> Result<Model>,
    ) -> Result<Arc<Union>> {
        let identity = |(leaf, lowering): &(usize, Arc<Lowering>)| (*leaf, Arc::as_ptr(lowering));
        let fits = |known: &Union| {
            known.internal_wires == internal_wires
                && known.parts.iter().map(identity).eq(parts.iter().map(identity))
        };
        self.unions[parts[0].0].get_or_make(fits, || {
            Ok(Union {
                parts: parts.to_vec(),
                internal_wires: internal_wires.to_vec(),
                model: make()?,
            })
        })
    }
}

/// A bounded cache that evicts first in, first out.
struct FifoCache<T> {
    items: RwLock<VecDeque<Arc<T>>>,
    capacity: usize,
}

impl<T> FifoCache<T> {
    fn new(capacity: usize) -> Self {
        Self { items: RwLock::default(), capacity }
    }

    /// Nothing is locked while an item is made, so threads that need others do not wait.
    fn get_or_make(
        &self,
        fits: impl Fn(&T) -> bool,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let find = |items: &VecDeque<Arc<T>>| items.iter().find(|item| fits(item)).cloned();
        if let Some(item) = find(&self.items.read().unwrap_or_else(PoisonError::into_inner)) {
            return Ok(item);
        }
        let made = Arc::new(make()?);
        let mut items = self.items.write().unwrap_or_else(PoisonError::into_inner);
        Ok(find(&items).unwrap_or_else(|| {
            items.truncate(self.capacity - 1);
            items.push_front(Arc::clone(&made));
            made
        }))
    }
}
