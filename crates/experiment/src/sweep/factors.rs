//! What the name of a factor stands for.

use saltus_core::VariablePath;
use saltus_diagnostics::{ErrorKind, advice};
use saltus_observers::Column;
use saltus_symbolic::Kind;

use super::design::Design;
use crate::build::Assembly;
use crate::error::Result;
use crate::file::Locations;
use crate::{Level, Settings, Study};

type Field = fn(&mut Settings) -> &mut Option<f64>;

const NUMBERS: [(&str, Field); 8] = [
    ("step", |settings| &mut settings.step),
    ("max-step", |settings| &mut settings.max_step),
    ("rtol", |settings| &mut settings.rtol),
    ("atol", |settings| &mut settings.atol),
    ("quantum", |settings| &mut settings.quantum),
    ("hysteresis", |settings| &mut settings.hysteresis),
    ("start", |settings| &mut settings.start),
    ("stop", |settings| &mut settings.stop),
];

pub(super) enum Factor {
    Method,
    Setting(Field),
    /// A parameter, a constant or a start value.
    Value(String),
}

impl Factor {
    /// Finds what each factor of a design is, and checks the levels that were written out.
    pub(super) fn resolve(
        study: &Study,
        settings: &Settings,
        design: &Design,
        locations: &Locations,
    ) -> Result<Vec<Self>> {
        let refuse = |factor: usize, message| locations.error(&design.keys[factor], message);
        let first = design.levels(0);
        let mut factors = Vec::new();
        for (index, (name, level)) in design.factors.iter().zip(&first).enumerate() {
            factors.push(
                Self::named(name, level, study, settings)
                    .map_err(|message| refuse(index, message))?,
            );
        }
        for (index, level) in first.iter().enumerate().chain(design.listed()) {
            let name = &design.factors[index];
            if let Err(message) = factors[index].check(name, level, study) {
                let unknown = check_name(name, study, settings).err();
                return Err(unknown.map_or_else(
                    || refuse(index, message),
                    |error| locations.place(&design.keys[index], &error),
                ));
            }
        }
        Ok(factors)
    }

    fn named(
        name: &str,
        level: &Level,
        study: &Study,
        settings: &Settings,
    ) -> Result<Self, String> {
        // Python spells `max-step` with an underscore.
        let setting =
            |name: &str| match NUMBERS.iter().find(|(known, _)| *known == name.replace('_', "-")) {
                Some((_, field)) => Some(Self::Setting(*field)),
                None => (name == "method").then_some(Self::Method),
            };
        let value = Self::Value(name.to_owned());
        let in_model = || {
            let mut settings = settings.clone();
            value.apply(level, &mut settings);
            matches!(level, Level::Number(_)) && study.prepare_without_views(&settings).is_ok()
        };
        match (name.strip_prefix("run."), setting(name)) {
            (Some(name), _) => setting(name)
                .or_else(|| in_model().then(|| Self::Value(format!("run.{name}"))))
                .ok_or_else(|| {
                    let known = NUMBERS.iter().map(|(known, _)| *known).chain(["method"]);
                    format!("a sweep cannot vary the setting `{name}`{}", advice(name, known))
                }),
            (None, Some(setting)) if !in_model() => Ok(setting),
            (None, _) => Ok(value),
        }
    }

    fn check(&self, name: &str, level: &Level, study: &Study) -> Result<(), String> {
        match (self, level) {
            (Self::Method, method) => {
                let known = study.0.registry.pace(&method.to_string());
                known.map(drop).map_err(|error| error.message().to_owned())
            }
            (_, Level::Text(text)) => {
                Err(format!("the levels of `{name}` must be numbers, not `{text}`"))
            }
            (_, Level::Number(number)) if number.is_nan() => {
                Err(format!("a level of `{name}` is missing"))
            }
            (Self::Value(_), _) => Ok(()),
            (Self::Setting(_), _) => {
                let mut settings = Settings::default();
                self.apply(level, &mut settings);
                settings.validate().map_err(|(_, message)| message)
            }
        }
    }

    pub(super) fn apply(&self, level: &Level, settings: &mut Settings) {
        match (self, level) {
            (Self::Method, method) => settings.method = Some(method.to_string()),
            (Self::Setting(field), Level::Number(number)) => *field(settings) = Some(*number),
            (Self::Value(name), Level::Number(number)) => {
                settings.values.push((name.clone(), *number))
            }
            (_, Level::Text(_)) => {}
        }
    }
}

/// Refuses a name that is neither a setting nor anything in the models, whatever its levels.
pub(super) fn check_name(name: &str, study: &Study, settings: &Settings) -> Result {
    let setting = name.strip_prefix("run.").unwrap_or(name);
    if setting == "method" || NUMBERS.iter().any(|(known, _)| *known == setting) {
        return Ok(());
    }
    let mut settings = settings.clone();
    settings.values.push((name.to_owned(), 1.0));
    match Assembly::new(&study.0, &settings) {
        Err(error)
            if error.kind() == ErrorKind::UnknownName
                && error.message().contains(&format!("`{name}`")) =>
        {
            Err(error)
        }
        _ => Ok(()),
    }
}

/// Adds to the column of each factor what the text models and the FMUs declare of it.
pub(super) fn describe(
    factors: &[Factor],
    columns: &mut [Column],
    study: &Study,
    settings: &Settings,
) -> Result {
    for member in Assembly::new(&study.0, settings)?.members {
        for (factor, column) in factors.iter().zip(&mut *columns) {
            let Factor::Value(path) = factor else { continue };
            let Some(local) = study.0.network.local(member.leaf, path) else { continue };
            if let Some(declared) = member.fmu.as_ref().and_then(|fmu| fmu.declaration(local)) {
                column.whole = declared.is_whole();
                column.unit.clone_from(&declared.unit);
                column.description.clone_from(&declared.description);
            }
            let Some(lowering) = &member.lowering else { continue };
            let name = VariablePath::new(local).stem().as_str();
            match lowering.model.declarations().find(|declared| declared.name == name) {
                Some(declared) => {
                    column.whole = declared.kind != Kind::Real;
                    column.unit.clone_from(&declared.unit);
                    column.description.clone_from(&declared.description);
                }
                // A constant has no declaration. Most of those that are varied are sizes.
                None => column.whole |= lowering.details.is_folded(name),
            }
        }
    }
    Ok(())
}
