//! The reviews of a method that may hand a run from one solver to another.

use saltus_ode::{Progress, Supervisor, System, persist};

use crate::driver::Driver;

pub(crate) struct Supervision {
    pub(crate) supervisor: Option<Box<dyn Supervisor>>,
    /// The plans until the next review. It is negative while that is overdue.
    plans_left: i64,
    /// When it fell due. It waits for the clock to move, since a solver may have flipped a guard in
    /// view of its plan from that instant.
    due_since: f64,
    pub(crate) touches: u64,
}

persist!(Supervision { keep: plans_left, due_since, touches; skip: supervisor; });

impl Supervision {
    pub(crate) fn new(supervisor: Option<Box<dyn Supervisor>>) -> Self {
        let plans_left = supervisor.as_ref().map_or(i64::MAX, |it| it.period().into());
        Self { supervisor, plans_left, due_since: f64::INFINITY, touches: 0 }
    }

    /// Counts a plan, and says whether a review is due.
    #[inline(always)]
    pub(crate) fn count_plan(&mut self) -> bool {
        self.plans_left -= 1;
        self.plans_left < 0
    }

    /// How many plans may be made before a review is due.
    #[inline(always)]
    pub(crate) fn plans_left(&self) -> u64 {
        self.plans_left.max(0) as u64
    }

    /// Counts up to that many plans.
    #[inline(always)]
    pub(crate) fn count_plans(&mut self, plans: u64) {
        self.plans_left -= plans as i64;
    }

    /// Has the run reviewed at `t`, after so many `events`, and says whether it needs a new solver.
    #[cold]
    pub(crate) fn review(
        &mut self,
        system: &mut dyn System,
        driver: &Driver,
        t: f64,
        events: u64,
    ) -> bool {
        self.due_since = self.due_since.min(t);
        let Some(supervisor) = self.supervisor.as_mut().filter(|_| t > self.due_since) else {
            return false;
        };
        let mut progress = Progress::new(t, driver.trajectory());
        (progress.events, progress.touches, progress.steps) =
            (events, self.touches, driver.steps());
        (progress.work, progress.name) = (driver.work(), driver.name());
        let has_changed = supervisor.review(system, &progress);
        (self.plans_left, self.due_since) = (supervisor.period().into(), f64::INFINITY);
        has_changed
    }
}
