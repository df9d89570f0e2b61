//! A hysteresis as wide as rounding, for the relations that read algebraic loops.
//!
//! Where an ideal diode switches, its relation's difference is zero in both positions, and the sign
//! that a solver gives it is rounding. Taken at its word, the diode could switch back and forth for
//! ever. So when such a relation changes, the rounding error of its difference is bounded, and it
//! cannot change back by less than that until the difference has once been seen beyond it.

/// The state of one relation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Band {
    width: f64,
    /// When the relation last changed.
    changed_at: Option<f64>,
    /// The earliest time since then at which its margin has been seen beyond the band.
    left_at: f64,
}

impl Band {
    /// Begins a band at a change of the relation.
    pub(super) fn open(&mut self, now: f64, width: f64) {
        let width = if width.is_finite() { width } else { 0.0 };
        *self = Self { width, changed_at: Some(now), left_at: f64::INFINITY };
    }

    pub(super) fn has_changed_at(self, now: f64) -> bool {
        self.changed_at == Some(now)
    }

    /// Whether a difference at time `t` is too small to change the relation.
    #[inline]
    pub(super) fn holds(self, t: f64, difference: f64) -> bool {
        t < self.left_at && difference.abs() < self.width
    }

    /// A margin at time `t`, which is not negative within the band.
    #[inline]
    pub(crate) fn margin(&mut self, t: f64, literal: f64) -> f64 {
        if literal >= self.width {
            self.left_at = self.left_at.min(t);
        }
        if self.holds(t, literal) { literal.max(f64::MIN_POSITIVE) } else { literal }
    }
}
