//! The variables of an FMU as numbered elements, and the values that it is to start with.

use std::ops::Range;
use std::sync::Arc;

use saltus_core::{Variable, VariablePath};
use saltus_diagnostics::{ErrorKind, hint};

use crate::description::{Causality, Declaration, Description, Dimension, Type};
use crate::error::{Error, Result};
use crate::limits;

/// What the user has set, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct StartValues(pub(crate) Vec<StartValue>);

#[derive(Clone, Debug)]
pub(crate) struct StartValue {
    pub(crate) variable: usize,
    /// As the user wrote it, with any subscripts.
    pub(crate) name: String,
    pub(crate) value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Text(String),
}

impl StartValues {
    /// Adds a value, unless the description forbids it.
    pub(crate) fn push(&mut self, description: &Description, name: &str, value: Value) -> Result {
        let Some(variable) = find(description, name) else {
            let hint = hint(name, description.variables.iter().map(|known| known.name.as_str()));
            let message = format!("there is no parameter or variable `{name}`{hint}");
            return Err(Error::new(ErrorKind::UnknownName, message));
        };
        let declared = &description.variables[variable];
        check(declared, &value)
            .map_err(|reason| Error::new(ErrorKind::Invalid, format!("`{name}` {reason}")))?;
        let start = StartValue { variable, name: name.to_owned(), value };
        self.elements(description, &start)?;
        self.0.push(start);
        Ok(())
    }

    /// The elements of its variable that a value is for.
    pub(crate) fn elements(
        &self,
        description: &Description,
        start: &StartValue,
    ) -> Result<Range<usize>> {
        let declared = &description.variables[start.variable];
        let dimensions = self.dimensions(description, declared)?;
        let path = VariablePath::new(&start.name);
        if path.to_string() == declared.name || start.name == declared.name {
            return Ok(0..dimensions.iter().product());
        }
        let message =
            || format!("there is no element `{}`: its sizes are {dimensions:?}", start.name);
        path.elements(&dimensions).ok_or_else(|| Error::new(ErrorKind::UnknownName, message()))
    }

    /// The sizes of a variable, whose product is within the limit.
    pub(crate) fn dimensions(
        &self,
        description: &Description,
        declared: &Declaration,
    ) -> Result<Vec<usize>> {
        let size = |dimension: &Dimension| match *dimension {
            Dimension::Fixed(size) => size as usize,
            Dimension::Variable(variable) => {
                match self.0.iter().rfind(|start| start.variable == variable) {
                    Some(StartValue { value: Value::Number(size), .. }) => *size as usize,
                    _ => description.variables[variable].start[0] as usize,
                }
            }
        };
        let sizes: Vec<usize> = declared.dimensions.iter().map(size).collect();
        let count = sizes.iter().fold(1, |count: usize, &size| count.saturating_mul(size.max(1)));
        check_count(count).map(|()| sizes)
    }

    /// The start value of each element of a variable, which is NaN where there is none.
    pub(crate) fn of(&self, description: &Description, variable: usize) -> Result<Vec<f64>> {
        let declared = &description.variables[variable];
        let given =
            |k| declared.start.get(k).or(declared.start.last()).copied().unwrap_or(f64::NAN);
        let count = self.dimensions(description, declared)?.iter().product();
        let mut values: Vec<f64> = (0..count).map(given).collect();
        for start in self.0.iter().filter(|start| start.variable == variable) {
            if let Value::Number(value) = start.value {
                values[self.elements(description, start)?].fill(value);
            }
        }
        Ok(values)
    }
}

/// The variable that a name stands for. In FMI 2, subscripts are part of the name of a scalar.
pub(crate) fn find(description: &Description, name: &str) -> Option<usize> {
    let path = VariablePath::new(name);
    let spellings = [name, &path.to_string(), path.stem().as_str()];
    spellings.into_iter().find_map(|name| description.by_name.get(name).copied())
}

