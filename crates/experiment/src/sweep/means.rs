//! Means over replications, with their confidence intervals.

use std::io;
use std::path::Path;

use saltus_discrete::Tally;
use saltus_observers::internal::{Cell, CellType, TableWriter};

use super::columns::{cell, table, whole};
use super::plan::Plan;

pub(super) const CONFIDENCE: f64 = 0.95;

/// Gathers the runs of one point at a time, and writes a row for each of its outputs.
pub(super) struct Means {
    plan: Plan,
    table: TableWriter,
    tallies: Vec<Tally>,
    /// The last run that is in the tallies, unless they are empty.
    last: Option<u64>,
}

impl Means {
    pub(super) fn create(plan: &Plan, path: &Path) -> io::Result<Self> {
        use CellType::{Integer, Real, Text};
        let results = [
            ("output", Text),
            ("runs", Integer),
            ("mean", Real),
            ("deviation", Real),
            ("low", Real),
            ("high", Real),
        ];
        let table = if plan.runs.design.replications > 1 {
            let taken: Vec<&str> = results.iter().map(|(name, _)| *name).chain(["point"]).collect();
            table(path, &[("point", Integer)], plan.factor_columns(&taken), &results)?
        } else {
            table(path, &[], [], &results)?
        };
        Ok(Self {
            plan: plan.clone(),
            table,
            tallies: vec![Tally::default(); plan.outputs().len()],
            last: None,
        })
    }

    /// Missing values, such as those of a failed run, do not count.
    pub(super) fn add(&mut self, run: u64, values: &[f64]) -> io::Result<()> {
        for (tally, &value) in
            self.tallies.iter_mut().zip(values).filter(|(_, value)| !value.is_nan())
        {
            tally.add(value);
        }
        self.last = Some(run);
        let replications = self.plan.runs.design.replications;
        if replications > 1 && (run + 1).is_multiple_of(replications) {
            self.write()
        } else {
            Ok(())
        }
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.write()?;
        self.table.finish()
    }

    fn write(&mut self) -> io::Result<()> {
        let Some(run) = self.last.take() else { return Ok(()) };
        let (levels, replications) = (self.plan.levels(run), self.plan.runs.design.replications);
        for (name, tally) in self.plan.outputs().iter().zip(&mut self.tallies) {
            let tally = std::mem::take(tally);
            let mut row = Vec::new();
            if replications > 1 {
                row.push(whole(run / replications));
                row.extend(levels.iter().map(cell));
            }
            let (mean, half) = (tally.mean(), tally.half_width(CONFIDENCE));
            row.extend([Cell::Text(name), whole(tally.count())]);
            row.extend([mean, tally.deviation(), mean - half, mean + half].map(Cell::Real));
            self.table.row(&row)?;
        }
        Ok(())
    }
}
