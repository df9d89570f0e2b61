//! Saves and restores the marking and the timers of a net, by the names of its parts.

use std::collections::{BTreeMap, VecDeque};

use saltus_core::{Fault, FaultKind, Outcome, Snapshot};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::TokenGame;
use crate::TimeAverage;
use crate::checkpoint::{require_unchanged, set_timer};
use crate::outbox::Outbox;
use crate::petri::transition::Timing;

/// How the tokens of a place are stored. A net's tokens need not be serializable, so these are
/// functions and no bound.
pub(crate) struct TokenCodec<T> {
    put: fn(&mut Snapshot, &str, &VecDeque<T>) -> Outcome,
    get: fn(&Snapshot, &str) -> Outcome<VecDeque<T>>,
}

impl<T: Serialize + DeserializeOwned> TokenCodec<T> {
    pub(crate) fn by_serde() -> Self {
        Self { put: Snapshot::put, get: Snapshot::get }
    }
}

impl<T: Clone + Default> TokenCodec<T> {
    /// Tokens that hold nothing are counted, and any others refused.
    pub(crate) fn by_count() -> Self {
        fn require_plain<T>() -> Outcome {
            let message = format!(
                "the net's tokens, of type `{}`, are saved only after `Net::save_tokens`",
                std::any::type_name::<T>()
            );
            if size_of::<T>() == 0 {
                Ok(())
            } else {
                Err(Fault::new(FaultKind::Checkpoint, message))
            }
        }
        Self {
            put: |snapshot, name, tokens| {
                require_plain::<T>().and_then(|()| snapshot.put(name, &tokens.len()))
            },
            get: |snapshot, name| {
                require_plain::<T>()?;
                Ok(vec![T::default(); snapshot.get(name)?].into())
            },
        }
    }
}

/// The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
struct SavedTransition {
    degree: usize,
    firings: u64,
    due: f64,
    position: usize,
}

impl<T: Clone> TokenGame<T> {
    pub(crate) fn save(&self, codec: &TokenCodec<T>, snapshot: &mut Snapshot) -> Outcome {
        let mut tokens = Snapshot::default();
        self.places.iter().try_for_each(|it| (codec.put)(&mut tokens, &it.name, &it.tokens))?;
        let averages = self.places.iter().map(|it| (&it.name, it.average));
        let fluids = self.fluids.iter().map(|it| (&it.name, it.save()));
        let transitions = self.transitions.iter().zip(self.fluids.len()..).map(|(it, timer)| {
            let position = if let Timing::Timed(delay) = &it.timing { delay.position() } else { 0 };
            let due = self.timers.time(timer);
            (&it.name, SavedTransition { degree: it.degree, firings: it.firings, due, position })
        });
        snapshot.put("tokens", &tokens)?;
        snapshot.put("averages", &BTreeMap::from_iter(averages))?;
        snapshot.put("fluids", &BTreeMap::from_iter(fluids))?;
        snapshot.put("transitions", &BTreeMap::from_iter(transitions))?;
        snapshot.put("warm_up", &self.warm_up)?;
        snapshot.put("stream", &self.stream)
    }

    pub(crate) fn restore(
        &mut self,
        codec: &TokenCodec<T>,
        snapshot: &Snapshot,
        now: f64,
    ) -> Outcome {
        require_unchanged("the warm-up time", self.warm_up == snapshot.get::<f64>("warm_up")?)?;
        let tokens: Snapshot = snapshot.get("tokens")?;
        let averages: Vec<TimeAverage> =
            in_order(snapshot, "averages", self.places.iter().map(|it| &it.name))?;
        for (place, average) in self.places.iter_mut().zip(averages) {
            (place.tokens, place.average) = ((codec.get)(&tokens, &place.name)?, average);
        }
        let fluids = in_order(snapshot, "fluids", self.fluids.iter().map(|it| &it.name))?;
        for (timer, (fluid, saved)) in self.fluids.iter_mut().zip(fluids).enumerate() {
            fluid.restore(saved, now);
            set_timer(&mut self.timers, timer, fluid.arrival(), now);
        }
        let transitions: Vec<SavedTransition> =
            in_order(snapshot, "transitions", self.transitions.iter().map(|it| &it.name))?;
        for ((it, saved), timer) in
            self.transitions.iter_mut().zip(transitions).zip(self.fluids.len()..)
        {
            let is_immediate = matches!(it.timing, Timing::Immediate);
            (it.degree, it.firings) = (if is_immediate { 0 } else { saved.degree }, saved.firings);
            set_timer(&mut self.timers, timer, saved.due, now);
            if let Timing::Timed(delay) = &mut it.timing {
                delay.seek(saved.position);
            }
        }
        (self.stream, self.outbox, self.burst) =
            (snapshot.get("stream")?, Outbox::default(), (now, 0));

        // Other weights, marks or flows take effect at once. With the same, this changes nothing.
        self.immediate.clear();
        self.stale_transitions = (0..self.transitions.len()).rev().collect();
        self.stale_fluids = (0..self.fluids.len()).collect();
        self.fire_all(now)
    }
}

/// The entries of the map under `key`, which must have these `names` and no others.
fn in_order<'a, V: DeserializeOwned>(
    snapshot: &Snapshot,
    key: &str,
    names: impl Iterator<Item = &'a String>,
) -> Outcome<Vec<V>> {
    let mut saved: BTreeMap<String, V> = snapshot.get(key)?;
    let take = |name: &String| {
        saved
            .remove(name)
            .ok_or_else(|| Fault::other_model(format_args!("its net has no `{name}`")))
    };
    let values = names.map(take).collect::<Outcome<_>>()?;
    match saved.keys().next() {
        Some(name) => {
            Err(Fault::other_model(format_args!("its net has `{name}`, and this one does not")))
        }
        None => Ok(values),
    }
}
