//! Variables: their attributes and sizes, and the values that modifiers give them.

use std::rc::Rc;

use super::context::{Fold, Frame};
use super::instances::cycle;
use super::state::Flattener;
use super::tree::{Attribute, Traits, Variable, VariableId};
use super::value::{Shape, Type, Value, check_shape, describe};
use crate::grammar::{Expression, Form, Variability};
use crate::lookup::{ClassId, InstanceId, Merged, Modifier, Pick, Scope, check_overrides};
use crate::problem::{Problem, Result};

/// Those of a String and of a Boolean come first, then those that an Integer adds (section 4.9).
pub(super) const ATTRIBUTES: [(&str, Option<Attribute>); 10] = [
    ("start", Some(Attribute::Start)),
    ("fixed", Some(Attribute::Fixed)),
    ("quantity", None),
    ("min", Some(Attribute::Min)),
    ("max", Some(Attribute::Max)),
    ("unit", Some(Attribute::Unit)),
    ("displayUnit", None),
    ("nominal", Some(Attribute::Nominal)),
    ("stateSelect", Some(Attribute::StateSelect)),
    ("unbounded", None),
];

impl<'a> Flattener<'a> {
    pub(super) fn make_variable(
        &mut self,
        owner: InstanceId,
        merged: &Merged<'a>,
        class: ClassId,
        mut traits: Traits,
        dimensions: Vec<(&'a Expression, Scope)>,
    ) -> Result<VariableId> {
        let (name, span) = (merged.declaration.name, merged.declaration.span);
        if name == "time" && owner == self.root {
            return Err(Problem::new(span, "`time` is built in and cannot be declared"));
        }
        let (ty, plain) = (self.type_of(class, span)?, self.classes.plain(class));
        let known = &ATTRIBUTES[..match ty {
            Type::Integer | Type::Enumeration(_) if !self.is_flat => 5,
            Type::Boolean | Type::String if !self.is_flat => 3,
            _ => ATTRIBUTES.len(),
        }];
        let inherited = self.classes[class].attributes.iter().map(|it| it.of(plain));
        let mut given = Vec::new();
        for modifier in merged.modifiers.iter().cloned().chain(inherited) {
            for argument in modifier.arguments {
                let Some(position) = known.iter().position(|it| argument.name == it.0) else {
                    let known = known.iter().map(|it| it.0);
                    return Err(Problem::unknown(
                        argument.span,
                        "attribute",
                        &argument.name,
                        known,
                    ));
                };
                given.push((position, modifier.argument(argument)));
            }
        }
        given.sort_by_key(|it| it.0);
        let (positions, given): (Vec<_>, Vec<_>) = given.into_iter().unzip();
        let (mut attributes, mut rest) = (Vec::new(), &given[..]);
        for same in positions.chunk_by(PartialEq::eq) {
            let ((text, attribute), modifiers) = (ATTRIBUTES[same[0]], &rest[..same.len()]);
            rest = &rest[same.len()..];
            check_overrides(text, modifiers)?;
            attributes.extend(attribute.and_then(|it| Some((it, outermost(modifiers)?))));
        }
        if ty == Type::Object && !self.is_local(owner) {
            traits.variability = traits.variability.min(Variability::Parameter);
        }
        // Such parameters of a component choose among its equations.
        let is_switch = matches!(ty, Type::Boolean | Type::Enumeration(_)) && owner != self.root;
        traits.is_evaluated |= is_switch || !ty.is_plain();
        Ok(self.tree.add(Variable {
            name,
            owner,
            span,
            description: merged.description,
            ty,
            traits,
            is_connector: self.classes[class].is_connector(),
            dimensions,
            binding: outermost(&merged.modifiers),
            attributes,
            shape: None,
            axes: Vec::new(),
            array: None,
            known: None,
            cell: None,
            is_computed: traits.is_scripted,
            is_sought: traits.is_scripted,
            is_sizing: false,
            is_evaluating: false,
        }))
    }

    pub(super) fn shape(&mut self, id: VariableId) -> Result<Shape> {
        let variable = &mut self.tree[id];
        if let Some(shape) = variable.cell.as_ref().map(|it| &it.shape).or(variable.shape.as_ref())
        {
            return Ok(shape.clone());
        }
        if variable.dimensions.is_empty() {
            return Ok(Shape::new());
        }
        if std::mem::replace(&mut variable.is_sizing, true) {
            return Err(cycle("size", variable.name, variable.span));
        }
        let (owner, dimensions, given) =
            (variable.owner, variable.dimensions.clone(), variable.default());
        let sizes = self.lasting(|l| l.sizes(owner, &dimensions, given.as_deref()));
        let variable = &mut self.tree[id];
        variable.is_sizing = false;
        let shape;
        (shape, variable.axes) = sizes?;
        Ok(variable.shape.insert(shape).clone())
    }

    /// The declared sizes, where each `:` is that size of what `binding` gives, and the types of
    /// the subscripts unless all are Integers.
    pub(super) fn sizes(
        &mut self,
        owner: InstanceId,
        dimensions: &[(&'a Expression, Scope)],
        binding: Option<&Modifier<'a>>,
    ) -> Result<(Shape, Vec<Type>)> {
        if dimensions.is_empty() {
            return Ok(Default::default());
        }
        self.at_top(owner, Fold::Nothing, |l| {
            let is_open = dimensions.iter().any(|it| matches!(it.0.kind, Form::Colon));
            let given = match binding.filter(|_| is_open) {
                Some(binding) => Some(l.shape_given(binding, dimensions.len())?),
                None => None,
            };
            l.dimensions(owner, dimensions, given.as_deref())
        })
    }

    /// The shape of a value. Its parameters become structural only if they decide that.
    fn shape_given(&mut self, binding: &Modifier<'a>, rank: usize) -> Result<Shape> {
        match self.silently(|l| l.attempt(|l| l.given(binding, rank))) {
            Err(problem) if problem.needs_constant() => {
                self.folding(Fold::Everything, |l| l.given(binding, rank)).map(|it| it.shape)
            }
            other => other.map(|it| it.shape),
        }
    }

    pub(super) fn dimensions(
        &mut self,
        owner: InstanceId,
        dimensions: &[(&'a Expression, Scope)],
        given: Option<&[usize]>,
    ) -> Result<(Shape, Vec<Type>)> {
        let (mut shape, mut axes) = (Shape::new(), Vec::new());
        for (axis, &(dimension, scope)) in dimensions.iter().enumerate() {
            let (length, ty) = self.in_frame(Frame::new(scope), |l| {
                match (&dimension.kind, given.and_then(|shape| shape.get(axis))) {
                    (Form::Colon, Some(&length)) => Ok((length, Type::Integer)),
                    // Such an array of a function is empty until it is assigned (section 12.4.5).
                    (Form::Colon, None) if l.is_local(owner) => Ok((0, Type::Integer)),
                    (Form::Colon, None) => Err(Problem::new(
                        dimension.span,
                        "the size `:` needs an array value to be taken from",
                    )),
                    _ => match l.counted_type(dimension)? {
                        Some(counted) => Ok(counted),
                        None => Ok((l.length(dimension)?, Type::Integer)),
                    },
                }
            })?;
            shape.push(length);
            axes.push(ty);
            check_shape(&shape, dimension.span)?;
        }
        if axes.iter().all(|&ty| ty == Type::Integer) {
            axes = Vec::new();
        }
        Ok((shape, axes))
    }

    /// What a modifier gives to a variable of `rank` dimensions.
    pub(super) fn given(&mut self, modifier: &Modifier<'a>, rank: usize) -> Result<Value<'a>> {
        let expression = modifier.value.expect("only modifiers with values are kept");
        let evaluate =
            |l: &mut Self| l.in_frame(Frame::new(modifier.scope), |l| l.expression(expression));
        if modifier.picks.is_empty() {
            return evaluate(self);
        }
        let key = (expression.span, modifier.scope, self.mode.fold);
        let (mut value, seen) = match self.folded.shared.get(&key) {
            Some(shared) => shared.clone(),
            None => {
                let (value, seen) = self.watching(evaluate);
                self.folded.shared.entry(key).or_insert((value?, seen)).clone()
            }
        };
        self.seen = self.seen.max(seen);
        for (position, &pick) in modifier.picks.iter().enumerate() {
            let rest = &modifier.picks[position..];
            let count = rest.iter().take_while(|it| matches!(it, Pick::Index(..))).count();
            let kept = if count == rest.len() && !modifier.each { rank } else { 0 };
            value = match pick {
                Pick::Field(name) => self.field(&value, name, expression.span)?,
                // `each` may be left out where the value has no dimension to spare.
                Pick::Index(..) if value.shape.len() < count + kept => value,
                Pick::Index(index, length) if value.shape[0] == length as usize => {
                    self.row(value, index as usize)?
                }
                Pick::Index(_, length) => {
                    let found = describe(&value.shape);
                    let message =
                        format!("expected a value for each of {length} components, found {found}");
                    return Err(Problem::mistyped(expression.span, message));
                }
            };
        }
        Ok(value)
    }

    /// The value that a modifier gives to a whole variable. A scalar serves an array, `each` or not.
    pub(super) fn value_for(
        &mut self,
        id: VariableId,
        modifier: &Modifier<'a>,
        ty: Type,
    ) -> Result<Value<'a>> {
        let (shape, span) = (self.shape(id)?, value_span(modifier));
        let given = self.given(modifier, shape.len())?;
        let given = self.convert(given, ty, span)?;
        self.spread(given, &shape, span)
    }
}

pub(super) fn value_span(modifier: &Modifier<'_>) -> saltus_diagnostics::Span {
    modifier.value.map_or(modifier.span, |value| value.span)
}

/// The modifier whose value counts.
fn outermost<'a>(modifiers: &[Modifier<'a>]) -> Option<Rc<Modifier<'a>>> {
    let first = modifiers.iter().find(|it| it.value.is_some() || it.breaks)?;
    first.value.map(|_| Rc::new(first.clone()))
}
