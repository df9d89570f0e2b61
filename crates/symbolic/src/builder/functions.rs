//! Writing a model down: functions that are called during the run.

use std::sync::Arc;

use saltus_dae::flat::Action;
use saltus_dae::graph::{
    Algorithm, Binary, Code, Id, Level, Message, Native, Node, ONE, Uses, Wording,
};
use saltus_dae::limits;

use super::captures::Captures;
use super::{Builder, Expr};
use crate::procedures::link;

/// A function from some numbers to some others, which may be called before it is defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Function(u32);

/// A local variable of a function, of any number of dimensions.
#[derive(Clone, Copy, Debug)]
pub struct Local<'m> {
    builder: &'m Builder,
    number: u32,
}

impl<'m> Local<'m> {
    /// The element at `subscripts`, which count from 1. A scalar has none.
    pub fn at(self, subscripts: &[Expr<'m>]) -> Expr<'m> {
        let m = self.builder;
        let (name, dimensions) = m.shapes.borrow()[&self.number].clone();
        if dimensions.len() != subscripts.len() {
            let (wanted, given) = (dimensions.len(), subscripts.len());
            m.refuse(format!("`{name}` takes {wanted} subscripts, not {given}"));
            return m.constant(0.0);
        }
        let mut position = m.constant(0.0);
        for (subscript, length) in subscripts.iter().zip(dimensions) {
            position = position * length as f64
                + (subscript.binary(Binary::Subscript, length as f64) - 1.0);
        }
        m.make(Node::Local(self.number, position.id))
    }

    /// All its elements, row by row.
    pub fn elements(self) -> Vec<Expr<'m>> {
        let element =
            |position| self.builder.edit(|model| model.graph.local_at(self.number, position));
        let size = self.builder.edit(|model| model.graph.locals[self.number as usize]);
        (0..size).map(|it| Expr { builder: self.builder, id: element(it) }).collect()
    }
}

#[doc(hidden)]
impl Builder {
    /// The values that `body` gives once its statements have run.
    ///
    /// They may read anything, and assign only the [locals](Self::local) that `body` declares. A
    /// relation that reads none of those still causes events.
    ///
    /// ```
    /// let m = saltus_symbolic::Builder::new("kepler");
    /// let mean = m.time();
    /// let anomaly = m.procedure("anomaly", || {
    ///     let e = m.local("e", &[]).at(&[]);
    ///     let residual = e - 0.6 * e.sin() - mean;
    ///     m.while_loop(residual.abs().gt(1e-12), || m.assign(e, e - residual / (1.0 - 0.6 * e.cos())));
    ///     vec![e]
    /// });
    /// m.equation(m.variable("x", 0.0).der(), anomaly[0].cos());
    /// assert_eq!(m.build()?.states().count(), 1);
    /// # Ok::<(), saltus_symbolic::Error>(())
    /// ```
    pub fn procedure<'m>(
        &'m self,
        name: &str,
        body: impl FnOnce() -> Vec<Expr<'m>>,
    ) -> Vec<Expr<'m>> {
        let (algorithm, arguments) = self.close(body);
        let (inputs, outputs) = (arguments.len(), algorithm.results.len());
        let code = Code::Algorithm(algorithm.into());
        let function = self.edit(|model| model.graph.add_function(name, inputs, outputs, code));
        let arguments: Vec<_> =
            arguments.into_iter().map(|id| Expr { builder: self, id }).collect();
        self.call(Function(function), &arguments)
    }

    /// Declares a function, which must then be [defined](Self::define).
    pub fn function(&self, name: &str, inputs: usize, outputs: usize) -> Function {
        Function(
            self.edit(|model| model.graph.add_function(name, inputs, outputs, Code::Undefined)),
        )
    }

    /// A function that foreign code computes.
    pub fn native(
        &self,
        name: &str,
        inputs: usize,
        outputs: usize,
        code: Arc<dyn Native>,
    ) -> Function {
        Function(
            self.edit(|model| model.graph.add_function(name, inputs, outputs, Code::Native(code))),
        )
    }

    /// Gives a function its statements. `body` gets the arguments and gives the results, and reads
    /// nothing else but constants.
    pub fn define<'m>(
        &'m self,
        function: Function,
        body: impl FnOnce(Vec<Expr<'m>>) -> Vec<Expr<'m>>,
    ) {
        let (name, inputs, outputs) = self.signature(function);
        let mut parameter = 0;
        let (mut algorithm, captured) = self.close(|| {
            let arguments = self.local("arguments", &[inputs]);
            parameter = arguments.number;
            body(arguments.elements())
        });
        if !captured.is_empty() {
            return self.refuse(format!("`{name}` reads a value that is not among its arguments"));
        }
        if algorithm.results.len() != outputs {
            return self.refuse(format!("`{name}` must give {outputs} results"));
        }
        algorithm.parameters = vec![parameter];
        let code = Code::Algorithm(algorithm.into());
        self.edit(|model| model.graph.functions[function.0 as usize].code = code);
    }

    /// Says that `derivative` gives the derivatives of the results of `function`, from its arguments
    /// and then their derivatives. Otherwise they are found automatically.
    pub fn differentiate_by(&self, function: Function, derivative: Function) {
        let ((name, inputs, outputs), (_, takes, gives)) =
            (self.signature(function), self.signature(derivative));
        if (takes, gives) != (2 * inputs, outputs) {
            return self.refuse(format!(
                "the derivative of `{name}` must take {} values and give {outputs}",
                2 * inputs
            ));
        }
        self.edit(|model| {
            model.graph.functions[function.0 as usize].derivative = Some(derivative.0)
        });
    }

    /// The results of a function. They are NaN if it fails, and constants if its arguments are.
    pub fn call<'m>(&'m self, function: Function, arguments: &[Expr<'m>]) -> Vec<Expr<'m>> {
        let constants = arguments.iter().map(|it| it.value()).collect::<Option<Vec<_>>>();
        let (list, outputs) = (self.list(function, arguments), self.signature(function).2);
        let folded = constants.filter(|_| self.error.borrow().is_none()).and_then(|constants| {
            self.edit(|model| link(&mut model.graph, function.0))?.results(&constants).ok()
        });
        match folded {
            Some(results) => results.into_iter().map(|it| self.constant(it)).collect(),
            None => {
                (0..outputs as u32).map(|it| self.make(Node::Call(function.0, it, list))).collect()
            }
        }
    }

    /// Calls a function for what it asserts and prints.
    pub fn perform<'m>(&'m self, function: Function, arguments: &[Expr<'m>]) {
        let (list, outputs) = (self.list(function, arguments), self.signature(function).2);
        let succeeds = self.make(Node::Call(function.0, outputs as u32, list));
        if self.is_in_function() {
            self.hold(succeeds);
            return;
        }
        let values: Vec<_> = arguments.iter().map(|&it| self.id(it)).collect();
        let message =
            |level| Message { level, wording: Wording::Call(function.0), values: values.clone() };
        if self.edit(|model| link(&mut model.graph, function.0)).is_none_or(|it| it.speaks()) {
            self.push(Action::Assert(self.constant(0.0).id, message(Level::Print)));
        }
        self.push(Action::Assert(succeeds.gt(0.5).id, message(Level::Error)));
    }

    /// Declares a variable of the function that is being written. It begins as zeros.
    pub fn local(&self, name: &str, dimensions: &[usize]) -> Local<'_> {
        let mut dimensions = dimensions.to_vec();
        if dimensions.iter().fold(1, |size: usize, &it| size.saturating_mul(it)) > limits::ELEMENTS
        {
            self.refuse(format!("`{name}` has more than {} elements", limits::ELEMENTS));
            dimensions.fill(1);
        }
        let number = self.edit(|model| model.graph.add_local(dimensions.iter().product()));
        self.shapes.borrow_mut().insert(number, (name.to_owned(), dimensions));
        match self.open_functions.borrow_mut().last_mut() {
            Some(locals) => locals.push(number),
            None => self.refuse(format!("the local `{name}` is declared outside any function")),
        }
        Local { builder: self, number }
    }

    /// Repeats `body` as long as `condition` is true, within a function.
    pub fn while_loop<'m, R>(&'m self, condition: Expr<'m>, body: impl FnOnce() -> R) -> R {
        let place = self.place();
        let (result, body) = self.collect(body);
        self.push_at(place, Action::While(self.id(condition), body));
        result
    }

    /// Leaves the innermost loop, within a function.
    pub fn break_loop(&self) {
        self.push(Action::Break);
    }

    /// Leaves the function.
    pub fn leave(&self) {
        self.push(Action::Return);
    }

    /// The one of `values` that `subscript` numbers from 1, or else NaN.
    pub fn choose<'m>(&'m self, subscript: Expr<'m>, values: &[Expr<'m>]) -> Expr<'m> {
        let position = subscript.binary(Binary::Subscript, values.len() as f64) - 1.0;
        let chosen = match values.iter().map(|it| it.value()).collect::<Option<Vec<_>>>() {
            _ if values.is_empty() => position,
            _ if let Some(position) = position.value() => values[position as usize],
            Some(constants) => self.entry(constants, position),
            None => bisect(position, 0, values),
        };
        position.equals(position).select(chosen, position)
    }

    /// The one of `entries` at a whole `position` from 0, which must be among them.
    pub fn entry<'m>(&'m self, entries: Vec<f64>, position: Expr<'m>) -> Expr<'m> {
        Expr { builder: self, id: self.edit(|model| model.graph.table(entries, position.id)) }
    }
}

