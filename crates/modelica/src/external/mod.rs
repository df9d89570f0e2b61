//! Functions with an `external` clause: those of the standard library, which are written here from
//! their documentation, and those in native code.

mod arguments;
mod call;
mod files;
mod native;
mod origin;
mod strings;
mod tables;
#[cfg(test)]
mod tests;

use saltus_symbolic::Builder;

use self::arguments::Inputs;
pub(crate) use self::arguments::{Argument, Object, Refusal};
pub(crate) use self::call::{Call, Operand, Type};
use crate::library::Library;

/// The function that prints a line, or appends it to the file in its second argument.
pub(crate) const PRINT: &str = "ModelicaInternal_print";

/// Whether the results of the function `name` are plain expressions of its arguments. They are
/// differentiated as they stand, whatever its `derivative` annotation says.
pub(crate) fn is_expression(name: &str) -> bool {
    name.starts_with(tables::PREFIX)
}

/// The result of `call`, if it has one, and then the value of each operand that is an output.
pub(crate) fn call<'m>(
    m: &'m Builder,
    library: &Library,
    call: &Call<'_, 'm>,
) -> Result<Vec<Argument<'m>>, Refusal> {
    let name = call.name;
    let given = call.operands.iter().filter(|it| !it.is_output).map(|it| &it.value);
    let inputs = &mut Inputs { name, rest: given.collect::<Vec<_>>().into_iter() };
    let results = if let Some(operation) = name.strip_prefix(tables::PREFIX) {
        vec![tables::call(m, library, operation, inputs)?]
    } else if let Some(operation) = name.strip_prefix("ModelicaStrings_") {
        strings::call(m, operation, inputs)?
    } else if let Some(results) = files::call(m, library, inputs).transpose() {
        results?
    } else {
        return native::call(m, library, call);
    };
    let outputs = call
        .operands
        .iter()
        .filter(|it| it.is_output)
        .map(|it| Some(it.dimensions.iter().product()));
    let sizes: Vec<Option<usize>> = call.result.map(|_| None).into_iter().chain(outputs).collect();
    let fits = |(result, size): (&Argument<'_>, &Option<usize>)| match result {
        Argument::Numbers(items) => Some(items.len()) == *size,
        Argument::Texts(items) => Some(items.len()) == *size,
        _ => size.is_none_or(|size| size == 1),
    };
    match sizes.len() {
        0 => Ok(Vec::new()),
        count if count == results.len() && results.iter().zip(&sizes).all(fits) => Ok(results),
        _ => Err(inputs.misused()),
    }
}
