//! Initialisation (Modelica specification, section 8.6).
//!
//! At the start, parameters, states and discrete variables are unknowns too. Bindings, initial
//! sections and what acts `when initial()` join the model's own equations, and all are matched and
//! sorted as those of the run are. A start value that is not `fixed` is an equation only if its
//! variable is left with no other, and else a guess.

mod algorithms;
mod assignment;
mod lumping;
mod rows;

pub(crate) use rows::{Written, separate_fixed_starts};

use self::assignment::Assigner;
use self::lumping::Lumps;
use self::rows::{Kind, Rows};
use crate::blocks::Blocks;
use crate::blocks::sort::{Problem, sort as sort_blocks};
use crate::error::{Error, Result};
use crate::family::Family;
use crate::flat::{Action, FlatModel, Statement};
use crate::graph::{Binary, ONE, Unary};
use crate::sensitivity::{Direction, Matched, Variational};
use crate::structure::incidence::{Columns, Element, Incidence};
use crate::usage::Usage;

/// An equation that decides nothing must hold to this part of its sides. It leaves six digits for
/// the rounding of the solvers that have given them.
const ACCURACY: f64 = 1e-10;

/// The start, ready to be run.
#[derive(Debug)]
pub struct Initial {
    /// What gives the parameters, states and discrete variables.
    pub blocks: Blocks,
    /// Tests of the equations that decide nothing.
    pub checks: Vec<Statement>,
    /// For each variable, whether it has a `pre` value of its own. That of any other is its value.
    pub has_pre: Vec<bool>,
    /// The elements that initial equations decide, in order. To override one changes the order.
    pub decided: Vec<Element>,
}

pub(crate) fn sort(
    model: &mut FlatModel,
    usage: &Usage,
    written: &Written,
    directions: &[Direction],
    overridden: &[Element],
) -> Result<Initial> {
    let mut rows = Rows::new(model, usage, written);
    for (variable, tangent) in directions.iter().flat_map(Direction::pairs) {
        rows.has_pre[tangent as usize] = rows.has_pre[variable as usize];
    }
    // Each row has its own variational equation.
    let lumps = if directions.is_empty() {
        Lumps::new(model, usage, written, &rows, overridden)
    } else {
        Lumps::default()
    };
    let columns =
        Columns::lumping(model, |it| rows.has_pre[it as usize], |it| lumps.arrays.contains(&it));
    let mut incidence =
        Incidence::new(model, &columns, &lumps.stand_ins(&mut rows), |_| true, |_| true)?;
    for (&family, reads) in &rows.algorithm_reads {
        incidence.computed[family].clone_from(reads);
    }
    let mut assignment =
        Assigner { model, usage, written, rows: &rows, columns: &columns, incidence: &incidence }
            .assign(overridden);
    let mut may_stay = assignment.decided.clone();
    if !directions.is_empty() {
        let (matching, guesses) = (&assignment.matching, &assignment.guesses[..]);
        let original = Matched { columns: &columns, incidence: &incidence, matching, guesses };
        let mut variational =
            Variational::new(model, directions, &mut rows.families, original, |_| true)?;
        variational.extend_algorithms(model, directions, original, &mut rows.algorithms)?;
        Variational { incidence, matching: assignment.matching, guesses: assignment.guesses } =
            variational;
        for element in assignment.decided.iter().map(|&it| columns.element(it)) {
            may_stay.extend(
                directions.iter().filter_map(|it| Some(columns.column(it.of_element(element)?))),
            );
        }
        may_stay.sort_unstable();
    }
    let problem = Problem {
        families: &rows.families,
        columns: &columns,
        incidence: &incidence,
        matching: &assignment.matching,
        algorithms: &rows.algorithms,
        guesses: &assignment.guesses,
        has_start: &written.has_start,
        may_stay: &|column| may_stay.binary_search(&column).is_ok(),
    };
    let blocks = sort_blocks(model, &problem);
    for system in &blocks.systems {
        let producer = |it: &Element| {
            incidence.instance(assignment.matching.row_of[columns.column(*it) as usize]).0
        };
        let is_bound = |it: &Element| {
            rows.kinds.get(producer(it)) == Some(&Kind::Binding)
                && assignment.decided.binary_search(&columns.column(*it)).is_err()
        };
        if system.gives.iter().all(is_bound)
            && let Some(first) = system.gives.first()
        {
            let message = format!(
                "the value of `{}` depends on itself",
                model.declaration(first.variable).name
            );
            return Err(Error::new(&rows.families[producer(first)].place, message));
        }
    }
    let mut checks = Vec::new();
    for left_over in
        assignment.checks.chunk_by(|a, b| incidence.instance(*a).0 == incidence.instance(*b).0)
    {
        let family = incidence.instance(left_over[0]).0;
        let instances: Vec<_> = left_over.iter().map(|&row| incidence.instance(row).1).collect();
        let equation = rows.families[family].subset(&mut model.graph, &instances);
        checks.push(check(model, equation, rows.kinds[family]));
    }
    let mut decided: Vec<_> = assignment
        .decided
        .iter()
        .map(|&it| Element { is_pre: false, ..columns.element(it) })
        .collect();
    decided.sort_unstable();
    Ok(Initial { blocks, checks, has_pre: rows.has_pre, decided })
}

fn check(
    model: &mut FlatModel,
    Family { domain, place, item: [left, right] }: Family<crate::Pair>,
    kind: Kind,
) -> Statement {
    let name = match model.read(left).filter(|_| kind == Kind::Binding) {
        Some((variable, _)) => format!(
            "the equation that fixes the start of `{}`{place}",
            model.declaration(variable).name
        ),
        None => format!("the initial equation{place}"),
    };
    let graph = &mut model.graph;
    let difference = graph.sub(left, right);
    let [gap, a, b] = [difference, left, right].map(|id| graph.unary(Unary::Abs, id));
    let size = graph.add(a, b);
    let (relative, accuracy) = (graph.div(gap, size), graph.constant(ACCURACY));
    let (is_equal, is_near) = (
        graph.binary(Binary::Equal, left, right),
        graph.binary(Binary::AtMost, relative, accuracy),
    );
    let test = Action::Check(graph.select(is_equal, ONE, is_near), name);
    algorithms::looped(graph, Family { domain, place, item: test })
}
