//! How often to differentiate each equation: the algorithm of Pantelides, *The Consistent
//! Initialization of Differential-Algebraic Systems* (1988).
//!
//! It is written with the offsets of Pryce, *A Simple Structural Analysis Method for DAEs* (2001),
//! so the graph does not grow: a column stands for a variable with all its derivatives.

use crate::error::{Error, Result};
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::limits;
use crate::structure::balance::Imbalance;
use crate::structure::incidence::{Columns, Element, Incidence};
use crate::structure::matching::{Bipartite, Matching};
use crate::usage::{Status, Usage};

/// The highest derivative of each variable in each equation.
pub(super) struct Signature {
    pub(super) columns: Columns,
    pub(super) incidence: Incidence,
    /// The rows of `incidence`, with each derivative in the column of its variable.
    pub(super) graph: Bipartite,
    /// For each entry of `graph`, the order of that derivative.
    pub(super) entry_orders: Vec<u8>,
    /// Whether each column is an unknown. One that only sums read may keep its start value.
    is_unknown: Vec<bool>,
    /// How often each row is differentiated.
    pub(super) offsets: Vec<u8>,
    /// The highest derivative of each column, as written and once the rows are differentiated.
    pub(super) written_orders: Vec<u8>,
    pub(super) orders: Vec<u8>,
}

/// The variable that `variable` is a derivative of, and of which order.
pub(super) fn origin(model: &FlatModel, mut variable: u32) -> (u32, u8) {
    let mut order = 0;
    while let Some(integral) = model.variables[variable as usize].integral {
        (variable, order) = (integral, order + 1);
    }
    (variable, order)
}

impl Signature {
    /// Refuses equations that no differentiation can make as many as their unknowns.
    pub(super) fn new(
        model: &mut FlatModel,
        usage: &Usage,
        families: &[Family<Pair>],
    ) -> Result<Self> {
        let columns = Columns::new(model, |_| false);
        let status = usage.by_column(&columns);
        let variables = 0..model.variables.len() as u32;
        let origins: Vec<_> = variables.clone().map(|it| origin(model, it)).collect();
        let wanted: Vec<_> =
            origins.iter().map(|it| model.declaration(it.0).is_continuous()).collect();
        let counted =
            |column: u32| matches!(status[column as usize], Some(Status::Free | Status::State));
        let incidence =
            Incidence::new(model, &columns, families, |it| wanted[it as usize], counted)?;

        let mut written_orders = vec![0; columns.count()];
        for (variable, &(origin, order)) in variables.zip(&origins) {
            for (own, column) in columns.of(variable, false).zip(columns.of(origin, false)) {
                if status[own as usize] == Some(Status::State) {
                    written_orders[column as usize] =
                        written_orders[column as usize].max(order + 1);
                }
            }
        }
        let (mut graph, mut entry_orders) = (Bipartite::default(), Vec::new());
        let mut is_needed: Vec<_> = written_orders.iter().map(|&order| order > 0).collect();
        for row in incidence.graph.rows() {
            for entry in incidence.graph.entries(row) {
                let occurrence = incidence.occurrence(entry);
                let (variable, order) = origins[occurrence.variable as usize];
                let position =
                    incidence.graph.columns[entry] - columns.of(occurrence.variable, false).start;
                let column = columns.column(Element { variable, position, is_pre: false });
                graph.columns.push(column);
                entry_orders.push(order);
                is_needed[column as usize] |= !occurrence.in_sum;
            }
            graph.end_row();
        }

        let mut matching = Matching::new(&graph, columns.count());
        matching
            .maximise(&graph, graph.rows(), |_, entry| is_needed[graph.columns[entry] as usize]);
        matching.maximise(&graph, graph.rows(), |_, _| true);
        let order = &|column: u32| written_orders[column as usize];
        let imbalance = Imbalance {
            model,
            columns: &columns,
            families,
            incidence: &incidence,
            graph: &graph,
            matching: &matching,
            order,
        };
        if let Some(unmatched) = graph.rows().find(|&row| !matching.is_matched(row)) {
            return Err(imbalance.too_many(unmatched));
        }
        let all = 0..columns.count() as u32;
        if let Some(lacking) =
            all.clone().find(|&it| is_needed[it as usize] && matching.is_free(it))
        {
            return Err(imbalance.too_few(lacking));
        }
        Ok(Self {
            is_unknown: all.map(|column| !matching.is_free(column)).collect(),
            offsets: vec![0; graph.rows().len()],
            orders: written_orders.clone(),
            columns,
            incidence,
            graph,
            entry_orders,
            written_orders,
        })
    }

    /// Whether a derivative of this order in a row becomes the highest of its column.
    pub(super) fn is_highest(&self, row: u32, column: u32, order: u8) -> bool {
        self.is_unknown[column as usize]
            && order + self.offsets[row as usize] == self.orders[column as usize]
    }

    /// Differentiates until each row can be matched to a highest derivative, and gives that matching.
    pub(super) fn find_offsets(&mut self, families: &[Family<Pair>]) -> Result<Matching> {
        let is_highest = |this: &Self, row, entry: usize| {
            this.is_highest(row, this.graph.columns[entry], this.entry_orders[entry])
        };
        let mut matching = Matching::new(&self.graph, self.columns.count());
        matching
            .maximise(&self.graph, self.graph.rows(), |row, entry| is_highest(self, row, entry));
        for row in self.graph.rows() {
            while !matching.is_matched(row)
                && !matching.augment(
                    &self.graph,
                    row,
                    |row, entry| is_highest(self, row, entry),
                    |_| true,
                )
            {
                // These rows are one more than the columns that they hold.
                let mut highest = self.offsets[row as usize];
                self.offsets[row as usize] += 1;
                for &column in &matching.visited {
                    highest = highest.max(self.orders[column as usize]);
                    self.orders[column as usize] += 1;
                    self.offsets[matching.row_of[column as usize] as usize] += 1;
                }
                if highest >= limits::DIFFERENTIATIONS {
                    let message = format!(
                        "this constraint needs more than {} derivatives",
                        limits::DIFFERENTIATIONS
                    );
                    return Err(Error::new(
                        &families[self.incidence.instance(row).0].place,
                        message,
                    ));
                }
            }
        }
        Ok(matching)
    }
}
