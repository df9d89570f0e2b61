//! Calls of C and of FORTRAN 77, and their external objects (Modelica 3.6, section 12.9).

use std::rc::Rc;
use std::sync::Arc;

use saltus_symbolic::foreign::{Datum, Foreign, Linker};
use saltus_symbolic::{Builder, Expr, Native};

use super::arguments::{Argument, Refusal, Result};
use super::call::{Call, Operand, Type};
use super::origin::origin;
use crate::grammar::{Class, Element, Name};
use crate::library::Library;

/// An external object. Its destructor runs when the last model that uses it is dropped.
#[derive(Debug)]
struct Handle {
    address: usize,
    destructor: Option<Arc<dyn Foreign>>,
    /// The object may point into the code that made it.
    _constructor: Arc<dyn Foreign>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        // There is no one left to tell of a failure.
        _ = self.destructor.as_ref().map(|it| it.call(&mut [Datum::Object(self.address)], None));
    }
}

/// A call whose texts and objects are fixed, as a function of its numbers.
#[derive(Debug)]
struct Bound {
    function: Arc<dyn Foreign>,
    arguments: Vec<Datum>,
    result: Option<Datum>,
    /// For each operand: whether it is an output, and the place in its datum of each element.
    layout: Vec<(bool, Vec<usize>)>,
    _objects: Vec<Arc<Handle>>,
}

pub(super) fn call<'m>(
    m: &'m Builder,
    library: &Library,
    call: &Call<'_, 'm>,
) -> Result<Vec<Argument<'m>>> {
    let (function, name) = (call.class.name, call.name);
    let linker = library.linker().ok_or_else(|| {
        format!("`{function}` calls `{name}` in native code, which is loaded only with `--allow-external`")
    })?;
    let unlinked = |cause| Refusal::Failed(format!("`{function}` cannot call `{name}`: {cause}"));
    let bound = Bound::new(library, linker, call).map_err(unlinked)?;
    let mut numbers: Vec<_> = call.operands.iter().flat_map(numbers).copied().collect();

    let outputs = || call.operands.iter().filter(|it| it.is_output);
    let mut types = call.result.into_iter().chain(outputs().map(|it| it.ty));
    if types.any(|ty| matches!(ty, Type::Text | Type::Object)) {
        let constants: Option<Vec<_>> = numbers.iter().map(|it| it.value()).collect();
        let constants = constants.ok_or(Refusal::NeedsConstants)?;
        let data = bound.run(&constants).map_err(|cause| format!("`{name}` failed: {cause}"))?;
        let are_arrays = call.result.map(|_| false).into_iter();
        let are_arrays = are_arrays.chain(outputs().map(|it| !it.dimensions.is_empty()));
        let result = |(datum, is_array)| match datum {
            Datum::Object(address) | Datum::ObjectPlace(address) => {
                let destructor = destructor(library, linker, call.class).map_err(unlinked)?;
                let handle = Handle { address, destructor, _constructor: bound.function.clone() };
                Ok(Argument::Object(Rc::new(Arc::new(handle))))
            }
            Datum::Text(text) => Ok(Argument::Text(text)),
            Datum::Texts(texts) if is_array => Ok(Argument::Texts(texts)),
            Datum::Texts(texts) => Ok(Argument::Text(texts.concat())),
            other => Ok(shaped(reals(other).map(|it| m.constant(it)).collect(), is_array)),
        };
        return data.zip(are_arrays).map(result).collect();
    }

    // Equal calls are made once, and constant ones during translation. One more argument, which the
    // function never sees, keeps that from a call that may have effects.
    match call.class.pure {
        Some(true) => {}
        _ if call.is_at_instant => numbers.push(m.uniform()),
        Some(false) => numbers.push(m.time()),
        None => {}
    }
    let count =
        call.result.iter().len() + outputs().map(|it| self::numbers(it).len()).sum::<usize>();
    let native = m.native(&function, numbers.len(), count, Arc::new(bound));
    if count == 0 {
        m.perform(native, &numbers);
        return Ok(Vec::new());
    }
    let mut values = m.call(native, &numbers).into_iter();
    let mut results: Vec<_> =
        call.result.and_then(|_| values.next()).map(Argument::Number).into_iter().collect();
    for output in outputs() {
        let elements = values.by_ref().take(self::numbers(output).len()).collect();
        results.push(shaped(elements, !output.dimensions.is_empty()));
    }
    Ok(results)
}

