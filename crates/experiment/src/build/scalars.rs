//! The values that one model is given, with lists taken apart.

use std::borrow::Cow;

use super::usage::Usage;
use crate::file::Value;
use crate::network::Leaf;
use crate::registry::Assignment;

/// A value for one scalar or element. What was given may be neither a number nor a text.
pub(super) struct Scalar<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) value: Option<f64>,
    pub(super) text: Option<&'a str>,
    pub(super) id: usize,
}

/// Those of the file, and then those of the `flags`.
pub(super) fn scalars<'a>(
    leaf: &'a Leaf,
    flags: &'a [(String, f64)],
    usage: &Usage<'_>,
) -> Vec<Scalar<'a>> {
    let mut scalars = Vec::with_capacity(leaf.values.len() + flags.len());
    for given in &leaf.values {
        expand(given, &given.value, &mut Vec::new(), &mut scalars);
    }
    for ((name, value), id) in flags.iter().zip(usage.first_flag()..) {
        if let Some(name) = usage.project.network.local(leaf, name) {
            scalars.push(Scalar { name: name.into(), value: Some(*value), text: None, id });
        }
    }
    scalars
}

/// Turns a list into values for `u[1]`, `u[2]` and so on.
fn expand<'a>(
    given: &'a Assignment,
    value: &'a Value,
    subscripts: &mut Vec<String>,
    to: &mut Vec<Scalar<'a>>,
) {
    match value {
        Value::List(items) if !items.is_empty() => {
            for (index, item) in (1u64..).zip(items) {
                subscripts.push(index.to_string());
                expand(given, item, subscripts, to);
                subscripts.pop();
            }
        }
        _ => {
            let name = match subscripts[..] {
                [] => Cow::from(&given.name),
                _ => format!("{}[{}]", given.name, subscripts.join(",")).into(),
            };
            let text = if let Value::Text(text) = value { Some(text.as_str()) } else { None };
            to.push(Scalar { name, value: value.as_number(), text, id: given.id });
        }
    }
}
