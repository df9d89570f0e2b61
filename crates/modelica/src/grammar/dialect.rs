//! QSS Solver's dialect, rewritten as Modelica. A file is in it if it has `import math` or an `MMO_`
//! key.
//!
//! | As written | Becomes |
//! |---|---|
//! | `fabs(x)`, `pow(a, b)`, `root(a, b)` | `abs(x)`, `a .^ b`, `a .^ (1 ./ b)` |
//! | A random function, as `rand(x)` | The built-in function [`DRAWS`]`.rand`, which no other text can name |
//! | A variable of a function with no binding | One that begins at zero |
//! | A loop of `when`s | One whose rounds are [unordered](super::Counter::is_unordered) |
//! | `start = f(x)` | [`Form::Scripted`], so that each element has a call of its own |
//! | A `Real` variable | One to which an initial algorithm gives [only a start value](Component::has_scripted_start) |
//!
//! Two rules are no rewrite of one file, so each class is only [marked](Composition::is_dialect) for
//! them. A Real is truncated wherever an Integer is needed, which depends on types and reaches into
//! the functions of other files. And a `reinit` sees those before it, in whichever `when` they stand.

use rustc_hash::FxHashSet;
use saltus_diagnostics::Span;

use super::code::{Call, Clause, ClauseKind, Expression, Form, Operator, Part, Reference};
use super::name::Name;
use super::tree::{
    Body, Causality, Change, Class, Component, Composition, Element, Modification, Restriction,
    Variability,
};

/// The package of the random functions. It is no identifier.
pub(crate) const DRAWS: &str = "<math>";

/// The functions of `import math`, with how many arguments each takes.
pub(crate) const MATH: [(&str, usize); 10] = [
    ("fabs", 1),
    ("pow", 2),
    ("root", 2),
    ("rand", 1),
    ("random", 1),
    ("rand_seed", 2),
    ("rand_int", 2),
    ("uniform", 2),
    ("exponential", 1),
    ("normal", 1),
];

/// What a file says of itself.
#[derive(Default)]
struct Survey {
    imports_math: bool,
    has_keys: bool,
    /// The names of its classes and imports, which hide those of `math`.
    defined: FxHashSet<Name>,
}

/// Rewrites the classes of a file, if it is in the dialect.
pub(crate) fn rewrite(classes: &mut [Class]) {
    let mut survey = Survey::default();
    classes.iter().for_each(|class| survey.note(class));
    if survey.imports_math || survey.has_keys {
        classes.iter_mut().for_each(|class| survey.class(class));
    }
}

impl Survey {
    fn note(&mut self, class: &Class) {
        let mut settings = class.annotation.all("experiment").flat_map(|it| &it.arguments);
        self.has_keys |= settings.any(|it| it.name.starts_with("MMO_"));
        self.define(&class.name);
        let Some(text) = class.composition() else { return };
        for import in &text.imports {
            self.imports_math |= import.path.as_name().is_some_and(|it| it == "math");
            import.alias.iter().for_each(|alias| self.define(alias));
        }
        text.classes().for_each(|inner| self.note(inner));
    }

    fn define(&mut self, name: &Name) {
        self.defined.extend(MATH.iter().any(|it| *name == it.0).then_some(*name));
    }

    fn class(&self, class: &mut Class) {
        for argument in &mut class.annotation.0 {
            self.change(&mut argument.change);
        }
        let Body::Long(text) = &mut class.body else { return };
        let Composition { elements, sections, external, is_dialect, .. } = &mut **text;
        *is_dialect = true;
        for element in elements {
            match element {
                Element::Class(inner) => self.class(inner),
                Element::Extends(base) => {
                    base.arguments.iter_mut().for_each(|it| self.change(&mut it.change))
                }
                Element::Component(component) => {
                    if class.restriction == Restriction::Function && external.is_none() {
                        begin_at_zero(component);
                    }
                    let expressions =
                        component.dimensions.iter_mut().chain(&mut component.condition);
                    expressions.for_each(|it| self.expression(it));
                    self.modification(&mut component.modification);
                    script_the_start(component);
                }
            }
        }
        sections.iter_mut().for_each(|section| self.clauses(&mut section.clauses));
    }

    fn change(&self, change: &mut Change) {
        if let Change::Modify(modification) = change {
            self.modification(modification);
        }
    }

