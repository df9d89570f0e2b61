//! Functions and loops that are called during the run, because no expression can stand for them.
//!
//! A procedure takes and gives plain numbers. It is written once for each set of sizes, and of the
//! constant Integers, Booleans and Strings that it is called with.

use saltus_diagnostics::Span;
use saltus_symbolic::{Expr, Function};

use super::calls::Arguments;
use super::context::{Fold, Frame, Mode, Open};
use super::state::Flattener;
use super::tree::VariableId;
use super::value::{Data, Type, Value};
use crate::grammar::{Causality, Clause, Modification, Name};
use crate::lookup::{ClassId, InstanceId, Scope};
use crate::problem::{Problem, Result};

/// A call, taken apart.
struct Signature<'a> {
    class: ClassId,
    inputs: Vec<Value<'a>>,
    /// They show the types and sizes of the results.
    outputs: Vec<Value<'a>>,
    /// Whether constants that may decide sizes are built into the procedure. In a recursion they change.
    is_special: bool,
}

impl Signature<'_> {
    fn is_built_in(&self, leaf: &Value<'_>) -> bool {
        !leaf.ty.is_plain() || self.is_special && leaf.ty.is_countable() && leaf.number().is_some()
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn call_procedure(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Vec<Value<'a>>> {
        let (signature, function, numbers) = self.procedure(class, arguments, span)?;
        let mut results = self.m.call(function, &numbers).into_iter();
        self.refill(&signature.outputs, |_| false, &mut results)
    }

    /// Calls a procedure for what it asserts and prints.
    pub(super) fn perform(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Vec<Value<'a>>> {
        let (signature, function, numbers) = self.procedure(class, arguments, span)?;
        self.locate(span);
        self.if_reached(|| self.m.perform(function, &numbers));
        Ok(signature.outputs)
    }

    /// The procedure for a call, and the numbers to call it with.
    fn procedure(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<(Signature<'a>, Function, Vec<Expr<'a>>)> {
        let (instance, others) = self.enter(class, arguments, span)?;
        let inputs = self.values_of(instance, Causality::Input)?;
        self.blank_outputs(others)?;
        let outputs = self.values_of(instance, Causality::Output)?;
        let signature = Signature {
            class,
            inputs,
            outputs,
            is_special: !self.functions.writing.contains(&class),
        };
        let (mut key, mut numbers) = (Vec::new(), Vec::new());
        for leaf in self.leaves(&signature.inputs)? {
            key.extend([leaf.shape.len()].iter().chain(&leaf.shape).map(|&it| it as u64));
            key.push(signature.is_built_in(&leaf).into());
            match leaf.ty {
                Type::Message => {
                    return Err(Problem::not_constant(
                        span,
                        "a number in a String that is an argument",
                    ));
                }
                _ if signature.is_built_in(&leaf) => key.extend(
                    self.numbers(&leaf, span, "an argument that is no number")?
                        .into_iter()
                        .map(f64::to_bits),
                ),
                _ => numbers.extend(self.elements(&leaf)?),
            }
        }
        let key = (class, key);
        if let Some(&(_, function)) = self.functions.written.get(&key) {
            return Ok((signature, function, numbers));
        }
        let results = self.leaves(&signature.outputs)?;
        if results.iter().any(|it| !it.ty.is_plain()) {
            return Err(Problem::not_constant(span, "the result of a function that is no number"));
        }
        let (name, count) = (self.classes[class].name, results.iter().map(Value::len).sum());
        let (function, serial) =
            (self.m.function(&name, numbers.len(), count), self.functions.written.len());
        self.functions.written.insert(key, (serial, function));
        self.functions.writing.push(class);
        let mut done = self.define(function, count, span, |l, numbers| {
            l.procedure_body(&signature, numbers, span)
        });
        self.functions.writing.pop();
        if let Some((annotation, part)) = self.derivative_annotation(class).filter(|_| done.is_ok())
        {
            let derivative = self.m.function(&name, 2 * numbers.len(), count);
            done = self.define(derivative, count, span, |l, numbers| {
                l.derivative_body(&signature, (annotation, part), numbers)
            });
            self.m.differentiate_by(function, derivative);
        }
        done.inspect_err(|_| self.functions.written.retain(|_, it| it.0 < serial))?;
        Ok((signature, function, numbers))
    }

    /// Gives a procedure the statements that `write` writes, which give `count` results.
    fn define(
        &mut self,
        function: Function,
        count: usize,
        span: Span,
        write: impl FnOnce(&mut Self, Vec<Expr<'a>>) -> Result<Vec<Expr<'a>>>,
    ) -> Result {
        let (m, mut failure) = (self.m, None);
        self.locate(span);
        m.define(function, |numbers| {
            let results =
                self.attempt(|l| l.in_procedure(true, |l| l.nested(span, |l| write(l, numbers))));
            results
                .map_err(|problem| failure = Some(problem))
                .unwrap_or_else(|()| vec![m.constant(0.0); count])
        });
        failure.map_or(Ok(()), Err)
    }

    fn in_procedure<T>(&mut self, literal: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let mode = Mode {
            at_instant: false,
            fold: Fold::Nothing,
            literal,
            script: true,
            procedure: true,
            connecting: false,
            guard: None,
        };
        let open = Open { levels: self.open.levels + 4, ..Open::default() };
        let outer = Box::new((
            std::mem::replace(&mut self.open, open),
            self.execution.take(),
            self.pairs.take(),
            std::mem::take(&mut self.functions.inlining),
            std::mem::take(&mut self.functions.reserve),
            self.fuel,
        ));
        let result = self.in_mode(mode, work);
        let (reserve, fuel);
        (self.open, self.execution, self.pairs, self.functions.inlining, reserve, fuel) = *outer;
        self.functions.reserve = reserve.saturating_sub(fuel.saturating_sub(self.fuel));
        result
    }

    fn procedure_body(
        &mut self,
        signature: &Signature<'a>,
        numbers: Vec<Expr<'a>>,
        span: Span,
    ) -> Result<Vec<Expr<'a>>> {
        let inputs = self.refill(
            &signature.inputs,
            |it| signature.is_built_in(it),
            &mut numbers.into_iter(),
        )?;
        let arguments = self.in_order(signature.class, inputs, span)?;
        let instance = self.activate(signature.class, arguments, span)?;
        for (section, scope) in self.classes.sections(instance) {
            self.in_frame(Frame::new(scope), |l| l.make_locals(&section.clauses))?;
        }
        self.body(instance, |l, clauses| l.script(clauses, false))?;
        let outputs = self.values_of(instance, Causality::Output)?;
        self.flattened(&outputs, &signature.outputs, span)
    }

    /// The numbers in `values`, which must have the sizes of `wanted`.
    fn flattened(
        &mut self,
        values: &[Value<'a>],
        wanted: &[Value<'a>],
        span: Span,
    ) -> Result<Vec<Expr<'a>>> {
        let (leaves, wanted, mut numbers) =
            (self.leaves(values)?, self.leaves(wanted)?, Vec::new());
        if !leaves.iter().map(|it| &it.shape).eq(wanted.iter().map(|it| &it.shape)) {
            return Err(Problem::not_constant(span, "the size of a result"));
        }
        leaves
            .iter()
            .try_for_each(|leaf| self.elements(leaf).map(|it| numbers.extend(it)))
            .map(|()| numbers)
    }

    /// Values for the first inputs of a function.
    fn in_order(
        &mut self,
        class: ClassId,
        inputs: Vec<Value<'a>>,
        span: Span,
    ) -> Result<Arguments<'a>> {
        let (formals, mut inputs) = (self.formals(class)?, inputs.into_iter());
        let argument = |it: &super::state::Formal| {
            (it.causality == Causality::Input).then(|| inputs.next()).flatten()
        };
        Ok(formals.iter().map(argument).map(|it| it.map(|it| (it, span))).collect())
    }

    /// Gives storage in the procedure to what `clauses` assign, and lists those variables.
    fn make_locals(
        &mut self,
        clauses: &'a [Clause],
    ) -> Result<Vec<(VariableId, Option<Value<'a>>)>> {
        let mut ids = Vec::new();
        for target in clauses.iter().flat_map(Clause::targets) {
            ids.extend(self.variables_under(target)?);
        }
        ids.sort();
        ids.dedup();
        ids.retain(|&id| {
            self.tree[id].traits.home == self.tree[self.frame.scope.instance].traits.home
        });
        let mut made = Vec::new();
        for id in ids {
            let first = self.read(id)?;
            let local = self.m.local(&self.tree[id].name, &first.shape);
            let data = if first.shape.is_empty() {
                Data::Scalar(local.at(&[]))
            } else {
                Data::Local(local)
            };
            let storage = Value { data, ..first.clone() };
            // A local begins as zeros, which serves for what has no value yet.
            let is_blank = |it: &Expr<'a>| it.value().is_some_and(|it| it == 0.0 || it.is_nan());
            if !first.as_slice().is_some_and(|all| all.iter().all(is_blank)) {
                self.copy(&storage, &first, self.tree[id].span)?;
            }
            made.push((id, self.tree[id].cell.replace(storage)));
        }
        Ok(made)
    }

    /// What a loop of a model leaves in each variable that it assigns.
    pub(super) fn loop_as_procedure(
        &mut self,
        clause: &'a Clause,
    ) -> Result<Vec<(VariableId, Value<'a>)>> {
        let (m, clauses, mut outcome) = (self.m, std::slice::from_ref(clause), Ok(Vec::new()));
        self.locate(clause.span);
        let results = m.procedure("loop", || {
            let mut numbers = Vec::new();
            let write = |l: &mut Self| {
                let made = l.make_locals(clauses)?;
                let done = l.script(clauses, false);
                let restored = made.into_iter().filter_map(|(id, cell)| {
                    Some((id, std::mem::replace(&mut l.tree[id].cell, cell)?))
                });
                let locals: Vec<_> = restored.collect();
                done?;
                locals
                    .iter()
                    .try_for_each(|it| l.elements(&it.1).map(|it| numbers.extend(it)))
                    .map(|()| locals)
            };
            outcome = self.attempt(|l| l.in_procedure(l.mode.literal, write));
            numbers
        });
        let (ids, locals): (Vec<_>, Vec<_>) = outcome?.into_iter().unzip();
        let values = self.refill(&locals, |_| false, &mut results.into_iter())?;
        Ok(ids.into_iter().zip(values).collect())
    }

    /// The parts of `values` that are no records, in order.
    fn leaves(&mut self, values: &[Value<'a>]) -> Result<Vec<Value<'a>>> {
        let mut leaves = Vec::new();
        for value in values {
            self.map_leaves(value.clone(), &mut |_, leaf| Ok(leaves.push_mut(leaf).clone()))?;
        }
        Ok(leaves)
    }

    /// Values like `values`, with `numbers` for the elements of all leaves but those that `is_kept`.
    fn refill(
        &mut self,
        values: &[Value<'a>],
        is_kept: impl Fn(&Value<'a>) -> bool,
        numbers: &mut dyn Iterator<Item = Expr<'a>>,
    ) -> Result<Vec<Value<'a>>> {
        let mut fill = |_: &mut Self, leaf: Value<'a>| match is_kept(&leaf) {
            true => Ok(leaf),
            false => {
                Ok(Value::stored(leaf.ty, leaf.shape.clone(), numbers.take(leaf.len()).collect()))
            }
        };
        values.iter().map(|value| self.map_leaves(value.clone(), &mut fill)).collect()
    }

    /// The `derivative` annotation that holds whatever the arguments are, and the part that has it
    /// (section 12.7.1).
    fn derivative_annotation(&self, class: ClassId) -> Option<(&'a Modification, u32)> {
        let is_general = |it: &&Modification| {
            it.value.is_some() && it.arguments.iter().all(|it| it.name != "zeroDerivative")
        };
        let external = self.external_clause(class).map(|it| self.external_name(class, it.1));
        let has_records = self.functions.formals.get(&class).is_some_and(|formals| {
            formals
                .iter()
                .any(|it| it.causality == Causality::Output && matches!(it.ty, Type::Record(_)))
        });
        if has_records || external.is_some_and(|name| crate::external::is_expression(&name)) {
            return None;
        }
        let mut parts = (0..).zip(&self.classes[class].parts);
        parts.find_map(|(number, part)| {
            Some((part.definition.annotation.all("derivative").find(is_general)?, number))
        })
    }

    /// Whether only its annotation can give the derivative of a function, so that it must not be
    /// inlined. Statements are differentiated as they stand: a `noDerivative` claims that this gives
    /// the same.
    pub(super) fn has_own_derivative(&self, id: ClassId) -> bool {
        self.external_clause(id).is_some() && self.derivative_annotation(id).is_some()
    }

    /// The derivatives of the results, from the arguments and then their derivatives.
    fn derivative_body(
        &mut self,
        signature: &Signature<'a>,
        (annotation, part): (&'a Modification, u32),
        numbers: Vec<Expr<'a>>,
    ) -> Result<Vec<Expr<'a>>> {
        let name = annotation.value.as_ref().expect("it has been chosen for its value");
        let reference = name
            .as_reference()
            .ok_or_else(|| Problem::new(name.span, "expected the name of a function"))?;
        let instance: InstanceId = self.classes.plain(signature.class);
        let class = self.classes.class(Scope { instance, part }, reference)?;
        self.classes.expand(class)?;
        let mut numbers = numbers.into_iter();
        let mut inputs =
            self.refill(&signature.inputs, |it| signature.is_built_in(it), &mut numbers)?;
        let rates = self.refill(&signature.inputs, |it| signature.is_built_in(it), &mut numbers)?;
        let is_left_out = |name: Name| {
            let left_out = annotation.arguments.iter().filter(|it| it.name == "noDerivative");
            left_out.filter_map(|it| it.value()?.as_reference()).any(|it| it.parts[0].name == name)
        };
        let (own, theirs) = (self.formals(signature.class)?, self.formals(class)?);
        let own_inputs = own.iter().filter(|it| it.causality == Causality::Input).zip(rates);
        let rates: Vec<_> = own_inputs
            .filter(|it| matches!(it.0.ty, Type::Real | Type::Record(_)) && !is_left_out(it.0.name))
            .collect();
        // That of a higher order takes the derivatives of the last inputs alone.
        let wanted = theirs
            .iter()
            .filter(|it| it.causality == Causality::Input)
            .count()
            .checked_sub(inputs.len());
        let misfit = || {
            Problem::new(
                name.span,
                format!("`{reference}` does not have the inputs and outputs of a derivative"),
            )
        };
        let skipped =
            wanted.and_then(|wanted| rates.len().checked_sub(wanted)).ok_or_else(misfit)?;
        inputs.extend(rates.into_iter().skip(skipped).map(|it| it.1));
        let arguments = self.in_order(class, inputs, name.span)?;
        let mut results = self.call_procedure(class, arguments, name.span)?.into_iter();
        let mut outputs = Vec::new();
        for output in &signature.outputs {
            outputs.push(match output.ty {
                Type::Real => results.next().ok_or_else(misfit)?,
                _ => self.spread(self.integer(0), &output.shape, name.span)?,
            });
        }
        self.flattened(&outputs, &signature.outputs, name.span)
    }
}
