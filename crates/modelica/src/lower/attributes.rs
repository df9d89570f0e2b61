//! The attributes `fixed`, `nominal`, `stateSelect` and `unit`.

use saltus_symbolic::StateSelect;

use super::value::Value;
use super::{Fold, Lowering};
use crate::problem::{Problem, Result};
use crate::syntax::{Causality, Component, Expression, Form, Type, Variability};

/// Whether `fixed` may leave a parameter, or part of it, to the initial sections.
pub(super) fn is_sought(component: &Component) -> bool {
    component.attribute("fixed").is_some_and(|fixed| match fixed.kind {
        Form::Literal(value, _) => value == 0.0,
        _ => component.binding.is_none(),
    })
}

const STATE_SELECT: [(&str, StateSelect); 5] = [
    ("StateSelect.never", StateSelect::Never),
    ("StateSelect.avoid", StateSelect::Avoid),
    ("StateSelect.default", StateSelect::Default),
    ("StateSelect.prefer", StateSelect::Prefer),
    ("StateSelect.always", StateSelect::Always),
];

/// The unit, if it is given as plain text.
pub(super) fn unit(component: &Component) -> String {
    match component.attribute("unit").map(|unit| &unit.kind) {
        Some(Form::Text(text)) => text.to_string(),
        _ => String::new(),
    }
}

impl<'a> Lowering<'a> {
    /// The attribute `stateSelect`, which is a literal or an `if` that parameters decide.
    pub(super) fn state_select(&mut self, component: &'a Component) -> Result<StateSelect> {
        let mut chosen = component.attribute("stateSelect");
        while let Some(Form::If(branches, otherwise)) = chosen.map(|it| &it.kind) {
            chosen = Some(otherwise);
            for (test, value) in branches {
                let holds = self.at_top(Fold::Everything, |l| l.typed(test, true))?;
                if self.numbers(&holds, test.span, "`stateSelect`")? != [0.0] {
                    chosen = Some(value);
                    break;
                }
            }
        }
        let Some(reference) = chosen.and_then(Expression::as_reference) else {
            return Ok(StateSelect::Default);
        };
        let (name, known) = (&reference.name, STATE_SELECT.map(|it| it.0));
        let found = STATE_SELECT.into_iter().find(|it| it.0 == &*name.text).map(|it| it.1);
        found
            .ok_or_else(|| Problem::unknown(name.span, "value of `stateSelect`", &name.text, known))
    }

    /// Finds what the initial sections give, which by default is not fixed.
    pub(super) fn note_initial_targets(&mut self) {
        for section in self.source.model.sections.iter().filter(|section| section.initial) {
            for target in section.clauses.iter().flat_map(|clause| clause.targets()) {
                self.scripted.extend(section.algorithm.then_some(&*target.name.text));
                if let Some(&index) = self.names.get(&*target.name.text) {
                    let symbol = &mut self.symbols[index];
                    symbol.computed |= section.algorithm || symbol.component.binding.is_none();
                }
            }
        }
    }

    /// An attribute's one number for all elements, or its number for each. It has none if absent.
    fn attribute(&mut self, component: &'a Component, name: &str, ty: Type) -> Result<Vec<f64>> {
        let Some(expression) = component.attribute(name) else { return Ok(Vec::new()) };
        let value = self.at_top(Fold::Everything, |l| l.expression(expression))?;
        let value = self.convert(value, ty, expression.span)?;
        self.numbers(&value, expression.span, &format!("`{name}`"))
    }

    /// A variable has one nominal value for all its elements, so the least is taken.
    pub(super) fn nominal(&mut self, component: &'a Component) -> Result<f64> {
        let numbers = self.attribute(component, "nominal", Type::Real)?;
        Ok(numbers.into_iter().map(f64::abs).reduce(f64::min).unwrap_or(1.0))
    }

    /// Whether every element must begin at its start value. `computed` says that an initial section
    /// may give it.
    pub(super) fn is_fixed(&mut self, component: &'a Component, computed: bool) -> Result<bool> {
        let flags = self.attribute(component, "fixed", Type::Boolean)?;
        Ok(match component.variability {
            _ if component.causality == Causality::Input => false,
            Variability::Constant | Variability::Parameter if flags.is_empty() => {
                !computed || component.binding.is_some()
            }
            // What an initial algorithm assigns must hold, even if an equation gives the variable.
            Variability::Continuous if self.is_scripted(component) => true,
            _ => !flags.is_empty() && !flags.contains(&0.0),
        })
    }

    /// Whether it is a Real scalar that an initial algorithm assigns. In the dialect that is no equation.
    fn is_scripted(&self, component: &Component) -> bool {
        !self.source.dialect
            && component.ty == Type::Real
            && component.dimensions.is_empty()
            && self.scripted.contains(&*component.name.text)
    }

    /// Writes an initial equation for each fixed element of an array of which not all are.
    pub(super) fn fix_some(
        &mut self,
        component: &'a Component,
        array: &Value<'a>,
        start: Option<&'a Expression>,
    ) -> Result {
        let flags = self.attribute(component, "fixed", Type::Boolean)?;
        let Some(fixed) = component.attribute("fixed").filter(|_| flags.len() > 1) else {
            return Ok(());
        };
        let given = self.at_top(Fold::Everything, |l| l.expression(fixed))?;
        self.spread(given, &array.shape, fixed.span)?;
        if !flags.contains(&0.0) || component.causality == Causality::Input {
            return Ok(());
        }
        let starts = match start {
            Some(start) => self.initial_value(component, start, &array.shape)?,
            None => {
                self.spread(Value::scalar(array.ty, self.number(0)), &array.shape, fixed.span)?
            }
        };
        let (m, pairs) = (self.m, self.elements(array)?.into_iter().zip(self.elements(&starts)?));
        self.locate(fixed.span);
        m.initial_equations(|| {
            for ((element, start), _) in pairs.zip(flags).filter(|pair| pair.1 != 0.0) {
                m.equation(element.pre(), start);
            }
        });
        Ok(())
    }
}
