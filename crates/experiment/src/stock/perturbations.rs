//! The model that makes an experiment's generator perturbations.

use saltus_core::{Atomic, Context, Grid, Next, Outcome, Output, Outputs, Snapshot, Work};
use saltus_numerics::EventQueue;
use saltus_ode::Perturbation;

use crate::file;

pub(crate) const JUMP: Output<Perturbation> = Output::new("jump");

/// Sends one perturbation at each of its times.
pub(crate) struct PerturbationGenerator {
    jump: Perturbation,
    /// For each time that repeats: its instants, and which is next.
    repeats: Vec<(Grid, u64)>,
    until: f64,
    schedule: EventQueue,
}

impl PerturbationGenerator {
    /// `state` is the name by which the receiver knows the variable. The run starts at `origin`,
    /// and what comes before that is left out.
    pub(crate) fn new(plan: &file::Perturbation, state: String, origin: f64) -> Self {
        let jump = match plan.add {
            Some(amount) => Perturbation::add(state, amount),
            None => Perturbation::reset(state, plan.set.unwrap_or_default()),
        };
        let until = plan.until.map_or(f64::INFINITY, |until| until - origin);
        let mut generator =
            Self { jump, repeats: Vec::new(), until, schedule: EventQueue::new(plan.at.len()) };
        for (index, at) in plan.at.iter().enumerate() {
            let mut time = at - origin;
            if let Some(every) = plan.every {
                let grid = Grid::new(time, every);
                let first = grid.first_after(0.0f64.next_down());
                generator.repeats.push((grid, first));
                time = grid.at(first);
            }
            generator.enqueue(index, time);
        }
        generator
    }

    fn enqueue(&mut self, index: usize, time: f64) {
        self.schedule
            .set(index, if (0.0..=self.until).contains(&time) { time } else { f64::INFINITY });
    }
}

impl Atomic for PerturbationGenerator {
    fn next(&self) -> Next {
        Next::At(self.schedule.first().1)
    }

    fn output(&self, out: &mut Outputs<'_>) {
        out.send(&JUMP, self.jump.clone());
    }

    fn internal(&mut self, _: &mut Context<'_>) -> Outcome {
        let index = self.schedule.first().0;
        let next = self.repeats.get_mut(index).map_or(f64::INFINITY, |(grid, count)| {
            *count += 1;
            grid.at(*count)
        });
        self.enqueue(index, next);
        Ok(())
    }

    /// The receiver counts the events.
    fn work(&self) -> Option<Work> {
        Some(Work::default())
    }

    /// Its state follows from the time.
    fn save(&mut self, _: f64, _: &mut Snapshot) -> Outcome {
        Ok(())
    }

    fn restore(&mut self, cx: &mut Context<'_>, _: &Snapshot) -> Outcome {
        for index in 0..self.schedule.len() {
            if self.schedule.time(index) <= cx.now() {
                let next = self.repeats.get_mut(index).map_or(f64::INFINITY, |(grid, count)| {
                    *count = grid.first_after(cx.now());
                    grid.at(*count)
                });
                self.enqueue(index, next);
            }
        }
        Ok(())
    }
}
