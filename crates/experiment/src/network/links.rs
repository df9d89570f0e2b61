//! Following connections through the ports of coupled models.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use saltus_diagnostics::{Diagnostic, ErrorKind, advice};

use super::{End, Link};
use crate::error::{Error, Result};
use crate::file::{Connection, Locations};
use crate::limits;

/// The coupled models. The first is the experiment itself.
#[derive(Default)]
pub(super) struct Tree<'a> {
    pub(super) groups: Vec<Group<'a>>,
}

pub(super) struct Group<'a> {
    key: String,
    prefix: String,
    connections: &'a [Connection],
    pub(super) children: BTreeMap<&'a str, Child>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Child {
    Leaf(usize),
    Group(usize),
}

/// A model may have an input and an output of the same name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Port<'a> {
    owner: Child,
    name: &'a str,
    input: bool,
}

/// One end of a connection as it was written.
struct Mention<'a> {
    port: Port<'a>,
    key: String,
    /// Whether it is written inside the coupled model that owns the port.
    inside: bool,
}

impl<'a> Group<'a> {
    pub(super) fn new(key: &str, prefix: &str, connections: &'a [Connection]) -> Self {
        Self {
            key: key.to_owned(),
            prefix: prefix.to_owned(),
            connections,
            children: BTreeMap::new(),
        }
    }
}

impl<'a> Tree<'a> {
    /// The leaf that has the variable at `path`, and the name of the variable there.
    pub(super) fn variable<'p>(&self, path: &'p str) -> Result<(usize, &'p str)> {
        match self.descend(0, path)? {
            (Child::Leaf(leaf), name) => Ok((leaf, name)),
            _ => Err(Error::new(format!(
                "`{path}` is not the path of a variable, such as `Model.x`"
            ))),
        }
    }

    /// The model that `path` leads to from `group`, and the rest of the path.
    fn descend<'p>(&self, group: usize, path: &'p str) -> Result<(Child, &'p str)> {
        let Some((head, rest)) = path.split_once('.') else {
            return Ok((Child::Group(group), path));
        };
        let children = &self.groups[group].children;
        match children.get(head) {
            Some(&Child::Group(inner)) => self.descend(inner, rest),
            Some(&leaf) => Ok((leaf, rest)),
            None => Err(Error::unknown("model", head, children.keys().copied())),
        }
    }

    fn mention(
        &self,
        group: usize,
        path: &'a str,
        receives: bool,
        key: String,
        locations: &Locations,
    ) -> Result<Mention<'a>> {
        let (owner, name) =
            self.descend(group, path).map_err(|error| locations.place(&key, &error))?;
        let inside = owner == Child::Group(group);
        if name.is_empty()
            || (inside && (group == 0 || self.groups[group].children.contains_key(name)))
        {
            return Err(locations.error(&key, format!("`{path}` is not a port, such as `Model.x`")));
        }
        Ok(Mention { port: Port { owner, name, input: receives != inside }, key, inside })
    }

    fn edges(&self, locations: &Locations) -> Result<Vec<(Mention<'a>, Mention<'a>)>> {
        let mut edges = Vec::new();
        for (index, group) in self.groups.iter().enumerate() {
            for (number, connection) in group.connections.iter().enumerate() {
                let key = format!("{}connections.{number}", group.key);
                for (position, to) in connection.to.iter().enumerate() {
                    let from = self.mention(
                        index,
                        &connection.from,
                        false,
                        format!("{key}.from"),
                        locations,
                    )?;
                    edges.push((
                        from,
                        self.mention(index, to, true, format!("{key}.to.{position}"), locations)?,
                    ));
                }
            }
        }
        Ok(edges)
    }

    /// A coupled model has the ports that the connections inside it mention.
    fn check_ports(&self, edges: &[(Mention<'a>, Mention<'a>)], locations: &Locations) -> Result {
        let mentions = || edges.iter().flat_map(|(from, to)| [from, to]);
        let declared: FxHashSet<Port<'_>> =
            mentions().filter(|m| m.inside).map(|m| m.port).collect();
        for Mention { port, key, .. } in mentions() {
            if let (Child::Group(group), false) = (port.owner, declared.contains(port)) {
                let alike = mentions().filter(|m| {
                    m.inside && (m.port.owner, m.port.input) == (port.owner, port.input)
                });
                let kind = if port.input { "input" } else { "output" };
                let path = self.groups[group].prefix.trim_end_matches('.');
                let hint = advice(port.name, alike.map(|m| m.port.name));
                let message = format!("`{path}` has no {kind} `{}`{hint}", port.name);
                return Err(locations.locate(key, Diagnostic::new(ErrorKind::UnknownName, message)));
            }
        }
        Ok(())
    }
}

/// The links between leaves. Two ways from one port to another make one link.
pub(super) fn follow(
    tree: &Tree<'_>,
    locations: &Locations,
    dangling_allowed: bool,
) -> Result<Vec<Link>> {
    let edges = tree.edges(locations)?;
    if !dangling_allowed {
        tree.check_ports(&edges, locations)?;
    }
    let mut onward: FxHashMap<Port<'_>, Vec<&Mention<'_>>> = FxHashMap::default();
    for (from, to) in &edges {
        onward.entry(from.port).or_default().push(to);
    }
    let end =
        |leaf, at: &Mention<'_>| End { leaf, port: at.port.name.to_owned(), key: at.key.clone() };
    let (mut links, mut reached, mut visits) = (Vec::new(), FxHashSet::default(), 0);
    for (from, first) in &edges {
        let Child::Leaf(sender) = from.port.owner else { continue };
        let mut pending = vec![first];
        while let Some(to) = pending.pop() {
            visits += 1;
            if visits > limits::CONNECTIONS {
                return Err(locations
                    .place(&from.key, &Error::too_many("connections", limits::CONNECTIONS)));
            }
            match to.port.owner {
                _ if !reached.insert((from.port, to.port)) => {}
                Child::Leaf(receiver) => {
                    links.push(Link { from: end(sender, from), to: end(receiver, to) })
                }
                Child::Group(_) => pending.extend(onward.get(&to.port).into_iter().flatten().rev()),
            }
        }
    }
    Ok(links)
}
