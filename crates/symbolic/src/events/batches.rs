//! The relations of one loop that are due together, evaluated in one call.

use saltus_core::Outcome;
use saltus_ir::Call;

use super::iteration::Iteration;
use super::plan::{Clause, Work};

/// Enough to share the cost of a call, and few enough for the stack.
const BATCH: usize = 32;

impl Iteration<'_> {
    /// Whether no instance of a clause can change what another reads.
    #[inline]
    pub(super) fn can_batch(&self, clause: &Clause) -> bool {
        matches!(clause.work, Work::Guard(_) | Work::Timer(_))
            && !clause.repeats
            && !self.plan.events.reads_blocks
    }

    /// Runs an `instance` of a relation, and the next that are due.
    #[inline(never)]
    pub(super) fn perform_batch(
        &mut self,
        clause: &Clause,
        instance: usize,
        memory: &mut [f64],
    ) -> Outcome {
        let (Work::Guard(relation) | Work::Timer(relation)) = &clause.work else {
            return self.perform(clause, instance, memory);
        };
        let (mut cases, mut count, end) =
            ([(relation.first + instance) as u32; BATCH], 1, clause.end());
        while count < BATCH
            && self.events.due.has_below(end)
            && let Some(number) = self.events.due.pop()
        {
            cases[count] = (relation.first + (number as usize - clause.first)) as u32;
            count += 1;
        }
        let (cases, mut results) = (&cases[..count], [0.0; 3 * BATCH]);
        let (functions, is_guard) = (self.functions, matches!(clause.work, Work::Guard(_)));
        let code = if is_guard { &functions.differences } else { &functions.timers };
        code.run(&mut Call::new(self.now, memory).cases(cases).output(&mut results).host(self));

        for (k, case) in cases.iter().map(|&it| it as usize).enumerate() {
            let instance = case - relation.first;
            self.events.running = (clause.first + instance) as u32;
            if is_guard {
                self.follow_guard(clause, relation, instance, results.as_chunks().0[k], memory)?;
            } else if let Some(truth) =
                self.time_relation(clause, relation, instance, results.as_chunks().0[k], memory)?
            {
                self.change(self.plan.events.timer_targets[case] as usize, truth.into(), memory);
            }
        }
        Ok(())
    }
}
