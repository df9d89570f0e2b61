//! The order of an algorithm's statements around its `when`s.
//!
//! The statements outside `when` become equations, and each `when` in a loop acts for all rounds
//! before the next does. This finds where that would show.

use std::collections::BTreeMap;

use saltus_diagnostics::Span;

use super::state::Flattener;
use crate::grammar::{Clause, ClauseKind, Counter, Expression, Form, Operator, Reference};
use crate::problem::Result;

/// A mention of a variable, other than under `pre`.
#[derive(Clone)]
struct Access<'a> {
    reference: &'a Reference,
    is_write: bool,
    site: Site<'a>,
}

#[derive(Clone, Default)]
struct Site<'a> {
    /// The number of the outermost clause.
    clause: usize,
    /// The `when` that it is in, and whether in a condition.
    when: Option<Span>,
    in_condition: bool,
    /// The counters of the loops around it, or around that `when`.
    counters: Vec<&'a Counter>,
    /// The sides of its assignment, if it is the left.
    assignment: Option<[&'a Expression; 2]>,
}

/// The accesses to each variable, in the order written.
#[derive(Default)]
struct Accesses<'a>(BTreeMap<String, Vec<Access<'a>>>);

impl<'a> Accesses<'a> {
    fn of(clauses: &'a [Clause]) -> Self {
        let mut all = Self::default();
        for (number, clause) in clauses.iter().enumerate() {
            all.clause(clause, &Site { clause: number, ..Site::default() });
        }
        all
    }

    fn add(&mut self, reference: &'a Reference, is_write: bool, site: Site<'a>) {
        if site.counters.iter().any(|counter| counter.name == reference.parts[0].name) {
            return;
        }
        self.0.entry(reference.to_string()).or_default().push(Access { reference, is_write, site });
    }

    fn reads(&mut self, expression: &'a Expression, site: &Site<'a>) {
        expression.walk(&mut |inner| {
            match &inner.kind {
                Form::Reference(reference) => self.add(reference, false, site.clone()),
                Form::Call(call) => {
                    return !call.function.as_name().is_some_and(|it| it == "pre" || it == "size");
                }
                _ => {}
            }
            true
        });
    }

    fn clause(&mut self, clause: &'a Clause, site: &Site<'a>) {
        let mut site = site.clone();
        let (branches, rest): (&[_], &[_]) = match &clause.kind {
            ClauseKind::Define(left, right) => {
                // What a sum reads of itself is part of its assignment.
                match addends(left, right).filter(|_| site.when.is_some()) {
                    Some(terms) => terms.iter().for_each(|term| self.reads(&term.1, &site)),
                    None => self.reads(right, &site),
                }
                for target in clause.targets() {
                    target.subscripts().for_each(|subscript| self.reads(subscript, &site));
                    self.add(
                        target,
                        true,
                        Site { assignment: Some([left, right]), ..site.clone() },
                    );
                }
                return;
            }
            ClauseKind::Call(call) => return call.operands().for_each(|e| self.reads(e, &site)),
            ClauseKind::For(counters, body) => {
                counters.iter().flat_map(|it| &it.range).for_each(|range| self.reads(range, &site));
                site.counters.extend(counters.iter().filter(|_| site.when.is_none()));
                (&[], body)
            }
            ClauseKind::If(branches, otherwise) => (branches, otherwise),
            ClauseKind::While(branch) => (std::slice::from_ref(branch), &[]),
            ClauseKind::When(branches) => {
                site.when = Some(clause.span);
                (branches, &[])
            }
            ClauseKind::Connect(..) | ClauseKind::Break | ClauseKind::Return => return,
        };
        let in_condition = matches!(clause.kind, ClauseKind::When(_));
        for branch in branches {
            self.reads(&branch.condition, &Site { in_condition, ..site.clone() });
            branch.body.iter().for_each(|inner| self.clause(inner, &site));
        }
        rest.iter().for_each(|inner| self.clause(inner, &site));
    }
}

/// What `s := s + a - b` adds to a scalar.
fn addends<'a>(left: &Expression, right: &'a Expression) -> Option<&'a [(Operator, Expression)]> {
    let Form::Chain(first, rest) = &right.kind else { return None };
    let (target, first) = (left.as_reference()?, first.as_reference()?);
    let adds = rest.iter().all(|link| matches!(link.0, Operator::Add | Operator::Subtract));
    (adds && target.as_name().is_some() && target.as_name() == first.as_name()).then_some(rest)
}

fn mentions(expression: &Expression, counter: &Counter) -> bool {
    expression.mentions(|name| name == counter.name)
}

/// Whether different rounds of the loops plainly give different `subscripts`.
pub(super) fn tell_rounds_apart(subscripts: &[&Expression], counters: &[&Counter]) -> bool {
    /// Whether it is affine in the counter, and whether that is scaled.
    fn affine(subscript: &Expression, counter: &Counter) -> Option<bool> {
        match &subscript.kind {
            Form::Reference(reference) => {
                (reference.as_name() == Some(counter.name)).then_some(false)
            }
            Form::Negative(operand) => affine(operand, counter),
            Form::Chain(first, rest) => {
                let scales = rest.iter().all(|link| link.0 == Operator::Multiply);
                let adds =
                    rest.iter().all(|link| matches!(link.0, Operator::Add | Operator::Subtract));
                let operands = rest.iter().map(|link| &link.1).chain([&**first]);
                match operands.filter(|operand| mentions(operand, counter)).collect::<Vec<_>>()[..]
                {
                    [only] if adds || scales => Some(affine(only, counter)? || scales),
                    _ => None,
                }
            }
            _ => None,
        }
    }
    // Counters may share a subscript as the digits of a number do, of which only one is not scaled.
    let has_digits = |subscript| {
        counters.iter().filter(|counter| affine(subscript, counter) == Some(false)).count() <= 1
    };
    counters.iter().all(|counter| {
        !counter.range.as_ref().is_some_and(|range| matches!(range.kind, Form::Array(_)))
            && subscripts.iter().any(|s| affine(s, counter).is_some() && has_digits(s))
    })
}

