//! Small linear loops in closed form, by Cramer's rule. It needs no pivots, so one expression holds
//! for all values of the coefficients.

use saltus_dae::graph::{Graph, Id, Node, ONE, Storage, Uses, ZERO};
use saltus_dae::{Linearity, Map};

use crate::blocks::program::Program;
use crate::blocks::wiring::Wiring;

/// The rule takes n² 2ⁿ operations for a full matrix: some 16,000 for this many torn unknowns.
const MOST_UNKNOWNS: usize = 8;

/// The value that one case of the program computes.
pub(super) fn value_of_case(graph: &mut Graph, program: &Program, case: u32) -> Id {
    let (arm, instance) = program.cases.find(case);
    let arm = &program.cases.arms[arm];
    let counters = graph.pick(arm.domain, instance);
    let value = graph.substitute(arm.roots[1], &counters);
    graph.unroll_sums(value)
}

/// What a loop gives, by address, in terms of what lies outside it. It is empty if there is no such form.
pub(super) fn closed_form(
    graph: &mut Graph,
    program: &Program,
    wiring: &Wiring,
    system: u32,
) -> Map<usize, Id> {
    let system = &program.systems[system as usize];
    if system.linearity == Linearity::Nonlinear
        || system.unknowns.len() > MOST_UNKNOWNS
        || system.has_algorithms
        || !system.discrete.is_empty()
    {
        return Map::default();
    }
    let addresses = || system.unknowns.iter().map(|&it| it as usize);
    let unknowns: Vec<_> = addresses().map(|it| graph.load_at(Storage::Algebraic, it)).collect();
    let mut values: Map<_, _> = addresses().zip(unknowns.iter().copied()).collect();
    for &case in &system.body {
        let value = value_of_case(graph, program, case);
        let value = replace(graph, value, &values);
        values.insert(wiring.targets[case as usize] as usize, value);
    }

    let residuals: Vec<_> = system.residuals.iter().map(|&it| values[&(it as usize)]).collect();
    let zeros = addresses().map(|it| (it, ZERO)).collect();
    let offsets: Vec<_> = residuals.iter().map(|&it| replace(graph, it, &zeros)).collect();
    let columns: Vec<Vec<_>> = (unknowns.iter())
        .map(|&unknown| residuals.iter().map(|&it| graph.partial(it, unknown)).collect())
        .collect();
    let (divisor, mut roots) = (determinant(graph, &columns), Map::default());
    for (place, address) in addresses().enumerate() {
        let mut columns = columns.clone();
        columns[place].clone_from(&offsets);
        let dividend = determinant(graph, &columns);
        let quotient = graph.div(dividend, divisor);
        roots.insert(address, graph.neg(quotient));
    }
    let given = system.gives.iter().map(|&it| it as usize);
    given.filter_map(|it| Some((it, replace(graph, *values.get(&it)?, &roots)))).collect()
}

/// `root` with `values` for the signals at their addresses.
fn replace(graph: &mut Graph, root: Id, values: &Map<usize, Id>) -> Id {
    graph.rewrite(root, Uses::SIGNAL, |graph, node| {
        let Node::Load(_, address) = node else { return None };
        values.get(&(graph.value(address)? as usize)).copied()
    })
}

/// Laplace's expansion, in which each set of rows has its minor in the first columns computed once.
fn determinant(graph: &mut Graph, columns: &[Vec<Id>]) -> Id {
    let mut minors = vec![ONE];
    for rows in 1..1usize << columns.len() {
        let (column, mut minor) = (&columns[rows.count_ones() as usize - 1], ZERO);
        for (place, row) in (0..columns.len()).rev().filter(|row| rows >> row & 1 == 1).enumerate()
        {
            let rest = minors[rows ^ 1 << row];
            if column[row] != ZERO && rest != ZERO {
                let term = graph.mul(column[row], rest);
                minor =
                    if place % 2 == 0 { graph.add(minor, term) } else { graph.sub(minor, term) };
            }
        }
        minors.push(minor);
    }
    minors[minors.len() - 1]
}
