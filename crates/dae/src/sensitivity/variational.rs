//! The tangents of equations that have been matched.
//!
//! They are not matched anew. The tangent of a row gives the tangent of that row's column, so that
//! the start makes the same choices for both.

use super::direction::{Direction, interleave, refuse_draws};
use crate::Map;
use crate::blocks::Body;
use crate::error::{Error, Result};
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::structure::incidence::{Columns, Incidence};
use crate::structure::matching::{Matching, NONE};

/// Equations, and what each gives.
#[derive(Clone, Copy)]
pub(crate) struct Matched<'a> {
    pub(crate) columns: &'a Columns,
    pub(crate) incidence: &'a Incidence,
    pub(crate) matching: &'a Matching,
    /// The rows that give their first column a value to begin from.
    pub(crate) guesses: &'a [u32],
}

/// The same, with their tangents after them.
pub(crate) struct Variational {
    pub(crate) incidence: Incidence,
    pub(crate) matching: Matching,
    pub(crate) guesses: Vec<u32>,
}

impl Variational {
    /// Adds the tangents to `families`. Only the columns that are `counted` enter the incidence.
    pub(crate) fn new(
        model: &mut FlatModel,
        directions: &[Direction],
        families: &mut Vec<Family<Pair>>,
        original: Matched<'_>,
        counted: impl Fn(u32) -> bool,
    ) -> Result<Self> {
        let Matched { columns, incidence: old, .. } = original;
        let mut targets = original.matching.column_of.clone();
        for &row in original.guesses {
            targets[row as usize] = old.graph.row(row)[0];
        }
        // For each new row, the original one, and the column that it is for.
        let mut rows = Vec::new();
        for direction in directions {
            let tangent = |row: u32| {
                let column = Some(targets[row as usize]).filter(|&it| it != NONE)?;
                Some(columns.column(direction.of_element(columns.element(column))?))
            };
            for number in 0..old.first_rows.len() - 1 {
                if old.rows_of(number).any(|row| tangent(row).is_some()) {
                    let mut family = families[number].clone();
                    for side in &mut family.item {
                        *side = direction.tangent(&mut model.graph, *side);
                        refuse_draws(&model.graph, *side, &family.place)?;
                    }
                    families.push(family);
                    rows.extend(old.rows_of(number).map(|row| (row, tangent(row))));
                }
            }
        }

        let incidence = Incidence::new(model, columns, families, |_| true, counted)?;
        let mut matching = Matching::new(&incidence.graph, columns.count());
        matching.column_of[..targets.len()].copy_from_slice(&original.matching.column_of);
        matching.row_of[..original.matching.row_of.len()]
            .copy_from_slice(&original.matching.row_of);
        let mut guesses = original.guesses.to_vec();
        for (row, (of, column)) in (targets.len() as u32..).zip(rows) {
            match column {
                None => {}
                Some(_) if !original.matching.is_matched(of) => guesses.push(row),
                Some(column) if incidence.graph.row(row).contains(&column) => {
                    matching.assign(row, column)
                }
                Some(_) => {
                    let name = columns.element(targets[of as usize]).name(model);
                    let message = format!(
                        "`{name}` cannot be differentiated: its equation has no slope with respect to it"
                    );
                    return Err(Error::new(&families[old.instance(of).0].place, message));
                }
            }
        }
        Ok(Self { incidence, matching, guesses })
    }

    /// Makes the algorithms give the tangents of what they give, and read those of what they read.
    pub(crate) fn extend_algorithms(
        &mut self,
        model: &mut FlatModel,
        directions: &[Direction],
        Matched { columns, incidence, .. }: Matched<'_>,
        algorithms: &mut Map<usize, Body>,
    ) -> Result {
        for (&family, algorithm) in algorithms {
            let Body::Algorithm(body, gives) = algorithm else { continue };
            *body = interleave(model, directions, body, true)?;
            let (own, reads) = (gives.clone(), &mut self.incidence.computed[family]);
            reads.clone_from(&incidence.computed[family]);
            for direction in directions {
                gives.extend(own.iter().filter_map(|&it| direction.of_element(it)));
                let tangent = |&(variable, is_pre)| Some((direction.of(variable)?, is_pre));
                reads.extend(incidence.computed[family].iter().filter_map(tangent));
            }
            for &element in &gives[own.len()..] {
                self.matching.row_of[columns.column(element) as usize] =
                    incidence.first_rows[family];
            }
        }
        Ok(())
    }
}
