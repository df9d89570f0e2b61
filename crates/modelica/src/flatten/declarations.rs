//! Declaring variables in the flat model, with their attributes and bindings (section 4.9).

use saltus_symbolic::{Array, Declaration, Kind, Role, StateSelect};

use super::context::{Fold, Frame};
use super::instances::cycle;
use super::state::Flattener;
use super::tree::{Attribute, Variable, VariableId};
use super::value::{Data, Type, Value, size};
use super::variables::value_span;
use crate::grammar::{Causality, Connection, Form, Variability};
use crate::limits;
use crate::lookup::{Enumeration, Modifier, Scope};
use crate::problem::{Problem, Result};

/// A `min` or a `max` this large stands for none, as `Modelica.Constants.inf` does.
const UNBOUNDED: f64 = 1e60;

impl<'a> Flattener<'a> {
    /// Evaluates the model's constants and sizes.
    pub(super) fn measure(&mut self) -> Result {
        let (mut variables, mut parameters) = (0, 0);
        for id in self.tree.leaves.clone() {
            let variable = &self.tree[id];
            let (traits, span) = (variable.traits, variable.span);
            self.here = span;
            if traits.is_potential {
                continue;
            }
            let is_text = variable.ty == Type::String && variable.binding.is_some();
            let is_wanted = match traits.variability {
                Variability::Constant => true,
                _ => {
                    !variable.is_computed
                        && traits.is_evaluated
                        && (variable.is_parameter() || is_text)
                }
            };
            if is_wanted && variable.known.is_none() {
                self.fold(id)?;
            }
            let (elements, limit) = if self.tree[id].is_parameter() {
                (&mut parameters, limits::PARAMETER_ELEMENTS)
            } else {
                (&mut variables, limits::ELEMENTS)
            };
            *elements += size(&self.shape(id)?);
            if *elements > limit {
                let name = self.tree.name(id);
                let message =
                    format!("with `{name}` the model passes the limit of {limit} elements");
                return Err(Problem::limit(span, message));
            }
        }
        self.folded.settled = self.folded.trail.len();
        Ok(())
    }

