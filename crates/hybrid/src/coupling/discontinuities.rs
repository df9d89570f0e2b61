//! The propagation of discontinuities, from section 2.2 of "vle.extension.differential-equation".

use std::sync::Arc;

use saltus_ode::{Archive, Discontinuity, Persist};

/// What a signal brings, from the least weighty to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Arrival {
    Nothing,
    Update,
    KnownDiscontinuity,
    NewDiscontinuity,
}

/// The discontinuities that pass through a model at one instant.
///
/// A model passes a discontinuity on only if it is not yet among the models visited. So each one
/// makes each model restart once, and dies out in any cycle.
pub(super) struct Discontinuities {
    /// The model's id.
    model: u64,
    started: u64,
    /// The discontinuities of this instant, each with all the visits that the model has been told of.
    instant: f64,
    known: Arc<Vec<Discontinuity>>,
}

impl Persist for Discontinuities {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        let Self { model: _, started, instant, known } = self;
        archive.keep(started);
        archive.keep(instant);
        archive.keep(Arc::make_mut(known));
    }
}

impl Discontinuities {
    pub(super) fn new(model: u64) -> Self {
        Self { model, started: 0, instant: f64::NAN, known: Arc::default() }
    }

    /// What a message sent at `t` carries.
    #[inline]
    pub(super) fn at(&self, t: f64) -> Option<&Arc<Vec<Discontinuity>>> {
        (t == self.instant).then_some(&self.known)
    }

    /// Starts a discontinuity in this model.
    pub(super) fn start(&mut self, t: f64) {
        let discontinuity = Discontinuity::new(self.model, self.started);
        self.started += 1;
        self.known_at(t).push(discontinuity);
    }

    /// Takes in what a message carries. A jump with no history starts here.
    #[cold]
    pub(super) fn receive(&mut self, carried: &[Discontinuity], t: f64) -> Arrival {
        if carried.is_empty() {
            self.start(t);
            return Arrival::NewDiscontinuity;
        }
        let (model, known) = (self.model, self.known_at(t));
        let mut arrival = Arrival::KnownDiscontinuity;
        for other in carried {
            let index = known.iter().position(|known| known.id == other.id).unwrap_or_else(|| {
                known.push(other.clone());
                known.len() - 1
            });
            let visited = &mut known[index].visited;
            visited.extend(&other.visited);
            if !visited.contains(&model) {
                visited.push(model);
                arrival = Arrival::NewDiscontinuity;
            }
            visited.sort();
            visited.dedup();
        }
        arrival
    }

    fn known_at(&mut self, t: f64) -> &mut Vec<Discontinuity> {
        let known = Arc::make_mut(&mut self.known);
        if std::mem::replace(&mut self.instant, t) != t {
            known.clear();
        }
        known
    }
}
