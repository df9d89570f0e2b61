//! Subscripts for all instances at once, and constant arrays.

use smallvec::SmallVec;

use super::{Domain, Graph, Id, Index, Node, Uses};
use crate::Map;

/// The address that comes of a subscript outside its array.
pub const NOWHERE: u32 = u32::MAX;

/// The address of each instance.
pub type Addresses = SmallVec<[u32; 1]>;

/// How many instances are folded side by side. Their values stay in the cache.
const BATCH: usize = 256;

impl Graph {
    /// Whether the expression is known for each instance before the run.
    #[inline]
    pub fn is_static(&self, id: Id) -> bool {
        self.uses(id) == Uses::NOTHING
            || self.uses(id).only(Uses::INDEX | Uses::STRAY)
                && self.free_indices(id).iter().all(|index| index.count > 0)
    }

    /// An expression that has these values as `position` goes from 0 on. It is affine if they are.
    pub fn table(&mut self, values: Vec<f64>, position: Id) -> Id {
        let (first, step) = (values[0], values.get(1).map_or(0.0, |second| second - values[0]));
        let is_whole = |value: f64| value == f64::from(value as i32);
        if values.iter().all(|value| value.to_bits() == first.to_bits()) {
            return self.constant(first);
        }
        if is_whole(first) && is_whole(step) && values.windows(2).all(|it| it[1] - it[0] == step) {
            let offset = self.scale(step, position);
            return self.shift(first, offset);
        }
        self.tables.push(values.into());
        self.entry(self.tables.len() as u32 - 1, position)
    }

    /// The entries of a table.
    pub fn entries(&self, table: u32) -> &std::sync::Arc<[f64]> {
        &self.tables[table as usize]
    }

    pub(super) fn entry(&mut self, table: u32, position: Id) -> Id {
        match self.value(position) {
            Some(position) => self.constant(look_up(self.entries(table), position)),
            None => self.intern(Node::Table(table, position)),
        }
    }

    /// Folds an expression of counters and parameters for all values of `indices`, the last of which
    /// goes fastest. Parameters are read from `memory`.
    pub fn tabulate(&self, root: Id, indices: &[Index], memory: &[f64]) -> Vec<f64> {
        let size: usize = indices.iter().map(|index| index.count as usize).product();
        let order = self.under(&[root], Uses::ANYTHING);
        let mut columns: Map<Id, Vec<f64>> = Map::default();
        let mut values = Vec::with_capacity(size);
        for first in (0..size).step_by(BATCH) {
            let batch = first..size.min(first + BATCH);
            let column = |columns: &Map<Id, Vec<f64>>, id| match self.value(id) {
                Some(value) => vec![value; batch.len()],
                None => columns[&id].clone(),
            };
            for &id in &order {
                let node = self.node(id);
                let operands: Vec<_> =
                    node.operands().into_iter().map(|id| column(&columns, id)).collect();
                let fold = |k: usize| match node {
                    Node::Index(index) => counter(indices, index, first + k),
                    Node::Unary(op, _) => op.apply(operands[0][k]),
                    Node::Binary(op, ..) => op.apply(operands[0][k], operands[1][k]),
                    Node::Select(..) => operands[if operands[0][k] != 0.0 { 1 } else { 2 }][k],
                    Node::Table(table, _) => look_up(self.entries(table), operands[0][k]),
                    Node::Load(..) => look_up(memory, operands[0][k]),
                    Node::Integer(..) => operands[0][k],
                    _ => f64::NAN,
                };
                columns.insert(id, (0..batch.len()).map(fold).collect());
            }
            values.extend(column(&columns, root));
        }
        values
    }

    /// The address of a scalar.
    #[inline]
    pub fn address(&self, root: Id) -> Option<u32> {
        self.value(root).filter(|&it| it >= 0.0).map(|it| it as u32)
    }

    /// [`addresses`](Self::addresses) for the instances of a domain.
    #[inline]
    pub fn addresses_in(&self, root: Id, domain: Domain) -> Addresses {
        match self.address(root) {
            Some(only) if domain == Domain::POINT => Addresses::from_buf([only]),
            _ => self.addresses(root, &domain.indices().collect::<Vec<_>>(), &[]).into(),
        }
    }

    /// [`tabulate`](Self::tabulate) for an address.
    pub fn addresses(&self, root: Id, indices: &[Index], memory: &[f64]) -> Vec<u32> {
        let Some(form) = self.affine(root) else {
            let address = |value: f64| if value >= 0.0 { value as u32 } else { NOWHERE };
            return self.tabulate(root, indices, memory).into_iter().map(address).collect();
        };
        let mut addresses = vec![form.constant as u32];
        for index in indices {
            let term = form.terms.iter().find(|term| term.0.slot == index.slot);
            let step = term.map_or(0, |term| term.1 as u32);
            let mut finer = Vec::with_capacity(addresses.len() * index.count as usize);
            for first in addresses {
                finer.extend((0..index.count).map(|k| first.wrapping_add(step.wrapping_mul(k))));
            }
            addresses = finer;
        }
        addresses
    }
}

fn counter(indices: &[Index], wanted: Index, mut instance: usize) -> f64 {
    for index in indices.iter().rev() {
        if index.slot == wanted.slot {
            return (instance % index.count as usize) as f64;
        }
        instance /= index.count as usize;
    }
    f64::NAN
}

fn look_up(entries: &[f64], position: f64) -> f64 {
    entries.get(position as usize).copied().filter(|_| position >= 0.0).unwrap_or(f64::NAN)
}