/// How the rounds of a loop of `when`s bear on each other.
pub(super) enum Rounds<'a> {
    Independent,
    /// A condition may read this variable after another round has assigned it.
    Watch(&'a Reference),
    /// Different `when`s may use this variable in different rounds, and one assigns it.
    Share(&'a Reference),
}

impl<'a> Flattener<'a> {
    /// For each clause, the variables that it reads although only later clauses assign them, on the
    /// other side of a `when`. It must read their `pre` values. There is no answer if some read
    /// needs a value that is neither that nor the final one.
    pub(super) fn read_ahead(
        &mut self,
        clauses: &'a [Clause],
    ) -> Result<Option<Vec<Vec<&'a Reference>>>> {
        let mut ahead = vec![Vec::new(); clauses.len()];
        for accesses in Accesses::of(clauses).0.into_values() {
            let (writes, mut reads): (Vec<_>, Vec<_>) = accesses.iter().partition(|a| a.is_write);
            let Some(&first) = writes.first() else { continue };
            reads.retain(|read| read.site.when.is_some() != first.site.when.is_some());
            let variables = self.variables_under(first.reference)?;
            let is_discrete = first.site.when.is_some()
                || variables.iter().all(|&it| self.tree[it].is_discrete());
            for read in reads {
                self.spend(writes.len() / 16)?;
                if !writes.iter().any(|write| self.may_precede(read, write)) {
                    continue;
                }
                if !(is_discrete && read.site.clause < first.site.clause) {
                    return Ok(None);
                }
                ahead[read.site.clause].push(read.reference);
            }
        }
        Ok(Some(ahead))
    }

    /// Does `work` with the `pre` values in place of some variables.
    pub(super) fn reading_pre(
        &mut self,
        variables: &[&'a Reference],
        work: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let outer = self.frame.earlier.len();
        for reference in variables {
            let variables = self.variables_under(reference)?;
            self.frame.earlier.extend(variables);
        }
        let result = work(self);
        self.frame.earlier.truncate(outer);
        result
    }

    /// Whether `read` may come before `write` gives the same element.
    fn may_precede(&self, read: &Access<'a>, write: &Access<'a>) -> bool {
        let loops = read.site.counters.iter().zip(&write.site.counters);
        let shared: Vec<_> =
            loops.take_while(|(a, b)| std::ptr::eq(**a, **b)).map(|pair| *pair.0).collect();
        !are_apart(read.reference, write.reference)
            && (read.reference.span.range().start < write.reference.span.range().start
                || !self.meet_in_one_round(read.reference, write.reference, &shared))
    }

    /// Whether two references can name the same element only in the same round.
    fn meet_in_one_round(&self, a: &Reference, b: &Reference, counters: &[&Counter]) -> bool {
        let pairs = a.subscripts().zip(b.subscripts());
        let same: Vec<_> =
            pairs.filter(|(a, b)| self.text(a) == self.text(b)).map(|pair| pair.0).collect();
        tell_rounds_apart(&same, counters)
    }

    fn text(&self, expression: &Expression) -> Option<String> {
        Some(self.classes.library.file(expression.span)?.slice(expression.span)?.to_owned())
    }

    pub(super) fn rounds(
        &mut self,
        counters: &'a [Counter],
        body: &'a [Clause],
    ) -> Result<Rounds<'a>> {
        let (counters, mut found): (Vec<_>, _) = (counters.iter().collect(), Rounds::Independent);
        for mut accesses in Accesses::of(body).0.into_values() {
            accesses.retain(|access| access.site.when.is_some());
            for write in accesses.iter().filter(|access| access.is_write) {
                self.spend(accesses.len() / 16)?;
                for other in &accesses {
                    if are_apart(write.reference, other.reference)
                        || self.meet_in_one_round(write.reference, other.reference, &counters)
                    {
                        continue;
                    }
                    if other.site.in_condition {
                        found = Rounds::Watch(other.reference);
                    } else if other.site.when != write.site.when
                        && !self.commute(&write.site, &other.site, &counters)
                    {
                        return Ok(Rounds::Share(write.reference));
                    }
                }
            }
        }
        Ok(found)
    }

    /// Whether both add to a variable, or both give it the same value in every round.
    fn commute(&self, a: &Site<'a>, b: &Site<'a>, counters: &[&Counter]) -> bool {
        let Some(([left, right], [other, value])) = a.assignment.zip(b.assignment) else {
            return false;
        };
        let mut around = counters.iter().chain(&a.counters).chain(&b.counters);
        addends(left, right).and(addends(other, value)).is_some()
            || self.text(right) == self.text(value) && !around.any(|c| mentions(right, c))
    }
}

/// Whether numbers in their subscripts show that two references name different elements.
fn are_apart(a: &Reference, b: &Reference) -> bool {
    a.subscripts()
        .zip(b.subscripts())
        .any(|(a, b)| matches!((&a.kind, &b.kind), (Form::Integer(x), Form::Integer(y)) if x != y))
}