    fn modification(&self, modification: &mut Modification) {
        modification.arguments.iter_mut().for_each(|it| self.change(&mut it.change));
        modification.value.iter_mut().for_each(|it| self.expression(it));
    }

    fn clauses(&self, clauses: &mut [Clause]) {
        for clause in clauses {
            let (branches, rest): (&mut [_], &mut [_]) = match &mut clause.kind {
                ClauseKind::If(branches, otherwise) => (branches, otherwise),
                ClauseKind::When(branches) => (branches, &mut []),
                ClauseKind::While(branch) => (std::slice::from_mut(branch), &mut []),
                ClauseKind::For(counters, body) => {
                    for counter in counters {
                        counter.is_unordered = true;
                        counter.range.iter_mut().for_each(|it| self.expression(it));
                    }
                    (&mut [], body)
                }
                ClauseKind::Define(left, right) => {
                    self.expression(left);
                    self.expression(right);
                    continue;
                }
                ClauseKind::Call(call) => {
                    call.operands_mut().for_each(|it| self.expression(it));
                    continue;
                }
                ClauseKind::Connect(..) | ClauseKind::Break | ClauseKind::Return => continue,
            };
            for branch in branches {
                self.expression(&mut branch.condition);
                self.clauses(&mut branch.body);
            }
            self.clauses(rest);
        }
    }

    fn expression(&self, expression: &mut Expression) {
        if !self.imports_math {
            return;
        }
        expression.operands_mut(&mut |it| self.expression(it));
        let Form::Call(call) = &mut expression.kind else { return };
        let Some(name) = call.function.as_name().filter(|it| !self.defined.contains(it)) else {
            return;
        };
        if !call.named.is_empty() || !MATH.contains(&(&name, call.arguments.len())) {
            return;
        }
        let span = call.function.span;
        match &*name {
            "fabs" => call.function = Reference::plain(Name::new("abs"), span),
            "pow" | "root" => {
                let (mut exponent, base) = (call.arguments.remove(1), call.arguments.remove(0));
                if name == "root" {
                    let one = Expression { kind: Form::Real(1.0), span };
                    exponent =
                        Expression { kind: chain(one, Operator::EachDivide, exponent), span };
                }
                expression.kind = chain(base, Operator::EachPower, exponent);
            }
            _ => {
                let part = |name| Part { name, subscripts: Box::default(), span };
                call.function.parts = Box::new([part(Name::new(DRAWS)), part(name)]);
            }
        }
    }
}

fn chain(left: Expression, operator: Operator, right: Expression) -> Form {
    Form::Chain(Box::new(left), vec![(operator, right)])
}

/// QSS Solver finds start values with one script, of which the `start` modifiers are a part.
fn script_the_start(variable: &mut Component) {
    if variable.variability <= Variability::Parameter {
        return;
    }
    variable.has_scripted_start = variable.class.as_name().is_some_and(|it| it == "Real");
    for argument in variable.modification.arguments.iter_mut().filter(|it| it.name == "start") {
        if let Change::Modify(Modification { value: Some(value), .. }) = &mut argument.change
            && has_call(value)
        {
            value.kind = Form::Scripted(Box::new(value.clone()));
        }
    }
}

fn has_call(expression: &mut Expression) -> bool {
    let mut found = matches!(expression.kind, Form::Call(_));
    expression.operands_mut(&mut |it| found = found || has_call(it));
    found
}

fn begin_at_zero(variable: &mut Component) {
    let zero = match variable.class.as_name().as_deref() {
        Some("Real" | "Integer") => Form::Integer(0),
        Some("Boolean") => Form::Boolean(false),
        _ => return,
    };
    let is_sized = variable.dimensions.iter().all(|it| !matches!(it.kind, Form::Colon));
    if variable.causality != Causality::Input && is_sized {
        let zero = filled(zero, &variable.dimensions, variable.span);
        variable.modification.value.get_or_insert(zero);
    }
}

/// `fill(value, dimensions)`, or the value itself if there are none.
fn filled(value: Form, dimensions: &[Expression], span: Span) -> Expression {
    let value = Expression { kind: value, span };
    if dimensions.is_empty() {
        return value;
    }
    let function = Reference::plain(Name::new("fill"), span);
    let arguments = [&[value], dimensions].concat();
    Expression {
        kind: Form::Call(Box::new(Call { function, arguments, named: Vec::new(), span })),
        span,
    }
}
