//! A sorted model in terms of addresses: where everything is stored, and what is computed from what.

pub(crate) mod derivatives;

use std::sync::{Arc, Mutex};

use saltus_dae::graph::Uses;
use saltus_dae::{Dae, Element, Error, FlatModel, Ordered, Result, event_function};

use self::derivatives::Derivatives;
use crate::blocks::enclosure::MOST_BOUNDED;
use crate::blocks::program::{Assembly, Program};
use crate::cases::Cases;
use crate::code::Workbench;
use crate::events::plan::{EventPlan, Lowered};
use crate::layout::Layout;
use crate::lower::Lowering;
use crate::start::StartPlan;

pub(crate) struct Plan {
    pub(crate) name: String,
    pub(crate) layout: Arc<Layout>,
    pub(crate) workbench: Arc<Mutex<Workbench>>,
    pub(crate) derivatives: Derivatives,
    /// The blocks that anything can read, and then the sums.
    pub(crate) program: Arc<Program>,
    pub(crate) events: EventPlan,
    /// The start, unless what the user sets takes the place of an initial equation.
    pub(crate) start: Arc<StartPlan>,
    pub(crate) warnings: Vec<Error>,
}

impl Plan {
    pub(crate) fn new(model: FlatModel, seeds: &[Element]) -> Result<Self> {
        let mut dae = Dae::with_sensitivities(model, seeds)?;
        let (blocks, written) =
            (std::mem::take(&mut dae.blocks), std::mem::take(&mut dae.derivatives));
        let mut clauses = std::mem::take(&mut dae.clauses);
        let mut layout = Layout::new(&dae);

        let mut lowering = Lowering::new(&mut dae, &layout);
        let (mut families, mut stored) = (Vec::new(), Vec::new());
        for family in written {
            let item = lowering.pair(family.item);
            stored.extend(
                lowering.graph().uses(item[1]).any(Uses::ALGEBRAIC).then_some(family.item[1]),
            );
            families.push(saltus_dae::Family { item, ..family });
        }
        let lowered =
            clauses.iter().map(|it| Lowered::new(&mut lowering, it)).collect::<Result<Vec<_>>>()?;
        let (mut tangents, mut read_by_tangents) = (Vec::new(), Vec::new());
        for Ordered { clause, .. } in clauses.iter().filter(|_| !seeds.is_empty()) {
            let roots = event_function(&mut lowering.dae.model, &layout.directions, &clause.item);
            let roots = roots.unwrap_or_default();
            let values: Vec<_> = roots.iter().map(|&it| lowering.value(it)).collect();
            tangents.push((clause.domain, values));
            read_by_tangents.extend(roots);
        }
        let marked = FlatModel::marks_of_variables_in;
        let model = &lowering.dae.model;
        let scheduled = blocks.stages_for(model, marked(model, &stored));
        let mut related = Vec::new();
        stored.extend(read_by_tangents);
        for clause in clauses.iter_mut().map(|it| &mut it.clause.item) {
            stored.extend(
                clause.reads().into_iter().chain(clause.effects().1).chain(clause.effects().0),
            );
            related.extend(
                clause
                    .reads()
                    .into_iter()
                    .filter(|_| matches!(clause, saltus_dae::Clause::Relation { .. })),
            );
        }
        let mut warnings = lowering.dae.warnings.clone();
        warnings.extend(unbounded_systems(model, &blocks, marked(model, &related)));
        let mut is_read = marked(model, &stored);
        for delay in &model.delays {
            is_read[delay.signal as usize] = true;
        }
        let is_read =
            is_read.into_iter().zip(&layout.variables).map(|(is_read, it)| is_read || it.visible);
        let stages = blocks.stages_for(model, is_read.collect());
        let mut assembly = Assembly::new(&mut lowering, &layout, &blocks, stages);
        let dependence = lowering.into_dependence();

        layout.size = assembly.size;
        let graph = &mut dae.model.graph;
        let (mut derivatives, mut sums) =
            Derivatives::new(graph, &mut layout, families, &dependence)?;
        let mut events = EventPlan::new(graph, &mut layout, lowered, &mut sums, &dependence)?;
        events.tangent_cases = Arc::new(Cases::new(graph, tangents));
        events.modes = layout.take(if events.has_switches { events.guards.count() } else { 0 });
        derivatives.take_sums(graph, sums, &dependence);
        for sum in &derivatives.sums {
            assembly.add(sum.definition(graph));
        }
        let program =
            Arc::new(assembly.finish(graph, |stage| scheduled.binary_search(&stage).is_ok(), true));

        (dae.blocks, dae.clauses) = (blocks, clauses);
        let start = Arc::new(StartPlan::new(&mut dae, &layout, &[])?);
        Ok(Self {
            name: dae.model.name.clone(),
            layout: Arc::new(layout),
            workbench: Arc::new(Mutex::new(Workbench { dae, sites: Vec::new() })),
            derivatives,
            program,
            events,
            start,
            warnings,
        })
    }

    /// Whether any guard may read the unknowns of a system.
    pub(crate) fn has_guards_on_loops(&self) -> bool {
        !(self.program.systems.is_empty() || self.events.guards_on_blocks.is_empty())
    }
}

/// A warning for each stage that relations read, and whose system is too large to be bounded.
fn unbounded_systems(
    model: &FlatModel,
    blocks: &saltus_dae::Blocks,
    related: Vec<bool>,
) -> Vec<Error> {
    let is_large = |system: &&saltus_dae::System| system.unknowns.len() > MOST_BOUNDED;
    if !blocks.systems.iter().any(|it| is_large(&it)) {
        return Vec::new();
    }
    let stages = blocks.stages_for(model, related).into_iter().map(|it| &blocks.stages[it]);
    let warning = |system: &saltus_dae::System| {
        let message = format!(
            "the loop for `{}` has more than {MOST_BOUNDED} unknowns, so the relations that read it \
             are sampled, and a very short crossing may be missed",
            system.unknowns[0].name(model)
        );
        Error::new(&blocks.definitions[system.residuals[0].definition as usize].place, message)
    };
    stages.filter_map(|stage| blocks.systems_of(stage).find(is_large)).map(warning).collect()
}
