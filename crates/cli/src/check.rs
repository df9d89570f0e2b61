//! `saltus check`.

use std::collections::HashMap;
use std::io::{self, Write};

use saltus::modelica::Details;
use saltus::symbolic::{Declaration, Kind, Model, Role};

use crate::arguments::{Check, Numerics};
use crate::exit::{Exit, Failure};
use crate::numbers::{grouped, rounded};
use crate::output::{harmless, print, tell};
use crate::summary::table;

/// How many rows a list has at most.
const ROWS: usize = 40;

/// A name, its description, and how many elements or instances it stands for.
type Row = (String, String, usize);

pub(crate) fn check(arguments: &Check) -> Result<Exit, Failure> {
    let study = arguments.input.read()?;
    let settings = arguments.input.settings(&Numerics::default());
    let (parts, mut run) = (study.describe(&settings)?, study.prepare(&settings)?);
    run.check()?;
    print(io::stdout(), |out| {
        let [start, stop] = [run.start_time(), run.stop_time()].map(|time| rounded(time, 15));
        writeln!(out, "{} runs from t = {start} to {stop}", harmless(study.name()))?;
        for part in &parts {
            let path =
                if part.path.is_empty() { String::new() } else { format!("{}: ", part.path) };
            let title = format!("{path}{}", part.kind);
            match (&part.model, &part.details) {
                (Some(model), Some(details)) => {
                    let method = part.method.as_deref().unwrap_or("auto");
                    writeln!(out, "\nModel {}, under {method}", harmless(&title))?;
                    describe(out, model, details)?;
                }
                _ => writeln!(out, "\nModel {}", harmless(&title))?,
            }
        }
        Ok(())
    })?;
    run.notes().iter().for_each(|note| tell("note", note));
    let mut warnings = Vec::new();
    for warning in parts.iter().flat_map(|part| &part.details).flat_map(|details| &details.warnings)
    {
        if !warnings.contains(&warning) {
            tell("warning", warning);
            warnings.push(warning);
        }
    }
    Ok(Exit::Done)
}

fn describe(out: &mut dyn Write, model: &Model, details: &Details) -> io::Result<()> {
    let states: HashMap<_, _> = model.states().map(|(state, count)| (&state.name, count)).collect();
    let states_in = |declaration: &Declaration| states.get(&declaration.name).copied().unwrap_or(0);
    let declared = |count: &dyn Fn(&Declaration) -> usize| -> Vec<Row> {
        let rows = model.declarations().filter(|declaration| !details.is_folded(&declaration.name));
        rows.map(|declaration| row(declaration, count(declaration)))
            .filter(|row| row.2 > 0)
            .collect()
    };
    let with_role =
        |role| declared(&|d| if role_of(d) == role { d.size() - states_in(d) } else { 0 });
    let constants = details.constants.iter().map(|constant| {
        let value = constant.value.map_or("an array".into(), |value| rounded(value, 15));
        (constant.name.clone(), value, 1)
    });
    let event = |(text, count): (&str, usize)| {
        let times =
            if count > 1 { format!("{} times", grouped(count as u64)) } else { String::new() };
        (text.to_owned(), times, count)
    };
    list(out, "States", declared(&states_in))?;
    list(out, "Algebraic variables", with_role(Role::Variable))?;
    list(out, "Discrete variables", with_role(Role::Discrete))?;
    list(out, "Inputs", with_role(Role::Input))?;
    list(out, "Parameters", with_role(Role::Parameter))?;
    list(out, "Constants and structural parameters", constants.collect())?;
    list(out, "State events", model.state_events().map(event).collect())?;
    list(out, "Time events", model.time_events().map(event).collect())
}

/// Integers and Booleans are discrete, however they are declared.
fn role_of(declaration: &Declaration) -> Role {
    match declaration.role {
        Role::Variable if declaration.kind != Kind::Real => Role::Discrete,
        role => role,
    }
}

fn row(declaration: &Declaration, count: usize) -> Row {
    let Declaration { name, dimensions, description, .. } = declaration;
    let sizes = if dimensions.is_empty() { String::new() } else { format!("{dimensions:?}") };
    let share = if count < declaration.size() {
        format!(", {} of them", grouped(count as u64))
    } else {
        String::new()
    };
    (format!("{name}{sizes}{share}"), description.replace('\n', " "), count)
}

fn list(out: &mut dyn Write, heading: &str, mut rows: Vec<Row>) -> io::Result<()> {
    // A jump such as `floor(x)` is watched as two relations, which are written alike.
    rows.dedup();
    let total = grouped(rows.iter().map(|row| row.2 as u64).sum());
    let left = rows.len().saturating_sub(ROWS);
    let rest = (left > 0).then(|| ("...".into(), format!("and {} more", grouped(left as u64))));
    let rows: Vec<_> =
        rows.into_iter().take(ROWS).map(|(name, text, _)| (name, text)).chain(rest).collect();
    table(out, &format!("{heading} ({total})"), &rows)
}
