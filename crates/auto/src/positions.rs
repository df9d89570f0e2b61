//! The spectral radius of a system whose events move its switches.
//!
//! A converter may be stiff only while its diode blocks, and a review may always fall in another part
//! of the period. So the radius is also sampled just after an event, and the greatest recent sample counts.

use saltus_ode::persist;

/// The samples that are kept. One position in three is missed by all of them once in 25 times.
const RECENT: usize = 8;

#[derive(Default)]
pub(crate) struct Positions {
    samples: [f64; RECENT],
    count: usize,
    /// One more than the restarts that are to come before the next sample, or 0 if none is wanted.
    countdown: usize,
}

persist!(Positions { keep: samples, count, countdown; });

impl Positions {
    /// Takes the sample of a review, and returns the greatest. The next is taken after the first,
    /// the second or the third restart from now, in turn.
    pub(crate) fn review(&mut self, radius: f64) -> f64 {
        self.note(radius);
        self.countdown = 2 + self.count / 2 % 3;
        self.samples.into_iter().fold(0.0, f64::max)
    }

    pub(crate) fn note_restart(&mut self) {
        self.countdown -= usize::from(self.countdown > 1);
    }

    pub(crate) fn wants_sample(&self) -> bool {
        self.countdown == 1
    }

    pub(crate) fn note(&mut self, radius: f64) {
        self.samples[self.count % RECENT] = radius;
        (self.count, self.countdown) = (self.count + 1, 0);
    }
}
