//! The summary of a run, for people to read.

use std::io::{self, Write};
use std::ops::ControlFlow;

use saltus::VariablePath;
use saltus::experiment::Report;

use crate::numbers::{counted, duration, grouped, rounded};
use crate::output::harmless;

/// Beyond this many final values, each array is shown as its range and the list is cut.
const ROWS: usize = 24;
const BUSIEST: usize = 5;
const DIGITS: usize = 10;

/// What a summary tells.
pub(crate) struct Ending<'a> {
    pub name: &'a str,
    pub report: &'a Report,
    /// Why the run ended early, if it did not fail.
    pub reason: Option<String>,
    /// Whether a large model has only its outputs and states among the final values.
    pub is_abridged: bool,
    /// Whether to give up on the final values that are still to come.
    pub is_cancelled: &'a dyn Fn() -> bool,
}

pub(crate) fn write(out: &mut dyn Write, ending: &Ending<'_>) -> io::Result<()> {
    let Ending { name, report, reason, is_abridged, is_cancelled } = ending;
    let reason = reason.as_ref().map_or(String::new(), |reason| format!(": {}", harmless(reason)));
    writeln!(
        out,
        "{} {} at t = {}{reason}",
        harmless(name),
        report.status().name(),
        rounded(report.time(), 15)
    )?;

    let method = match report.chosen() {
        Some(chosen) if report.method().contains(", ") => {
            format!("{}; chosen: {chosen}", report.method())
        }
        Some(chosen) => format!("{} ({chosen})", report.method()),
        None => report.method().to_owned(),
    };
    let [build, run] = [report.build_seconds(), report.run_seconds()].map(duration);
    let mut facts = vec![
        ("method", method),
        (
            "work",
            format!("{}, {}", counted(report.steps(), "step"), counted(report.events(), "event")),
        ),
        ("time", format!("{build} to build, {run} to run")),
    ];
    facts.retain(|(_, text)| !text.is_empty());
    facts.extend(report.files().iter().map(|file| ("wrote", file.display().to_string())));
    facts.extend(
        report.checkpoint().map(|(file, time)| {
            ("saved", format!("{} at t = {}", file.display(), rounded(time, 15)))
        }),
    );
    table(out, "", &facts)?;

    let heading = if *is_abridged {
        "Final values of outputs and states; --vars names others"
    } else {
        "Final values"
    };
    table(out, heading, &final_values(report, is_cancelled))?;
    let busiest = |list: Vec<(String, u64)>, noun| -> Vec<_> {
        list.into_iter()
            .filter(|row| row.1 > 0)
            .map(|(name, count)| (name, counted(count, noun)))
            .collect()
    };
    table(out, "Busiest variables", &busiest(report.busiest_states(BUSIEST), "step"))?;
    table(out, "Busiest guards", &busiest(report.busiest_guards(BUSIEST), "crossing"))
}

/// Writes two aligned columns under `heading`, unless there are no rows.
pub(crate) fn table(
    out: &mut dyn Write,
    heading: &str,
    rows: &[(impl AsRef<str>, String)],
) -> io::Result<()> {
    if !rows.is_empty() && !heading.is_empty() {
        writeln!(out, "\n{heading}")?;
    }
    let width = rows.iter().map(|row| row.0.as_ref().chars().count()).max().unwrap_or(0).min(40);
    rows.iter().try_for_each(|(name, text)| {
        writeln!(out, "{}", harmless(format!("  {:width$}  {text}", name.as_ref()).trim_end()))
    })
}

/// Consecutive values that share a row.
struct Group {
    name: String,
    first: String,
    count: u64,
    range: [f64; 2],
    sum: f64,
}

impl Group {
    fn add(&mut self, value: f64) {
        self.count += 1;
        self.range = [self.range[0].min(value), self.range[1].max(value)];
        self.sum += value;
    }
}

fn final_values(report: &Report, is_cancelled: &dyn Fn() -> bool) -> Vec<(String, String)> {
    let shorten = report.final_count() > ROWS;
    let mut groups: Vec<Group> = Vec::new();
    // The array that the last group stands for, by its first element.
    let mut array = None;
    report.final_elements(|variable, offset, value| {
        if is_cancelled() {
            return ControlFlow::Break(());
        }
        // To name each of a million elements would take longer than to find their values.
        if let Some(last) = groups.last_mut().filter(|_| array == Some(variable.first)) {
            last.add(value);
            return ControlFlow::Continue(());
        }
        let (first, full) = (variable.element_name(offset), groups.len() == ROWS);
        let stem = if shorten { VariablePath::new(&first).stem().as_str() } else { &first };
        array = (stem != first).then_some(variable.first);
        match groups.last_mut().filter(|last| stem != first && last.name == stem) {
            Some(last) => last.add(value),
            None if full => return ControlFlow::Break(()),
            None => {
                let name = stem.into();
                groups.push(Group { name, first, count: 1, range: [value; 2], sum: value });
            }
        }
        ControlFlow::Continue(())
    });
    let left = report.final_count() as u64 - groups.iter().map(|group| group.count).sum::<u64>();
    let row = |Group { name, first, count, range, sum }| {
        let [least, most, mean] = [range[0], range[1], sum / count as f64].map(|x| rounded(x, 6));
        match count {
            1 => (first, rounded(sum, DIGITS)),
            _ => (name, format!("{} values from {least} to {most}, mean {mean}", grouped(count))),
        }
    };
    let rest = (left > 0)
        .then(|| ("...".into(), format!("and {} more; see --vars and --json", grouped(left))));
    groups.into_iter().map(row).chain(rest).collect()
}
