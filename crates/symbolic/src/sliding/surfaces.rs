//! The surfaces that the solution can slide along, and what changes across each.

use std::collections::BTreeSet;

use saltus_dae::graph::{Binary, Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};
use saltus_dae::{Map, Set};

use super::inline::Inliner;
use crate::blocks::wiring::Wiring;
use crate::events::plan::Work;
use crate::events::readers::{Reader, Readers};
use crate::lower::place_of;
use crate::plan::Plan;
use crate::reads::Reads;

/// Each guard is looked at on its own, which takes about ten microseconds.
const MOST_GUARDS: usize = 200_000;

/// The relations that change where one expression does, and that only choose among equations.
pub(crate) struct Surface {
    pub(super) level: Id,
    /// The guards, and whether each is true where the level is positive.
    pub(crate) guards: Vec<(u32, bool)>,
    /// The addresses of the discrete values that change with them, and their values below and above.
    pub(crate) sides: Map<usize, [Id; 2]>,
    /// The states whose derivatives read those, and the addresses of the algebraic variables that do.
    pub(crate) switched: Vec<u32>,
    pub(super) variables: BTreeSet<usize>,
    /// The states that the level reads.
    pub(super) reads: Vec<u32>,
}

impl Surface {
    /// All surfaces whose level moves by a derivative that they switch.
    pub(super) fn all(graph: &mut Graph, plan: &Plan, wiring: &Wiring) -> Vec<Self> {
        let (mut groups, mut known) = (Vec::<(Id, Vec<_>, bool)>::new(), Map::default());
        for guard in
            0..Some(plan.events.guards.count()).filter(|&it| it <= MOST_GUARDS).unwrap_or(0)
        {
            let (clause, relation, instance) = plan.events.guard(guard);
            let counters = graph.pick(clause.domain, instance);
            let difference = graph.substitute(relation.difference, &counters);
            let (level, rises) = oriented(graph, difference);
            let group = *known.entry(level).or_insert_with(|| {
                groups.push((level, Vec::new(), false));
                groups.len() - 1
            });
            groups[group].1.push((guard as u32, rises));
            groups[group].2 |= relation.label.is_watched;
        }
        let readers = Readers::listing(&mut Reads::new(graph, None), plan, Some(wiring), true);
        let mut inliner = Inliner::new(plan, wiring, None);
        let surface = |(level, guards, _)| {
            let level = inliner.inline(graph, level)?;
            Self::new(graph, plan, &readers, level, guards)
        };
        groups.into_iter().filter(|group| !group.2).filter_map(surface).collect()
    }

    fn new(
        graph: &mut Graph,
        plan: &Plan,
        readers: &Readers,
        level: Id,
        guards: Vec<(u32, bool)>,
    ) -> Option<Self> {
        let mut reads = Vec::new();
        for id in graph.under(&[level], Uses::SIGNAL) {
            if let Node::Load(Storage::State, address) = graph.node(id) {
                reads.push(plan.layout.signal(graph.value(address)? as usize)? as u32);
            }
        }
        let truth = |&(guard, rises): &(u32, bool)| {
            (
                plan.events.truths[guard as usize] as usize,
                if rises { [ZERO, ONE] } else { [ONE, ZERO] },
            )
        };
        let sides = guards.iter().map(truth).collect();
        let mut this =
            Self { level, guards, sides, switched: Vec::new(), variables: BTreeSet::new(), reads };
        this.follow(graph, plan, readers)?;
        this.moves(&this).then_some(this)
    }

    /// Follows the relations through discrete equations and blocks to the derivatives. It fails if they
    /// reach anything that has no mixture: a `when`, a `pre` or another relation.
    fn follow(&mut self, graph: &mut Graph, plan: &Plan, readers: &Readers) -> Option<()> {
        let (layout, events, mut due) = (&plan.layout, &plan.events, BTreeSet::new());
        let mut lists: Vec<_> = self.sides.keys().copied().collect();
        let mut level = None;
        let work = |number: u32| {
            let (family, instance) = events.numbering.find(number as usize);
            (&events.clauses[family].work, instance)
        };
        loop {
            while let Some(list) = lists.pop() {
                let is_block = list >= layout.discretes;
                if !is_block
                    && level != Some(list)
                    && [layout.discretes + list, readers.rising(list)]
                        .iter()
                        .any(|&it| readers.is_read(it))
                {
                    return None;
                }
                for reader in readers.of(list) {
                    match reader {
                        Reader::Block(signal) => {
                            let address = layout.states.start + signal;
                            lists.extend(self.variables.insert(address).then_some(address));
                        }
                        Reader::Clause(number) if matches!(work(number).0, Work::Assert(_)) => {}
                        Reader::Clause(number) if !is_block => _ = due.insert(number),
                        Reader::Derivative(state) => self.switched.push(state),
                        // Its sum is a block too.
                        Reader::Term(_) => {}
                        _ => return None,
                    }
                }
            }
            let Some(number) = due.pop_first() else { break };
            let (Work::Equation(first), instance) = work(number) else { return None };
            let (arm, instance) = events.action_cases.find((first + instance) as u32);
            let arm = &events.action_cases.arms[arm];
            let counters = graph.pick(arm.domain, instance);
            let [target, value] = [0, 1].map(|it| graph.substitute(arm.roots[it], &counters));
            let address = graph.value(place_of(graph, target).1)? as usize;
            if let Some(sides) = self.levels(graph, plan, address) {
                // Only its own guards and equation read its `pre`.
                self.sides.insert(address, sides);
                (level, lists) = (Some(address), vec![address]);
                continue;
            }
            let sides = self.on_sides(graph, value)?;
            if graph.uses(value).any(Uses::CONTINUOUS | Uses::CALL)
                || self.sides.insert(address, sides).is_some()
            {
                return None;
            }
            lists.push(address);
        }
        self.switched.sort_unstable();
        self.switched.dedup();
        Some(())
    }

