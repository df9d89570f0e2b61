//! The derivatives of the states, and the long sums that integrators may follow as signals.

use std::sync::Arc;

use saltus_dae::graph::{Domain, Graph, Id, NOWHERE, Node, Storage, Uses};
use saltus_dae::{Degree, Dependence, Family, Map, Pair, Place, Result, check_instances};
use saltus_ode::Shape;

use crate::cases::Cases;
use crate::layout::Layout;
use crate::lower::{hoist, place_of};
use crate::numbering::Numbering;

#[derive(Clone)]
pub(crate) struct Derivatives {
    pub(crate) families: Vec<Derivative>,
    /// A case for each state. The roots are its address and its derivative.
    pub(crate) cases: Arc<Cases>,
    /// For each state whose derivative a block gives, where that is stored. It is empty if there is none.
    stored: Vec<u32>,
    /// The parts that depend on parameters alone: where they are stored, and their values.
    pub(crate) hoisted: Vec<Pair>,
    /// Each comes after those that it reads, and those that only guards read come last.
    pub(crate) sums: Vec<Sum>,
    own_sums: usize,
    /// The terms of all sums. The root of each case is the term.
    pub(crate) terms: Numbering,
    pub(crate) term_cases: Arc<Cases>,
}

#[derive(Clone)]
pub(crate) struct Derivative {
    pub(crate) domain: Domain,
    pub(crate) place: Place,
    /// The address of the state.
    state: Id,
    value: Id,
    /// The value as it was written, in which a NaN can be traced.
    pub(crate) written: Id,
    pub(crate) shape: Shape,
}

/// A family of sums, each of which is a signal.
#[derive(Clone)]
pub(crate) struct Sum {
    /// The sums' own loops, and those of their terms: these, and innermost the one summed over.
    pub(crate) domain: Domain,
    pub(crate) terms: Domain,
    place: Place,
    pub(crate) address: Id,
    pub(crate) value: Id,
    pub(crate) term: Id,
    pub(crate) term_shape: Shape,
    /// Whether it reads another sum.
    pub(crate) is_nested: bool,
}

pub(crate) type DependenceOf<'a> = &'a dyn Fn(&Graph, Id) -> Dependence;

fn shape(dependence: Dependence) -> Shape {
    match dependence.degree {
        Degree::Polynomial(0 | 1) if !dependence.on_time => Shape::Affine,
        Degree::Polynomial(degree) => Shape::Polynomial(degree),
        Degree::Smooth => Shape::Smooth,
        Degree::Kinked => Shape::Kinked,
    }
}

impl Derivative {
    /// The state of each instance.
    pub(crate) fn states(&self, graph: &Graph, layout: &Layout) -> Vec<u32> {
        let mut states =
            graph.addresses(self.state, &self.domain.indices().collect::<Vec<_>>(), &[]);
        for state in &mut states {
            *state -= layout.states.start as u32;
        }
        states
    }
}

fn cases_of(graph: &mut Graph, layout: &Layout, families: &[Derivative]) -> Arc<Cases> {
    let roots = families.iter().map(|it| (it.domain, vec![it.state, it.value])).collect();
    Arc::new(Cases::numbered(graph, roots, |graph, family, _| {
        families[family].states(graph, layout)
    }))
}

impl Derivatives {
    pub(crate) fn new(
        graph: &mut Graph,
        layout: &mut Layout,
        lowered: Vec<Family<Pair>>,
        dependence: DependenceOf<'_>,
    ) -> Result<(Self, SumFinder)> {
        let mut values: Vec<_> = lowered.iter().map(|family| family.item[1]).collect();
        let hoisted = hoist(graph, layout, &mut values);
        layout.sums = layout.size..layout.size;
        let (mut sums, mut families, mut stored) = (SumFinder::default(), Vec::new(), Vec::new());
        for (Family { domain, place, item: [target, written] }, value) in
            lowered.into_iter().zip(values)
        {
            let (state, value) =
                (place_of(graph, target).1, sums.as_signals(graph, layout, value, &place)?);
            let family = Derivative {
                domain,
                place,
                state,
                value,
                written,
                shape: shape(dependence(graph, value)),
            };
            if let Node::Load(Storage::Algebraic, address) = graph.node(value) {
                stored.resize(layout.states.len(), NOWHERE);
                let addresses =
                    graph.addresses(address, &domain.indices().collect::<Vec<_>>(), &[]);
                for (state, address) in family.states(graph, layout).into_iter().zip(addresses) {
                    stored[state as usize] = address;
                }
            }
            debug_assert!(!graph.uses(value).any(Uses::ALGEBRAIC) || !stored.is_empty());

            families.push(family);
        }
        let cases = cases_of(graph, layout, &families);
        let own_sums = sums.found.len();
        let this = Self {
            families,
            cases,
            stored,
            hoisted,
            sums: Vec::new(),
            own_sums,
            terms: Numbering::default(),
            term_cases: Arc::default(),
        };
        Ok((this, sums))
    }

