//! The `experiment` annotation.

use saltus_core::VariablePath;
use saltus_diagnostics::hint;

use super::context::{Fold, Frame};
use super::selections::Item;
use super::state::Flattener;
use super::value::Type;
use crate::Settings;
use crate::grammar::{Argument, Expression, Form};
use crate::lookup::Scope;
use crate::problem::{Problem, Result};

const KEYS: [&str; 10] = [
    "StartTime",
    "StopTime",
    "Interval",
    "Tolerance",
    "AbsTolerance",
    "MMO_Period",
    "MMO_Solver",
    "MMO_Output",
    "MMO_RandomSeed",
    "NumberOfIntervals",
];

/// QSS Solver's methods, ours for each, and whether the two are the same method.
const SOLVERS: [(&str, &str, bool); 23] = [
    ("QSS", "qss1", true),
    ("QSS1", "qss1", true),
    ("QSS2", "qss2", true),
    ("QSS3", "qss3", true),
    ("LIQSS", "liqss1", true),
    ("LIQSS1", "liqss1", true),
    ("LIQSS2", "liqss2", true),
    ("mLIQSS", "mliqss1", true),
    ("mLIQSS1", "mliqss1", true),
    ("mLIQSS2", "mliqss2", true),
    ("LIQSS_BDF", "mixed-mode", true),
    ("DOPRI", "rk45", true),
    ("QSS4", "qss3", false),
    ("CQSS", "qss1", false),
    ("CQSS1", "qss1", false),
    ("CQSS2", "qss2", false),
    ("CQSS3", "qss3", false),
    ("LIQSS3", "liqss2", false),
    ("mLIQSS3", "mliqss2", false),
    ("CVODE_BDF", "rosenbrock", false),
    ("CVODE_AM", "rk45", false),
    ("DASSL", "rosenbrock", false),
    ("IDA", "rosenbrock", false),
];

impl<'a> Flattener<'a> {
    pub(super) fn settings(&mut self) -> Result<Settings> {
        let mut settings = Settings::default();
        let mut intervals = None;
        for (setting @ &Argument { name, span, .. }, part) in self.experiment() {
            let Some(value) = setting.value() else { continue };
            self.frame = Frame::new(Scope { instance: self.root, part });
            self.here = span;
            match &*name {
                "StartTime" => {
                    settings.start = Some(self.constant(value, Type::Real, "`StartTime`")?.0)
                }
                "StopTime" => {
                    settings.stop = Some(self.constant(value, Type::Real, "`StopTime`")?.0)
                }
                "Interval" | "MMO_Period" => settings.interval = Some(self.least(&name, value)?),
                "NumberOfIntervals" => intervals = Some(self.least(&name, value)?),
                "Tolerance" => settings.rtol = Some(self.least(&name, value)?),
                "AbsTolerance" => settings.atol = Some(self.least(&name, value)?),
                "MMO_Solver" => self.solver(value, &mut settings)?,
                "MMO_Output" => settings.outputs = self.listed(value, "recorded")?,
                "MMO_BDF_Part" => match self.listed(value, "stepped implicitly") {
                    Ok(names) => settings.implicit_part = names,
                    Err(_) => {
                        self.note(span, "`MMO_BDF_Part` is no list of variables, and is ignored")
                    }
                },
                "MMO_RandomSeed" => {
                    settings.seed =
                        Some(self.constant(value, Type::Real, "the seed")?.0.abs() as u64)
                }
                // These tune QSS Solver's own machinery, and do not change what is simulated.
                key if key.starts_with("MMO_") && hint(key, KEYS).is_empty() => {}
                "Jacobian" | "MMO_OutputType" => {}
                key if key.starts_with("__") => {}
                key if hint(key, KEYS).is_empty() => {
                    self.note(span, &format!("the setting `{key}` is ignored"))
                }
                key => return Err(Problem::unknown(span, "setting", key, KEYS)),
            }
        }
        if let (Some(count), Some(stop), None) = (intervals, settings.stop, settings.interval) {
            settings.interval = Some((stop - settings.start.unwrap_or(0.0)) / count);
        }
        Ok(settings)
    }

    /// The settings, each with the part of the model that gives it: the model's own, or else those of
    /// the first base class that has any.
    pub(super) fn experiment(&self) -> Vec<(&'a Argument, u32)> {
        let of_part = |(number, part): (u32, &crate::lookup::Part<'a>)| {
            let all = part.definition.annotation.all("experiment").flat_map(|it| &it.arguments);
            all.map(|setting| (setting, number)).collect::<Vec<_>>()
        };
        let parts = &self.classes.class_of(self.root).parts;
        (0..).zip(parts).map(of_part).find(|settings| !settings.is_empty()).unwrap_or_default()
    }

    /// A positive number. The dialect may give one for each state, and then the least serves all.
    fn least(&mut self, name: &str, value: &'a Expression) -> Result<f64> {
        let (what, span) = (format!("`{name}`"), value.span);
        let given = self.folding(Fold::Everything, |l| l.typed(value, Type::Real))?;
        let numbers = self.numbers(&given, span, &what)?;
        // A relative tolerance of 0 is the dialect's way to ask for a fixed quantum.
        let valid = |&n: &f64| n.is_finite() && (n > 0.0 || n == 0.0 && name == "Tolerance");
        let least = numbers.iter().copied().reduce(f64::min).filter(|_| numbers.iter().all(valid));
        let least =
            least.ok_or_else(|| Problem::new(span, format!("{what} must be a positive number")))?;
        if numbers.iter().any(|&number| number != least) {
            self.note(
                span,
                &format!("{what} has several values, and the least, {least:e}, is used"),
            );
        }
        Ok(least)
    }

    fn solver(&self, value: &Expression, settings: &mut Settings) -> Result {
        let written = self.quote(value.span);
        let name = written.trim_matches('"');
        let Some(&(_, ours, same)) =
            SOLVERS.iter().find(|solver| solver.0.eq_ignore_ascii_case(name))
        else {
            return Err(Problem::unknown(
                value.span,
                "solver",
                name,
                SOLVERS.map(|solver| solver.0),
            ));
        };
        settings.method = Some(ours);
        settings.method_note =
            (!same).then(|| format!("Saltus has no {name}; its nearest method is {ours}"));
        Ok(())
    }

    /// The names of the variables and elements in a list of what is to be `treated` in some way.
    fn listed(&mut self, list: &'a Expression, treated: &str) -> Result<Vec<String>> {
        let items = match &list.kind {
            Form::Array(items) => &items[..],
            _ => std::slice::from_ref(list),
        };
        let mut names = Vec::new();
        for item in items {
            let reference = item
                .as_reference()
                .ok_or_else(|| Problem::new(item.span, "expected a variable"))?;
            for selected in self.selection(reference, treated)?.items {
                let Item::Variable(id, subscripts) = selected else {
                    return Err(Problem::new(item.span, "expected a variable"));
                };
                let (name, shape) = (self.tree.name(id), self.shape(id)?);
                if subscripts
                    .iter()
                    .zip(&shape)
                    .all(|(subscript, &length)| *subscript.shape == [length])
                {
                    names.push(name);
                    continue;
                }
                let positions = self.positions(&shape, &subscripts)?;
                let positions =
                    positions.ok_or_else(|| Problem::not_constant(item.span, "a subscript"))?;
                self.spend(4 * positions.len())?;
                names.extend(
                    positions.into_iter().map(|it| VariablePath::new(&name).element(&shape, it)),
                );
            }
        }
        Ok(names)
    }
}
