//! Reads the variables of a model description.

use rustc_hash::FxHashMap;
use saltus_diagnostics::ErrorKind;

use super::element::Element;
use super::model::{Causality, Declaration, Dimension, Type, Version};
use crate::error::Result;

pub(super) struct Variables<'a> {
    pub(super) declarations: Vec<Declaration>,
    pub(super) by_name: FxHashMap<String, usize>,
    /// By the number with which the description refers to a variable: its position from 1 in FMI 2,
    /// and its value reference in FMI 3.
    by_key: FxHashMap<u32, usize>,
    /// For each, the element that has the attributes of its type.
    typed: Vec<Element<'a>>,
}

impl<'a> Variables<'a> {
    pub(super) fn read(root: Element<'a>, version: Version) -> Result<Self> {
        let types: FxHashMap<&str, Element<'_>> = root
            .list("TypeDefinitions")
            .filter_map(|element| Some((element.text("name")?, typed(element, version))))
            .collect();
        let (by_name, by_key) = (FxHashMap::default(), FxHashMap::default());
        let mut variables = Self { declarations: Vec::new(), by_name, by_key, typed: Vec::new() };
        for (index, element) in root.list("ModelVariables").enumerate() {
            let declaration = declaration(element, version, &types)?;
            let key =
                if version == Version::Fmi2 { index as u32 + 1 } else { declaration.reference };
            if variables.by_name.insert(declaration.name.clone(), index).is_some() {
                let message = format!("two variables are named `{}`", declaration.name);
                return Err(element.error(ErrorKind::Invalid, "name", message));
            }
            if variables.by_key.insert(key, index).is_some() {
                let message = format!("two variables have the value reference {key}");
                return Err(element.error(ErrorKind::Invalid, "valueReference", message));
            }
            variables.declarations.push(declaration);
            variables.typed.push(typed(element, version));
        }
        // A size may be that of a variable further down.
        for (index, element) in root.list("ModelVariables").enumerate() {
            let dimensions = element.children().filter(|child| child.tag() == "Dimension");
            variables.declarations[index].dimensions =
                dimensions.map(|child| variables.dimension(child)).collect::<Result<_>>()?;
        }
        Ok(variables)
    }

    pub(super) fn find(&self, key: u32) -> Option<usize> {
        self.by_key.get(&key).copied()
    }

    /// The variable to which an attribute refers.
    pub(super) fn referred_to(&self, element: Element<'_>, attribute: &str) -> Result<usize> {
        let message = || format!("this `{attribute}` refers to no variable");
        self.find(element.required(attribute)?)
            .ok_or_else(|| element.error(ErrorKind::UnknownName, attribute, message()))
    }

    /// Marks and returns the state of which a variable is the derivative.
    pub(super) fn mark_state(&mut self, derivative: usize) -> Result<usize> {
        let element = self.typed[derivative];
        let index = self.referred_to(element, "derivative")?;
        let reference = self.declarations[derivative].reference;
        let state = &mut self.declarations[index];
        if !state.kind.is_float() || state.is_state {
            let message = format!("`{}` is no real number, or has two derivatives", state.name);
            return Err(element.error(ErrorKind::Invalid, "derivative", message));
        }
        (state.is_state, state.derivative) = (true, reference);
        Ok(index)
    }

    fn dimension(&self, element: Element<'_>) -> Result<Dimension> {
        if let Some(size) = element.optional("start")? {
            return Ok(Dimension::Fixed(size));
        }
        let size = self.referred_to(element, "valueReference")?;
        match self.declarations[size].start[..] {
            [start] if Type::UInt64.check(start).is_ok() => Ok(Dimension::Variable(size)),
            _ => {
                let message = "a size must be a whole number with a start value".to_owned();
                Err(element.error(ErrorKind::Invalid, "valueReference", message))
            }
        }
    }
}

/// FMI 2 gives the type in a child, and FMI 3 in the element itself.
fn typed(element: Element<'_>, version: Version) -> Element<'_> {
    let child = element.children().find(|child| child.tag() != "Annotations");
    child.filter(|_| version == Version::Fmi2).unwrap_or(element)
}

fn declaration(
    element: Element<'_>,
    version: Version,
    types: &FxHashMap<&str, Element<'_>>,
) -> Result<Declaration> {
    let typed = typed(element, version);
    let kind = kind(typed, version)?;
    let declared = typed.text("declaredType").and_then(|name| types.get(name).copied());
    let holder = |attribute| declared.filter(|_| typed.text(attribute).is_none()).unwrap_or(typed);
    let number = |text: &str| match text {
        "true" => Some(1.0),
        "false" => Some(0.0),
        _ => text.parse().ok(),
    };
    let start = if kind.is_number() { typed.items("start", number)? } else { None };
    let has_start = typed.text("start").is_some() || element.child("Start").is_some();
    let (causality, variability) = (causality(element)?, element.text("variability"));
    let mut declaration = Declaration {
        name: element.required("name")?,
        description: element.text("description").unwrap_or_default().to_owned(),
        unit: holder("unit").text("unit").unwrap_or_default().to_owned(),
        causality,
        is_state: false,
        is_continuous: kind.is_float() && variability.is_none_or(|given| given == "continuous"),
        start: start.unwrap_or_default(),
        reference: element.required("valueReference")?,
        derivative: 0,
        kind,
        dimensions: Vec::new(),
        // A variable has a start value exactly if it is an input, or its `initial` is not `calculated`.
        is_settable: causality == Causality::Input
            || has_start
                && variability != Some("constant")
                && element.text("initial") != Some("calculated"),
        min: holder("min").optional("min")?.unwrap_or(f64::NEG_INFINITY),
        max: holder("max").optional("max")?.unwrap_or(f64::INFINITY),
    };
    declaration.is_continuous &= !declaration.is_parameter();
    Ok(declaration)
}

fn kind(element: Element<'_>, version: Version) -> Result<Type> {
    Ok(match (version, element.tag()) {
        (Version::Fmi2, "Real") | (Version::Fmi3, "Float64") => Type::Float64,
        (Version::Fmi2, "Integer" | "Enumeration") | (Version::Fmi3, "Int32") => Type::Int32,
        (Version::Fmi3, "Int64" | "Enumeration") => Type::Int64,
        (Version::Fmi3, "Float32") => Type::Float32,
        (Version::Fmi3, "Int8") => Type::Int8,
        (Version::Fmi3, "UInt8") => Type::UInt8,
        (Version::Fmi3, "Int16") => Type::Int16,
        (Version::Fmi3, "UInt16") => Type::UInt16,
        (Version::Fmi3, "UInt32") => Type::UInt32,
        (Version::Fmi3, "UInt64") => Type::UInt64,
        (Version::Fmi3, "Binary") => Type::Binary,
        (_, "Boolean") => Type::Boolean,
        (_, "String") => Type::String,
        (Version::Fmi3, "Clock") => {
            let message = "FMUs with clocks are not supported".to_owned();
            return Err(element.error(ErrorKind::Unsupported, "", message));
        }
        (_, tag) => {
            return Err(element.error(ErrorKind::Syntax, "", format!("`<{tag}>` is no type")));
        }
    })
}

fn causality(element: Element<'_>) -> Result<Causality> {
    Ok(match element.text("causality").unwrap_or("local") {
        "parameter" => Causality::Parameter,
        "structuralParameter" => Causality::StructuralParameter,
        "calculatedParameter" => Causality::CalculatedParameter,
        "input" => Causality::Input,
        "output" => Causality::Output,
        "local" => Causality::Local,
        "independent" => Causality::Independent,
        _ => return Err(element.bad_value("causality")),
    })
}
