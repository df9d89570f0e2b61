//! VLE's views and outputs.

use super::lints::is_off;
use super::reader::{Attachments, Index, Remarks};
use super::xml::Element;
use crate::error::Result;
use crate::file::{Experiment, Map, Occasion, Value, View};

pub(super) fn read<'a>(
    settings: Element<'a>,
    top: &str,
    mut attached: Attachments<'a>,
    experiment: &mut Experiment,
    remarks: &mut Remarks,
) -> Result {
    let outputs = settings.all("views").flat_map(|views| views.inside("outputs", "output"));
    let outputs = Index::new("output", outputs)?;
    let declared = Index::new("view", settings.inside("views", "view"))?;
    for (name, (attachment, _)) in &attached {
        declared.get(name, *attachment)?;
    }
    for element in settings.inside("views", "view") {
        let name = element.attribute("name")?;
        let Some((_, variables)) = attached.remove(name) else { continue };
        if element.optional("enable").is_some_and(is_off) {
            continue;
        }
        let mut view = View { variables, ..occasions(element)? };
        let output = outputs.get(element.attribute("output")?, element)?;
        match output.attribute("plugin")? {
            "file" => {
                add_file(&mut view, name, output, experiment, remarks)?;
                view.vle = Some(top.to_owned());
            }
            "storage" => {}
            "dummy" => continue,
            other => {
                remarks
                    .notes
                    .push(format!("the view `{name}` is left out: it needs the plugin `{other}`"));
                continue;
            }
        }
        remarks.spans.push((format!("views.{name}"), element.span()));
        experiment.views.0.push((name.to_owned(), view));
    }
    Ok(())
}

fn add_file(
    view: &mut View,
    name: &str,
    output: Element<'_>,
    experiment: &Experiment,
    remarks: &mut Remarks,
) -> Result {
    let options = match output.content()? {
        Some(Value::Map(options)) => options,
        _ => Map::default(),
    };
    let is_set = |key| options.get(key).and_then(Value::as_number) == Some(1.0);
    let extension = match options.get("type").and_then(Value::as_text) {
        None | Some("text") => "dat",
        Some(kind @ ("csv" | "rdata")) => kind,
        Some(other) => {
            let message = format!("the type of a file is `csv`, `text` or `rdata`, not `{other}`");
            return Err(output.error(message));
        }
    };
    if let Some(location) = output.optional("location").filter(|&location| location != ".") {
        remarks
            .notes
            .push(format!("the view `{name}` goes to the output folder, not to `{location}`"));
    }
    if is_set("julian-day") {
        remarks.notes.push(format!("the view `{name}` has no column for `julian-day`"));
    }
    let stem = format!("{}_{name}", experiment.name.as_deref().unwrap_or("exp"));
    let stem = stem.replace(|c: char| c.is_control() || "/\\:".contains(c), "_");
    view.file = Some(format!("{stem}.{extension}").into());
    view.unbuffered = is_set("flush-by-bag");
    Ok(())
}

/// A view that takes its rows when `element` says.
fn occasions(element: Element<'_>) -> Result<View> {
    let mut view = View::default();
    for kind in element.attribute("type")?.split(',').map(str::trim) {
        match kind {
            "timed" => {
                element.attribute("timestep")?;
                view.every = element.number_attribute("timestep")?;
            }
            // To VLE every transition is an event.
            "event" | "internal" | "confluent" | "output" => view.on = Some(Occasion::Steps),
            "external" if view.on != Some(Occasion::Steps) => view.on = Some(Occasion::Events),
            "finish" if view.on.is_none() => view.on = Some(Occasion::Finish),
            "external" | "finish" => {}
            other => return Err(element.error(format!("`{other}` is not a type of view"))),
        }
    }
    Ok(view)
}
