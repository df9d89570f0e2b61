//! The stages of a system that has no fused step. Rows change their roles, and none is ever copied.

use std::mem::{replace, swap};

use saltus_archive::{Archive, Persist, persist};
use smallvec::SmallVec;

use super::block::Block;
use super::dense::{Attempt, DenseStages};
use super::sums;
use crate::system::stages::FusedStage;
use crate::{System, Tableau};

#[derive(Debug)]
pub(super) struct Rows {
    step: Step,
    dense: DenseStages,
}

/// All of a step but the stages that serve only its dense output.
#[derive(Debug)]
struct Step {
    tableau: &'static Tableau,
    t: f64,
    h: f64,
    block: Block,
    /// The row of each of these. Until they are known, those of the end and the error hold the points at
    /// which stages are taken.
    start: usize,
    end: usize,
    error: usize,
    stages: Vec<usize>,
    /// First same as last: the stage of a step that is the first of the next.
    fsal_stage: Option<usize>,
    /// Whether the first stage's row is that of the start state.
    has_first_stage: bool,
    /// Whether the start is the end of the last step.
    continues: bool,
    may_fuse: bool,
}

persist!(Step {
    keep: t, h, block, start, end, error, stages, has_first_stage, continues;
    skip: tableau, fsal_stage, may_fuse;
});

impl Persist for Rows {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        if self.step.has_dense_stages() {
            self.dense.compute(&self.step.as_attempt());
        }
        archive.keep(&mut self.step);
        archive.keep(&mut self.dense);
    }
}

impl Rows {
    pub(super) fn new(tableau: &'static Tableau, system: &mut dyn System) -> Self {
        let (count, aligned) = (tableau.first_dense_stage(), system.prepare_fused_stages());
        let step = Step {
            tableau,
            t: 0.0,
            h: 0.0,
            block: Block::new(count + 3, system.dimension(), aligned.unwrap_or(0)),
            start: count,
            end: count + 1,
            error: count + 2,
            stages: (0..count).collect(),
            fsal_stage: tableau.fsal_stage(),
            has_first_stage: false,
            continues: false,
            may_fuse: aligned.is_some(),
        };
        Self { step, dense: DenseStages::default() }
    }

    pub(super) fn start_from(&mut self, x: &[f64]) {
        let step = &mut self.step;
        let states = step.block.states();
        step.block.split(step.start).0[states].copy_from_slice(x);
        (step.has_first_stage, step.continues) = (false, false);
        self.dense.restart();
    }

    #[inline(never)]
    pub(super) fn start_from_end(&mut self) {
        let step = &mut self.step;
        swap(&mut step.start, &mut step.end);
        (step.has_first_stage, step.continues) = (step.fsal_stage.is_some(), true);
        step.stages.swap(0, step.fsal_stage.unwrap_or(0));
    }

    #[inline(never)]
    pub(super) fn attempt(&mut self, system: &mut dyn System, t: f64, h: f64) {
        (self.step.t, self.step.h) = (t, h);
        self.step.compute(system);
        if self.step.has_dense_stages() {
            self.dense.renew(&self.step.as_attempt(), system, self.step.continues);
        }
    }

    #[inline]
    pub(super) fn start(&self) -> &[f64] {
        self.step.block.row(self.step.start)
    }

    #[inline]
    pub(super) fn end(&self) -> &[f64] {
        self.step.block.row(self.step.end)
    }

    #[inline]
    pub(super) fn error(&self) -> &[f64] {
        self.step.block.row(self.step.error)
    }

    #[inline]
    pub(super) fn stage(&self, stage: usize) -> &[f64] {
        let Self { step, dense } = self;
        match step.stages.get(stage) {
            Some(&row) => step.block.row(row),
            None => {
                let rows = dense.computed().unwrap_or_else(|| dense.compute(&step.as_attempt()));
                rows.row(stage - step.stages.len())
            }
        }
    }

