//! What can be wrong with a model.

use std::fmt;
use std::sync::Arc;

/// Why equations make no model, or why a value cannot be set.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    place: Option<usize>,
    related: Vec<usize>,
}

impl Error {
    #[doc(hidden)]
    pub fn new(place: &Place, message: impl Into<String>) -> Self {
        Self { message: message.into(), place: place.tag(), related: Vec::new() }
    }

    /// The same, with more places that share the fault.
    pub(crate) fn with<'p>(mut self, places: impl IntoIterator<Item = &'p Place>) -> Self {
        for tag in places.into_iter().filter_map(Place::tag) {
            if self.place != Some(tag) && !self.related.contains(&tag) {
                self.related.push(tag);
            }
        }
        self
    }

    /// The tags of the other places that share the fault.
    #[doc(hidden)]
    pub fn related(&self) -> &[usize] {
        &self.related
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The tag that `Builder::locate` gave to what is at fault.
    #[doc(hidden)]
    pub fn place(&self) -> Option<usize> {
        self.place
    }
}

/// The result of a pass.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Where something was written, if its author said.
#[derive(Clone, Debug, Default)]
pub struct Place(Option<Arc<Site>>);

#[derive(Debug)]
struct Site {
    tag: usize,
    label: Arc<str>,
    instance: Option<Arc<str>>,
}

impl Place {
    /// The place that errors know by `tag`. Messages quote `label`, and name the component `instance`.
    pub fn new(tag: usize, label: Arc<str>, instance: Option<Arc<str>>) -> Self {
        Self(Some(Arc::new(Site { tag, label, instance })))
    }

    /// The component that it lies in, unless that is the model itself.
    pub fn instance(&self) -> Option<&str> {
        self.0.as_ref()?.instance.as_deref()
    }

    fn tag(&self) -> Option<usize> {
        self.0.as_ref().map(|site| site.tag)
    }
}

/// Shows as the end of a sentence: " at ball.mo:12:5", or nothing.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.as_deref() {
            None => Ok(()),
            Some(Site { label, instance: None, .. }) => write!(f, " at {label}"),
            Some(Site { label, instance: Some(name), .. }) => write!(f, " at {label} in `{name}`"),
        }
    }
}