    /// Takes the sums, once those of the guards have been found too.
    pub(crate) fn take_sums(
        &mut self,
        graph: &mut Graph,
        finder: SumFinder,
        dependence: DependenceOf<'_>,
    ) {
        self.sums = finder.found;
        for (number, sum) in self.sums.iter_mut().enumerate() {
            self.terms.add(number, sum.terms.size());
            sum.term_shape = shape(dependence(graph, sum.term));
        }
        self.term_cases = Arc::new(Cases::new(
            graph,
            self.sums.iter().map(|it| (it.terms, vec![it.term])).collect(),
        ));
    }

    /// The derivative of one state.
    pub(crate) fn of_state(&self, graph: &mut Graph, state: usize) -> Id {
        let (arm, instance) = self.cases.find(state as u32);
        let counters = graph.pick(self.cases.arms[arm].domain, instance);
        graph.substitute(self.cases.arms[arm].roots[1], &counters)
    }

    /// The same derivatives, but for new `values` of some states. A loop that has any is written out.
    pub(crate) fn with(&self, graph: &mut Graph, layout: &Layout, values: &Map<u32, Id>) -> Self {
        let mut families = Vec::new();
        for family in &self.families {
            let states = family.states(graph, layout);
            if !states.iter().any(|it| values.contains_key(it)) {
                families.push(family.clone());
                continue;
            }
            for (instance, state) in states.into_iter().enumerate() {
                let counters = graph.pick(family.domain, instance);
                let [address, value, written] = [family.state, family.value, family.written]
                    .map(|it| graph.substitute(it, &counters));
                let mut single = Derivative {
                    domain: Domain::POINT,
                    state: address,
                    value,
                    written,
                    ..family.clone()
                };
                if let Some(&value) = values.get(&state) {
                    (single.value, single.shape) =
                        (value, shape(Dependence::of(graph, value, |_| Dependence::STATE)));
                }
                families.push(single);
            }
        }
        let mut stored = self.stored.clone();
        for &state in values.keys().filter(|_| self.reads_blocks()) {
            stored[state as usize] = NOWHERE;
        }
        Self { cases: cases_of(graph, layout, &families), families, stored, ..self.clone() }
    }

    /// The sums that the derivatives read.
    pub(crate) fn own_sums(&self) -> &[Sum] {
        &self.sums[..self.own_sums]
    }

    /// Whether blocks give any derivative.
    #[inline]
    pub(crate) fn reads_blocks(&self) -> bool {
        !self.stored.is_empty()
    }

    /// Whether any derivative reads a block or a sum.
    pub(crate) fn reads_storage(&self) -> bool {
        self.reads_blocks() || self.own_sums > 0
    }

    /// Where the derivative of a state is stored, if a block gives it.
    pub(crate) fn stored_at(&self, state: usize) -> Option<usize> {
        self.stored.get(state).filter(|&&it| it != NOWHERE).map(|&it| it as usize)
    }
}

impl Sum {
    /// The block that computes it where an integrator does not.
    pub(crate) fn definition(&self, graph: &mut Graph) -> Family<Pair> {
        let item = [graph.load(Storage::Sum, self.address), self.value];
        Family { domain: self.domain, place: self.place.clone(), item }
    }
}

#[derive(Default)]
pub(crate) struct SumFinder {
    found: Vec<Sum>,
    /// The load that stands for each sum.
    signals: Map<Node, Id>,
}

impl SumFinder {
    /// `root` with each long sum replaced by a signal.
    pub(crate) fn as_signals(
        &mut self,
        graph: &mut Graph,
        layout: &mut Layout,
        root: Id,
        place: &Place,
    ) -> Result<Id> {
        let mut outcome = Ok(());
        let root = graph.rewrite(root, Uses::SUM, |graph, node| {
            let Node::Sum(index, term) = node else { return None };
            if let Some(&signal) = self.signals.get(&node) {
                return Some(signal);
            }
            let mut indices = graph.free_indices(term);
            indices.retain(|outer| outer.slot != index.slot);
            let (terms, into_terms) = graph.domain_of(&[&indices[..], &[index]].concat()).unzip();
            let terms = check_instances(terms, place).map_err(|error| outcome = Err(error)).ok()?;
            let (domain, into_domain) = graph.domain_of(&indices)?;
            let (first, instance) = (layout.take(domain.size()), graph.instance(indices));
            layout.sums.end = layout.size;
            let (address, value) = (graph.shift(first as f64, instance), graph.make(node));
            let is_sum = |id| matches!(graph.node(id), Node::Load(Storage::Sum, _));
            self.found.push(Sum {
                is_nested: graph.under(&[term], Uses::SIGNAL).into_iter().any(is_sum),
                address: graph.substitute(address, &into_domain),
                value: graph.substitute(value, &into_domain),
                term: graph.substitute(term, &into_terms?),
                term_shape: Shape::Kinked,
                place: place.clone(),
                domain,
                terms,
            });
            let load = graph.load(Storage::Sum, address);
            self.signals.insert(node, load);
            Some(load)
        });
        outcome.map(|()| root)
    }
}
