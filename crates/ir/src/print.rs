//! Functions as text.

use std::fmt::{Display, Formatter, Result};

use crate::function::{Address, Function, Instruction, Linear, Operation, Register, Rounds, Table};

/// How many entries of a table are shown.
const SHOWN: usize = 12;

impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let each = if self.per_case.is_some() { ", for each case" } else { "" };
        writeln!(f, "function {}{each}", self.name)?;
        for (number, table) in self.tables.iter().enumerate() {
            let entries: Vec<_> = match table {
                Table::Reals(entries) => entries.iter().take(SHOWN).map(f64::to_string).collect(),
                Table::Integers(entries) => {
                    entries.iter().take(SHOWN).map(u32::to_string).collect()
                }
            };
            let rest = if table.len() > SHOWN { ", ..." } else { "" };
            writeln!(f, "  table{number}[{}] = {}{rest}", table.len(), entries.join(", "))?;
        }
        write_list(f, &self.body, 1)
    }
}

fn write_list(f: &mut Formatter<'_>, list: &[Instruction], depth: usize) -> Result {
    let margin = "  ".repeat(depth);
    for instruction in list {
        match instruction {
            Instruction::Let(register, operation) => {
                writeln!(f, "{margin}{register} = {operation}")?;
            }
            Instruction::Enclose([low, high], enclosure, operands) => {
                let operands = operands.map(|[low, high]| format!("{low}..{high}")).join(", ");
                writeln!(f, "{margin}{low}..{high} = enclose {enclosure:?} {operands}")?;
            }
            Instruction::Store(address, value) => writeln!(f, "{margin}{address} = {value}")?,
            Instruction::If(test, then, otherwise) => {
                writeln!(f, "{margin}if {test}")?;
                write_list(f, then, depth + 1)?;
                if !otherwise.is_empty() {
                    writeln!(f, "{margin}else")?;
                    write_list(f, otherwise, depth + 1)?;
                }
            }
            Instruction::Switch(number, arms) => {
                for (value, arm) in arms.iter().enumerate() {
                    writeln!(f, "{margin}if {number} is {value}")?;
                    write_list(f, arm, depth + 1)?;
                }
            }
            Instruction::Loop(repeated) => {
                let counter = repeated.counter;
                match repeated.rounds {
                    Rounds::Fixed(rounds) => writeln!(f, "{margin}for {counter} below {rounds}")?,
                    Rounds::Counted(rounds) => writeln!(f, "{margin}for {counter} below {rounds}")?,
                }
                write_list(f, &repeated.body, depth + 1)?;
                for (total, term) in &repeated.sums {
                    writeln!(f, "{margin}{total} = sum of {term}")?;
                }
            }
            Instruction::Return(status) => writeln!(f, "{margin}return {status}")?,
        }
    }
    Ok(())
}

impl Display for Operation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Real(value) => write!(f, "{value:?}"),
            Self::Time => f.write_str("time"),
            Self::Step => f.write_str("step"),
            Self::Case => f.write_str("case"),
            Self::Load(address) => address.fmt(f),
            Self::Entry(table, index) => write!(f, "table{table}[{index}]"),
            Self::Unary(op, a) => f.write_str(&op.show(&a.to_string())),
            Self::Binary(op, a, b) | Self::Compare(op, a, b) | Self::Logic(op, a, b) => {
                f.write_str(&op.show(&a.to_string(), &b.to_string()))
            }
            Self::MultiplyAdd(a, b, c) => write!(f, "fma({a}, {b}, {c})"),
            Self::Bitwise(op, a, b) => write!(f, "bitwise {op:?} {a}, {b}"),
            Self::Shift(a, places) => write!(f, "shift({a}, {places})"),
            Self::OrElse(test, value, otherwise) => {
                write!(f, "if {test} then {value} else {otherwise}")
            }
            Self::Not(a) => write!(f, "not {a}"),
            Self::Select(test, a, b) => write!(f, "if {test} then {a} else {b}"),
            Self::Linear(form) => form.fmt(f),
            Self::Below(a, count) => write!(f, "{a} below {count}"),
            Self::Quotient(a, divisor) => write!(f, "div({a}, {divisor})"),
            Self::Checked(op, a, b) => write!(f, "checked {op:?} {a}, {b}"),
            Self::ToReal(a) => write!(f, "real({a})"),
            Self::ToInteger(a) => write!(f, "integer({a})"),
            Self::Apply(callee, operands) => {
                let operands: Vec<_> = operands.iter().map(Register::to_string).collect();
                write!(f, "{}({})", callee.0.name(), operands.join(", "))
            }
            Self::Call(function, index, value) => write!(f, "call{function}({index}, {value})"),
        }
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let buffer = format!("{:?}", self.buffer).to_lowercase();
        write!(f, "{buffer}[{}{}]", self.index, if self.checked { ", checked" } else { "" })
    }
}

impl Display for Linear {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let term = |&(register, weight): &(Register, i64)| match weight {
            1 => register.to_string(),
            _ => format!("{weight}*{register}"),
        };
        let offset = (self.offset != 0 || self.terms.is_empty()).then(|| self.offset.to_string());
        f.write_str(&self.terms.iter().map(term).chain(offset).collect::<Vec<_>>().join(" + "))
    }
}

impl Display for Register {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "r{}", self.0)
    }
}
