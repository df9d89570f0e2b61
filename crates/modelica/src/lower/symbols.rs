//! Declarations: sizes, constants, structural parameters, attributes and bindings.

use saltus_symbolic::{Array, Declaration, Expr, Kind, Role};

use super::value::{Value, check_shape, size};
use super::{Fold, Lowering, Mode, Scope, attributes};
use crate::problem::{Problem, Result};
use crate::syntax::{Causality, Component, Expression, Form, Name, Span, Type, Variability};
use crate::{Constant, limits};

pub(super) struct Symbol<'a> {
    pub component: &'a Component,
    pub array: Option<Array<'a>>,
    shape: Option<Vec<usize>>,
    /// The value of a constant, or of a parameter that has been found structural.
    folded: Option<Value<'a>>,
    /// Whether it is a parameter whose value is settled only when the run starts.
    pub computed: bool,
    /// Whether it was folded only after it had been declared as an ordinary parameter.
    pub stale: bool,
    /// Whether its size or value is being worked out, so that to meet it again is a cycle.
    sizing: bool,
    folding: bool,
}

impl<'a> Lowering<'a> {
    pub(super) fn declarations(&mut self) -> Result {
        self.collect_names()?;
        let all = 0..self.symbols.len();
        let mut elements = 0;
        for index in all.clone() {
            let Component { name, variability, .. } = self.symbols[index].component;
            self.here = name.span;
            if *variability == Variability::Constant || self.plan.folded.contains(&index) {
                self.fold(index)?;
            }
            elements += size(&self.shape(index)?);
            if elements > limits::ELEMENTS {
                let (text, limit) = (&name.text, limits::ELEMENTS);
                let message =
                    format!("with `{text}` the model passes the limit of {limit} elements");
                return Err(Problem::new(name.span, message));
            }
        }
        for index in all.clone() {
            if self.symbols[index].folded.is_none() {
                self.declare(index)?;
            }
        }
        all.into_iter().try_for_each(|index| self.bindings(index))
    }

    fn collect_names(&mut self) -> Result {
        let model = &self.source.model;
        for (index, component) in model.components.iter().enumerate() {
            let name = &component.name;
            if &*name.text == "time" {
                return Err(Problem::new(name.span, "`time` is built in and cannot be declared"));
            }
            if self.names.insert(&name.text, index).is_some() {
                return Err(declared_twice(name));
            }
            let computed = attributes::is_sought(component);
            let (array, shape, folded, stale, sizing, folding) = Default::default();
            self.symbols.push(Symbol {
                component,
                array,
                shape,
                folded,
                computed,
                stale,
                sizing,
                folding,
            });
        }
        for function in &model.functions {
            if self.functions.insert(&function.name.text, function).is_some() {
                return Err(declared_twice(&function.name));
            }
        }
        self.note_initial_targets();
        Ok(())
    }

    /// Does `work` as it would be done in a declaration, whatever led to it.
    pub(super) fn at_top<T>(&mut self, fold: Fold, work: impl FnOnce(&mut Self) -> T) -> T {
        self.in_scope(Scope::default(), |l| l.in_mode(Mode { fold, ..Mode::default() }, work))
    }

    pub(super) fn shape(&mut self, index: usize) -> Result<Vec<usize>> {
        let symbol = &mut self.symbols[index];
        let component = symbol.component;
        if let Some(shape) = &symbol.shape {
            return Ok(shape.clone());
        }
        if std::mem::replace(&mut symbol.sizing, true) {
            return Err(cycle("size", &component.name));
        }
        let shape = self.at_top(Fold::Nothing, |l| {
            let open = component.dimensions.iter().any(|d| matches!(d.kind, Form::Colon));
            let model = value_of(component).filter(|_| open).map(|value| l.expression(value));
            l.dimensions(component, model.transpose()?.as_ref())
        });
        self.symbols[index].sizing = false;
        Ok(self.symbols[index].shape.insert(shape?).clone())
    }

