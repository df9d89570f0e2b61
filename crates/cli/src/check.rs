//! `saltus check`.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use saltus::fmi::{self, Causality, Fmu};
use saltus::modelica::Details;
use saltus::symbolic::{Declaration, Kind, Model, Role};

use crate::arguments::{Check, Numerics, Stage};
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
    if let Some(stage) = arguments.emit {
        let models = parts.iter().filter_map(|part| part.model.as_ref());
        let texts = match stage {
            Stage::Instances => study.emit_instances(&settings)?,
            Stage::Flat => models.map(Model::emit_flat).collect(),
            Stage::Blocks => models.map(Model::emit_blocks).collect(),
            Stage::Ir => models.map(Model::emit_ir).collect(),
        };
        let mut lines = texts.iter().flat_map(|text| text.lines());
        print(io::stdout(), |out| lines.try_for_each(|line| writeln!(out, "{}", harmless(line))))?;
        return Ok(Exit::Done);
    }
    // Starting an FMU would run its code.
    if parts.iter().all(|part| part.fmu.is_none()) {
        run.check()?;
    }
    print(io::stdout(), |out| {
        let [start, stop] = [run.start_time(), run.stop_time()].map(|time| rounded(time, 15));
        writeln!(out, "{} runs from t = {start} to {stop}", harmless(study.name()))?;
        for part in &parts {
            let path =
                if part.path.is_empty() { String::new() } else { format!("{}: ", part.path) };
            let title = format!("{path}{}", part.kind);
            let is_described = part.model.is_some() || part.fmu.is_some();
            let method = part.method.as_ref().filter(|_| is_described);
            let method = method.map_or(String::new(), |method| format!(", under {method}"));
            writeln!(out, "\nModel {}{method}", harmless(&title))?;
            if let (Some(model), Some(details)) = (&part.model, &part.details) {
                describe(out, model, details)?;
            } else if let Some(fmu) = &part.fmu {
                describe_fmu(out, fmu)?;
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
    let folded: HashSet<_> = details.constants.iter().map(|constant| &constant.name).collect();
    let declared = |count: &dyn Fn(&Declaration) -> usize| -> Vec<Row> {
        let rows = model.declarations().filter(|declaration| !folded.contains(&declaration.name));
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
    let names: HashSet<_> = model.declarations().map(|declaration| &declaration.name).collect();
    let chosen = model.states().filter(|(state, _)| !names.contains(&state.name));
    let chosen = chosen.map(|(state, count)| {
        (state.name.clone(), format!("{count} of these, chosen during the run"), count)
    });
    list(out, "States", declared(&states_in).into_iter().chain(chosen).collect())?;
    list(out, "Algebraic variables", with_role(Role::Variable))?;
    list(out, "Discrete variables", with_role(Role::Discrete))?;
    list(out, "Inputs", with_role(Role::Input))?;
    list(out, "Parameters", with_role(Role::Parameter))?;
    list(out, "Constants and structural parameters", constants.collect())?;
    let block = |(kind, names, count): (String, String, usize)| match count {
        2.. if !names.is_empty() => {
            (format!("{kind}, {} times", grouped(count as u64)), names, count)
        }
        _ if names.is_empty() => (kind, grouped(count as u64), count),
        _ => (kind, names, count),
    };
    list(out, "Blocks", model.blocks().into_iter().map(block).collect())?;
    list(out, "State events", model.state_events().map(event).collect())?;
    list(out, "Time events", model.time_events().map(event).collect())
}

fn describe_fmu(out: &mut dyn Write, fmu: &Fmu) -> io::Result<()> {
    let interfaces: Vec<_> = fmu.interfaces().map(|interface| interface.to_string()).collect();
    writeln!(out, "FMI {}.0, with {}", fmu.version(), interfaces.join(" and "))?;
    let rows = |wanted: &dyn Fn(&fmi::Declaration) -> bool| -> Vec<Row> {
        let declared = fmu.declarations().iter().filter(|declared| wanted(declared));
        declared.map(|it| (it.name.clone(), it.description.replace('\n', " "), 1)).collect()
    };
    list(out, "States", rows(&|it| it.is_state))?;
    list(out, "Inputs", rows(&|it| it.causality == Causality::Input))?;
    list(out, "Outputs", rows(&|it| it.causality == Causality::Output))?;
    list(out, "Other variables", rows(&|it| it.causality == Causality::Local && !it.is_state))?;
    list(out, "Parameters", rows(&fmi::Declaration::is_parameter))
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
