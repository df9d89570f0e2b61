//! The `external` clause of a function: its arguments, and where its results go (section 12.9).

use saltus_diagnostics::Span;
use saltus_symbolic::Level;

use super::builtins::standard;
use super::selections::Item;
use super::state::Flattener;
use super::tree::{Component, VariableId};
use super::value::{Type, Value, is_unassigned};
use crate::external::{self, Argument, Operand, Refusal};
use crate::grammar::{Causality, Expression, External, Form, Name};
use crate::lookup::ClassId;
use crate::problem::{Problem, Result};

/// The function of the standard library that fails with a message.
const ERROR: &str = "ModelicaError";

/// An argument, its type, and the variable that it is if the function may write that.
type Passed<'a> = (Value<'a>, external::Type, Option<VariableId>);

impl<'a> Flattener<'a> {
    /// The `external` clause of a function, and the part that has it.
    pub(super) fn external_clause(&self, class: ClassId) -> Option<(u32, &'a External)> {
        let mut parts = (0..).zip(&self.classes[class].parts);
        parts.find_map(|(number, part)| {
            Some((number, part.definition.composition()?.external.as_deref()?))
        })
    }

    pub(super) fn external_name(&self, class: ClassId, clause: &External) -> Name {
        let part = self.external_clause(class).map_or(0, |it| it.0 as usize);
        clause.call.as_ref().map_or(self.classes[class].parts[part].definition.name, |call| call.0)
    }

    /// Makes the call, and leaves its results in the variables of the function.
    pub(super) fn external(&mut self, clause: &'a External) -> Result {
        let (scope, span) = (self.frame.scope, clause.span);
        let class = self.classes[scope.instance].class;
        let (name, (passed, result)) =
            (self.external_name(class, clause), self.passed(class, clause)?);
        let is_foreign =
            ["Include", "Library"].iter().any(|it| clause.annotation.value(it).is_some());
        if let Some((function, result)) =
            standard(&name, passed.len()).zip(result).filter(|_| !is_foreign)
        {
            let value = self.elementary(
                function,
                passed.into_iter().map(|it| (it.0, span)).collect(),
                span,
            )?;
            self.tree[result].cell = Some(Value { ty: self.tree[result].ty, ..value });
            return Ok(());
        }
        let text = |l: &Self, position: usize| {
            passed
                .get(position)
                .and_then(|it| it.0.as_scalar())
                .and_then(|it| l.known_text(it))
                .map(str::to_owned)
        };
        let level = match &*name {
            ERROR => Some(Level::Error),
            external::PRINT if text(self, 1).is_none_or(|file| file.is_empty()) => {
                Some(Level::Print)
            }
            _ => None,
        };
        if let Some((level, message)) =
            level.zip(passed.first().filter(|it| it.0.ty.is_text()).and_then(|it| it.0.as_scalar()))
        {
            let message = self.text_of(message)?;
            return self.require(self.number(0), level, message, span);
        }
        let mut operands = Vec::new();
        for (value, ty, output) in &passed {
            let (value, dimensions) = (self.argument(value, span)?, value.shape.to_vec());
            operands.push(Operand { ty: *ty, value, dimensions, is_output: output.is_some() });
        }
        let is_scripted = self.mode.script || self.mode.at_instant;
        let call = external::Call {
            class: self.classes[class].parts[scope.part as usize].definition,
            name: &name,
            operands,
            result: result.map(|id| external_type(self.tree[id].ty)),
            is_at_instant: (is_scripted || self.open.whens > 0) && !self.mode.procedure,
        };
        let results =
            external::call(self.m, self.classes.library, &call).map_err(
                |refusal| match refusal {
                    Refusal::NeedsConstants => Problem::not_constant(
                        span,
                        &format!("each argument of `{}`", self.classes[class].name),
                    ),
                    Refusal::Failed(cause) => Problem::new(span, cause),
                },
            )?;
        let targets = result.into_iter().chain(passed.iter().filter_map(|it| it.2));
        targets.zip(results).try_for_each(|(id, result)| self.receive(id, result))
    }

