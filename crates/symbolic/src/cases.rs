//! Code that is run for chosen instances of many families.
//!
//! Each instance is a *case*. A function looks its case up in a table, and jumps to the *arm* of
//! its family. Equations outside loops that differ only in their addresses and constants are first
//! rolled into one arm, which reads those from tables. So code grows with the kinds of equation, and
//! not with their number.

use std::ops::Range;
use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Binary, Domain, Graph, Id, Index, Node, SmallMap, Uses};
use saltus_ir::{Instruction, Linear, Operation, Register, Table};

use crate::emit::Emitter;

/// Fewer equations of one shape keep their own code, which is quicker than reading tables.
const LEAST_ROLLED: usize = 16;
/// The operations in one function of cases. Each function is written and compiled only once one of
/// its cases is run.
const CHUNK: usize = 1000;
/// The most arms among which comparisons choose, where they can.
const MOST_COMPARED: usize = 4;

/// Expressions for each instance of a domain.
#[derive(Clone, Debug)]
pub(crate) struct Arm {
    pub(crate) domain: Domain,
    pub(crate) roots: Vec<Id>,
    /// The first family that it stands for.
    pub(crate) family: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Cases {
    pub(crate) arms: Vec<Arm>,
    /// For each case, its arm and its instance there.
    table: Arc<[u32]>,
    /// The first case of each arm whose cases are consecutive.
    firsts: Vec<Option<u32>>,
    /// The first arm of each function.
    chunks: Vec<usize>,
    /// Whether any arm stands for several families.
    pub(crate) is_rolled: bool,
}

impl Cases {
    /// Cases that are numbered family by family. One that has no roots is never rolled.
    pub(crate) fn new(graph: &mut Graph, families: Vec<(Domain, impl AsRef<[Id]>)>) -> Self {
        let mut next = 0;
        Self::numbered(graph, families, |_, _, size| {
            next += size as u32;
            next - size as u32..next
        })
    }

    /// Cases with the numbers that `numbers` gives for each family and its size. They must leave no gap.
    pub(crate) fn numbered<N: IntoIterator<Item = u32>>(
        graph: &mut Graph,
        families: Vec<(Domain, impl AsRef<[Id]>)>,
        mut numbers: impl FnMut(&Graph, usize, usize) -> N,
    ) -> Self {
        let sizes: Vec<_> = families.iter().map(|family| family.0.size()).collect();
        let (arms, places) = roll(graph, &families);
        let mut table: Arc<[u32]> =
            std::iter::repeat_n(0, 2 * sizes.iter().sum::<usize>()).collect();
        let entries = Arc::make_mut(&mut table);
        for (family, (&size, &(arm, first))) in sizes.iter().zip(&places).enumerate() {
            for (instance, case) in (first..).zip(numbers(graph, family, size)) {
                entries[2 * case as usize..][..2].copy_from_slice(&[arm, instance]);
            }
        }
        let (mut chunks, mut operations) = (Vec::new(), CHUNK);
        for (number, arm) in arms.iter().enumerate() {
            if operations >= CHUNK {
                chunks.push(number);
                operations = 0;
            }
            operations += graph.under(&arm.roots, Uses::ANYTHING).len().max(CHUNK / 64);
        }
        let firsts = firsts(&table, arms.len());
        Self { is_rolled: arms.len() < sizes.len(), arms, table, firsts, chunks }
    }

    pub(crate) fn chunks(&self) -> usize {
        self.chunks.len()
    }

    pub(crate) fn chunk_of(&self, case: u32) -> usize {
        let (arm, _) = self.find(case);
        self.chunks.partition_point(|&first| first <= arm) - 1
    }

    /// The arm of a case, and its instance there.
    pub(crate) fn find(&self, case: u32) -> (usize, usize) {
        (self.table[2 * case as usize] as usize, self.table[2 * case as usize + 1] as usize)
    }