impl Builder {
    pub(super) fn is_in_function(&self) -> bool {
        !self.open_functions.borrow().is_empty()
    }

    /// [`for_each`](Self::for_each) within a function.
    pub(super) fn count<'m, R>(
        &'m self,
        [first, last]: [Expr<'m>; 2],
        step: f64,
        body: impl FnOnce(Expr<'m>) -> R,
    ) -> R {
        let (counter, last) = (self.copy(first), self.hold(last));
        self.while_loop(if step > 0.0 { counter.le(last) } else { counter.ge(last) }, || {
            let result = body(counter);
            self.assign(counter, counter + step);
            result
        })
    }

    /// A new local that is set to `value`.
    pub(super) fn copy<'m>(&'m self, value: Expr<'m>) -> Expr<'m> {
        let copy = self.local("copy", &[]).at(&[]);
        self.assign(copy, value);
        copy
    }

    /// Refuses a function that has no code, and a local that has got out of its function.
    pub(super) fn check_functions(&self) {
        let mistake = self.edit(|model| {
            if let Some(function) =
                model.graph.functions.iter().find(|it| matches!(it.code, Code::Undefined))
            {
                return Some(format!("the function `{}` is not defined", function.name));
            }
            if model.graph.locals.is_empty() {
                return None;
            }
            let (targets, reads) = saltus_dae::flat::Statement::effects(&mut model.statements);
            let escapes =
                targets.iter().chain(&reads).any(|&it| model.graph.uses(it).any(Uses::LOCAL));
            escapes.then(|| "a local is used outside its function".to_owned())
        });
        if let Some(mistake) = mistake {
            self.refuse(mistake);
        }
    }

    fn signature(&self, Function(number): Function) -> (String, usize, usize) {
        self.edit(|model| {
            let function = &model.graph.functions[number as usize];
            (function.name.clone(), function.inputs, function.outputs)
        })
    }

    fn list<'m>(&'m self, function: Function, arguments: &[Expr<'m>]) -> Id {
        let (name, inputs, _) = self.signature(function);
        if arguments.len() != inputs {
            self.refuse(format!("`{name}` takes {inputs} values, not {}", arguments.len()));
        }
        let arguments: Vec<_> = arguments.iter().map(|&it| self.id(it)).collect();
        self.edit(|model| model.graph.list(ONE, &arguments))
    }

    /// The algorithm that `body` writes, and what it captures.
    fn close<'m>(&'m self, body: impl FnOnce() -> Vec<Expr<'m>>) -> (Algorithm, Vec<Id>) {
        let place = self.place();
        self.open_functions.borrow_mut().push(Vec::new());
        let (results, statements) = self.collect(body);
        let locals = self.open_functions.borrow_mut().pop().unwrap_or_default();
        let results: Vec<_> = results.into_iter().map(|it| self.id(it)).collect();
        let stand_in = Algorithm { results: vec![ONE; results.len()], ..Algorithm::default() };
        let closed =
            self.edit(|model| Captures::new(model, locals).close(statements, results, place));
        closed.unwrap_or_else(|error| {
            self.error.borrow_mut().get_or_insert(error);
            (stand_in, Vec::new())
        })
    }
}

/// The one of `values` at `position`, if they begin at `first`.
fn bisect<'m>(position: Expr<'m>, first: usize, values: &[Expr<'m>]) -> Expr<'m> {
    if let [only] = values {
        return *only;
    }
    let (low, high) = values.split_at(values.len() / 2);
    let middle = first + low.len();
    let is_low = position.binary(Binary::Less, middle as f64);
    is_low.select(bisect(position, first, low), bisect(position, middle, high))
}
