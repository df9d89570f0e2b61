//! From the names that a user gives to the elements that a view reads.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use saltus_core::{Catalog, Observable, Selection, VariablePath};
use saltus_diagnostics::{advice, nearest};

use crate::Column;
use crate::subscripts::offsets;

/// The numbers of the elements that `names` pick, as [`View::variables`](crate::View::variables) does.
pub fn select(catalog: &Catalog, names: &[String]) -> Result<Vec<usize>, String> {
    Ok(Directory::new(catalog).find_all(names)?.iter().map(number).collect())
}

/// What a view reads, and the columns of its rows. `None` picks all.
pub(crate) fn columns(
    catalog: &Catalog,
    names: Option<&[String]>,
) -> Result<(Selection, Vec<Column>), String> {
    let picked = match names {
        Some(names) => Directory::new(catalog).find_all(names)?,
        None => catalog.variables().iter().flat_map(all_of).collect(),
    };
    Ok((catalog.select(picked.iter().map(number)), picked.into_iter().map(column).collect()))
}

/// A variable, and the offset of one of its elements.
type Element<'a> = (&'a Observable, usize);

fn number((entry, offset): &Element<'_>) -> usize {
    entry.first + offset
}

fn all_of(entry: &Observable) -> impl Iterator<Item = Element<'_>> {
    (0..entry.variable.len()).map(move |offset| (entry, offset))
}

fn column((entry, offset): Element<'_>) -> Column {
    Column {
        name: entry.element_name(offset),
        description: entry.variable.description.clone(),
        unit: entry.variable.unit.clone(),
        whole: entry.variable.whole,
        prefix: if entry.path.is_empty() { 0 } else { entry.path.len() + 1 },
    }
}

fn whole_name(entry: &Observable) -> Cow<'_, str> {
    if entry.path.is_empty() { entry.variable.name.as_str().into() } else { entry.name().into() }
}

struct Directory<'a> {
    entries: &'a [Observable],
    /// By their whole names.
    places: FxHashMap<Cow<'a, str>, usize>,
}

impl<'a> Directory<'a> {
    fn new(catalog: &'a Catalog) -> Self {
        let entries = catalog.variables();
        Self { entries, places: entries.iter().map(whole_name).zip(0..).collect() }
    }

    /// Each element comes once, in the order asked for.
    fn find_all(&self, lists: &[String]) -> Result<Vec<Element<'a>>, String> {
        let mut picked = Vec::new();
        for list in lists {
            // A model's name may itself hold a comma.
            let names = if self.places.contains_key(&list[..]) {
                vec![&list[..]]
            } else {
                VariablePath::list(list)
                    .map(VariablePath::as_str)
                    .filter(|name| !name.is_empty())
                    .collect()
            };
            // Every view has the time.
            for name in names.into_iter().filter(|&n| n != "time" || self.places.contains_key(n)) {
                picked.extend(self.find(name)?);
            }
        }
        let mut seen = FxHashSet::default();
        picked.retain(|element| seen.insert(number(element)));
        Ok(picked)
    }

    fn get(&self, name: &str) -> Option<&'a Observable> {
        self.places.get(name).map(|&place| &self.entries[place])
    }

    fn find(&self, name: &str) -> Result<Vec<Element<'a>>, String> {
        if let Some(entry) = self.get(name) {
            return Ok(all_of(entry).collect());
        }
        let path = VariablePath::new(name);
        let stem = path.stem().as_str();
        if let Some(entry) = self.get(stem) {
            let offsets = offsets(path, &entry.variable)
                .map_err(|cause| format!("cannot record `{name}`: {cause}"))?;
            return Ok(offsets.into_iter().map(|offset| (entry, offset)).collect());
        }
        let is_below = |full: &str| VariablePath::new(full).starts_with(path);
        let names: Vec<_> = self.entries.iter().map(whole_name).collect();
        let below = self.entries.iter().zip(&names).filter(|(_, full)| is_below(full));
        let picked: Vec<_> = below.flat_map(|(entry, _)| all_of(entry)).collect();
        if picked.is_empty() {
            let models = self.entries.iter().map(|entry| entry.path.as_str());
            let model = nearest(name, models.filter(|path| !path.is_empty()));
            return Err(unknown(stem, names.iter().map(|it| &**it).chain(model)));
        }
        Ok(picked)
    }
}

/// Says that there is no such variable, and what the user may have meant.
pub(crate) fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let lacks_path = |full: &&str| full.strip_suffix(name).is_some_and(|path| path.ends_with('.'));
    let advice = match known.clone().find(lacks_path) {
        Some(full) => format!("; did you mean `{full}`?"),
        None => advice(name, known),
    };
    format!("there is no variable `{name}`{advice}")
}
