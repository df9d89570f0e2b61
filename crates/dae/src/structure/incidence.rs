//! Which elements each instance of each equation holds.

use std::ops::Range;

use smallvec::SmallVec;

use super::matching::Bipartite;
use crate::error::{Error, Result};
use crate::family::{Family, Pair, check_rounds};
use crate::flat::FlatModel;
use crate::graph::{Addresses, Domain, Id, Index, Node, ONE, Uses};
use crate::limits;

/// An element of a variable, or its `pre` value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Element {
    /// The variable's number.
    pub variable: u32,
    /// Its position there, from 0.
    pub position: u32,
    /// Whether the `pre` value is meant.
    pub is_pre: bool,
}

/// Consecutive numbers for the elements of all variables, and then for the `pre` values of some.
#[derive(Clone, Debug, Default)]
pub(crate) struct Columns {
    /// The first column of each variable, the first of its `pre` values, and the number of all.
    starts: Vec<u32>,
    variables: usize,
}

impl Columns {
    pub(crate) fn new(model: &FlatModel, has_pre: impl Fn(u32) -> bool) -> Self {
        Self::lumping(model, has_pre, |_| false)
    }

    /// The same, with one column for all elements of each array, or of its `pre`, that `is_lumped`.
    pub(crate) fn lumping(
        model: &FlatModel,
        has_pre: impl Fn(u32) -> bool,
        is_lumped: impl Fn((u32, bool)) -> bool,
    ) -> Self {
        let variables = model.variables.len();
        let size = |it: u32, is_pre| {
            if is_lumped((it, is_pre)) { 1 } else { model.declaration(it).size() as u32 }
        };
        let of_pre = (0..variables as u32).map(|it| if has_pre(it) { size(it, true) } else { 0 });
        let mut starts = vec![0];
        for size in (0..variables as u32).map(|it| size(it, false)).chain(of_pre) {
            starts.push(starts[starts.len() - 1] + size);
        }
        Self { starts, variables }
    }

    pub(crate) fn count(&self) -> usize {
        self.starts[2 * self.variables] as usize
    }

    pub(crate) fn of(&self, variable: u32, is_pre: bool) -> Range<u32> {
        let at = variable as usize + usize::from(is_pre) * self.variables;
        self.starts[at]..self.starts[at + 1]
    }

    pub(crate) fn column(&self, element: Element) -> u32 {
        self.of(element.variable, element.is_pre).start + element.position
    }

    pub(crate) fn element(&self, column: u32) -> Element {
        let at = self.starts.partition_point(|&start| start <= column) - 1;
        Element {
            variable: (at % self.variables) as u32,
            position: column - self.starts[at],
            is_pre: at >= self.variables,
        }
    }
}

impl Element {
    /// Its name, such as `u[3]`.
    pub fn name(self, model: &FlatModel) -> String {
        let name = model.declaration(self.variable).element_name(self.position as usize);
        if self.is_pre { format!("pre({name})") } else { name }
    }
}

/// One place in an equation where an element stands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occurrence {
    pub(crate) id: Id,
    pub(crate) variable: u32,
    /// Whether it stands for many elements in one instance.
    pub(crate) in_sum: bool,
    /// Whether it is one side of the equation.
    pub(crate) is_alone: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Incidence {
    pub(crate) graph: Bipartite,
    /// For each entry of the graph, the number of its occurrence.
    pub(crate) occurrence_of: Vec<u32>,
    pub(crate) occurrences: Vec<Occurrence>,
    /// The family of each row, and the first row of each family.
    pub(crate) family_of: Vec<u32>,
    pub(crate) first_rows: Vec<u32>,
    /// For each family, the variables of which it may read any element, since the subscripts are
    /// not known before the run, and whether it reads their `pre` values.
    pub(crate) computed: Vec<Vec<(u32, bool)>>,
}

/// The elements under `roots`, and the `pre`s of elements, in the order written.
pub(crate) fn reads(model: &FlatModel, roots: &[Id]) -> SmallVec<[Id; 8]> {
    let (graph, mut found) = (&model.graph, SmallVec::new());
    graph.visit(
        roots,
        Uses::ELEMENT,
        |id| !matches!(graph.node(id), Node::Pre(_)),
        |id| {
            if model.read(id).is_some() {
                found.push(id);
            }
        },
    );
    for at in 0..found.len() {
        if let Node::Pre(element) = graph.node(found[at]) {
            found.extend(reads(model, &graph.node(element).operands()));
        }
    }
    found
}