    /// The values below and above of the `floor` at an `address`, if the surface is one of its two
    /// bounds, and has reached nothing before it.
    fn levels(&self, graph: &mut Graph, plan: &Plan, address: usize) -> Option<[Id; 2]> {
        let &[(guard, _)] = &self.guards[..] else { return None };
        let relation = plan.events.guard(guard as usize).1;
        (relation.label.bounds_a_level && self.sides.len() == 1).then_some(())?;
        let old = graph.load_at(Storage::Previous, plan.layout.discretes + address);
        // The lower bound is the strict one.
        let step = if relation.strict { -1.0 } else { 1.0 };
        let truths = self.sides[&(plan.events.truths[guard as usize] as usize)];
        Some(truths.map(|truth| if truth == ONE { graph.shift(step, old) } else { old }))
    }

    /// An expression as it is below the surface and above, if it is known which values it reads.
    fn on_sides(&self, graph: &mut Graph, root: Id) -> Option<[Id; 2]> {
        let mut is_known = true;
        let sides = [0, 1].map(|side| {
            graph.rewrite(root, Uses::DISCRETE, |graph, node| {
                let Node::Load(Storage::Discrete, address) = node else { return None };
                is_known &= graph.value(address).is_some();
                Some(self.sides.get(&(graph.value(address)? as usize))?[side])
            })
        });
        is_known.then_some(sides)
    }

    /// What must be added to an expression to make it that below the surface, and that above. Terms that
    /// the surface does not switch drop out, so this is short even for a long sum.
    pub(super) fn changes(&self, graph: &mut Graph, root: Id) -> Option<[Id; 2]> {
        let mut switched = Set::default();
        for id in graph.under(&[root], Uses::DISCRETE) {
            let is_switched = match graph.node(id) {
                Node::Load(Storage::Discrete, address) => {
                    self.sides.contains_key(&(graph.value(address)? as usize))
                }
                node => node.operands().iter().any(|it| switched.contains(it)),
            };
            switched.extend(is_switched.then_some(id));
        }
        let is_opened = |graph: &Graph, id| {
            switched.contains(&id) && is_linear(graph.node(id), |it| !switched.contains(&it))
        };
        let mut changes = Map::<Id, [Id; 2]>::default();
        for id in graph
            .walk(&[root], Uses::DISCRETE, |id| is_opened(graph, id))
            .into_iter()
            .filter(|id| switched.contains(id))
        {
            let (node, is_sum) = (
                graph.node(id),
                matches!(graph.node(id), Node::Binary(Binary::Add | Binary::Sub, ..)),
            );
            let change = if is_opened(graph, id) {
                [0, 1].map(|side| {
                    graph.make(node.map(|it| {
                        changes
                            .get(&it)
                            .map_or(if is_sum { ZERO } else { it }, |change| change[side])
                    }))
                })
            } else {
                self.on_sides(graph, id)?.map(|value| graph.sub(value, id))
            };
            changes.insert(id, change);
        }
        Some(changes.get(&root).copied().unwrap_or([ZERO; 2]))
    }

    /// An expression as it is on the surface, so far as it holds the level itself.
    pub(super) fn restrict(&self, graph: &mut Graph, root: Id) -> Id {
        let level = oriented(graph, self.level).0;
        graph.rewrite(root, Uses::CONTINUOUS, |graph, node| {
            let id = graph.make(node);
            Some(if oriented(graph, id).0 == level { ZERO } else { id })
        })
    }

    /// Whether it switches a derivative that moves the level of `other`.
    pub(crate) fn moves(&self, other: &Self) -> bool {
        other.reads.iter().any(|state| self.switched.binary_search(state).is_ok())
    }
}

/// One expression for a difference, its negative and their multiples, and whether it has the sign of
/// the difference.
fn oriented(graph: &mut Graph, mut level: Id) -> (Id, bool) {
    let mut rises = true;
    loop {
        (level, rises) = match graph.node(level) {
            Node::Unary(Unary::Neg, inner) => (inner, !rises),
            Node::Binary(Binary::Sub, a, b) if a > b => (graph.sub(b, a), !rises),
            Node::Binary(Binary::Mul, a, b) if let Some(factor) = graph.value(a) => {
                (b, rises == (factor > 0.0))
            }
            _ => return (level, rises),
        };
    }
}

/// Whether an operation is linear in those of its operands that are not `is_plain`.
pub(super) fn is_linear(node: Node, is_plain: impl Fn(Id) -> bool) -> bool {
    match node {
        Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => true,
        Node::Binary(Binary::Mul, a, b) => is_plain(a) || is_plain(b),
        Node::Binary(Binary::Div, _, divisor) => is_plain(divisor),
        _ => false,
    }
}
