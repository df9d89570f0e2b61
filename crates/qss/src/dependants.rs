//! The sums and guards, which must be notified when a signal has a new polynomial.
//!
//! They read x, where derivatives read q.

use saltus_core::Outcome;
use saltus_ode::{Plan, persist};

use crate::guards::GuardQueue;
use crate::signals::Workspace;
use crate::sums::Sums;

pub(crate) struct Dependants {
    pub(crate) sums: Option<Sums>,
    pub(crate) guards: GuardQueue,
    pub(crate) any: bool,
}

persist!(Dependants { keep: guards, any; each: sums; });

impl Dependants {
    pub(crate) fn new(sums: Option<Sums>, guards: GuardQueue) -> Self {
        Self { any: sums.is_some() || !guards.is_empty(), sums, guards }
    }

    /// Notes that the polynomials of `signals` have changed, and perhaps their quanta.
    #[inline(always)]
    pub(crate) fn notify<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        signals: &[u32],
        has_new_quantum: impl Fn(u32) -> bool,
    ) -> Outcome {
        for &signal in signals {
            self.guards.notify(work, signal as usize);
            if let Some(sums) = &mut self.sums {
                sums.notify(work, signal as usize, has_new_quantum(signal))?;
            }
        }
        Ok(())
    }

    /// Schedules all that was notified, and says what comes next.
    #[inline(always)]
    pub(crate) fn plan<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
    ) -> Outcome<(usize, Plan)> {
        if let Some(sums) = &mut self.sums {
            while let Some(signal) = sums.schedule_changed(work) {
                self.guards.notify(work, signal);
            }
        }
        self.guards.plan(work)
    }
}
