//! All the triggers of a model, and their functions.

use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Domain, Graph, Id, Index, ONE, Storage};
use saltus_numerics::Adjacency;

use super::distances::{Distances, Uses, terms};
use super::triggers::{Kind, Trigger, triggers};
use crate::accuracy::uncertainty;
use crate::cases::{Arm, Cases};
use crate::code::{CaseCode, Generator};
use crate::emit::Signals;
use crate::events::functions::{AFFINE_OUTPUTS, write_affine};
use crate::layout::Layout;
use crate::plan::Plan;
use crate::reads::Reads;

/// The triggers of a model. Each instance of one is a case, whose roots are its argument, its width
/// and its gate.
pub(crate) struct Pulses {
    pub(super) kinds: Vec<Kind>,
    /// The signals that each case reads.
    pub(super) reads: Adjacency,
    /// The cases of each instance, for each arm of derivatives and then for each family of sums.
    of_equations: Vec<Adjacency>,
    of_blocks: Vec<u32>,
    /// For each case, the derivatives and terms that have it in their own expressions.
    pub(super) parts: Adjacency,
    pub(super) distances: Distances,
    /// Writes the roots, and bounds on the argument.
    pub(super) screen: CaseCode,
    /// Writes bounds on the argument and on its first two derivatives.
    pub(super) bounds: CaseCode,
    /// Writes the argument and those derivatives.
    pub(super) rates: CaseCode,
    pub(super) affine: CaseCode,
}

/// The distinct triggers, as they are found.
#[derive(Default)]
struct Collector {
    families: Vec<(Domain, Vec<Id>)>,
    firsts: Map<(Trigger, Domain), u32>,
    kinds: Vec<Kind>,
    uses: Uses,
}

impl Collector {
    /// The first case of a trigger, and the counters that number the others.
    fn add(
        &mut self,
        graph: &mut Graph,
        layout: &Layout,
        trigger: Trigger,
    ) -> Option<(u32, Vec<Index>)> {
        let roots = [trigger.argument, trigger.width, trigger.gate];
        let mut indices: Vec<_> = roots.iter().flat_map(|&it| graph.free_indices(it)).collect();
        indices.sort_unstable();
        indices.dedup();
        let (domain, renaming) = graph.domain_of(&indices)?;
        let [argument, width, gate] = roots.map(|it| graph.substitute(it, &renaming));
        let first = *self
            .firsts
            .entry((Trigger { argument, width, gate, ..trigger }, domain))
            .or_insert_with(|| {
                let mut width = width;
                if !matches!(trigger.kind, Kind::Exponent | Kind::Call) {
                    let error = uncertainty(graph, layout, argument);
                    width = graph.add(width, error);
                }
                self.families.push((domain, vec![argument, width, gate]));
                self.kinds.resize(self.kinds.len() + domain.size(), trigger.kind);
                (self.kinds.len() - domain.size()) as u32
            });
        Some((first, indices))
    }

    /// The cases of each instance of an equation, whose `root` goes into the state or the sum at an `address`.
    fn add_equation(
        &mut self,
        graph: &mut Graph,
        layout: &Layout,
        domain: Domain,
        [address, root]: [Id; 2],
    ) -> Adjacency {
        let (mut tables, mut rows, mut known) = (Vec::new(), Adjacency::default(), None);
        let own: Vec<_> = domain.indices().collect();
        for (trigger, operation) in triggers(graph, root) {
            let Some((first, indices)) = self.add(graph, layout, trigger) else { continue };
            let instance = graph.instance(indices);
            let case = graph.shift(first.into(), instance);
            let cases = graph.addresses(case, &own, &[]);
            if trigger.kind == Kind::Distance
                && let Some(&term) = known.get_or_insert_with(|| terms(graph, root)).get(&operation)
            {
                self.uses.add(domain, [term, address], &cases);
            }
            tables.push(cases);
        }
        for instance in 0..if tables.is_empty() { 0 } else { domain.size() } {
            rows.push(tables.iter().map(|table| table[instance]));
        }
        rows
    }
}

