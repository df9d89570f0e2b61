//! Spreading runs over threads, and getting their records back in order.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use saltus_ode::lanes::LANES;

use super::control::{CancelOnDrop, CancelToken, SweepControl};
use super::record::Record;
use crate::Status;
use crate::error::{Error, Result};

/// Runs travel in batches that take about this long: long enough to hide the cost of a message
/// and a write, and short enough to keep the threads level.
const BATCH_TIME: Duration = Duration::from_millis(4);
const BATCH_RUNS: u64 = 256;

/// How many batches each thread may be ahead of the oldest that is unfinished. It bounds memory.
const AHEAD: usize = 64;

/// The records of some consecutive runs.
struct Batch {
    runs: Range<u64>,
    /// Those of the first runs. A batch ends early if it is slow or interrupted.
    records: Vec<Record>,
    interrupted: bool,
    /// Whether they could go in lanes.
    has_lanes: bool,
    took: Duration,
}

/// Cuts runs into batches, lowest first, which grow while they are quick. Their limit is a share of
/// what is left, as in guided self-scheduling (Polychronopoulos and Kuck, 1987).
struct Scheduler {
    /// The end of each range that is left, by its start.
    left: BTreeMap<u64, u64>,
    size: u64,
    /// The runs that go together. A batch is a multiple of it where the threads have enough.
    group: u64,
    threads: u64,
}

impl Scheduler {
    fn next_batch(&mut self) -> Option<Range<u64>> {
        let (start, end) = self.left.pop_first()?;
        // Batches shrink towards the end, so that all threads finish together.
        let size = self.size.min((end - start).div_ceil(2 * self.threads));
        let cut =
            start + size.next_multiple_of(self.group).min((end - start).div_ceil(self.threads));
        self.put_back(cut..end);
        Some(start..cut)
    }

    fn put_back(&mut self, runs: Range<u64>) {
        if !runs.is_empty() {
            self.left.insert(runs.start, runs.end);
        }
    }

    fn adapt(&mut self, batch: &Batch) {
        let done = batch.records.len() as u64;
        let fitting = done as f64 * BATCH_TIME.div_duration_f64(batch.took);
        self.size = (fitting as u64).clamp(1, BATCH_RUNS.min(2 * self.size));
        self.group = if batch.has_lanes { LANES as u64 } else { 1 };
        if !batch.interrupted {
            self.put_back(batch.runs.start + done..batch.runs.end);
        }
    }
}

pub(super) struct Runner<'a> {
    pub(super) threads: usize,
    pub(super) progress: &'a SweepControl,
    pub(super) make: &'a Make<'a>,
}

/// Makes the first of some runs, or the first few together, and appends their records. Says whether
/// they are of a kind that can go together.
type Make<'a> = dyn Fn(Range<u64>, &Arc<CancelToken>, &mut Vec<Record>) -> bool + Sync + 'a;

impl Runner<'_> {
    /// Makes `runs`, and hands their records to `take` in order, a batch at a time.
    pub(super) fn run(
        &self,
        runs: Range<u64>,
        mut take: impl FnMut(Vec<Record>) -> ControlFlow<()>,
    ) -> Result {
        let (first, threads) = (runs.start, (self.threads as u64).min(runs.end - runs.start));
        let mut scheduler = Scheduler { left: BTreeMap::new(), size: 1, group: 1, threads };
        scheduler.put_back(runs);
        let mut deliver = |batch: Batch| {
            let count = batch.records.len() as u64;
            let flow = take(batch.records);
            self.progress.add_done(count);
            if batch.interrupted { ControlFlow::Break(()) } else { flow }
        };
        if threads > 1 {
            return self.run_in_parallel(scheduler, first, &mut deliver);
        }
        let token = Arc::default();
        while let Some(runs) = scheduler.next_batch() {
            let batch = self.batch(runs, &token);
            scheduler.adapt(&batch);
            if deliver(batch).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn run_in_parallel(
        &self,
        mut scheduler: Scheduler,
        mut next: u64,
        deliver: &mut dyn FnMut(Batch) -> ControlFlow<()>,
    ) -> Result {
        let threads = scheduler.threads as usize;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build();
        let pool =
            pool.map_err(|error| Error::new(format!("cannot start {threads} threads: {error}")))?;
        let (token, (sender, receiver)) = (&Arc::default(), mpsc::channel());
        pool.in_place_scope_fifo(|scope| {
            let _guard = CancelOnDrop(self.progress, token);
            let (mut ready, mut busy) = (BTreeMap::new(), 0);
            loop {
                // Two for each thread keep it busy, and leave the sizes of later ones open.
                while busy == 0 || (busy < 2 * threads && ready.len() < AHEAD * threads) {
                    let Some(runs) = scheduler.next_batch() else { break };
                    let sender = sender.clone();
                    scope.spawn_fifo(move |_| {
                        let _ =
                            sender.send(catch_unwind(AssertUnwindSafe(|| self.batch(runs, token))));
                    });
                    busy += 1;
                }
                let Some(batch) = receiver.iter().take(busy).next() else { return };
                let batch = batch.unwrap_or_else(|panic| resume_unwind(panic));
                busy -= 1;
                scheduler.adapt(&batch);
                ready.insert(batch.runs.start, batch);
                while let Some(batch) = ready.remove(&next) {
                    next += batch.records.len() as u64;
                    if deliver(batch).is_break() {
                        return;
                    }
                }
            }
        });
        Ok(())
    }

    fn batch(&self, runs: Range<u64>, token: &Arc<CancelToken>) -> Batch {
        let began = Instant::now();
        let mut batch = Batch {
            runs: runs.clone(),
            records: Vec::new(),
            interrupted: false,
            has_lanes: false,
            took: Duration::ZERO,
        };
        while (batch.records.len() as u64) < runs.end - runs.start {
            let made = batch.records.len();
            if !self.progress.is_stopped(token) {
                batch.has_lanes =
                    (self.make)(runs.start + made as u64..runs.end, token, &mut batch.records);
            }
            let new = batch.records[made..].iter();
            let whole = made + new.take_while(|it| it.status != Status::Interrupted).count();
            batch.interrupted = whole == made || whole < batch.records.len();
            batch.records.truncate(whole);
            batch.took = began.elapsed();
            // Runs that turn out slow must neither wait for the journal nor all fall to one thread.
            if batch.interrupted || batch.took > 8 * BATCH_TIME {
                break;
            }
        }
        batch
    }
}
