//! The printer of instances: the tree of components, and then the connection sets.

use std::fmt::Write;

use super::places::quote;
use super::sets::Sets;
use super::state::Flattener;
use super::tree::{Component, VariableId};
use super::value::Type;
use super::variables::ATTRIBUTES;
use crate::grammar::{Causality, Connection, Variability};
use crate::lookup::{InstanceId, Modifier};
use crate::problem::Result;

impl<'a> Flattener<'a> {
    pub(super) fn print(&mut self, mut sets: Sets) -> Result<String> {
        let mut lines = vec![format!("model {}", self.classes.class_of(self.root).name)];
        self.print_instance(self.root, 1, &mut lines)?;
        for set in sets.all() {
            let mut names = Vec::new();
            for (id, position, is_outside) in set {
                let name = saltus_core::VariablePath::new(&self.tree.name(id))
                    .element(&self.shape(id)?, position);
                names.push(if is_outside { format!("{name} (outside)") } else { name });
            }
            lines.push(format!("  connected {}", names.join(", ")));
        }
        Ok(lines.join("\n"))
    }

    fn print_instance(
        &mut self,
        instance: InstanceId,
        depth: usize,
        lines: &mut Vec<String>,
    ) -> Result {
        let margin = "  ".repeat(depth);
        for (name, component) in self.present(instance)? {
            match component {
                Component::Variable(id) if self.tree[id].owner == instance => {
                    lines.push(format!("{margin}{}", self.printed_variable(id)?));
                }
                Component::Variable(id) => {
                    lines.push(format!("{margin}outer {name} is {}", self.tree.name(id)))
                }
                Component::Instances(instances) => {
                    for &inner in &instances.all {
                        let path = self.tree[inner].origin.instance.clone();
                        if self.classes[inner].parent != Some(instance) {
                            lines.push(format!("{margin}outer {name} is {path}"));
                            continue;
                        }
                        let class = self.classes.class_of(inner);
                        lines.push(format!(
                            "{margin}{} {} {path}",
                            class.restriction.keyword(),
                            class.name
                        ));
                        self.print_instance(inner, depth + 1, lines)?;
                    }
                }
                Component::Absent => {}
            }
        }
        Ok(())
    }

    /// A declaration with the modifiers that have won, as they were written.
    fn printed_variable(&mut self, id: VariableId) -> Result<String> {
        let (shape, variable) = (self.shape(id)?, &self.tree[id]);
        let prefixes = [
            (variable.traits.connection == Connection::Flow, "flow "),
            (variable.traits.variability == Variability::Constant, "constant "),
            (variable.traits.variability == Variability::Parameter, "parameter "),
            (variable.traits.variability == Variability::Discrete, "discrete "),
            (variable.traits.causality == Causality::Input, "input "),
            (variable.traits.causality == Causality::Output, "output "),
        ];
        let mut text: String = prefixes.into_iter().filter(|it| it.0).map(|it| it.1).collect();
        let ty = match variable.ty {
            Type::Enumeration(it) => self.classes.literals(it).0.to_string(),
            Type::Boolean => "Boolean".to_owned(),
            Type::Integer => "Integer".to_owned(),
            Type::String => "String".to_owned(),
            Type::Object => "ExternalObject".to_owned(),
            _ => "Real".to_owned(),
        };
        _ = write!(text, "{ty} {}", variable.name);
        if !shape.is_empty() {
            _ = write!(text, "{:?}", &shape[..]);
        }
        let value =
            |modifier: &Modifier<'a>| Some(quote(self.classes.library, modifier.value?.span));
        let name_of =
            |attribute| ATTRIBUTES.iter().find(|it| it.1 == Some(attribute)).map(|it| it.0);
        let attributes = variable
            .attributes
            .iter()
            .filter_map(|it| Some(format!("{} = {}", name_of(it.0)?, value(&it.1)?)));
        let attributes: Vec<_> = attributes.collect();
        if !attributes.is_empty() {
            _ = write!(text, "({})", attributes.join(", "));
        }
        if let Some(binding) = variable.binding.as_deref().and_then(value) {
            _ = write!(text, " = {binding}");
        }
        Ok(text)
    }
}
