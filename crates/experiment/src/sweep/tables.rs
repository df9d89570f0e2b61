//! The tables that a sweep writes.

use std::io::{self, ErrorKind};

#[cfg(feature = "plot")]
use saltus_observers::Plot;
use saltus_observers::internal::{Cell, CellType, NonFinite, TableWriter};

use super::columns::{ENDING, INDEX, cell, table, whole};
use super::files::{Files, Totals};
use super::journal::Entry;
use super::means::Means;
use super::plan::Plan;
#[cfg(feature = "plot")]
use super::plot::SweepPlot;
use crate::Status;

pub(super) struct Tables {
    plan: Plan,
    runs: TableWriter,
    trajectories: Option<TableWriter>,
    means: Option<Means>,
    #[cfg(feature = "plot")]
    plots: Option<(SweepPlot, Vec<Plot>)>,
    pub(super) totals: Totals,
    /// For each output that is not finite in a run that did not fail: the first such run.
    non_finite: Vec<(u64, NonFinite)>,
    is_flagged: Vec<bool>,
}

impl Tables {
    /// Checks that the files can be written, and leaves them as they are.
    pub(super) fn create(plan: &Plan, files: &Files) -> io::Result<Self> {
        #[cfg(feature = "plot")]
        files.plots.iter().try_for_each(Plot::check)?;
        let mut own = plan.own_columns();
        let runs = table(&files.runs, &INDEX, own.clone(), &ENDING)?;
        own.insert(plan.factors().len(), ("time".to_owned(), CellType::Real));
        let trajectories =
            files.trajectories.as_ref().map(|path| table(path, &INDEX[..1], own, &[]));
        Ok(Self {
            plan: plan.clone(),
            runs,
            trajectories: trajectories.transpose()?,
            means: files.means.as_ref().map(|path| Means::create(plan, path)).transpose()?,
            #[cfg(feature = "plot")]
            plots: (!files.plots.is_empty()).then(|| (SweepPlot::new(plan), files.plots.clone())),
            totals: Totals::default(),
            non_finite: Vec::new(),
            is_flagged: vec![false; plan.outputs().len()],
        })
    }

    /// Adds the next run.
    pub(super) fn add(&mut self, entry: &Entry) -> io::Result<()> {
        let (run, replications) = (self.totals.runs, self.plan.runs.design.replications);
        let (levels, width) = (self.plan.levels(run), self.plan.outputs().len());
        let (values, trajectory) =
            entry.numbers.split_at_checked(width).ok_or(ErrorKind::InvalidData)?;
        let mut row = Vec::with_capacity(INDEX.len() + levels.len() + width + ENDING.len());
        row.extend([run, run / replications, run % replications, self.plan.seed(run)].map(whole));
        row.extend(levels.iter().map(cell).chain(values.iter().copied().map(Cell::Real)));
        row.extend([
            Cell::Text(entry.status.name()),
            Cell::Real(entry.time),
            whole(entry.steps),
            whole(entry.events),
            Cell::Text(&entry.error),
        ]);
        self.runs.row(&row)?;
        if let Some(table) = &mut self.trajectories {
            for numbers in trajectory.chunks(1 + width) {
                row.truncate(1);
                row.extend(levels.iter().map(cell).chain(numbers.iter().copied().map(Cell::Real)));
                table.row(&row)?;
            }
        }
        if entry.status == Status::Failed {
            self.totals.failed += 1;
        } else {
            for numbers in trajectory.chunks(1 + width) {
                self.flag_non_finite(numbers[0], &numbers[1..]);
            }
            self.flag_non_finite(entry.time, values);
        }
        #[cfg(feature = "plot")]
        if let Some((statistics, _)) = &mut self.plots {
            statistics.add(run, entry.status, &entry.numbers);
        }
        self.totals.runs += 1;
        self.means.as_mut().map_or(Ok(()), |means| means.add(run, values))
    }

    fn flag_non_finite(&mut self, time: f64, values: &[f64]) {
        for (output, &value) in values.iter().enumerate() {
            if !value.is_finite() && !std::mem::replace(&mut self.is_flagged[output], true) {
                let name = self.plan.outputs()[output].clone();
                self.non_finite.push((self.totals.runs, NonFinite { name, time, value }));
            }
        }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        NonFinite::abridged(
            self.non_finite.iter().map(|(run, first)| format!("{first} of run {run}")),
        )
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.runs.flush()
    }

    pub(super) fn finish(self) -> io::Result<()> {
        let others = [self.trajectories.map(TableWriter::finish), self.means.map(Means::finish)];
        let finished = others.into_iter().flatten().fold(self.runs.finish(), io::Result::and);
        #[cfg(feature = "plot")]
        if let Some((statistics, plots)) = &self.plots {
            return plots.iter().map(|plot| statistics.draw(plot)).fold(finished, io::Result::and);
        }
        finished
    }
}
