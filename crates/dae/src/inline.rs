//! Inlining: replacing algebraic variables by their definitions, where those are small.
//!
//! Every algebraic variable has a block and storage, so this only saves time. A derivative or a
//! relation that is left with no algebraic variable can be evaluated, differentiated and expanded
//! on its own, in registers.

use smallvec::SmallVec;

use crate::blocks::{Blocks, Body, Instance};
use crate::error::{Place, Result};
use crate::family::{Family, Pair, check_size, positions};
use crate::flat::FlatModel;
use crate::graph::{
    Addresses, Binary, Domain, Id, Node, ONE, SmallMap, Substitution, Unary, Uses, ZERO,
};
use crate::usage::{Status, Usage};

/// The most operations that a definition may have, with all that it reads inlined. Finding and
/// running a few blocks for one value takes about as long as so many operations.
const BUDGET: usize = 256;
/// The most definitions that one read in a loop may choose among. Each may cut the loop twice, and
/// a loop is cut into at most 64 pieces.
const MOST_SUPPLIERS: usize = 32;

/// What gives each algebraic element.
#[derive(Debug, Default)]
pub(crate) struct Owners {
    /// For each variable, the assignments to its elements, and that of each. One that a system
    /// solves for has none.
    pub(crate) of_variable: Vec<SmallVec<[u32; 4]>>,
    of_element: Vec<SmallVec<[Option<Instance>; 1]>>,
    /// For each variable, whether equations give any of its elements, and whether they give all.
    pub(crate) has_algebraic: Vec<bool>,
    is_algebraic: Vec<bool>,
}

impl Owners {
    pub(crate) fn new(model: &mut FlatModel, usage: &Usage, blocks: &Blocks) -> Self {
        let is_given = |variable: u32, table: &[Status]| {
            (
                model.declaration(variable).is_continuous(),
                table.iter().filter(|&&it| it == Status::Defined).count(),
            )
        };
        let mut this = Self::default();
        for (variable, table) in (0..).zip(&usage.0) {
            let (is_continuous, given) = is_given(variable, table);
            this.has_algebraic.push(is_continuous && given > 0);
            this.is_algebraic.push(is_continuous && given == table.len());
        }
        this.of_variable.resize_with(usage.0.len(), SmallVec::new);
        this.of_element.resize_with(usage.0.len(), SmallVec::new);
        for (definition, Family { domain, item, .. }) in (0..).zip(&blocks.definitions) {
            let &Body::Assignment([target, _]) = item else { continue };
            let Some((variable, subscripts)) = model.element(target) else { continue };
            let (position, owners) =
                (model.position(variable, subscripts), &mut this.of_element[variable as usize]);
            owners.resize(model.declaration(variable).size(), None);
            this.of_variable[variable as usize].push(definition);
            for (instance, &position) in (0..).zip(&model.graph.addresses_in(position, *domain)) {
                owners[position as usize] = Some(Instance { definition, instance });
            }
        }
        this
    }

    pub(crate) fn of(&self, variable: u32, position: u32) -> Option<Instance> {
        *self.of_element[variable as usize].get(position as usize)?
    }

    /// Whether an element may be one that an equation gives.
    pub(crate) fn may_give(&self, model: &mut FlatModel, usage: &Usage, element: Id) -> bool {
        let Some((variable, _)) = model.element(element) else { return false };
        let (number, table) = (variable as usize, &usage.0[variable as usize]);
        let is_given = |positions: Addresses| {
            positions.into_iter().any(|it| table[it as usize] == Status::Defined)
        };
        self.has_algebraic[number]
            && (self.is_algebraic[number]
                || positions(model, element, &Place::default()).ok().flatten().is_none_or(is_given))
    }
}

pub(crate) struct Inliner<'a> {
    model: &'a mut FlatModel,
    usage: &'a Usage,
    blocks: &'a Blocks,
    owners: &'a Owners,
    /// The value of each definition that is inlined, free of algebraic variables.
    closed: Vec<Option<Id>>,
}

impl<'a> Inliner<'a> {
    pub(crate) fn new(
        model: &'a mut FlatModel,
        usage: &'a Usage,
        blocks: &'a Blocks,
        owners: &'a Owners,
    ) -> Result<Self> {
        let mut this =
            Self { model, usage, blocks, owners, closed: vec![None; blocks.definitions.len()] };
        for stage in blocks.stages.iter().filter(|stage| stage.steps.is_none()) {
            let Family { place, item, .. } = &blocks.definitions[stage.definitions[0] as usize];
            let Some(value) = item.value() else { continue };
            let (value, is_closed) = this.inline(value, place)?;
            let is_small = || {
                let mut operations = 0;
                this.model.graph.visit(&[value], Uses::ANYTHING, |_| true, |_| operations += 1);
                operations <= BUDGET
            };
            this.closed[stage.definitions[0] as usize] = (is_closed && is_small()).then_some(value);
        }
        Ok(this)
    }

    pub(crate) fn model(&mut self) -> &mut FlatModel {
        self.model
    }