    fn arms_of(&self, chunk: usize) -> Range<usize> {
        self.chunks[chunk]..self.chunks.get(chunk + 1).copied().unwrap_or(self.arms.len())
    }

    /// Writes the body of one function, in which `write` writes each arm.
    pub(crate) fn dispatch(
        &self,
        to: &mut Emitter<'_>,
        chunk: usize,
        write: &dyn Fn(&mut Emitter<'_>, &Arm),
    ) {
        let table = to.code.table(Table::Integers(self.table.clone()));
        let case = to.code.compute(Operation::Case);
        let known = to.code.compute(Operation::Below(case, self.table.len() as u32 / 2));
        let field = |to: &mut Emitter<'_>, field| {
            to.code.compute(Operation::Entry(table, Linear::of(known).scaled(2, field)))
        };
        // What needs no table spares a large model a wait for memory before all its other loads.
        let arm = |to: &mut Emitter<'_>, number: usize| {
            let instance = match self.firsts[number] {
                Some(first) => to.code.integer(Linear::of(case).scaled(1, -i64::from(first))),
                None => field(to, 1),
            };
            to.count_from(self.arms[number].domain, instance);
            write(to, &self.arms[number]);
        };
        let arms = self.arms_of(chunk);
        if arms.len() == 1 {
            return arm(to, arms.start);
        }
        let runs = arms.clone().map(|number| Some((self.firsts[number]?, number)));
        if let Some(mut runs) =
            runs.collect::<Option<Vec<_>>>().filter(|it| it.len() <= MOST_COMPARED)
        {
            runs.sort_unstable();
            return bisect(to, case, &runs, &arm);
        }
        // Where no arm is a loop, the cases often are the arms.
        let is_identity =
            self.table.as_chunks().0.iter().zip(0..).all(|([arm, _], case)| *arm == case);
        let number = if is_identity { case } else { field(to, 0) };
        let number = to.code.integer(Linear::of(number).scaled(1, -(arms.start as i64)));
        let lists = arms.map(|number| to.list(|to| arm(to, number))).collect();
        to.code.push(Instruction::Switch(number, lists));
    }
}

/// Writes the choice among `runs` of cases, each given as its first case and its arm.
fn bisect(
    to: &mut Emitter<'_>,
    case: Register,
    runs: &[(u32, usize)],
    arm: &dyn Fn(&mut Emitter<'_>, usize),
) {
    if let &[(_, only)] = runs {
        return arm(to, only);
    }
    let (lower, upper) = runs.split_at(runs.len() / 2);
    let middle = to.code.integer(Linear { offset: upper[0].0.into(), ..Linear::default() });
    let is_lower = to.code.compute(Operation::Compare(Binary::Less, case, middle));
    let [lower, upper] = [lower, upper].map(|half| to.list(|to| bisect(to, case, half, arm)));
    to.code.push(Instruction::If(is_lower, lower, upper));
}

/// For each of some `arms`, its first case, if the others follow it in the order of its instances.
fn firsts(table: &[u32], arms: usize) -> Vec<Option<u32>> {
    let (mut firsts, mut is_seen) = (vec![None; arms], vec![false; arms]);
    for (case, &[arm, instance]) in (0_u32..).zip(table.as_chunks().0) {
        let (arm, first) = (arm as usize, case.checked_sub(instance));
        let agrees = !std::mem::replace(&mut is_seen[arm], true) || firsts[arm] == first;
        firsts[arm] = first.filter(|_| agrees);
    }
    firsts
}

/// An expression with its constants left out, as a list of nodes that refer to each other by place.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Shape {
    /// The operation of each node with all its operands 0, and then their places.
    nodes: Vec<Node>,
    operands: Vec<u32>,
}

/// Stands in [`Shape::operands`] for a constant.
const CONSTANT: u32 = u32::MAX;

