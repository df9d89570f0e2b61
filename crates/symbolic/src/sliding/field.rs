//! A plan whose derivatives can slide, and whose further guards say until when.

use std::collections::BTreeSet;
use std::sync::Arc;

use saltus_dae::graph::{Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};
use saltus_dae::{Map, Set};

use super::inline::Inliner;
use super::mixture::{Member, Sides, shares};
use super::surfaces::{Surface, is_linear};
use crate::blocks::wiring::Wiring;
use crate::plan::Plan;

/// The derivatives of a group each hold its elimination, which is n⁴/3 operations in all: some 20,000
/// for this many surfaces.
const MOST_TOGETHER: usize = 16;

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
    /// For each surface, those whose shares are solved for together with its own, which is one of them.
    pub(crate) groups: Vec<Vec<usize>>,
    /// The pairs of surfaces that some derivative does not merely add up.
    products: Set<[usize; 2]>,
    /// The first of the guards that end sliding.
    pub(crate) first_exit: usize,
}

impl Field {
    pub(crate) fn new(graph: &mut Graph, plan: &Plan, wiring: &Wiring) -> Self {
        let surfaces = Surface::all(graph, plan, wiring);
        let jumping = surfaces.iter().flat_map(|it| it.variables.iter().copied()).collect();
        let mut inliner = Inliner::new(plan, wiring, Some(jumping));
        let with_sides = |it| Sides::new(graph, plan, &mut inliner, &it).map(|sides| (it, sides));
        let (surfaces, sides): (Vec<_>, Vec<_>) =
            surfaces.into_iter().filter_map(with_sides).unzip();
        let (mut mixed, mut events) = (Map::<u32, Id>::default(), plan.events.clone());
        events.silence_sliding_guards(graph);
        let modes: Vec<_> = (surfaces.iter())
            .map(|it| graph.load_at(Storage::Discrete, events.modes + it.guards[0].0 as usize))
            .collect();

        let groups = groups(&surfaces);
        let mut solved = Map::default();
        for (number, surface) in surfaces.iter().enumerate() {
            if groups[number][0] == number {
                let member = |&it: &usize| Member {
                    surface: &surfaces[it],
                    sides: &sides[it],
                    mode: modes[it],
                };
                let members: Vec<_> = groups[number].iter().map(member).collect();
                solved.extend(groups[number].iter().copied().zip(shares(graph, &members)));
            }
            let (mode, (share, exits)) = (modes[number], solved[&number]);
            for &state in &surface.switched {
                let address = plan.layout.states.start + state as usize;
                let [plain, change] = sides[number].mix(graph, address, share);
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
        }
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
        Self { plan, surfaces, of_guard, of_variable, groups, products, first_exit }
    }

    /// Whether two surfaces cannot slide at once. If a derivative multiplies what they switch, the
    /// motion need not be unique.
    pub(crate) fn exclude(&self, one: usize, other: usize) -> bool {
        let [a, b] = [one, other].map(|it| &self.surfaces[it]);
        self.products.contains(&[one, other])
            || (a.moves(b) || b.moves(a)) && !self.groups[one].contains(&other)
    }

    pub(crate) fn exit_guard(&self, surface: usize, exit: Exit) -> usize {
        self.first_exit + EXITS.len() * surface + exit as usize
    }
}

/// For each surface, those that it is solved with, in order: all that move it or that it moves,
/// directly or not. It is alone if they are too many.
fn groups(surfaces: &[Surface]) -> Vec<Vec<usize>> {
    let (mut readers, mut switchers) =
        (Map::<u32, Vec<usize>>::default(), Map::<_, Vec<_>>::default());
    for (number, surface) in surfaces.iter().enumerate() {
        surface.reads.iter().for_each(|&it| readers.entry(it).or_default().push(number));
        surface.switched.iter().for_each(|&it| switchers.entry(it).or_default().push(number));
    }
    let mut groups = vec![Vec::new(); surfaces.len()];
    for first in 0..surfaces.len() {
        if !groups[first].is_empty() {
            continue;
        }
        let (mut members, mut pending) = (BTreeSet::from([first]), vec![first]);
        while let Some(number) = pending.pop() {
            let Surface { reads, switched, .. } = &surfaces[number];
            let mut linked = Vec::new();
            linked.extend(reads.iter().filter_map(|it| switchers.remove(it)).flatten());
            linked.extend(switched.iter().filter_map(|it| readers.remove(it)).flatten());
            pending.extend(linked.into_iter().filter(|&it| members.insert(it)));
        }
        for &number in &members {
            groups[number] = if members.len() <= MOST_TOGETHER {
                members.iter().copied().collect()
            } else {
                vec![number]
            };
        }
    }
    groups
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