impl Bound {
    fn new(
        library: &Library,
        linker: &dyn Linker,
        call: &Call<'_, '_>,
    ) -> std::result::Result<Self, String> {
        let external = call.class.composition().and_then(|it| it.external.as_ref());
        let is_fortran = match external.and_then(|it| it.language.as_deref()) {
            None | Some("C" | "C89" | "C99" | "C11") => false,
            Some("FORTRAN 77") => true,
            Some(other) => return Err(format!("the language `{other}` is not supported")),
        };
        let (mut arguments, mut layout, mut objects) = (Vec::new(), Vec::new(), Vec::new());
        let mut lengths = Vec::new();
        for operand in &call.operands {
            let is_pointer = is_fortran || operand.is_output || !operand.dimensions.is_empty();
            let count = numbers(operand).len();
            arguments.push(match (&operand.value, operand.ty) {
                (_, Type::Object) if operand.is_output => Datum::ObjectPlace(0),
                (Argument::Object(object), _) => {
                    let handle: &Arc<Handle> =
                        object.downcast_ref().ok_or("it is given a built-in table")?;
                    objects.push(handle.clone());
                    Datum::Object(handle.address)
                }
                (Argument::Text(text), _) if operand.is_output => Datum::Texts(vec![text.clone()]),
                (Argument::Text(text), _) => {
                    lengths.push(Datum::Size(text.len()));
                    Datum::Text(text.clone())
                }
                (Argument::Texts(texts), _) => Datum::Texts(texts.clone()),
                (_, Type::Real) if is_pointer => Datum::Reals(vec![0.0; count]),
                _ if is_pointer => Datum::Integers(vec![0; count]),
                (_, ty) => zero(ty),
            });
            let place = |at| if is_fortran { by_columns(at, &operand.dimensions) } else { at };
            layout.push((operand.is_output, (0..count).map(place).collect()));
        }
        // Compilers of Fortran add an underscore to a name, and the length of each text to a call.
        arguments.extend(lengths.into_iter().filter(|_| is_fortran));
        let name = if is_fortran { call.name.to_lowercase() + "_" } else { call.name.to_owned() };
        let result = call.result.map(zero);
        let function =
            linker.link(&origin(library, call.class)?, &name, &arguments, result.as_ref())?;
        Ok(Self { function, arguments, result, layout, _objects: objects })
    }

    /// The result and the outputs, with arrays row by row.
    fn run(&self, numbers: &[f64]) -> std::result::Result<impl Iterator<Item = Datum>, String> {
        let (mut arguments, mut result) = (self.arguments.clone(), self.result.clone());
        let mut numbers = numbers.iter().copied();
        for (argument, (_, places)) in arguments.iter_mut().zip(&self.layout) {
            for (&place, number) in places.iter().zip(&mut numbers) {
                match argument {
                    Datum::Real(real) => *real = number,
                    Datum::Reals(items) => items[place] = number,
                    Datum::Integer(integer) => *integer = int(number)?,
                    Datum::Integers(items) => items[place] = int(number)?,
                    Datum::Size(size) => *size = number as usize,
                    _ => {}
                }
            }
        }
        self.function.call(&mut arguments, result.as_mut())?;
        let outputs = arguments.into_iter().zip(&self.layout).filter(|(_, layout)| layout.0);
        let by_rows = outputs.map(|(datum, (_, places))| match datum {
            Datum::Reals(items) => Datum::Reals(places.iter().map(|&at| items[at]).collect()),
            Datum::Integers(items) => Datum::Integers(places.iter().map(|&at| items[at]).collect()),
            other => other,
        });
        Ok(result.into_iter().chain(by_rows))
    }
}

impl Native for Bound {
    fn call(&self, arguments: &[f64], results: &mut [f64]) -> std::result::Result<(), String> {
        let values = self.run(arguments)?.flat_map(reals);
        results.iter_mut().zip(values).for_each(|(result, value)| *result = value);
        Ok(())
    }
}

/// The `destructor` that stands beside `constructor`.
fn destructor(
    library: &Library,
    linker: &dyn Linker,
    constructor: &Class,
) -> std::result::Result<Option<Arc<dyn Foreign>>, String> {
    let object = library.enclosing(constructor).and_then(Class::composition);
    let Some(Element::Class(class)) = object.and_then(|it| it.get(Name::new("destructor"))) else {
        return Ok(None);
    };
    let Some(external) = class.composition().and_then(|it| it.external.as_ref()) else {
        return Ok(None);
    };
    let name = external.call.as_ref().map_or(class.name, |call| call.0);
    linker.link(&origin(library, class)?, &name, &[Datum::Object(0)], None).map(Some)
}

fn numbers<'a, 'm>(operand: &'a Operand<'m>) -> &'a [Expr<'m>] {
    match &operand.value {
        Argument::Number(number) => std::slice::from_ref(number),
        Argument::Numbers(numbers) => numbers,
        _ => &[],
    }
}

fn shaped(elements: Vec<Expr<'_>>, is_array: bool) -> Argument<'_> {
    match elements[..] {
        [scalar] if !is_array => Argument::Number(scalar),
        _ => Argument::Numbers(elements),
    }
}

fn zero(ty: Type) -> Datum {
    match ty {
        Type::Real => Datum::Real(0.0),
        Type::Integer => Datum::Integer(0),
        Type::Size => Datum::Size(0),
        Type::Text => Datum::Text(String::new()),
        Type::Object => Datum::Object(0),
    }
}

fn reals(datum: Datum) -> impl Iterator<Item = f64> {
    let (scalar, elements) = match datum {
        Datum::Real(real) => (Some(real), Vec::new()),
        Datum::Integer(integer) => (Some(integer.into()), Vec::new()),
        Datum::Size(size) => (Some(size as f64), Vec::new()),
        Datum::Reals(items) => (None, items),
        Datum::Integers(items) => (None, items.into_iter().map(f64::from).collect()),
        _ => (None, Vec::new()),
    };
    scalar.into_iter().chain(elements)
}

fn int(number: f64) -> std::result::Result<i32, String> {
    Some(number as i32)
        .filter(|&it| f64::from(it) == number)
        .ok_or_else(|| format!("{number} is no `int`"))
}

/// Where the element at `position`, counted row by row, lies if the first subscript runs fastest.
fn by_columns(mut position: usize, dimensions: &[usize]) -> usize {
    dimensions.iter().rev().fold(0, |place, &length| {
        let subscript = position % length;
        position /= length;
        place * length + subscript
    })
}