    /// The declared sizes, where each `:` stands for that size of `given`.
    pub(super) fn dimensions(
        &mut self,
        component: &'a Component,
        given: Option<&Value<'a>>,
    ) -> Result<Vec<usize>> {
        let mut shape = Vec::new();
        for (axis, dimension) in component.dimensions.iter().enumerate() {
            shape.push(match (&dimension.kind, given.and_then(|value| value.shape.get(axis))) {
                (Form::Colon, Some(&length)) => length,
                (Form::Colon, None) => {
                    let message = "the size `:` needs an array value to be taken from";
                    return Err(Problem::new(dimension.span, message));
                }
                _ => self.length(dimension)?,
            });
        }
        check_shape(&shape, component.name.span).map(|()| shape)
    }

    /// What the model's name `index` stands for in an expression.
    pub(super) fn symbol(&mut self, index: usize) -> Result<Value<'a>> {
        let Symbol { component, folded, computed, .. } = &self.symbols[index];
        if let Some(value) = folded {
            return Ok(value.clone());
        }
        let needed = if component.dimensions.is_empty() { Fold::Scalars } else { Fold::Everything };
        let fold = match component.variability {
            Variability::Constant => true,
            Variability::Parameter => !computed && self.mode.fold >= needed,
            _ => false,
        };
        match fold.then(|| self.fold(index)).transpose()?.flatten() {
            Some(value) => Ok(value),
            None => self.variable(index),
        }
    }

    /// The declared variable or parameter itself.
    pub(super) fn variable(&mut self, index: usize) -> Result<Value<'a>> {
        let array = self.declare(index)?;
        let (ty, shape) = (self.symbols[index].component.ty, self.shape(index)?);
        Ok(match shape.len() {
            0 => Value::scalar(ty, array.at(&[])),
            _ => self.lazy(ty, shape, 0, move |_, at| Ok(array.at(at))),
        })
    }

    /// Makes numbers of a constant or a parameter, unless the parameter's value is computed later.
    fn fold(&mut self, index: usize) -> Result<Option<Value<'a>>> {
        let symbol = &mut self.symbols[index];
        let (component, mark) = (symbol.component, self.folded.len());
        if symbol.folded.is_some() {
            return Ok(symbol.folded.clone());
        }
        if std::mem::replace(&mut symbol.folding, true) {
            return Err(cycle("value", &component.name));
        }
        let value = self.at_top(Fold::Everything, |l| l.overridden_value(index));
        self.symbols[index].folding = false;
        let value = value?;
        let name = &component.name;
        let numbers: Option<Vec<_>> = self.elements(&value)?.iter().map(|e| e.value()).collect();
        match numbers {
            Some(numbers) if numbers.iter().any(|number| number.is_nan()) => Err(Problem::new(
                name.span,
                format!("the value of `{}` is not a number", name.text),
            )),
            Some(_) => {
                self.folded.push(index);
                let value = if value.is_stored() { self.table(index, value) } else { value };
                let symbol = &mut self.symbols[index];
                symbol.stale = symbol.array.is_some();
                Ok(Some(symbol.folded.insert(value).clone()))
            }
            None if component.variability == Variability::Constant => Err(Problem::new(
                name.span,
                format!("the value of `{}` is not constant", name.text),
            )),
            None => {
                self.unfold_since(mark);
                self.symbols[index].computed = true;
                Ok(None)
            }
        }
    }

    /// Forgets the parameters that were folded for an attempt that came to nothing.
    pub(super) fn unfold_since(&mut self, mark: usize) {
        for index in self.folded.split_off(mark) {
            let symbol = &mut self.symbols[index];
            match symbol.component.variability {
                Variability::Parameter if symbol.stale => {
                    (symbol.folded, symbol.stale) = (None, false)
                }
                _ => self.folded.push(index),
            }
        }
    }

    fn overridden_value(&mut self, index: usize) -> Result<Value<'a>> {
        let component = self.symbols[index].component;
        let Component { name, ty, .. } = component;
        let shape = self.shape(index)?;
        let overrides = self.options.values.iter();
        let overrides: Vec<_> =
            overrides.filter(|(key, _)| stem(key) == &*name.text).cloned().collect();
        let whole = overrides.iter().any(|(key, _)| **key == *name.text);
        let written = match value_of(component).filter(|_| !whole) {
            Some(value) => self.initial_value(component, value, &shape)?,
            None if component.variability == Variability::Constant && overrides.is_empty() => {
                return Err(Problem::new(name.span, format!("`{}` has no value", name.text)));
            }
            None => self.spread(Value::scalar(*ty, self.number(0)), &shape, name.span)?,
        };
        let mut elements = self.elements(&written)?;
        for &(ref key, value) in &overrides {
            let refuse =
                |why| Problem::new(name.span, format!("cannot set `{key}` to {value}: {why}"));
            let range =
                overridden_elements(key, &shape).ok_or_else(|| refuse("no such element"))?;
            match ty {
                _ if !value.is_finite() => return Err(refuse("it must be a finite number")),
                Type::Integer if value.fract() != 0.0 => return Err(refuse("it is an Integer")),
                Type::Boolean if value != 0.0 && value != 1.0 => {
                    return Err(refuse("it is a Boolean"));
                }
                _ => elements[range].fill(self.m.constant(value)),
            }
        }
        Ok(Value::stored(*ty, shape, elements))
    }

    /// A binding or a start value. The dialect leaves out `each`, so a scalar serves an array.
    pub(super) fn initial_value(
        &mut self,
        component: &'a Component,
        value: &'a Expression,
        shape: &[usize],
    ) -> Result<Value<'a>> {
        let given = self.expression(value)?;
        let given = self.convert(given, component.ty, value.span)?;
        self.spread(given, shape, value.span)
    }

    fn declare(&mut self, index: usize) -> Result<Array<'a>> {
        let Symbol { component, array, computed, .. } = self.symbols[index];
        if let Some(array) = array {
            return Ok(array);
        }
        let name = &*component.name.text;
        let role = match (component.variability, component.causality) {
            (Variability::Constant | Variability::Parameter, _) => Role::Parameter,
            (_, Causality::Input) if !self.is_connected(component) => Role::Input,
            (Variability::Discrete, _) => Role::Discrete,
            (Variability::Continuous, _) => Role::Variable,
        };
        let mut declaration = Declaration::new(format!("{}{name}", self.options.prefix), role);
        declaration.kind = match component.ty {
            Type::Boolean => Kind::Boolean,
            Type::Integer => Kind::Integer,
            Type::Quotient | Type::Real => Kind::Real,
        };
        declaration.dimensions = self.shape(index)?;
        declaration.output = component.causality == Causality::Output;
        declaration.description.clone_from(&component.description);
        if std::mem::replace(&mut self.symbols[index].sizing, true) {
            return Err(cycle("attributes", &component.name));
        }
        let attributes = (
            self.is_fixed(component, computed),
            self.nominal(component),
            self.state_select(component),
        );
        self.symbols[index].sizing = false;
        declaration.fixed = attributes.0?;
        declaration.nominal = attributes.1?;
        declaration.state_select = attributes.2?;
        declaration.unit = super::attributes::unit(component);
        self.locate(component.name.span);
        Ok(*self.symbols[index].array.insert(self.m.declare(declaration)))
    }

    fn is_connected(&self, component: &Component) -> bool {
        self.options.connected.iter().any(|name| **name == *component.name.text)
    }

    /// A constant array, which is declared after all if a subscript is not constant.
    fn table(&self, index: usize, numbers: Value<'a>) -> Value<'a> {
        self.lazy(numbers.ty, numbers.shape.clone(), 0, move |l, at| {
            let known = |(at, &length): (&Expr<'a>, &usize)| {
                at.value().is_some_and(|at| (1.0..=length as f64).contains(&at))
            };
            match at.iter().zip(&numbers.shape).all(known) {
                true => l.element(&numbers, at),
                false => Ok(l.declare(index)?.at(at)),
            }
        })
    }

    /// Gives their values to the constant arrays that have been declared.
    pub(super) fn fill_tables(&mut self) -> Result {
        for index in 0..self.symbols.len() {
            if let Symbol { component, array: Some(_), folded: Some(value), stale: false, .. } =
                &self.symbols[index]
            {
                let (span, value) = (component.name.span, value.clone());
                let (table, value) = (self.variable(index)?, self.store(value)?);
                self.bind(&table, &value, span)?;
            }
        }
        Ok(())
    }

    fn bind(&mut self, target: &Value<'a>, value: &Value<'a>, span: Span) -> Result {
        self.each_pair(target, value, span, |l, target, value| {
            l.m.bind(target, value);
            Ok(())
        })
    }

    fn bindings(&mut self, index: usize) -> Result {
        let Symbol { component, ref folded, .. } = self.symbols[index];
        let Component { name, variability, causality, binding, .. } = component;
        let parameter = *variability <= Variability::Parameter;
        if folded.is_some() {
            let is_set = |(key, _): &(String, f64)| stem(key) == &*name.text;
            if value_of(component).is_none() && !self.options.values.iter().any(is_set) {
                let place = self.source.label(name.span);
                self.notes.push(format!("{place}: `{}` has no value, so it is 0", name.text));
            }
            return Ok(());
        }
        let target = self.variable(index)?;
        let (start, equation) = match parameter || *causality == Causality::Input {
            true => (value_of(component), None),
            false => (component.attribute("start"), binding.as_ref()),
        };
        self.here = name.span;
        if let Some(start) = start {
            let value = self.initial_value(component, start, &target.shape)?;
            self.bind(&target, &value, name.span)?;
        }
        self.fix_some(component, &target, start)?;
        if let Some(equation) = equation {
            let value = self.initial_value(component, equation, &target.shape)?;
            self.equate(&target, &value, name.span)?;
        }
        Ok(())
    }

    pub(super) fn constants(&self) -> Vec<Constant> {
        let constant = |symbol: &Symbol<'a>| {
            let value = symbol.folded.as_ref()?.as_scalar().and_then(Expr::value);
            Some(Constant { name: symbol.component.name.text.to_string(), value })
        };
        self.symbols.iter().filter_map(constant).collect()
    }

    pub(super) fn remaining_overrides(&self) -> Vec<(String, f64)> {
        let folded =
            |key| self.names.get(stem(key)).is_some_and(|&i| self.symbols[i].folded.is_some());
        self.options.values.iter().filter(|(key, _)| !folded(key)).cloned().collect()
    }
}

