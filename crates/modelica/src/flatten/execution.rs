//! Executing statements on expressions, so that each variable ends as one expression (section 11.2).
//!
//! Loops are unrolled. Both sides of a condition that is not constant are executed, and what they
//! assign is merged. `return` and `break` assign flags, which are merged like any other variable.

use std::rc::Rc;

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::context::{Cell, Changes, Execution, Whens};
use super::selections::{Item, Selection};
use super::state::Flattener;
use super::tree::{Component, VariableId};
use super::value::{Data, Type, Value, mismatch};
use crate::grammar::{Branch, Clause, ClauseKind, Counter, Expression, Form};
use crate::lookup::InstanceId;
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    fn executing(&mut self) -> &mut Execution<'a> {
        self.execution.as_mut().expect("statements are being executed")
    }

    fn cell(&mut self, cell: Cell) -> &mut Expr<'a> {
        let (id, position) = match cell {
            Cell::Returned => return &mut self.executing().returned,
            Cell::Broken => return &mut self.executing().broken,
            Cell::Element(id, position) => (id, position),
        };
        let data = &mut self.tree[id].cell.as_mut().expect("it is being assigned").data;
        if let Data::Wide(nearest, _) = *data {
            *data = Data::Scalar(nearest);
        }
        match data {
            Data::Scalar(expr) => expr,
            Data::Stored(elements) => &mut Rc::make_mut(elements)[position],
            _ => unreachable!("only inputs are not stored, and they are never assigned"),
        }
    }

    fn set(&mut self, cell: Cell, value: Expr<'a>) {
        let old = std::mem::replace(self.cell(cell), value);
        if let Some(overwritten) = &mut self.executing().overwritten {
            overwritten.entry(cell).or_insert(old);
        }
    }

    fn stopped(&mut self) -> Expr<'a> {
        self.executing().returned.or(self.executing().broken)
    }

    pub(super) fn execute(&mut self, clauses: &'a [Clause]) -> Result {
        for clause in clauses {
            let work = |l: &mut Self| l.nested(clause.span, |l| l.statement(clause));
            match self.stopped().value() {
                Some(0.0) => work(self)?,
                Some(_) => break,
                None => self.unless_stopped(&work)?,
            }
        }
        Ok(())
    }

    /// Does `work` where no `return` or `break` has been met.
    #[inline(never)] // Keeps the frames of a recursion small.
    fn unless_stopped(&mut self, work: &dyn Fn(&mut Self) -> Result) -> Result {
        let goes_on = !self.stopped();
        let changes = self.branch(goes_on, &|l| {
            l.set(Cell::Returned, l.number(0));
            l.set(Cell::Broken, l.number(0));
            work(l)
        })?;
        self.merge(vec![(goes_on, changes)], Changes::new())
    }

    fn statement(&mut self, clause: &'a Clause) -> Result {
        let refuse = |message| Err(Problem::new(clause.span, message));
        let (in_function, whens) = (self.executing().call.is_some(), self.executing().whens);
        match &clause.kind {
            ClauseKind::Define(left, right) => self.assign(left, right)?,
            ClauseKind::Call(call) => self.effect(call, !in_function && self.open.whens > 0)?,
            ClauseKind::When(_) if in_function => return refuse("a function cannot use `when`"),
            ClauseKind::When(branches) if whens != Whens::Skipped => {
                self.when_statement(clause, branches, whens)?
            }
            _ if !in_function
                && whens == Whens::Skipped
                && clause.is_only(|it| matches!(it, ClauseKind::When(_))) => {}
            ClauseKind::If(branches, otherwise) => self.if_statement(branches, otherwise)?,
            ClauseKind::For(..) | ClauseKind::While(_) if in_function => {
                self.loop_statement(clause)?
            }
            ClauseKind::For(..) | ClauseKind::While(_) => self.loop_of_model(clause)?,
            ClauseKind::Break if self.executing().loops > 0 => {
                self.set(Cell::Broken, self.number(1))
            }
            ClauseKind::Return if in_function => self.set(Cell::Returned, self.number(1)),
            ClauseKind::Break => return refuse("`break` must be in a loop"),
            ClauseKind::Return => return refuse("`return` must be in a function"),
            ClauseKind::Connect(..) => return refuse("`connect` cannot stand in an algorithm"),
            ClauseKind::When(_) => {}
        }
        Ok(())
    }

    /// A loop whose rounds are known only during the run becomes a procedure.
    #[inline(never)] // Keeps the frames of a recursion small.
    fn loop_of_model(&mut self, clause: &'a Clause) -> Result {
        match self.attempt(|l| l.branch(l.number(1), &|l| l.loop_statement(clause))) {
            Ok(changes) => self.merge(Vec::new(), changes),
            Err(problem) if problem.needs_constant() && !clause.holds_when() => {
                for (id, value) in self.loop_as_procedure(clause)? {
                    self.store_whole(id, value, clause.span)?;
                }
                Ok(())
            }
            Err(problem) => Err(problem),
        }
    }

    fn loop_statement(&mut self, clause: &'a Clause) -> Result {
        match &clause.kind {
            ClauseKind::While(branch) => self.breakable(&|l| l.while_statement(branch)),
            ClauseKind::For(counters, body) => self.for_statement(counters, body),
            _ => unreachable!("the caller has seen a loop"),
        }
    }

    fn breakable(&mut self, work: &dyn Fn(&mut Self) -> Result) -> Result {
        self.executing().loops += 1;
        let result = work(self);
        self.executing().loops -= 1;
        self.set(Cell::Broken, self.number(0));
        result
    }

    fn for_statement(&mut self, counters: &'a [Counter], body: &'a [Clause]) -> Result {
        let Some((counter, inner)) = counters.split_first() else { return self.execute(body) };
        let values = self.rounds_of(counter, body)?;
        self.breakable(&|l| {
            for k in 1..=values.len() {
                if l.stopped().value() == Some(1.0) {
                    break;
                }
                l.with_counter(counter, &values, l.number(k), |l| l.for_statement(inner, body))?;
            }
            Ok(())
        })
    }

    fn while_statement(&mut self, Branch { condition, body }: &'a Branch) -> Result {
        while self.stopped().value() != Some(1.0) {
            match self.structural_condition(condition)?.value() {
                Some(0.0) => break,
                Some(_) if self.stopped().value().is_some() => self.execute(body)?,
                _ => {
                    return Err(Problem::not_constant(condition.span, "the end of a `while` loop"));
                }
            }
        }
        Ok(())
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn if_statement(&mut self, branches: &'a [Branch], mut otherwise: &'a [Clause]) -> Result {
        let (mut open, mut reached) = (Vec::new(), self.number(1));
        let mut inner = branches.iter().flat_map(|branch| &branch.body).chain(otherwise);
        let has_when = self.executing().whens != Whens::Skipped && inner.any(Clause::holds_when);
        for Branch { condition, body } in branches {
            let condition = self.guarded(reached, |l| match has_when {
                true => l.structural_condition(condition),
                false => l.condition(condition),
            })?;
            match condition.value() {
                Some(0.0) => {}
                Some(_) => {
                    otherwise = body;
                    break;
                }
                None => {
                    open.push((
                        condition,
                        self.branch(reached.and(condition), &|l| l.execute(body))?,
                    ));
                    reached = reached.and(!condition);
                }
            }
        }
        if open.is_empty() {
            return self.in_branch(reached, |l| l.execute(otherwise));
        }
        let last = self.branch(reached, &|l| l.execute(otherwise))?;
        self.merge(open, last)
    }

    /// What `work` would change, if `condition` led to it.
    pub(super) fn branch(
        &mut self,
        condition: Expr<'a>,
        work: &dyn Fn(&mut Self) -> Result,
    ) -> Result<Changes<'a>> {
        let outer = self.executing().overwritten.replace(Changes::new());
        let result = self.in_branch(condition, work);
        let mut changes =
            std::mem::replace(&mut self.executing().overwritten, outer).unwrap_or_default();
        for (&cell, value) in &mut changes {
            std::mem::swap(self.cell(cell), value);
        }
        result.map(|()| changes)
    }

    /// Makes the changes of the first branch whose condition holds, or else those of `rest`.
    pub(super) fn merge(
        &mut self,
        branches: Vec<(Expr<'a>, Changes<'a>)>,
        mut rest: Changes<'a>,
    ) -> Result {
        for (condition, changes) in branches.into_iter().rev() {
            for &cell in changes.keys() {
                rest.entry(cell).or_insert_with(|| *self.cell(cell));
            }
            self.spend(2 * rest.len())?;
            for (&cell, value) in &mut rest {
                let taken = changes.get(&cell).copied().unwrap_or_else(|| *self.cell(cell));
                *value = condition.select(taken, *value);
            }
        }
        rest.into_iter().for_each(|(cell, value)| self.set(cell, value));
        Ok(())
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn assign(&mut self, left: &'a Expression, right: &'a Expression) -> Result {
        for (target, mut value) in self.sides(left, right)? {
            let Selection { shape, items, late } = self.assigned(target, false)?;
            if !late.is_empty() {
                return Err(Problem::not_constant(
                    target.span,
                    "the subscript of a component that is assigned",
                ));
            }
            if !value.shape.starts_with(&shape) {
                return Err(mismatch(target.span, &shape, &value.shape));
            }
            // The fields of a record that is read may be among those that are about to be set.
            if matches!(value.ty, Type::Record(_)) && !matches!(right.kind, Form::Call(_)) {
                value = self.map_leaves(value, &mut |_, leaf| Ok(leaf))?;
            }
            for (position, item) in items.into_iter().enumerate() {
                let at = self.subscripts_at(&shape, position).into_iter();
                let at: Vec<_> = at.map(|it| Value::scalar(Type::Integer, it)).collect();
                let part =
                    if at.is_empty() { value.clone() } else { self.slice(value.clone(), at)? };
                match item {
                    Item::Variable(id, subscripts) if subscripts.is_empty() => {
                        self.store_whole(id, part, target.span)?
                    }
                    Item::Variable(id, subscripts) => {
                        self.store_in(id, subscripts, part, target.span)?
                    }
                    Item::Instance(instance) => self.store_record(instance, &part, target.span)?,
                    Item::Open(..) | Item::Absent => {}
                }
            }
        }
        Ok(())
    }

    fn store_record(&mut self, instance: InstanceId, value: &Value<'a>, span: Span) -> Result {
        let class = self.classes[instance].class;
        self.common(Type::Record(class), value.ty, span)?;
        if !value.shape.is_empty() {
            return Err(mismatch(span, &[], &value.shape));
        }
        for (member, name) in self.fields(class) {
            let field = self.field(value, name, span)?;
            match self.component(instance, member)? {
                Component::Variable(id) if self.tree[id].cell.is_some() => {
                    self.store_whole(id, field, span)?
                }
                Component::Instances(inner) if inner.shape != field.shape => {
                    return Err(mismatch(span, &inner.shape, &field.shape));
                }
                Component::Instances(inner) => {
                    for (&instance, record) in inner.all.iter().zip(self.elements(&field)?) {
                        self.nested(span, |l| {
                            l.store_record(instance, &Value::scalar(field.ty, record), span)
                        })?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn store_whole(&mut self, id: VariableId, value: Value<'a>, span: Span) -> Result {
        let is_certain = self.executing().overwritten.is_none();
        let (variable, shape) = (self.tree[id].ty, self.shape(id)?);
        let is_open = |axis: usize| {
            matches!(self.tree[id].dimensions.get(axis).map(|it| &it.0.kind), Some(Form::Colon))
        };
        let mut lengths = shape.iter().zip(&value.shape).enumerate();
        let may_fit = shape.len() == value.shape.len()
            && lengths.all(|(axis, (a, b))| a == b || is_open(axis));
        match () {
            () if shape == value.shape && !is_certain => {}
            () if may_fit
                && is_certain
                && (shape == value.shape || self.is_local(self.tree[id].owner)) =>
            {
                let value = self.convert(value, variable, span)?;
                self.tree[id].cell = Some(self.store(value)?);
                return Ok(());
            }
            () if may_fit => return Err(Problem::not_constant(span, "the size of an array")),
            () => return Err(mismatch(span, &shape, &value.shape)),
        }
        for (position, element) in self.converted(id, value, span)?.into_iter().enumerate() {
            self.set(Cell::Element(id, position), element);
        }
        Ok(())
    }

    /// The elements that `value` gives to a variable that is being assigned.
    fn converted(&mut self, id: VariableId, value: Value<'a>, span: Span) -> Result<Vec<Expr<'a>>> {
        let value = self.convert(value, self.tree[id].ty, span)?;
        if let Some(cell) = self.tree[id].cell.as_mut().filter(|_| value.ty == Type::Message) {
            cell.ty = Type::Message;
        }
        self.elements(&value)
    }

    fn store_in(
        &mut self,
        id: VariableId,
        subscripts: Vec<Value<'a>>,
        value: Value<'a>,
        span: Span,
    ) -> Result {
        let shape = self.shape(id)?;
        let length = super::value::size(&shape);
        let selected: super::value::Shape =
            subscripts.iter().flat_map(|it| it.shape.clone()).collect();
        if selected != value.shape {
            return Err(mismatch(span, &selected, &value.shape));
        }
        self.spend(8 * shape.len())?;
        let values = self.converted(id, value, span)?;
        if matches!(&self.tree[id].cell, Some(Value { data: Data::Stored(all), .. }) if Rc::strong_count(all) > 1)
        {
            // The array is shared, so writing to it makes a copy.
            self.spend(length / 8)?;
        }
        if let Some(positions) = self.positions(&shape, &subscripts)? {
            positions
                .into_iter()
                .zip(values)
                .for_each(|(position, value)| self.set(Cell::Element(id, position), value));
            return Ok(());
        }
        let positions =
            self.lazy(Type::Integer, shape.clone(), 1, move |l, at| Ok(l.position(&shape, at)));
        let positions = self.slice(positions, subscripts)?;
        for (position, value) in self.elements(&positions)?.into_iter().zip(values) {
            if position.value().is_some_and(f64::is_nan) {
                return Err(
                    Problem::new(span, "a subscript is outside the array").for_want_of_constants()
                );
            }
            self.spend(2 * length)?;
            for element in 0..length {
                let old = *self.cell(Cell::Element(id, element));
                self.set(
                    Cell::Element(id, element),
                    position.equals(element as f64).select(value, old),
                );
            }
        }
        Ok(())
    }
}
