//! Reads `modelDescription.xml`.

use std::ffi::CStr;

use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile, check_markup};

use super::element::Element;
use super::model::{Capabilities, DefaultExperiment, Description, Interface, Unknown, Version};
use super::variables::Variables;
use crate::error::Result;
use crate::limits;

pub(crate) fn read(name: String, text: String) -> Result<Description> {
    let file = &SourceFile::new(name, text);
    let refuse = |kind, range, message: String| {
        Diagnostic::new(kind, message).at(file.span(range)).locate([file])
    };
    check_markup(file.text()).map_err(|(kind, range, message)| refuse(kind, range, message))?;
    let document = roxmltree::Document::parse(file.text()).map_err(|error| {
        let lines = file.text().split_inclusive('\n').take(error.pos().row as usize - 1);
        let start = lines.map(str::len).sum();
        refuse(ErrorKind::Syntax, start..start, format!("this is not well-formed XML: {error}"))
    })?;
    describe(Element { node: document.root_element(), file })
}

fn describe(root: Element<'_>) -> Result<Description> {
    let version = version(root)?;
    let mut variables = Variables::read(root, version)?;
    let (derivatives, indicators) = structure(root, version, &mut variables)?;
    let unnamed_indicators = root.optional("numberOfEventIndicators")?.unwrap_or(0);
    if unnamed_indicators > limits::ELEMENTS {
        return Err(root.bad_value("numberOfEventIndicators"));
    }
    Ok(Description {
        version,
        name: root.required("modelName")?,
        text: root.text("description").unwrap_or_default().to_owned(),
        token: token(root, version)?,
        status_categories: status_categories(root),
        interfaces: interfaces(root, version)?,
        experiment: root
            .child("DefaultExperiment")
            .map(experiment)
            .transpose()?
            .unwrap_or_default(),
        variables: variables.declarations,
        by_name: variables.by_name,
        derivatives,
        indicators,
        unnamed_indicators: if version == Version::Fmi2 { unnamed_indicators } else { 0 },
    })
}

fn version(root: Element<'_>) -> Result<Version> {
    let written: String = root.required("fmiVersion")?;
    match written.split('.').next() {
        Some("2") => Ok(Version::Fmi2),
        // The functions changed between the drafts of 3.0, which have a suffix such as `-beta.1`.
        Some("3") if !written.contains('-') => Ok(Version::Fmi3),
        _ => {
            let message = format!("FMI {written} is not supported: export for FMI 2.0 or 3.0");
            Err(root.error(ErrorKind::Unsupported, "fmiVersion", message))
        }
    }
}

/// The binary may compare it to the letter, so it keeps any spaces.
fn token(root: Element<'_>, version: Version) -> Result<String> {
    let attribute = if version == Version::Fmi2 { "guid" } else { "instantiationToken" };
    root.text(attribute).map_or_else(|| root.required(attribute), |text| Ok(text.to_owned()))
}

fn status_categories(root: Element<'_>) -> Vec<&'static CStr> {
    let standard = [c"logStatusWarning", c"logStatusDiscard", c"logStatusError", c"logStatusFatal"];
    let is_declared = |name: &&CStr| {
        root.list("LogCategories").any(|category| category.text("name") == name.to_str().ok())
    };
    standard.into_iter().filter(is_declared).collect()
}

fn interfaces(root: Element<'_>, version: Version) -> Result<Vec<(Interface, Capabilities)>> {
    let mut offered = Vec::new();
    for (interface, tag) in
        [(Interface::ModelExchange, "ModelExchange"), (Interface::CoSimulation, "CoSimulation")]
    {
        if let Some(element) = root.child(tag) {
            offered.push((interface, capabilities(element, version)?));
        }
    }
    if offered.is_empty() {
        let message = "the FMU offers neither Model Exchange nor Co-Simulation".to_owned();
        return Err(root.error(ErrorKind::Unsupported, "", message));
    }
    Ok(offered)
}

fn capabilities(element: Element<'_>, version: Version) -> Result<Capabilities> {
    let is_fmi3 = version == Version::Fmi3;
    let variable_step = element.flag("canHandleVariableCommunicationStepSize")?;
    Ok(Capabilities {
        identifier: element.required("modelIdentifier")?,
        once_per_process: element.flag("canBeInstantiatedOnlyOncePerProcess")?,
        needs_completed_step: match version {
            Version::Fmi2 => !element.flag("completedIntegratorStepNotNeeded")?,
            Version::Fmi3 => element.flag("needsCompletedIntegratorStep")?,
        },
        directional_derivatives: element.flag(match version {
            Version::Fmi2 => "providesDirectionalDerivative",
            Version::Fmi3 => "providesDirectionalDerivatives",
        })?,
        variable_step,
        event_mode: is_fmi3 && element.flag("hasEventMode")?,
        early_return: is_fmi3 && element.flag("mightReturnEarlyFromDoStep")? && variable_step,
        internal_step: positive(element, "fixedInternalStepSize")?,
    })
}

fn experiment(element: Element<'_>) -> Result<DefaultExperiment> {
    let time = |attribute| {
        Ok::<_, crate::error::Error>(element.optional(attribute)?.filter(|t: &f64| t.is_finite()))
    };
    Ok(DefaultExperiment {
        start: time("startTime")?,
        stop: time("stopTime")?,
        tolerance: positive(element, "tolerance")?.filter(|&tolerance| tolerance < 1.0),
        step: positive(element, "stepSize")?,
    })
}

/// Some tools write 0 where they have nothing to suggest.
fn positive(element: Element<'_>, attribute: &str) -> Result<Option<f64>> {
    Ok(element.optional(attribute)?.filter(|value: &f64| *value > 0.0 && value.is_finite()))
}

/// The states with what their derivatives depend on, and the event indicators.
fn structure(
    root: Element<'_>,
    version: Version,
    variables: &mut Variables<'_>,
) -> Result<(Vec<Unknown>, Vec<Unknown>)> {
    let tagged = |tag| root.list("ModelStructure").filter(move |element| element.tag() == tag);
    let (listed, key): (Vec<_>, _) = match version {
        Version::Fmi2 => (tagged("Derivatives").flat_map(Element::children).collect(), "index"),
        Version::Fmi3 => (tagged("ContinuousStateDerivative").collect(), "valueReference"),
    };
    let unknown = |element: Element<'_>, variables: &Variables<'_>| -> Result<Unknown> {
        Ok(Unknown {
            variable: variables.referred_to(element, key)?,
            dependencies: element.items("dependencies", |key| variables.find(key.parse().ok()?))?,
        })
    };
    let mut derivatives = Vec::new();
    for element in listed {
        let Unknown { variable: derivative, dependencies } = unknown(element, variables)?;
        derivatives.push(Unknown { variable: variables.mark_state(derivative)?, dependencies });
    }
    let indicators = tagged("EventIndicator").map(|element| unknown(element, variables));
    Ok((derivatives, indicators.collect::<Result<_>>()?))
}