    /// The variable itself, whatever its value.
    pub(super) fn declared(&mut self, id: VariableId) -> Result<Value<'a>> {
        if let Variable { ty, array: Some(array), dimensions, cell: None, .. } = &self.tree[id]
            && dimensions.is_empty()
        {
            return Ok(Value::scalar(*ty, array.at(&[])));
        }
        let (ty, shape) = (self.tree[id].ty, self.shape(id)?);
        if shape.contains(&0) && !self.is_flat {
            return Ok(Value::stored(ty, shape, Vec::new()));
        }
        let array = self.tree[id].array.map_or_else(|| self.declare(id), Ok)?;
        Ok(match shape.len() {
            0 => Value::scalar(ty, array.at(&[])),
            _ => Value { ty, shape, data: Data::Declared(array) },
        })
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn declare(&mut self, id: VariableId) -> Result<Array<'a>> {
        let variable = &mut self.tree[id];
        let (owner, span) = (variable.owner, variable.span);
        if std::mem::replace(&mut variable.is_sizing, true) {
            return Err(cycle("attributes", variable.name, span));
        }
        let declaration =
            self.lasting(|l| l.at_top(owner, Fold::Everything, |l| l.declaration(id)));
        self.tree[id].is_sizing = false;
        let (declaration, here) = (declaration?, self.here);
        let scope = std::mem::replace(&mut self.frame.scope, Scope { instance: owner, part: 0 });
        self.locate(span);
        (self.frame.scope, self.here) = (scope, here);
        Ok(*self.tree[id].array.insert(self.m.declare(declaration)))
    }

    fn declaration(&mut self, id: VariableId) -> Result<Declaration> {
        let (name, is_input) = (self.tree.name(id), self.is_input(id)?);
        let variable = &self.tree[id];
        let role = match variable.traits.variability {
            Variability::Constant | Variability::Parameter => Role::Parameter,
            _ if is_input && !self.options.connected.contains(&name) => Role::Input,
            Variability::Discrete => Role::Discrete,
            Variability::Continuous => Role::Variable,
        };
        let name =
            if self.options.prefix.is_empty() { name } else { self.options.prefix.clone() + &name };
        let mut declaration = Declaration::new(name, role);
        declaration.kind = match variable.ty {
            Type::Boolean => Kind::Boolean,
            Type::Real => Kind::Real,
            _ => Kind::Integer,
        };
        declaration.output =
            variable.traits.is_interface && variable.traits.causality == Causality::Output;
        declaration.is_potential = variable.traits.in_connector
            && variable.traits.connection == Connection::Potential
            && variable.traits.causality == Causality::Internal
            && declaration.is_continuous();
        variable.description.clone_into(&mut declaration.description);
        declaration.dimensions = self.shape(id)?.to_vec();
        declaration.fixed = !is_input && self.is_fixed(id)?;
        // A variable has one nominal value for all its elements, so the least is taken.
        let nominal = self.flags(id, Attribute::Nominal)?.into_iter().map(f64::abs);
        declaration.nominal =
            nominal.filter(|&it| it > 0.0 || self.is_flat).reduce(f64::min).unwrap_or(1.0);
        use StateSelect::{Always, Avoid, Default, Never, Prefer};
        let choices = [Never, Avoid, Default, Prefer, Always];
        let positions = self.flags(id, Attribute::StateSelect)?.into_iter();
        let positions = positions.map(|it| (it as usize).wrapping_sub(1));
        let strongest = positions.filter(|&it| it < choices.len()).max();
        declaration.state_select = strongest.map_or(Default, |it| choices[it]);
        declaration.unit = match self.tree[id].attribute(Attribute::Unit).and_then(|it| it.value) {
            Some(crate::grammar::Expression { kind: Form::Text(unit), .. }) => unit.to_string(),
            _ => {
                let unit = self.flags(id, Attribute::Unit)?.first().map(|&it| self.m.constant(it));
                unit.and_then(|it| self.known_text(it)).unwrap_or_default().to_owned()
            }
        };
        Ok(declaration)
    }

    /// Whether the variable comes from outside the model. One with a value that varies does not.
    fn is_input(&mut self, id: VariableId) -> Result<bool> {
        let variable = &self.tree[id];
        let is_declared = variable.traits.is_interface
            && variable.traits.causality == Causality::Input
            && !variable.is_parameter();
        let rank = variable.dimensions.len();
        match variable.binding.clone() {
            Some(binding) if is_declared && !self.is_flat => {
                let read = |l: &mut Self| l.watching(|l| l.given(&binding, rank).map(drop));
                let (result, seen) = self.silently(|l| l.in_mode(Default::default(), read));
                result.map(|()| seen <= Variability::Parameter)
            }
            _ => Ok(is_declared),
        }
    }

    /// An attribute's one number for all elements, or its number for each. It has none if absent.
    pub(super) fn flags(&mut self, id: VariableId, attribute: Attribute) -> Result<Vec<f64>> {
        let variable = &self.tree[id];
        let Some(modifier) = variable.attribute(attribute) else { return Ok(Vec::new()) };
        let (ty, what) = match attribute {
            Attribute::Fixed => (Type::Boolean, "`fixed`"),
            Attribute::StateSelect => {
                (Type::Enumeration(Enumeration::STATE_SELECT), "`stateSelect`")
            }
            Attribute::Unit => (Type::String, "`unit`"),
            _ => (Type::Real, "`nominal`"),
        };
        let (owner, rank, span) =
            (variable.owner, variable.dimensions.len(), value_span(&modifier));
        let evaluate = |l: &mut Self| {
            let value = l.given(&modifier, rank)?;
            let mut value = l.convert(value, ty, span)?;
            if !value.shape.is_empty() {
                let shape = l.shape(id)?;
                value = l.spread(value, &shape, span)?;
            }
            l.numbers(&value, span, what)
        };
        match self.lasting(|l| l.at_top(owner, Fold::Everything, evaluate)) {
            // It only scales the tolerance.
            Err(problem) if problem.needs_constant() && ty == Type::Real && !self.is_flat => {
                Ok(Vec::new())
            }
            other => other,
        }
    }

    /// Whether every element must begin at its start value.
    fn is_fixed(&mut self, id: VariableId) -> Result<bool> {
        let (flags, variable) = (self.flags(id, Attribute::Fixed)?, &self.tree[id]);
        Ok(match variable.traits.variability {
            Variability::Constant | Variability::Parameter if flags.is_empty() => {
                !variable.is_sought || variable.binding.is_some()
            }
            // What an initial algorithm assigns must hold, even if an equation gives the variable.
            Variability::Continuous
                if variable.traits.is_scripted
                    && variable.ty == Type::Real
                    && variable.dimensions.is_empty() =>
            {
                true
            }
            _ => !flags.is_empty() && !flags.contains(&0.0),
        })
    }

    /// Writes the start value of a variable, and its binding.
    pub(super) fn bindings(&mut self, id: VariableId) -> Result {
        let variable = &self.tree[id];
        let (name, span, ty, owner) = (variable.name, variable.span, variable.ty, variable.owner);
        self.frame = Frame::new(Scope { instance: owner, part: 0 });
        self.here = span;
        let (binding, is_parameter) = (variable.binding.clone(), variable.is_parameter());
        if let Some(known) = variable.known.clone() {
            if variable.default().is_none() && known.len() > 0 && self.overrides_of(id).is_empty() {
                self.note(span, &format!("`{}` has no value, so it is 0", self.tree.name(id)));
            }
            return self.limits(id, &known);
        }
        if binding.is_none()
            && variable.attributes.is_empty()
            && !matches!(ty, Type::Enumeration(_))
        {
            return Ok(());
        }
        let (target, is_input) = (self.declared(id)?, self.is_input(id)?);
        let (start, equation) = match is_parameter || is_input {
            true => (self.tree[id].default(), None),
            false => (self.tree[id].attribute(Attribute::Start), binding),
        };
        let value = match &start {
            Some(start) => self.start_value(id, start)?,
            None => self.spread(self.zero(ty), &target.shape, span)?,
        };
        if start.is_some() || matches!(ty, Type::Enumeration(_)) {
            self.bind(&target, &value, span)?;
        }
        if !is_input {
            self.fix_some(id, &target, &value)?;
        }
        if let Some(equation) = equation {
            let value = self.value_for(id, &equation, ty)?;
            let value = self.storable(value, ty, value_span(&equation))?;
            self.frame.scope = equation.scope;
            self.each_pair(&target, &value, equation.span, &|l, target, value| {
                l.places.mark_binding(name, value_span(&equation));
                l.m.equation(target, value);
                Ok(())
            })?;
        }
        self.limits(id, &target)
    }

    /// The value of a parameter, or the start value of a variable.
    fn start_value(&mut self, id: VariableId, modifier: &Modifier<'a>) -> Result<Value<'a>> {
        let (ty, span) = (self.tree[id].ty, value_span(modifier));
        let (value, seen) = self.watching(|l| l.value_for(id, modifier, ty));
        if seen > Variability::Parameter && self.tree[id].is_parameter() {
            let name = self.tree.name(id);
            let mut reads_time = false;
            modifier.value.inspect(|it| {
                it.references(&mut |it| reads_time |= it.as_name().is_some_and(|it| it == "time"))
            });
            let what = if reads_time { "time" } else { "a variable" };
            let message = format!("the parameter `{name}` depends on {what}");
            if !self.is_flat && !reads_time && self.is_fixed(id)? {
                return Err(Problem::new(span, message));
            }
            if self.is_fixed(id)? {
                self.warnings.push(Problem::new(
                    span,
                    message + ", so it keeps the value that this has at the start",
                ));
            }
        }
        self.storable(value?, ty, span)
    }

    pub(super) fn bind(
        &mut self,
        target: &Value<'a>,
        value: &Value<'a>,
        span: saltus_diagnostics::Span,
    ) -> Result {
        self.each_pair(target, value, span, &|l, target, value| {
            l.m.bind(target, value);
            Ok(())
        })
    }

    /// Writes an initial equation for each fixed element of an array of which not all are.
    fn fix_some(&mut self, id: VariableId, array: &Value<'a>, starts: &Value<'a>) -> Result {
        let flags = if array.len() > 1 { self.flags(id, Attribute::Fixed)? } else { Vec::new() };
        if flags.len() < 2 || !flags.contains(&0.0) {
            return Ok(());
        }
        let (m, pairs) = (self.m, self.elements(array)?.into_iter().zip(self.elements(starts)?));
        self.locate(self.tree[id].span);
        m.initial_equations(|| {
            for ((element, start), _) in pairs.zip(flags).filter(|pair| pair.1 != 0.0) {
                m.equation(element.pre(), start);
            }
        });
        Ok(())
    }

    /// Has the run warn when a value leaves its `min` or `max`.
    fn limits(&mut self, id: VariableId, target: &Value<'a>) -> Result {
        let (ty, span) = (self.tree[id].ty, self.tree[id].span);
        for (attribute, sign) in [(Attribute::Min, -1.0), (Attribute::Max, 1.0)] {
            let Some(modifier) = self.tree[id].attribute(attribute).filter(|_| ty.is_number())
            else {
                continue;
            };
            let limit = self.value_for(id, &modifier, Type::Real)?;
            self.each_pair(target, &limit, span, &|l, element, limit| {
                match (element.value(), limit.value()) {
                    (_, Some(limit)) if sign * limit >= UNBOUNDED => {}
                    (Some(value), Some(limit)) if sign * value > sign * limit => {
                        let side = if sign < 0.0 { "below its min" } else { "above its max" };
                        let message = format!("`{}` is {side}, {limit}", l.tree.name(id));
                        l.warnings.push(Problem::new(span, message));
                    }
                    (Some(_), _) => {}
                    _ => l.m.keep_within(
                        element,
                        (sign < 0.0).then_some(limit),
                        (sign > 0.0).then_some(limit),
                    ),
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