impl Incidence {
    /// The incidence of the variables that are `wanted`, in the columns that are `counted`.
    pub(crate) fn new(
        model: &mut FlatModel,
        columns: &Columns,
        families: &[Family<Pair>],
        wanted: impl Fn(u32) -> bool,
        counted: impl Fn(u32) -> bool,
    ) -> Result<Self> {
        let (mut this, mut tables) = (Self::default(), Vec::new());
        for (number, family) in (0..).zip(families) {
            let (mut computed, size) = (Vec::new(), family.domain.size());
            tables.clear();
            let mut found = reads(model, &family.item);
            found.sort_by_key(|id| family.item.iter().position(|side| side == id).unwrap_or(2));
            for &id in &found {
                let Some((variable, is_pre)) = model.read(id) else { continue };
                let range = columns.of(variable, is_pre);
                if range.is_empty() || !wanted(variable) {
                    continue;
                }
                let is_lumped = range.len() < model.declaration(variable).size();
                let table = if is_lumped {
                    Some((Addresses::from_elem(0, size), false))
                } else {
                    tabulated(model, id, family)?
                };
                let Some((positions, in_sum)) = table else {
                    computed.push((variable, is_pre));
                    continue;
                };
                tables.push((
                    this.occurrences.len() as u32,
                    range,
                    positions.len() / size.max(1),
                    positions,
                ));
                this.occurrences.push(Occurrence {
                    id,
                    variable,
                    in_sum,
                    is_alone: family.item.contains(&id),
                });
            }
            this.first_rows.push(this.family_of.len() as u32);
            this.family_of.resize(this.family_of.len() + size, number);
            this.computed.push(computed);
            for instance in 0..size {
                for (occurrence, range, each, positions) in &tables {
                    for &position in &positions[instance * each..][..*each] {
                        if (position as usize) < range.len() && counted(range.start + position) {
                            this.graph.columns.push(range.start + position);
                            this.occurrence_of.push(*occurrence);
                        }
                    }
                }
                this.graph.end_row();
            }
            if this.occurrence_of.len() > limits::DEPENDENCIES {
                let message =
                    format!("the equations have more than {} dependencies", limits::DEPENDENCIES);
                return Err(Error::new(&family.place, message));
            }
        }
        this.first_rows.push(this.family_of.len() as u32);
        Ok(this)
    }

    pub(crate) fn occurrence(&self, entry: usize) -> Occurrence {
        self.occurrences[self.occurrence_of[entry] as usize]
    }

    pub(crate) fn rows_of(&self, family: usize) -> Range<u32> {
        self.first_rows[family]..self.first_rows[family + 1]
    }

    /// The family of a row, and which instance it is.
    pub(crate) fn instance(&self, row: u32) -> (usize, u32) {
        let family = self.family_of[row as usize] as usize;
        (family, row - self.first_rows[family])
    }

    /// The column of the first occurrence in a row, if that is `id`.
    pub(crate) fn first_column(&self, row: u32, id: Id) -> Option<u32> {
        let entry = self.graph.entries(row).next()?;
        (self.occurrence(entry).id == id).then(|| self.graph.columns[entry])
    }
}

/// The positions of an element, as many for each instance, and whether a sum runs over them.
fn tabulated(
    model: &mut FlatModel,
    read: Id,
    family: &Family<Pair>,
) -> Result<Option<(Addresses, bool)>> {
    let element = if let Node::Pre(element) = model.graph.node(read) { element } else { read };
    let Some((variable, subscripts)) = model.element(element) else { return Ok(None) };
    if subscripts == [ONE; 2] && family.domain == Domain::POINT {
        return Ok(Some((Addresses::from_buf([0]), false)));
    }
    let position = model.position(variable, subscripts);
    if !model.graph.is_static(position) {
        return Ok(None);
    }
    let mut summed = model.graph.free_indices(position);
    // One instance may stand in for a whole loop.
    if family.domain == Domain::POINT
        && summed.iter().any(|it| usize::from(it.slot) < Index::LOOPS && it.count > 1)
    {
        return Ok(None);
    }
    summed.retain(|index| usize::from(index.slot) >= Index::LOOPS);
    let indices: Vec<_> = family.domain.indices().chain(summed.iter().copied()).collect();
    check_rounds(&indices, &family.place)?;
    Ok(Some((model.graph.addresses(position, &indices, &[]).into(), !summed.is_empty())))
}
