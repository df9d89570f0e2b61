//! The views that an experiment file asks for.

use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashSet;
use saltus_core::VariablePath;
use saltus_observers::{Csv, View, VleLayout};

use crate::Run;
use crate::error::Result;
use crate::file::{self, Locations, Map, Occasion};
use crate::project::Project;

/// Into how many intervals a table cuts a run, if nobody says.
pub const TABLE_INTERVALS: f64 = 500.0;
/// The same for a plot.
pub const PLOT_INTERVALS: f64 = 4000.0;

pub(crate) fn check(views: &Map<file::View>, locations: &Locations) -> Result {
    let mut files = FxHashSet::default();
    for (name, view) in views.iter() {
        let refuse =
            |key, message: &str| Err(locations.error(&format!("views.{name}.{key}"), message));
        if view.every.is_some_and(|every| !(every > 0.0 && every.is_finite())) {
            return refuse("every", "the time between rows must be positive and finite");
        }
        if view.vle.is_some() && layout(view).is_none() {
            return refuse("vle", "VLE's layout needs a `file` that ends in .csv, .dat or .rdata");
        }
        let Some(file) = &view.file else { continue };
        if file::has_escape(file) {
            return refuse("file", file::BACKSLASH);
        }
        if !file.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
            return refuse("file", "the file of a view must lie inside the output folder");
        }
        if !files.insert(Path::new(".").join(file)) {
            return refuse("file", &format!("two views write `{}`", file.display()));
        }
    }
    Ok(())
}

pub(crate) fn attach(project: &Project, run: &mut Run) -> Result {
    for (name, given) in project.experiment.views.iter() {
        let mut view = occasions(given, run);
        if !given.variables.is_empty() {
            run.named.push((format!("views.{name}.variables"), given.variables.clone()));
            let names: Vec<_> = in_order(given).into_iter().cloned().collect();
            view =
                view.variables(if is_plot(given) { names } else { run.and_sensitivities(&names) });
        } else if is_plot(given) && !run.plotted().is_empty() {
            view = view.variables(run.plotted());
        }
        let Some(file) = &given.file else {
            let id = run.observe(view.to_memory());
            run.tables.push((name.to_owned(), id));
            continue;
        };
        let path = destination(project, file)
            .map_err(|message| project.locations.error(&format!("views.{name}.file"), message))?;
        run.observe(match given.vle.as_ref().zip(layout(given)) {
            Some((top, layout)) if given.unbuffered => {
                view.to(Csv::file(&path).vle(layout, top).unbuffered())
            }
            Some((top, layout)) => view.to(Csv::file(&path).vle(layout, top)),
            None => view.to_file(&path),
        });
        run.files.push(path);
    }
    Ok(())
}

fn occasions(view: &file::View, run: &Run) -> View {
    let span = run.stop_time() - run.start_time();
    match (view.every, view.on) {
        (_, Some(Occasion::Steps)) => View::steps(),
        (Some(every), Some(Occasion::Events)) => View::timed(every).with_events(),
        (Some(every), _) => View::timed(every),
        (None, Some(Occasion::Events)) => View::events(),
        (None, None) if span > 0.0 && is_plot(view) => View::envelope(span / PLOT_INTERVALS),
        (None, None) if span > 0.0 => {
            View::timed(run.interval().unwrap_or(span / TABLE_INTERVALS)).with_events()
        }
        (None, _) => View::finish(),
    }
}

/// In VLE's layout, the variables of each model are sorted by name.
fn in_order(view: &file::View) -> Vec<&String> {
    let mut paths: Vec<&String> = view.variables.iter().collect();
    if view.vle.is_some() {
        let model =
            |path: &str| VariablePath::new(path).split_last().map(|(model, _)| model.to_string());
        for of_one_model in paths.chunk_by_mut(|a, b| model(a) == model(b)) {
            of_one_model.sort();
        }
    }
    paths
}

fn is_plot(view: &file::View) -> bool {
    let extension = view.file.as_deref().and_then(Path::extension).unwrap_or_default();
    ["svg", "png", "html"].iter().any(|plot| extension.eq_ignore_ascii_case(plot))
}

fn layout(view: &file::View) -> Option<VleLayout> {
    let extension = view.file.as_ref()?.extension()?;
    [VleLayout::Csv, VleLayout::Text, VleLayout::Rdata]
        .into_iter()
        .find(|layout| extension == layout.extension())
}

/// Where a view writes, unless a link leads out of the output folder or it would replace an input.
fn destination(project: &Project, file: &Path) -> Result<PathBuf, String> {
    let folder = &project.sources.output_folder;
    let path = folder.join(file);
    if file.ancestors().any(|part| part.file_name().is_some() && folder.join(part).is_symlink()) {
        return Err(format!(
            "`{}` goes through a link, which could lead out of the output folder",
            path.display()
        ));
    }
    if project.sources.includes(&path) {
        return Err(format!("`{}` is an input of the experiment", path.display()));
    }
    Ok(path)
}
