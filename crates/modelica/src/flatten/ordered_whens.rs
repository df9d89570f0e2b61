//! Algorithms in which the order of `when`s among the other statements matters (section 11.2.7).
//!
//! Such a `when` is executed in its place, as an `if` on the edges of its conditions. What its body
//! computes is sampled by a `when` of the flat model, so that it changes only at events.

use super::context::{Mode, Whens};
use super::equations::{misplaced_when, when_in_if};
use super::state::Flattener;
use crate::grammar::{Branch, Clause, ClauseKind, Variability};
use crate::lookup::InstanceId;
use crate::problem::Result;

impl<'a> Flattener<'a> {
    /// Whether the `when`s of an algorithm cannot be set apart from its other statements.
    pub(super) fn has_ordered_whens(&mut self, clauses: &'a [Clause]) -> Result<bool> {
        if !clauses.iter().any(Clause::holds_when) {
            return Ok(false);
        }
        Ok(super::algorithms::straddles_when(clauses) || self.read_ahead(clauses)?.is_none())
    }

    /// Makes discrete what such `when`s assign, before it is declared.
    pub(super) fn note_ordered_whens(&mut self, instance: InstanceId) -> Result {
        for (section, scope) in self.classes.sections(instance) {
            self.frame = super::context::Frame::new(scope);
            if !section.algorithm || section.initial || !self.has_ordered_whens(&section.clauses)? {
                continue;
            }
            let mut targets = Vec::new();
            for clause in &section.clauses {
                clause.walk(&mut |it| {
                    if matches!(it.kind, ClauseKind::When(_)) {
                        targets.extend(it.targets());
                    }
                });
            }
            for target in targets {
                for id in self.variables_under(target)? {
                    let variability = &mut self.tree[id].traits.variability;
                    *variability = Variability::Discrete.min(*variability);
                }
            }
        }
        Ok(())
    }

    pub(super) fn when_statement(
        &mut self,
        clause: &Clause,
        branches: &'a [Branch],
        whens: Whens,
    ) -> Result {
        if self.open.whens > 0 {
            return Err(misplaced_when(clause.span));
        }
        if self.mode.guard.is_some() {
            return Err(when_in_if(clause.span));
        }
        let (m, initial, never) = (self.m, self.m.initial(), self.number(0));
        let mut all = self.when_conditions(branches)?;
        self.locate(clause.span);
        for condition in all.iter_mut().flatten().filter(|it| **it != initial) {
            *condition = if whens == Whens::Rehearsed { m.terminal() } else { m.flag(*condition) };
        }
        let mut outcomes = Vec::new();
        m.algorithm(|| -> Result {
            for (number, (branch, flags)) in branches.iter().zip(&all).enumerate() {
                self.locate(branch.condition.span);
                let body = || -> Result<_> {
                    self.open.whens += 1;
                    let mode = Mode { literal: true, ..self.mode };
                    let changes =
                        self.in_mode(mode, |l| l.branch(l.number(1), &|l| l.execute(&branch.body)));
                    self.open.whens -= 1;
                    Ok(changes?.into_iter().map(|(cell, value)| (cell, m.hold(value))).collect())
                };
                let changes = if number == 0 {
                    m.when_any(flags, body)
                } else {
                    m.else_when_any(flags, body)
                }?;
                let edges = flags
                    .iter()
                    .map(|&it| if it == initial { it } else { it.and(!it.pre()).and(!initial) });
                outcomes.push((edges.fold(never, |any, edge| any.or(edge)), changes));
            }
            Ok(())
        })?;
        self.merge(outcomes, Default::default())
    }
}