/// What gives a parameter its value.
fn value_of(component: &Component) -> Option<&Expression> {
    component.binding.as_ref().or_else(|| component.attribute("start"))
}

/// `u` of `u[3]`.
pub(crate) fn stem(key: &str) -> &str {
    key.strip_suffix(']').and_then(|key| key.rsplit_once('[')).map_or(key, |(stem, _)| stem)
}

/// The elements that `u` or `u[2,3]` names.
fn overridden_elements(key: &str, shape: &[usize]) -> Option<std::ops::Range<usize>> {
    let Some(list) = key[stem(key).len()..].strip_prefix('[') else { return Some(0..size(shape)) };
    let subscripts: Vec<_> = list.trim_end_matches(']').split(',').collect();
    let mut position = (subscripts.len() == shape.len()).then_some(0)?;
    for (subscript, &length) in subscripts.iter().zip(shape) {
        let index =
            subscript.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&i| i < length)?;
        position = position * length + index;
    }
    Some(position..position + 1)
}

pub(super) fn declared_twice(name: &Name) -> Problem {
    Problem::new(name.span, format!("`{}` is declared twice", name.text))
}

fn cycle(what: &str, name: &Name) -> Problem {
    Problem::new(name.span, format!("`{}` is needed to work out its own {what}", name.text))
}
