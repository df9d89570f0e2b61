//! The stages that serve only the dense output.
//!
//! Most steps are never looked into. Those who look have no hold on the system, so these stages can
//! wait for them only if it hands out a copy of its derivatives.

use std::fmt;
use std::sync::{Mutex, OnceLock, PoisonError};

use saltus_archive::{Archive, Persist};

use super::block::Block;
use super::sums;
use crate::system::stages::Derivatives;
use crate::{System, Tableau};

/// An attempt, as far as it has been computed.
pub(super) struct Attempt<'a> {
    pub(super) tableau: &'a Tableau,
    pub(super) t: f64,
    pub(super) h: f64,
    pub(super) block: &'a Block,
    /// The rows of its start, and of its stages.
    pub(super) start: usize,
    pub(super) stages: &'a [usize],
}

#[derive(Default)]
pub(super) struct DenseStages {
    /// Once they are computed, a row for each, and then one for the point at which it is taken.
    rows: OnceLock<Block>,
    spare: Mutex<Spare>,
}

#[derive(Default)]
struct Spare {
    rows: Option<Block>,
    derivatives: Option<Box<Derivatives<'static>>>,
}

impl DenseStages {
    fn spare(&mut self) -> &mut Spare {
        self.spare.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes that the system may have changed.
    pub(super) fn restart(&mut self) {
        self.spare().derivatives = None;
    }

    /// Computes those of a new attempt, unless they can wait. The copy of the derivatives is made only
    /// for a step that `continues` another, since it may take longer than a single step saves.
    pub(super) fn renew(
        &mut self,
        attempt: &Attempt<'_>,
        system: &mut dyn System,
        continues: bool,
    ) {
        let (used, spare) = (self.rows.take(), self.spare());
        spare.rows = used.or(spare.rows.take());
        if continues && spare.derivatives.is_none() {
            spare.derivatives = system.detached_derivatives();
        }
        if spare.derivatives.is_none() {
            let mut rows = spare.rows.take().unwrap_or_else(|| attempt.room());
            attempt.complete(&mut rows, &mut |t, x, dx| system.derivatives_inside(t, x, dx));
            self.rows = rows.into();
        }
    }

    /// Their rows, unless they are still waiting.
    #[inline]
    pub(super) fn computed(&self) -> Option<&Block> {
        self.rows.get()
    }

    #[cold]
    pub(super) fn compute(&self, attempt: &Attempt<'_>) -> &Block {
        self.rows.get_or_init(|| {
            let spare = &mut *self.spare.lock().unwrap_or_else(PoisonError::into_inner);
            let mut rows = spare.rows.take().unwrap_or_else(|| attempt.room());
            if let Some(derivatives) = &mut spare.derivatives {
                attempt.complete(&mut rows, derivatives);
            }
            rows
        })
    }
}

/// They must have been computed.
impl Persist for DenseStages {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        archive.each(self.rows.get_mut());
        self.restart();
    }
}

impl fmt::Debug for DenseStages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DenseStages").field("rows", &self.rows).finish_non_exhaustive()
    }
}

impl Attempt<'_> {
    fn missing(&self) -> usize {
        self.tableau.b.len() - self.stages.len()
    }

    fn room(&self) -> Block {
        self.block.like(self.missing() + 1)
    }

    fn complete(&self, rows: &mut Block, derivatives: &mut Derivatives<'_>) {
        let (known, point, states) = (self.stages.len(), self.missing(), self.block.states());
        for stage in known..known + self.missing() {
            {
                let (target, dense) = rows.split(point);
                let row = |stage: usize| match self.stages.get(stage) {
                    Some(&row) => self.block.padded(row),
                    None => dense(stage - known),
                };
                let weights = self.tableau.a[stage].iter().enumerate().filter(|it| *it.1 != 0.0);
                let terms = weights.map(|(stage, weight)| (self.h * weight, row(stage)));
                sums::write(target, Some(self.block.padded(self.start)), terms);
            }
            let (target, dense) = rows.split(stage - known);
            let t = self.t + self.tableau.c[stage] * self.h;
            derivatives(t, &dense(point)[states.clone()], &mut target[states.clone()]);
        }
    }
}
