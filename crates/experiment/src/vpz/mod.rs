//! VLE's `.vpz` files, of versions 1 and 2.
//!
//! The `version` attribute says 1.1.0 even in files that VLE 2 wrote, so the reader goes by the keys.

mod conditions;
mod lints;
mod reader;
mod structure;
mod views;
mod xml;

use self::conditions::{Condition, number};
use self::reader::Remarks;
use self::xml::Element;
use crate::error::Result;
use crate::file::{Experiment, Locations};

/// The condition that holds `begin` and `duration` from VLE 1.2 on.
const ENGINE: &str = "simulation_engine";

impl Experiment {
    /// Reads the text of a `.vpz` file. With [`to_toml`](Self::to_toml), this converts one.
    pub fn from_vpz(text: &str) -> Result<Self> {
        Ok(read_vpz("experiment.vpz", text, &mut Vec::new())?.0)
    }
}

/// The experiment in `text`, its places, and notes on what was left out. Doubtful markup adds to
/// the `warnings`.
pub(crate) fn read_vpz(
    file: &str,
    text: &str,
    warnings: &mut Vec<String>,
) -> Result<(Experiment, Locations, Vec<String>)> {
    // XML allows nothing before its declaration, but editors leave blank lines there.
    let text = text.trim_start();
    let mut locations = Locations::new(file, text);
    let document = xml::parse(text, &locations)?;
    let root = Element::root(&document, &locations);
    if root.tag() != "vle_project" {
        return Err(root.error("the root of a .vpz file is `<vle_project>`"));
    }
    warnings.extend(lints::warnings(root));
    let settings = root.child("experiment")?;
    let name = settings.optional("name").map(str::to_owned);
    let mut experiment = Experiment { name, ignore_unused: true, ..Experiment::default() };
    let mut remarks = Remarks::default();
    let is_flat = read_conditions(settings, &mut experiment, &mut remarks)?;
    read_times(settings, &mut experiment, &mut remarks)?;
    let top = root.child("structures")?.child("model")?;
    let attached = structure::read(root, top, is_flat, &mut experiment, &mut remarks)?;
    views::read(settings, top.attribute("name")?, attached, &mut experiment, &mut remarks)?;
    for (key, span) in remarks.spans {
        locations.note(key, span);
    }
    Ok((experiment, locations, remarks.notes))
}

/// Returns whether the file was written for `vle.ode`, the package of VLE 2.
fn read_conditions(
    settings: Element<'_>,
    experiment: &mut Experiment,
    remarks: &mut Remarks,
) -> Result<bool> {
    let (mut any_flat, mut any_nested) = (false, false);
    for element in settings.inside("conditions", "condition") {
        let name = element.attribute("name")?;
        let Condition { conditions, spans, flat, nested, gradients, plan } =
            Condition::read(element)?;
        any_flat |= flat;
        any_nested |= nested;
        remarks.notes.extend(gradients.iter().map(|port| {
            format!("`{port}` of `{name}` is left out: give that variable an equation for its derivative")
        }));
        if plan {
            remarks
                .notes
                .push(format!("`{name}` lists several values for a port: the first is used"));
        }
        let prefixed = |(key, span)| (format!("conditions.{name}.{key}"), span);
        remarks.spans.extend(spans.into_iter().map(prefixed));
        remarks.spans.push((format!("conditions.{name}"), element.span()));
        experiment.conditions.0.push((name.to_owned(), conditions));
    }
    // Only `vle.ode` can do without any key of its own.
    let is_flat = any_flat || !any_nested;
    if is_flat {
        // These are the defaults of `vle.ode`. Its predecessor has none.
        experiment.run.method = Some("euler".to_owned());
        experiment.run.step = Some(1.0);
    }
    Ok(is_flat)
}

fn read_times(settings: Element<'_>, experiment: &mut Experiment, remarks: &mut Remarks) -> Result {
    let engine =
        settings.inside("conditions", "condition").find(|it| it.optional("name") == Some(ENGINE));
    let time = |name| {
        let mut ports = engine.into_iter().flat_map(|engine| engine.all("port"));
        match ports.find(|port| port.optional("name") == Some(name)) {
            Some(port) => port.content()?.map(|value| number(port, name, &value)).transpose(),
            None => settings.number_attribute(name),
        }
    };
    let (begin, duration) = (time("begin")?.unwrap_or(0.0), time("duration")?.unwrap_or(100.0));
    experiment.run.start = Some(begin);
    experiment.run.stop = Some(begin + duration);
    remarks.spans.push(("run".to_owned(), engine.unwrap_or(settings).span()));
    Ok(())
}
