//! The tables of the Modelica Standard Library, which it declares as external C functions.
//!
//! A table is made into polynomial pieces when the model is translated. A look-up is then a plain
//! expression: a binary search, and a polynomial whose coefficients are entries of constant arrays.
//! So it is compiled, differentiated, expanded and bounded as any other is.

mod axis;
mod files;
mod lookup;
mod slopes;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use saltus_symbolic::{Builder, Expr};

use self::axis::{Extrapolation, Smoothness};
use self::files::Matrix;
pub(crate) use self::lookup::Table;

/// An argument or the result of an external function.
#[derive(Clone, Debug)]
pub(crate) enum Argument<'m> {
    Number(Expr<'m>),
    /// An array, row by row.
    Numbers(Vec<Expr<'m>>),
    Text(String),
    Table(Rc<Table>),
}

/// The result of the external function `name`, unless it is none of the tables'.
pub(crate) fn call<'m>(
    m: &'m Builder,
    name: &str,
    arguments: &[Argument<'m>],
) -> Option<Result<Argument<'m>, String>> {
    let (kind, operation) = name.strip_prefix("ModelicaStandardTables_Combi")?.split_once('_')?;
    let mut arguments = Arguments { name, rest: arguments.iter() };
    Some(match operation {
        "init2" | "init3" => arguments.construct(kind).map(|it| Argument::Table(Rc::new(it))),
        _ => arguments.ask(m, kind, operation),
    })
}

/// The arguments of a call that are yet to be taken.
struct Arguments<'a, 'm> {
    name: &'a str,
    rest: std::slice::Iter<'a, Argument<'m>>,
}

impl<'a, 'm> Arguments<'a, 'm> {
    fn construct(&mut self, kind: &str) -> Result<Table, String> {
        let (file, name, entries) = (self.text()?, self.text()?, self.constants()?);
        let (_rows, width) = (self.constant()?, self.constant()? as usize);
        let start = if kind == "TimeTable" { Some(self.constant()?) } else { None };
        let mut columns = Vec::new();
        if kind != "Table2D" {
            (columns, _) = (self.constants()?, self.constant()?);
        }
        let smoothness = Smoothness::numbered(self.constant()?)?;
        let extrapolation = Extrapolation::numbered(self.constant()?)?;
        let mut times = None;
        if let Some(start) = start {
            // Every point of a time table is a time event, whatever `timeEvents` says.
            let (shift, _time_events) = (self.constant()?, self.constant()?);
            times = Some([start, shift]);
        }
        let _is_verbose = self.rest.next();
        let (delimiter, header_lines) = match self.rest.len() {
            0 => (",", 0),
            _ => (self.text()?, self.constant()? as usize),
        };

        let is_given = |text: &str| !matches!(text.trim(), "" | "NoName");
        let matrix = match (is_given(file), is_given(name)) {
            (true, _) => files::read(file, name, delimiter, header_lines)?,
            (false, true) => return Err(format!("the table `{name}` needs a `fileName`")),
            (false, false) => Matrix { entries, width },
        };
        let table = match kind {
            "Table2D" => Table::surface(&matrix, smoothness, extrapolation),
            _ => Table::curves(&matrix, &columns, smoothness, extrapolation, times),
        };
        table.map_err(|cause| if is_given(file) { format!("in `{file}`, {cause}") } else { cause })
    }

    fn ask(&mut self, m: &'m Builder, kind: &str, operation: &str) -> Result<Argument<'m>, String> {
        let Some(Argument::Table(table)) = self.rest.next() else { return Err(self.misused()) };
        let limits = |end: usize| table.limits().map(move |limits| m.constant(limits[end]));
        let value = match (kind, operation) {
            ("Table2D", "minimumAbscissa") => return Ok(Argument::Numbers(limits(0).collect())),
            ("Table2D", "maximumAbscissa") => return Ok(Argument::Numbers(limits(1).collect())),
            (_, "minimumAbscissa" | "minimumTime") => limits(0).next(),
            (_, "maximumAbscissa" | "maximumTime") => limits(1).next(),
            (_, "read" | "close") => Some(m.constant(1.0)),
            ("TimeTable", "nextTimeEvent") => table.next_event(m, self.number()?),
            ("TimeTable", "getValue") => {
                table.at_time(m, self.column()?, self.number()?, self.number()?)
            }
            ("Table1D", "getValue") => table.on_curve(m, self.column()?, self.number()?),
            ("Table2D", "getValue") => table.on_surface(m, [self.number()?, self.number()?]),
            _ => return Err(format!("`{}` is not supported: write `der` of the value", self.name)),
        };
        value.map(Argument::Number).ok_or_else(|| self.misused())
    }

    fn text(&mut self) -> Result<&'a str, String> {
        match self.rest.next() {
            Some(Argument::Text(text)) => Ok(text),
            _ => Err(self.misused()),
        }
    }

    fn number(&mut self) -> Result<Expr<'m>, String> {
        match self.rest.next() {
            Some(&Argument::Number(number)) => Ok(number),
            _ => Err(self.misused()),
        }
    }

    /// The number of an output, from 0.
    fn column(&mut self) -> Result<usize, String> {
        Ok((self.constant()? as usize).wrapping_sub(1))
    }

    fn constant(&mut self) -> Result<f64, String> {
        known(self.number()?)
    }

    fn constants(&mut self) -> Result<Vec<f64>, String> {
        match self.rest.next() {
            Some(Argument::Numbers(numbers)) => numbers.iter().copied().map(known).collect(),
            _ => Err(self.misused()),
        }
    }

    fn misused(&self) -> String {
        format!("`{}` is not called as the standard library calls it", self.name)
    }
}

fn known(number: Expr<'_>) -> Result<f64, String> {
    number
        .value()
        .ok_or_else(|| format!("a table is made before the run, when `{number:?}` is not known"))
}
