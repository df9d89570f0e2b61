//! Connection sets, and the equations that they stand for (section 9.2).

use rustc_hash::FxHashMap;
use saltus_diagnostics::Span;
use saltus_numerics::DisjointSets;
use saltus_symbolic::{Expr, Level};
use smallvec::SmallVec;

use super::connections::Link;
use super::context::Frame;
use super::state::{End, Flattener};
use super::tree::{Component, Slot, VariableId};
use super::value::{balanced, describe, size};
use crate::grammar::{Causality, Connection, Variability};
use crate::lookup::{InstanceId, Scope};
use crate::problem::{Problem, Result};

/// An element of a variable, and whether it is seen as part of an outside connector.
type Terminal = (VariableId, usize, bool);

#[derive(Default)]
pub(super) struct Sets {
    numbers: FxHashMap<Terminal, usize>,
    /// Each terminal, with the first connection that names it.
    terminals: Vec<(Terminal, Scope, Span)>,
    partition: DisjointSets,
}

impl Sets {
    /// The terminals of each set.
    pub(super) fn all(&mut self) -> impl Iterator<Item = Vec<Terminal>> + use<> {
        let mut all = vec![Vec::new(); self.terminals.len()];
        for number in 0..all.len() {
            all[self.partition.root(number)].push(self.terminals[number].0);
        }
        all.into_iter().filter(|set| !set.is_empty())
    }

