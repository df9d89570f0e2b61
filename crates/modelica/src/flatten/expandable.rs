//! Expandable connectors, which hold whatever is connected to them (section 9.1.3).

use saltus_diagnostics::Span;

use super::connections::Link;
use super::selections::{Item, Selection};
use super::state::{End, Flattener};
use super::tree::{Component, Traits, VariableId};
use super::value::{Shape, Value, check_shape};
use crate::grammar::{Causality, Form, Name, Restriction, Variability};
use crate::lookup::InstanceId;
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    pub(super) fn is_expandable(&self, instance: InstanceId) -> bool {
        self.classes.class_of(instance).restriction == Restriction::ExpandableConnector
    }

    /// Adds to expandable connectors what `links` name, and gives the same to all that are connected.
    pub(super) fn elaborate(&mut self, links: &mut [Link<'a>]) -> Result {
        let is_open =
            |side: &Selection<'a>| side.items.iter().any(|it| matches!(it, Item::Open(..)));
        let mut pairs = Vec::new();
        for link in links.iter() {
            self.here = link.span;
            self.within(link.scope.instance, |l| {
                for (side, other) in [(0, 1), (1, 0)].map(|(a, b)| (&link.sides[a], &link.sides[b]))
                {
                    for item in &side.items {
                        match item {
                            Item::Open(bus, name, subscripts) => {
                                l.provide(*bus, *name, subscripts, other, side.shape.len())?
                            }
                            Item::Instance(id)
                                if l.tree[*id].traits.is_potential && !l.is_expandable(*id) =>
                            {
                                l.make_present(&l.component_of(*id))?
                            }
                            Item::Variable(id, _) => l.tree[*id].traits.is_potential = false,
                            _ => {}
                        }
                    }
                }
                Ok(())
            })?;
        }
        for link in links.iter_mut() {
            for side in link.sides.iter_mut().filter(|side| is_open(side)) {
                *side = self.within(link.scope.instance, |l| l.closed(side, link.span))?;
            }
            for (a, b) in link.sides[0].items.iter().zip(&link.sides[1].items) {
                if let (&Item::Instance(a), &Item::Instance(b)) = (a, b) {
                    pairs.push((a, b, link.span));
                }
            }
        }
        pairs.retain(|&(a, b, _)| {
            self.tree[a].traits.is_potential
                || self.tree[b].traits.is_potential
                || self.holds_bus(a)
        });
        loop {
            let mut has_grown = false;
            for &(a, b, span) in &pairs {
                self.here = span;
                has_grown |= self.share(a, b)? | self.share(b, a)?;
            }
            if !has_grown {
                return Ok(());
            }
        }
    }

    fn holds_bus(&self, instance: InstanceId) -> bool {
        self.tree[instance].slots.iter().any(|slot| match slot {
            super::tree::Slot::Filled(Component::Instances(inner)) => {
                inner.all.iter().take(1).any(|&it| self.is_expandable(it) || self.holds_bus(it))
            }
            _ => false,
        })
    }

    fn component_of(&self, instance: InstanceId) -> Component {
        let instances = super::tree::Instances {
            class: self.classes[instance].class,
            shape: Shape::new(),
            all: vec![instance],
        };
        Component::Instances(instances.into())
    }

    /// Makes sure that `bus` has an element `name`, to which `other` can be connected at `subscripts`.
    fn provide(
        &mut self,
        bus: InstanceId,
        name: Name,
        subscripts: &[Value<'a>],
        other: &Selection<'a>,
        outer: usize,
    ) -> Result {
        let span = self.here;
        let (model, theirs) = match other.items.first() {
            Some(Item::Open(bus, name, _)) => (self.child(*bus, *name)?, None),
            Some(&Item::Variable(id, _)) => {
                (Some(Component::Variable(id)), Some(self.ends(other, span)?.0))
            }
            Some(&Item::Instance(id)) => (Some(self.component_of(id)), Some(other.shape.clone())),
            _ => (None, None),
        };
        let theirs = match (theirs, &model) {
            (Some(shape), _) => shape,
            (None, &Some(Component::Variable(id))) if !self.is_unsized(id) => self.shape(id)?,
            _ => Shape::new(),
        };
        // A subscript asks for an array at least that long.
        let mut shape = Shape::new();
        for subscript in subscripts {
            let numbers = self.numbers(subscript, span, "the subscript of a connector")?;
            shape.push(numbers.into_iter().fold(0.0, f64::max) as usize);
        }
        let taken = outer + subscripts.iter().map(|it| it.shape.len()).sum::<usize>();
        shape.extend(theirs.into_iter().skip(taken));
        check_shape(&shape, span)?;
        match (self.child(bus, name)?, model) {
            (Some(own), _) => self.grow(&own, &shape).and_then(|_| self.make_present(&own)),
            (None, Some(model)) => self.add_like(bus, name, &model, shape),
            (None, None) => Ok(()),
        }
    }

    /// Whether a variable has the size `:` and no value, so that connections decide its size.
    fn is_unsized(&self, id: VariableId) -> bool {
        let variable = &self.tree[id];
        variable.default().is_none()
            && variable.dimensions.iter().any(|it| matches!(it.0.kind, Form::Colon))
    }

    /// Lengthens a variable whose size connections decide, and says whether it was shorter.
    fn grow(&mut self, component: &Component, shape: &[usize]) -> Result<bool> {
        let &Component::Variable(id) = component else { return Ok(false) };
        let is_added =
            self.tree[self.tree[id].owner].added.iter().any(|it| it.0 == self.tree[id].name);
        if !is_added && !self.is_unsized(id) {
            return Ok(false);
        }
        let own = self.tree[id].shape.get_or_insert_with(|| Shape::from_elem(0, shape.len()));
        let is_shorter = own.iter().zip(shape).any(|(own, wanted)| own < wanted);
        own.iter_mut().zip(shape).for_each(|(own, &wanted)| *own = wanted.max(*own));
        Ok(is_shorter)
    }

    fn make_present(&mut self, component: &Component) -> Result {
        let mut leaves = Vec::new();
        if !matches!(component, Component::Instances(it) if it.all.iter().any(|&it| self.is_expandable(it)))
        {
            self.add_leaves(component, &mut leaves)?;
        }
        leaves.into_iter().for_each(|id| self.tree[id].traits.is_potential = false);
        Ok(())
    }

    /// Adds to `bus` a component with the type of `model`.
    fn add_like(&mut self, bus: InstanceId, name: Name, model: &Component, shape: Shape) -> Result {
        let (span, around) = (self.here, self.tree[bus].traits);
        let added = match model {
            &Component::Variable(id) => {
                let mut variable = self.tree[id].clone();
                let Traits { variability, connection, .. } = variable.traits;
                variable.traits = Traits {
                    variability,
                    connection,
                    causality: Causality::Internal,
                    is_potential: false,
                    ..around
                };
                variable
                    .attributes
                    .retain(|it| it.0 == super::tree::Attribute::Unit && it.1.picks.is_empty());
                (variable.name, variable.owner, variable.span, variable.is_connector) =
                    (name, bus, span, true);
                variable.binding =
                    variable.binding.take().filter(|_| variability <= Variability::Parameter);
                (variable.array, variable.known, variable.shape) = (None, None, Some(shape));
                Component::Variable(self.tree.add(variable))
            }
            Component::Instances(instances) => {
                let Some(&first) = instances.all.first() else { return Ok(()) };
                // Its parameters may decide its sizes, so it takes the modifiers of its model.
                let modifiers = self.classes[first].modifiers.clone();
                let traits = Traits { is_interface: false, ..around };
                let instances =
                    self.make_instances(bus, (name, span), instances.class, shape, traits, &[])?;
                instances
                    .all
                    .iter()
                    .for_each(|&it| self.classes[it].modifiers.clone_from(&modifiers));
                Component::Instances(instances)
            }
            Component::Absent => return Ok(()),
        };
        self.tree[bus].added.push((name, added.clone()));
        self.list(bus, &added)?;
        self.make_present(&added)
    }

    /// A selection in which each element of an expandable connector has been found.
    fn closed(&mut self, side: &Selection<'a>, span: Span) -> Result<Selection<'a>> {
        let mut closed = Selection { shape: side.shape.clone(), ..Selection::default() };
        for (position, item) in side.items.iter().enumerate() {
            let Item::Open(bus, name, subscripts) = item else { continue };
            let (component, mut subscripts) = (self.child(*bus, *name)?, subscripts.clone());
            let shape = match &component {
                &Some(Component::Variable(id)) => self.shape(id)?,
                Some(Component::Instances(instances)) => instances.shape.clone(),
                _ => {
                    return Err(Problem::new(
                        span,
                        format!("`{name}` is not declared, and neither is what it is connected to"),
                    ));
                }
            };
            if subscripts.len() > shape.len() {
                return Err(Problem::mistyped(span, format!("too many subscripts for `{name}`")));
            }
            let rest: Vec<_> =
                shape[subscripts.len()..].iter().map(|&length| self.all_of(length)).collect();
            subscripts.extend(rest);
            let outside = || Problem::new(span, format!("a subscript is outside `{name}`"));
            let positions = self.positions(&shape, &subscripts)?.ok_or_else(outside)?;
            match component {
                Some(Component::Instances(instances)) => {
                    closed.shape.extend(
                        subscripts.iter().flat_map(|it| it.shape.clone()).filter(|_| position == 0),
                    );
                    closed
                        .items
                        .extend(positions.into_iter().map(|it| Item::Instance(instances.all[it])));
                }
                Some(Component::Variable(id)) => closed.items.push(Item::Variable(id, subscripts)),
                _ => {}
            }
        }
        Ok(closed)
    }

    /// The components of a connector that are there, with their names.
    pub(super) fn present(&mut self, instance: InstanceId) -> Result<Vec<(Name, Component)>> {
        let mut all = Vec::new();
        for (member, name) in self.fields(self.classes[instance].class) {
            let (component, mut leaves) = (self.component(instance, member)?, Vec::new());
            let is_bus = matches!(&component, Component::Instances(it) if it.all.iter().any(|&it| self.is_expandable(it)));
            if self.is_expandable(instance) && !is_bus {
                self.add_leaves(&component, &mut leaves)?;
            }
            let is_potential =
                !leaves.is_empty() && leaves.iter().all(|&it| self.tree[it].traits.is_potential);
            if !is_potential && !matches!(component, Component::Absent) {
                all.push((name, component));
            }
        }
        all.extend(self.tree[instance].added.iter().cloned());
        Ok(all)
    }

    /// Gives `to` what `from` has, and says whether anything was new to it.
    fn share(&mut self, from: InstanceId, to: InstanceId) -> Result<bool> {
        let (mut has_grown, is_bus) = (false, self.is_expandable(from) && self.is_expandable(to));
        let theirs: rustc_hash::FxHashSet<_> =
            self.present(to)?.into_iter().map(|it| it.0).collect();
        for (name, component) in self.present(from)? {
            self.spend(1)?;
            let shape = match &component {
                &Component::Variable(id) => self.shape(id)?,
                Component::Instances(instances) => instances.shape.clone(),
                Component::Absent => continue,
            };
            match (self.child(to, name)?, &component) {
                (None, _) if is_bus => {
                    self.add_like(to, name, &component, shape)?;
                    has_grown |= self.child(to, name)?.is_some();
                }
                (None | Some(Component::Absent), _) => {}
                (Some(own), _) if is_bus && !theirs.contains(&name) => {
                    self.grow(&own, &shape).and_then(|_| self.make_present(&own))?;
                    has_grown = true;
                }
                (Some(Component::Instances(own)), Component::Instances(other)) => {
                    for (&from, &to) in other.all.iter().zip(&own.all) {
                        has_grown |= self.nested(self.here, |l| l.share(from, to))?;
                    }
                }
                (Some(own), _) => has_grown |= is_bus && self.grow(&own, &shape)?,
            }
        }
        Ok(has_grown)
    }

    /// Counts the connections that name each connector.
    pub(super) fn count_ends(&mut self, ends: &[End]) {
        ends.iter().for_each(|&end| *self.cardinalities.entry(end).or_default() += 1);
    }
}
