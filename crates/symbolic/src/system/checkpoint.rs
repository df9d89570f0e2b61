//! Saves and restores one run: exactly for this release, and by name for any.
//!
//! The compiler's own variables, such as the truth values of relations, are saved by name too. But
//! another release may name or order them otherwise, so it evaluates them again before it trusts them.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use saltus_core::{Context, Fault, Outcome, Snapshot};
use saltus_dae::graph::Storage;
use saltus_ode::{Archive, Guards, Touched};

use super::SymbolicSystem;
use super::workspace::Workspace;
use crate::blocks::demand::Point;
use crate::layout::{Layout, Stored};

/// For each name, the memory of each variable that has it, in order.
type Named = BTreeMap<String, Vec<Vec<f64>>>;

impl SymbolicSystem {
    pub(super) fn archive_exactly(&mut self, archive: &mut Archive<'_>) {
        let layout = self.functions.plan.layout.clone();
        let places = layout.variables.iter().map(|it| (&it.declaration.name, it.first));
        let places = FxBuildHasher.hash_one((layout.size, Vec::from_iter(places)));
        archive.same(&mut (self.model.digest(), places, self.model.name().to_owned()));
        archive.same(&mut self.overrides.start_values(&layout));
        let parameters = layout.tolerances()[0]..layout.states.start;
        archive.same(&mut self.workspace.get_mut().memory[parameters]);

        if archive.kept(self.sliding.field.is_some()) && self.sliding.field.is_none() {
            let plan = self.sliding_plan();
            self.adopt_sliding_plan(plan).unwrap_or_else(|_| archive.refuse());
        }
        archive.keep(self);
        let Workspace { memory, evaluator, pulses } = self.workspace.get_mut();
        self.prepared.forms = None;
        pulses.note_change();
        evaluator.archive(&self.functions.blocks, memory, archive);
    }

    pub(super) fn save_by_name(&mut self, snapshot: &mut Snapshot) -> Outcome {
        let (layout, memory) = (&self.functions.plan.layout, &self.workspace.get_mut().memory);
        for (key, is_meant) in
            [("discrete", is_discrete as fn(&Stored) -> bool), ("guesses", is_guess)]
        {
            let mut named = Named::new();
            for stored in layout.variables.iter().filter(|it| is_meant(it)) {
                let values = memory[stored.first..][..stored.extent()].to_vec();
                named.entry(stored.declaration.name.clone()).or_default().push(values);
            }
            snapshot.put(key, &named)?;
        }
        snapshot.put("model", self.model.name())?;
        snapshot.put("start_values", &self.overrides.start_values(layout))?;
        self.events.save(layout, snapshot)
    }

    pub(super) fn restore_by_name(
        &mut self,
        cx: &mut Context<'_>,
        snapshot: &Snapshot,
        values: &[f64],
        x: &mut [f64],
    ) -> Outcome {
        let (saved, own) = (snapshot.get::<String>("model")?, self.model.name());
        if saved != own {
            return Err(Fault::other_model(format_args!("it holds `{saved}`, not `{own}`")));
        }
        self.note_idle_start_values(cx, &snapshot.get("start_values")?);

        let (functions, workspace) = (self.functions.clone(), self.workspace.get_mut());
        let (layout, mut memory) = (&functions.plan.layout, std::mem::take(&mut workspace.memory));
        let has_all = load(layout, &snapshot.get("discrete")?, is_discrete, &mut memory);
        load(layout, &snapshot.get("guesses")?, is_guess, &mut memory);
        // Newton's method starts from these, and so stays on the branch that it was on.
        for (element, &value) in values.iter().enumerate().filter(|it| it.1.is_finite()) {
            if let Some((stored, at)) =
                layout.observed_element(element).filter(|(it, at)| it.is_given(*at))
            {
                memory[stored.address(at)] = value;
            }
        }
        memory.copy_within(..layout.discretes, layout.discretes);
        (*workspace, self.prepared.forms) = (Workspace::new(&functions, memory), None);

        let (mut path, mut touched) = (Point(x), Touched::default());
        self.events.bands.iter_mut().for_each(|band| band.close());
        self.hold_relations_within_error(cx, &path, &mut touched);
        let (mut iteration, memory) = self.iteration(cx, &mut path, &mut touched);
        iteration.restore(snapshot)?;
        if !has_all || snapshot.is_of_another_release() {
            iteration.update_quietly(memory)?;
        }
        let outcome = iteration.update(memory);
        self.remark(cx);
        outcome.map(|()| self.end(cx))
    }

    /// A relation that has just changed may seem to have changed back, by numerical error alone. Its
    /// `when` must not fire again for that.
    fn hold_relations_within_error(
        &mut self,
        cx: &Context<'_>,
        path: &Point<'_>,
        touched: &mut Touched,
    ) {
        let (now, mut margins) = (cx.now(), vec![0.0; self.guard_count()]);
        self.margins(now, path, &mut margins);
        for guard in (0..margins.len()).filter(|&guard| margins[guard] < 0.0) {
            let uncertainty = self.uncertainty(guard, now, path);
            self.hold_at_rest(cx, guard as u32, path, uncertainty, touched);
        }
    }

    fn note_idle_start_values(&self, cx: &mut Context<'_>, saved: &BTreeMap<String, f64>) {
        let own = self.overrides.start_values(self.layout());
        if let Some((name, _)) = own.iter().find(|(name, value)| saved.get(*name) != Some(value)) {
            cx.note(format!(
                "`{name}` goes on from its value in the checkpoint, not from its new start value"
            ));
        }
    }
}

fn is_discrete(stored: &Stored) -> bool {
    stored.storage == Storage::Discrete && !stored.is_polynomial()
}

/// Whether a solver may start from its value, which no observer can read.
fn is_guess(stored: &Stored) -> bool {
    stored.storage == Storage::Algebraic && !stored.visible
}

/// Fills the memory of the variables that are meant, and says whether `saved` has them all.
fn load(layout: &Layout, saved: &Named, is_meant: fn(&Stored) -> bool, memory: &mut [f64]) -> bool {
    let mut own = BTreeMap::<&str, Vec<&Stored>>::new();
    for stored in layout.variables.iter().filter(|it| is_meant(it)) {
        own.entry(&stored.declaration.name).or_default().push(stored);
    }
    let mut has_all = true;
    for (name, variables) in own {
        let extents = || variables.iter().map(|it| it.extent());
        let saved = saved.get(name).filter(|all| all.iter().map(Vec::len).eq(extents()));
        has_all &= saved.is_some();
        for (stored, values) in variables.iter().zip(saved.into_iter().flatten()) {
            memory[stored.first..][..values.len()].copy_from_slice(values);
        }
    }
    has_all
}