    fn join(&mut self, terminals: [Terminal; 2], link: &Link<'_>) {
        let [a, b] = terminals.map(|terminal| {
            let number = *self.numbers.entry(terminal).or_insert(self.terminals.len());
            if number == self.terminals.len() {
                self.partition.push();
                self.terminals.push((terminal, link.scope, link.span));
            }
            number
        });
        self.partition.join(a, b);
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn connection_sets(&mut self, links: &[Link<'a>]) -> Result<Sets> {
        let mut sets = Sets::default();
        // Growing such tables step by step would move each entry several times.
        sets.numbers.reserve(2 * links.len());
        self.cardinalities.reserve(links.len());
        for link in links {
            self.here = link.span;
            self.within(link.scope.instance, |l| {
                let [(shape, left), (other, right)] =
                    [l.ends(&link.sides[0], link.span)?, l.ends(&link.sides[1], link.span)?];
                if shape != other && left.len() + right.len() > 0 {
                    return Err(cannot_connect(link, &describe(&shape), &describe(&other)));
                }
                [&left, &right].into_iter().for_each(|ends| l.count_ends(ends));
                left.into_iter().zip(right).try_for_each(|(a, b)| l.join(a, b, link, &mut sets))
            })?;
        }
        Ok(sets)
    }

    fn join(&mut self, a: End, b: End, link: &Link<'a>, sets: &mut Sets) -> Result {
        match (a, b) {
            (End::Instance(a), End::Instance(b)) => {
                self.nested(link.span, |l| l.join_instances(a, b, link, sets))
            }
            (End::Element(a, i), End::Element(b, j)) => {
                self.spend(1)?;
                self.check_compatible(a, b, link)?;
                sets.join([(a, i, link.is_outside[0]), (b, j, link.is_outside[1])], link);
                Ok(())
            }
            _ => Err(cannot_connect(link, "a connector with components", "a single variable")),
        }
    }

    fn join_instances(
        &mut self,
        a: InstanceId,
        b: InstanceId,
        link: &Link<'a>,
        sets: &mut Sets,
    ) -> Result {
        if self.is_expandable(a) != self.is_expandable(b) {
            return Err(cannot_connect(link, "an expandable connector", "one that is not"));
        }
        if [a, b].iter().all(|&it| self.tree[it].traits.connection == Connection::Flow) {
            self.silently(|l| l.check_flows([a, b], link.span))?;
        }
        if let Some(pairs) = self.twins(a, b) {
            let mut ends = pairs.into_iter().map(|pair| pair.map(|id| End::Element(id, 0)));
            return ends.try_for_each(|[a, b]| self.join(a, b, link, sets));
        }
        let (left, right) = (self.present(a)?, self.present(b)?);
        let theirs: FxHashMap<_, _> = right.iter().map(|it| (it.0, &it.1)).collect();
        let lacking = left.iter().find(|it| !theirs.contains_key(&it.0));
        let lacking = lacking.or_else(|| {
            right
                .iter()
                .find(|it| left.len() != right.len() && left.iter().all(|own| own.0 != it.0))
        });
        if let Some((name, _)) = lacking {
            return Err(cannot_connect(link, &format!("a connector with `{name}`"), "one without"));
        }
        for (name, own) in &left {
            let [(shape, own), (other, their)] = [self.ends_of(own)?, self.ends_of(theirs[name])?];
            if shape != other {
                return Err(cannot_connect(
                    link,
                    &format!("`{name}`, which is {},", describe(&shape)),
                    &describe(&other),
                ));
            }
            own.into_iter().zip(their).try_for_each(|(a, b)| self.join(a, b, link, sets))?;
        }
        Ok(())
    }

    /// The variables of two connectors of one class, pair by pair, if they hold nothing but scalars.
    fn twins(&self, a: InstanceId, b: InstanceId) -> Option<SmallVec<[[VariableId; 2]; 4]>> {
        if self.classes[a].class != self.classes[b].class || self.is_expandable(a) {
            return None;
        }
        let scalar = |of: InstanceId, member: u32| match self.tree[of].slots.get(member as usize)? {
            &Slot::Filled(Component::Variable(id)) => Some(id).filter(|&id| {
                self.tree[id].dimensions.is_empty() && !self.tree[id].traits.is_potential
            }),
            _ => None,
        };
        let members = self.classes.class_of(a).components.iter();
        members.map(|&member| Some([scalar(a, member)?, scalar(b, member)?])).collect()
    }

    fn ends_of(&mut self, component: &Component) -> Result<(super::value::Shape, Vec<End>)> {
        Ok(match component {
            &Component::Variable(id) => {
                let shape = self.shape(id)?;
                let ends = (0..size(&shape)).map(|position| End::Element(id, position)).collect();
                (shape, ends)
            }
            Component::Instances(it) => {
                (it.shape.clone(), it.all.iter().copied().map(End::Instance).collect())
            }
            Component::Absent => Default::default(),
        })
    }

    /// The restrictions of section 9.3.
    fn check_compatible(&self, a: VariableId, b: VariableId, link: &Link<'a>) -> Result {
        let [x, y] = [a, b].map(|id| &self.tree[id]);
        let is_plain = |it: &super::tree::Variable<'a>| it.traits.causality == Causality::Internal;
        let is_on_bus = [x, y].iter().any(|it| self.tree[it.owner].traits.is_potential);
        let lasting =
            |it: &super::tree::Variable<'a>| it.traits.variability.min(Variability::Discrete);
        let why = match () {
            () if [x, y].iter().any(|it| it.traits.connection == Connection::Stream) => {
                return Err(Problem::unsupported(
                    link.span,
                    &format!("connecting the `stream` variable `{}`", x.name),
                ));
            }
            () if x.traits.connection != y.traits.connection => "only one is a `flow`",
            () if x.ty != y.ty => "their types differ",
            () if lasting(x) != lasting(y) => "their variabilities differ",
            () if is_plain(x) != is_plain(y)
                && !is_on_bus
                && x.is_connector == y.is_connector
                && !x.is_connector =>
            {
                "only one is an `input` or an `output`"
            }
            () => return Ok(()),
        };
        let [a, b] = [a, b].map(|id| self.tree.name(id));
        Err(Problem::mistyped(link.span, format!("cannot connect `{a}` to `{b}`: {why}")))
    }

    /// Refuses a set with two sources: outputs of components, or inputs of the instance itself.
    fn check_sources(&mut self, sets: &mut Sets) -> Result {
        let mut sources = FxHashMap::default();
        for number in 0..sets.terminals.len() {
            let ((id, _, is_outside), scope, span) = sets.terminals[number];
            let (traits, holder) = (self.tree[id].traits, self.tree[self.tree[id].owner].traits);
            let source = if is_outside { Causality::Input } else { Causality::Output };
            if traits.causality == source
                && traits.connection == Connection::Potential
                && !(traits.is_protected || holder.is_potential || self.tree[id].is_parameter())
                && let Some(other) = sources.insert(sets.partition.root(number), id)
            {
                let [a, b] = [other, id].map(|id| self.tree.name(id));
                let message = format!("`{a}` and `{b}` are connected, and both give a value");
                return self.within(scope.instance, |_| Err(Problem::new(span, message)));
            }
        }
        Ok(())
    }

    fn terminal(&mut self, (id, position, _): Terminal) -> Result<Expr<'a>> {
        let value = self.read(id)?;
        if let Some(scalar) = value.as_scalar() {
            return Ok(scalar);
        }
        let at = self.subscripts_at(&value.shape, position);
        self.element(&value, &at)
    }

    /// Writes the equations of the sets, and sets to zero each flow that nothing outside connects.
    pub(super) fn connection_equations(&mut self, mut sets: Sets) -> Result {
        self.check_sources(&mut sets)?;
        let mut flows = vec![SmallVec::<[Expr<'a>; 2]>::new(); sets.terminals.len()];
        for number in 0..sets.terminals.len() {
            let (root, (terminal, scope, span)) =
                (sets.partition.root(number), sets.terminals[number]);
            self.frame = Frame::new(scope);
            let value = self.terminal(terminal)?;
            if self.tree[terminal.0].traits.connection == Connection::Flow {
                flows[root].push(if terminal.2 { -value } else { value });
            } else if root != number {
                let first = self.terminal(sets.terminals[root].0)?;
                if self.tree[terminal.0].is_parameter() {
                    self.require_equal(
                        [first, value],
                        [sets.terminals[root].0.0, terminal.0],
                        span,
                    )?;
                } else if first != value {
                    self.locate(span);
                    self.m.equation(first, value);
                }
            }
        }
        for (terms, &(_, scope, span)) in flows.iter().zip(&sets.terminals) {
            if let Some(sum) = balanced(terms, |a, b| a + b) {
                self.frame.scope = scope;
                self.locate(span);
                self.m.equation(sum, 0.0);
            }
        }
        for id in self.tree.leaves.clone() {
            let variable = &self.tree[id];
            let (traits, span) = (variable.traits, variable.span);
            if traits.connection == Connection::Flow
                && traits.in_connector
                && !traits.is_potential
                && !variable.is_parameter()
            {
                self.frame.scope = Scope { instance: variable.owner, part: 0 };
                for position in (0..size(&self.shape(id)?))
                    .filter(|&it| !sets.numbers.contains_key(&(id, it, false)))
                {
                    let flow = self.terminal((id, position, false))?;
                    self.locate(span);
                    self.m.equation(flow, 0.0);
                }
            }
        }
        Ok(())
    }

    /// Connected parameters are not equated, but must be equal.
    fn require_equal(&mut self, [a, b]: [Expr<'a>; 2], ids: [VariableId; 2], span: Span) -> Result {
        let (are_equal, [a, b]) = (a.equals(b), ids.map(|id| self.tree.name(id)));
        let message = format!("`{a}` and `{b}` are connected, but their values differ");
        match are_equal.value() {
            Some(0.0) => Err(Problem::new(span, message)),
            _ => self.require(are_equal, Level::Error, (*message).into(), span),
        }
    }
}

#[cold]
fn cannot_connect(link: &Link<'_>, a: &str, b: &str) -> Problem {
    Problem::mistyped(link.span, format!("cannot connect {a} to {b}"))
}
