//! Which signals each derivative, guard and term reads, through the blocks between.

use std::rc::Rc;

use saltus_dae::Map;
use saltus_dae::graph::{Graph, Storage};
use saltus_numerics::Adjacency;
use saltus_ode::{Shape, Structure};

use crate::blocks::wiring::Wiring;
use crate::events::plan::Work;
use crate::layout::Layout;
use crate::plan::Plan;
use crate::reads::Reads;

/// Adds a row for each state, with the addresses that its derivative reads from storage that `is_listed`.
pub(crate) fn add_derivatives(
    rows: &mut Adjacency,
    lister: &mut Reads<'_>,
    plan: &Plan,
    is_listed: impl Fn(Storage) -> bool,
) {
    let (cases, mut by_arm, mut firsts) =
        (&plan.derivatives.cases, Adjacency::default(), Vec::new());
    for arm in &cases.arms {
        firsts.push(by_arm.rows());
        lister.add(&mut by_arm, arm.domain, &arm.roots[1..], |it| is_listed(it).then_some(0));
    }
    for (arm, instance) in (0..plan.layout.states.len()).map(|state| cases.find(state as u32)) {
        rows.push(by_arm.row(firsts[arm] + instance).iter().copied());
    }
}

/// `blocks` are given if anything reads them.
pub(crate) fn structure(
    graph: &Graph,
    lister: &mut Reads<'_>,
    plan: &Plan,
    blocks: Option<&Wiring>,
) -> Structure {
    let is_signal = |it| {
        matches!(
            it,
            Storage::State | Storage::Sum | Storage::Algebraic | Storage::PreviousAlgebraic
        )
    };
    let [mut derivatives, mut guards, mut terms] = [(); 3].map(|()| Adjacency::default());
    let mut structure = Structure::default();
    add_derivatives(&mut derivatives, lister, plan, is_signal);
    structure.shapes = vec![Shape::Affine; plan.layout.states.len()];
    for family in &plan.derivatives.families {
        for state in family.states(graph, &plan.layout) {
            structure.shapes[state as usize] = family.shape;
        }
    }
    for clause in &plan.events.clauses {
        if let Work::Guard(relation) = &clause.work {
            lister.add(&mut guards, clause.domain, &[relation.difference], |it| {
                is_signal(it).then_some(0)
            });
        }
    }
    for sum in &plan.derivatives.sums {
        let (first, length) = (terms.rows(), sum.terms.size() / sum.domain.size());
        lister.add(&mut terms, sum.terms, &[sum.term], |it| is_signal(it).then_some(0));
        structure.term_shapes.resize(terms.rows(), sum.term_shape);
        structure
            .sum_ends
            .extend((first + length..=terms.rows()).step_by(length).map(|end| end as u32));
    }
    if plan.derivatives.reads_blocks() || !plan.events.guards_on_blocks.is_empty() {
        // Each runs the blocks that it reads. The figure is an estimate, guided by profiles.
        structure.extra_cost_alone = 9.0;
    }
    let mut closure = Closure { layout: &plan.layout, blocks, lister, known: Map::default() };
    [structure.derivatives, structure.guards, structure.terms] =
        [derivatives, guards, terms].map(|it| closure.of_rows(&it));
    structure
}

/// The signals behind each address. A block that reads only one other shares its list.
struct Closure<'a, 'r> {
    layout: &'a Layout,
    blocks: Option<&'a Wiring>,
    lister: &'a mut Reads<'r>,
    known: Map<u32, Rc<[u32]>>,
}

impl Closure<'_, '_> {
    fn of_rows(&mut self, addresses: &Adjacency) -> Adjacency {
        let (mut signals, mut row) = (Adjacency::default(), Vec::new());
        for number in 0..addresses.rows() {
            for &address in addresses.row(number) {
                match self.layout.signal(address as usize) {
                    Some(signal) => row.push(signal as u32),
                    None if self.lister.is_over_limit() => {}
                    None => {
                        let behind = self.behind(address);
                        self.lister.count(behind.len());
                        row.extend_from_slice(&behind);
                    }
                }
            }
            signals.push(row.drain(..));
        }
        signals
    }

    fn behind(&mut self, root: u32) -> Rc<[u32]> {
        let Some(blocks) = self.blocks else { return Rc::default() };
        let mut pending = vec![root];
        while let Some(&address) = pending.last().filter(|_| !self.lister.is_over_limit()) {
            let (needs, before) = (blocks.signals_needed(address as usize), pending.len());
            let is_block = |it: &&u32| self.layout.signal(**it as usize).is_none();
            if !self.known.contains_key(&address) {
                pending.extend(
                    needs.iter().filter(is_block).filter(|it| !self.known.contains_key(it)),
                );
                if pending.len() > before {
                    continue;
                }
                let mut lists: Vec<_> =
                    needs.iter().filter(is_block).map(|it| &self.known[it]).collect();
                lists.dedup_by(|a, b| Rc::ptr_eq(a, b));
                let mut all: Vec<_> = needs
                    .iter()
                    .filter_map(|&it| Some(self.layout.signal(it as usize)? as u32))
                    .collect();
                let list = match lists[..] {
                    [only] if all.is_empty() => only.clone(),
                    _ => {
                        all.extend(lists.iter().flat_map(|list| list.iter()));
                        self.lister.count(all.len());
                        all.sort();
                        all.dedup();
                        all.into()
                    }
                };
                self.known.insert(address, list);
            }
            pending.pop();
        }
        self.known.get(&root).cloned().unwrap_or_default()
    }
}
