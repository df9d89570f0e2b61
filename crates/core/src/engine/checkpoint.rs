//! Saves the simulators between two instants, and restores them.
//!
//! No message is under way then, and the schedule follows from the models' states.

use rustc_hash::{FxHashMap, FxHashSet};

use super::coordinator::Coordinator;
use super::simulator::{Simulator, invalid};
use super::state::Failure;
use super::tree::TOP;
use crate::checkpoint::contents::{Contents, SavedModel};
use crate::model::atomic::{History, RunState};
use crate::slab::NONE;
use crate::{Context, Fault, FaultKind, Probe, Snapshot};

impl Coordinator {
    /// Runs the bags and takes the samples that are left of the present instant.
    pub(crate) fn complete_instant(&mut self) -> Result<(), Failure> {
        self.run.is_completing_instant = true;
        let outcome = self.advance(self.run.now, false);
        self.run.is_completing_instant = false;
        outcome
    }

    pub(crate) fn save(&mut self) -> Result<Contents, Failure> {
        let models = self.save_models()?;
        let observers = self.observers.save().map_err(|fault| self.run.failure(NONE, fault))?;
        let run = &self.run;
        Ok(Contents {
            now: run.now,
            origin: run.origin,
            seed: run.seed,
            models,
            observers,
            injections: self.injections.len(),
            warnings: run.warnings.0.clone(),
            notes: run.notes.0.clone(),
            printed: run.printed.0.clone(),
            study: Snapshot::default(),
        })
    }

    pub(crate) fn save_models(&mut self) -> Result<Vec<SavedModel>, Failure> {
        let save = |(node, path)| {
            let (Simulator { model, history }, mut state) =
                (&mut self.simulators[node], Snapshot::default());
            model.save(self.run.now, &mut state).map_err(|fault| self.run.failure(node, fault))?;
            let History { last: last_transition, transitions } = *history;
            Ok(SavedModel { path, last_transition, transitions, state })
        };
        atomic_models(&self.run)?.into_iter().map(save).collect()
    }

    /// The node of each saved model, if the checkpoint is of this run.
    pub(crate) fn match_models(&self, saved: &Contents) -> Result<Vec<u32>, Failure> {
        let run = &self.run;
        let other = |difference: String| run.failure(NONE, Fault::other_model(difference));
        let mut nodes: FxHashMap<_, _> =
            atomic_models(run)?.into_iter().map(|(node, path)| (path, node)).collect();
        let node_of = |SavedModel { path, .. }: &SavedModel| {
            nodes.remove(path).ok_or_else(|| match path.as_str() {
                "" => other("it holds a single model, and this run is coupled".to_owned()),
                _ => other(format!("it holds `{path}`, and this run does not")),
            })
        };
        let matched = saved.models.iter().map(node_of).collect::<Result<_, _>>()?;
        if let Some(path) = nodes.keys().min() {
            return Err(other(format!("this run has `{path}`, and it does not")));
        }
        let (origin, time) = (saved.origin, saved.origin + saved.now);
        let message = if origin != run.origin {
            format!("the run that was saved started at {origin:?}, not at {:?}", run.origin)
        } else if saved.seed != run.seed {
            format!("the run that was saved had the seed {}, not {}", saved.seed, run.seed)
        } else if !(0.0..=run.stop).contains(&saved.now) {
            let stop = run.origin + run.stop;
            format!(
                "the checkpoint is at time {time:?}, and the run stops before, at {stop:?}: \
                 it needs a later stop time, or is of another model"
            )
        } else {
            return Ok(matched);
        };
        Err(run.failure(NONE, Fault::new(FaultKind::Checkpoint, message)))
    }

    /// Restores the saved models, which have these `nodes`, and then the observers.
    pub(crate) fn restore(&mut self, saved: &Contents, nodes: &[u32]) -> Result<(), Failure> {
        let (run, now) = (&mut self.run, saved.now);
        run.set_now(now);
        run.termination.take();
        run.warnings.0.clone_from(&saved.warnings);
        run.printed.0.clone_from(&saved.printed);
        run.notes.0.clear();
        self.schedule.immediate.clear();
        for (&node, saved) in nodes.iter().zip(&saved.models) {
            let (Simulator { model, history }, last) =
                (&mut self.simulators[node], saved.last_transition);
            *history = History { last, transitions: saved.transitions };
            let cx = &mut Context { run, node, now, elapsed: now - last };
            model.restore(cx, &saved.state).map_err(|fault| run.failure(node, fault))?;
            let next = model.next();
            if !next.is_valid(now) {
                return Err(run.failure(node, invalid(next, run)));
            }
            self.schedule.set(node, next.time(last), now);
        }
        // Many models may have the same thing to say.
        let mut seen = FxHashSet::default();
        let new = std::mem::replace(&mut run.notes.0, saved.notes.clone());
        run.notes.0.extend(new.iter().filter(|&note| seen.insert(note)).cloned());

        self.injections.drop_until(now);
        if self.injections.len() < saved.injections {
            run.warnings.push(format!(
                "a checkpoint holds no injected messages: {} were waiting when it was saved, \
                 and {} are now",
                saved.injections,
                self.injections.len()
            ));
        }
        let restored = self.observers.restore(&saved.observers, &Probe::new(run, &self.simulators));
        restored.map_err(|fault| run.failure(NONE, fault))
    }
}

/// The node and the path of each atomic model, unless they differ from those of a new run.
fn atomic_models(run: &RunState) -> Result<Vec<(u32, String)>, Failure> {
    if let Some(path) = &run.first_editor {
        let message = format!(
            "`{path}` has changed the structure of the run, which a checkpoint cannot hold"
        );
        return Err(run.failure(NONE, Fault::new(FaultKind::Checkpoint, message)));
    }
    let atomic = run.tree.subtree(TOP).filter(|&node| run.router.couplings.is_atomic(node));
    Ok(atomic.map(|node| (node, run.tree.path(node))).collect())
}
