//! `outer` components, which stand for the nearest `inner` one of their name (section 5.4).

use super::state::Flattener;
use super::tree::Component;
use super::value::{Shape, Type, mismatch};
use crate::grammar::{Form, Variability};
use crate::lookup::{InstanceId, Merged};
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    /// The component that an `outer` member stands for.
    pub(super) fn outer(
        &mut self,
        instance: InstanceId,
        member: u32,
        merged: &Merged<'a>,
    ) -> Result<Component> {
        let (name, span) = (merged.declaration.name, merged.declaration.span);
        if let Some(modifier) =
            merged.modifiers.iter().find(|it| !it.is_final && !merged.prefixes.inner)
        {
            let message = format!("`{name}` is `outer`, so only its `inner` can be modified");
            return Err(Problem::new(modifier.span, message));
        }
        let inner = match self.classes.inner(instance, name) {
            Some((owner, inner))
                if self.classes.class_of(owner).members[inner as usize].is_component() =>
            {
                // The inner half of an `inner outer` is there before the outer half is sought.
                if !self.tree.inners.contains_key(&(owner, inner)) {
                    self.component(owner, inner)?;
                }
                match self.tree.inners.get(&(owner, inner)) {
                    Some(half) => half.clone(),
                    None => self.component(owner, inner)?,
                }
            }
            Some(_) => return Err(Problem::new(span, format!("the `inner` `{name}` is a class"))),
            None if instance == self.root && merged.prefixes.inner => {
                self.tree.inners[&(instance, member)].clone()
            }
            None => self.missing_inner(instance, merged)?,
        };
        let class = self.classes.component_class(merged)?;
        let (ty, shape): (Type, Shape) = match &inner {
            &Component::Variable(id) => (self.tree[id].ty, self.shape(id)?),
            Component::Instances(instances) => {
                self.classes.check_subtype(instances.class, class, span)?;
                (Type::Record(class), instances.shape.clone())
            }
            Component::Absent => return Ok(inner),
        };
        if ty != self.type_of(class, span)? {
            return Err(Problem::mistyped(span, format!("the `inner` `{name}` has another type")));
        }
        let (own, scope) = merged.dimensions;
        let is_open = own.iter().any(|it| matches!(it.kind, Form::Colon));
        if !is_open && self.classes[class].dimensions.is_empty() {
            let dimensions: Vec<_> = own.iter().map(|it| (it, scope)).collect();
            let wanted = self.lasting(|l| l.sizes(instance, &dimensions, None))?.0;
            if wanted != shape {
                return Err(mismatch(span, &wanted, &shape));
            }
        }
        Ok(inner)
    }

    /// Adds to the model the `inner` that it lacks, with its defaults.
    fn missing_inner(&mut self, instance: InstanceId, merged: &Merged<'a>) -> Result<Component> {
        let (name, span, root) = (merged.declaration.name, merged.declaration.span, self.root);
        let class = self.classes.component_class(merged)?;
        if let Some((_, added)) = self.tree[root].added.iter().find(|it| it.0 == name) {
            let definition = self.classes[class].span();
            return match added {
                Component::Instances(it) if self.classes[it.class].span() != definition => {
                    let message = format!(
                        "no `inner` `{name}` is declared, and the `outer`s differ in their classes"
                    );
                    Err(Problem::new(span, message))
                }
                _ => Ok(added.clone()),
            };
        }
        let is_taken = instance != root && self.classes.class_of(root).position(name).is_some();
        if is_taken || merged.variability == Variability::Constant {
            return Err(Problem::new(
                span,
                format!("no `inner` `{name}` is declared for this `outer`"),
            ));
        }
        let inner = self.create(root, &merged.unmodified(), true)?;
        self.tree[root].added.push((name, inner.clone()));
        self.note(
            span,
            &format!("no `inner` `{name}` is declared, so one is added with its defaults"),
        );
        Ok(inner)
    }
}
