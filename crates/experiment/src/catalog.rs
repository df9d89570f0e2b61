//! Finding variables by name in the catalog of a run.

use saltus_core::{Catalog, Observable, Variable};
use saltus_diagnostics::ErrorKind;

use crate::error::{Error, Result};

/// The elements that `variables` name, as in a view.
pub(crate) fn select(catalog: &Catalog, variables: &[String]) -> Result<Vec<usize>> {
    saltus_observers::internal::select(catalog, variables)
        .map_err(|message| Error::of(ErrorKind::UnknownName, message))
}

/// The variable to which an element belongs.
pub(crate) fn owner(catalog: &Catalog, element: usize) -> &Observable {
    let variables = catalog.variables();
    &variables[variables.partition_point(|variable| variable.first <= element) - 1]
}

/// The same, and the element's whole name.
pub(crate) fn describe(catalog: &Catalog, element: usize) -> (&Observable, String) {
    let found = owner(catalog, element);
    (found, found.element_name(element - found.first))
}

/// The element with exactly this name.
pub(crate) fn element_named(catalog: &Catalog, name: &str) -> Option<usize> {
    catalog.variables().iter().find_map(|found| {
        let local = if found.path.is_empty() {
            name
        } else {
            name.strip_prefix(&found.path)?.strip_prefix('.')?
        };
        let elements = Variable::find(std::slice::from_ref(&found.variable), local)?;
        (elements.len() == 1).then_some(found.first + elements.start)
    })
}
