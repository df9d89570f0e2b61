//! Records as values. Each is an instance, whose fields are read when they are needed (section 12.6).

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::state::{Closure, Flattener};
use super::tree::{Component, Home, Node, Slot, Traits};
use super::value::{Type, Value, mismatch};
use crate::grammar::Name;
use crate::lookup::{ClassId, InstanceId};
use crate::problem::{Problem, Result};

type Leaves<'f, 'a> = &'f mut dyn FnMut(&mut Flattener<'a>, Value<'a>) -> Result<Value<'a>>;

impl<'a> Flattener<'a> {
    pub(super) fn record(&self, instance: InstanceId) -> Value<'a> {
        Value::scalar(Type::Record(self.classes[instance].class), self.number(instance.0 as usize))
    }

    pub(super) fn closure(&mut self, closure: Closure<'a>) -> Value<'a> {
        self.tables.closures.push(closure);
        Value::scalar(Type::Function, self.number(self.tables.closures.len() - 1))
    }

    pub(super) fn closure_in(&self, value: &Value<'a>, span: Span) -> Result<Closure<'a>> {
        let number = value.number().filter(|number| !number.is_nan());
        let closure = number.and_then(|number| self.tables.closures.get(number as usize));
        closure.cloned().ok_or_else(|| Problem::not_constant(span, "which function this is"))
    }

    pub(super) fn value_of(&mut self, component: &Component) -> Result<Value<'a>> {
        match component {
            &Component::Variable(id) => self.read(id),
            Component::Instances(it) => {
                let numbers = it.all.iter().map(|it| self.number(it.0 as usize)).collect();
                Ok(Value::stored(Type::Record(it.class), it.shape.clone(), numbers))
            }
            Component::Absent => Ok(Value::stored(Type::Unknown, [0][..].into(), Vec::new())),
        }
    }

    /// The field `name` of a record, or of each in an array.
    pub(super) fn field(&mut self, value: &Value<'a>, name: Name, span: Span) -> Result<Value<'a>> {
        if !matches!(value.ty, Type::Record(_) | Type::Unknown) {
            return Err(Problem::mistyped(
                span,
                format!("expected a record with the field `{name}`"),
            ));
        }
        let mut fields = Vec::new();
        for &instance in &self.instances_in(value)?.all {
            let class = self.classes[instance].class;
            let field = self
                .child(instance, name)?
                .ok_or_else(|| self.classes.no_member(class, name, span))?;
            fields.push((self.value_of(&field)?, span));
        }
        if value.shape.is_empty() {
            Ok(fields.remove(0).0)
        } else {
            self.stack(&value.shape, fields)
        }
    }

    /// Whether equations and assignments of a whole record leave out its field `name`.
    pub(super) fn is_fixed_field(&mut self, record: Expr<'a>, name: Name) -> Result<bool> {
        let instance = InstanceId(record.value().unwrap_or_default() as u32);
        let Some(Component::Variable(id)) = self.child(instance, name)? else { return Ok(false) };
        let variable = &self.tree[id];
        Ok(variable.traits.home == Home::Model
            && variable.is_parameter()
            && (variable.known.is_some() || variable.binding.is_some() && !self.mode.script))
    }

    /// The members that are components, with their names.
    pub(super) fn fields(&self, class: ClassId) -> Vec<(u32, Name)> {
        let class = &self.classes[class];
        class.components.iter().map(|&it| (it, class.members[it as usize].name)).collect()
    }

    /// An instance for one call of a function or of a constructor.
    pub(super) fn local_instance(&mut self, class: ClassId, span: Span) -> Result<InstanceId> {
        self.spend(16 + 8 * self.classes[class].components.len())?;
        let mut origin = self.tree[self.frame.scope.instance].origin.clone();
        if self.classes.library.is_own(span) {
            origin.entry = span;
        }
        let id = self.classes.instance(class, None, Vec::new());
        let traits = Traits { home: Home::Call(id), ..Traits::default() };
        self.tree[id] = Node { traits, origin, ..Node::default() };
        Ok(id)
    }

    /// Gives a member of a local instance `value`, in place of its default.
    pub(super) fn preset(&mut self, instance: InstanceId, member: u32, value: Value<'a>) -> Result {
        if matches!(value.ty, Type::Record(_)) {
            let (instances, count) =
                (self.instances_in(&value)?, self.classes.class_of(instance).members.len());
            self.tree[instance].slots.resize(count, Slot::Empty);
            self.tree[instance].slots[member as usize] =
                Slot::Filled(Component::Instances(instances));
        } else if let Component::Variable(id) = self.component(instance, member)? {
            self.tree[id].cell = Some(value);
        }
        Ok(())
    }

    /// A record of `class` with the fields that `make` gives.
    fn assemble(
        &mut self,
        class: ClassId,
        mut make: impl FnMut(&mut Self, Name) -> Result<Value<'a>>,
    ) -> Result<Expr<'a>> {
        let instance = self.local_instance(class, Span::NONE)?;
        for (member, name) in self.fields(class) {
            let value = self.nested(self.here, |l| make(l, name))?;
            self.preset(instance, member, value)?;
        }
        Ok(self.number(instance.0 as usize))
    }

    /// `then` where `condition` holds, and else `otherwise`, which is written at `span`.
    pub(super) fn either(
        &mut self,
        condition: Expr<'a>,
        then: Value<'a>,
        otherwise: Value<'a>,
        span: Span,
    ) -> Result<Value<'a>> {
        let ty = self.common(otherwise.ty, then.ty, span)?;
        if then.shape != otherwise.shape {
            return Err(mismatch(span, &otherwise.shape, &then.shape).for_want_of_constants());
        }
        self.zip(ty, vec![then, otherwise], span, move |l, x| match ty {
            Type::Record(class) if x[0] != x[1] => l.assemble(class, |l, name| {
                let [then, otherwise] =
                    [x[0], x[1]].map(|it| l.field(&Value::scalar(ty, it), name, span));
                l.either(condition, then?, otherwise?, span)
            }),
            _ => Ok(condition.select(x[0], x[1])),
        })
    }

    /// The element of an array of records at subscripts that are known only during the run.
    pub(super) fn choose_record(&mut self, whole: &Value<'a>, at: &[Expr<'a>]) -> Result<Expr<'a>> {
        let Type::Record(class) = whole.ty else { unreachable!("the caller has seen records") };
        if self.open.loops + self.open.sums > 0 && !self.mode.procedure {
            return Err(Problem::not_constant(self.here, "the subscript of a record"));
        }
        self.assemble(class, |l, name| {
            let all = l.field(whole, name, l.here)?;
            l.slice(all, at.iter().map(|&it| Value::scalar(Type::Integer, it)).collect())
        })
    }

    /// A value like `value`, in which each part that is no record or function is what `f` makes of it.
    pub(super) fn map_leaves(&mut self, value: Value<'a>, f: Leaves<'_, 'a>) -> Result<Value<'a>> {
        match value.ty {
            Type::Record(_) => {
                let mut elements = Vec::new();
                for &instance in &self.instances_in(&value)?.all {
                    let record = self.record(instance);
                    elements.push(self.assemble(self.classes[instance].class, |l, name| {
                        let field = l.field(&record, name, l.here)?;
                        l.map_leaves(field, f)
                    })?);
                }
                Ok(Value::stored(value.ty, value.shape, elements))
            }
            Type::Function => {
                let mut closure = self.closure_in(&value, self.here)?;
                f(self, Value::scalar(Type::Function, self.number(closure.class.number())))?;
                for (_, bound) in &mut closure.bound {
                    *bound = self.nested(self.here, |l| l.map_leaves(bound.clone(), f))?;
                }
                Ok(self.closure(closure))
            }
            _ => f(self, value),
        }
    }
}