    pub(super) fn is_end_finite(&self) -> bool {
        sums::all_finite(self.end())
    }

    /// Whether the last of the stages that have been computed is finite.
    pub(super) fn is_last_stage_finite(&self) -> bool {
        let count = match self.dense.computed() {
            Some(_) => self.step.tableau.b.len(),
            None => self.step.stages.len(),
        };
        sums::all_finite(self.stage(count - 1))
    }
}

impl Step {
    fn has_dense_stages(&self) -> bool {
        self.stages.len() < self.tableau.b.len()
    }

    fn as_attempt(&self) -> Attempt<'_> {
        let &Self { tableau, t, h, ref block, start, ref stages, .. } = self;
        Attempt { tableau, t, h, block, start, stages }
    }

    fn compute(&mut self, system: &mut dyn System) {
        let tableau = self.tableau;
        let before_end = self.fsal_stage.unwrap_or(self.stages.len());
        for stage in 0..before_end {
            let point = if stage == 0 { self.start } else { self.end };
            let weights = if stage + 1 < before_end { tableau.a[stage + 1] } else { tableau.b };
            if stage > 0 || !replace(&mut self.has_first_stage, true) {
                if self.may_fuse && self.try_fused(system, stage, point, weights) {
                    continue;
                }
                self.evaluate(system, stage, point);
            }
            self.sum(self.end, Some(self.start), weights);
        }
        for stage in before_end..self.stages.len() {
            let point = if stage == before_end { self.end } else { self.error };
            if stage > before_end {
                self.sum(point, Some(self.start), tableau.a[stage]);
            }
            self.evaluate(system, stage, point);
        }
        if !tableau.error.is_empty() {
            self.sum(self.error, None, tableau.error);
        }
    }

    fn time_of(&self, stage: usize) -> f64 {
        if stage == 0 { self.t } else { self.t + self.tableau.c[stage] * self.h }
    }

    fn evaluate(&mut self, system: &mut dyn System, stage: usize, point: usize) {
        let (t, states) = (self.time_of(stage), self.block.states());
        let (target, row) = self.block.split(self.stages[stage]);
        system.derivatives(t, &row(point)[states.clone()], &mut target[states]);
    }

    /// Writes `h` times a weighted sum of the stages to a row, and adds that of the `start`.
    fn sum(&mut self, target: usize, start: Option<usize>, weights: &[f64]) {
        let (target, row) = self.block.split(target);
        let terms = terms(self.h, weights, &self.stages).map(|(weight, it)| (weight, row(it)));
        sums::write(target, start.map(&row), terms);
    }

    /// Has the system compute a stage and the next point in one pass, if it will.
    fn try_fused(
        &mut self,
        system: &mut dyn System,
        stage: usize,
        point: usize,
        weights: &[f64],
    ) -> bool {
        let Some(&weight) = weights.get(stage).filter(|&&weight| weight != 0.0) else {
            return false;
        };
        let place = |row| self.block.place(row);
        let mut earlier = SmallVec::<[_; 16]>::new();
        for (weight, row) in terms(self.h, &weights[..stage], &self.stages) {
            earlier.push((weight, place(row)));
        }
        let fused = FusedStage {
            t: self.time_of(stage),
            point: place(point),
            stage: (self.h * weight, place(self.stages[stage])),
            earlier: &earlier,
            start: place(self.start),
            next: place(self.error),
        };
        let is_done = system.fused_stage(&fused, self.block.all_mut());
        if is_done {
            swap(&mut self.end, &mut self.error);
        }
        is_done
    }
}

/// The stages that count in a sum, each as its weight times `h` and its row.
fn terms(h: f64, weights: &[f64], stages: &[usize]) -> impl Iterator<Item = (f64, usize)> {
    let all = weights.iter().zip(stages);
    all.filter(|it| *it.0 != 0.0).map(move |(weight, &row)| (h * weight, row))
}
