//! A flat model as text, much as Modelica writes it.

use std::fmt::{Display, Formatter, Result};

use super::statement::{Action, Section, Statement};
use super::{FlatModel, Role};
use crate::graph::{Binary, Domain, Id, Index, Node, Unary};

/// How deep a listing shows an expression. Shared parts are written out, so it cannot be all.
const LISTED_DEPTH: usize = 16;

impl FlatModel {
    /// An expression for a message: without subscripts, and cut short `depth` levels down.
    pub fn show(&self, id: Id, depth: usize) -> String {
        self.text(id, depth, false)
    }

    /// An expression for a listing. Counters are `i0`, `i1` and so on, and count from 0.
    pub fn list(&self, id: Id) -> String {
        self.text(id, LISTED_DEPTH, true)
    }

    fn text(&self, id: Id, depth: usize, subscripts: bool) -> String {
        let plain = |id| match depth {
            0 => "...".to_owned(),
            _ => self.text(id, depth - 1, subscripts),
        };
        let bracketed = |id| match self.graph.node(id) {
            Node::Binary(Binary::Add | Binary::Sub, ..) | Node::Select(..) => {
                format!("({})", plain(id))
            }
            _ => plain(id),
        };
        let factor = |id| match self.graph.node(id) {
            Node::Binary(Binary::Mul | Binary::Div, ..) => format!("({})", plain(id)),
            _ => bracketed(id),
        };
        let primary = |id| match self.graph.node(id) {
            Node::Binary(Binary::Pow, ..) | Node::Unary(Unary::Neg, _) => {
                format!("({})", plain(id))
            }
            _ => factor(id),
        };
        let logical = |id| match self.graph.node(id) {
            Node::Binary(Binary::Or, ..) | Node::Select(..) => format!("({})", plain(id)),
            _ => plain(id),
        };
        match self.graph.node(id) {
            Node::Constant(bits) => f64::from_bits(bits).to_string(),
            Node::Time => "time".to_owned(),
            Node::Element(variable, at) => {
                let declaration = self.declaration(variable);
                let shown = if subscripts { declaration.dimensions.len().min(2) } else { 0 };
                if let (true, [_, _, _, ..], [Some(row), Some(column)]) =
                    (subscripts, &declaration.dimensions[..], at.map(|id| self.graph.value(id)))
                {
                    return declaration.element_name(
                        (row as usize - 1) * declaration.columns() + column as usize - 1,
                    );
                }
                let at: Vec<_> = at[..shown].iter().map(|&id| plain(id)).collect();
                let at = if at.is_empty() { String::new() } else { format!("[{}]", at.join(", ")) };
                if subscripts
                    && self.variables[variable as usize].hidden
                    && declaration.role == Role::Discrete
                {
                    return format!("'{}'{at}", declaration.name);
                }
                format!("{}{at}", declaration.name)
            }
            Node::Index(index) if subscripts => format!("i{}", index.slot),
            Node::Table(table, a) if subscripts => format!("table{table}[{}]", plain(a)),
            Node::Pre(a) => format!("pre({})", plain(a)),
            Node::Event(a, _) | Node::Override(_, _, a) => self.text(a, depth, subscripts),
            Node::Sample(a, b) => format!("sample({}, {})", plain(a), plain(b)),
            Node::Random(normal, _) => if normal { "normal()" } else { "uniform()" }.to_owned(),
            Node::Sum(index, term) if subscripts => {
                format!("sum({} {})", plain(term), range(index))
            }
            Node::Sum(_, term) => format!("sum({})", plain(term)),
            Node::Unary(op @ Unary::Neg, a) => op.show(&bracketed(a)),
            Node::Unary(Unary::Not, a)
                if matches!(self.graph.node(a), Node::Binary(Binary::And, ..)) =>
            {
                format!("not ({})", plain(a))
            }
            Node::Unary(op @ Unary::Not, a) => op.show(&logical(a)),
            Node::Binary(op @ Binary::And, a, b) => op.show(&logical(a), &logical(b)),
            Node::Unary(op, a) => op.show(&plain(a)),
            Node::Binary(op @ Binary::Pow, a, b) => op.show(&primary(a), &primary(b)),
            Node::Binary(op @ Binary::Div, a, b) => op.show(&bracketed(a), &factor(b)),
            Node::Binary(op @ Binary::Mul, a, b) => op.show(&bracketed(a), &bracketed(b)),
            Node::Binary(op @ Binary::Sub, a, b) => op.show(&plain(a), &bracketed(b)),
            Node::Binary(op, a, b) => op.show(&plain(a), &plain(b)),
            Node::Select(c, a, b) => format!("if {} then {} else {}", plain(c), plain(a), plain(b)),
            node if let Some(call) = self.graph.as_call(node) => {
                let function = &self.graph.functions[call.function as usize];
                let arguments: Vec<_> = call.arguments.into_iter().map(plain).collect();
                let output =
                    if function.outputs == 1 { String::new() } else { format!(".{}", call.output) };
                format!("{}({}){output}", function.name, arguments.join(", "))
            }
            _ => "...".to_owned(),
        }
    }

