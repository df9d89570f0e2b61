//! Noticing NaN and infinity in recorded rows.

use std::fmt;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::{Column, Row};

/// The first recorded value of a variable that is not finite.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NonFinite {
    /// The variable.
    pub name: String,
    /// The time of the row.
    pub time: f64,
    /// The value.
    pub value: f64,
}

impl NonFinite {
    /// The first few `warnings` on such values, and a count of the others.
    pub fn abridged(mut warnings: impl Iterator<Item = String>) -> Vec<String> {
        const SHOWN: usize = 5;
        let mut shown: Vec<String> = warnings.by_ref().take(SHOWN).collect();
        if let others @ 1.. = warnings.count() {
            shown.push(format!("values that are not finite are recorded for {others} more"));
        }
        shown
    }
}

impl fmt::Display for NonFinite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.value.is_nan() { "NaN" } else { "infinite" };
        write!(f, "`{}` is {what} in the results, first at t = {}", self.name, self.time)
    }
}

#[derive(Default)]
pub(crate) struct FinitenessCheck {
    /// The name of each column that has been finite so far.
    names: Vec<Option<String>>,
    pub(crate) firsts: Vec<NonFinite>,
}

impl FinitenessCheck {
    pub(crate) fn new(columns: &[Column]) -> Self {
        let names = columns.iter().map(|column| Some(column.name.clone())).collect();
        Self { names, firsts: Vec::new() }
    }

    #[inline]
    pub(crate) fn check(&mut self, row: Row<'_>) {
        for (&value, name) in row.values.iter().zip(&mut self.names) {
            if !value.is_finite()
                && let Some(name) = name.take()
            {
                self.firsts.push(NonFinite { name, time: row.time, value });
            }
        }
    }

    /// Takes over what a check of the same columns had found.
    pub(crate) fn restore(&mut self, firsts: Vec<NonFinite>) {
        let found: FxHashSet<_> = firsts.iter().map(|first| &first.name).collect();
        self.names.iter_mut().for_each(|name| _ = name.take_if(|name| found.contains(name)));
        self.firsts = firsts;
    }
}