fn check(declared: &Declaration, value: &Value) -> Result<(), String> {
    if !declared.is_settable {
        return Err("cannot be set: the FMU computes it, or it is a constant".into());
    }
    match *value {
        Value::Text(_) if declared.kind != Type::String => Err("must be a number".into()),
        Value::Text(ref text) if text.contains('\0') => Err("cannot hold a NUL character".into()),
        Value::Text(_) if !declared.dimensions.is_empty() => {
            Err("is an array of texts, which cannot be set".into())
        }
        Value::Text(_) => Ok(()),
        Value::Number(value) if value < declared.min => {
            Err(format!("must be at least {}, not {value}", declared.min))
        }
        Value::Number(value) if value > declared.max => {
            Err(format!("must be at most {}, not {value}", declared.max))
        }
        Value::Number(value) => {
            declared.kind.check(value).map_err(|wanted| format!("must be {wanted}, not {value}"))
        }
    }
}

fn check_count(elements: usize) -> Result {
    if elements <= limits::ELEMENTS {
        return Ok(());
    }
    let message = format!("the FMU has more than the limit of {} elements", limits::ELEMENTS);
    Err(Error::new(ErrorKind::Limit, message))
}

/// An observable variable.
#[derive(Clone)]
pub(crate) struct Column {
    /// Its index in the description.
    pub(crate) variable: usize,
    pub(crate) elements: Range<usize>,
}

/// The observable variables, in the order of the description.
pub(crate) struct Layout {
    pub(crate) description: Arc<Description>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) columns: Vec<Column>,
    /// The columns that are inputs.
    pub(crate) input_columns: Vec<Column>,
    /// The element that each input is, with its start value.
    pub(crate) inputs: Vec<(usize, f64)>,
}

impl Layout {
    pub(crate) fn new(description: &Arc<Description>, starts: &StartValues) -> Result<Self> {
        let mut layout = Self {
            description: Arc::clone(description),
            variables: Vec::new(),
            columns: Vec::new(),
            input_columns: Vec::new(),
            inputs: Vec::new(),
        };
        for (index, declared) in description.variables.iter().enumerate() {
            if !declared.is_observable() {
                continue;
            }
            let mut dimensions = starts.dimensions(description, declared)?;
            let count = dimensions.iter().product();
            if dimensions.len() > 2 {
                // Results have no more than two dimensions.
                dimensions = vec![count];
            }
            let column = Column { variable: index, elements: layout.len()..layout.len() + count };
            check_count(column.elements.end)?;
            if declared.causality == Causality::Input {
                let values = starts.of(description, index)?;
                let values =
                    values.into_iter().map(|value| if value.is_nan() { 0.0 } else { value });
                layout.inputs.extend(column.elements.clone().zip(values));
                layout.input_columns.push(column.clone());
            }
            layout.columns.push(column);
            layout.variables.push(
                Variable::new(&declared.name)
                    .dimensions(dimensions)
                    .description(&declared.description)
                    .unit(&declared.unit)
                    .whole(declared.is_whole()),
            );
        }
        Ok(layout)
    }

    /// The number of elements.
    pub(crate) fn len(&self) -> usize {
        self.columns.last().map_or(0, |last| last.elements.end)
    }

    pub(crate) fn declaration(&self, column: &Column) -> &Declaration {
        &self.description.variables[column.variable]
    }

    /// The position of the column that has an element.
    pub(crate) fn column_of(&self, element: usize) -> usize {
        self.columns.partition_point(|column| column.elements.end <= element)
    }

    /// The elements of the variable with this index in the description, if it is observable.
    pub(crate) fn elements_of(&self, variable: usize) -> Range<usize> {
        let position = self.columns.binary_search_by_key(&variable, |column| column.variable);
        position.map_or(0..0, |position| self.columns[position].elements.clone())
    }

    pub(crate) fn name_of(&self, element: usize) -> String {
        let column = self.column_of(element);
        self.variables[column].element_name(element - self.columns[column].elements.start)
    }

    pub(crate) fn is_continuous(&self, element: usize) -> bool {
        self.declaration(&self.columns[self.column_of(element)]).is_continuous
    }
}