    /// `root` with all inlined that can be, and whether that leaves no algebraic variable.
    pub(crate) fn inline(&mut self, root: Id, place: &Place) -> Result<(Id, bool)> {
        if let Node::Element(variable, [ONE, ONE]) = self.model.graph.node(root) {
            if !(self.owners.has_algebraic[variable as usize]
                && self.model.graph.uses(root).any(Uses::VARYING))
            {
                return Ok((root, true));
            }
            let value = self.value_of(root, place)?;
            return Ok((value.unwrap_or(root), value.is_some()));
        }
        let (mut changed, mut is_closed) = (SmallMap::default(), true);
        for id in self.model.graph.under(&[root], Uses::VARYING) {
            let old = self.model.graph.node(id);
            let node = old.map(|operand| changed.get(operand).unwrap_or(operand));
            let mut new = if node == old { id } else { self.model.graph.make(node) };
            if matches!(node, Node::Element(variable, _) if self.owners.has_algebraic[variable as usize])
            {
                let value = self.value_of(new, place)?;
                (new, is_closed) = (value.unwrap_or(new), is_closed && value.is_some());
            }
            if new != id {
                changed.insert(id, new);
            }
        }
        check_size(&self.model.graph, place)?;
        Ok((changed.get(root).unwrap_or(root), is_closed))
    }

    /// A family with its second member inlined, in pieces that need few tests.
    pub(crate) fn inline_family(&mut self, mut family: Family<Pair>) -> Result<Vec<Family<Pair>>> {
        family.item[1] = self.inline(family.item[1], &family.place)?.0;
        Ok(family.cut_at_tests(&mut self.model.graph).into_vec())
    }

    /// The value of an element, if all the definitions that may give it are inlined.
    fn value_of(&mut self, element: Id, place: &Place) -> Result<Option<Id>> {
        let Some((variable, subscripts)) = self.model.element(element) else { return Ok(None) };
        if subscripts == [ONE; 2]
            && let Some(Instance { definition, .. }) = self.owners.of(variable, 0)
            && self.blocks.definitions[definition as usize].domain == Domain::POINT
            && let Some(closed) = self.closed[definition as usize]
        {
            return Ok(Some(closed));
        }
        let table = &self.usage.0[variable as usize];
        let known = positions(self.model, element, place)?;
        let rounds =
            |id| self.model.graph.free_indices(id).iter().map(|it| it.count as usize).product();
        let is_within = known.as_ref().is_some_and(|known| known.len() == rounds(element));
        let (mut suppliers, mut has_others) = (Vec::new(), false);
        let is_computed = known.is_none();
        let read = known.unwrap_or_else(|| (0..table.len() as u32).collect());
        for &position in &read {
            match self.owners.of(variable, position) {
                Some(owner) if suppliers.last() == Some(&owner.definition) => {}
                Some(owner) if self.closed[owner.definition as usize].is_some() => {
                    suppliers.push(owner.definition)
                }
                _ if table[position as usize] == Status::Defined => return Ok(None),
                _ => has_others = true,
            }
        }
        suppliers.sort_unstable();
        suppliers.dedup();
        // The element that is left for the others would still count as algebraic.
        let is_mixed = is_computed && has_others && !suppliers.is_empty();
        if suppliers.len() > MOST_SUPPLIERS || is_mixed {
            return Ok(None);
        }
        let is_sure = is_within && !has_others && suppliers.len() == 1;
        let mut value = if has_others || suppliers.is_empty() {
            element
        } else {
            self.model.graph.constant(f64::NAN)
        };
        for supplier in suppliers.into_iter().map(|it| it as usize) {
            let definition = &self.blocks.definitions[supplier];
            let (&Body::Assignment([target, _]), Some(closed)) =
                (&definition.item, self.closed[supplier])
            else {
                return Ok(None);
            };
            let (applies, counters) = match (&read[..], is_sure) {
                (&[position], true) => {
                    let instance = self.owners.of(variable, position).map_or(0, |it| it.instance);
                    (ONE, self.model.graph.pick(definition.domain, instance as usize))
                }
                _ => match invert(self.model, target, subscripts) {
                    Some(found) => found,
                    None => return Ok(None),
                },
            };
            let supplied = self.model.graph.substitute(closed, &counters);
            value = self.model.graph.select(if is_sure { ONE } else { applies }, supplied, value);
        }
        Ok(Some(value))
    }
}

/// Whether a definition gives the element at `subscripts`, and for which values of its counters.
///
/// An affine subscript is read as a number whose digits are the counters, the heaviest first.
fn invert(model: &mut FlatModel, target: Id, subscripts: [Id; 2]) -> Option<(Id, Substitution)> {
    let (_, targets) = model.element(target)?;
    let graph = &mut model.graph;
    let (mut applies, mut counters) = (ONE, Substitution::default());
    for (target, subscript) in targets.into_iter().zip(subscripts) {
        let mut form = graph.affine(target)?;
        let (low, high) = form.range();
        let (mut rest, mut span) = (graph.shift(-low as f64, subscript), high - low);
        let last = graph.constant(span as f64);
        let mut tests = vec![
            graph.binary(Binary::AtMost, ZERO, rest),
            graph.binary(Binary::AtMost, rest, last),
        ];
        form.terms.sort_by_key(|term| -term.1.abs());
        for (index, weight) in form.terms {
            span -= weight.abs() * (i64::from(index.count) - 1);
            if span >= weight.abs() {
                return None;
            }
            let (size, top) =
                (graph.constant(weight.abs() as f64), graph.constant(f64::from(index.count - 1)));
            let ratio = graph.div(rest, size);
            let digit = graph.unary(Unary::Floor, ratio);
            let whole = graph.mul(size, digit);
            rest = graph.sub(rest, whole);
            let counter = if weight > 0 { digit } else { graph.sub(top, digit) };
            let known = *counters[usize::from(index.slot)].get_or_insert(counter);
            tests.push(graph.binary(Binary::AtMost, digit, top));
            tests.extend((known != counter).then(|| graph.binary(Binary::Equal, known, counter)));
        }
        tests.push(graph.binary(Binary::Equal, rest, ZERO));
        applies = tests.into_iter().fold(applies, |all, test| graph.and(all, test));
    }
    Some((applies, counters))
}