    /// Writes statements, one to a line.
    pub(crate) fn write(&self, f: &mut Formatter<'_>, body: &[Statement], depth: usize) -> Result {
        let margin = "  ".repeat(depth);
        for Statement { action, .. } in body {
            let mut nest = |head: &str, body| {
                writeln!(f, "{margin}{head}")?;
                self.write(f, body, depth + 1)
            };
            let list = |id: &Id| self.list(*id);
            match action {
                Action::Bind(a, b) => nest(&format!("start {} = {}", list(a), list(b)), &[])?,
                Action::Equation(a, b) => nest(&format!("{} = {}", list(a), list(b)), &[])?,
                Action::Assign(a, b) => nest(&format!("{} := {}", list(a), list(b)), &[])?,
                Action::Reinit(a, b) => nest(&format!("reinit({}, {})", list(a), list(b)), &[])?,
                Action::While(test, body) => nest(&format!("while {}", list(test)), body)?,
                Action::Break => nest("break", &[])?,
                Action::Return => nest("return", &[])?,
                Action::Assert(test, message) => {
                    nest(&format!("assert({}, {:?})", list(test), message.text(&[])), &[])?
                }
                Action::Check(test, text) => {
                    nest(&format!("assert({}, {text:?})", list(test)), &[])?
                }
                Action::Terminate(reason) => nest(&format!("terminate({reason:?})"), &[])?,
                Action::For(index, rounds, body) => {
                    nest(&format!("for i{} below {}", index.slot, list(rounds)), body)?
                }
                Action::If(test, then, otherwise) => {
                    nest(&format!("if {}", list(test)), then)?;
                    if !otherwise.is_empty() {
                        nest("else", otherwise)?;
                    }
                }
                Action::When(branches) => {
                    for (number, (tests, body)) in branches.iter().enumerate() {
                        let tests = tests.iter().map(list).collect::<Vec<_>>().join(", ");
                        nest(
                            &format!("{}when {tests}", if number > 0 { "else" } else { "" }),
                            body,
                        )?;
                    }
                }
                Action::Section(Section::Equations, body) => nest("equation", body)?,
                Action::Section(Section::Algorithm, body) => nest("algorithm", body)?,
                Action::Section(Section::InitialEquations, body) => nest("initial equation", body)?,
                Action::Section(Section::InitialAlgorithm, body) => {
                    nest("initial algorithm", body)?
                }
            }
        }
        Ok(())
    }
}

fn range(index: Index) -> String {
    format!("for i{} below {}", index.slot, index.count)
}

/// Shows as the end of a line: " for i0 below 10", or nothing.
impl Display for Domain {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.indices().try_for_each(|index| write!(f, " {}", range(index)))
    }
}

/// Shows what its author wrote.
impl Display for FlatModel {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "model {}", self.name)?;
        for variable in self.variables.iter().filter(|variable| !variable.hidden) {
            let declared = &variable.declaration;
            let prefix = match declared.role {
                Role::Variable => "",
                Role::Discrete => "discrete ",
                Role::Parameter => "parameter ",
                Role::Input => "input ",
            };
            let sizes = if declared.dimensions.is_empty() {
                String::new()
            } else {
                format!("{:?}", declared.dimensions)
            };
            let fixed =
                if declared.fixed && declared.role != Role::Parameter { " (fixed)" } else { "" };
            writeln!(f, "  {prefix}{:?} {}{sizes}{fixed}", declared.kind, declared.name)?;
        }
        self.write(f, &self.statements, 1)
    }
}
