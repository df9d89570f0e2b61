//! Questions about clauses and expressions that their text alone answers.

use crate::grammar::{Branch, Clause, ClauseKind, Expression, Form, Reference};

impl Clause {
    /// The branches of a compound clause, and the clauses that have no condition.
    pub(super) fn bodies(&self) -> (&[Branch], &[Clause]) {
        match &self.kind {
            ClauseKind::If(branches, otherwise) => (branches, otherwise),
            ClauseKind::When(branches) => (branches, &[]),
            ClauseKind::While(branch) => (std::slice::from_ref(branch), &[]),
            ClauseKind::For(_, body) => (&[], body),
            _ => (&[], &[]),
        }
    }

    /// What stands alone on the left of each definition in it.
    pub(super) fn targets(&self) -> Vec<&Reference> {
        let mut targets = Vec::new();
        self.walk(&mut |clause| match &clause.kind {
            ClauseKind::Define(Expression { kind: Form::Tuple(items), .. }, _) => {
                targets.extend(items.iter().flatten().filter_map(Expression::as_reference))
            }
            ClauseKind::Define(left, _) => targets.extend(left.as_reference()),
            _ => {}
        });
        targets
    }

    /// Whether it is, or holds, a clause that `wanted` accepts.
    pub(super) fn holds(&self, wanted: fn(&ClauseKind) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |clause| found |= wanted(&clause.kind));
        found
    }

    pub(super) fn holds_when(&self) -> bool {
        self.holds(|kind| matches!(kind, ClauseKind::When(_)))
    }

    /// Whether it is made of clauses that `wanted` accepts, and of loops and `if`s around those.
    pub(super) fn is_only(&self, wanted: fn(&ClauseKind) -> bool) -> bool {
        let (branches, rest) = self.bodies();
        let mut inner = branches.iter().flat_map(|branch| &branch.body).chain(rest).peekable();
        wanted(&self.kind)
            || matches!(self.kind, ClauseKind::If(..) | ClauseKind::For(..))
                && inner.peek().is_some()
                && inner.all(|clause| clause.is_only(wanted))
    }

    /// Calls `visit` on every reference in it.
    pub(super) fn references<'a>(&'a self, visit: &mut dyn FnMut(&'a Reference)) {
        self.walk(&mut |clause| {
            clause.bodies().0.iter().for_each(|branch| branch.condition.references(visit));
            match &clause.kind {
                ClauseKind::Define(left, right) => {
                    [left, right].iter().for_each(|it| it.references(visit))
                }
                ClauseKind::Connect(a, b) => [a, b].into_iter().for_each(&mut *visit),
                ClauseKind::Call(call) => call.operands().for_each(|it| it.references(visit)),
                ClauseKind::For(counters, _) => {
                    counters.iter().flat_map(|it| &it.range).for_each(|it| it.references(visit))
                }
                _ => {}
            }
        });
    }
}

impl Expression {
    /// Calls `visit` on every reference in it.
    pub(super) fn references<'a>(&'a self, visit: &mut dyn FnMut(&'a Reference)) {
        self.walk(&mut |inner| {
            inner.as_reference().inspect(|reference| visit(reference));
            true
        });
    }

    /// Whether a reference in it begins with a name that `wanted` accepts.
    pub(super) fn mentions(&self, wanted: impl Fn(crate::grammar::Name) -> bool) -> bool {
        let mut found = false;
        self.references(&mut |reference| found |= wanted(reference.parts[0].name));
        found
    }
}

impl Reference {
    /// The subscripts of all its parts.
    pub(super) fn subscripts(&self) -> impl Iterator<Item = &Expression> {
        self.parts.iter().flat_map(|part| &part.subscripts)
    }
}
