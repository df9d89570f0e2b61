//! Relations as an integrator watches them.

use saltus_ir::{Bounds, Call, Unary};
use saltus_ode::{Abilities, AffineGuard, Guards, Interval, Trajectory};

use super::SymbolicSystem;
use super::block_forms::BlockForms;
use super::workspace::probe;
use crate::blocks::demand::Want;
use crate::events::functions::{AFFINE_OUTPUTS, read_affine};
use crate::events::plan::{CONDITIONAL, STRICT};
use crate::explain::{relation_name, unsolved};

/// What the code of a guard says of it, beside its value.
#[derive(Clone, Copy)]
struct Status {
    /// The stored truth value.
    is_true: bool,
    flags: u32,
}

impl Status {
    #[inline]
    fn new(truth: f64, flags: f64) -> Self {
        Self { is_true: truth != 0.0, flags: flags as u32 }
    }

    /// Whether the stored value is out of date where the difference is zero.
    #[inline]
    fn fires_at_zero(self) -> bool {
        (self.flags & STRICT == 0) != self.is_true
    }

    fn is_conditional(self) -> bool {
        self.flags & CONDITIONAL != 0
    }

    #[inline]
    fn margin([difference, truth, flags]: [f64; 3]) -> f64 {
        let status = Self::new(truth, flags);
        if difference == 0.0 {
            if status.fires_at_zero() { -f64::MIN_POSITIVE } else { 0.0 }
        } else if difference.is_nan() && status.is_conditional() {
            f64::INFINITY
        } else if status.is_true {
            difference
        } else {
            -difference
        }
    }

    /// Bounds on the margin and on its derivatives, from those on the difference.
    fn bounds(self, ends: &[f64]) -> [Interval; 3] {
        let signed = |bounds| if self.is_true { bounds } else { Bounds::unary(Unary::Neg, bounds) };
        let mut bounds: [Interval; 3] =
            [0, 2, 4].map(|at| signed(Bounds(ends[at], ends[at + 1])).into());
        if bounds[0].low == 0.0 && self.fires_at_zero() {
            bounds[0].low = -f64::MIN_POSITIVE;
        }
        bounds
    }
}

impl SymbolicSystem {
    #[inline]
    pub(super) fn difference(&mut self, guard: usize, t: f64, path: &dyn Trajectory) -> [f64; 3] {
        let (query, mut results) =
            (self.workspace.get_mut().query(&self.functions, t, path, Want::Values), [0.0; 3]);
        probe(query, &self.functions.events.differences, &[guard as u32], &mut results);
        results
    }

    #[inline]
    fn prepare_forms(&mut self) {
        if self.prepared.forms.is_none() {
            // While a guard slides, it is no function of the states.
            let is_wanted =
                BlockForms::are_possible(&self.functions.plan) && self.sliding.field.is_none();
            let structure = is_wanted.then(|| self.structure()).flatten();
            self.prepared.forms =
                Some(Box::new(BlockForms::new(&self.functions.plan, structure.as_deref())));
        }
    }

    /// Does [`Guards::affine_margin`] for a guard whose expression does not show its form.
    #[inline(never)]
    fn margin_on_blocks(&mut self, guard: usize, form: &mut AffineGuard) -> bool {
        self.prepare_forms();
        let (forms, workspace) = (self.prepared.forms.as_mut(), self.workspace.get_mut());
        let flags = forms.and_then(|it| it.read(&self.functions, workspace, guard, form));
        let Some(flags) = flags else { return false };
        let status = Status::new(self.is_true(guard as u32).into(), flags);
        form.fires_at_zero = status.fires_at_zero();
        if !status.is_true {
            (form.offset, form.rate) = (-form.offset, -form.rate);
            form.terms.iter_mut().for_each(|term| term.1 = -term.1);
        }
        true
    }

    /// Does [`Guards::rule_out`] for the guards that read blocks and have no form.
    fn bound_together(&mut self, during: Interval, path: &dyn Trajectory, clear: &mut Vec<u32>) {
        self.prepare_forms();
        let (functions, others) =
            (&self.functions, self.prepared.forms.as_ref().map(|it| &it.others));
        let Some(guards) = others.filter(|it| it.len() > 1) else { return };
        self.results.resize(self.results.len().max(11 * guards.len()), 0.0);
        let ((bounds, at_end), workspace) =
            (self.results.split_at_mut(8 * guards.len()), self.workspace.get_mut());
        probe(
            workspace.query(functions, during.low, path, Want::Bounds(during.high)),
            &functions.events.bounds,
            guards,
            bounds,
        );
        probe(
            workspace.query(functions, during.high, path, Want::Values),
            &functions.events.differences,
            guards,
            at_end,
        );
        for ((&guard, bounds), &at_end) in
            guards.iter().zip(bounds.as_chunks::<8>().0).zip(at_end.as_chunks().0)
        {
            let [range, ..] = Status::new(bounds[6], bounds[7]).bounds(bounds);
            let last = Status::margin(at_end);
            // A hysteresis that hides a crossing has the field to ask, which is left to the search.
            let last = match self.events.bands.get_mut(guard as usize) {
                Some(band) if !band.hides(during.high, last) => band.margin(during.high, last),
                _ => last,
            };
            clear.extend((range.low >= 0.0 && last >= 0.0).then_some(guard));
        }
    }
}