    /// The arguments of the call, and the variable that gets its result.
    fn passed(
        &mut self,
        class: ClassId,
        clause: &'a External,
    ) -> Result<(Vec<Passed<'a>>, Option<VariableId>)> {
        let mut passed = Vec::new();
        if let Some((_, arguments)) = &clause.call {
            for argument in arguments {
                // What the function writes need have no value yet.
                let written = self.whole_variable(argument)?.filter(|&id| self.is_written(id));
                let value = match written {
                    Some(id) => self.read(id)?,
                    None => self.expression(argument)?,
                };
                let is_size = matches!(&argument.kind, Form::Call(call) if call.function.as_name().is_some_and(|it| it == "size"));
                let ty = if is_size { external::Type::Size } else { external_type(value.ty) };
                passed.push((value, ty, written));
            }
            let result = clause.result.as_ref().map(|it| self.selection(it, "set")).transpose()?;
            return match result.as_ref().map(|it| &it.items[..]) {
                None => Ok((passed, None)),
                Some([Item::Variable(id, _)]) if self.is_written(*id) => Ok((passed, Some(*id))),
                Some(_) => Err(Problem::unsupported(
                    clause.span,
                    "a result of an external function that is no plain output",
                )),
            };
        }
        let (formals, mut result) = (self.formals(class)?, None);
        let has_one_output =
            formals.iter().filter(|it| it.causality == Causality::Output).count() == 1;
        for formal in formals.iter() {
            let Component::Variable(id) =
                self.component(self.frame.scope.instance, formal.member)?
            else {
                return Err(Problem::unsupported(
                    formal.span,
                    "a record as an argument of an external function",
                ));
            };
            if formal.causality == Causality::Output && has_one_output && formal.rank == 0 {
                result = Some(id);
                continue;
            }
            let value = self.read(id)?;
            let sizes: Vec<_> = value
                .shape
                .iter()
                .map(|&it| (self.integer(it as i64), external::Type::Size, None))
                .collect();
            passed.push((value, external_type(formal.ty), self.is_written(id).then_some(id)));
            passed.extend(sizes);
        }
        Ok((passed, result))
    }

    fn whole_variable(&mut self, argument: &'a Expression) -> Result<Option<VariableId>> {
        let Some(reference) = argument.as_reference().filter(|it| it.as_name().is_some()) else {
            return Ok(None);
        };
        Ok(match self.reach(reference, 1)?[..] {
            [Component::Variable(id)] => Some(id),
            _ => None,
        })
    }

    fn is_written(&self, id: VariableId) -> bool {
        let variable = &self.tree[id];
        let is_given = variable.traits.causality == Causality::Internal
            && variable.binding.is_some()
            && variable.dimensions.is_empty();
        variable.owner == self.frame.scope.instance
            && variable.traits.causality != Causality::Input
            && !variable.is_parameter()
            && !is_given
    }

    fn argument(&mut self, value: &Value<'a>, span: Span) -> Result<Argument<'a>> {
        let (mut elements, zero) = (self.elements(value)?, self.number(0));
        let unknown =
            || Problem::not_constant(span, "an argument of an external function that is no number");
        Ok(match value.ty {
            Type::String | Type::Message => {
                let texts: Option<Vec<_>> =
                    elements.iter().map(|&it| self.known_text(it).map(str::to_owned)).collect();
                let mut texts = texts.ok_or_else(unknown)?;
                if value.shape.is_empty() {
                    Argument::Text(texts.remove(0))
                } else {
                    Argument::Texts(texts)
                }
            }
            Type::Object => {
                let object = value
                    .number()
                    .filter(|it| !it.is_nan())
                    .and_then(|it| self.tables.objects.get(it as usize));
                Argument::Object(object.cloned().ok_or_else(unknown)?)
            }
            Type::Record(_) | Type::Function => {
                return Err(Problem::unsupported(
                    span,
                    "a record as an argument of an external function",
                ));
            }
            _ => {
                elements.iter_mut().filter(|it| is_unassigned(**it)).for_each(|it| *it = zero);
                if value.shape.is_empty() {
                    Argument::Number(elements[0])
                } else {
                    Argument::Numbers(elements)
                }
            }
        })
    }

    fn receive(&mut self, id: VariableId, result: Argument<'a>) -> Result {
        let mut string = |text: &String| self.string(text).and_then(|it| self.element(&it, &[]));
        let elements = match result {
            Argument::Number(number) => vec![number],
            Argument::Numbers(numbers) => numbers,
            Argument::Text(text) => vec![string(&text)?],
            Argument::Texts(texts) => texts.iter().map(string).collect::<Result<_>>()?,
            Argument::Object(object) => {
                self.tables.objects.push(object);
                vec![self.number(self.tables.objects.len() - 1)]
            }
        };
        let (shape, variable) = (self.shape(id)?, &mut self.tree[id]);
        if elements.len() != super::value::size(&shape) {
            return Err(Problem::mistyped(
                variable.span,
                "the external function gives a result of another size",
            ));
        }
        variable.cell = Some(Value::stored(variable.ty, shape, elements));
        Ok(())
    }
}

fn external_type(ty: Type) -> external::Type {
    match ty {
        _ if ty.is_countable() => external::Type::Integer,
        Type::String | Type::Message => external::Type::Text,
        Type::Object => external::Type::Object,
        _ => external::Type::Real,
    }
}
