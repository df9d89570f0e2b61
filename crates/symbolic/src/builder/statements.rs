//! Writing a model down: its equations and statements.

use super::{Array, Builder, Expr, Operand};
use saltus_dae::flat::{Action, Declaration, HELD, Kind, Role, Section, Statement};
use saltus_dae::graph::{Id, Index, Message, Node, Unary, Uses};
use saltus_dae::{Place, Set};

impl Builder {
    /// Gives a parameter its value, or a variable its start value. Bindings may come in any order.
    pub fn bind<'m>(&'m self, target: Expr<'m>, value: impl Operand<'m>) {
        self.push(Action::Bind(self.id(target), self.id(value)));
    }

    /// States that the two sides are equal. Within a `when`, the left is the variable that is set.
    pub fn equation<'m>(&'m self, left: impl Operand<'m>, right: impl Operand<'m>) {
        self.push(Action::Equation(self.id(left), self.id(right)));
    }

    /// Sets a variable, in an algorithm.
    pub fn assign<'m>(&'m self, target: Expr<'m>, value: impl Operand<'m>) {
        self.push(Action::Assign(self.id(target), self.id(value)));
    }

    /// Makes a state jump to `value`, within a `when`.
    pub fn reinit<'m>(&'m self, state: Expr<'m>, value: impl Operand<'m>) {
        self.push(Action::Reinit(self.id(state), self.id(value)));
    }

    /// Makes each `reinit` read its state as those before it in the same round have left it.
    #[doc(hidden)]
    pub fn order_resets(&self) {
        self.edit(|model| model.has_ordered_resets = true);
    }

    /// Ends the run once this instant is settled.
    pub fn terminate(&self, reason: &str) {
        self.push(Action::Terminate(reason.to_owned()));
    }

    /// Fails the run with `message` when `condition` is false.
    pub fn assert<'m>(&'m self, condition: Expr<'m>, message: &str) {
        self.push(Action::Assert(self.id(condition), Message::error(message)));
    }

    /// Repeats `body` for `first`, `first + step` and so on, as far as `last`. The body is written
    /// once and stays a loop. Only within algorithms may the bounds be other than constants, and
    /// they are evaluated once, before the first round.
    pub fn for_each<'m, R>(
        &'m self,
        first: impl Operand<'m>,
        step: i64,
        last: impl Operand<'m>,
        body: impl FnOnce(Expr<'m>) -> R,
    ) -> R {
        if self.is_in_function() {
            return self.count([first.expr(self), last.expr(self)], step as f64, body);
        }
        let (first, place) = (self.hold(first.expr(self).no_event()), self.place());
        let steps = (last.expr(self).no_event() - first) / step as f64;
        let rounds = self.make(Node::Unary(Unary::Floor, steps.id)) + 1.0;
        let count = steps.value().map(|steps| self.rounds(steps));
        let depth = self.open_loops.get();
        if usize::from(depth) == Index::LOOPS {
            self.refuse(format!("loops nest more than {} deep", Index::LOOPS));
            return body(first);
        }
        let index = Index { slot: depth, count: count.unwrap_or(0) };
        self.open_loops.set(depth + 1);
        let (result, body) =
            self.collect(|| body(first + step as f64 * self.make(Node::Index(index))));
        self.open_loops.set(depth);
        if count != Some(0) {
            self.push_at(place, Action::For(index, rounds.id, body));
        }
        result
    }

    /// What `value` is at this point of an algorithm, whatever later statements assign.
    #[doc(hidden)]
    pub fn hold<'m>(&'m self, value: Expr<'m>) -> Expr<'m> {
        if self.is_in_function() {
            return if value.value().is_some() { value } else { self.copy(value) };
        }
        if !self
            .edit(|model| model.graph.uses(value.id).any(Uses::ELEMENT | Uses::RANDOM | Uses::TIME))
        {
            return value;
        }
        let declaration = Declaration::new(HELD, Role::Discrete);
        let variable = self.edit(|model| model.declare(declaration, self.place(), true));
        let held = Array { builder: self, variable }.at(&[]);
        self.assign(held, value);
        held
    }

    /// A hidden Boolean that equals `condition`, and so has a `pre` value.
    #[doc(hidden)]
    pub fn flag<'m>(&'m self, condition: Expr<'m>) -> Expr<'m> {
        let mut declaration = Declaration::new("condition", Role::Variable);
        declaration.kind = Kind::Boolean;
        let variable = self.edit(|model| model.declare(declaration, self.place(), true));
        let flag = Array { builder: self, variable }.at(&[]);
        self.equation(flag, condition);
        flag
    }

    /// Makes `body` act at each instant at which `condition` becomes true.
    pub fn when<'m, R>(&'m self, condition: Expr<'m>, body: impl FnOnce() -> R) -> R {
        self.when_any(&[condition], body)
    }

    /// Makes `body` act at each instant at which any one of `conditions` becomes true.
    pub fn when_any<'m, R>(&'m self, conditions: &[Expr<'m>], body: impl FnOnce() -> R) -> R {
        self.push(Action::When(Vec::new()));
        self.else_when_any(conditions, body)
    }

    /// Adds a branch to the `when` just written. It acts only if no earlier branch does.
    pub fn else_when<'m, R>(&'m self, condition: Expr<'m>, body: impl FnOnce() -> R) -> R {
        self.else_when_any(&[condition], body)
    }

    /// [`else_when`](Self::else_when) for any one of several conditions.
    pub fn else_when_any<'m, R>(&'m self, conditions: &[Expr<'m>], body: impl FnOnce() -> R) -> R {
        let conditions = conditions.iter().map(|&condition| self.id(condition)).collect();
        let (result, body) = self.collect(body);
        match self.model.borrow_mut().statements.last_mut().map(|last| &mut last.action) {
            Some(Action::When(branches)) => branches.push((conditions, body)),
            _ => self.refuse("`else_when` must follow a `when`"),
        }
        result
    }

    /// Makes the statements of `body` run only if `condition` is true.
    pub fn if_then<'m, R>(&'m self, condition: Expr<'m>, body: impl FnOnce() -> R) -> R {
        let place = self.place();
        let (result, body) = self.collect(body);
        self.push_at(place, Action::If(self.id(condition), body, Vec::new()));
        result
    }

    /// Makes the statements of `body` run only if those of the `if_then` just written do not.
    pub fn otherwise<R>(&self, body: impl FnOnce() -> R) -> R {
        let (result, body) = self.collect(body);
        match self.model.borrow_mut().statements.last_mut().map(|last| &mut last.action) {
            Some(Action::If(_, _, otherwise)) => otherwise.extend(body),
            _ => self.refuse("`otherwise` must follow an `if_then`"),
        }
        result
    }

    /// An algorithm section: `when`s that act in the order written, as do their assignments.
    pub fn algorithm<R>(&self, body: impl FnOnce() -> R) -> R {
        self.section(Section::Algorithm, body)
    }

    /// An algorithm that gives start values, once what it reads is known. It may assign parameters too.
    pub fn initial_algorithm<R>(&self, body: impl FnOnce() -> R) -> R {
        self.section(Section::InitialAlgorithm, body)
    }

    /// Equations that hold at the start, and decide start values that are not fixed.
    pub fn initial_equations<R>(&self, body: impl FnOnce() -> R) -> R {
        self.section(Section::InitialEquations, body)
    }

    /// Does `body`, and keeps the statements that it writes only if `keep` accepts its result.
    #[doc(hidden)]
    pub fn tentatively<R>(&self, body: impl FnOnce() -> R, keep: impl FnOnce(&R) -> bool) -> R {
        let (result, statements) = self.collect(body);
        if !statements.is_empty() && keep(&result) {
            self.edit(|model| model.statements.extend(statements));
        }
        result
    }

    /// Drops the bindings of these parameters, and keeps them from being seen or set.
    #[doc(hidden)]
    pub fn conceal(&self, parameters: &[Array<'_>]) {
        let concealed: Set<_> = parameters.iter().map(|array| array.variable).collect();
        self.edit(|model| {
            concealed.iter().for_each(|&it| model.variables[it as usize].hidden = true);
            let mut statements = std::mem::take(&mut model.statements);
            statements.retain(|mut statement| {
                while let Action::For(.., body) = &statement.action
                    && let Some(last) = body.last()
                {
                    statement = last;
                }
                !matches!(statement.action, Action::Bind(target, _)
                    if model.element(target).is_some_and(|it| concealed.contains(&it.0)))
            });
            model.statements = statements;
        });
    }

    fn section<R>(&self, section: Section, body: impl FnOnce() -> R) -> R {
        let (result, body) = self.collect(body);
        self.push(Action::Section(section, body));
        result
    }

    pub(super) fn collect<R>(&self, body: impl FnOnce() -> R) -> (R, Vec<Statement>) {
        let outer = self.edit(|model| std::mem::take(&mut model.statements));
        let result = body();
        (result, self.edit(|model| std::mem::replace(&mut model.statements, outer)))
    }

    pub(super) fn push(&self, action: Action) {
        self.push_at(self.place(), action);
    }

    pub(super) fn push_at(&self, place: Place, action: Action) {
        self.edit(|model| model.statements.push(Statement { place, action }));
    }

    pub(super) fn id<'m>(&'m self, operand: impl Operand<'m>) -> Id {
        operand.expr(self).id
    }
}
