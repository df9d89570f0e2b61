//! Equation sections (chapter 8).

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::context::Pair;
use super::state::Flattener;
use super::value::{Type, Value};
use crate::grammar::{Branch, Clause, ClauseKind, Expression, Form};
use crate::problem::{Problem, Result};

/// Where equations stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Section,
    Initial,
    When,
}

impl<'a> Flattener<'a> {
    pub(super) fn equations(&mut self, clauses: &'a [Clause], within: Within) -> Result {
        clauses
            .iter()
            .try_for_each(|clause| self.nested(clause.span, |l| l.equation(clause, within)))
    }

    fn equation(&mut self, clause: &'a Clause, within: Within) -> Result {
        self.here = clause.span;
        match &clause.kind {
            _ if within == Within::Section
                && clause.is_only(|it| matches!(it, ClauseKind::Connect(..))) =>
            {
                Ok(())
            }
            ClauseKind::Connect(..) => Err(Problem::new(
                clause.span,
                "`connect` cannot stand in a `when` or an initial section",
            )),
            ClauseKind::Define(left, right) => {
                self.simple_equation(left, right, within, clause.span)
            }
            ClauseKind::Call(call) => self.effect(call, within == Within::When),
            ClauseKind::For(counters, body) => {
                self.for_clause(counters, body, &|l| l.equations(body, within))
            }
            ClauseKind::If(branches, otherwise) => {
                self.if_equation(branches, otherwise, within, clause.span)
            }
            ClauseKind::When(_) if within != Within::Section => Err(misplaced_when(clause.span)),
            ClauseKind::When(_) if self.pairs.is_some() => Err(when_in_if(clause.span)),
            ClauseKind::When(branches) => {
                self.when_clause(branches, &|l, body| l.equations(body, Within::When))
            }
            ClauseKind::While(_) | ClauseKind::Break | ClauseKind::Return => {
                Err(Problem::new(clause.span, "expected an equation"))
            }
        }
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn simple_equation(
        &mut self,
        left: &'a Expression,
        right: &'a Expression,
        within: Within,
        span: Span,
    ) -> Result {
        for (left, mut value) in self.sides(left, right)? {
            let target = match within {
                Within::When => self.target(left, false)?,
                _ => self.expression(left)?,
            };
            self.common(target.ty, value.ty, right.span)?;
            // In `n = x` the unknown may be `x`, so that a Real is no mistake.
            let is_causal = within == Within::When || right.as_reference().is_none();
            if is_causal && left.as_reference().is_some() && target.ty != Type::Unknown {
                value = self.storable(value, target.ty, right.span)?;
            }
            self.equate(&target, &value, span)?;
        }
        Ok(())
    }

    pub(super) fn equate(&mut self, left: &Value<'a>, right: &Value<'a>, span: Span) -> Result {
        self.each_pair(left, right, span, &|l, left, right| {
            l.write(Pair { left, right, span });
            Ok(())
        })
    }

    fn write(&mut self, pair: Pair<'a>) {
        match &mut self.pairs {
            Some(pairs) => pairs.push(pair),
            None => self.m.equation(pair.left, pair.right),
        }
    }

    /// Parameters choose a branch now. Otherwise the branches' equations are paired.
    fn if_equation(
        &mut self,
        branches: &'a [Branch],
        mut otherwise: &'a [Clause],
        within: Within,
        span: Span,
    ) -> Result {
        let (mut open, mut reached) = (Vec::new(), self.number(1));
        for Branch { condition, body } in branches {
            let condition = self.guarded(reached, |l| l.structural_condition(condition))?;
            match condition.value() {
                Some(0.0) => {}
                Some(_) => {
                    otherwise = body;
                    break;
                }
                None => {
                    open.push((condition, self.collect(reached.and(condition), body, within)?));
                    reached = reached.and(!condition);
                }
            }
        }
        if open.is_empty() {
            return self.in_branch(reached, |l| l.equations(otherwise, within));
        }
        let mut merged = self.collect(reached, otherwise, within)?;
        for (condition, pairs) in open.into_iter().rev() {
            merged = self.pair_up(condition, pairs, merged, within, span)?;
        }
        for pair in merged {
            self.locate(pair.span);
            self.write(pair);
        }
        Ok(())
    }

    fn collect(
        &mut self,
        condition: Expr<'a>,
        body: &'a [Clause],
        within: Within,
    ) -> Result<Vec<Pair<'a>>> {
        let outer = self.pairs.replace(Vec::new());
        let result = self.in_branch(condition, |l| l.equations(body, within));
        let pairs = std::mem::replace(&mut self.pairs, outer);
        result.map(|()| pairs.unwrap_or_default())
    }

