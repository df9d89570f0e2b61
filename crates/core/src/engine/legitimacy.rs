//! Detects an *illegitimate* model, which in Zeigler's sense has no end of bags at one instant.
//!
//! No test can tell that from a long cascade for certain, so there are limits. They grow with the
//! model, since a cascade without a loop can take a cycle for each of its atomic models.

use std::collections::BTreeSet;

use super::state::Failure;
use crate::model::atomic::RunState;
use crate::slab::NONE;
use crate::{Fault, FaultKind};

/// Bags that any model may have at one instant, and how many more for each of its parts.
const BAGS: u64 = 1_000_000;
const BAGS_PER_MODEL: u64 = 10;
/// A loop that keeps many models busy would take hours to get there. Once there have been more bags
/// than models, so that there must be a loop, this many transitions are enough.
const TRANSITIONS: u64 = 100_000_000;
/// A loop that multiplies its messages would fill the memory first. A cycle in a cascade may hold
/// this many, and so many more for each connection.
const MESSAGES: usize = 1 << 22;
const MESSAGES_PER_EDGE: usize = 16;
/// The models that are due in this many last bags are named in the error.
const TRACED: u64 = 100;
const NAMED: usize = 8;

#[derive(Default)]
pub(crate) struct Legitimacy {
    /// The user's limit on bags, which replaces all others.
    pub(crate) limit: Option<u64>,
    instant: f64,
    bags: u64,
    transitions: u64,
    /// The cycle at which the run fails, once that is in sight, and the models due since.
    trace: Option<(u64, BTreeSet<u32>)>,
}

impl Legitimacy {
    /// Counts a cycle after which the `immediate` models are due at the same instant.
    #[inline]
    pub(crate) fn count_cycle(
        &mut self,
        run: &RunState,
        immediate: &[u32],
        messages: usize,
    ) -> Result<(), Failure> {
        if self.instant != run.now {
            (self.instant, self.bags, self.transitions, self.trace) = (run.now, 0, 0, None);
        }
        self.bags += 1;
        self.transitions += immediate.len() as u64;
        if self.bags < TRACED && messages < MESSAGES && self.limit.is_none() {
            return Ok(());
        }
        self.check_limits(run, immediate, messages)
    }

    fn check_limits(
        &mut self,
        run: &RunState,
        immediate: &[u32],
        messages: usize,
    ) -> Result<(), Failure> {
        let models = run.tree.len() as u64;
        let limit = self.limit.unwrap_or_else(|| {
            if self.bags > 2
                && messages > MESSAGES + MESSAGES_PER_EDGE * run.router.couplings.edges.len()
            {
                self.bags
            } else if self.bags > models && self.transitions > TRANSITIONS {
                self.bags + TRACED
            } else {
                BAGS + BAGS_PER_MODEL * models
            }
        });
        if self.bags + TRACED < limit && self.trace.is_none() {
            return Ok(());
        }
        let (last, looping) = self.trace.get_or_insert((limit, BTreeSet::new()));
        looping.extend(immediate);
        if self.bags < limit.min(*last) {
            Ok(())
        } else {
            Err(illegitimate(run, self.bags, looping))
        }
    }
}

fn illegitimate(run: &RunState, bags: u64, looping: &BTreeSet<u32>) -> Failure {
    let name = |&node| match run.tree.path(node) {
        path if path.is_empty() => "the model".into(),
        path => format!("`{path}`"),
    };
    let mut names = looping.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
    if looping.len() > NAMED {
        names += &format!(" and {} more", looping.len() - NAMED);
    }
    let verb = if looping.len() == 1 { "keeps" } else { "keep" };
    let message = format!("time does not advance: after {bags} bags, {names} {verb} falling due");
    run.failure(*looping.first().unwrap_or(&NONE), Fault::new(FaultKind::Illegitimate, message))
}
