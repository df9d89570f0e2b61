//! Reading a variable, and evaluating constants and structural parameters (section 4.5.4).
//!
//! Parameters stay symbolic wherever they can. Where a number is needed instead, the parameter is
//! *folded*: from then on it reads as its value, and it is reported as a constant of the model.

use saltus_core::VariablePath;
use saltus_symbolic::Expr;

use super::context::Fold;
use super::instances::cycle;
use super::state::Flattener;
use super::tree::{Attribute, Home, VariableId};
use super::value::{Data, Type, Value, is_unassigned};
use crate::Constant;
use crate::grammar::Variability;
use crate::lookup::InstanceId;
use crate::problem::{Problem, Result};

/// A constant array with more elements than this is looked up by loops, and a shorter unrolls them.
const SHORT: usize = 16;

impl<'a> Flattener<'a> {
    /// Whether `instance` belongs to a call.
    pub(super) fn is_local(&self, instance: InstanceId) -> bool {
        matches!(self.tree[instance].traits.home, Home::Call(_))
    }

    /// What a variable stands for in an expression.
    pub(super) fn read(&mut self, id: VariableId) -> Result<Value<'a>> {
        let variable = &self.tree[id];
        if matches!(variable.traits.home, Home::Call(_)) {
            return variable.cell.clone().map_or_else(|| self.initialise(id), Ok);
        }
        let variability = variable.traits.variability;
        self.seen = self.seen.max(variability);
        if let Some(value) = variable.cell.as_ref().or(variable.known.as_deref()) {
            return Ok(value.clone());
        }
        let needed = if variable.dimensions.is_empty() { Fold::Scalars } else { Fold::Everything };
        let is_folded = match variability {
            _ if variable.traits.home == Home::Package => true,
            Variability::Constant => true,
            _ if variable.is_computed => false,
            Variability::Parameter => variable.traits.is_evaluated || self.mode.fold >= needed,
            _ => variable.ty == Type::String && variable.binding.is_some(),
        };
        if is_folded && let Some(value) = self.fold(id)? {
            return Ok(value);
        }
        let value = self.declared(id)?;
        if self.frame.earlier.contains(&id) {
            self.map(value.ty, value, Expr::pre)
        } else {
            Ok(value)
        }
    }

    /// Makes numbers of a constant or a parameter, unless the parameter's value is computed later.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn fold(&mut self, id: VariableId) -> Result<Option<Value<'a>>> {
        let (variable, mark) = (&mut self.tree[id], self.folded.trail.len());
        let (name, span, owner, ty) = (variable.name, variable.span, variable.owner, variable.ty);
        let is_constant = variable.traits.variability == Variability::Constant;
        let is_lasting = is_constant || variable.traits.home == Home::Package || ty == Type::Object;
        if std::mem::replace(&mut variable.is_evaluating, true) {
            return Err(cycle("value", name, span));
        }
        let (value, seen) =
            self.watching(|l| l.at_top(owner, Fold::Everything, |l| l.overridden_value(id)));
        self.tree[id].is_evaluating = false;
        let value = match value {
            Err(problem) if problem.needs_constant() && !is_lasting => None,
            other => other?,
        };
        let elements = value.as_ref().and_then(Value::as_slice);
        let is_known = elements.is_some_and(|all| all.iter().all(|it| it.value().is_some()));
        let refuse = |l: &mut Self, why: &str| {
            l.within(owner, |_| Err(Problem::new(span, format!("the value of `{name}` {why}"))))
        };
        match value.filter(|value| is_known && value.ty != Type::Message) {
            Some(_) if is_constant && seen > Variability::Constant && !self.is_flat => {
                refuse(self, "is not constant: it reads a parameter or a variable")
            }
            Some(value)
                if value.as_slice().is_some_and(|all| all.iter().any(|&it| is_unassigned(it))) =>
            {
                refuse(self, "is not a number")
            }
            Some(mut value) => {
                if let Data::Stored(elements) = &value.data
                    && elements.len() > SHORT
                    && ty.is_plain()
                {
                    value.data = Data::Table(elements.clone());
                }
                if !is_lasting {
                    self.folded.trail.push(id);
                } else if seen > Variability::Constant {
                    self.folded.settled = self.folded.trail.len();
                }
                self.tree[id].known = Some(Box::new(value.clone()));
                Ok(Some(value))
            }
            None if is_lasting => refuse(self, "is not constant"),
            None => {
                self.unfold_since(mark);
                self.tree[id].is_computed = true;
                Ok(None)
            }
        }
    }

    /// The new values that the options have for a variable or its elements.
    pub(super) fn overrides_of(&self, id: VariableId) -> Vec<(String, f64)> {
        if self.overrides.is_empty() || self.tree[id].traits.home != Home::Model {
            return Vec::new();
        }
        let positions = self.overrides.get(&self.tree.name(id)).into_iter().flatten();
        positions.map(|&position| self.options.values[position].clone()).collect()
    }

    /// The elements of a parameter, unless `fixed = false` leaves them to the initial sections.
    fn overridden_value(&mut self, id: VariableId) -> Result<Option<Value<'a>>> {
        let (variable, overrides) = (&self.tree[id], self.overrides_of(id));
        let (name, span, ty, default) =
            (variable.name, variable.span, variable.ty, variable.default());
        let is_constant = variable.traits.variability == Variability::Constant;
        if !is_constant && self.flags(id, Attribute::Fixed)?.contains(&0.0) {
            return Ok(None);
        }
        let shape = self.shape(id)?;
        let is_whole =
            overrides.iter().any(|it| VariablePath::new(&it.0).subscripts().next().is_none());
        let written = match default.filter(|_| !is_whole) {
            Some(default) => self.value_for(id, &default, ty)?,
            None if (is_constant || ty == Type::Object)
                && overrides.is_empty()
                && !shape.contains(&0) =>
            {
                return Err(Problem::new(span, format!("`{name}` has no value")));
            }
            None => self.spread(self.zero(ty), &shape, span)?,
        };
        if overrides.is_empty() {
            return self.store(written).map(Some);
        }
        let mut elements = self.elements(&written)?;
        for &(ref key, value) in &overrides {
            let refuse = |why| Problem::new(span, format!("cannot set `{key}` to {value}: {why}"));
            let range =
                VariablePath::new(key).elements(&shape).ok_or_else(|| refuse("no such element"))?;
            let is_literal =
                |count: usize| value.fract() == 0.0 && (1.0..=count as f64).contains(&value);
            match ty {
                _ if !ty.is_plain() => return Err(refuse("it is not a number")),
                _ if !value.is_finite() => return Err(refuse("it must be a finite number")),
                Type::Integer if value.fract() != 0.0 => return Err(refuse("it is an Integer")),
                Type::Boolean if value != 0.0 && value != 1.0 => {
                    return Err(refuse("it is a Boolean"));
                }
                Type::Enumeration(_) if !self.count_of(ty).is_some_and(is_literal) => {
                    return Err(refuse("its enumeration has no literal of that number"));
                }
                _ => elements[range].fill(self.m.constant(value)),
            }
        }
        Ok(Some(Value::stored(ty, shape, elements)))
    }

    /// The start value of a type: 0, false, the empty String or the first literal.
    pub(super) fn zero(&self, ty: Type) -> Value<'a> {
        Value::scalar(ty, self.number(matches!(ty, Type::Enumeration(_)).into()))
    }

    /// The model's constants and structural parameters.
    pub(super) fn constants(&self) -> Vec<Constant> {
        let constant = |&id: &VariableId| {
            let value = self.tree[id].known.as_ref().filter(|value| value.ty.is_plain())?;
            Some(Constant { name: self.tree.name(id), value: value.number() })
        };
        self.tree.leaves.iter().filter_map(constant).collect()
    }
}