    /// Pairs equations that have a side in common, and then the rest in the order written.
    fn pair_up(
        &mut self,
        condition: Expr<'a>,
        taken: Vec<Pair<'a>>,
        mut others: Vec<Pair<'a>>,
        within: Within,
        span: Span,
    ) -> Result<Vec<Pair<'a>>> {
        if taken.len() != others.len() {
            let what =
                "the condition of an `if` whose branches differ in their number of equations";
            return Err(Problem::not_constant(span, what));
        }
        let merge = |a: Pair<'a>, b: Pair<'a>| Pair {
            left: condition.select(a.left, b.left),
            right: condition.select(a.right, b.right),
            span: a.span,
        };
        let (mut merged, mut unmatched) = (Vec::new(), Vec::new());
        others.reverse();
        for pair in taken {
            let found = others.iter().rposition(|other| other.left == pair.left);
            self.spend((others.len() - found.unwrap_or(0)) / 16)?;
            match found {
                Some(position) => merged.push(merge(pair, others.remove(position))),
                None => unmatched.push(pair),
            }
        }
        // Unrolled, a loop may give each of its rounds one branch.
        if !unmatched.is_empty() && (within == Within::When || self.open.loops > 0) {
            let what = "the condition of an `if` whose branches set different variables";
            return Err(Problem::not_constant(span, what));
        }
        for (pair, mut other) in unmatched.into_iter().zip(others.into_iter().rev()) {
            if other.right == pair.left || other.left == pair.right {
                std::mem::swap(&mut other.left, &mut other.right);
            }
            merged.push(merge(pair, other));
        }
        Ok(merged)
    }

    /// The conditions that fire each branch of a `when`.
    pub(super) fn when_conditions(&mut self, branches: &'a [Branch]) -> Result<Vec<Vec<Expr<'a>>>> {
        let mut conditions = Vec::new();
        for branch in branches {
            let value = self.typed(&branch.condition, Type::Boolean)?;
            if value.shape.len() > 1 {
                return Err(Problem::mistyped(
                    branch.condition.span,
                    "the condition of a `when` is a scalar or a vector",
                ));
            }
            let mut elements = self.elements(&value)?;
            // Only `initial()` itself makes a `when` act at the start (section 8.6).
            let items = match &branch.condition.kind {
                Form::Array(items) => &items[..],
                _ => std::slice::from_ref(&branch.condition),
            };
            for (item, element) in items.iter().zip(&mut elements).filter(|_| !self.is_flat) {
                if passes_initial(item) {
                    *element = element.and(!self.m.initial());
                }
            }
            conditions.push(elements);
        }
        Ok(conditions)
    }

    /// A `when` with its `elsewhen`s, whose bodies `write` lowers.
    pub(super) fn when_clause(
        &mut self,
        branches: &'a [Branch],
        write: &dyn Fn(&mut Self, &'a [Clause]) -> Result,
    ) -> Result {
        // A condition may write assertions, and nothing may come between two branches.
        let conditions = self.when_conditions(branches)?;
        for (number, (branch, conditions)) in branches.iter().zip(conditions).enumerate() {
            self.locate(branch.condition.span);
            let m = self.m;
            let body = || {
                self.open.whens += 1;
                let written = write(self, &branch.body);
                self.open.whens -= 1;
                written
            };
            if number == 0 {
                m.when_any(&conditions, body)
            } else {
                m.else_when_any(&conditions, body)
            }?;
        }
        Ok(())
    }
}

pub(super) fn misplaced_when(span: Span) -> Problem {
    Problem::new(span, "a `when` cannot stand inside another, or in an initial section")
}

pub(super) fn when_in_if(span: Span) -> Problem {
    Problem::not_constant(span, "the condition of an `if` around a `when`")
}

/// Whether `condition` is a call that has `initial()` among its arguments.
fn passes_initial(condition: &Expression) -> bool {
    let is_initial = |it: &Expression| matches!(&it.kind, Form::Call(call) if call.function.as_name().is_some_and(|it| it == "initial"));
    matches!(&condition.kind, Form::Call(call) if call.operands().any(is_initial))
}
