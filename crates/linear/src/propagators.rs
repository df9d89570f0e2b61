//! The propagators of the positions of the switches that a run has met.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use saltus_ode::{Archive, Persist};

use crate::modes::{Demands, Propagator};

/// So many entries of matrices are kept beyond those in use. With their modes they take 60 MB.
const MOST_SPARE_ENTRIES: usize = 1 << 20;

/// Propagators by the bits of their matrices. Identical blocks share one.
pub(crate) struct Propagators {
    known: FxHashMap<Box<[u64]>, Arc<Propagator>>,
    demands: Demands,
    /// The entries that may be added before those that are not in use are dropped.
    room: usize,
    /// The sum of the cubes of the sizes of all that have been made.
    pub(crate) cubes: f64,
    key: Vec<u64>,
}

impl Propagators {
    pub(crate) fn new(demands: Demands) -> Self {
        Self {
            known: FxHashMap::default(),
            demands,
            room: MOST_SPARE_ENTRIES,
            cubes: 0.0,
            key: Vec::new(),
        }
    }

    /// The propagator of a matrix, unless an entry is not finite.
    #[inline]
    pub(crate) fn get(&mut self, matrix: &[f64]) -> Option<Arc<Propagator>> {
        self.key.clear();
        // Adding zero turns -0 into +0.
        self.key.extend(matrix.iter().map(|it| (it + 0.0).to_bits()));
        self.known.get(&self.key[..]).cloned().or_else(|| self.add())
    }

    #[cold]
    fn add(&mut self) -> Option<Arc<Propagator>> {
        let matrix: Vec<_> = self.key.iter().map(|&it| f64::from_bits(it)).collect();
        matrix.iter().all(|it| it.is_finite()).then_some(())?;
        self.room = self.room.checked_sub(matrix.len()).unwrap_or_else(|| {
            self.known.retain(|_, it| Arc::strong_count(it) > 1);
            MOST_SPARE_ENTRIES
        });
        self.cubes += (matrix.len() * matrix.len().isqrt()) as f64;
        let propagator = Arc::new(Propagator::new(&matrix, self.demands));
        self.known.insert(self.key[..].into(), propagator.clone());
        Some(propagator)
    }
}

/// Only the matrices are stored, since all else follows from them.
impl Persist for Propagators {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        let mut keys: Vec<_> = self.known.keys().map(|it| it.to_vec()).collect();
        keys.sort_unstable();
        let (keys, counts) = (archive.kept(keys), archive.kept((self.room, self.cubes)));
        if archive.is_reading() {
            self.known.clear();
            for key in keys {
                let size = key.len().isqrt();
                (self.key, self.room) = (key, usize::MAX);
                if !(2..=crate::modes::MOST_STATES).contains(&size)
                    || size * size != self.key.len()
                    || self.add().is_none()
                {
                    return archive.refuse();
                }
            }
            (self.room, self.cubes) = counts;
        }
    }
}
