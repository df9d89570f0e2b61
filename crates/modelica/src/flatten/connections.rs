//! `connect`: finding what each one joins, before any equation is written (section 9.1).

use saltus_diagnostics::Span;

use super::context::{Fold, Frame, Mode};
use super::selections::{Item, Selection, Start};
use super::state::{End, Flattener};
use super::tree::Component;
use super::value::{Shape, Type, Value, size};
use crate::grammar::{Clause, ClauseKind, Counter, Expression, Reference};
use crate::lookup::Scope;
use crate::problem::{Problem, Result};

/// One `connect` of one instance.
pub(super) struct Link<'a> {
    pub sides: [Selection<'a>; 2],
    /// Whether each side is a connector of the instance itself, and not of one of its components.
    pub is_outside: [bool; 2],
    pub scope: Scope,
    pub span: Span,
}

impl<'a> Flattener<'a> {
    /// The connections of all instances.
    pub(super) fn links(&mut self) -> Result<Vec<Link<'a>>> {
        let (mut links, mode) =
            (Vec::new(), Mode { fold: Fold::Everything, connecting: true, ..Mode::default() });
        for instance in self.tree.instances.clone() {
            for (section, scope) in self.classes.sections(instance) {
                if !section.initial && !section.algorithm {
                    self.frame = Frame::new(scope);
                    self.within(instance, |l| {
                        l.in_mode(mode, |l| {
                            l.silently(|l| l.find_links(&section.clauses, &mut links))
                        })
                    })?;
                }
            }
        }
        self.folded.settled = self.folded.trail.len();
        Ok(links)
    }

    fn find_links(&mut self, clauses: &'a [Clause], links: &mut Vec<Link<'a>>) -> Result {
        for clause in
            clauses.iter().filter(|it| it.holds(|it| matches!(it, ClauseKind::Connect(..))))
        {
            self.here = clause.span;
            self.nested(clause.span, |l| match &clause.kind {
                ClauseKind::Connect(a, b) => {
                    l.link([a, b], clause.span).map(|link| links.extend(link))
                }
                ClauseKind::For(counters, body) => l.links_in_loop(counters, body, links),
                ClauseKind::If(branches, otherwise) => {
                    for branch in branches {
                        let what = "the condition of an `if` around a `connect`";
                        if l.constant(&branch.condition, Type::Boolean, what)?.0 != 0.0 {
                            return l.find_links(&branch.body, links);
                        }
                    }
                    l.find_links(otherwise, links)
                }
                _ => Err(Problem::new(clause.span, "`connect` cannot stand in a `when`")),
            })?;
        }
        Ok(())
    }

    fn links_in_loop(
        &mut self,
        counters: &'a [Counter],
        body: &'a [Clause],
        links: &mut Vec<Link<'a>>,
    ) -> Result {
        let Some((counter, inner)) = counters.split_first() else {
            return self.find_links(body, links);
        };
        let values = self.rounds_of(counter, body)?;
        (1..=values.len()).try_for_each(|k| {
            self.with_counter(counter, &values, self.number(k), |l| {
                l.links_in_loop(inner, body, links)
            })
        })
    }

    /// The connection of two connectors, unless either is not there.
    fn link(&mut self, references: [&'a Reference; 2], span: Span) -> Result<Option<Link<'a>>> {
        let (scope, names) = (self.frame.scope, || references.map(Reference::to_string));
        let is_removed = |(parts, removed): &(std::ops::Range<u32>, [&Reference; 2])| {
            let [a, b] = removed.map(Reference::to_string);
            parts.contains(&scope.part) && [[a.clone(), b.clone()], [b, a]].contains(&names())
        };
        if self.classes.class_of(scope.instance).removed.iter().any(is_removed) {
            return Ok(None);
        }
        let [a, b] = [self.connector(references[0])?, self.connector(references[1])?];
        let is_absent =
            |side: &Selection<'a>| side.items.iter().any(|it| matches!(it, Item::Absent));
        Ok((!is_absent(&a.0) && !is_absent(&b.0)).then(|| Link {
            is_outside: [a.1, b.1],
            sides: [a.0, b.0],
            scope,
            span,
        }))
    }

    /// The connectors that a reference names, and whether they are outside connectors.
    fn connector(&mut self, reference: &'a Reference) -> Result<(Selection<'a>, bool)> {
        let selection = self.selection(reference, "connected")?;
        let is_connector = |l: &Self, component: &Component| match component {
            &Component::Variable(id) => l.tree[id].is_connector,
            Component::Instances(instances) => l.classes[instances.class].is_connector(),
            Component::Absent => true,
        };
        let Some(Start::Component(first, 0)) = self.start(reference)? else {
            return Err(Problem::new(reference.span, format!("`{reference}` is not a connector")));
        };
        let is_outside = is_connector(self, &first);
        for item in selection.items.iter().take(1) {
            let (is_connector, holder) = match *item {
                Item::Variable(id, _) => (self.tree[id].is_connector, Some(self.tree[id].owner)),
                Item::Instance(id) => {
                    (self.classes.class_of(id).is_connector(), self.classes[id].parent)
                }
                Item::Open(..) | Item::Absent => continue,
            };
            let holder = holder.map(|it| self.tree[it].traits).unwrap_or_default();
            let is_in_one =
                holder.is_potential || holder.in_connector && matches!(item, Item::Variable(..));
            if !is_connector && !is_in_one {
                return Err(Problem::mistyped(
                    reference.span,
                    format!("`{reference}` is not a connector"),
                ));
            }
            if reference.parts.len() > 2 && !holder.in_connector {
                let message = "`connect` takes the connectors of a class and of its own components, and none deeper";
                return Err(Problem::new(reference.span, message));
            }
        }
        Ok((selection, is_outside))
    }

    /// The scalar connectors in a selection, and the shape that they have.
    pub(super) fn ends(
        &mut self,
        selection: &Selection<'a>,
        span: Span,
    ) -> Result<(Shape, Vec<End>)> {
        let (mut ends, mut inner) = (Vec::new(), Shape::new());
        for item in &selection.items {
            match *item {
                Item::Instance(instance) => ends.push(End::Instance(instance)),
                Item::Variable(id, ref subscripts) => {
                    inner = self.shape(id)?;
                    let positions = match subscripts.is_empty() {
                        true => Some((0..size(&inner)).collect()),
                        false => self.positions(&inner, subscripts)?,
                    };
                    let positions = positions.ok_or_else(|| {
                        Problem::not_constant(span, "the subscript of a connector")
                    })?;
                    if !subscripts.is_empty() {
                        inner = subscripts.iter().flat_map(|it| it.shape.clone()).collect();
                    }
                    ends.extend(positions.into_iter().map(|position| End::Element(id, position)));
                }
                Item::Open(..) | Item::Absent => {}
            }
        }
        Ok((selection.shape.iter().copied().chain(inner).collect(), ends))
    }

    /// `cardinality(c)`: the number of connections that name `c`.
    pub(super) fn cardinality(&mut self, connector: &'a Expression) -> Result<Value<'a>> {
        let reference = connector
            .as_reference()
            .ok_or_else(|| Problem::mistyped(connector.span, "expected a connector"))?;
        let mode = Mode { fold: Fold::Everything, connecting: true, ..self.mode };
        let selection = self.in_mode(mode, |l| l.connector(reference))?.0;
        let ends = self.ends(&selection, connector.span)?.1;
        let counts = ends.iter().map(|end| self.cardinalities.get(end).copied().unwrap_or(0));
        Ok(self.integer(counts.max().unwrap_or(0) as i64))
    }
}
