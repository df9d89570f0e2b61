//! The values that an experiment gives to a Rust model.

use std::fmt;

use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::file::{Value, reworded};

/// A value for a name of one model.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub(crate) name: String,
    pub(crate) value: Value,
    /// Which value of the file or the flags it is. Several models may get the same one, and it is
    /// a mistake only if none has a use for it.
    pub(crate) id: usize,
    /// Whether it was listed under `variables`.
    pub(crate) start: bool,
}

/// The `parameters` and `variables` of one model, and the flags that apply to it.
///
/// A value can be read as any type that serde can make of it. One that no model asks for is an
/// error, which suggests the nearest name that was asked for.
pub struct Parameters<'a> {
    given: &'a [&'a Assignment],
    pub(crate) asked: Vec<String>,
}

impl fmt::Debug for Parameters<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parameters").field("asked", &self.asked).finish_non_exhaustive()
    }
}

impl<'a> Parameters<'a> {
    pub(crate) fn new(given: &'a [&'a Assignment]) -> Self {
        Self { given, asked: Vec::new() }
    }

    /// The value of `name`, if it is given.
    pub fn get<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>, Error> {
        let Some(value) = self.value(name) else { return Ok(None) };
        let read = T::deserialize(as_toml(value)).or_else(|error| match *value {
            // Flags and sweeps give numbers only.
            Value::Number(flag @ (0.0 | 1.0)) => {
                T::deserialize(toml::Value::Boolean(flag == 1.0)).or(Err(error))
            }
            _ => Err(error),
        });
        read.map(Some)
            .map_err(|error| Error::new(format!("`{name}`: {}", reworded(error.message()))))
    }

    /// The value of `name`, or else `default`.
    pub fn get_or<T: DeserializeOwned>(&mut self, name: &str, default: T) -> Result<T, Error> {
        Ok(self.get(name)?.unwrap_or(default))
    }

    /// The value of `name`, which must be given.
    pub fn require<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, Error> {
        self.get(name)?.ok_or_else(|| {
            let others = self.given.iter().map(|given| given.name.as_str());
            let near = saltus_diagnostics::nearest(
                name,
                others.filter(|other| !self.asked.iter().any(|asked| asked == other)),
            );
            let hint = near.map(|near| format!("; is `{near}` a misspelling?")).unwrap_or_default();
            Error::new(format!("the parameter `{name}` must be given{hint}"))
        })
    }

    pub(crate) fn value(&mut self, name: &str) -> Option<&'a Value> {
        self.asked.push(name.to_owned());
        self.given.iter().rfind(|given| given.name == name).map(|given| &given.value)
    }

    /// The names that are listed under `variables`.
    pub(crate) fn variables(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.given.iter().filter(|given| given.start).map(|given| given.name.as_str())
    }
}

fn as_toml(value: &Value) -> toml::Value {
    match value {
        Value::Boolean(flag) => (*flag).into(),
        Value::Number(number) if (*number as i64) as f64 == *number => (*number as i64).into(),
        Value::Number(number) => (*number).into(),
        Value::Text(text) => text.as_str().into(),
        Value::List(items) => toml::Value::Array(items.iter().map(as_toml).collect()),
        Value::Map(map) => toml::Value::Table(
            map.iter().map(|(key, value)| (key.to_owned(), as_toml(value))).collect(),
        ),
    }
}
