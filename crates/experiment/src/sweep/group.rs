//! Making the runs of a sweep: several side by side where the model allows it, and else one by one.

use std::ops::Range;
use std::sync::Arc;

use saltus_hybrid::ensemble::{can_step_together, step_together};
use saltus_observers::View;
use saltus_ode::lanes::LANES;

use super::control::CancelToken;
use super::plan::Plan;
use super::record::Record;
use crate::error::Result;
use crate::{Run, Status};

/// A larger model has no code for lanes, and several of them might not fit the memory.
const MOST_STATES: usize = 32;

impl Plan {
    /// Appends the records of the first of `runs`, and of those that can go beside it. Says whether any
    /// could.
    pub(super) fn make(
        &self,
        runs: Range<u64>,
        token: &Arc<CancelToken>,
        records: &mut Vec<Record>,
    ) -> bool {
        // Each phase is done for all runs before the next, while its code is in the cache.
        let (first, mut group, mut fitting) = (records.len(), Vec::with_capacity(LANES), 0);
        for number in runs.take(LANES) {
            let record = self.blank_record(number);
            let mut run = self.prepare(&record);
            let fits = self.every.is_none()
                && run.as_mut().is_ok_and(|run| is_small(run) && (fitting > 0 || fits_a_lane(run)));
            records.push(record);
            group.push(run);
            if !fits {
                break;
            }
            fitting += 1;
        }
        for run in group[..fitting].iter_mut().flatten().skip(1) {
            // One that fails to start does so again when it is executed.
            run.check().ok();
        }
        let simulations = group[..fitting].iter_mut().flatten().map(|it| &mut *it.built.simulation);
        for failed in step_together(simulations, || self.progress.is_stopped(token)) {
            group[failed] = self.prepare(&records[first + failed]);
        }
        for (record, run) in records[first..].iter_mut().zip(group) {
            if let Err(error) = run.and_then(|run| self.fill(record, run, token)) {
                record.error = Some(error.message().to_owned());
            }
        }
        fitting > 0
    }

    fn blank_record(&self, run: u64) -> Record {
        let replications = self.runs.design.replications;
        Record {
            run,
            point: run / replications,
            replication: run % replications,
            seed: self.seed(run),
            levels: self.levels(run),
            status: Status::Failed,
            time: f64::NAN,
            steps: 0,
            events: 0,
            values: vec![f64::NAN; self.outputs().len()],
            error: None,
            trajectory: None,
        }
    }

    fn prepare(&self, record: &Record) -> Result<Run> {
        self.runs.study.prepare_without_views(&self.runs.settings_at(&record.levels, record.seed))
    }

    fn fill(&self, record: &mut Record, mut run: Run, token: &Arc<CancelToken>) -> Result {
        let outputs = &self.runs.outputs;
        let view = self.every.map(|every| {
            let view = View::timed(every).to_memory();
            run.observe(if outputs.patterns.is_empty() {
                view
            } else {
                view.variables(&outputs.patterns)
            })
        });
        let mut report = self.progress.watch(token, record.run, run.control(), || run.execute())?;
        (record.status, record.time) = (report.status(), report.time());
        (record.steps, record.events) = (report.steps(), report.events());
        record.error = report.error().map(ToString::to_string);
        record.trajectory = view.map(|view| report.observer_mut(view).take_table());
        if record.error.is_none() {
            outputs.read(&report, &mut record.values);
        }
        Ok(())
    }
}

fn is_small(run: &Run) -> bool {
    matches!(&run.built.equation_models[..], [model] if (1..=MOST_STATES).contains(&model.states))
}

/// Starts a run, to see.
fn fits_a_lane(run: &mut Run) -> bool {
    run.check().is_ok() && can_step_together(&mut run.built.simulation)
}