impl Shape {
    /// Becomes the shape of `roots`, and adds their `constants` in the order met.
    fn take_from(&mut self, graph: &Graph, roots: &[Id], constants: &mut Vec<f64>) {
        let (Self { nodes, operands }, mut places) = (self, SmallMap::default());
        nodes.clear();
        operands.clear();
        let mut note = |places: &SmallMap<u32>, id| match graph.value(id) {
            Some(value) => {
                constants.push(value);
                operands.push(CONSTANT);
            }
            None => operands.push(places.get(id).unwrap_or(CONSTANT)),
        };
        graph.visit(
            roots,
            Uses::ANYTHING,
            |_| true,
            |id| {
                let node = graph.node(id);
                for &operand in node.operands().iter() {
                    note(&places, operand);
                }
                places.insert(id, nodes.len() as u32);
                nodes.push(node.map(|_| saltus_dae::graph::ZERO));
            },
        );
        for &root in roots {
            note(&places, root);
        }
    }
}

/// The arms, and for each family its arm and its first instance there.
fn roll(graph: &mut Graph, families: &[(Domain, impl AsRef<[Id]>)]) -> (Vec<Arm>, Vec<(u32, u32)>) {
    // A sum binds its own counter, and a random number is drawn once for each place that it has.
    let can_roll = |domain: Domain, roots: &[Id]| {
        domain == Domain::POINT
            && !roots.is_empty()
            && !roots.iter().any(|&it| graph.uses(it).any(Uses::SUM | Uses::RANDOM | Uses::STRAY))
    };
    let mut classes: Map<Shape, (Vec<usize>, Vec<f64>)> = Map::default();
    if families.len() >= LEAST_ROLLED {
        let (mut shape, mut constants) = (Shape::default(), Vec::new());
        for (number, (domain, roots)) in families.iter().enumerate() {
            if !can_roll(*domain, roots.as_ref()) {
                continue;
            }
            shape.take_from(graph, roots.as_ref(), &mut constants);
            let class = match classes.get_mut(&shape) {
                Some(class) => class,
                None => classes.entry(shape.clone()).or_default(),
            };
            class.0.push(number);
            class.1.append(&mut constants);
        }
    }
    let mut classes: Vec<_> =
        classes.into_iter().filter(|it| it.1.0.len() >= LEAST_ROLLED).collect();
    classes.sort_unstable_by_key(|class| class.1.0[0]);
    let (mut arms, mut places) = (Vec::new(), vec![None; families.len()]);
    for (shape, (members, constants)) in classes {
        for (instance, &member) in (0..).zip(&members) {
            places[member] = Some((arms.len() as u32, instance));
        }
        let domain = Domain([members.len() as u32, 1, 1, 1]);
        arms.push(Arm {
            domain,
            roots: rebuild(graph, &shape, members.len(), &constants),
            family: members[0],
        });
    }
    let mut place = |family: usize| {
        let (domain, roots) = &families[family];
        arms.push(Arm { domain: *domain, roots: roots.as_ref().to_vec(), family });
        (arms.len() as u32 - 1, 0)
    };
    let places =
        (0..).zip(places).map(|(family, it)| it.unwrap_or_else(|| place(family))).collect();
    (arms, places)
}

/// The roots of a shape in a loop over `count` members, whose constants follow each other.
fn rebuild(graph: &mut Graph, shape: &Shape, count: usize, constants: &[f64]) -> Vec<Id> {
    let (counter, each) =
        (graph.index(Index { slot: 0, count: count as u32 }), constants.len() / count);
    let (mut built, mut operands, mut next) = (Vec::new(), shape.operands.iter(), 0);
    let mut operand = |graph: &mut Graph, built: &[Id]| match *operands.next()? {
        CONSTANT => {
            next += 1;
            Some(
                graph.table(constants[next - 1..].iter().step_by(each).copied().collect(), counter),
            )
        }
        place => Some(built[place as usize]),
    };
    for node in &shape.nodes {
        let node = node.map(|_| operand(graph, &built).expect("each operand was noted"));
        built.push(graph.make(node));
    }
    std::iter::from_fn(|| operand(graph, &built)).collect()
}
