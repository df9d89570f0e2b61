//! All the triggers of a model, and their functions.

use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Domain, Graph, Id, Index, Storage};
use saltus_numerics::Adjacency;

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
    /// For each case, a number for the first equation that has it.
    pub(super) equations: Vec<u32>,
    /// Writes the roots, and bounds on the argument.
    pub(super) screen: CaseCode,
    /// Writes bounds on the argument and on its first two derivatives.
    pub(super) bounds: CaseCode,
    pub(super) affine: CaseCode,
}

/// The distinct triggers, as they are found.
#[derive(Default)]
struct Collector {
    families: Vec<(Domain, Vec<Id>)>,
    firsts: Map<(Trigger, Domain), u32>,
    kinds: Vec<Kind>,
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
                if matches!(trigger.kind, Kind::Switch | Kind::Centre) {
                    let error = uncertainty(graph, layout, argument);
                    width = graph.add(width, error);
                }
                self.families.push((domain, vec![argument, width, gate]));
                self.kinds.resize(self.kinds.len() + domain.size(), trigger.kind);
                (self.kinds.len() - domain.size()) as u32
            });
        Some((first, indices))
    }

    /// The cases of each instance of an equation.
    fn add_equation(
        &mut self,
        graph: &mut Graph,
        layout: &Layout,
        domain: Domain,
        root: Id,
    ) -> Adjacency {
        let (mut tables, mut rows) = (Vec::new(), Adjacency::default());
        for trigger in triggers(graph, root) {
            let Some((first, indices)) = self.add(graph, layout, trigger) else { continue };
            let instance = graph.instance(indices);
            let case = graph.shift(first.into(), instance);
            tables.push(graph.addresses(case, &domain.indices().collect::<Vec<_>>(), &[]));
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
        let of_arm = |arm: &Arm| (arm.domain, arm.roots[1]);
        let mut of_blocks = Vec::new();
        let in_blocks: Vec<_> =
            plan.program.scheduled_arms().flat_map(|arm| triggers(graph, arm.roots[1])).collect();
        for trigger in in_blocks {
            let known = found.kinds.len() as u32;
            found.add(graph, layout, trigger);
            of_blocks.extend(known..found.kinds.len() as u32);
        }
        let terms = plan.derivatives.sums.iter().map(|sum| (sum.terms, sum.term));
        let of_equations: Vec<_> = (plan.derivatives.cases.arms.iter().map(of_arm).chain(terms))
            .map(|(domain, root)| found.add_equation(graph, layout, domain, root))
            .collect();

        let mut equations: Vec<_> =
            (0..found.kinds.len() as u32).map(|case| u32::MAX - case).collect();
        let rows = of_equations.iter().flat_map(|it| (0..it.rows()).map(|row| it.row(row)));
        for (equation, cases) in (0..).zip(rows) {
            cases.iter().for_each(|&case| {
                equations[case as usize] = equations[case as usize].min(equation)
            });
        }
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
            equations,
            screen: CaseCode::new(generator, &cases, "triggers", style, 5, |to, arm| {
                to.output(&arm.roots);
                for (place, end) in (3..).zip(to.bounds_of_rate(arm.roots[0], 0)) {
                    to.put(place, end);
                }
            }),
            bounds: CaseCode::new(generator, &cases, "bounds on triggers", style, 6, |to, arm| {
                to.output_bounds(arm.roots[0], 2)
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

    pub(crate) fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    /// The cases of a derivative, or of a term of a sum.
    pub(super) fn of_part(&self, plan: &Plan, part: usize) -> &[u32] {
        let (derivatives, states) = (&plan.derivatives, plan.layout.states.len());
        let (family, instance) = match part.checked_sub(states) {
            None if derivatives.stored_at(part).is_some() => return &self.of_blocks,
            None => derivatives.cases.find(part as u32),
            Some(term) => {
                let (sum, instance) = derivatives.terms.find(term);
                (derivatives.cases.arms.len() + sum, instance)
            }
        };
        let rows = &self.of_equations[family];
        if rows.rows() == 0 { &[] } else { rows.row(instance) }
    }
}
