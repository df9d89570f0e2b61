//! Arrays that the start need not look into.
//!
//! Most arrays are given whole, by a binding, a loop or an algorithm, and no initial equation can
//! change that. Such an array is *lumped*: it is one column, and each family that gives it is one row.
//! The cost of matching and sorting the start then does not grow with its length.

use super::algorithms::Whole;
use super::rows::{Kind, Rows, Written};
use crate::Set;
use crate::blocks::Body;
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::graph::Domain;
use crate::structure::components::{components, graph_of, is_cycle, rows as lists};
use crate::structure::incidence::{Element, reads};
use crate::usage::{Status, Usage};

/// What a family gives, and whether that is all of it, element by element.
type Target = (Whole, bool);

#[derive(Default)]
pub(super) struct Lumps {
    pub(super) arrays: Set<Whole>,
    families: Vec<usize>,
}

impl Lumps {
    pub(super) fn new(
        model: &mut FlatModel,
        usage: &Usage,
        written: &Written,
        rows: &Rows,
        overridden: &[Element],
    ) -> Self {
        if model.variables.iter().all(|it| it.declaration.size() <= 1) {
            return Self::default();
        }
        let targets: Vec<_> =
            (0..rows.families.len()).map(|it| targets(model, written, rows, it)).collect();
        // The nodes are the families, and then the variables, each with its `pre`.
        let node =
            |(variable, is_pre): Whole| targets.len() + 2 * variable as usize + usize::from(is_pre);
        let needs = needs(model, rows, &targets, node);

        // An initial equation may be matched to whatever it depends on.
        let mut pending: Vec<_> = (0..targets.len())
            .filter(|&it| matches!(rows.kinds[it], Kind::Initial | Kind::Attempt))
            .collect();
        let is_required = |&it: &u32| {
            model.declaration(it).fixed
                && model.declaration(it).is_continuous()
                && usage.has(it, Status::Defined)
        };
        let required = (0..usage.0.len() as u32).filter(is_required);
        let others = written.demoted.iter().copied().chain(overridden.iter().map(|it| it.variable));
        pending.extend(
            required.chain(others).flat_map(|it| [false, true].map(|is_pre| node((it, is_pre)))),
        );
        let mut is_apart = vec![false; needs.len()];
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut is_apart[next], true) {
                pending.extend(needs[next].iter().map(|&it| it as usize));
            }
        }
        let needs = graph_of(&needs);
        for &member in lists(&components(&needs)).filter(|it| is_cycle(it, &needs)).flatten() {
            is_apart[member as usize] = true;
        }
        for (family, targets) in targets.iter().enumerate() {
            for &(array, is_whole) in targets {
                is_apart[node(array)] |= is_apart[family] || !is_whole;
            }
        }

        let is_lumped = |&array: &Whole| {
            let is_uniform = || {
                usage.0.get(array.0 as usize).is_none_or(|all| all.iter().all(|it| *it == all[0]))
            };
            model.declaration(array.0).size() > 1 && !is_apart[node(array)] && is_uniform()
        };
        let all = (0..model.variables.len() as u32).flat_map(|it| [(it, false), (it, true)]);
        let arrays: Set<_> = all.filter(is_lumped).collect();
        let families =
            (0..targets.len()).filter(|&it| targets[it].iter().any(|it| arrays.contains(&it.0)));
        Self { families: families.collect(), arrays }
    }

    /// The families, with one instance for each that is lumped. Algorithms are left with the first
    /// element of each lumped array that they give.
    pub(super) fn stand_ins(&self, rows: &mut Rows) -> Vec<Family<Pair>> {
        let mut families = rows.families.clone();
        for &family in &self.families {
            families[family].domain = Domain::POINT;
            if let Some(Body::Algorithm(_, gives)) = rows.algorithms.get_mut(&family) {
                let kept = |it: &'_ [Element]| {
                    if self.arrays.contains(&whole(it[0])) { 1 } else { it.len() }
                };
                *gives = by_array(gives).flat_map(|it| &it[..kept(it)]).copied().collect();
            }
        }
        families
    }
}

fn whole(element: Element) -> Whole {
    (element.variable, element.is_pre)
}

fn by_array(elements: &[Element]) -> impl Iterator<Item = &[Element]> {
    elements.chunk_by(|a, b| whole(*a) == whole(*b))
}

fn targets(model: &mut FlatModel, written: &Written, rows: &Rows, number: usize) -> Vec<Target> {
    let Family { domain, item: [target, _], .. } = rows.families[number];
    let mut covers = || {
        let (variable, position) = super::algorithms::locate(model, target)?;
        let instance = model.graph.instance(domain.indices());
        let is_all = domain.size() == model.declaration(variable).size();
        (is_all && model.graph.affine(position)? == model.graph.affine(instance)?)
            .then_some(variable)
    };
    match (rows.kinds[number], rows.algorithms.get(&number)) {
        (_, Some(Body::Algorithm(_, gives))) => by_array(gives)
            .map(|it| (whole(it[0]), it.len() == model.declaration(it[0].variable).size()))
            .collect(),
        (Kind::Continuous(first), _) => {
            let (unknowns, covered) =
                (&written.unknowns[first as usize..][..domain.size()], covers());
            let is_all = |it: &[Element]| {
                it.len() == unknowns.len() && covered == Some(it[0].variable) && it.is_sorted()
            };
            by_array(unknowns).map(|it| (whole(it[0]), is_all(it))).collect()
        }
        (Kind::Initial | Kind::Attempt, _) => Vec::new(),
        _ => {
            let is_all = covers().is_some();
            model.read(target).map(|it| (it, is_all)).into_iter().collect()
        }
    }
}

/// A variable needs the families that give it. A family needs what it reads, and the start values of
/// what it gives.
fn needs(
    model: &FlatModel,
    rows: &Rows,
    targets: &[Vec<Target>],
    node: impl Fn(Whole) -> usize,
) -> Vec<Vec<u32>> {
    let mut needs = vec![Vec::new(); node((model.variables.len() as u32, false))];
    for (family, targets) in (0..).zip(targets) {
        for given in targets {
            needs[node(given.0)].push(family);
        }
    }
    for (number, (family, targets)) in rows.families.iter().zip(targets).enumerate() {
        let read: Vec<_> = match rows.algorithm_reads.get(&number) {
            Some(read) => read
                .iter()
                .copied()
                .filter(|it| targets.binary_search_by_key(it, |given| given.0).is_err())
                .collect(),
            None => {
                let sides = &family.item[usize::from(matches!(targets[..], [(_, true)]))..];
                reads(model, sides).into_iter().filter_map(|id| model.read(id)).collect()
            }
        };
        let writers = targets.iter().flat_map(|given| &needs[node(given.0)]);
        let bindings = writers.filter(|&&it| {
            rows.kinds[it as usize] == Kind::Binding && rows.kinds[number] != Kind::Binding
        });
        needs[number] =
            read.into_iter().map(|it| node(it) as u32).chain(bindings.copied()).collect();
    }
    needs
}
