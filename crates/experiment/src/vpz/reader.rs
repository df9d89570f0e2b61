//! The state that the parts of the reader share.

use std::collections::BTreeMap;
use std::ops::Range;

use super::xml::Element;
use crate::error::{Error, Result};

/// What the reader has to say besides the experiment.
#[derive(Default)]
pub(super) struct Remarks {
    /// Where each key of the experiment was written.
    pub(super) spans: Vec<(String, Range<usize>)>,
    /// What was left out.
    pub(super) notes: Vec<String>,
}

/// For each view: an element that attaches a port to it, and the paths of all attached variables.
pub(super) type Attachments<'a> = BTreeMap<&'a str, (Element<'a>, Vec<String>)>;

/// Elements of one sort, by their names.
pub(super) struct Index<'a> {
    pub(super) elements: BTreeMap<&'a str, Element<'a>>,
    sort: &'static str,
}

impl<'a> Index<'a> {
    pub(super) fn new(sort: &'static str, all: impl Iterator<Item = Element<'a>>) -> Result<Self> {
        let mut elements = BTreeMap::new();
        for element in all {
            let name = element.attribute("name")?;
            if elements.insert(name, element).is_some() {
                return Err(element.error(format!("the {sort} `{name}` is declared twice")));
            }
        }
        Ok(Self { elements, sort })
    }

    /// The element that `user` refers to by `name`.
    pub(super) fn get(&self, name: &str, user: Element<'_>) -> Result<Element<'a>> {
        let unknown =
            || user.place(&Error::unknown(self.sort, name, self.elements.keys().copied()));
        self.elements.get(name).copied().ok_or_else(unknown)
    }
}
