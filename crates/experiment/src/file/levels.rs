//! The values that a factor takes.

use std::fmt;

use saltus_core::Grid;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::Value;
use super::value::is_default;

/// The value of a factor in one run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, try_from = "Value")]
#[non_exhaustive]
pub enum Level {
    /// A number. True is 1 and false is 0.
    Number(f64),
    /// The name of a method.
    Text(String),
}

impl Level {
    pub(super) fn parse(text: &str) -> Self {
        match text.trim() {
            "true" => Self::Number(1.0),
            "false" => Self::Number(0.0),
            text => text.parse().map_or_else(|_| text.into(), Self::Number),
        }
    }
}

impl From<f64> for Level {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<i32> for Level {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<&str> for Level {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Level {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl TryFrom<Value> for Level {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let level = value.as_number().map(Self::from).or_else(|| value.as_text().map(Self::from));
        level.ok_or("a level is a number or the name of a method")
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// The levels of one factor of a grid.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Levels {
    List(Vec<Level>),
    Spaced(Spacing),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spacing {
    from: f64,
    to: f64,
    step: Option<f64>,
    count: Option<u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    log: bool,
}

/// An arithmetic or geometric progression, which takes no memory however long it is.
pub(crate) struct Progression {
    pub(crate) count: u64,
    from: f64,
    /// The last level, if it was given.
    to: Option<f64>,
    /// The difference between levels, or between their decimal logarithms.
    step: f64,
    log: bool,
}

impl Spacing {
    pub(super) fn by_step(from: f64, step: f64, to: f64) -> Self {
        Self { from, to, step: Some(step), count: None, log: false }
    }

    pub(crate) fn progression(&self) -> Result<Progression, &'static str> {
        let &Self { from, to, log, .. } = self;
        let span = if log { (to / from).log10() } else { to - from };
        if !span.is_finite() {
            return Err(
                "`from` and `to` must be finite, and with `log` they must have the same sign",
            );
        }
        match (self.step, self.count) {
            (Some(step), None) if !log => {
                let steps = span / step;
                if !(steps >= 0.0 && steps.is_finite() && step.is_finite()) {
                    return Err("the step does not lead from the first level to the last");
                }
                // The last level counts even if rounding puts it a hair beyond the end.
                let count = ((steps + 1e-9) as u64).saturating_add(1);
                if count == 1 && span != 0.0 {
                    return Err(
                        "the step is longer than the range, which leaves only its first level; \
                         on the command line, the order is FROM:STEP:TO",
                    );
                }
                Ok(Progression { count, from, to: None, step, log })
            }
            (None, Some(count @ 2..)) => {
                let step = span / (count - 1) as f64;
                Ok(Progression {
                    count,
                    from,
                    to: Some(to),
                    step: if log { step } else { rounded(step) },
                    log,
                })
            }
            _ => Err("a range needs a `count` of at least 2, or a `step` and no `log`"),
        }
    }
}

impl Progression {
    /// All that defines it. Journals hold a digest of this text, so it must never change.
    pub(crate) fn fingerprint(&self) -> String {
        let Self { count, from, to, step, log } = self;
        format!(
            "Ladder {{ count: {count}, from: {from:?}, to: {to:?}, step: {step:?}, log: {log} }}"
        )
    }

    pub(crate) fn level(&self, index: u64) -> f64 {
        match self.to {
            _ if index == 0 => self.from,
            Some(to) if index + 1 == self.count => to,
            _ if self.log => rounded(self.from * libm::exp10(self.step * index as f64)),
            _ if self.step < 0.0 => 0.0 - Grid::new(-self.from, -self.step).at(index),
            _ => Grid::new(self.from, self.step).at(index),
        }
    }
}

/// The nearest number of 15 digits, so that a table shows 0.1 where its author meant that.
fn rounded(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

impl<'de> Deserialize<'de> for Levels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ListOrRange)
    }
}

struct ListOrRange;

impl<'de> Visitor<'de> for ListOrRange {
    type Value = Levels;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of levels, or a table with `from` and `to`")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Levels, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(Levels::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Levels, A::Error> {
        Spacing::deserialize(MapAccessDeserializer::new(table)).map(Levels::Spaced)
    }
}