impl Pulses {
    pub(crate) fn new(generator: &Generator, plan: &Plan) -> Self {
        let mut workbench = generator.lock();
        let (graph, layout, mut found) =
            (&mut workbench.dae.model.graph, &*plan.layout, Collector::default());
        let mut of_blocks = Vec::new();
        let in_blocks: Vec<_> =
            plan.program.scheduled_arms().flat_map(|arm| triggers(graph, arm.roots[1])).collect();
        for (trigger, _) in in_blocks {
            let known = found.kinds.len() as u32;
            found.add(graph, layout, trigger);
            of_blocks.extend(known..found.kinds.len() as u32);
        }
        let mut of_equations = Vec::new();
        for Arm { domain, roots, .. } in &plan.derivatives.cases.arms {
            of_equations.push(found.add_equation(graph, layout, *domain, [roots[0], roots[1]]));
        }
        for sum in &plan.derivatives.sums {
            of_equations.push(found.add_equation(
                graph,
                layout,
                sum.terms,
                [sum.address, sum.term],
            ));
        }

        let mut cases = Adjacency::default();
        let parts = layout.states.len() + plan.derivatives.terms.count();
        for part in 0..if found.kinds.is_empty() { 0 } else { parts } {
            cases.push(own_cases(&of_equations, plan, part).iter().copied());
        }
        let parts = cases.transposed(found.kinds.len());
        let (mut reads, mut lister) = (Adjacency::default(), Reads::new(graph, None));
        let is_signal =
            |it| matches!(it, Storage::State | Storage::Sum | Storage::Algebraic).then_some(0);
        for (domain, roots) in &found.families {
            lister.add(&mut reads, *domain, &roots[..1], is_signal);
        }
        let (cases, style) =
            (Arc::new(Cases::new(graph, found.families)), generator.literal(Signals::Memory));
        Self {
            kinds: found.kinds,
            reads,
            of_equations,
            of_blocks,
            parts,
            distances: Distances::new(generator, graph, found.uses),
            screen: CaseCode::new(generator, &cases, "triggers", style, 5, |to, arm| {
                to.output(&arm.roots);
                for (place, end) in (3..).zip(to.bounds_of_rate(arm.roots[0], 0)) {
                    to.put(place, end);
                }
            }),
            bounds: CaseCode::new(generator, &cases, "bounds on triggers", style, 6, |to, arm| {
                to.output_bounds(arm.roots[0], 2)
            }),
            rates: CaseCode::new(generator, &cases, "rates of triggers", style, 3, |to, arm| {
                let slope = to.graph.rate(arm.roots[0], 2, ONE);
                let bend = to.graph.rate(slope, 2, ONE);
                to.output(&[arm.roots[0], slope, bend])
            }),
            affine: CaseCode::new(
                generator,
                &cases,
                "triggers as weighted sums",
                style,
                AFFINE_OUTPUTS,
                write_affine,
            ),
        }
    }

    /// The cases of a derivative, or of a term of a sum.
    pub(super) fn of_part(&self, plan: &Plan, part: usize) -> &[u32] {
        match plan.derivatives.stored_at(part) {
            Some(_) => &self.of_blocks,
            None => own_cases(&self.of_equations, plan, part),
        }
    }

    /// The derivatives and terms that may have a case.
    pub(super) fn parts_with(&self, plan: &Plan, case: u32) -> Vec<u32> {
        let mut parts = self.parts.row(case as usize).to_vec();
        if self.of_blocks.binary_search(&case).is_ok() {
            let states = 0..plan.layout.states.len() as u32;
            parts.extend(states.filter(|&it| plan.derivatives.stored_at(it as usize).is_some()));
        }
        parts
    }
}

/// The cases in the expression of a derivative, or of a term of a sum.
fn own_cases<'a>(of_equations: &'a [Adjacency], plan: &Plan, part: usize) -> &'a [u32] {
    let derivatives = &plan.derivatives;
    let (family, instance) = match part.checked_sub(plan.layout.states.len()) {
        None => derivatives.cases.find(part as u32),
        Some(term) => {
            let (sum, instance) = derivatives.terms.find(term);
            (derivatives.cases.arms.len() + sum, instance)
        }
    };
    let rows = &of_equations[family];
    if rows.rows() == 0 { &[] } else { rows.row(instance) }
}
