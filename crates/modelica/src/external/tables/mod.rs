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

use saltus_symbolic::Builder;

use self::axis::{Extrapolation, Smoothness};
use self::files::Matrix;
pub(super) use self::files::{MOST_BYTES, read as read_matrix};
use self::lookup::Table;
use super::arguments::{Argument, Inputs, Result};
use crate::library::Library;

/// How the name of each of these functions starts.
pub(super) const PREFIX: &str = "ModelicaStandardTables_Combi";

/// The result of the function whose name has `rest` after the prefix.
pub(super) fn call<'m>(
    m: &'m Builder,
    library: &Library,
    rest: &str,
    inputs: &mut Inputs<'_, 'm>,
) -> Result<Argument<'m>> {
    match rest.split_once('_').ok_or_else(|| inputs.misused())? {
        (kind, "init2" | "init3") => {
            Ok(Argument::Object(Rc::new(construct(library, kind, inputs)?)))
        }
        (kind, operation) => ask(m, kind, operation, inputs),
    }
}

fn construct(library: &Library, kind: &str, inputs: &mut Inputs<'_, '_>) -> Result<Table> {
    let (file, name, entries) = (inputs.text()?, inputs.text()?, inputs.constants()?);
    let (_rows, width) = (inputs.constant()?, inputs.constant()? as usize);
    let start = if kind == "TimeTable" { Some(inputs.constant()?) } else { None };
    let mut columns = Vec::new();
    if kind != "Table2D" {
        (columns, _) = (inputs.constants()?, inputs.constant()?);
    }
    let smoothness = Smoothness::numbered(inputs.constant()?)?;
    let extrapolation = Extrapolation::numbered(inputs.constant()?)?;
    let mut times = None;
    if let Some(start) = start {
        // Every point of a time table is a time event, whatever `timeEvents` says.
        let (shift, _time_events) = (inputs.constant()?, inputs.constant()?);
        times = Some([start, shift]);
    }
    let _is_verbose = inputs.rest.next();
    let (delimiter, header_lines) = match inputs.rest.len() {
        0 => (",", 0),
        _ => (inputs.text()?, inputs.constant()? as usize),
    };

    let is_given = |text: &str| !matches!(text.trim(), "" | "NoName");
    let matrix = match (is_given(file), is_given(name)) {
        (true, _) => files::read(&library.resolve_uri(file)?, name, delimiter, header_lines)?,
        (false, true) => return Err(format!("the table `{name}` needs a `fileName`").into()),
        (false, false) => Matrix { entries, width },
    };
    let table = match kind {
        "Table2D" => Table::surface(&matrix, smoothness, extrapolation),
        _ => Table::curves(&matrix, &columns, smoothness, extrapolation, times),
    };
    Ok(table
        .map_err(|cause| if is_given(file) { format!("in `{file}`, {cause}") } else { cause })?)
}

fn ask<'m>(
    m: &'m Builder,
    kind: &str,
    operation: &str,
    inputs: &mut Inputs<'_, 'm>,
) -> Result<Argument<'m>> {
    let table: &Table = inputs.object()?;
    let limits = |end: usize| table.limits().map(move |limits| m.constant(limits[end]));
    let value = match (kind, operation) {
        ("Table2D", "minimumAbscissa") => return Ok(Argument::Numbers(limits(0).collect())),
        ("Table2D", "maximumAbscissa") => return Ok(Argument::Numbers(limits(1).collect())),
        (_, "minimumAbscissa" | "minimumTime") => limits(0).next(),
        (_, "maximumAbscissa" | "maximumTime") => limits(1).next(),
        (_, "read" | "close") => Some(m.constant(1.0)),
        ("TimeTable", "nextTimeEvent") => table.next_event(m, inputs.number()?),
        ("TimeTable", "getValue") => {
            table.at_time(m, column(inputs)?, inputs.number()?, inputs.number()?)
        }
        ("Table1D", "getValue") => table.on_curve(m, column(inputs)?, inputs.number()?),
        ("Table2D", "getValue") => table.on_surface(m, [inputs.number()?, inputs.number()?]),
        _ => {
            return Err(
                format!("`{}` is not supported: write `der` of the value", inputs.name).into()
            );
        }
    };
    value.map(Argument::Number).ok_or_else(|| inputs.misused())
}

/// The number of an output, from 0.
fn column(inputs: &mut Inputs<'_, '_>) -> Result<usize> {
    Ok((inputs.constant()? as usize).wrapping_sub(1))
}
