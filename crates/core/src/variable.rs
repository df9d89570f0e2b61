//! What a model shows to observers.

use std::ops::Range;

use crate::path::VariablePath;

/// An observable number, or an array of them.
///
/// A model's *elements* are those of its variables, numbered from 0 in order, row by row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// The name, without the model's path.
    pub name: String,
    /// The length along each dimension. A scalar has none.
    pub dimensions: Vec<usize>,
    /// What it means, for people to read. It may be empty.
    pub description: String,
    /// Its unit, such as `m/s`. It may be empty.
    pub unit: String,
    /// Whether it takes only whole values, as a count or a truth value does.
    pub whole: bool,
    /// In a model that stands for several, the whole path of the one that it belongs to.
    #[doc(hidden)]
    pub owner: Option<String>,
}

impl Variable {
    /// A real scalar.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            dimensions: Vec::new(),
            description: String::new(),
            unit: String::new(),
            whole: false,
            owner: None,
        }
    }

    /// Makes it an array.
    pub fn dimensions(self, dimensions: impl Into<Vec<usize>>) -> Self {
        Self { dimensions: dimensions.into(), ..self }
    }

    /// Says what it means.
    pub fn description(self, description: impl Into<String>) -> Self {
        Self { description: description.into(), ..self }
    }

    /// Gives its unit.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Says whether it takes only whole values.
    pub fn whole(self, whole: bool) -> Self {
        Self { whole, ..self }
    }

    /// Shows it under another path than that of its model.
    #[doc(hidden)]
    pub fn owner(self, path: impl Into<String>) -> Self {
        Self { owner: Some(path.into()), ..self }
    }

    /// The number of its elements.
    pub fn len(&self) -> usize {
        self.dimensions.iter().product()
    }

    /// Whether it is an array with no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The name of its `offset`th element, with subscripts from 1: `x`, `u[3]` or `u[2,3]`.
    pub fn element_name(&self, offset: usize) -> String {
        VariablePath::new(&self.name).element(&self.dimensions, offset)
    }

    /// The elements of a model that `path` stands for: one for `x` or `u[3]`, and all of `u`.
    pub fn find(variables: &[Self], path: &str) -> Option<Range<usize>> {
        let respaced = path.contains(' ').then(|| VariablePath::new(path).to_string());
        let normal = VariablePath::new(respaced.as_deref().unwrap_or(path));
        let stem = normal.stem().as_str();
        let mut first = 0;
        for variable in variables {
            if variable.name == path || variable.name == normal.as_str() {
                return Some(first..first + variable.len());
            }
            if variable.name == stem
                && let Some(picked) = normal.elements(&variable.dimensions)
            {
                return Some(first + picked.start..first + picked.end);
            }
            first += variable.len();
        }
        None
    }

    /// The name of an element of a model, or the empty string if it has none with that number.
    pub fn name_of(variables: &[Self], mut element: usize) -> String {
        for variable in variables {
            if element < variable.len() {
                return variable.element_name(element);
            }
            element -= variable.len();
        }
        String::new()
    }
}

/// How much a model, or a whole run, has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Accepted integration steps, or requantizations.
    pub steps: u64,
    /// Discrete events.
    pub events: u64,
}

impl Work {
    /// So many steps and so many events.
    pub const fn new(steps: u64, events: u64) -> Self {
        Self { steps, events }
    }
}

impl std::ops::Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.steps + other.steps, self.events + other.events)
    }
}
