//! A plan whose derivatives can slide, and whose further guards say until when.

use std::sync::Arc;

use saltus_dae::graph::{Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};
use saltus_dae::{Map, Set};

use super::inline::Inliner;
use super::surfaces::{Surface, is_linear};
use crate::blocks::wiring::Wiring;
use crate::plan::Plan;

/// The ways in which sliding ends. Each surface has a guard for each, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// The field below no longer leads to the surface. The guard's difference is a.
    Below,
    /// The same above. The difference is -b.
    Above,
    /// An event or the error of the method has moved the level by more than the tolerance.
    Risen,
    Fallen,
}

pub(crate) const EXITS: [Exit; 4] = [Exit::Below, Exit::Above, Exit::Risen, Exit::Fallen];

pub(crate) struct Field {
    /// Each guard has a [mode](crate::events::plan::EventPlan::modes). While its surface slides, that
    /// is how far the level may drift, with the sign of the guard's stored value. Otherwise it is 0.
    pub(crate) plan: Arc<Plan>,
    pub(crate) surfaces: Vec<Surface>,
    /// The surface of each guard that has one, and those of each algebraic variable that jumps.
    pub(crate) of_guard: Map<u32, usize>,
    pub(crate) of_variable: Map<usize, Vec<usize>>,
    /// The pairs of surfaces that some derivative does not merely add up.
    products: Set<[usize; 2]>,
    /// The first of the guards that end sliding.
    pub(crate) first_exit: usize,
}

impl Field {
    pub(crate) fn new(graph: &mut Graph, plan: &Plan, wiring: &Wiring) -> Self {
        let mut surfaces = Surface::all(graph, plan, wiring);
        let jumping = surfaces.iter().flat_map(|it| it.variables.iter().copied()).collect();
        let mut inliner = Inliner::new(plan, wiring, Some(jumping));
        let (mut mixed, mut events) = (Map::<u32, Id>::default(), plan.events.clone());
        events.silence_sliding_guards(graph);
        surfaces.retain(|surface| {
            let Some((exits, mixtures)) = mix(graph, plan, &mut inliner, surface) else {
                return false;
            };
            let mode =
                graph.load_at(Storage::Discrete, events.modes + surface.guards[0].0 as usize);
            for (&state, [plain, change]) in surface.switched.iter().zip(mixtures) {
                let (value, change) =
                    (mixed.entry(state).or_insert(plain), graph.select(mode, change, ZERO));
                *value = graph.add(*value, change);
            }
            let drift = graph.unary(Unary::Abs, mode);
            let drifts = [graph.sub(drift, surface.level), graph.add(drift, surface.level)];
            for margin in exits.into_iter().chain(drifts) {
                let difference = graph.select(mode, margin, ONE);
                events.add_exit(graph, surface.guards[0].0 as usize, difference);
            }
            true
        });
        events.number_guards(graph);

        let (mut of_guard, mut of_variable) = (Map::default(), Map::<_, Vec<_>>::default());
        let mut of_value = Map::<usize, Vec<usize>>::default();
        for (number, surface) in surfaces.iter().enumerate() {
            of_guard.extend(surface.guards.iter().map(|it| (it.0, number)));
            surface
                .variables
                .iter()
                .for_each(|&it| of_variable.entry(it).or_default().push(number));
            surface.sides.keys().for_each(|&it| of_value.entry(it).or_default().push(number));
        }
        let mut products = Set::default();
        for &state in mixed.keys() {
            if let Some(plain) = inliner.derivative(graph, state) {
                add_products(graph, plain, &of_value, &mut products);
            }
        }
        let derivatives = plan.derivatives.with(graph, &plan.layout, &mixed);
        let first_exit = plan.events.guards.count();
        let plan = Arc::new(Plan {
            name: plan.name.clone(),
            layout: plan.layout.clone(),
            workbench: plan.workbench.clone(),
            derivatives,
            program: plan.program.clone(),
            events,
            start: plan.start.clone(),
            warnings: Vec::new(),
        });
        Self { plan, surfaces, of_guard, of_variable, products, first_exit }
    }

    /// Whether the motion along two surfaces at once is more than the sum of that along each. It need
    /// then not be unique.
    pub(crate) fn interact(&self, one: usize, other: usize) -> bool {
        let [a, b] = [one, other].map(|it| &self.surfaces[it]);
        a.moves(b) || b.moves(a) || self.products.contains(&[one, other])
    }

    pub(crate) fn exit_guard(&self, surface: usize, exit: Exit) -> usize {
        self.first_exit + EXITS.len() * surface + exit as usize
    }
}

/// The margins a and -b. Then, for each derivative that the surface switches, its value and what must
/// be added to that for the mixture.
fn mix(
    graph: &mut Graph,
    plan: &Plan,
    inliner: &mut Inliner<'_>,
    surface: &Surface,
) -> Option<([Id; 2], Vec<[Id; 2]>)> {
    let mut fields = Map::default();
    for &state in surface.reads.iter().chain(&surface.switched) {
        let plain = inliner.derivative(graph, state)?;
        fields.insert(state as usize, (plain, surface.changes(graph, plain)?));
    }
    let [a, b] = [0, 1].map(|side| {
        graph.derive(surface.level, Uses::CONTINUOUS, |graph, node| match node {
            Node::Clock => ONE,
            Node::Load(Storage::State, address) if let Some(address) = graph.value(address) => {
                let (plain, changes) = fields[&(address as usize - plan.layout.states.start)];
                graph.add(plain, changes[side])
            }
            _ => ZERO,
        })
    });
    let gap = graph.sub(a, b);
    let share = graph.div(a, gap);
    let mixture = |&state: &u32| {
        let (plain, [below, above]) = fields[&(state as usize)];
        let jump = graph.sub(above, below);
        let part = graph.mul(share, jump);
        [plain, graph.add(below, part)]
    };
    let mixtures = surface.switched.iter().map(mixture).collect();
    Some(([a, graph.neg(b)], mixtures))
}

/// Adds the pairs of surfaces that meet in an operation that is not linear in them.
fn add_products(
    graph: &Graph,
    root: Id,
    of_value: &Map<usize, Vec<usize>>,
    pairs: &mut Set<[usize; 2]>,
) {
    let mut reached = Map::<Id, Vec<usize>>::default();
    for id in graph.under(&[root], Uses::DISCRETE) {
        let (node, is_plain) = (graph.node(id), |id| reached.get(&id).is_none_or(Vec::is_empty));
        let mut surfaces: Vec<_> =
            node.operands().iter().filter_map(|it| reached.get(it)).flatten().copied().collect();
        let is_linear = match node {
            Node::Load(Storage::Discrete, address) => {
                surfaces.extend(
                    graph
                        .value(address)
                        .and_then(|it| of_value.get(&(it as usize)))
                        .into_iter()
                        .flatten(),
                );
                false
            }
            Node::Select(test, ..) => is_plain(test),
            _ => is_linear(node, is_plain),
        };
        surfaces.sort_unstable();
        surfaces.dedup();
        if !is_linear {
            pairs.extend(surfaces.iter().flat_map(|&a| surfaces.iter().map(move |&b| [a, b])));
        }
        reached.insert(id, surfaces);
    }
}