impl Guards for SymbolicSystem {
    fn guard_count(&self) -> usize {
        self.functions.plan.events.guards.count()
    }

    fn guard_name(&self, guard: usize) -> String {
        let (clause, relation, instance) = self.functions.plan.events.guard(guard);
        relation_name(self.functions.generator(), clause, relation, instance)
    }

    fn is_two_sided(&self, guard: usize) -> bool {
        !self.functions.plan.events.guard(guard).1.label.is_watched
    }

    fn why_undefined(&self) -> Option<String> {
        let plan = &self.functions.plan;
        let (cause, place) =
            unsolved(&plan.layout, &plan.program, &plan.program.systems[self.lost_root?]);
        Some(format!("{cause}{place}"))
    }

    fn margin(&mut self, guard: usize, t: f64, path: &dyn Trajectory) -> f64 {
        let margin = Status::margin(self.difference(guard, t, path));
        if margin.is_nan() {
            self.lost_root =
                self.workspace.get_mut().evaluator.failed.filter(|it| it.1 == t).map(|it| it.0);
        }
        self.banded(guard, t, path, margin)
    }

    fn margins(&mut self, t: f64, path: &dyn Trajectory, margins: &mut [f64]) {
        let all: Vec<_> = (0..margins.len() as u32).collect();
        self.results.resize(self.results.len().max(3 * all.len()), 0.0);
        let query = self.workspace.get_mut().query(&self.functions, t, path, Want::Values);
        probe(query, &self.functions.events.differences, &all, &mut self.results);
        for (margin, &results) in margins.iter_mut().zip(self.results.as_chunks().0) {
            *margin = Status::margin(results);
        }
        for (guard, margin) in margins.iter_mut().enumerate().take(self.events.bands.len()) {
            *margin = self.banded(guard, t, path, *margin);
        }
    }

    fn rule_out(&mut self, during: Interval, path: &dyn Trajectory, clear: &mut Vec<u32>) {
        // Only guards that read blocks have work to share.
        if self.functions.plan.events.guards_on_blocks.len() > 1 {
            self.bound_together(during, path, clear);
        }
    }

    fn affine_margin(&mut self, guard: usize, form: &mut AffineGuard) -> bool {
        if self.results.len() < AFFINE_OUTPUTS {
            self.results.resize(AFFINE_OUTPUTS, 0.0);
        }
        let memory = &mut self.workspace.get_mut().memory;
        self.functions
            .events
            .affine
            .run(&mut Call::new(0.0, memory).cases(&[guard as u32]).output(&mut self.results));
        let status = Status::new(self.results[1], self.results[2]);
        form.fires_at_zero = status.fires_at_zero();
        // Only a margin that is evaluated can be seen to leave its band.
        !self.events.bands.get(guard).is_some_and(|band| band.is_wide())
            && (read_affine(&self.results, if status.is_true { 1.0 } else { -1.0 }, form)
                || !self.functions.plan.events.affine_on_blocks.is_empty()
                    && self.margin_on_blocks(guard, form))
    }

    fn rearm(&mut self, guard: usize) -> bool {
        let (plan, memory) = (&self.functions.plan, &mut self.workspace.get_mut().memory);
        let Some(readers) =
            self.events.readers.as_ref().filter(|_| plan.events.guard(guard).1.is_threshold)
        else {
            return false;
        };
        // The `when`s that care only for its rising are in another list.
        let truth = plan.events.truths[guard] as usize;
        let addresses = [truth, plan.layout.discretes + truth];
        let is_unread = memory[truth] != 0.0 && !addresses.iter().any(|&it| readers.is_read(it));
        if is_unread {
            for address in addresses {
                memory[address] = 0.0;
            }
        }
        is_unread
    }

    fn margin_bounds(
        &mut self,
        guard: usize,
        during: Interval,
        path: &dyn Trajectory,
    ) -> Option<[Interval; 3]> {
        let query = self.workspace.get_mut().query(
            &self.functions,
            during.low,
            path,
            Want::Bounds(during.high),
        );
        let mut results = [0.0; 8];
        probe(query, &self.functions.events.bounds, &[guard as u32], &mut results).then_some(())?;
        // To enclose a stiff loop can take thousands of pieces of a step, which no assertion is worth.
        let plan = &self.functions.plan;
        if results[..2] == [f64::NEG_INFINITY, f64::INFINITY]
            && plan.has_guards_on_loops()
            && plan.events.guard(guard).1.label.is_asserted
        {
            return None;
        }
        let status = Status::new(results[6], results[7]);
        if Bounds(results[0], results[1]).is_empty() && status.is_conditional() {
            return Some([f64::INFINITY, 0.0, 0.0].map(Interval::point));
        }
        let mut bounds = status.bounds(&results);
        bounds[0].low += self.events.bands.get(guard).map_or(0.0, |band| band.width(during.high));
        // Outside its domain the margin of a conditional relation jumps to infinity.
        if status.is_conditional()
            && [during.low, during.high]
                .iter()
                .any(|&t| self.difference(guard, t, path)[0].is_nan())
        {
            bounds[1..].fill(Bounds::EVERYTHING.into());
        }
        Some(bounds)
    }
}
