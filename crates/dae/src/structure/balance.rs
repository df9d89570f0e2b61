//! What is at fault when equations and unknowns cannot be matched: the overdetermined and the
//! underdetermined part of Dulmage and Mendelsohn's decomposition, as in Bunus and Fritzson,
//! *Automated Static Analysis of Equation-Based Components* (2004).

use super::incidence::{Columns, Incidence};
use super::matching::{Bipartite, Matching};
use crate::Set;
use crate::error::{Error, Place};
use crate::family::{Family, Pair};
use crate::flat::FlatModel;

/// How many names or places a message lists.
const LISTED: usize = 6;

/// A maximum matching that leaves something over.
pub(crate) struct Imbalance<'a> {
    pub(crate) model: &'a FlatModel,
    pub(crate) columns: &'a Columns,
    pub(crate) families: &'a [Family<Pair>],
    pub(crate) incidence: &'a Incidence,
    /// Has the rows of `incidence`.
    pub(crate) graph: &'a Bipartite,
    pub(crate) matching: &'a Matching,
    /// How often each column stands under `der`.
    pub(crate) order: &'a dyn Fn(u32) -> u8,
}

impl Imbalance<'_> {
    /// The error for a row that has no column.
    pub(crate) fn too_many(&self, unmatched: u32) -> Error {
        let mut matching = self.matching.clone();
        matching.augment(self.graph, unmatched, |_, _| true, |_| false);
        let unknowns = matching.visited;
        let others: Vec<_> = unknowns.iter().map(|&it| self.matching.row_of[it as usize]).collect();
        let (names, places) = (self.names(&unknowns, false), self.places(&others));
        let mut message = match unknowns.len() {
            0 => "this equation has no unknown to give: all in it are parameters, inputs or set by a `when`".to_owned(),
            1 => format!("one equation too many: {names} is already given by another{places}"),
            count => format!(
                "one equation too many: this one has no unknown to give, since the {count} unknowns \
                 {names} are already given by others{places}"
            ),
        };
        if unknowns.len() > 1 && self.graph.row(unmatched).iter().all(|&it| (self.order)(it) > 0) {
            message += "; constraints between states each need an unknown that enforces them, such as a force";
        }
        Error::new(self.place(unmatched), message)
            .with(others.iter().take(LISTED).map(|&row| self.place(row)))
    }

    /// The error for a column that has no row.
    pub(crate) fn too_few(&self, lacking: u32) -> Error {
        let mut holders: crate::Map<u32, Vec<u32>> = crate::Map::default();
        for row in self.graph.rows() {
            for &column in self.graph.row(row) {
                holders.entry(column).or_default().push(row);
            }
        }
        // Any column that an alternating path reaches could as well be the one that is left over.
        let (mut unknowns, mut rows, mut seen) = (vec![lacking], Vec::new(), Set::default());
        let mut next = 0;
        while let Some(column) = unknowns.get(next) {
            for &row in holders.get(column).into_iter().flatten() {
                if self.matching.is_matched(row) && seen.insert(row) {
                    rows.push(row);
                    unknowns.push(self.matching.column_of[row as usize]);
                }
            }
            next += 1;
        }
        // What lacks an equation is seldom a derivative.
        unknowns.sort_by_key(|&column| ((self.order)(column), column));
        rows.sort_unstable();
        let names = self.names(&unknowns, true);
        let declared = |&column: &u32| {
            &self.model.variables[self.columns.element(column).variable as usize].place
        };
        let message = match rows.len() {
            0 => return Error::new(declared(&lacking), format!("no equation gives {names}")),
            1 => format!("an equation is missing: there is only this one for {names}"),
            count => format!(
                "an equation is missing: there are only {count}{} for the {} unknowns {names}",
                self.places(&rows),
                unknowns.len()
            ),
        };
        let equations = rows.iter().take(LISTED).map(|&row| self.place(row));
        Error::new(self.place(rows[0]), message)
            .with(equations.chain(unknowns.iter().take(LISTED).map(declared)))
    }

    fn place(&self, row: u32) -> &Place {
        &self.families[self.incidence.instance(row).0].place
    }

    fn places(&self, rows: &[u32]) -> String {
        let mut places: Vec<_> =
            rows.iter().take(LISTED).map(|&it| self.place(it).to_string()).collect();
        places.dedup();
        places.retain(|place| !place.is_empty());
        places.join(",")
    }

    fn names(&self, columns: &[u32], as_derivatives: bool) -> String {
        list(columns.iter().map(|&column| {
            let order = if as_derivatives { usize::from((self.order)(column)) } else { 0 };
            let name = self.columns.element(column).name(self.model);
            format!("{}{name}{}", "der(".repeat(order), ")".repeat(order))
        }))
    }
}

/// The first few of some names, for a message.
pub fn list(names: impl IntoIterator<Item = String>) -> String {
    let mut names: Vec<_> =
        names.into_iter().take(LISTED + 1).map(|it| format!("`{it}`")).collect();
    if let Some(rest) = names.get_mut(LISTED) {
        *rest = "...".to_owned();
    }
    names.join(", ")
}
