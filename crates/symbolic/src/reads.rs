//! The addresses that each instance of an expression reads.

use saltus_dae::graph::{Addresses, Binary, Domain, Graph, Id, NOWHERE, Node, Storage, Uses};
use saltus_dae::limits;
use saltus_numerics::Adjacency;
use smallvec::SmallVec;

/// Lists reads, within the limit on their number.
pub(crate) struct Reads<'a> {
    graph: &'a Graph,
    /// The parameters, if they are known. A subscript that they decide may otherwise be any.
    memory: Option<&'a [f64]>,
    entries: usize,
    /// Whether what has been listed may be different in another run.
    pub(crate) depends_on_parameters: bool,
}

impl<'a> Reads<'a> {
    pub(crate) fn new(graph: &'a Graph, memory: Option<&'a [f64]>) -> Self {
        Self { graph, memory, entries: 0, depends_on_parameters: false }
    }

    /// Whether more has been asked for than may be listed.
    pub(crate) fn is_over_limit(&self) -> bool {
        self.entries > limits::DEPENDENCIES
    }

    pub(crate) fn count(&mut self, entries: usize) {
        self.entries = self.entries.saturating_add(entries);
    }

    /// Adds a row for each instance. It has the addresses of the loads that `offset` gives a number
    /// for, plus that number.
    pub(crate) fn add(
        &mut self,
        rows: &mut Adjacency,
        domain: Domain,
        roots: &[Id],
        offset: impl Fn(Storage) -> Option<usize>,
    ) {
        let (graph, size) = (self.graph, domain.size());
        // The addresses that all instances may read, and tables with as many for each.
        let (mut shared, mut tables) = (Vec::new(), SmallVec::<[_; 4]>::new());
        let meet = |id| {
            let Node::Load(storage, address) = graph.node(id) else { return };
            let Some(offset) = offset(storage).map(|it| it as u32) else { return };
            match self.tabulated(domain, address) {
                Some(table) => tables.push((table.len() / size.max(1), table, offset)),
                None => shared.extend(
                    span(graph, address)
                        .into_iter()
                        .flat_map(|[low, high]| low as u32 + offset..=high as u32 + offset),
                ),
            }
        };
        graph.visit(roots, Uses::PARAMETER | Uses::DISCRETE | Uses::SIGNAL, |_| true, meet);
        self.count(
            shared.len().saturating_mul(size) + tables.iter().map(|it| it.1.len()).sum::<usize>(),
        );
        if self.is_over_limit() {
            (shared, tables) = Default::default();
        }
        let mut row = SmallVec::<[u32; 16]>::new();
        for instance in 0..size {
            row.clear();
            for (each, table, offset) in &tables {
                for &address in &table[instance * each..][..*each] {
                    if address != NOWHERE {
                        row.push(address + offset);
                    }
                }
            }
            if !shared.is_empty() {
                row.extend_from_slice(&shared);
            }
            rows.push(row.iter().copied());
        }
    }

    fn tabulated(&mut self, domain: Domain, address: Id) -> Option<Addresses> {
        if let Some(only) = self.graph.address(address).filter(|_| domain == Domain::POINT) {
            return Some(Addresses::from_buf([only]));
        }
        let uses = self.graph.uses(address);
        let memory = if uses.any(Uses::PARAMETER) { self.memory? } else { &[] };
        if !uses.only(Uses::INDEX | Uses::STRAY | Uses::PARAMETER | Uses::INTEGER) {
            return None;
        }
        let mut indices: Vec<_> = domain.indices().collect();
        let own = indices.len();
        for index in self.graph.free_indices(address) {
            indices.extend(indices[..own].iter().all(|it| it.slot != index.slot).then_some(index));
        }
        let rounds = indices.iter().fold(1_usize, |all, it| all.saturating_mul(it.count as usize));
        self.depends_on_parameters |= uses.any(Uses::PARAMETER);
        (1..=limits::INSTANCES)
            .contains(&rounds)
            .then(|| self.graph.addresses(address, &indices, memory).into())
    }
}

/// The least and the greatest value of an address, which is a sum of multiples of checked subscripts.
fn span(graph: &Graph, id: Id) -> Option<[f64; 2]> {
    if let Some((low, high)) = graph.affine(id).map(|form| form.range()) {
        return Some([low as f64, high as f64]);
    }
    let extremes = |values: &[f64]| {
        Some([values.iter().copied().reduce(f64::min)?, values.iter().copied().reduce(f64::max)?])
    };
    match graph.node(id) {
        Node::Binary(Binary::Subscript, _, length) => Some([1.0, graph.value(length)?]),
        Node::Table(table, _) => extremes(graph.entries(table)),
        Node::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul), a, b) => {
            let (a, b) = (span(graph, a)?, span(graph, b)?);
            extremes(&[(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| op.apply(a[i], b[j])))
        }
        _ => None,
    }
}
